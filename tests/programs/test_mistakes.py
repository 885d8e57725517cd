"""A mistake of the user's is no verdict on the partner: the message names the cause and the next step."""

import select
import socket
import threading
from contextlib import suppress

from support.controller import Case as ControllerCase
from support.programs import PCAPS, Completed, main, run
from support.scripts import ScriptCase

# The first passes on any error, and the second needs a termination.
CASES = ["h248.1/7.2.1/not-to-null", "h248.1/6.1.2/last-subtract-deletes"]


def conform(*arguments: object) -> Completed:
    return run("h248-conform", *arguments)


class Partners(ScriptCase, ControllerCase):
    def assert_advice(self, done: Completed, *parts: str) -> None:
        self.assert_exit(done, 2, *parts)
        self.assertNotRegex(done.stdout, r"(?m)^ *(pass|fail|inconclusive)  ")

    def assert_all_advise(self, address: str, *parts: str, flags: tuple[str, ...] = ()) -> None:
        for command in (["run", *CASES], ["run", "--jobs=2", *CASES], ["replay", str(PCAPS / "chat.pcap")],
                        ["load", "--sessions=2", "--duration=10ms"]):
            with self.subTest(command):
                self.assert_advice(conform(*command, "--gateway", address, *flags), *parts)

    def free_port(self) -> int:
        """It stays bound to one address, so that nothing else can be listening at 127.0.0.2."""
        holder = self.enterContext(socket.socket(type=socket.SOCK_DGRAM))
        holder.bind(("127.0.0.1", 0))
        port: int = holder.getsockname()[1]
        return port

    def one_encoding(self, binary: bool, otherwise: bytes) -> str:
        """The address of a gateway that takes only such messages, and answers others with that or nothing."""
        gateway = self.start_gateway()
        front, back = (self.enterContext(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2))
        front.bind(("127.0.0.1", 0))
        back.connect(("127.0.0.1", gateway.port))

        def serve() -> None:
            with suppress(OSError):
                while True:
                    message, sender = front.recvfrom(65535)
                    if message.startswith(b"0") == binary:
                        back.send(message)
                        front.sendto(back.recv(65535), sender)
                    elif otherwise:
                        front.sendto(otherwise, sender)

        threading.Thread(target=serve, daemon=True).start()
        return f"udp:127.0.0.1:{front.getsockname()[1]}"

    def test_the_wrong_port_or_transport(self) -> None:
        port = self.free_port()
        self.assert_all_advise(f"udp:127.0.0.2:{port}", "no gateway at", "H.248 port, or try tcp:")
        self.assert_all_advise(f"tcp:127.0.0.2:{port}", "no gateway at", "H.248 port, or try udp:")
        for transport in ("udp", "tcp"):
            self.assert_advice(conform("run", "--timeout=1h", f"--controller={transport}:127.0.0.2:{port}"),
                               "the controller at", "H.248 port")
        self.assert_advice(conform("run", "--timeout=100ms", f"--gateway=udp:127.0.0.1:{port}"),
                           "does not answer", "--listen")

    def test_the_wrong_encoding(self) -> None:
        refusal = b'MEGACO/1 mg\nError = 400 { "Syntax error in message" }\n'
        self.assert_all_advise(self.one_encoding(False, refusal), "give --encoding text")
        silent = self.one_encoding(True, b"")
        self.assert_advice(conform("run", "--encoding=text", "--timeout=1.5", "--gateway", silent),
                           "does not answer", "give --encoding binary")

    def test_the_wrong_version(self) -> None:
        gateway = self.start_gateway("--set=gateway.version=2")
        profile = self.file(b"[gateway]\nversion = 3\n")
        self.assert_advice(conform("run", "--gateway", gateway.address, "--profile", profile), "406", "profile's")
        self.assert_advice(conform("replay", "--gateway", gateway.address, PCAPS / "chat.pcap"), "skip", "406")

    def test_the_wrong_dialect(self) -> None:
        bare, wrapped = (self.start_gateway(f"--values={dialect}").address for dialect in ("bare", "wrapped"))
        self.assert_all_advise(bare, "give --values bare", flags=("--values=wrapped",))
        self.assert_all_advise(wrapped, "give --values wrapped", flags=("--values=bare",))
        for jobs in (1, 2):
            self.assert_exit(conform("run", "--gateway", bare, "--jobs", jobs, *CASES), 0, "2 passed", "goes on with")

    def test_a_capture_in_the_other_dialect(self) -> None:
        for capture, dialect in [("chat.pcap", "bare"), ("v1-bare.pcap", "wrapped")]:
            replay = ["replay", "--gateway", self.start_gateway(f"--values={dialect}").address, PCAPS / capture]
            self.assert_advice(conform(*replay), f"give --values {dialect}")
            self.assert_exit(conform(*replay, "--values", dialect), 0, "MSRP pass")
            self.assert_advice(conform("check", "--values", dialect, PCAPS / capture), "leave --values out")

    def test_load_with_nothing_to_go_through(self) -> None:
        self.assert_exit(conform("load", f"--relay=127.0.0.2:{self.free_port()}", "--duration=10ms"), 1,
                         "0 failed, 1 inconclusive", "Connection refused")
        self.assert_advice(conform("load", "--filter", self.file(b"keep;")), "not the name of a file")

    def test_tls_at_a_gateway_that_has_none(self) -> None:
        address = self.start_gateway().address
        self.assert_advice(conform("run", "--tls", "--gateway", address, *CASES), "drop --tls")
        self.assert_advice(conform("load", "--tls", "--gateway", address, "--duration=10ms"), "drop --tls")

    def test_a_gateway_that_obeys_only_its_controller(self) -> None:
        self.assert_all_advise(self.start_gateway(f"--mgc=udp:127.0.0.1:{self.free_port()}").address, "--listen")

    def test_replay_as_the_controller_of_a_gateway_that_registers(self) -> None:
        captures = [PCAPS / name for name in ("v1-bare.pcap", "room.pcap", "quota.pcap")]
        for transport, encoding in [("udp", "binary"), ("tcp", "text")]:
            evidence = self.folder()
            tester = self.listen("--evidence", evidence, "--jobs=2", *captures, command="replay", transport=transport)
            self.start_gateway(f"--mgc={tester.address}", f"--set=association.encoding={encoding}")
            self.assert_exit(tester.wait(), 0, "3 passed")
            self.assert_exit(conform("check", evidence), 0, "3 passed", "H.248 pass")

    def test_replay_with_a_profile(self) -> None:
        gateway, faulty = self.start_gateway("--capture", seen := self.folder() / "seen.pcap"), "faults/changed-body"
        profile = self.file(f"[local]\nmid = <mgc.example>\nmsrp = 127.0.0.3\n[known-failures]\n"
                            f"{PCAPS / faulty} = planted\n".encode())
        self.assert_exit(conform("replay", "--gateway", gateway.address, "--profile", profile, PCAPS / "chat.pcap",
                                 PCAPS / f"{faulty}.pcap"), 0, "1 passed, 0 failed, 0 inconclusive, 1 skipped")
        gateway.stop()
        self.assert_exit(run("h248-codec", "decode", seen), 0, "<mgc.example>", "msrp://127.0.0.3:")

    def test_a_refusal_of_the_sender_is_not_the_error_that_a_case_wants(self) -> None:
        outcome = self.play("mg expect request\nmg answer\n  Error = 504 { }\n",
                            "mgc send\n  Context = - { Add = $ }\nmgc expect error\n")
        self.assert_verdict(outcome, "inconclusive", reason="refuses the sender")

    def test_a_gateway_that_is_out_of_service(self) -> None:
        control = self.folder() / "control"
        gateway = self.start_gateway("--control", control)
        self.assert_exit(run("h248-ctl", "--control", control, "service", "ROOT", "forced"), 0)
        self.assert_all_advise(gateway.address, "put it into service")

    def test_a_controller_for_a_gateway_and_the_reverse(self) -> None:
        self.assert_advice(conform("run", "--controller", self.start_gateway().address,
                                   "controller/h248.1/7.2.8/reply-has-a-timestamp"), "--gateway")
        self.assert_all_advise(self.start_controller().h248_address, "--controller")


