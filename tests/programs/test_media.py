"""RTP and RTCP in the gateway, against peers that share no code with it."""

import re
import socket
import time

from support import rtp
from support.call import AUDIO, VIDEO, CallCase, Peer
from support.programs import main, run


def local(media: str, more: str = "") -> str:
    return f"M{{L{{v=0\nc=IN IP4 $\nm={media}\n}}{more and ',' + more}}}"


def free_ports(pairs: int) -> int:
    """The first of that many pairs. They lie outside the ranges that the kernel and other gateways pick from."""
    for first in range(10000 + 20 * (Peer().port % 300), 16384, 20):
        try:
            for port in range(first, first + 2 * pairs):
                with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as trial:
                    trial.bind(("127.0.0.1", port))
            return first
        except OSError:
            continue
    raise AssertionError("no ports are free")


class Ports(CallCase):
    def test_they_come_from_the_range_and_go_back_to_it(self) -> None:
        first = free_ports(3)
        taken = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        taken.bind(("127.0.0.1", first + 3))
        self.start(f"--set=rtp.ports={first - 1}..{first + 5}")
        peers = [self.join(Peer()), self.join(Peer())]
        self.assertCountEqual([peer.gateway[1] for peer in peers], [first, first + 4])
        self.refused(f"A=${{{local('audio $ RTP/AVP 8')}}}", 510, f"all the RTP ports,{first} to {first + 5}")
        self.do(f"S={peers[0].term}")
        self.assertEqual(self.join(Peer()).gateway, peers[0].gateway)

    def test_a_refused_command_keeps_none_and_a_stream_keeps_its_own(self) -> None:
        first = free_ports(2)
        self.start(f"--set=rtp.ports={first}..{first + 3}")
        peer = self.join(Peer())
        port = peer.gateway[1]
        self.refused(f"A=${{{local('audio $ RTP/AVP 8')},SG{{g/none}}}}", 452)
        self.refused(f"MF={peer.term}{{{local(f'audio {port ^ 2} RTP/AVP 8')},SG{{g/none}}}}", 452)
        self.assertEqual(self.counter("rtp_streams"), 1)
        self.assertIn(f"m=audio {port} RTP/AVP 0", self.do(f"MF={peer.term}{{{local('audio $ RTP/AVP 0')}}}"))
        self.assertIn("m=audio 0 ", self.do(f"MF={peer.term}{{{local('audio 0 RTP/AVP 0')}}}"))
        self.assertEqual(self.counter("rtp_streams"), 0)

    def test_a_named_port_must_be_even_free_and_in_the_range(self) -> None:
        first = free_ports(2)
        self.start(f"--set=rtp.ports={first}..{first + 3}", "--set=rtp.streams=1")
        for port in first + 1, first - 2, first + 4:
            self.refused(f"A=${{{local(f'audio {port} RTP/AVP 8')}}}", 449, f"the even ones from {first}")
        self.assertIn(f"m=audio {first + 2} ", self.do(f"A=${{{local(f'audio {first + 2} RTP/AVP 8')}}}"))
        self.refused(f"A=${{{local('audio $ RTP/AVP 8')}}}", 510, "the limit is 1 RTP streams")

    def test_rtp_and_msrp_share_the_open_files(self) -> None:
        self.start(wrapper=("prlimit", "--nofile=128"))
        connections = [socket.create_connection(("127.0.0.1", self.gateway.msrp_port)) for _ in range(8)]
        self.assertEqual(self.counter("msrp_connections"), len(connections))
        for _ in range(20):
            self.do(f"A=${{{local('audio $ RTP/AVP 8')}}}")
        self.refused(f"A=${{{local('audio $ RTP/AVP 8')}}}", 510, "the limit is 20 RTP streams")

    def test_bad_settings_are_named(self) -> None:
        for setting, cause in [("rtp.ports=5000", "not a range of ports"), ("rtp.ports=5001..5002", "no even port"),
                               ("rtp.address=lab", "not an IP address"), ("multiplex.responses=wnsrp", "nsrp")]:
            self.assert_exit(run("h248-gateway", f"--set={setting}"), 2, cause)


