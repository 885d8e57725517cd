"""h248-codec decode on captures of every supported kind, and on bad input."""

from typing import Any, Callable

from support import h248, msrp, pcap
from support.ber import field, integer, octets, seq, tlv
from support.programs import PCAPS, Case, json_lines, main, run

A, B = ("192.0.2.1", 40000), ("192.0.2.2", 7777)
A6, B6 = ("2001:db8::1", 40000), ("2001:db8::2", 7777)


def subtract(number: int) -> bytes:
    name = h248.termination(b"\x20\0\0\1")
    return h248.message(h248.request(number, h248.action(5, h248.command(h248.SUBTRACT, name))))


def send(body: bytes) -> bytes:
    return msrp.frame("abcd SEND", "msrp://b:1/x;tcp", "msrp://a:1/y;tcp",
                      {"Message-ID": "m123", "Content-Type": "text/plain"}, body)


def identify(record: Any) -> Any:
    """The transaction ID of an H.248 request, or the body of an MSRP one."""
    if record["protocol"] == "msrp":
        return record["body"]
    transaction = record["message"]["mess"]["messageBody"]["transactions"][0]
    return transaction["transactionRequest"]["transactionId"]


class Captures(Case):
    def decode(self, capture: bytes, status: int = 0, problem: str = "") -> list[Any]:
        done = run("h248-codec", "decode", "--json", self.file(capture))
        self.assert_exit(done, status, problem)
        return json_lines(done.stdout)

    def found(self, packets: list[bytes], status: int = 0, problem: str = "") -> list[Any]:
        return [identify(record) for record in self.decode(pcap.pcap(packets), status, problem)]

    def test_every_container_link_and_ip_version(self) -> None:
        containers: list[Callable[[list[bytes], int], bytes]] = [pcap.pcap, pcap.pcapng]
        for container in containers:
            for link in (pcap.ETHERNET, pcap.COOKED, pcap.COOKED2, pcap.RAW, pcap.NULL):
                with self.subTest(container=container.__name__, link=link):
                    packets = [pcap.udp(A, B, b"other"), pcap.udp(A, B, subtract(1)),
                               pcap.Connection(A6, B6).segment(0, send(b"hi"))]
                    self.assertEqual(
                        [(r["frame"], r["transport"], r["source"], identify(r))
                         for r in self.decode(container(packets, link))],
                        [(2, "udp", "192.0.2.1:40000", 1), (3, "tcp", "[2001:db8::1]:40000", "hi")])

    def test_tcp_cut_anywhere(self) -> None:
        streams: list[tuple[bytes, list[Any]]] = [
            (pcap.tpkt(subtract(1)) + pcap.tpkt(b"") + pcap.tpkt(subtract(2)), [1, 2]),
            (send(b"one") + send(b"two"), ["one", "two"])]
        for stream, expected in streams:
            for size in (1, 3, 50, 1000):
                tcp = pcap.Connection(A, B)
                packets = tcp.open() + [tcp.segment(0, stream[at:at + size])
                                        for at in range(0, len(stream), size)]
                self.assertEqual(self.found(packets), expected)

    def test_tcp_reordered_repeated_and_wrapping(self) -> None:
        tcp = pcap.Connection(A, B, first=2**32 - 60)
        stream = send(b"one") + send(b"two")
        opening = tcp.open()
        first, second, third = (tcp.segment(0, stream[at:at + 100]) for at in (0, 100, 200))
        self.assertEqual(self.found(opening + [third, first, first, second, third]), ["one", "two"])

    def test_tcp_ports_used_again(self) -> None:
        old, new = pcap.Connection(A, B), pcap.Connection(A, B, first=7)
        packets = old.open() + [old.segment(0, send(b"old"), pcap.FIN)]
        self.assertEqual(self.found(packets + new.open() + [new.segment(0, send(b"new"))]),
                         ["old", "new"])

    def test_tcp_loss_is_reported(self) -> None:
        for lost in range(3):
            tcp = pcap.Connection(A, B)
            packets = tcp.open() + [tcp.segment(0, send(b"%d" % n)) for n in range(3)]
            del packets[2 + lost]
            self.assertEqual(self.found(packets + [tcp.segment(0, flags=pcap.FIN)], 1, "stream"),
                             [str(n) for n in range(3) if n != lost])

    def test_sctp_bundled_bare_and_in_m3ua(self) -> None:
        sack = bytes([3, 0, 0, 16]) + bytes(12)
        records = self.decode(pcap.pcap([pcap.sctp(
            A, B, sack, pcap.sctp_data(subtract(1)), pcap.m3ua(b"isup", service=5),
            pcap.m3ua(subtract(200)), pcap.sctp_data(subtract(3), protocol=0), bytes(8))]))
        self.assertEqual([(identify(r), r.get("opc"), r.get("dpc")) for r in records],
                         [(1, None, None), (200, 11, 22), (3, None, None)])

    def test_what_is_incomplete_is_said(self) -> None:
        whole = pcap.udp(A, B, subtract(1))
        fragment = pcap.ip(A, B, pcap.UDP, b"\1\0\0\0" + subtract(2)[:24], fragment=0x2000)
        for capture, problem in [
            (pcap.pcap([whole, whole])[:-5], "frame 2: the file cannot be read"),
            (pcap.pcap([whole, pcap.udp(A, B, subtract(2**31))], snap=len(whole)), "only in part"),
            (pcap.pcap([whole, fragment]), "IP fragments"),
            (pcap.pcap([whole, pcap.sctp(A, B, pcap.sctp_data(subtract(2), flags=2))]), "SCTP"),
            (pcap.pcap([whole, pcap.Connection(A, B).segment(0, send(b"x")[:-4])]), "ends inside"),
        ]:
            self.assertEqual([identify(r) for r in self.decode(capture, 1, problem)], [1])

    def test_decoding_goes_on_after_a_bad_message(self) -> None:
        bad = h248.message(h248.request(1, h248.action(2**32)))
        records = self.decode(pcap.pcap([pcap.udp(A, B, bad), pcap.udp(A, B, subtract(2))]), 1,
                              "frame 1: the value 4294967296")
        self.assertEqual(records[0]["error"]["offset"], 27)
        self.assertRegex(records[0]["error"]["field"], r"actions\[0\]\.contextId$")
        self.assertEqual(identify(records[1]), 2)

    def test_a_capture_from_a_pipe(self) -> None:
        done = run("h248-codec", "decode", "--json", "-", stdin=(PCAPS / "chat.pcap").read_bytes())
        self.assertEqual([r["protocol"] for r in json_lines(done.stdout)].count("h248"), 10)

    def test_third_party_samples(self) -> None:
        for name, count in [("mc-m3ua.pcap", 39), ("mc-m3ua-bundled.pcap", 2),
                            ("text-sctp.pcap", 1), ("rcs-send.msrp", 1), ("rcs-report.msrp", 1)]:
            self.assertEqual(len(self.decode(self.sample(name).read_bytes())), count, name)


