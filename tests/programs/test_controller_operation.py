"""Running h248-controller: its configuration, its subscribers, its commands, its end, and its own gateway."""

import os
import re
import shutil
import signal
import socket
import subprocess
from pathlib import Path

from support.controller import Case
from support.programs import BIN, SOURCE, TIMEOUT, Completed, main, run
from support.sip import Agent, Dialog, until

SAMPLE = (SOURCE / "controller/h248-controller.conf").read_text()
FREE = ["--sip=udp:127.0.0.1:0", "--listen=udp:127.0.0.1:0"]
OFFER = (b"v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=message 9 TCP/MSRP *\r\n"
         b"a=accept-types:text/plain\r\na=path:msrp://127.0.0.1:9/session;tcp\r\n")


class Operation(Case):
    def fail_to_start(self, *arguments: object) -> Completed:
        return run("h248-controller", *FREE, "--database", self.folder() / "accounts", *arguments)

    def status_of_message(self, sender: Agent, uri: str) -> int:
        return sender.request("MESSAGE", uri, None, b"Hello", "text/plain").status

    def join_room(self) -> Dialog:
        alice = self.agent("alice")
        return alice.establish(alice.invite("sip:conference1@localhost", OFFER))


class Configuration(Operation):
    def test_the_sample_has_every_key(self) -> None:
        sections = re.findall(r"^#?\[(.*?)\]\n(.*?)(?=^#?\[|\Z)", SAMPLE, re.M | re.S)
        self.assertEqual(len(sections), 10)
        for section, body in sections:
            done = self.fail_to_start("--config", self.file(f"[{section}]\n?=1".encode()))
            known = re.search(r"\] has (.*)", done.stderr)
            assert known
            self.assertEqual(set(re.findall(r"^#(\S+) =", body, re.M)), set(known[1].split(", ")))

    def test_every_key_of_the_sample_is_real_and_flags_win(self) -> None:
        path = self.file(re.sub(r"^#(?=\S)", "", SAMPLE.replace(":2855", ":0"), flags=re.M).encode("utf-16"))
        (path.parent / "alice.sieve").write_text("keep;\n")
        (path.parent / "h248-gateway.conf").write_text("[gateway]\nversion = 2\n")
        controller = self.start_controller("--config", path, "--with-gateway")
        self.assertRegex(controller.ready, r"^ready sip=udp:\S+ h248=udp:\S+ msrp=127.0.0.1:\d+\n")
        self.assertIn("in version 2", controller.status()["gateway"])
        self.assertTrue((path.parent / "controller.pcap").exists())
        self.agent("alice").register(status=401)
        self.registered("alice", "wonderland")

    def test_an_error_has_its_line_and_cause(self) -> None:
        for text, cause in [
            ("[chat]\nsize = big", ':2: size: "big" is not a number'),
            ("[chat]\ntypes = text/plain, image/*", ':2: types: "text/plain," is not a type'),
            ("[controller]\ndomain = a b", ':2: domain: "a b" is not a host name'),
            ("[controller]\nallow = lab", ':2: allow: "lab" is not a network'),
            ("[controller]\ncontrol = " + "x" * 120, "the path of a socket has at most 107 octets"),
            ("[chat]\nring-time = 0s", ":2: ring-time: it cannot be 0"),
            ("[chat]\nmailbox = conference-box", "mailbox starts with room-prefix"),
            ("[gateway]\nprofile = NoProfile", ':2: profile: "NoProfile" is not a name and a version'),
            ("[waiting]\nheaders = To Cc", ':2: headers: "Cc" is not one of'),
            ("[waiting]\nlongest = 400d", ':2: longest: "400d" is not a time of up to 365 days'),
            ("[registrar]\nshortest = 10ms", ":2: shortest: it cannot be under 1000ms"),
            ("[registrar]\nshortest = 2h", "shortest is longer than longest"),
            ("[subscribers a]\npassword = x", ":2: password: it is in no known section"),
            ("\n[subscriber]", ":2: expected [subscriber NAME]"),
            ("[subscriber a]\n[subscriber a]", ":2: the subscriber a is given twice"),
            ("[subscriber a]\npassword = x\npassword = y", ":3: password: it is given twice"),
            ("[subscriber a]\nidentity = a@b", ':2: identity: "a@b" is not a sip URI'),
            ("[subscriber a]\nblock = eve@b", ':2: block: "eve@b" is neither a URI'),
            ("[subscriber a]\nfilter = absent", "/absent: No such file"),
            ("[subscriber a]\n[subscriber b]\nidentity = sip:a@127.0.0.1:5", ":3: identity: sip:a@127.0.0.1:5 is an "
                                                                             "identity of a already"),
            ("[subscriber a]\nidentity = tel:+1-2\nidentity = tel:+12", ":3: identity: tel:+12 is an identity of a"),
            ("[subscriber box]\n[chat]\nmailbox = box", ":1: sip:box@localhost is the mailbox"),
            ("[subscriber a]\nidentity = sip:conference7@x", ":2: identity: sip:conference7@x is a room"),
            ("[subscriber a]\npassword = " + "x" * 200, ":2: the line is not plain UTF-8 text of up to 198"),
        ]:
            with self.subTest(text):
                self.assert_exit(self.fail_to_start("--config", self.file(text.encode())), 2, cause)
        self.assert_exit(self.fail_to_start("--sip=sctp:127.0.0.1:0"), 2, "--sip: SIP is taken over udp or tcp")
        self.assert_exit(self.fail_to_start("--sip", self.start_controller().sip_address), 2, "in use")

    def test_the_default_database(self) -> None:
        for state, place in [("{}/state", "state"), ("relative", ".local/state"), ("", ".local/state")]:
            home = self.folder()
            with subprocess.Popen([str(BIN / "h248-controller"), *FREE], stdout=subprocess.PIPE, cwd=home,
                                  env={"HOME": str(home), "XDG_STATE_HOME": state.format(home)}) as process:
                assert process.stdout is not None
                process.stdout.readline()
                process.terminate()
            self.assertEqual(process.returncode, 0)
            self.assertEqual(list(home.rglob("*.sqlite")), [home / place / "h248lab/controller.sqlite"])

    def test_long_times(self) -> None:
        self.start_controller("--set=registrar.longest=2d", "--set=registrar.shortest=1.5min")
        self.assertIn("expires=172800", self.agent("alice").register(999999)["Contact"])
        self.assertEqual(self.agent("bob").register(89, status=423)["Min-Expires"], "90")