class Descriptions(CallCase):
    def test_what_is_left_open_is_chosen(self) -> None:
        self.start()
        remote = f"R{{{Peer().sdp('video {} RTP/AVPF 101 34')}a=rtpmap:101 H264/90000\na=fmtp:101 mode=1\n}}"
        for media, more, answer in [
            ("audio $ RTP/AVP $", "", r"m=audio \d+ RTP/AVP 8\s*}"),
            ("audio $ $ 96 $\na=rtpmap:96 AMR/8000\na=rtpmap:$ CLEARMODE/8000", "O{RV=ON}",
             r"AVP 96 97\s.*a=rtpmap:97 CLEAR"),
            ("video $ $ $\na=rtpmap:$ h264/90000\na=fmtp:$ x", remote,
             r"AVPF 101\s+a=rtpmap:101 h264/90000\s+a=fmtp:101 x"),
            ("$", f"O{{RV=ON}},{remote}", r"m=video \d+ RTP/AVPF 101 34\s+a=rtpmap:101 H264/90000\s+a=fmtp:101 mode=1"),
            ("audio $ RTP/AVP 0\na=rtcp:$\na=rtcp-mux\na=ptime:$", "", r"a=rtcp:\d+[13579]\s+a=ptime:20\s*}"),
        ]:
            self.assertRegex(self.do(f"A=${{{local(media, more)}}}"), f"(?s){answer}")

    def test_without_reserve_value_one_encoding_is_kept(self) -> None:
        self.start()
        tones, amr = "\na=rtpmap:101 telephone-event/8000", "\na=rtpmap:{0} AMR/8000\na=fmtp:{0} x={1}".format
        for own, far, kept in [
            ("0 8", "8 0", ["0", "0"]),
            ("0 8", "3 8", ["8", "8"]),
            ("0 8", "3 4", ["0", "3"]),
            ("$", "8 0", ["8\na=rtpmap:8 PCMA/8000", "8"]),
            (f"101 13 0 8{tones}", f"8 0 101{tones}", [f"101 13 0{tones}", f"0 101{tones}"]),
            (f"96 8{amr(96, 1)}\na=rtcp-fb:96 nack\na=ptime:20", "8", ["8\na=ptime:20", "8"]),
            (f"96{amr(96, 1)}", f"97 98{amr(97, 0)}{amr(98, 1)}", [f"96{amr(96, 1)}", f"98{amr(98, 1)}"]),
        ]:
            remote = f"R{{v=0\nc=IN IP4 0.0.0.0\nm=audio 9 RTP/AVP {far}\n}}"
            reply = self.do(f"A=${{{local(f'audio $ RTP/AVP {own}', remote)},AT{{M}}}}")
            self.assertEqual(re.findall(r"RTP/AVP ([^}]*?)\s*}", reply.replace("\r", ""))[-2:], kept)

    def test_what_cannot_be_is_refused_with_its_cause(self) -> None:
        self.start()
        remote = "R{{v=0\nc=IN {}\nm={}\n}}".format
        for descriptors, code, cause in [
            (local("audio $ RTP/SAVP 8"), 510, "RTP/AVP and RTP/AVPF"),
            (local("audio $ RTP/AVP 128"), 474, "128 is no payload type"),
            (local("audio $ RTP/AVP 96\na=rtpmap:96 AMR"), 474, "NAME/RATE"),
            (local("video $ RTP/AVP $"), 472, "give a payload type"),
            ("M{L{v=0\nc=IN IP4 127.0.0.9\nm=audio $ RTP/AVP 8\n}}", 449, "RTP address is 127.0.0.1"),
            (local("audio $ RTP/AVP 8", remote("IP4 peer.invalid", "audio 4000 RTP/AVP 8")), 449, "numeric"),
            (local("audio $ RTP/AVP 8", remote("IP6 ::1", "audio 4000 RTP/AVP 8")), 449, "another family"),
            (local("audio $ RTP/AVP 8", remote("IP4 127.0.0.1", "audio $ RTP/AVP 8")), 449, "cannot choose"),
            (local("audio $ RTP/AVP 8", remote("IP4 127.0.0.1", "message 9 TCP/MSRP *")), 473, "RTP or MSRP"),
        ]:
            self.refused(f"A=${{{descriptors}}}", code, cause)
        self.assertEqual(self.counter("rtp_streams"), 0)

    def test_reserved_alternatives_share_a_port_and_are_all_received(self) -> None:
        self.start()
        bob = self.join(Peer(), "audio {} RTP/AVP 0 8", mode="SR,RV=ON")
        alice = Peer()
        reply = self.do("A=${M{O{MO=SR,RG=ON},L{v=0\nm=audio $ RTP/AVP 0\nv=0\nm=audio $ RTP/AVP 8\n}}}")
        alice.gateway = ("127.0.0.1", int(self.find(r"(?s)m=audio (\d+) RTP/AVP 0.*m=audio \1 RTP/AVP 8", reply)))
        for payload_type in 0, 8:
            self.assertEqual(alice.send(b"x", payload_type), bob.receive())

    def test_a_stream_can_go_from_rtp_to_msrp(self) -> None:
        self.start()
        peer = self.join(Peer())
        self.do(f"MF={peer.term}{{{local('message $ TCP/MSRP *', 'R{}')}}}")
        self.assertEqual((self.counter("rtp_streams"), self.counter("msrp_sessions")), (0, 1))
        self.do(f"MF={peer.term}{{{local('audio $ RTP/AVP 8')}}}")
        self.assertEqual((self.counter("rtp_streams"), self.counter("msrp_sessions")), (1, 0))