class Faults(ScriptCase):
    """What looks like a mistake of the user's may be none."""

    ASK = "mgc send\n  Context = $ { Add = $ }\nmgc expect\n"
    ADDED = "Context = 7 { Add = x20000001 }"

    def answers(self, *answers: str) -> str:
        return "".join(f"mg expect request\nmg answer\n  {answer}\n" for answer in answers)

    def test_a_gateway_that_stops_serving_fails(self) -> None:
        restart = "mgc send\n  Context = 7 { Modify = x20000001 }\nmgc expect\n"
        gateway = self.answers("Context = 7 { Modify = x20000001 }", *["Error = 503 { }"] * 3)
        self.assert_verdict(self.play(gateway, restart + self.ASK), "fail", actual="503")

    def test_a_gateway_that_was_busy_or_has_no_msrp_fails(self) -> None:
        removed = "Context = 7 { Subtract = x20000001 }"
        for code, later in [(510, [self.ADDED, removed] * 2), (503, [self.ADDED, removed])]:
            gateway = self.answers(*[f"Error = {code} {{ }}"] * 2, *later)
            self.assert_verdict(self.play(gateway, self.ASK), "fail", actual=str(code))

    def test_a_controller_that_acknowledges_an_audit_is_still_judged(self) -> None:
        controller = self.listen(self.script(self.answers("Error = 500 { }", "Context = - { AuditValue = ROOT }")
                                             + "wait 50s\n"))
        case = self.script("mg send\n  C = 7 { Notify = x20000001 { ObservedEvents = 1 { g/cause } } }\nmg expect\n")
        self.assert_verdict(self.judge("--controller", controller.address, case), "fail", actual="500")

    def test_a_gateway_that_is_slow_but_says_so_is_found(self) -> None:
        audited = "mg answer\n  Context = - { AuditValue = ROOT }\n"
        gateway = self.listen(self.script("mg expect request\n" + "mg answer pending\nwait 500ms\n" * 4 + audited
                                          + self.answers(self.ADDED) + "wait 50s\n"))
        outcome = self.judge("--timeout=1.8", "--gateway", gateway.address, self.script(self.ASK))
        self.assert_verdict(outcome, "pass")
        self.assertIn("version 3", outcome.report["target"])

    def test_a_gateway_that_has_missed_the_reply_to_its_registration(self) -> None:
        tester = self.listen(self.script(self.ASK))
        register = 'mg send\n  Context = - { ServiceChange = ROOT { Services { MT = RS, RE = "901" } } }\nmg expect\n'
        gateway = register + self.answers("Error = 505 { }", "Context = - { AuditValue = ROOT }", self.ADDED,
                                          "Context = 7 { Subtract = x20000001 }")
        self.assert_verdict(self.judge("--controller", tester.address, self.script(gateway)), "pass")
        self.assert_exit(tester.wait(), 0, "1 passed")

    def test_replay_goes_on_after_a_capture_whose_tls_the_gateway_lacks(self) -> None:
        folder = self.folder()
        (case := folder / "secure.case").write_text("include add.inc name=leg\nmgc expect nothing for 1ms\n")
        self.assert_exit(conform("run", "--tls", "--evidence", folder, case), 0)
        self.assert_exit(conform("replay", "--gateway", self.start_gateway().address, folder, PCAPS / "room.pcap"), 0,
                         "over TLS, which the gateway does not take", "1 passed, 0 failed, 0 inconclusive, 1 skipped")

    def test_replay_follows_a_gateway_that_connects_anew(self) -> None:
        tester = self.listen("--timeout=2", *(PCAPS / f"{name}.pcap" for name in ("chat", "room", "chunked")),
                             command="replay", transport="tcp")
        front = self.enterContext(socket.create_server(("127.0.0.1", 0)))

        def relay(cut_after: int) -> None:
            with front.accept()[0] as near, socket.create_connection(("127.0.0.1", int(tester.address[14:]))) as far:
                while cut_after != 0:
                    source = select.select([near, far], [], [])[0][0]
                    if not (octets := source.recv(65535)):
                        return
                    (near if source is far else far).sendall(octets)
                    cut_after -= source is near

        def serve() -> None:
            with suppress(OSError):
                relay(4)
                relay(-1)

        threading.Thread(target=serve, daemon=True).start()
        self.start_gateway(f"--mgc=tcp:127.0.0.1:{front.getsockname()[1]}")
        self.assert_exit(tester.wait(), 1, "2 passed, 0 failed, 1 inconclusive", "connection for H.248 has ended")