class Subscribers(Operation):
    def test_with_none_any_user_name_is_one(self) -> None:
        controller, alice = self.start_controller(), self.agent("alice")
        for uri, status in [("sip:bob@localhost", 202), ("sip:%62ob@elsewhere.invalid", 202), ("tel:+1-555", 202),
                            ("sip:localhost", 404)]:
            self.assertEqual(self.status_of_message(alice, uri), status, uri)
        listed = [controller.ctl("messages"), controller.ctl("messages", "bob"), controller.ctl("messages", "+1555")]
        self.assertEqual([len(text.splitlines()) for text in listed], [3, 2, 1])

    def test_identities_and_services(self) -> None:
        long = "n" * 80
        self.start_controller(config=f"""
            [subscriber bob]
            identity = sip:bob@LAB.invalid
            identity = sip:robert@other.invalid
            identity = tel:+1-555
            hold = yes
            [subscriber {long}1]
            [Subscriber {long}2]
            [controller]
            domain = lab.invalid
            [services]
            hold = no""")
        stranger = self.agent("sip:eve@far.invalid")
        for uri, status in [("sip:bob@lab.invalid", 202), ("sip:bob@localhost", 202), ("sip:bob@127.0.0.1:9", 202),
                            ("sip:robert@Other.invalid;x=1", 202), ("tel:+1555", 202), ("sip:Bob@localhost", 404),
                            ("sip:bob@127.0.0.2", 404), ("sip:robert@localhost", 404), ("sip:carol@localhost", 404),
                            (f"sip:{long}1@localhost", 480), (f"sip:{long}2@localhost", 480)]:
            self.assertEqual(self.status_of_message(stranger, uri), status, uri)
        self.assertEqual(len(self.controller.ctl("messages", "bob").splitlines()), 5)

    def test_a_block_list_takes_in_each_identity_and_whole_domains(self) -> None:
        self.start_controller(config="""
            [subscriber bob]
            block = tel:+1555
            block = Spam.invalid
            block = sip:eve@far.invalid
            [subscriber mallory]
            identity = sip:mallory@localhost
            identity = tel:+1-555""")
        for sender, is_blocked in [("mallory", True), ("sip:any@spam.invalid", True), ("sip:eve@far.invalid", True),
                                   ("sip:ann@far.invalid", False), ("sip:any@no.spam.invalid", False)]:
            self.assertEqual(self.status_of_message(self.agent(sender), "sip:bob@localhost") != 202, is_blocked, sender)


