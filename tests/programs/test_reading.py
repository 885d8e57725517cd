"""The capture reader, through h248-codec decode: what befalls a capture either changes nothing, or is told."""

import gzip
import re
import socket
import struct
from dataclasses import replace
from typing import Any

from support import damage, msrp, pcap, rtp
from support.damage import Packet, sack, with_tsn
from support.programs import PCAPS, TIMEOUT, Case, json_lines, main, run

A, B = ("192.0.2.1", 40000), ("192.0.2.2", 7777)
A2, B2 = ("198.51.100.1", 40000), ("198.51.100.2", 7777)
A6, B6 = ("2001:db8::1", 40000), ("2001:db8::2", 7777)
MGC, MG = ("192.0.2.8", 2944), ("192.0.2.9", 2944)


def text(number: int, body: str = "S=a") -> bytes:
    return f"!/2 mgc T={number}{{C=1{{{body}}}}}".encode()


def offer(*lines: str) -> bytes:
    return pcap.udp(MGC, MG, text(0, "A=a{M{L{\nv=0\n" + "\n".join(lines) + "\n}}}"))


def send(body: bytes, name: str = "abcd") -> bytes:
    return msrp.frame(f"{name} SEND", "msrp://b:1/x;tcp", "msrp://a:1/y;tcp",
                      {"Message-ID": "m123", "Content-Type": "text/plain"}, body)


def identify(record: Any) -> Any:
    if record["protocol"] == "msrp":
        return record["body"]
    (transaction,) = record["message"]["mess"]["messageBody"]["transactions"][0].values()
    return transaction["transactionId"]


def chunk(source: pcap.Address, destination: pcap.Address, tag: int, *chunks: bytes) -> bytes:
    return Packet(0, pcap.sctp(source, destination, *chunks)).patched(24, "I", tag).data


def data(tsn: int, number: int) -> bytes:
    return with_tsn(pcap.sctp_data(text(number)), tsn)


class Tables(Case):
    def decode_all(self, name: str, table: dict[str, damage.Change]) -> tuple[dict[str, list[Any]], str, int]:
        """The messages of each changed file and of "clean", the log, and the exit status."""
        folder, capture = self.folder(), (PCAPS / name).read_bytes()
        found: dict[str, list[Any]] = {}
        for change, function in [("clean", damage.changed()), *table.items()]:
            (folder / change).write_bytes(function(capture))
            found[change] = []
        done = run("h248-codec", "decode", "--json", *(folder / change for change in found))
        for record in json_lines(done.stdout):
            change = record.pop("file").rpartition("/")[2]
            for key in ("frame", "time", "transport"):
                del record[key]
            if record["protocol"] == "h248":
                record["source"], record["destination"] = (
                    re.sub(r"\d+$", lambda port: str(int(port[0]) & ~0x4000), record[end])
                    for end in ("source", "destination"))
            found[change].append(record)
        return found, done.stderr, done.returncode

    def test_harmless_changes_give_the_same_messages_in_the_same_order(self) -> None:
        for name in ("chat.pcap", "chunked.pcap"):
            found, log, status = self.decode_all(name, damage.HARMLESS)
            self.assertGreater(len(found["clean"]), 15)
            for change, records in found.items():
                with self.subTest(name=name, change=change):
                    self.assertEqual(records, found["clean"])
            self.assertEqual((status, [line for line in log.splitlines() if "note: passed over" not in line]), (0, []))

    def test_a_loss_is_told_and_blamed_on_nobody(self) -> None:
        found, log, _ = self.decode_all("chat.pcap", damage.LOSSY)
        self.assertNotRegex(log, "broken|closes inside|may be of another")
        for change in damage.LOSSY:
            with self.subTest(change=change):
                self.assertRegex(log, rf"/{change}: frame \d+: .*(missing|incomplete|lacks|cannot be read from here)")
                rest = iter(found["clean"])
                self.assertTrue(all(record in rest for record in found[change]))
                self.assertLess(len(found[change]), len(found["clean"]))
                if "lost" in change:
                    self.assertEqual(len(found[change]), len(found["clean"]) - 1)


