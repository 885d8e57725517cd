"""The examples in the manual work as they are printed."""

import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from support.controller import Case
from support.manual import examples
from support.programs import BIN, SOURCE, TIMEOUT, main, run
from support.scripts import ScriptCase
from support.sip import until


class Terminal:
    """Runs one command at a time, and awaits the lines that a page shows for it."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.screen = folder, tempfile.TemporaryFile()
        self.process: "subprocess.Popen[bytes] | None" = None
        self.taken: set[int] = set()

    def lines(self) -> list[str]:
        return os.pread(self.screen.fileno(), 1 << 24, 0).decode().split("\n")[:-1]

    def start(self, *words: str) -> None:
        self.wait()
        # Tests that a shell runs in the background inherit an ignored SIGINT, which a terminal does not have.
        self.process = subprocess.Popen(
            ["env", "--default-signal=INT", *words], cwd=self.folder, stdin=subprocess.PIPE, stdout=self.screen,
            stderr=self.screen, bufsize=0,
            env={**os.environ, "PATH": f"{BIN}:{os.environ['PATH']}", "XDG_STATE_HOME": str(self.folder)})

    def type(self, line: str) -> None:
        assert self.process is not None and self.process.stdin is not None
        self.process.stdin.write(f"{line}\n".encode())

    def expect(self, shown: str) -> str:
        """Takes such a line, in which "..." is anything, and so is a port. SIP and MSRP keep no common order."""
        pattern = re.sub(r":\d{4,5}", r":\\d+", ".*".join(map(re.escape, shown.split("..."))))

        def found() -> list[int]:
            return [at for at, line in enumerate(self.lines()) if at not in self.taken and re.fullmatch(pattern, line)]

        until(found, lambda: f"{shown!r}, in {self.lines()}")
        first = found()[0]
        self.taken.add(first)
        return self.lines()[first]

    def wait(self, sign: int = 0) -> None:
        if self.process is not None:
            self.process.send_signal(sign)
            assert self.process.wait(TIMEOUT) == 0, self.lines()

    def close(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.wait()


class FirstChat(Case):
    def terminal(self, folder: Path) -> Terminal:
        terminal = Terminal(folder)
        self.addCleanup(terminal.close)
        return terminal

    def test_the_page(self) -> None:
        folder, server = self.folder(), ""
        terminals = {name: self.terminal(folder) for name in ("lab", "alice", "bob")}
        blocks = re.findall(r"^```console (\w+)\n(.*?)^```", (SOURCE / "docs/first-chat.md").read_text(), re.M | re.S)
        for terminal, line in ((terminals[name], line) for name, text in blocks for line in text.splitlines()):
            if line.startswith("$ h248-controller "):
                terminal.start(*shlex.split(line)[1:], "--sip=udp:127.0.0.1:0", "--listen=udp:127.0.0.1:0",
                               "--control=control")
            elif line.startswith("$ python3 "):
                until(lambda: "chats: 0" in run("h248-ctl", "--control", folder / "control", "status").stdout)
                script, *words = shlex.split(line)[2:]
                terminal.start(sys.executable, str(SOURCE / script), *words, f"--server={server}")
            elif line.startswith("$ "):
                terminal.start(*shlex.split(line)[1:])
            elif line.startswith("> "):
                terminal.type(line[2:])
            elif line == "^C":
                terminal.wait(signal.SIGINT)
            elif (seen := terminal.expect(line)).startswith("ready "):
                server = seen.split()[1].removeprefix("sip=")
        terminals["lab"].wait()
        self.assertIn("mess/sm", "".join(terminals["lab"].lines()))
        self.assertIn("bob: Who is here?", terminals["alice"].lines())

    def test_the_client_with_the_subscribers_of_the_man_page(self) -> None:
        controller = self.start_controller("--with-gateway", config=examples("controller")[0])
        client = [sys.executable, str(SOURCE / "examples/chat.py"), f"--server={controller.sip_address}"]
        refused = subprocess.run([*client, "alice", "--password=x"], capture_output=True, text=True, check=False,
                                 stdin=subprocess.DEVNULL, timeout=TIMEOUT)
        self.assert_exit(refused, 1, "the registration is refused: 40")
        alice, bob = self.terminal(self.folder()), self.terminal(self.folder())
        bob.start(*client, "bob", "--domain=lab.example")
        bob.expect("* registered as sip:bob@lab.example")
        alice.start(*client, "alice", "--password=wonderland")
        for line in ("/call carol", "/call bob", "\x1b[2J" + "long " * 2000 + "end"):
            alice.type(line)
        for line in ("* registered...", "* refused: 404...", "* in a chat with bob", "* delivered"):
            alice.expect(line)
        bob.expect("* in a chat with alice")
        bob.expect("alice:  [2J" + "long " * 2000 + "end")
        alice.wait(signal.SIGINT)
        bob.type("/quit")
        bob.wait()
        controller.await_status(registrations=0, subscriptions=0, chats=0)


class Examples(ScriptCase):
    def test_the_cases_in_the_man_pages(self) -> None:
        for text in examples("case"):
            self.assert_verdict(self.judge("--strict", self.script(text)), "pass")

    def test_the_profiles_in_the_man_pages(self) -> None:
        for text in examples("profile"):
            self.assert_exit(run("h248-conform", "run", "--profile", self.file(text.encode()), "h248.1/8"), 0)

    def test_the_walk_through(self) -> None:
        folder, page = self.folder(), (SOURCE / "docs/first-case.md").read_text()
        for name, text in re.findall(r"Save this as `(\S+)`:\n\n```\w+\n(.*?)```", page, re.S):
            (folder / name).write_text(text)
        environment = {**os.environ, "PATH": f"{BIN}:{os.environ['PATH']}", "GATEWAY": self.start_gateway().address}
        commands = re.findall(r"^\$ (.*)\n((?:(?!\$ |```).*\n)*)", page, re.M)
        self.assertGreaterEqual(len(commands), 6)
        for command, shown in commands:
            done = subprocess.run(["sh", "-c", command], cwd=folder, env=environment, capture_output=True, text=True,
                                  timeout=TIMEOUT, check=False)
            self.assert_exit(done, 1 if shown.startswith("fail") else 0)
            self.assertRegex(done.stdout, "(?s)\\A" + ".*".join(map(re.escape, shown.split("...\n"))) + "\\Z")


if __name__ == "__main__":
    main()