class Output(Case):
    QUOTA = field(3, integer(0, 7), field(1, seq(h248.item(0xEA, 1), field(
        3, seq(octets(0, b"\0\1"), field(1, tlv(4, b"\2\1\x28"))),
        seq(octets(0, b"\0\6"), field(1, tlv(4, b"\x0a\1\1"), tlv(4, b"\x0a\1\4")),
            field(2, octets(2, b"\xff")))))))
    VENDOR = h248.prop(0x9000, 1, b"\x0a\1\2")
    ADD = h248.message(h248.request(9, h248.action(h248.CHOOSE_CONTEXT, h248.command(
        h248.ADD, h248.CHOOSE, h248.media(h248.stream(
            1, h248.SEND_RECEIVE, h248.description(["v=0", "a=x}y"]), properties=VENDOR)), QUOTA))))

    def test_text_has_the_standard_syntax_and_package_names(self) -> None:
        done = run("h248-codec", "decode", self.file(self.ADD))
        self.assertEqual(" ".join(done.stdout.split()),
                         "MEGACO/2 mgc Transaction = 9 { Context = $ { Add = $ { Media { Stream = 1"
                         " { LocalControl { Mode = SendReceive, x9000/x0001 = '0a0102'H }, Local {"
                         " v=0 a=x\\}y } } }, Events = 7 { msrpstat/mquota { msq = 40,"
                         " statrep = [nms, vmr] } } } } }")

    def test_json_has_typed_values(self) -> None:
        self.assertIn('{"pkgdName":"msrpstat/mquota","evParList":[{"eventParameterName":"msq",'
                      '"value":[40]},{"eventParameterName":"statrep","value":["nms","vmr"],'
                      '"extraInfo":{"sublist":true}}]}',
                      run("h248-codec", "decode", "--json", self.file(self.ADD)).stdout)

    def test_a_users_table_names_a_vendors_package(self) -> None:
        table = "package acme 0x9000\r\nproperty colour 1 enum\r\nvalue red 2\r\n".encode("utf-16")
        done = run("h248-codec", "--packages", self.file(table), "decode", self.file(self.ADD))
        self.assert_exit(done, 0, "acme/colour = red")

    def test_a_body_cannot_drive_the_terminal_or_break_the_json(self) -> None:
        path = self.file(send(b"\x1b[2J\xff\0"))
        self.assert_exit(run("h248-codec", "decode", path), 0, "\n\\x1b[2J\\xff\\x00\n")
        record = json_lines(run("h248-codec", "decode", "--json", path).stdout)[0]
        self.assertEqual(record["body"], {"hex": "1b5b324aff00"})

    def test_packages_are_listed_and_shown(self) -> None:
        self.assertRegex(run("h248-codec", "packages").stdout, r"0x00f1 +recmess")
        self.assertRegex(run("h248-codec", "packages", "MF").stdout, r"omfr +0x0004 .*provisional")
        self.assert_exit(run("h248-codec", "packages", "nope"), 2, "nope")


if __name__ == "__main__":
    main()