class Reading(Case):
    log = ""
    records: list[Any] = []

    def read(self, capture: bytes | list[bytes], status: int = 0, *parts: str) -> list[Any]:
        done = run("h248-codec", "decode", "--json", "-", stdin=pcap.pcap(capture) if isinstance(capture, list)
                   else capture)
        self.assert_exit(done, status, *parts)
        self.log, self.records = done.stderr, json_lines(done.stdout)
        return [identify(record) for record in self.records if "error" not in record]


class Containers(Reading):
    ONE = [Packet(1_700_000_000_250_000, pcap.udp(A, B, text(1)))]

    def test_gzip_from_a_pipe(self) -> None:
        packed = gzip.compress(damage.write(self.ONE))
        self.assertEqual(self.read(packed + bytes(9)), [1])
        self.assertEqual(self.read(packed[:-8] + b"x" * 8, 1, "the gzip data is damaged"), [1])
        self.read(gzip.compress(b"This is no capture, but text."), 2, "not a pcap or pcapng capture")

    def test_times_of_every_resolution(self) -> None:
        binary = damage.block(1, struct.pack("<HHIHHB3xHHq", pcap.RAW, 0, 0, 9, 1, 0x82, 14, 8, 1_700_000_000))
        packet = self.ONE[0].data
        for capture in (damage.write(self.ONE, ticks=1000, order=">"),
                        damage.section([Packet(0, pcap.udp(A, B, b"other")), *self.ONE], (pcap.RAW, pcap.RAW)),
                        damage.section([], extra=binary + damage.block(
                            6, struct.pack("<5I", 1, 0, 1, len(packet), len(packet)) + packet))):
            self.read(capture)
            self.assertEqual(self.records[0]["time"], "2023-11-14T22:13:20.250000Z")

    def test_an_unknown_link_type_is_counted_unless_there_is_no_other(self) -> None:
        self.read(damage.section(self.ONE * 2, (147, pcap.RAW)), 0, "1 frame: an unknown link type")
        self.assertEqual([record["frame"] for record in self.records], [2])
        self.read(damage.section(self.ONE, (147,)), 2, "is not supported")

    def test_packets_that_the_capturing_program_dropped(self) -> None:
        for drops in (0, 3):
            self.read(damage.section(self.ONE) + damage.block(5, struct.pack("<IIIHHQ", 0, 0, 0, 5, 8, drops)))
            self.assertEqual("has dropped packets" in self.log, drops > 0)

    def test_a_damaged_block_ends_the_file_and_loses_nothing_before_it(self) -> None:
        for block, problem in [(struct.pack("<3I", 6, 8, 8), "a block has the length 8"),
                               (struct.pack("<3I", 6, 12, 16), "the two lengths of a block differ"),
                               (damage.block(6, bytes(8)), "a packet block is too short"),
                               (damage.block(6, struct.pack("<5I", 9, 0, 0, 0, 0)), "of the interface 9"),
                               (damage.block(6, struct.pack("<5I", 0, 0, 0, 9, 9)), "longer than its block")]:
            self.assertEqual(self.read(damage.section(self.ONE) + block, 1, "frame 2", problem), [1])

    def test_snap_vxlan_on_another_port_and_sctp_in_udp(self) -> None:
        def ethernet(kind: int, rest: bytes) -> bytes:
            return bytes(12) + kind.to_bytes(2, "big") + rest

        snap = b"\xaa\xaa\3\0\0\0\x08\0" + pcap.udp(A, B, text(1))
        vxlan = b"\x08" + bytes(7) + ethernet(0x0800, pcap.udp(A, B, text(2)))
        sctp = pcap.sctp(MGC, MG, pcap.sctp_data(text(3)))[20:]
        frames = [ethernet(len(snap), snap), ethernet(0x0800, pcap.udp(A2, B2, vxlan)),
                  ethernet(0x0800, pcap.udp(A2, (B2[0], 9899), sctp)), ethernet(0x0806, bytes(28))]
        header = struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, pcap.ETHERNET)
        capture = header + b"".join(struct.pack("<4I", 0, 0, len(frame), len(frame)) + frame for frame in frames)
        self.assertEqual(self.read(capture, 0, "1 frame: not IP"), [1, 2, 3])
        self.assertEqual([r["source"] for r in self.records], ["192.0.2.1:40000"] * 2 + ["198.51.100.1:2944"])

    def test_the_summary(self) -> None:
        self.read(damage.HARMLESS["other-traffic-with-losses"](damage.write(self.ONE)))
        self.assertEqual(re.findall("passed over (.*)", self.log), [
            "1 frame: not UDP, TCP or SCTP", "1 frame: another protocol over UDP",
            "3 frames (41 octets): another protocol over TCP", "2 frames: another protocol over SCTP",
            "2 frames: a sign of loss in another protocol"])


