"""The suite's cases for controllers: ours passes them, and one with a fault fails the case for it."""

import re
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Thread

from support import sip
from support.controller import Case, Controller
from support.programs import main, run
from support.scripts import Outcome, ScriptCase

# Hands its word to the test, and ends when that has been carried out.
OPERATOR = b"""import socket, sys
with socket.socket(socket.AF_UNIX) as line:
    line.connect(sys.argv[1])
    line.sendall(sys.argv[2].encode())
    sys.exit(line.recv(1) != b"+")
"""

FAULTS = [
    ("h248.1/8.2.2/notify-is-answered", r".*Reply.*Notify.*", "!"),
    ("h248.1/7.2.8/forced-termination-is-subtracted", r"Method = Forced", "Method = Restart"),
    ("h248.1/7.2.8/no-new-calls-after-graceful", r"Method = Graceful", "Method = Restart"),
    ("h248.1/7.2.8/reply-has-a-timestamp", r",\s*\d{8}T\d{8}", ""),
    ("h248.1/7.2.8/unknown-profile", r"Profile = NoProfile/1,", ""),
    ("h248.1/8.2.2/bad-context-id", r"Error = 422", "Error = 400"),
    ("h248.1/11.3/higher-version-offered", r"(Reply.*Version = )3", r"\g<1>99"),
    ("h248.1/11.3/later-requests-keep-the-version", r"MEGACO/1(.*Add = \$)", r"MEGACO/2\1"),
    ("h248.1/11.3/lower-version-offered", r"(Reply.*Version = )1", r"\g<1>2"),
    ("h248.1/11.3/unknown-version", r"MEGACO/99", "MEGACO/3"),
    ("h248.1/D.1.1/repeated-notify", r".*Reply.*Notify.*", "!"),
    ("h248.1/D.1.4/confirms-after-pending", r".*TransactionResponseAck.*", "!"),
    ("h248.msrp/6.2/stream-is-marked-for-messaging", r"m=message", "m=text"),
    ("h248.msrp/6.6/removed-after-a-refused-add", r".*Subtract = x2.*", "!"),
    ("h248.msrp/6.6/removed-after-bye", r".*Subtract = x2.*", "!"),
    ("h248.msrp/9.6/offerer-connects", r".*msrpcs/conn.*", "!"),
]


def session(name: str) -> bytes:
    return ("v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=message 9 TCP/MSRP *\r\n"
            f"a=accept-types:text/plain\r\na=path:msrp://127.0.0.1:9/{name};tcp\r\n").encode()


class Users:
    """Carries out the operator steps with SIP agents."""

    def __init__(self, controller: Controller, path: Path) -> None:
        self.alice, self.bob = sip.Agent(controller.sip, "alice"), sip.Agent(controller.sip, "bob")
        self.bob.register()
        self.invite: sip.Message | None = None
        self.listener = socket.create_server(str(path), family=socket.AF_UNIX)
        self.thread = Thread(target=self.serve, daemon=True)
        self.thread.start()

    def serve(self) -> None:
        while True:
            try:
                line = self.listener.accept()[0]
            except OSError:
                return
            with line:
                word = line.recv(100).decode()
                if word == "hang-up":
                    self.hang_up()
                elif word == "answer":
                    self.bob.accept(self.bob.receive("INVITE"), session("bob"), ack=False)
                else:
                    callee = {"join": f"conference-{sip.token()}", "chat": "bob"}[word]
                    self.invite = self.alice.invite(f"sip:{callee}@localhost", session("alice"))
                line.sendall(b"+")

    def hang_up(self) -> None:
        invite, self.invite = self.invite, None
        if invite is None:
            return
        self.alice.cancel(invite)
        response = self.alice.final(invite)
        if response.status == 200:
            dialog = sip.Dialog(self.alice, invite, response, invite["From"], response["To"],
                                sip.uri_of(response["Contact"]), [])
            dialog.ack(response)
            dialog.request("BYE")

    def close(self) -> None:
        self.listener.shutdown(socket.SHUT_RDWR)
        self.thread.join()
        self.listener.close()
        self.alice.close()
        self.bob.close()


