"""Replay and script with RTP, multiplexes and the Mn packages."""

import contextlib
import re
import socket
import threading
from collections.abc import Callable

from support.programs import PCAPS, Completed, main, run
from support.story import ReplayCase, Story, replay
from support.text import squeeze

CLEARMODE = "audio {} RTP/AVP 97\na=rtpmap:97 CLEARMODE/8000"
VIDEO = "video {} RTP/AVPF 96\na=rtpmap:96 H263-2000/90000"
BASIC = "E=7{hangterm/thb{timerx=3600},h245tp/h245msgin%s}"
BEARER, MUX, IMS = "x090901", "x090902", "x090903"
MESSAGE = "01008080123456"

Change = Callable[[str], str]


def stream(media: str, port: int, local: str = "$", more: str = "", mode: str = "SR") -> str:
    return (f"M{{ST=1{{O{{MO={mode}}},L{{\nv=0\nc=IN IP4 $\nm={media.format(local)}\n}},"
            f"R{{\nv=0\nc=IN IP4 198.51.100.7\nm={media.format(port)}\n{more}}}}}}}")


def answer(media: str, port: int) -> str:
    return f"M{{ST=1{{L{{\nv=0\nc=IN IP4 192.0.2.20\nm={media.format(port)}\n}}}}}}"


class MediaCase(ReplayCase):
    def multiplex(self, mode: str = "SR", events: str = "", also: str = "") -> None:
        self.story.order(f"C=${{A=${{{stream(CLEARMODE, 8000, mode=mode)}}}}}",
                         f"C=5{{A={BEARER}{{{answer(CLEARMODE, 7000)}}}}}")
        self.story.order(f"C=5{{A=${{MX=H223{{{BEARER}}},{BASIC % events}{also}}}}}", f"C=5{{A={MUX}}}")

    def signal(self, name: str, signal: str) -> None:
        self.story.order(f"C=5{{MF={name}{{SG{{{signal}}}}}}}", f"C=5{{MF={name}}}")

    def replay_through(self, inward: Change = str, outward: Change = str) -> Completed:
        """Against a gateway whose H.248 is changed on its way in and out. `self.sent` gets what the tester sends."""
        gateway = self.start_gateway("--set=gateway.physical=x40000001")
        middle = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        middle.bind(("127.0.0.1", 0))
        self.sent: list[str] = []

        def pass_on() -> None:
            inner = tester = ("127.0.0.1", gateway.port)
            with contextlib.suppress(OSError):
                while (got := middle.recvfrom(65536))[0]:
                    head, _, body = got[0].decode().partition("\n")
                    if got[1] != inner:
                        tester = got[1]
                        self.sent.append(squeeze(body))
                    change, to = (outward, tester) if got[1] == inner else (inward, inner)
                    middle.sendto(f"{head}\n{change(squeeze(body))}".encode(), to)
        thread = threading.Thread(target=pass_on)
        thread.start()
        try:
            return replay("--gateway", f"udp:127.0.0.1:{middle.getsockname()[1]}", "--encoding=text", "--timeout", 1,
                          self.told())
        finally:
            middle.sendto(b"", middle.getsockname())
            thread.join()
            middle.close()

    def assert_both_pass(self, *said: str) -> str:
        """Replay and a script. Returns the script."""
        done = replay(self.told())
        self.assert_exit(done, 0, "1 passed", *said)
        self.assertEqual(done.stderr, "")
        case = self.scripted(self.told())
        self.assert_exit(run("h248-conform", "run", case), 0, "1 passed")
        return case.read_text()


