"""Runs h248-conform on scripts that a test writes, against a second one that plays the gateway."""

import json
import select
import subprocess
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from support.programs import BIN, TIMEOUT, Case, Completed, run

ANSWER_THE_AUDIT = """
mg expect request within 50s
    Context = - { AuditValue = ROOT }
mg answer
    Context = - { AuditValue = ROOT { Packages { g-1, nt-1 } } }
"""


class Listener:
    """An `h248-conform --listen` on a free loopback port."""

    def __init__(self, *arguments: object, command: str = "run", transport: str = "udp") -> None:
        self.process = subprocess.Popen(
            [str(BIN / "h248-conform"), command, f"--listen={transport}:127.0.0.1:0", *map(str, arguments)],
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, bufsize=0)
        assert self.process.stdout is not None
        assert select.select([self.process.stdout], [], [], TIMEOUT)[0]
        ready = self.process.stdout.readline().decode()
        assert ready.startswith("ready h248="), ready
        self.address = ready.split("=")[1].strip()

    def wait(self) -> Completed:
        said = self.process.communicate(timeout=TIMEOUT)[0].decode()
        assert "Sanitizer" not in said and "runtime error" not in said, said
        return subprocess.CompletedProcess(self.process.args, self.process.returncode, said, "")

    def stop(self) -> None:
        if self.process.returncode is None:
            self.process.terminate()
            self.wait()


@dataclass
class Outcome:
    done: Completed
    report: Any

    @property
    def verdicts(self) -> list[str]:
        return [case["verdict"] for case in self.report["cases"]]


class ScriptCase(Case):
    def script(self, text: str, name: str = "test.case") -> Path:
        return self.file(textwrap.dedent(text).lstrip("\n").encode(), name)

    def listen(self, *arguments: object, **how: str) -> Listener:
        listener = Listener(*arguments, **how)
        self.addCleanup(listener.stop)
        return listener

    def scripted_gateway(self, steps: str) -> Listener:
        """After its steps it refuses everything with error 501, until the test ends."""
        return self.listen(self.script(ANSWER_THE_AUDIT + textwrap.dedent(steps) + "\nwait 50s\n"))

    def judge(self, *arguments: object) -> Outcome:
        report = self.folder() / "report.json"
        done = run("h248-conform", "run", "--json", report, *arguments)
        return Outcome(done, json.loads(report.read_text()))

    def play(self, gateway_steps: str, case: str, *arguments: object) -> Outcome:
        gateway = self.scripted_gateway(gateway_steps)
        outcome = self.judge("--gateway", gateway.address, self.script(case), *arguments)
        gateway.stop()
        return outcome

    def assert_verdict(self, outcome: Outcome, verdict: str, **fields: str) -> None:
        """Each of `fields` must be a part of that field of the first finding that is not of a wire rule."""
        said = outcome.done.stdout + outcome.done.stderr
        self.assertEqual(outcome.verdicts, [verdict], said)
        self.assertEqual(outcome.done.returncode, {"pass": 0, "skip": 2}.get(verdict, 1), said)
        for name, part in fields.items():
            first = next(finding for finding in outcome.report["cases"][0]["findings"] if "rule" not in finding)
            self.assertIn(part, first.get(name, ""), said)