class Datagrams(Reading):
    def test_rtp_and_rtcp_on_the_ports_of_h248_are_not_h248(self) -> None:
        data = bytes(rtp.Rtp(96, 1, 2, 3, b"MEGACO/3 mgc"))
        datagrams = [data, b"\x90" + data[1:12] + b"\xbe\xde\0\0" + data[12:], rtp.rr(1), rtp.bye(1),
                     rtp.rr(1, rtp.Block(2), rtp.Block(3)) + rtp.sdes(1), rtp.tmmbr(1, rtp.Limit(2, 64000, 40))]
        media = [Packet(0, pcap.udp(("192.0.2.7", 7001), ("192.0.2.8", 2945), datagram)) for datagram in datagrams]
        self.read(damage.write(media + [Packet(1, pcap.udp(MGC, MG, text(1)))]), 0,
                  "6 frames: another protocol over UDP")
        self.assertEqual([record["frame"] for record in self.records], [7])

    def test_a_copy_is_told_from_a_retransmission(self) -> None:
        request, reply = Packet(0, pcap.udp(A, B, text(1))), Packet(5, pcap.udp(B, A, text(2)))
        first, second = request.patched(4, "H", 7), request.patched(4, "H", 8)
        for packets, expected in [
            ([first, replace(first, time=9000)], [1]), ([first, reply, replace(first, time=9)], [1, 2]),
            ([first, second], [1, 1]), ([first, replace(first, time=200_000)], [1, 1]),
            ([request, replace(request, time=9)], [1]), ([request, replace(request, time=9000)], [1, 1]),
            ([request, reply, replace(request, time=9)], [1, 2, 1]),
            ([first, Packet(1, pcap.udp(A, B, text(3))).patched(4, "H", 7)], [1, 3]),
        ]:
            self.assertEqual(self.read(damage.write(packets)), expected)

    def test_our_own_captures_keep_every_retransmission(self) -> None:
        capture = self.folder() / "own.pcap"
        gateway = self.start_gateway("--capture", capture)
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
            link.settimeout(TIMEOUT)
            link.connect(("127.0.0.1", gateway.port))
            for _ in range(5):
                link.send(b"!/2 mgc K{1}")
            link.send(text(1))
            link.recv(999)
        gateway.stop()
        packets = [replace(packet, time=0) for packet in damage.read(capture.read_bytes())]
        done = run("h248-codec", "decode", "--json", self.file(damage.write(packets)))
        self.assertEqual(len(json_lines(done.stdout)), 7)

    def test_fragments_of_ipv6_with_options_behind_the_fragment_header(self) -> None:
        whole = pcap.udp(A6, B6, text(1))
        payload = bytes.fromhex("1100 010400000000") + whole[40:]
        parts = [whole[:4] + struct.pack("!HB", 8 + len(payload[at:at + 16]), 44) + whole[7:40]
                 + struct.pack("!BBHI", 60, 0, at | (at + 16 < len(payload)), 5) + payload[at:at + 16]
                 for at in range(0, len(payload), 16)]
        self.assertEqual(self.read(parts[::-1]), [1])
        self.assertEqual((self.records[0]["frame"], self.records[0]["source"]), (3, "[2001:db8::1]:40000"))

    def test_fragments_of_two_datagrams_with_one_id_are_not_mixed(self) -> None:
        old, new = (damage.fragments_of(Packet(0, pcap.udp(A, B, text(n))), 24, 24) for n in (1, 2))
        self.assertEqual(self.read(damage.write(old[:1] + new), 1, "frame 1: an H.248 message is incomplete"), [2])

    def test_a_lost_first_fragment_is_a_gap_only_between_hosts_of_h248(self) -> None:
        rest = damage.fragments_of(Packet(0, pcap.udp(A, B, text(1))), 24, 24)[1].data
        self.read([rest, pcap.udp(A2, B2, text(2))], 0, "1 frame: IP fragments that never became whole")
        self.read([rest, pcap.udp(A, B, text(2))], 1, "frame 1: a datagram between two hosts of H.248")

    def test_garbage_between_parties_of_h248_is_reported_and_media_is_not(self) -> None:
        self.read([pcap.udp(A, B, text(1)), pcap.udp(B, A, b"\r\n\r\n"), pcap.udp(A, (B[0], 2945), b"\x80" * 40)])
        self.read([pcap.udp(A, B, text(1)), pcap.udp(B, A, b"garbage")], 1, "frame 2")

    def test_a_client_of_another_service_may_happen_on_the_port_of_h248(self) -> None:
        self.read([pcap.udp(A, B, text(1)), pcap.udp((A[0], 2945), (B[0], 53), b"a query")])
        self.read([pcap.udp(A, B, text(1)), pcap.udp(A, (B[0], 2945), b"a query")], 1, "frame 2")