class Serving(Operation):
    def test_methods_that_no_service_takes(self) -> None:
        self.start_controller()
        alice = self.agent("alice")
        for method, status in [("OPTIONS", 200), ("PUBLISH", 405), ("NOTIFY", 481), ("BYE", 481), ("UPDATE", 481)]:
            response = alice.request(method, "sip:localhost")
            self.assertEqual(response.status, status, method)
            if status != 481:
                self.assertCountEqual(response.members("Allow"), "INVITE ACK CANCEL BYE OPTIONS REGISTER MESSAGE "
                                                                 "SUBSCRIBE NOTIFY REFER UPDATE".split())

    def test_commands(self) -> None:
        controller = self.start_controller("--with-gateway")
        bob = self.registered("bob")
        dialog = self.join_room()
        self.assertEqual(" ".join(controller.status()),
                         "gateway registrations subscriptions chats parties dialogs transactions connections heap")
        controller.await_status(registrations=1, subscriptions=0, chats=1, parties=1, dialogs=1)
        self.assertIn(bob.contact, controller.ctl("registrations"))
        self.assertIn("conference1", controller.ctl("chats"))
        self.assertNotIn("BYE sip:", controller.said())
        controller.ctl("log", "trace")
        dialog.bye()
        controller.await_log("BYE sip:")
        for words, cause in [("contexts", 'no command "contexts"'), ("messages a b", "expected: messages [NAME]"),
                             ("log", "expected: log LEVEL"), ("log loud", '"loud" is not one of')]:
            self.assert_exit(run("h248-ctl", "--control", controller.control, *words.split()), 1, cause)

    def test_at_a_signal_it_takes_its_leave(self) -> None:
        controller = self.start_controller("--with-gateway")
        chat, bob = self.join_room(), self.agent("bob")
        subscription = bob.establish(bob.start("SUBSCRIBE", bob.uri, {"Event": "message-summary"}))
        subscription.take("NOTIFY")
        controller.process.terminate()
        bye = chat.receive("BYE")
        self.assertIn("terminated", subscription.take("NOTIFY")["Subscription-State"])
        bob.register(status=503)
        chat.agent.respond(bye)
        self.assertEqual(controller.process.wait(TIMEOUT), 0)
        self.assertFalse(controller.control.exists())


def is_running(process: int) -> bool:
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


class OwnGateway(Operation):
    def gateway(self) -> int:
        """Its process; or 0."""
        for path in Path("/proc").glob("[0-9]*/stat"):
            try:
                fields = path.read_text().rpartition(") ")[2].split()
            except OSError:
                continue
            if int(fields[1]) == self.controller.process.pid:
                return int(path.parent.name)
        return 0

    def test_it_gets_the_controllers_networks_and_tables(self) -> None:
        table = self.file(b"package vendor 0x9001\n")
        controller = self.start_controller("--with-gateway", "--allow=127.0.0.0/24", "--packages", table)
        self.assertLessEqual({"--allow=127.0.0.0/24", f"--packages={table}", f"--mgc={controller.h248_address}"},
                             set(Path(f"/proc/{self.gateway()}/cmdline").read_text().split("\0")))
        self.assertTrue(Path(f"{controller.database}.gateway").exists())

    def test_it_is_started_again_on_the_same_port(self) -> None:
        controller = self.start_controller("--with-gateway")
        chat = self.join_room()
        os.kill(self.gateway(), signal.SIGKILL)
        chat.take("BYE")
        controller.await_log("h248-gateway was ended by signal 9; it is started again")
        chat = self.join_room()
        self.assertIn(f"msrp://{controller.ready.split('msrp=')[1].strip()}/", chat.response.body.decode())
        chat.bye()

    def test_it_is_never_left_behind(self) -> None:
        controller = self.start_controller("--with-gateway")
        first = self.gateway()
        self.assertTrue(is_running(first))
        controller.restart()
        until(lambda: not is_running(first))
        second = self.gateway()
        self.assertTrue(is_running(second))
        controller.stop()
        self.assertFalse(is_running(second))

    def test_one_that_cannot_start_ends_the_controller(self) -> None:
        with socket.create_server(("127.0.0.1", 0)) as taken:
            done = self.fail_to_start("--with-gateway", f"--set=own-gateway.msrp=127.0.0.1:{taken.getsockname()[1]}")
        self.assert_exit(done, 2, "in use", "h248-gateway exited with status 2")
        self.assertEqual(done.stdout, "")
        self.assert_exit(self.fail_to_start("--gateway-config", self.file(b"[gateway]\nx = 1")), 2, "input:2: x:")
        alone = shutil.copy(BIN / "h248-controller", self.folder())
        done = subprocess.run([alone, *FREE, f"--database={alone}.db", "--with-gateway"], env={"PATH": "/none"},
                              capture_output=True, text=True, timeout=TIMEOUT, check=False)
        self.assert_exit(done, 2, "cannot run h248-gateway")


if __name__ == "__main__":
    main()
