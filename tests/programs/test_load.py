"""h248-conform load. The counts follow from the clock, and no test asks how fast anything was."""

import contextlib
import os
import pty
import re
import signal
import subprocess
import time
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

from support import meddler
from support.load import Load, causes, counters, wait_until
from support.msrp import Frame
from support.programs import BIN, Case, Gateway, main, run
from support.text_gateway import TextGateway

PATIENT = "--timeout=30"
BRIEF = ["--duration=200ms", "--message-rate=500"]


class LoadCase(Case):
    def start(self, *flags: str) -> Gateway:
        self.control = self.folder() / "control"
        self.gateway = self.start_gateway("--control", self.control, *flags)
        self.target = f"--gateway={self.gateway.address}"
        return self.gateway

    def count(self, name: str) -> int:
        return counters(self.control).get(name, 0)

    def wait_for_messages(self) -> None:
        wait_until(lambda: self.count("msrp_messages_received_total") > 0)


class AGoodGateway(LoadCase):
    def test_what_is_due_is_sent_and_nothing_is_left(self) -> None:
        self.start()
        figures = Load(self.target, PATIENT, *BRIEF, "--sessions=12", "--room=4", "--transaction-rate=100").wait()
        self.assertEqual([(figures[work]["due"], figures[work]["done"]) for work in
                          ("sessions", "messages", "transactions")], [(12, 12), (100, 100), (20, 20)])
        self.assertEqual((figures["deliveries"], figures["most_held"], figures["causes"]), (300, 12, []))
        self.assertEqual([self.count(name) for name in ("msrp_messages_received_total", "h248_contexts",
                                                        'h248_commands_total{command="Add"}')], [100, 0, 33])

    def test_each_way_of_talking(self) -> None:
        self.start("--listen=tcp:127.0.0.1:0")
        for flags in ("--tls", f"{self.target} --encoding=text", "--values=bare", "--message-size=24",
                      "--message-size=100000", "--room=70 --senders=2", "--relay=none", "--relay=none --tls"):
            with self.subTest(flags):
                sessions = [] if "room" in flags else ["--sessions=4"]
                self.assertEqual(Load(PATIENT, *BRIEF, *sessions, *flags.split()).wait()["messages"]["done"], 100)

    def test_the_session_rate_spaces_the_rooms(self) -> None:
        began = time.monotonic()
        figures = Load(PATIENT, *BRIEF, "--sessions=22", "--session-rate=20").wait()
        self.assertGreaterEqual(time.monotonic() - began, 1)
        self.assertLessEqual(figures["sessions"]["rate"], 22)

    def test_rooms_are_replaced_and_connections_reset(self) -> None:
        self.start()
        figures = Load(self.target, PATIENT, "--sessions=12", "--room=3", "--hold=100ms", "--duration=1s",
                       "--disconnect-rate=10").wait()
        self.assertGreater(figures["sessions"]["done"], 12)
        self.assertEqual(figures["most_held"], 12)
        self.assertIn("sessions were reset", causes(figures, "excused"))
        self.assertEqual(causes(figures), causes(figures, "excused"))
        self.assertEqual(self.count("h248_contexts"), 0)

    def test_recording_and_filtering_reach_the_gateway(self) -> None:
        self.start()
        Load(self.target, PATIENT, *BRIEF, "--sessions=2", "--record=store:load", "--filter=keep;").wait()
        self.assertEqual(run("h248-ctl", "--control", self.control, "stored").stdout.count("store:load\t"), 100)
        figures = Load(self.target, *BRIEF, "--sessions=2", "--filter=frob;").wait(1)
        self.assertRegex(" ".join(causes(figures)), "^sessions got error 70.$")

    def test_several_gateways_share_the_rooms(self) -> None:
        self.start()
        first, control = self.target, self.control
        self.start()
        Load(first, self.target, PATIENT, *BRIEF, "--sessions=8", "--transaction-rate=50").wait()
        for socket in (control, self.control):
            seen = counters(socket)
            self.assertEqual((seen['h248_commands_total{command="Add"}'], seen["msrp_messages_received_total"]),
                             (1 + 4 + 5, 50))

    def test_a_gateway_that_registers(self) -> None:
        load = Load("--listen=udp:127.0.0.1:0", PATIENT, *BRIEF, "--sessions=2")
        assert load.process.stdout is not None
        self.start("--mgc", load.process.stdout.readline().split("=")[1].strip())
        self.assertEqual(load.wait()["messages"]["done"], 100)

    def test_a_reply_may_give_each_command_an_action(self) -> None:
        with TextGateway(lambda asked: "C=1{A=x01},C=1{S=x01}" if "Add" in asked else "C=-{AV=ROOT}") as gateway:
            figures = Load(f"--gateway={gateway.address}", "--encoding=text", PATIENT, "--sessions=0",
                           "--transaction-rate=50", "--duration=100ms").wait()
        self.assertEqual(figures["transactions"]["done"], 5)

    def test_an_interrupt_tidies_up_and_gives_no_verdict(self) -> None:
        self.start()
        load = Load(self.target, PATIENT, "--sessions=4", "--duration=5m")
        self.wait_for_messages()
        load.process.send_signal(signal.SIGINT)
        self.assertGreater(load.wait(2)["messages"]["done"], 0)
        self.assertIn("interrupted", load.said)
        self.assertEqual(self.count("h248_contexts"), 0)