class Media(MediaCase):
    def test_the_bundled_call_is_played_and_says_what_is_not(self) -> None:
        evidence = self.folder()
        done = replay("--evidence", evidence, PCAPS / "video-call.pcap")
        self.assert_exit(done, 0, "H.248 pass, 23 matched", "statistics, are neither played nor compared",
                         "monapref/legdet is not expected", "h245tpspc/h245msgin is not expected")
        live = run("h248-codec", "decode", next(evidence.iterdir())).stdout
        self.assertEqual(re.findall(r"\d{8}T\d{8}:(\S+)", live), ["h245tp/h245msgin"] * 2 + ["rtcpfb/det"] * 2)

    def test_h245_that_a_gateway_changes_or_loses_fails(self) -> None:
        self.multiplex()
        self.signal(MUX, f"h245tp/h245msgout{{h245mc={MESSAGE}}}")
        self.story.notify(5, MUX, "h245tp/h245msgin{h245mc=2080}")
        self.assert_exit(self.replay_through(), 0, "H.248 pass, 5 matched")
        self.assert_fails(self.replay_through(inward=lambda text: text.replace(MESSAGE, "0100")), 6,
                          "media", f"H.245 {MESSAGE}", "H.245 0100 ")
        self.assert_fails(self.replay_through(outward=lambda text: text.replace("=2080", "=2081")), 7,
                          "h245mc", '"2080"', '"2081"')
        self.assert_fails(self.replay_through(outward=lambda text: "K{1}" if "Notify" in text else text), 7,
                          "event", "a Notify", "nothing")

    def test_what_replay_cannot_speak_is_no_failure(self) -> None:
        for also, inward, reason in [
                (",SG{monapref/monaprefmsgout{prefmsgc=01020304}}", (MESSAGE, "0100"), "does not speak MONA"),
                ("", ("Mode=SendReceive", "Mode=Inactive"), "sends no H.223 at level 2")]:
            self.story = Story()
            self.multiplex(also=also)
            self.signal(MUX, f"h245tp/h245msgout{{h245mc={MESSAGE}}}")
            self.assert_exit(self.replay_through(inward=lambda text: text.replace(*inward)), 1, reason,
                             "0 failed, 1 inconclusive")

    def test_nothing_is_expected_of_a_circuit_that_cannot_run(self) -> None:
        self.multiplex(mode="IN")
        self.signal(MUX, f"h245tp/h245msgout{{h245mc={MESSAGE}}}")
        self.story.notify(5, MUX, "h245tp/h245msgin{h245mc=2080}")
        self.assert_both_pass("H.248 pass, 3 matched", "h245tp/h245msgout sends is not compared",
                              "h245tp/h245msgin is not expected")

    def test_the_end_of_an_embedded_signal_is_not_expected(self) -> None:
        self.multiplex(events=",g/sc,monapref/legdet{EM{SG{h245tp/h245msgout{h245mc=2080,NC={TO}}}}}")
        self.signal(MUX, f"h245tp/h245msgout{{h245mc={MESSAGE}}}")
        self.story.notify(5, MUX, "monapref/legdet")
        self.story.notify(5, MUX, "g/sc{SigID=h245tp/h245msgout,Meth=TO}")
        self.assert_both_pass("g/sc is not expected")

    def test_feedback(self) -> None:
        self.story.order(f"C=${{A=${{{stream(VIDEO, 8002)},E=7{{rtcpfb/det{{type=[462,973]}}}}}}}}",
                         f"C=5{{A={IMS}{{{answer(VIDEO, 7002)}}}}}")
        self.signal(IMS, "rtcpfb/fbmesssend{upic=PLI,mbr=300001}")
        for observed in ("upic=ON", "mbr=256000", "mbr=300001", "upic=FIR"):
            self.story.notify(5, IMS, f"rtcpfb/det{{{observed}}}")
        self.assert_exit(self.replay_through(), 0, "H.248 pass, 6 matched", "frame 9: the event rtcpfb/det is not")
        self.assert_fails(self.replay_through(outward=lambda text: text.replace("=256000", "=25600")), 7,
                          "mbr", '"256000"', '"25600"')
        self.assert_fails(self.replay_through(inward=lambda text: text.replace("=300001", "=30000")), 4,
                          "media", "a TMMBR of 300001", "a TMMBR of 30000 ")
        self.assert_exit(self.replay_through(inward=lambda text: text.replace("upic=PLI,", "")),
                         1, "replay plays no RTP", "0 failed, 1 inconclusive")

    def test_media_goes_only_to_ports_that_the_tester_holds(self) -> None:
        for port, more in [(8000, "a=rtcp:9001\n"), (8002, "a=rtcp:9001 IN IP4 198.51.100.8\n")]:
            asked = stream(VIDEO, port, "7000", more).replace("\n},R", "\na=rtcp:7005\n},R")
            self.story.order(f"C=${{A=${{{asked}}}}}", f"C={port}{{A=x0a{port}}}")
        self.story.order(f"C=${{A=${{{stream(VIDEO, 8004).replace('198.51.100.7', '0.0.0.0')}}}}}",
                         f"C=3{{A={IMS}{{{answer(VIDEO, 7002)}}}}}")
        free = []

        def try_ports(text: str) -> str:
            for port in re.findall(r"(?:m=video |a=rtcp:)(\d+)", text):
                with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe, contextlib.suppress(OSError):
                    probe.bind(("127.0.0.1", int(port)))
                    free.append(port)
            return text
        self.assert_exit(self.replay_through(inward=try_ports), 0, "1 passed")
        sent = "".join(dict.fromkeys(self.sent))
        pairs = re.findall(r"m=video (\d+) .*\n.*\na=rtcp:(\d+)}", sent)
        self.assertEqual((free, [int(rtcp) - int(rtp) for rtp, rtcp in set(pairs)]), ([], [1, 1]), sent)
        self.assertEqual([sent.count(part) for part in ("m=video $", "a=rtcp", "c=IN IP4 0.0.0.0", "198.51")],
                         [3, 2, 1, 0])
        self.assertRegex(self.assert_both_pass(), r"(?s)rtp-peer far1 far2 far3\n.*a=rtcp:\$\{far2.rtcp_port}")

    def test_a_gateway_may_keep_another_format(self) -> None:
        both = "video {} RTP/AVP 96 98\na=rtpmap:96 H263-2000/90000\na=rtpmap:98 H264/90000"
        kept = "video {} RTP/AVP 98\na=rtpmap:98 H264/90000"
        self.story.order(f"C=${{A=${{{stream(both, 8000, mode='SR,RV=ON')}}}}}",
                         f"C=5{{A={IMS}{{{answer(kept, 7000)}}}}}")
        done = self.replay_through(outward=lambda text: re.sub(r" 98\b|\na=rtpmap:98 H264/90000", "", text))
        self.assert_exit(done, 0)
        self.assert_fails(self.replay_through(outward=lambda text: text.replace("H264", "VP8")), 2,
                          "Stream 1 Local a=rtpmap", '"rtpmap:98 H264', '"rtpmap:98 VP8')

    def test_an_rtp_stream_switches_no_wire_rule_off(self) -> None:
        self.story.order(f"C=${{A=${{{stream(VIDEO, 8002)}}}}}", f"C=5{{A={IMS}{{{answer(VIDEO, 7002)}}}}}")
        self.story.send(self.story.join(types="image/png"), b"text")
        done = self.replay_through(outward=lambda text: re.sub(r"accept-types:[^\n}]*", "accept-types:image/png", text))
        self.assert_exit(done, 0, "rule/7.3.1/unlisted-type")

    def test_statistics_of_rtp_are_not_compared(self) -> None:
        self.story.order(f"C=${{A=${{{stream(VIDEO, 8002)}}}}}", f"C=5{{A={IMS}{{{answer(VIDEO, 7002)}}}}}")
        self.story.order(f"C=5{{S={IMS}}}",
                         f"C=5{{S={IMS}{{SA{{nt/os=9000,nt/or=800,rtp/ps=70,rtp/pr=6,rtp/pl=1.5}}}}}}")
        self.assert_both_pass("their statistics, are neither played nor compared")


