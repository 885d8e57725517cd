"""Seeded runs: random commands against a model of H.248.1 6 and 8, and a network that misbehaves."""

import random
import re
from dataclasses import dataclass, field

from support.programs import Case, main, run
from support.text import Controller

LINES = [f"line/{n}" for n in range(1, 6)]
MODES = ["SendOnly", "ReceiveOnly", "SendReceive", "Inactive"]
MOST_IN_A_CONTEXT = 4
MSRP = "L{\nv=0\nm=message $ TCP/MSRP *\n}"
VERBS = {"A": "Add", "MF": "Modify", "MV": "Move", "S": "Subtract", "AV": "AuditValue"}


@dataclass
class Termination:
    context: str = "-"
    mode: str | None = None
    request_id: int | None = None


@dataclass
class Command:
    verb: str
    name: str
    optional: bool
    mode: str | None
    request_id: int | None
    is_spoilt: bool

    def text(self) -> str:
        descriptors = [f"M{{O{{MO={self.mode}}},{MSRP}}}"] * (self.mode is not None)
        descriptors += [f"E={self.request_id}{{g/cause}}"] * (self.request_id is not None)
        descriptors += ["SG{cg/dt,g/x0099}"] * self.is_spoilt
        body = {"S": "AT{}", "AV": "AT{M,E}"}.get(self.verb, ",".join(descriptors))
        return f"{'O-' * self.optional}{self.verb}={self.name}{f'{{{body}}}' if body else ''}"


@dataclass
class Model:
    terminations: dict[str, Termination] = field(default_factory=lambda: {name: Termination() for name in LINES})
    contexts_made: int = 0
    names_taken: int = 0
    context: str = "-"

    def members(self, context: str) -> list[str]:
        return [name for name, termination in self.terminations.items() if termination.context == context]

    def refusal(self, command: Command, name: str) -> int | None:
        termination = self.terminations.get(name, Termination() if name == "$" else None)
        joins = command.verb in ("A", "MV")
        if termination is None:
            return 430
        if command.verb == "MV" and termination.context == "-":
            return 421
        if termination.context != "-" if command.verb == "A" else joins and termination.context == self.context:
            return 433
        if not joins and termination.context != self.context:
            return 435
        if joins and len(self.members(self.context)) == MOST_IN_A_CONTEXT:
            return 434
        return 452 if command.is_spoilt and command.verb not in ("S", "AV") else None

    def apply(self, command: Command, name: str) -> str:
        self.names_taken += name == "$"
        if code := self.refusal(command, name):
            return f"{VERBS[command.verb]} {name} {code}"
        name = f"x{0x20000000 + self.names_taken:x}" if name == "$" else name
        termination = self.terminations.setdefault(name, Termination())
        if command.verb == "AV":
            return f"AuditValue {name} {termination.mode} {termination.request_id}"
        if command.verb == "S":
            del self.terminations[name]
            self.terminations.update({name: Termination()} if name in LINES else {})
            return f"Subtract {name}"
        if self.context == "$":
            self.contexts_made += 1
            self.context = str(self.contexts_made)
        termination.context = self.context
        termination.mode = command.mode or termination.mode
        termination.request_id = command.request_id or termination.request_id
        return f"{VERBS[command.verb]} {name}"

    def run_command(self, command: Command) -> list[str]:
        refused = f"{VERBS[command.verb]} {command.name}"
        if command.name == "$" and command.verb != "A":
            return [f"{refused} 410"]
        if self.context == "-" and command.verb in ("A", "MV", "S"):
            return [f"{refused} 421"]
        if self.context.isdigit() and not self.members(self.context):
            return [f"{refused} 411"]
        names = self.members(self.context) if command.name == "*" else [command.name]
        return [self.apply(command, name) for name in names] or [f"{refused} 431"]

    def run_action(self, context: str, commands: list[Command]) -> list[str]:
        self.context = context
        if context.isdigit() and not self.members(context):
            return ["411"]
        if context == "$" and not any(command.verb in ("A", "MV") for command in commands):
            return ["421"]
        results: list[str] = []
        for command in commands:
            results += (latest := self.run_command(command))
            if not command.optional and any(re.fullmatch(r"\S+ \S+ \d+", result) for result in latest):
                break
        return results