class AFaultyGateway(LoadCase):
    def meddle(self, fault: meddler.Fault, status: int, *flags: str) -> Any:
        with contextlib.closing(meddler.Meddler(self.start(meddler.FLAG), fault)):
            self.load = Load(self.target, "--sessions=2", "--senders=1", *flags)
            return self.load.wait(status)

    def test_one_message_in_ten_thousand_is_dropped(self) -> None:
        figures = self.meddle(lambda n, sent: [] if n % 10_000 == 777 else [sent], 1,
                              "--message-rate=5000", "--duration=2s", "--in-flight=32")
        self.assertEqual(figures["messages"]["due"], 10_000)
        self.assertEqual(causes(figures, "loss", "fault"), {"messages were acknowledged, and lost in silence": 1})
        self.assertIn(f"message {776:012x} at msrp://", self.load.said)
        self.assertEqual(self.load.report["cases"][0]["verdict"], "fail")

    def test_loss_up_to_the_threshold_passes(self) -> None:
        for threshold, status in [("1%", 0), ("0.009", 1)]:
            figures = self.meddle(lambda n, sent: [] if n == 7 else [sent], status, *BRIEF, "--timeout=3",
                                  f"--max-loss={threshold}")
            self.assertEqual(figures["messages"]["failed"], 1)

    def test_repetition_order_and_content_fail_whatever_the_threshold(self) -> None:
        held: list[Frame] = []

        def swap(sent: Frame, number: int) -> list[Frame]:
            if number == 7:
                held.append(sent)
            return [] if number == 7 else [sent, *held] if number == 8 else [sent]

        def changed(sent: Frame, place: int, octet: bytes) -> Frame:
            assert sent.body is not None and sent.body[place:place + 1] != octet
            return replace(sent, body=sent.body[:place] + octet + sent.body[place + 1:])

        faults: dict[str, meddler.Fault] = {
            "came twice": lambda n, sent: [sent] * (2 if n == 7 else 1),
            "came out of order": lambda n, sent: swap(sent, n),
            "came with their content changed": lambda n, sent: [changed(sent, 99, b"\0") if n == 7 else sent],
            "came to the wrong session": lambda n, sent: [changed(sent, 7, b"9")] * (n == 7) + [sent],
            "came that nobody had sent": lambda n, sent: [changed(sent, 12, b"f")] * (n == 7) + [sent],
        }
        for cause, fault in faults.items():
            with self.subTest(cause):
                self.assertEqual(causes(self.meddle(fault, 1, PATIENT, *BRIEF, "--max-loss=100%")),
                                 {f"messages {cause}": 1})

    def test_so_does_broken_framing(self) -> None:
        figures = self.meddle(lambda n, sent: [replace(sent, transaction="?") if n == 7 else sent], 1, *BRIEF,
                              "--timeout=1", "--max-loss=100%")
        self.assertEqual(causes(figures, "fault"), {"messages came in a malformed frame": 1})

    def test_a_stall_counts_against_all_that_fell_due_in_it(self) -> None:
        """Only one message is on its way during the stall, and the rest go late."""
        def stall(number: int, sent: Frame) -> list[Frame]:
            time.sleep(1.5 if number == 1 else 0)
            return [sent]

        figures = self.meddle(stall, 1, PATIENT, *BRIEF, "--in-flight=1", "--max-latency=100ms")
        self.assertGreater(figures["messages"]["latency"]["p50"], 1300)
        self.assertEqual((figures["messages"]["done"], self.load.report["cases"][0]["verdict"]), (100, "fail"))
        self.assertIn("the 99th percentile of messages is", self.load.said)
        Load(PATIENT, *BRIEF, "--max-latency=30s").wait()

    def test_what_is_wrong_with_a_reply_is_named(self) -> None:
        for added, cause in [("C=1{A=$}", "a reply that names no termination"), ("C=1{ER=510{}}", "error 510"),
                             ("C=1{MF=x01}", "a reply without the Add, or in a wrong context"),
                             ("C=1{A=x01}", "a reply with no readable a=path")]:
            with TextGateway(lambda asked: added if "Add" in asked else "C=1{S=x01}") as gateway:
                figures = Load(f"--gateway={gateway.address}", "--encoding=text", PATIENT, "--sessions=2").wait(1)
            self.assertEqual(causes(figures), {f"sessions got {cause}": 2})

    def test_a_gateway_that_dies(self) -> None:
        gateway = self.start()
        load = Load(self.target, "--sessions=4", "--duration=3s", "--timeout=1")
        self.wait_for_messages()
        gateway.process.kill()
        gateway.process.wait()
        gateway.log.close()
        self.assertEqual(causes(load.wait(1))["sessions lost a connection"], 4)


