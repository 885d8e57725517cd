"""The tester against a gateway on Erlang/OTP megaco, and its evidence in Wireshark."""

import subprocess

from support.programs import SOURCE, main
from support.scripts import ScriptCase
from support.wireshark import complaints, tshark


class Tester(ScriptCase):
    def test_a_gateway_with_a_fixed_reply_does_not_pass(self) -> None:
        self.need("escript")
        with subprocess.Popen(["escript", SOURCE / "tests/interop/otp_fixed_gateway.escript"], text=True,
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=self.folder()) as gateway:
            assert gateway.stdout is not None
            outcome = self.judge(f"--gateway=udp:127.0.0.1:{int(gateway.stdout.readline())}", "--timeout=1",
                                 "--strict")
        # It takes our first message in version 3, and no other.
        self.assert_exit(outcome.done, 1, "the run goes on in version 2")
        self.assertIn("fail", outcome.verdicts)
        # The fixed reply is a right one to a lone Add, which is all that these send.
        self.assertEqual({case["name"] for case in outcome.report["cases"] if case["verdict"] == "pass"},
                         {"h248.1/7.1.8/whole-sdp-is-accepted", "h248.1/7.2.1/choose-context-and-termination",
                          "h248.1/7.2.1/statistics-only-on-request"})

    def test_wireshark_reads_the_evidence(self) -> None:
        self.need("tshark")
        gateway = self.start_gateway()
        outcome = self.judge("--gateway", gateway.address, "--evidence", self.folder(), "h248.msrp/6.2/both-ways")
        capture = outcome.report["cases"][0]["evidence"]
        self.assertEqual(complaints(capture, gateway.port), [])
        self.assertEqual(len(tshark(capture, gateway.port, "-Y", "h248")), 8)
        self.assertGreaterEqual(len(tshark(capture, gateway.port, "-Y", "msrp")), 8)


if __name__ == "__main__":
    main()
