"""The gateway under Erlang/OTP megaco as its controller, and under the controller of a real capture."""

import itertools
import re
import subprocess

from support.h248 import Controller
from support.programs import BIN, SOURCE, Case, json_lines, main, run
from support.wireshark import complaints

EXPECTED = {
    "registration": r"^0 serviceChangeReq root restart 3 .?901 Cold Boot.? \d{8} \d{8}",
    "add": r"^1 addReply LINE addReply \S+ mediaDescriptor .* m .?message \d+ TCP/MSRP \*.* a .?path:msrp://",
    "modify": r"^1 modReply LINE$",
    "notify": r"^1 notifyReq LINE 7 al/on init (on|true) \d{8} \d{8}$",
    "audit": r"^1 auditValueReply auditResult LINE .*inSvc .* 7 al/on strict state .*nt/dur \d+ nt/os 0 nt/or 0",
    "capabilities": r"^1 auditCapReply auditResult LINE statisticsDescriptor nt/dur nt/os nt/or",
    "attributes": r"^1 5$",
    "item": r"^1 auditValueReply auditResult LINE statisticsDescriptor nt/os 0$",
    "move": r"^2 moveReply LINE$",
    "change": r"^2 serviceChangeReply LINE serviceChangeResParms$",
    "refused": r"^1 moveReply LINE errorDescriptor 503 ",
    "subtract": r"^2 subtractReply LINE statisticsDescriptor nt/dur \d+",
    "farewell": r"^0 serviceChangeReq root forced .?905 ",
}


class Peers(Case):
    def under_otp(self, transport: str, encoding: str, version: int) -> dict[str, str]:
        with subprocess.Popen(["escript", SOURCE / "tests/interop/otp_controller.escript", transport, encoding,
                               str(version)], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
                              cwd=self.folder()) as otp:
            assert otp.stdout is not None
            gateway = self.start_gateway(
                f"--mgc={transport}:127.0.0.1:{int(otp.stdout.readline())}", "--values=bare",
                f"--set=association.encoding={encoding}",
                f"--set=gateway.physical={'line1' if encoding == 'text' else 'x000001'}")
            lines = list(itertools.takewhile(lambda line: line != "done\n", otp.stdout))
            gateway.stop()
            lines.append(otp.stdout.readline())
        self.assertEqual(otp.returncode, 0, lines)
        return {name: text for name, _, text in (line.partition(" ") for line in lines)}

    def test_otp_registers_it_and_every_command_works(self) -> None:
        self.need("escript")
        for encoding, version in itertools.product(("binary", "text"), (1, 2, 3)):
            with self.subTest(encoding=encoding, version=version):
                said = self.under_otp("tcp" if version == 2 else "udp", encoding, version)
                self.assertEqual(set(said), set(EXPECTED) - ({"item"} if version == 1 else set()))
                for name, text in said.items():
                    line = "line1" if encoding == "text" else "00000000/00000000/00000001"
                    self.assertRegex(text, "(?i)" + EXPECTED[name].replace("LINE", line))

    def test_wireshark_reads_what_the_gateway_sends_in_the_suite(self) -> None:
        self.need("tshark")
        capture, control = self.folder() / "suite.pcap", self.folder() / "control"
        gateway = self.start_gateway("--capture", capture, "--control", control, "--set=gateway.physical=x40000001")
        profile = self.file(f"[gateway]\noperator = {BIN}/h248-ctl --control {control}\n"
                            "[variables]\nline = x40000001\n".encode())
        self.assert_exit(run("h248-conform", "run", "--gateway", gateway.address, "--profile", profile, "--jobs=8",
                             "h248.1/7.2.5", "h248.1/7.2.8", "h248.1/7.1.17", "h248.1/7.1.18", "h248.1/E.1.2"), 0)
        self.assertEqual({line.split("\t")[1] for line in complaints(capture, gateway.port)}, {"Errored Command"})

    def test_the_adds_of_the_mc_capture_are_answered_as_the_real_gateway_did(self) -> None:
        frames = {line["frame"]: line["text"]
                  for line in json_lines(run("h248-codec", "decode", "--json", self.sample("mc-m3ua.pcap")).stdout)}
        mgc = Controller(self.start_gateway("--set=gateway.physical=x49007f00..x49007fff").port)

        def reply_in(text: str) -> str:
            """Without the IDs that each gateway chooses for itself."""
            found = re.search(r"^Reply.*?^}", text, re.M | re.S)
            assert found, text
            return re.sub(r"(?<=Context = )\d+|(?<=Add = x2)\w{7}", "?", found[0])

        for request, reply in [(29, 39), (30, 40)]:
            octets = run("h248-codec", "encode", "-", stdin=frames[request].encode()).stdout
            ours = run("h248-codec", "decode", "-", stdin=mgc.exchange(octets.encode(errors="surrogateescape")))
            self.assertEqual(reply_in(ours.stdout), reply_in(frames[reply]))


if __name__ == "__main__":
    main()