class Files(ScriptCase):
    def test_a_report_does_not_replace_an_input(self) -> None:
        capture = self.file(octets := (PCAPS / "chat.pcap").read_bytes(), "a.pcap")
        self.assert_exit(conform("check", "--json", capture, PCAPS / "room.pcap"), 2, "a.pcap", "a file to write")
        self.assertEqual(capture.read_bytes(), octets)
        baseline = capture.with_suffix(".json")
        self.assert_exit(conform("check", "--baseline", baseline, capture), 0)
        self.assert_exit(conform("check", "--json", baseline, capture), 2, "a file to write")
        for flag in ("--json", "--junit", "--html", "--json", "--json"):
            self.assert_exit(conform("check", flag, capture.with_suffix(".out"), capture), 0)

    def test_a_capture_for_a_script(self) -> None:
        self.assert_exit(conform("run", PCAPS / "chat.pcap"), 2, "replay or check")

    def test_a_mistyped_name_in_text(self) -> None:
        for change, answer, name in [("Media { LocalControl { nt/jitt = 1 } }", "Media", "test.case:3"),
                                     ("Audit { Statistics }", "Statistics { nts/os }", "test.case:5")]:
            modify = "  C = ${room} { MF = ${leg} { %s } }\n"
            case = self.script(f"include add.inc name=leg\nmgc send\n{modify % change}mgc expect\n{modify % answer}")
            self.assert_verdict(self.judge("--encoding=text", case), "inconclusive", reason=name)

    def test_an_operator_command_that_fails(self) -> None:
        gateway, case = self.start_gateway().address, self.script("operator dial\nmgc expect nothing for 1ms\n")
        for status, verdict, reason in [(1, "inconclusive", "has failed: no"), (77, "skip", "cannot do this: no")]:
            profile = self.file(b"[gateway]\noperator = sh -c 'echo no && exit %d'\n" % status)
            self.assert_verdict(self.judge("--gateway", gateway, "--profile", profile, case), verdict, reason=reason)

    def test_the_table_of_a_profile_lies_beside_it(self) -> None:
        profile = self.file(b"[gateway]\ntable = acme.tbl\npackages = acme\n")
        self.assert_exit(conform("list", "--profile", profile, "h248.1/8"), 2, f"{profile.parent}/acme.tbl")
        (profile.parent / "acme.tbl").write_text("package acme 0x9001\n")
        self.assert_exit(conform("list", "--profile", profile, "h248.1/8"), 0)

    def test_a_name_that_the_layout_lacks(self) -> None:
        profile = self.file(b"[variables]\nwhere = tdm/one\n")
        case = self.script("requires variable where\nmgc send\n  Context = - { Modify = ${where} }\nmgc expect\n")
        self.assert_verdict(self.judge("--profile", profile, case), "inconclusive", reason="--layout")

    def test_a_mistyped_name_in_a_profile(self) -> None:
        profile = self.file(b"[gateway]\nfeatures = exclusve, setup\n[known-failures]\nrfc4957/7.1 = a\n"
                            b"rfc4975/7.1 = b\nrule/9/hedders = c\nrule/9/headers = d\n")
        done = conform("list", "--profile", profile, "h248.1/8")
        self.assert_exit(done, 0, "feature exclusve", "rfc4957/7.1", "rule/9/hedders")
        self.assertEqual(len(done.stderr.splitlines()), 3)


if __name__ == "__main__":
    main()