class Relay(CallCase):
    def test_packets_go_unchanged_to_all_others_of_the_stream(self) -> None:
        for host in "127.0.0.1", "::1":
            self.start(host=host)
            alice, bob, carol = (self.join(Peer(host)) for _ in range(3))
            other = self.join(Peer(host), stream=2)
            # With a CSRC, an extension and padding
            datagram = b"\xb1\x88" + bytes(range(14)) + b"\xbe\xde\0\1abcd" + b"voice" + b"\0\0\3"
            alice.data.sendto(datagram, alice.gateway)
            self.assertEqual([bob.data.recv(99), carol.data.recv(99)], [datagram] * 2)
            self.assertEqual(self.statistics(alice.term)["nt/or"], 5)
            self.assertFalse(alice.has_data() or other.has_data())

    def test_the_payload_type_is_the_recipients_and_nothing_is_converted(self) -> None:
        self.start()
        amr = "a=rtpmap:{0} AMR/8000\na=fmtp:{0} octet-align={1}".format
        alice = self.join(Peer(), f"audio {{}} RTP/AVP 96 8\n{amr(96, 1)}", mode="SR,RV=ON")
        bob = self.join(Peer(), f"audio {{}} RTP/AVP 96 110\n{amr(96, 0)}\n{amr(110, 1)}", mode="SR,RV=ON")
        alice.send(b"not bob's", 8)
        alice.send(b"not alice's", 0)
        alice.data.sendto(b"\x40" * 20, alice.gateway)
        sent = alice.send(b"speech", 96)
        self.assertEqual(bob.receive(), rtp.Rtp(110, sent.sequence, sent.timestamp, sent.ssrc, b"speech"))
        self.assertEqual([self.drops(reason) for reason in ("no-common-format", "payload-type", "malformed")], [1] * 3)
        self.assertIn("Local does not list the payload type 0", self.gateway.said())

    def test_rtcp_passes_in_any_mode_but_not_against_the_topology(self) -> None:
        self.start()
        alice, bob = self.join(Peer(), mode="IN"), self.join(Peer(), mode="IN")
        self.do(f"TP{{{alice.term},{bob.term},OW}}")
        bob.send_control(rtp.compound(1, rtp.pli(1, 9)))
        alice.send(b"refused")
        alice.send_control(rtp.compound(2, rtp.pli(2, 9)))
        self.assertEqual(bob.await_control(rtp.PLI)[-1].ssrc, 2)
        self.settle()
        self.do(f"TP{{{alice.term},{bob.term},BW}}")
        bob.send_control(rtp.compound(3, rtp.pli(3, 9)))
        self.assertEqual(alice.await_control(rtp.PLI)[-1].ssrc, 3)
        self.assertEqual((self.drops("mode"), bob.has_data()), (1, False))

    def test_allow_holds_in_both_directions(self) -> None:
        self.start("--allow=127.0.0.1/32")
        alice, bob, stranger = self.join(Peer()), self.join(Peer()), Peer("127.0.0.2")
        for sdp in stranger.sdp(AUDIO), bob.sdp(AUDIO).strip() + " IN IP4 127.0.0.2\n":
            self.refused(f"MF={bob.term}{{M{{R{{{sdp}}}}}}}", 449, "127.0.0.2 in Remote is not in the --allow")
        stranger.gateway = alice.gateway
        stranger.send(b"strange")
        self.assertEqual(alice.send(b"known"), bob.receive())
        self.assertIn("media ignored", self.gateway.said())

    def test_a_call_through_the_gateway_twice_works_and_a_loop_is_broken(self) -> None:
        self.start()

        def aim(one: Peer, other: Peer) -> None:
            self.do(f"MF={one.term}{{M{{R{{v=0\nc=IN IP4 127.0.0.1\nm={AUDIO.format(other.gateway[1])}\n}}}}}}")

        alice, left, context = self.join(Peer()), self.join(Peer()), self.context
        self.context = "$"
        right, bob = self.join(Peer()), self.join(Peer())
        self.context, context = context, self.context
        aim(left, right)
        self.assertEqual(alice.send(b"twice"), bob.receive())
        self.context = context
        aim(bob, alice)
        alice.send(b"round and round")
        self.assertEqual((self.drops("loop"), self.counter("rtp_packets_sent_total")), (1, 3))