class TheTester(LoadCase):
    def test_its_own_stall_is_not_held_against_the_gateway(self) -> None:
        self.start()
        load = Load(self.target, PATIENT, "--sessions=2", "--duration=3s", "--message-rate=100", "--max-latency=1500ms")
        self.wait_for_messages()
        load.process.send_signal(signal.SIGSTOP)
        time.sleep(2)
        load.process.send_signal(signal.SIGCONT)
        self.assertIn("load itself was the bottleneck", load.wait(1)["bottleneck"])
        self.assertIn("load itself was the bottleneck", load.said)
        self.assertEqual(load.report["cases"][0]["verdict"], "inconclusive")

    def test_the_reports(self) -> None:
        page, junit = self.folder() / "load.html", self.folder() / "load.xml"
        load = Load(PATIENT, "--sessions=2", "--duration=1s", "--html", page, "--junit", junit)
        figures = load.wait()
        self.assertRegex(load.said, r"done +failed +a second +p50 .*\nsessions +2 +0 .*\nmessages +1000 +0 ")
        latency = figures["messages"]["latency"]
        self.assertEqual(list(latency.values()), sorted(latency.values()))
        self.assertTrue(any(sample["held"] == 2 and sample["messages"]["rate"] > 0 for sample in figures["samples"]))
        plots = {str(plot.get("aria-label")): [str(path.get("d")) for path in plot if "curve" in path.get("class", "")]
                 for plot in map(ElementTree.fromstring, re.findall("<svg.*?</svg>", page.read_text(), re.S))}
        self.assertEqual(len(plots["Latency of messages, ms"]), 2)
        self.assertEqual(plots["Messages a second"][0].count("h0"), len(figures["samples"]))
        self.assertNotIn("Errors a second", plots)
        self.assertEqual([case.get("name") for case in ElementTree.parse(junit).iter("testcase")], ["load"])

    def test_progress_on_a_terminal(self) -> None:
        ours, theirs = pty.openpty()
        said = b""
        with subprocess.Popen([BIN / "h248-conform", "load", PATIENT, "--sessions=2", "--duration=1s"],
                              stdout=theirs, stderr=theirs, env={**os.environ, "TERM": "xterm"}):
            os.close(theirs)
            with contextlib.suppress(OSError):
                while more := os.read(ours, 4096):
                    said += more
        os.close(ours)
        self.assertRegex(said.decode(), r"\d s, running: 2 held, \d+ messages/s")

    def test_bad_usage_names_the_cause(self) -> None:
        for flags, cause in [
            ("--sessions 5", "does not fill rooms of 2"), ("--room 1", "from 2 to 1000"),
            ("--senders 3", "more than a room of 2"), ("--message-size 23", "from 24 to"),
            ("--message-rate -1", "not a number for each second"), ("--session-rate 0", "no session would"),
            ("--duration soon", "is not a time"), ("--max-loss 101%", "is not a share"),
            ("--sessions 0", "needs a --transaction-rate"), ("--relay none --room 4", "is for pairs"),
            ("--message-size 9000000 --in-flight 8", "limit of 64 MiB"), ('--filter "', "%x22"),
            ("call.pcap", "call.pcap"),
        ]:
            with self.subTest(flags):
                self.assert_exit(run("h248-conform", "load", *flags.split()), 2, cause)
        self.assert_exit(run("h248-conform", "run", "--sessions=2"), 2, "load")
        gone = self.start()
        gone.stop()
        self.assert_exit(run("h248-conform", "load", self.target, "--timeout=0.2"), 2, "no gateway at")


if __name__ == "__main__":
    main()
