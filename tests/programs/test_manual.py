"""Each command in the manual and in --help runs as it is printed, in namespaces where its addresses are loopback's.

test_examples.py has the walk-throughs."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from support import manual, namespace
from support.programs import BIN, PCAPS, SOURCE, TIMEOUT, Case, Completed, main, run

INSIDE = "H248LAB_IN_NAMESPACES"
PREPARE = 'ip link set lo up && ip address add 192.0.2.0/24 dev lo && mount -t tmpfs none /run && exec "$@"'
# What is added to a command that would take long, would judge the speed of this machine, or names a stranger.
ADDED = {
    r"--captured-gateway": "--captured-gateway 127.0.0.1:2945",
    r"^h248-conform run --controller": "controller/h248.1/8.3",
    r"^h248-conform load .*--sessions 0": "--duration 100ms",
    r"^h248-conform load ": "--sessions 4 --message-rate 100 --duration 100ms --max-latency 1m",
    r"^h248-conform run( --[a-z]+ \S+)*$": "h248.1/8.1.2",
    r"^h248-conform run .*(rfc4975/7|ts29.163)$": "--jobs 16",
}
# The state of the gateway that the commands of h248-ctl take for granted.
OPERATED = {
    "g/cause": 'include add.inc name=leg\nmgc send\n  Context = ${room} { Modify = ${leg} { Events = 1 { g/cause } } }',
    "x20000002": "include mona-spc.inc\nmgc send\n  Context = ${room} { AuditValue = ${mux} { Audit { } } }",
}


class Commands(Case):
    def setUp(self) -> None:
        self.need("jq")
        self.home = self.folder()
        self.environment = {**os.environ, "PATH": f"{BIN}:{os.environ['PATH']}", "HOME": str(self.home),
                            "H248_CONTROL": "gateway.sock"}
        self.environment.pop("XDG_STATE_HOME", None)
        (self.home / "captures").mkdir()
        (self.home / "pcaps").symlink_to(PCAPS)
        for name in ("call.pcap", "captures/call.pcap", "mc.pcap"):
            shutil.copy(PCAPS / "chat.pcap", self.home / name)
        subprocess.run("gzip -c call.pcap >secure.pcap.gz", shell=True, cwd=self.home, check=True)
        for name, text in [("gateway.keys", ""), ("add.txt", "MEGACO/2 mgc T=1{C=${A=$}}"),
                           ("partner.ini", manual.examples("profile")[0]),
                           ("lab.conf", manual.examples("controller")[0])]:
            (self.home / name).write_text(text)

    def shell(self, command: str) -> Completed:
        more = next((words for pattern, words in ADDED.items() if re.search(pattern, command)), "")
        return subprocess.run(["bash", "-eo", "pipefail", "-c", f"{command} {more}"], cwd=self.home, text=True,
                              env=self.environment, capture_output=True, timeout=5 * TIMEOUT, check=False)

    def start(self, command: str) -> "subprocess.Popen[str]":
        daemon = subprocess.Popen(shlex.split(command), cwd=self.home, env=self.environment, text=True,
                                  stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        self.addCleanup(self.stop, daemon)
        assert daemon.stdout is not None
        self.assertRegex(daemon.stdout.readline(), "^ready ", command)
        return daemon

    def stop(self, daemon: "subprocess.Popen[str]") -> None:
        daemon.send_signal(signal.SIGTERM)
        self.assertEqual(daemon.wait(TIMEOUT), 0, daemon.args)

    def commands(self, *programs: str) -> list[str]:
        found = [command for command in manual.program_commands()
                 if re.findall("|".join(manual.PROGRAMS), command)[0] in programs]
        self.assertTrue(found)
        return found

    def test_the_daemons(self) -> None:
        for command in self.commands("h248-gateway", "h248-controller"):
            self.stop(self.start(command))

    def test_the_codec(self) -> None:
        for command in self.commands("h248-codec"):
            with self.subTest(command):
                self.assert_exit(self.shell(command), 0)

    def test_the_tester(self) -> None:
        for host in ("127.0.0.1", "192.0.2.7", "192.0.2.8"):
            self.start(f"h248-gateway --listen udp:{host}:2945 --msrp {host}:2855 --allow {host}/24")
        self.start("h248-controller --sip udp:192.0.2.5:5060 --listen udp:192.0.2.5:2946 --allow 192.0.2.0/24")
        for command in self.commands("h248-conform"):
            with self.subTest(command), ThreadPoolExecutor() as pool:
                done = pool.submit(self.shell, command)
                for address in re.findall(r"--listen (\S+)", command):
                    self.start(f"h248-gateway --mgc {address} --listen udp:192.0.2.9:0 --msrp 192.0.2.9:0 "
                               "--allow 192.0.2.0/24")
                self.assert_exit(done.result(), 1 if "faults" in command else 0)

    def test_the_control_commands(self) -> None:
        Path("/run/h248lab").mkdir()
        Path("/run/h248lab/control").symlink_to(self.home / "gateway.sock")
        (self.home / "operator.ini").write_text("[gateway]\noperator = env\n[variables]\nmona_preferences = 0123\n")
        order = list(manual.shown_lines())
        commands = sorted(self.commands("h248-ctl"), key=order.index)
        first = [command for command in commands if "x20000002" not in command]
        for setup, group in zip(OPERATED.values(), (first, [one for one in commands if one not in first])):
            gateway = self.start("h248-gateway --control gateway.sock")
            steps = "".join(f"operator {command}\n" for command in group)
            (self.home / "operate.case").write_text(f"{setup}\nmgc expect\n{steps}")
            self.assert_exit(self.shell("h248-conform run operate.case --gateway udp:127.0.0.1:2945 "
                                        "--profile operator.ini"), 0, "1 passed")
            self.stop(gateway)


class Manual(Case):
    def test_the_commands(self) -> None:
        self.need("unshare", "ip", "jq")
        self.assert_exit(subprocess.run(
            [*namespace.unshare("nm"), "sh", "-c", PREPARE, "sh", sys.executable, "-B", __file__],
            env={**os.environ, INSIDE: ""}, capture_output=True, text=True, check=False), 0, "4 passed")

    def test_the_demo_prints_what_the_readme_shows(self) -> None:
        shown = re.findall(r"^\$ scripts/demo\n(.*?)^```", (SOURCE / "README.md").read_text(), re.M | re.S)[0]
        command = (SOURCE / "scripts/demo").read_text().splitlines()[-1].replace("build/", f"{BIN}/")
        said = subprocess.check_output(command, shell=True, cwd=SOURCE, text=True, env={**os.environ, "LC_ALL": "C"})
        self.assertRegex(said, "(?s)\\A" + ".*".join(map(re.escape, shown.split("...\n"))) + "\\Z")

    def test_the_commands_that_run_one_test_or_show_one_page(self) -> None:
        self.need("man")
        one_file, one_suite = [line for line in manual.shown_lines() if "tests/" in line]
        page = re.findall(r"`(man -l [^`]*)`", (SOURCE / "README.md").read_text())[0]
        for command, shown in [(one_file, " passed, 0 failed"), (one_suite, " passed, 0 failed"), (page, "SYNOPSIS")]:
            self.assert_exit(subprocess.run(command.replace("build", str(BIN)), shell=True, cwd=SOURCE, text=True,
                                            env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}, capture_output=True,
                                            timeout=TIMEOUT, check=False), 0, shown)

    def test_the_make_targets_and_scripts_exist(self) -> None:
        text = "".join(page.read_text() for page in manual.PAGES)
        targets = set(re.findall(r"\bmake (?:-C build )?([a-z-]+)[ `\n]", "".join(re.findall(r"`make [^`]*`", text))))
        self.assertLessEqual({"bench", "install", "verdicts"}, targets)
        rules = re.findall(r"^([a-z -]+):", (BIN / "Makefile").read_text(), re.M)
        self.assertLessEqual(targets, set(" ".join(rules).split()))
        for script in set(re.findall(r"\bscripts/[a-z-]+", text)):
            self.assertTrue(os.access(SOURCE / script, os.X_OK), script)

    def test_each_link_leads_somewhere_and_the_readme_lists_each_page(self) -> None:
        for page in manual.PAGES:
            for target in re.findall(r"]\(([^)#]+)", page.read_text()):
                self.assertTrue((page.parent / target).exists(), f"{page}: {target}")
        for page in [*manual.PAGES[1:], *(SOURCE / "man").iterdir()]:
            self.assertIn(f"({page.relative_to(SOURCE)})", (SOURCE / "README.md").read_text())

    def test_help_has_examples_and_the_man_page_has_every_flag(self) -> None:
        for program in manual.PROGRAMS:
            done = run(program, "--help")
            self.assert_exit(done, 0, f"Usage: {program}", "Examples:")
            pages = [f"{program}.1", *(["h248-load.7"] if program == "h248-conform" else [])]
            page = "".join((SOURCE / "man" / name).read_text() for name in pages).replace("\\-", "-")
            for flag in re.findall(r"--[a-z-]+", done.stdout):
                self.assertRegex(page, rf"{flag}(?![a-z-])", program)
            self.assertRegex(run(program, "--version").stdout, rf"^{program} \(h248lab\) \d")


if __name__ == "__main__":
    sys.argv.append("Commands" if INSIDE in os.environ else "Manual")
    main()