class Tcp(Reading):
    def test_a_connection_joined_anywhere_starts_silently_at_its_first_whole_frame(self) -> None:
        quoting = send(b"look:\r\n" + send(b"quoted", "wxyz") + b"no more")
        for first, second, expected in [(quoting, send(b"two"), "two"), (pcap.tpkt(text(1)), pcap.tpkt(text(2)), 2)]:
            for start in (1, 9, len(first) - 2):
                for size in (1000, 13):
                    tcp, stream = pcap.Connection(A, B), first[start:] + second
                    packets = [tcp.segment(0, stream[at:at + size]) for at in range(0, len(stream), size)]
                    # Where a segment starts, a quoted frame cannot be told from a real one.
                    if size == 1000 or first != quoting or start > 9:
                        self.assertEqual(self.read(packets, 0, f"({len(first) - start} octets): the end of a message"),
                                         [expected])

    def test_what_was_on_its_way_when_the_capture_began_is_no_gap(self) -> None:
        tcp = pcap.Connection(A, B)
        acks = [(tcp.segment(0, send(b"before")), tcp.segment(1))[1] for _ in range(3)]
        self.assertEqual(self.read([*acks, tcp.segment(0, send(b"one"))]), ["one"])

    def test_the_next_frame_after_a_gap_is_found_inside_a_segment(self) -> None:
        for frames, expected in [([send(b"%d" % n) for n in range(4)], ["0", "2", "3"]),
                                 ([pcap.tpkt(text(n)) for n in range(4)], [0, 2, 3])]:
            tcp, stream, cut = pcap.Connection(A, B), b"".join(frames), len(frames[0]) + 5
            packets = [*tcp.open(), tcp.segment(0, stream[:cut])]
            tcp.segment(0, stream[cut:cut + 5])
            packets += [tcp.segment(0, stream[cut + 5:]), tcp.segment(1)]
            self.assertEqual(self.read(packets, 1, "frame 5: TCP data of the"), expected)

    def test_a_gap_is_told_at_its_acknowledgement_and_before_what_follows(self) -> None:
        tcp = pcap.Connection(A, B)
        packets = [*tcp.open(), tcp.segment(0, send(b"one"))]
        tcp.segment(0, send(b"lost"))
        self.read([*packets, tcp.segment(1), pcap.udp(MGC, MG, b"!/2 mgc T=broken")], 1)
        self.assertRegex(self.log, "frame 4: TCP data of the MSRP stream is missing.*\n.*frame 5")

    def test_a_retransmission_after_real_loss_is_no_gap(self) -> None:
        tcp = pcap.Connection(A, B)
        packets, repeat = [*tcp.open(), tcp.segment(1)], tcp.segment(1)
        first, second = tcp.segment(0, send(b"one")), tcp.segment(0, send(b"two"))
        self.assertEqual(self.read([*packets, second, repeat, pcap.udp(MGC, MG, text(1)), first, tcp.segment(1)]),
                         [1, "one", "two"])

    def test_a_whole_dialogue_backwards(self) -> None:
        tcp = pcap.Connection(A, B)
        packets = tcp.open() + [tcp.segment(n % 2, send(b"%d" % n)) for n in range(6)]
        for some in (packets, packets[2:]):
            self.assertEqual(self.read(some[::-1]), list("012345"))

    def test_ports_used_again_without_a_handshake(self) -> None:
        old, new = pcap.Connection(A, B), pcap.Connection(A, B, first=2**31)
        self.assertEqual(self.read([old.segment(0, send(b"old"), pcap.FIN), new.segment(0, send(b"new"))]),
                         ["old", "new"])

    def test_data_after_a_reset_that_had_no_effect_is_read(self) -> None:
        tcp = pcap.Connection(A, B)
        self.assertEqual(self.read([*tcp.open(), tcp.segment(0, send(b"one")), tcp.segment(0, flags=pcap.RST),
                                    tcp.segment(0, send(b"two")), tcp.segment(1, send(b"three"))]),
                         ["one", "two", "three"])

    def test_only_what_is_proven_is_blamed_on_the_sender(self) -> None:
        def stream(*segments: tuple[int, bytes, int], is_opened: bool = True) -> list[bytes]:
            tcp = pcap.Connection(A, B)
            return (tcp.open() if is_opened else []) + [tcp.segment(*segment) for segment in segments]
        good, garbage, part = (0, send(b"one"), pcap.ACK), (0, b"garbage\r\n", pcap.ACK), send(b"two")[:-9]
        self.assertEqual(self.read(stream(good, garbage, good), 1, "frame 4: the MSRP stream is broken"), ["one"] * 2)
        self.read(stream(good, garbage, is_opened=False), 1, "the MSRP stream cannot be read")
        self.read(stream(good, good, garbage, is_opened=False), 1, "the MSRP stream is broken")
        self.read(stream((0, b"MSRP abcd SEND\r\nTo-Path: " + b"x" * 20000, 0)), 1, "stream cannot be read: the head")
        self.read(stream((0, b"MSRP !\r\n", 0)), 1, "the MSRP stream is broken")
        self.read(stream((0, text(1), 0)), 1, "broken: a message has no TPKT header")
        self.read(stream((0, part, pcap.FIN)), 1, "the connection closes inside")
        self.read(stream((0, part, 0), (0, b"", pcap.RST)), 1, "the connection is reset inside")

    def test_keep_alives_and_faults_in_tpkt(self) -> None:
        def stream(*parts: bytes) -> list[bytes]:
            connection = pcap.Connection(A, MG)
            return connection.open() + [connection.segment(0, part) for part in parts]

        one, two, empty = pcap.tpkt(text(1)), pcap.tpkt(text(2)), pcap.tpkt(b"")
        self.assertEqual(self.read(stream(empty, empty + one, empty, two)), [1, 2])
        self.assertEqual(self.read(stream(one, b"\4\0\0\5x" + two), 1, "frame 4: the H.248 stream is broken"), [1, 2])
        self.assertEqual(self.read(stream(pcap.tpkt(b"damaged"), two), 1, "frame 3"), [2])

    def test_sdp_shows_that_a_connection_is_meant_for_msrp(self) -> None:
        def attempt(server: pcap.Address) -> list[bytes]:
            tcp = pcap.Connection(A, server)
            return [*tcp.open(), tcp.segment(0, b"HELLO\r\n")]
        media, other = "m=message 7777 TCP/MSRP *", pcap.udp(MGC, MG, text(1))
        sip = pcap.udp(A, B, f"SIP/2.0 200 OK\r\n\r\nv=0\r\nc=IN IP4 {B[0]}\r\n{media}\r\n".encode())
        for said in (offer(f"c=IN IP4 {B[0]}", media), offer(media, "a=path:msrp://192.0.2.2:7777/x;tcp"),
                     offer("c=IN IP4 192.0.2.3", media, f"c=IN IP4 {B[0]}", "a=path:msrp://b.example:1/x;tcp"), sip):
            self.read([said, other, *attempt(B)], 1, "frame 5: the MSRP stream is broken")
            self.read([said, other, *attempt(B2), *attempt((B[0], 80))], 0, "another protocol over TCP")
        binary = damage.read((PCAPS / "chat.pcap").read_bytes())[1].data
        self.read([binary, *attempt(("127.0.0.1", 2855))], 1, "the MSRP stream is broken")
        self.read([other, *attempt(("127.0.0.1", 2855))])
        self.read([offer(f"c=IN IP4 {B[0]}", media), attempt(B)[2]], 1, "neither the start nor the end of a frame")