class Tamperer:
    """Makes a faulty controller of ours: it rewrites the text that passes, and drops a message that has become "!"."""

    def __init__(self, port: int, pattern: str, replacement: str) -> None:
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.address = f"udp:127.0.0.1:{self.socket.getsockname()[1]}"
        self.thread = Thread(target=self.relay, args=(("127.0.0.1", port), pattern, replacement), daemon=True)
        self.thread.start()

    def relay(self, controller: sip.Address, pattern: str, replacement: str) -> None:
        tester = controller
        while (came := self.socket.recvfrom(65536))[0]:
            tester = tester if came[1] == controller else came[1]
            changed = re.sub(pattern.encode(), replacement.encode(), came[0], flags=re.S)
            if changed != b"!":
                self.socket.sendto(changed, tester if came[1] == controller else controller)

    def close(self) -> None:
        self.socket.sendto(b"", self.socket.getsockname())
        self.thread.join()
        self.socket.close()


class ControllerCases(Case, ScriptCase):
    def lab(self, more: str = "") -> tuple[Controller, Path]:
        """A controller, and a profile whose operator has users call it."""
        folder = self.folder()
        controller = Controller(folder, "--listen=tcp:127.0.0.1:0", "--set=chat.mend-time=50ms",
                                "--set=gateway.profile=NoProfile/1", "--set=gateway.profile=Lab/2")
        self.addCleanup(controller.close)
        self.addCleanup(Users(controller, folder / "users").close)
        (folder / "operator.py").write_bytes(OPERATOR)
        (folder / "profile").write_text(
            f"[gateway]\nreference = yes\noperator = {sys.executable} -IS {folder}/operator.py {folder}/users\n{more}"
            "[variables]\nunknown_profile = NoSuchThing/1\n")
        return controller, folder / "profile"

    def names(self, *prefixes: str) -> set[str]:
        return {line.split()[0] for line in run("h248-conform", "list", *prefixes).stdout.splitlines()}

    def passed(self, outcome: Outcome) -> set[str]:
        self.assert_exit(outcome.done, 0)
        self.assertNotIn("tidying up at", outcome.done.stdout)
        return {case["name"] for case in outcome.report["cases"] if case["verdict"] == "pass"}

    def test_our_controller_passes_them_all(self) -> None:
        def judge(transport: str, encoding: str) -> set[str]:
            controller, profile = self.lab()
            address = next(word[5:] for word in controller.ready.split() if word.startswith(f"h248={transport}"))
            outcome = self.judge("--strict", "--controller", address, "--profile", profile, "--encoding", encoding)
            controller.stop()
            return self.passed(outcome)

        with ThreadPoolExecutor() as pool:
            binary, text, tcp = pool.map(judge, ["udp", "udp", "tcp"], ["binary", "text", "binary"])
        self.assertEqual(binary | text, self.names("controller"))
        self.assertGreaterEqual(len(binary & text & tcp), 15)

    def test_a_fault_fails_its_case(self) -> None:
        def judge(fault: tuple[str, str, str]) -> Outcome:
            controller, profile = self.lab()
            tamperer = Tamperer(controller.h248_port, *fault[1:])
            self.addCleanup(tamperer.close)
            outcome = self.judge("--strict", "--controller", tamperer.address, "--profile", profile, "--encoding=text",
                                 f"controller/{fault[0]}")
            controller.kill()
            return outcome

        with ThreadPoolExecutor(len(FAULTS)) as pool:
            for fault, outcome in zip(FAULTS, pool.map(judge, FAULTS)):
                with self.subTest(fault[0]):
                    self.assert_verdict(outcome, "fail", place=fault[0])

    def test_a_profile_is_named_only_against_one_that_is_not_supported(self) -> None:
        def offer(profile: str, wanted: str) -> str:
            return ('mg send version 1\n  Context = - { ServiceChange = ROOT { Services { Method = Restart, '
                    f'Reason = "901"{profile and ", Profile = "}{profile} }} }} }}\n'
                    f"mg expect\n  Context = - {{ ServiceChange = ROOT {{ Services {{ {wanted} }} }} }}\n")

        for controller, case in [
                (self.lab()[0], offer("LAB/2", "!Profile") + offer("", "!Profile")
                 + offer("Lab/1", "Profile = NoProfile/1")),
                (self.start_controller(), offer("Lab/1", "!Profile"))]:
            self.assert_verdict(self.judge("--controller", controller.h248_address, self.script(case)), "pass")

    def test_they_are_kept_apart_from_those_for_a_gateway(self) -> None:
        self.assertFalse(self.names() & self.names("controller"))
        self.assert_verdict(self.judge("controller/h248.1/11.2"), "skip", reason="it tests a controller")


if __name__ == "__main__":
    main()
