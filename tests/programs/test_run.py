"""h248-conform run and list: scripts, targets, profiles and tidying up."""

import json
import os
import pty
import re
import select
import shutil
import signal
import socket
import subprocess
import time

from support.programs import BIN, SOURCE, TIMEOUT, json_lines, main, run
from support.scripts import Outcome, ScriptCase
from verdicts.cases import scripts

CHAT = 'include room.inc\nalice send "Grüße"\nbob expect message "Grüße"\n'


class Scripts(ScriptCase):
    def test_an_error_has_its_place_and_nothing_is_sent(self) -> None:
        with socket.socket(type=socket.SOCK_DGRAM) as gateway:
            gateway.bind(("127.0.0.1", 0))
            for text, place, reason in [
                ("alone\nalone\nmgc send\n  Context = 1 {\n    Add = $ { Audit { }\n", "5:", "Context from line 4"),
                ("level mast\n", "1:7", "must, should or design"),
                ("carol send\n", "1:1", "no keyword and no party"),
                ("mgc send\n  Context = $ { Addd = $ }\n", "2:17", "Addd"),
                ("mgc send\n  Context = ${nowhere} { Add = $ }\n", "2:13", "nowhere"),
                ("mgc send\n  C=1{A=$}\nmgc expect\n  C=1 { Add = ?{} { Medai } }\n", "4:21", "Medai"),
                ("mgc send\n  C=1{A=${E=1{no/such}}}\n", "2:", ""),
                ("peer a\na send \"open\n", "2:8", "quote"),
                ("mgc expect\n", "1:1", "no such request"),
                ("include missing.inc\n", "1:9", "missing.inc"),
                ("any-order\nmgc expect request\n", "1:1", "end"),
                ("wait 5\n", "1:6", "time"),
                ("wait 5ms\n", "1:1", "expects nothing"),
            ]:
                with self.subTest(text):
                    done = run("h248-conform", "run", f"--gateway=udp:127.0.0.1:{gateway.getsockname()[1]}",
                               "h248.1/8", self.script(text))
                    self.assert_exit(done, 2, f"test.case:{place}", reason)
            self.assertRaises(BlockingIOError, gateway.recv, 1, socket.MSG_DONTWAIT)

    def test_scripts_saved_on_windows(self) -> None:
        folder = self.folder()
        for encoding in ("utf-8", "utf-8-sig", "utf-16"):
            (folder / f"{encoding}.case").write_bytes(
                (CHAT.replace('message "Grüße"', "message '4772c3bcc39f65'H")).replace("\n", "\r\n").encode(encoding))
        self.assertEqual(self.judge(folder).verdicts, ["pass"] * 3)

    def test_names_are_the_same_in_any_letter_case(self) -> None:
        profile = self.file(b"[Variables]\nWORDS = hello\n[GATEWAY]\nLayout = MC\n")
        case = self.script("""
            REQUIRES Variable Words
            Include room.inc
            include invite.inc NAME=Carol
            ALICE Send "${wordS}" Filler(3) AS First
            Alice Expect 200 To first
            Bob expect MESSAGE "?{Heard}000"
            bob send "${HEARD} ${carol.ID}"
            alice expect message "hello ${CAROL.id}"
        """)
        self.assert_verdict(self.judge("--profile", profile, case), "pass")
        twice = self.file(b"[gateway]\nversion = 1\nVersion = 2\n")
        self.assert_exit(run("h248-conform", "list", "--profile", twice), 2, "twice")

    def test_a_prefix_selects_whole_clause_numbers(self) -> None:
        names = [line.split()[0] for line in run("h248-conform", "list", "h248.1/7.1.1").stdout.splitlines()]
        self.assertEqual({name.split("/")[1] for name in names}, {"7.1.1"})
        for command in ("run", "list"):
            self.assert_exit(run("h248-conform", command, "h248.1/8", "h248.9"), 2, "h248.9")

    def test_each_case_is_named_after_its_clause_and_has_a_title_of_its_own(self) -> None:
        cases = scripts(SOURCE / "conformance/suite")
        for case in cases:
            self.assertEqual(case.clause.split()[-1], case.name.split("/")[-2], case.name)
        listed = run("h248-conform", "list", "", "controller").stdout.splitlines()
        self.assertEqual(len({line.split(maxsplit=2)[2] for line in listed}), len(cases))

    def test_the_wire_rules_are_listed(self) -> None:
        everything = run("h248-conform", "list", "rules").stdout.splitlines()
        self.assertGreaterEqual(len(everything), 70)
        self.assertEqual([line.split()[:2] for line in run("h248-conform", "list", "rule/10").stdout.splitlines()],
                         [["rule/10.5/stop-on-413", "must"], ["rule/10.9/send-is-known", "must"]])
        self.assert_exit(run("h248-conform", "list", "rule/99"), 2, "selects no rule")

    def test_the_installed_suite_is_found_from_any_folder(self) -> None:
        root = self.folder()
        subprocess.run(["make", "-s", "-C", str(BIN), "install", f"DESTDIR={root}"], check=True, capture_output=True,
                       timeout=TIMEOUT, env={**os.environ, "MAKEFLAGS": ""})
        program = next(path for path in root.rglob("bin/h248-conform") if path.is_file())
        said = subprocess.check_output([program, "run", "h248.msrp/7"], cwd="/", text=True, timeout=TIMEOUT)
        self.assertRegex(said, r"[1-9]\d* passed, 0 failed")
        shutil.rmtree(next(root.rglob("h248.msrp")))
        self.assertNotIn("h248.msrp/", subprocess.check_output([program, "list"], cwd="/", text=True))