def results_of(reply: str) -> list[str]:
    """As the model words them."""
    results = []
    for verb, name, rest in re.findall(r"[{,](Add|Modify|Move|Subtract|AuditValue)=([^{},]+)"
                                       r"(.*?)(?=,(?:Add|Modify|Move|Subtract|AuditValue)=|\Z)", reply, re.S):
        error, mode, events = (re.search(pattern, rest) for pattern in (r"Error=(\d+)", r"Mode=(\w+)", r"Events=(\d+)"))
        audited = f" {mode and mode[1]} {events and events[1]}" if verb == "AuditValue" else ""
        results.append(f"{verb} {name} {error[1]}" if error else f"{verb} {name}{audited}")
    return results or re.findall(r"Error=(\d+)", reply)


class Seeded(Case):
    def setUp(self) -> None:
        self.control = self.folder() / "control"
        self.mgc = Controller().to(self.start_gateway(
            "--control", self.control, "--log=error", f"--set=gateway.physical={LINES[0]}..{LINES[-1]}",
            f"--set=limits.terminations-per-context={MOST_IN_A_CONTEXT}").port)

    def counters(self) -> dict[str, int]:
        lines = run("h248-ctl", "--control", self.control, "counters").stdout.splitlines()
        return {name: int(value) for name, value in map(str.split, lines)}

    def test_random_commands_agree_with_the_model(self) -> None:
        rng, model, outcomes = random.Random(5), Model(), set()
        for _ in range(5000):
            live = sorted({termination.context for termination in model.terminations.values()} - {"-"})
            context = rng.choice(live * 2 + ["$", "$", "-", str(model.contexts_made + 1)])
            commands = []
            for verb in rng.choices(list(VERBS), [3, 2, 2, 3, 3], k=rng.randint(1, 4)):
                names = (model.members(context) * 4 + [rng.choice(list(model.terminations)), "x2fffffff", "$"]
                         + (["$"] * 6 + LINES if verb == "A" else ["*"] * 2 * (verb != "MV")))
                commands.append(Command(verb, rng.choice(names), rng.random() < 0.3, rng.choice([None, *MODES]),
                                        rng.choice([None, rng.randint(1, 99)]), rng.random() < 0.1))
            request = f"C={context}{{{','.join(command.text() for command in commands)}}}"
            reply = self.mgc.call(request)
            expected = model.run_action(context, commands)
            self.assertCountEqual(results_of(reply), expected, request)
            self.assertRegex(reply, f"^Context={model.context.replace('$', '-')}{{")
            outcomes |= {result.split()[-1] for result in expected}
        self.assertLessEqual({"410", "411", "421", "430", "431", "433", "434", "435", "452"}, outcomes)

        self.assertEqual(self.counters()["h248_terminations"], len(model.terminations) - len(model.members("-")))
        self.mgc.call("C=*{W-S=*{AT{}}}")
        self.assertEqual([self.counters()[name] for name in ("h248_contexts", "h248_terminations")], [0, 0])
        self.assertCountEqual(results_of(self.mgc.call("C=-{AV=*{AT{M,E}}}")),
                              [f"AuditValue {name} {line.mode} {line.request_id}" if line.context == "-"
                               else f"AuditValue {name} None None"
                               for name, line in model.terminations.items() if name in LINES])

    def test_each_of_ten_thousand_runs_once_through_loss_repeats_and_reordering(self) -> None:
        rng, count = random.Random(7), 10000
        replies: dict[int, str] = {}
        late: list[int] = []
        while len(replies) < count or late:
            batch, late = late, []
            for number in [number for number in range(1, count + 1) if number not in replies][:100]:
                copies = [number] * (rng.random() >= 0.2) * (1 + (rng.random() < 0.2))
                for copy in copies:
                    (late if rng.random() < 0.2 else batch).append(copy)
            rng.shuffle(batch)
            for number in batch:
                self.mgc.send(f"T={number}{{C=${{A=$}}}}")
            for reply in [self.mgc.receive() for _ in batch]:
                if rng.random() >= 0.2:
                    self.assertEqual(replies.setdefault(int(re.findall(r"Reply=(\d+)", reply)[0]), reply), reply)
        self.assertEqual(len({re.findall(r"Context=\d+", reply)[0] for reply in replies.values()}), count)
        counters = self.counters()
        self.assertEqual((counters["h248_contexts"], counters["h248_transactions_executed_total"]), (count, count))
        self.assertGreater(counters["h248_transactions_repeated_total"], count // 5)


if __name__ == "__main__":
    main()