class Bearers(MediaCase):
    def life(self, bearer: str, listed: str, first: str = "", last: str = "") -> None:
        """`first` and `last` stand around each reply for the multiplex, with % for the verb."""
        def replied(verb: str, context: int, returned: str = "") -> str:
            return f"C={context}{{{first}{verb}={MUX}{returned}{last}}}".replace("%", f"{verb}={bearer}")
        self.story = Story()
        self.story.order(f"C=${{A=${{MX=H223{{{listed}}},{BASIC % ''}}}}}",
                         replied("A", 5, f"{{MX=H223{{{bearer}}}}}" if listed == "$" else ""))
        self.story.add(6, IMS)
        self.story.order(f"C=6{{MV={MUX}}}", replied("MV", 6))
        self.story.order(f"C=6{{MF={bearer}}}", f"C=6{{MF={bearer}}}")
        self.story.order(f"C=6{{S={MUX}}}", replied("S", 6))
        self.story.order("C=6{S=*}", f"C=6{{S={IMS}}}")

    def test_implied_commands_with_and_without_replies_in_the_capture(self) -> None:
        for bearer, listed in [("x40000001", "x40000001"), (BEARER, "$")]:
            for first, last in [("", ""), ("%,", ""), ("", ",%")]:
                with self.subTest(listed=listed, first=first, last=last):
                    self.life(bearer, listed, first, last)
                    self.assert_both_pass("H.248 pass, 6 matched")

    def test_a_live_gateway_may_answer_for_the_bearer_and_for_no_other(self) -> None:
        def answering_for(name: str) -> Change:
            return lambda text: re.sub(r"{(Add|Move|Subtract)=x20000001", rf"{{\1={name},\1=x20000001", text)
        self.life("x40000001", "x40000001")
        self.assert_exit(self.replay_through(outward=answering_for("x40000001")), 0, "H.248 pass, 6 matched")
        self.assert_fails(self.replay_through(outward=answering_for("x40000002")), 2, "command", "no further", "")

    def test_a_stream_inside_a_multiplex_leaves_nothing_to_choose(self) -> None:
        self.multiplex(also="," + stream(VIDEO, 8004, "7004").replace("IP4 $", "IP4 192.0.2.20"))
        case = self.assert_both_pass("H.248 pass, 2 matched")
        self.assertEqual((case.count("m=video 9 "), case.count("192.0.2")), (2, 0))

    def test_a_wildcard_may_list_the_bearer_or_not(self) -> None:
        for listed in (f"S={MUX}", f"S={BEARER},S={MUX}"):
            self.story = Story()
            self.multiplex()
            self.story.order("C=5{S=*}", f"C=5{{{listed}}}")
            self.assert_both_pass("H.248 pass, 3 matched")

    def test_a_gateway_without_the_physical_bearer_is_skipped(self) -> None:
        self.life("x40000001", "x40000001")
        self.assert_exit(replay("--gateway", self.start_gateway().address, self.told()), 0, "lacks something", "471")

    def test_a_multiplex_that_is_left_over_is_removed_with_its_bearer(self) -> None:
        self.multiplex()
        done = replay(self.told())
        self.assertEqual((done.returncode, done.stderr), (0, ""))


if __name__ == "__main__":
    main()