class Sctp(Reading):
    def parties(self) -> set[frozenset[str]]:
        return {frozenset((record["source"], record["destination"])) for record in self.records}

    def test_all_paths_of_an_association_are_reported_as_its_first(self) -> None:
        inits = [chunk(A, B, 0, struct.pack("!BBHIIHHI", 1, 0, 20, 22, 9999, 1, 1, 10)),
                 chunk(B, A, 22, struct.pack("!BBHIIHHI", 2, 0, 20, 11, 9999, 1, 1, 50))]
        packets = [chunk(A, B, 11, data(10, 1)), chunk(B2, A2, 22, data(50, 2)), chunk(B, A, 22, sack(10)),
                   chunk(A2, B, 11, data(10, 1)), chunk(A2, B2, 11, sack(50), data(11, 3))]
        for capture in (inits + packets, packets):
            self.assertEqual(self.read(capture, 0, "1 frame: TCP or SCTP data seen before"), [1, 2, 3])
            self.assertEqual(self.parties(), {frozenset(("192.0.2.1:40000", "192.0.2.2:7777"))})

    def test_associations_with_the_same_ports_and_tag_stay_apart(self) -> None:
        self.assertEqual(self.read([chunk(A, B, 11, data(10, 1)), chunk(A, B2, 11, data(900000, 2))]), [1, 2])
        self.assertEqual(len(self.parties()), 2)

    def test_associations_whose_tsns_are_close_stay_apart_by_their_tags(self) -> None:
        self.assertEqual(self.read([chunk(A, B, 11, sack(5000), data(10, 1)), chunk(B2, A, 33, data(4999, 2)),
                                    chunk(B, A, 22, data(5001, 3))]), [1, 2, 3])
        self.assertEqual(len(self.parties()), 2)

    def test_a_late_chunk_is_found_on_a_path_that_is_new(self) -> None:
        self.assertEqual(self.read([chunk(B, A, 22, sack(11)), chunk(A2, B2, 11, data(11, 2)),
                                    chunk(A, B, 11, data(10, 1))]), [1, 2])
        self.assertEqual(len(self.parties()), 1)

    def test_a_path_is_tied_to_its_association_by_a_later_packet(self) -> None:
        self.assertEqual(self.read([chunk(B, A, 22, sack(9)), chunk(B2, A2, 22, data(50, 1)),
                                    chunk(A2, B2, 11, data(10, 2)), chunk(A, B, 11, data(11, 3))]), [1, 2, 3])
        self.assertEqual(len(self.parties()), 1)

    def test_a_restart_on_the_same_ports_is_no_retransmission(self) -> None:
        self.assertEqual(self.read([chunk(A, B, 11, data(10, 1)), chunk(A, B, 12, data(10, 1))]), [1, 1])

    def test_an_answer_comes_after_what_it_acknowledges(self) -> None:
        packets = [chunk(A, B, 11, data(10, 1)), chunk(A, B, 11, data(11, 2)), chunk(B, A, 22, sack(11), data(50, 3))]
        self.assertEqual(self.read(packets[::-1]), [1, 2, 3])

    def test_a_hole_is_a_gap_once_it_is_acknowledged(self) -> None:
        packets = [chunk(A, B, 11, data(10, 1)), chunk(B, A, 22, sack(10)), chunk(A, B, 11, data(12, 3))]
        filler, final = chunk(A, B, 11, data(11, 2)), chunk(B, A, 22, sack(12))
        self.assertEqual(self.read([*packets, *[packets[1]] * 300, filler, final]), [1, 3, 2])
        self.assertEqual(self.read([*packets, final], 1, "frame 4: SCTP data of an association with H.248"), [1, 3])

    def test_a_hole_in_m3ua_may_be_another_protocols(self) -> None:
        self.read([chunk(A, B, 11, pcap.m3ua(text(1))), chunk(B, A, 22, sack(2))], 0, "it may be of another protocol")

    def test_a_snap_length_that_hides_a_bundled_chunk(self) -> None:
        packet = chunk(A, B, 11, data(10, 1), data(11, 2))
        self.assertEqual(self.read(pcap.pcap([packet], snap=len(chunk(A, B, 11, data(10, 1)))), 1, "is missing"), [1])


if __name__ == "__main__":
    main()