class Reports(CallCase):
    def test_the_gateway_reports_what_came_and_says_goodbye(self) -> None:
        self.start("--set=rtp.report-time=100ms")
        alice = self.join(Peer(), mode="IN", more="E=1{nt/qualert{th=20}}")
        alice.send_control(rtp.sr(alice.ssrc, rtp.SenderInfo(0x1122334455667788)) + rtp.sdes(alice.ssrc))
        self.settle()
        alice.send(b"x")
        alice.send(b"x", skip=8)
        while (block := alice.await_control(1 << 8 | rtp.RR)[0].blocks[0]).highest_sequence != alice.sequence:
            pass
        self.assertEqual((block.ssrc, block.lost, block.last_report), (alice.ssrc, 8, 0x33445566))
        self.assertRegex(self.mgc.event(), r"nt/qualert{Stream=1,th=(79|88)}")
        self.do(f"S={alice.term}")
        self.assertEqual([one.type for one in alice.await_control(1 << 8 | rtp.BYE)], [rtp.RR, rtp.SDES, rtp.BYE])

    def test_statistics_come_from_the_traffic(self) -> None:
        self.start("--set=rtp.report-time=1000s")
        alice, bob = self.join(Peer()), self.join(Peer())
        for skip in 0, 0, 1:
            alice.send(b"x" * 10, skip=skip)
        # Its timestamp is 10 seconds ahead, which adds a sixteenth of that to the jitter.
        early = rtp.Rtp(8, alice.sequence + 1, 160 * alice.sequence + 80000, alice.ssrc, b"")
        alice.data.sendto(bytes(early), alice.gateway)
        values = self.statistics(alice.term)
        self.assertEqual([values[name] for name in ("rtp/pr", "nt/or", "rtp/ps", "rtp/pl")], [4, 30, 0, 20])
        self.assertTrue(2500 < values["rtp/jit"] < 7500, values)

        began = time.monotonic()
        alice.send_control(rtp.sr(alice.ssrc, rtp.SenderInfo(0x1122334455667788)) + rtp.sdes(alice.ssrc))
        bob.await_control(rtp.SR)
        time.sleep(0.3)
        bob.send_control(rtp.rr(5, rtp.Block(alice.ssrc, last_report=0x33445566, delay=65536 // 10)) + rtp.sdes(5))
        values = self.statistics(bob.term)
        self.assertTrue(0.2 * 4000 <= values["rtp/delay"] <= (time.monotonic() - began - 0.099) * 4000, values)
        self.do(f"MF={bob.term}{{M{{L{{}},R{{}}}}}}")
        self.assertRegex(self.do(f"S={bob.term}"), r"nt/os=30,.*rtp/ps=4,")


class Feedback(CallCase):
    def test_each_matching_packet_of_a_compound_one_is_an_event(self) -> None:
        self.start()
        alice = self.join(Peer(), VIDEO, more=f"E=1{{rtcpfb/det{{type=[{rtp.PLI},{rtp.TMMBR},{4 << 8 | 206}]}}}}")
        limit = rtp.Limit(7, 64000, 40)
        alice.send_control(rtp.compound(1, rtp.feedback(1 << 8 | 205, 1, 7, bytes(4)), rtp.tmmbr(1, limit),
                                        rtp.pli(1, 7), rtp.feedback(4 << 8 | 206, 1, 0, bytes(8))))
        self.assertEqual([self.mgc.event() for _ in range(3)],
                         ["rtcpfb/det{Stream=1,mbr=64000}", 'rtcpfb/det{Stream=1,upic="PLI"}', "rtcpfb/det{Stream=1}"])
        self.assertEqual(alice.await_control(rtp.TMMBN)[-1].limits, [rtp.Limit(1, 64000, 40)])
        alice.send_control(rtp.compound(1, rtp.pli(1, 7))[:-1])
        alice.send_control(rtp.tmmbr(1, rtp.Limit(7, 1 << 60, 0)))
        self.assertEqual(self.mgc.event(), "rtcpfb/det{Stream=1,mbr=4294967295}")

    def test_the_overhead_is_that_of_the_packets_of_the_last_second(self) -> None:
        self.start()
        alice = self.join(Peer(), VIDEO, more=f"E=1{{rtcpfb/det{{type={rtp.TMMBR}}}}}")
        bob = self.join(Peer(ssrc=0x2222), VIDEO)
        # The rate is known only if all of this fits two seconds, so a stalled machine gets another try.
        for _ in range(10):
            began = time.monotonic()
            for _ in range(10):
                self.assertEqual(bob.send(b"picture", 98), alice.receive())
            alice.send_control(rtp.compound(1, rtp.tmmbr(1, rtp.Limit(bob.ssrc, 64000, 50))))
            at_once = self.mgc.event()
            time.sleep(1)
            alice.send_control(rtp.compound(1, rtp.tmmbr(1, rtp.Limit(9, 1000, 0), rtp.Limit(bob.ssrc, 64000, 50))))
            self.do(f"MF={bob.term}{{SG{{rtcpfb/fbmesssend{{upic=PLI,mbr=48000}}}}}}")
            event, (report, names, picture, limit) = self.mgc.event(), bob.await_control(rtp.PLI)
            if time.monotonic() - began < 1.9:
                break
            time.sleep(2)
        self.assertEqual([at_once, event], [f"rtcpfb/det{{Stream=1,mbr={64000 - 10 * 50 * 8}}}"] * 2)
        self.assertEqual((report.type, bool(names.cname), picture.media_source), (rtp.RR, True, bob.ssrc))
        self.assertEqual((limit.media_source, limit.limits), (0, [rtp.Limit(bob.ssrc, 48000 + 10 * 40 * 8, 40)]))


if __name__ == "__main__":
    main()