class Targets(ScriptCase):
    def test_a_closed_port_and_a_silent_one(self) -> None:
        with socket.socket(type=socket.SOCK_DGRAM) as silent:
            silent.bind(("127.0.0.1", 0))
            address = f"udp:127.0.0.1:{silent.getsockname()[1]}"
            self.assert_exit(run("h248-conform", "run", "--gateway", address, "--timeout=0.3"), 2, "does not answer")
        self.assert_exit(run("h248-conform", "run", "--gateway", address), 2, "nothing listens")

    def test_what_the_audit_does_not_name_is_skipped(self) -> None:
        self.assert_verdict(self.play("", "requires package mf\nmgc expect nothing\n"), "skip", reason="package mf")
        self.assert_verdict(self.play("", "requires package nt\nmgc expect nothing\n"), "pass")
        self.assert_verdict(self.play("", "level design\nmgc expect nothing\n"), "skip", reason="binds no other")

    def test_a_case_for_the_other_family_is_skipped(self) -> None:
        case = "requires family %s\npeer alice\nrtp-peer bob\nmgc expect nothing for 1ms\nfinally\nwait %s\n"
        self.assert_verdict(self.judge(self.script(case % ("ip4", "1ms"))), "pass")
        self.assert_verdict(self.judge(self.script(case % ("IP6", "1h"))), "skip", reason="over IP6")
        for family, cause in [("IP5", "expected IP4 or IP6"), ("IP4\nrequires family IP6", "requires IP4 already")]:
            self.assert_exit(run("h248-conform", "list", self.script(case % (family, "1ms"))), 2, cause)

    def subtracted(self, capture: object) -> tuple[set[str], set[str]]:
        """The terminations that the gateway's replies say were added, and those that were subtracted."""
        replies = [line["text"] for line in json_lines(run("h248-codec", "decode", "--json", capture).stdout)
                   if line["protocol"] == "h248" and "Reply =" in line["text"]]
        added, gone = ({name for reply in replies for name in re.findall(verb + r" = (\w+)", reply)}
                       for verb in ("Add", "Subtract"))
        return added, gone

    def test_a_failed_case_removes_what_it_made_and_nothing_else(self) -> None:
        capture = self.folder() / "gateway.pcap"
        gateway = self.start_gateway("--capture", capture)
        bystander = subprocess.Popen([BIN / "h248-conform", "run", "--gateway", gateway.address,
                                      self.script("include pair.inc\nmgc expect nothing for 50s\n")],
                                     stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        self.addCleanup(bystander.kill)
        deadline = time.monotonic() + TIMEOUT
        while len(self.subtracted(capture)[0]) < 2:
            self.assertLess(time.monotonic(), deadline)
        others = self.subtracted(capture)[0]

        case = self.script("include room.inc\nbob expect message within 10ms\n")
        self.assert_verdict(self.judge("--gateway", gateway.address, case), "fail")
        added, gone = self.subtracted(capture)
        self.assertEqual((len(added), gone), (4, added - others))

        bystander.send_signal(signal.SIGINT)
        self.assertIn("interrupted", bystander.communicate(timeout=TIMEOUT)[0])
        self.assertEqual(bystander.returncode, 2)
        self.assertEqual(self.subtracted(capture)[1], added)


class Profiles(ScriptCase):
    def test_version_dialect_and_mid_reach_the_wire(self) -> None:
        profile = self.file(b"[gateway]\nname = Lab 2\nversion = 2\nvalues = bare\n[local]\nmid = <mgc.example>\n"
                            b"[variables]\nwords = hello\n")
        case = self.script('requires variable words\ninclude room.inc\nalice send "${words}"\n'
                           'bob expect message "hello"\n')
        outcome = self.judge("--profile", profile, case)
        self.assert_verdict(outcome, "pass")
        first = outcome.report["cases"][0]["messages"][0]
        self.assertTrue(first["text"].startswith("MEGACO/2 <mgc.example>"), first)
        self.assertIn("040130", first["octets"])
        self.assertIn("Lab 2", outcome.report["target"])
        self.assert_verdict(self.judge(case), "skip", reason="variable words")

    def test_a_known_failure_is_skipped_with_its_reason(self) -> None:
        case = self.script("include room.inc\nbob expect message within 10ms\n")
        profile = self.file(f"[known-failures]\n{case} = ticket 12\nh248.msrp/7 = mended since\n".encode())
        outcome = self.judge("--profile", profile, case, "h248.msrp/7/everyone-else")
        self.assertCountEqual(outcome.verdicts, ["skip", "pass"])
        self.assert_exit(outcome.done, 0, "a known failure: ticket 12", "did not happen: mended since")

    def test_an_error_has_its_line(self) -> None:
        for text, message in [(b"[gateway]\n\nverison = 2\n", ":3: verison"),
                              (b"[timers]\ntimeout = 5\n", ":2: timeout"),
                              (b"[gateway]\nversion\n", ":2: expected"), (b"[known-failures]\nx =\n", "a reason")]:
            self.assert_exit(run("h248-conform", "run", "--profile", self.file(text)), 2, message)


class Multiplexes(ScriptCase):
    def test_tidying_up_after_implied_commands(self) -> None:
        control = self.folder() / "control"
        gateway = self.start_gateway("--control", control, "--set=gateway.physical=x40000001..x40000002")
        endings = ["", "mgc send\n  Context = ${room} { Subtract = ${mux} }\nmgc expect\n",
                   "mgc send\n  Context = $ { Move = ${mux} }\nmgc expect\n",
                   'include mux-modify.inc with="Mux = H223 { x40000001 }"\nmgc expect\n',
                   'include add-mux.inc over=$ events="" with=""\nmgc expect\n']
        outcome = self.judge("--gateway", gateway.address, *(
            self.script(f"include multiplex.inc\n{ending}far expect pli within 1ms\n") for ending in endings))
        self.assertEqual([[finding["protocol"] for finding in case["findings"]] for case in outcome.report["cases"]],
                         [["rtp"]] * len(endings), outcome.done.stdout)
        self.assertEqual(run("h248-ctl", "--control", control, "contexts").stdout, "")
        sent = [message["text"] for message in outcome.report["cases"][0]["messages"] if message["protocol"] == "h248"]
        added, subtracted = (re.findall(rf"{verb} = (x\w+)", "".join(sent)) for verb in ("Add", "Subtract"))
        self.assertEqual(subtracted[:2], added[::-1])


class Prompts(ScriptCase):
    NETFAIL = ("include add.inc name=leg\ninclude has-nt.inc term=${leg}\n"
               "mgc send\n  Context = ${room} { Modify = ${leg} { Events = 1 { nt/netfail } } }\nmgc expect\n"
               "operator raise ${leg} nt/netfail\n"
               "mgc expect request\n  Context = ${room} { Notify = ${leg} }\n")
    QUESTION = b"cannot to skip the case: "

    def setUp(self) -> None:
        self.control = self.folder() / "control"
        self.gateway = self.start_gateway("--control", self.control)
        self.results = self.folder() / "report.json"

    def start(self, cases: int, keys: str = "", at_terminal: bool = True) -> None:
        self.keyboard, terminal = pty.openpty()
        self.addCleanup(os.close, self.keyboard)
        os.write(self.keyboard, b"cannot\n")
        profile = self.file(f"[gateway]\nprompt = yes\n{keys}\n[timers]\ntimeout = 1s\n".encode())
        self.process = subprocess.Popen(
            [BIN / "h248-conform", "run", "--jobs=4", "--gateway", self.gateway.address, "--profile", profile,
             "--json", self.results, *(self.script(self.NETFAIL) for _ in range(cases))],
            stdin=terminal if at_terminal else subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        os.close(terminal)
        self.addCleanup(self.process.kill)

    def question(self) -> str:
        assert self.process.stderr is not None
        said = b""
        while not said.endswith(self.QUESTION):
            self.assertTrue(select.select([self.process.stderr], [], [], TIMEOUT)[0], said)
            part = os.read(self.process.stderr.fileno(), 4096)
            self.assertTrue(part, said)
            said += part
        self.assertEqual(said.count(self.QUESTION), 1, said)
        return said.decode()

    def outcome(self) -> Outcome:
        said, rest = self.process.communicate(timeout=TIMEOUT)
        self.assertNotIn(self.QUESTION, rest)
        self.assertEqual(run("h248-ctl", "--control", self.control, "contexts").stdout, "")
        return Outcome(subprocess.CompletedProcess("", self.process.returncode, said.decode(), ""),
                       json.loads(self.results.read_text()))

    def test_one_question_at_a_time_and_no_hurry(self) -> None:
        self.start(5)
        words = re.findall(r"raise \S+ nt/netfail", self.question())[0].split()
        time.sleep(1.2)
        self.assert_exit(run("h248-ctl", "--control", self.control, *words), 0)
        for answer in [b"what?\n", b"Done\n", b"c\n", b"d\n"]:
            os.write(self.keyboard, answer)
            self.question()
        os.write(self.keyboard, b"\x04")
        outcome = self.outcome()
        self.assertEqual(outcome.verdicts, ["pass", "skip", "fail", "skip", "skip"])
        self.assertIn("the operator cannot do this: raise ", outcome.done.stdout)
        self.assertEqual(outcome.done.stdout.count("the terminal's input has ended"), 2)

    def test_without_a_terminal(self) -> None:
        self.start(1, at_terminal=False)
        self.assert_verdict(self.outcome(), "skip", reason="standard input is no terminal")

    def test_only_what_the_command_cannot_do_is_asked(self) -> None:
        self.start(1, f"operator = {BIN}/h248-ctl --control {self.control}")
        self.assert_verdict(self.outcome(), "pass")
        self.start(1, "operator = sh -c 'exit 77'")
        self.assertIn("nt/netfail", self.question())
        os.write(self.keyboard, b"cannot\n")
        self.assert_verdict(self.outcome(), "skip", reason="the operator cannot")

    def test_an_interrupt_withdraws_the_question(self) -> None:
        self.start(2)
        self.question()
        self.process.send_signal(signal.SIGINT)
        self.assertEqual(self.outcome().verdicts, ["inconclusive"])


if __name__ == "__main__":
    main()
