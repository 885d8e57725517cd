"""What happens to a capture on its way to us. Each function of the two tables takes the bytes of a raw-IP pcap, as the
gateway writes it, and returns those of another file. The hosts stay the same, since SDP names them.

HARMLESS loses no message. LOSSY loses something in a way that leaves a trace, given a capture with H.248 over UDP and
MSRP; a whole UDP datagram that is lost leaves none, and so is not here."""

import gzip
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from support import pcap
from support.pcap import ACK, COOKED, COOKED2, ETHERNET, FIN, NULL, RAW, SCTP, SYN, TCP, UDP, padded

LOOP, IPV4, GRE = 108, 228, 47
OUTER = bytes([198, 51, 100, 1, 198, 51, 100, 2])
OUTER6 = b"".join(b"\x20\x01\x0d\xb8" + bytes(11) + bytes([host]) for host in (1, 2))
MACS = bytes([2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1])
IP = b"\x08\x00"


@dataclass(frozen=True)
class Packet:
    time: int  # microseconds
    data: bytes

    @property
    def protocol(self) -> int:
        return self.data[9]

    @property
    def flags(self) -> int:
        return self.data[33] if self.protocol == TCP else 0

    @property
    def tcp_data(self) -> bytes:
        return self.data[40:] if self.protocol == TCP else b""

    def patched(self, at: int, layout: str, *values: object) -> "Packet":
        part = struct.pack("!" + layout, *values)
        return replace(self, data=self.data[:at] + part + self.data[at + len(part):])


Change = Callable[[bytes], bytes]
Step = Callable[[list[Packet]], list[Packet]]
Wrap = Callable[[bytes], bytes]


# Containers

def read(capture: bytes) -> list[Packet]:
    assert struct.unpack_from("<I16xI", capture) == (0xA1B2C3D4, RAW)
    packets, at = [], 24
    while at < len(capture):
        seconds, microseconds, length = struct.unpack_from("<III", capture, at)
        packets.append(Packet(seconds * 10**6 + microseconds, capture[at + 16:at + 16 + length]))
        at += 16 + length
    assert all(packet.data[0] == 0x45 for packet in packets)
    return packets


def write(packets: list[Packet], link: int = RAW, order: str = "<", ticks: int = 1, snap: int = 262144) -> bytes:
    """`ticks` are to the microsecond: 1 or 1000."""
    return struct.pack(order + "IHHIIII", 0xA1B2C3D4 if ticks == 1 else 0xA1B23C4D, 2, 4, 0, 0, snap, link) + b"".join(
        struct.pack(order + "IIII", p.time // 10**6, p.time % 10**6 * ticks, len(p.data[:snap]), len(p.data))
        + p.data[:snap] for p in packets)


def block(kind: int, body: bytes, order: str = "<") -> bytes:
    length = struct.pack(order + "I", 12 + len(padded(body)))
    return struct.pack(order + "I", kind) + length + padded(body) + length


def section(packets: list[Packet], links: tuple[int, ...] = (RAW,), order: str = "<", extra: bytes = b"") -> bytes:
    """Of pcapng. The packets take the interfaces in turn, and every second interface counts nanoseconds."""
    out = block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1), order)
    for number, link in enumerate(links):
        out += block(1, struct.pack(order + "HHIHHB7x", link, 0, 65535 + number, 9, 1, 6 + number % 2 * 3), order)
    out += extra
    for index, packet in enumerate(packets):
        number = index % len(links)
        frame, time = pcap.on_link(links[number], packet.data), packet.time * 1000**(number % 2)
        out += block(6, struct.pack(order + "5I", number, *divmod(time, 2**32), len(frame), len(frame)) + frame, order)
    return out


def sections(capture: bytes) -> bytes:
    packets = read(capture)
    return section(packets[:7], (ETHERNET, RAW)) + section(packets[7:], (COOKED, NULL, COOKED2), ">")


def changed(*steps: Step, link: int = RAW, snap: int = 262144) -> Change:
    def change(capture: bytes) -> bytes:
        packets = read(capture)
        for step in steps:
            packets = step(packets)
        return write(packets, link, snap=snap)
    return change


def each(wrap: Wrap) -> Step:
    return lambda packets: [replace(packet, data=wrap(packet.data)) for packet in packets]


# Links and tunnels

def ethernet(data: bytes, tags: bytes = IP) -> bytes:
    return (MACS + tags + data).ljust(60, b"\xee")


def on_ethernet(tags: bytes) -> Change:
    return changed(each(lambda data: ethernet(data, tags)), link=ETHERNET)


def behind(header: bytes, link: int) -> Change:
    return changed(each(lambda data: header + data), link=link)


def outer(protocol: int, payload: bytes) -> bytes:
    return struct.pack("!BBHHHBBH", 0x45, 0, 20 + len(payload), 0, 0, 64, protocol, 0) + OUTER + payload


def gre(header: str, inner: Wrap = ethernet) -> Step:
    return each(lambda data: outer(GRE, bytes.fromhex(header) + inner(data)))


def over_udp(port: int, payload: bytes) -> bytes:
    return outer(UDP, struct.pack("!HHHH", 50000, port, 8 + len(payload), 0) + payload)


def vxlan(data: bytes) -> bytes:
    return over_udp(4789, bytes.fromhex("08000000 00002a00") + ethernet(data))


def outer6(kind: int, payload: bytes) -> bytes:
    return struct.pack("!IHBB", 6 << 28, len(payload), kind, 64) + OUTER6 + payload


def in_ip6(data: bytes) -> bytes:
    """Behind hop-by-hop options, a routing header, an authentication header and destination options."""
    return outer6(0, bytes.fromhex("2b00 010400000000  3300 fd00 00000000  3c02 0000 00000100 00000001 00000000"
                                   "0401 010c") + bytes(12) + data)


# IP

def numbered(packets: list[Packet]) -> list[Packet]:
    return [packet.patched(4, "H", index % 65535 + 1) for index, packet in enumerate(packets)]


def with_payload(packet: Packet, payload: bytes) -> Packet:
    return replace(packet, data=packet.data[:20] + payload).patched(2, "H", 20 + len(payload))


def fragments_of(packet: Packet, size: int = 48, step: int = 48) -> list[Packet]:
    payload = packet.data[20:]
    starts = range(0, max(len(payload) - size, 0) + step, step)
    return [with_payload(packet, payload[at:at + size]).patched(6, "H", at // 8 | (at != starts[-1]) << 13)
            for at in starts]


def fragmented(arrange: Step = list, step: int = 48) -> Step:
    return lambda packets: [part for packet in numbered(packets) for part in arrange(fragments_of(packet, 48, step))]


def fragmented_ip6(packets: list[Packet]) -> list[Packet]:
    return [replace(packet, data=outer6(44, struct.pack("!BBHI", 4, 0, at | (at + 96 < len(packet.data)), index + 1)
                                        + packet.data[at:at + 96]))
            for index, packet in enumerate(packets) for at in reversed(range(0, len(packet.data), 96))]


def backwards(packets: list[Packet]) -> list[Packet]:
    return packets[::-1]


def doubled(packets: list[Packet]) -> list[Packet]:
    return [replace(packet, time=packet.time + delay) for packet in packets for delay in (0, 1)]


def doubled_late(packets: list[Packet]) -> list[Packet]:
    """The copy has been through a router, and comes behind up to three later packets."""
    packets = numbered(packets)
    copies = [replace(packet.patched(8, "B", 63), time=min(packets[index:index + 4][-1].time, packet.time + 5000))
              for index, packet in enumerate(packets)]
    return sorted(packets + copies, key=lambda packet: packet.time)


def with_length(length: Callable[[Packet], int]) -> Step:
    """Where there is a payload to offload."""
    return lambda packets: [p.patched(2, "H", length(p)) if p.protocol == UDP or p.tcp_data else p for p in packets]


def bad_checksums(packets: list[Packet]) -> list[Packet]:
    return [p.patched(10, "H", 0xBAD).patched(36 if p.protocol == TCP else 26, "H", 0xBAD) for p in packets]


def other_port(packets: list[Packet]) -> list[Packet]:
    return [p.patched(20, "HH", *(port ^ 0x4000 for port in struct.unpack_from("!HH", p.data, 20)))
            if p.protocol == UDP else p for p in packets]


def with_noise(packets: list[Packet]) -> list[Packet]:
    """RTP, ICMP, ISUP and HTTP, of which the last two have lost something."""
    a, b = ("203.0.113.1", 40002), ("203.0.113.2", 8080)
    web = pcap.Connection(a, b)
    noise = [*web.open(), web.segment(0, b"GET / HTTP/1.1\r\n\r\n"), web.segment(1, b"HTTP/1.1 200 OK\r\n")]
    web.segment(1, b"lost")
    noise += [web.segment(1, b"\r\nbody"), web.segment(0), pcap.udp(a, b, b"\x80\0" + bytes(170)), outer(1, bytes(8)),
              *(pcap.sctp(a, b, with_tsn(pcap.m3ua(b"isup", 5), tsn)) for tsn in (1, 3)), pcap.sctp(b, a, sack(3))]
    return [packets[0], *(replace(packets[0], data=data) for data in noise), *packets[1:]]


# TCP

def part_of(packet: Packet, start: int, end: int) -> Packet:
    sequence = struct.unpack_from("!I", packet.data, 24)[0]
    return with_payload(packet, packet.data[20:40] + packet.tcp_data[start:end]).patched(
        24, "I", (sequence + start) % 2**32)


def resegmented(size: int, step: int, arrange: Step = list) -> Step:
    return lambda packets: [part for p in packets for part in (
        arrange([part_of(p, at, at + size) for at in range(0, len(p.tcp_data), step)]) if p.tcp_data else [p])]


def late_data(packets: list[Packet]) -> list[Packet]:
    """Each side's data comes behind its acknowledgement, and the client's behind the answer too."""
    def turn(index: int) -> float:
        packet = packets[index]
        return index + (0 if not packet.tcp_data else 6.5 if packet.data[20:22] > packet.data[22:24] else 1.5)
    return [packets[index] for index in sorted(range(len(packets)), key=turn)]


def retransmitted(packets: list[Packet]) -> list[Packet]:
    out = []
    for index, packet in enumerate(packets):
        out.append(packet)
        if index >= 3 and packets[index - 3].tcp_data:
            out.append(replace(packets[index - 3], time=packet.time))
    return out


def wrapping(packets: list[Packet]) -> list[Packet]:
    shifts: dict[bytes, int] = {}
    out = []
    for packet in packets:
        if packet.protocol == TCP:
            sequence, ack = struct.unpack_from("!II", packet.data, 24)
            ports = packet.data[20:24]
            if packet.flags & SYN:
                shifts[ports] = -100 - sequence
            packet = packet.patched(24, "II", (sequence + shifts.get(ports, 0)) % 2**32,
                                    (ack + shifts.get(ports[2:] + ports[:2], 0)) % 2**32 if packet.flags & ACK else 0)
        out.append(packet)
    return out


def without(unwanted: Callable[[Packet], object]) -> Step:
    return lambda packets: [packet for packet in packets if not unwanted(packet)]


def losing(wanted: Callable[[Packet], object], where: float) -> Step:
    """One of those that are wanted: the first at 0, the last at 1."""
    def step(packets: list[Packet]) -> list[Packet]:
        indexes = [index for index, packet in enumerate(packets) if wanted(packet)]
        lost = indexes[round(where * (len(indexes) - 1))]
        return packets[:lost] + packets[lost + 1:]
    return step


def has_data(packet: Packet) -> bool:
    return bool(packet.tcp_data)


# SCTP

def with_tsn(chunk: bytes, tsn: int) -> bytes:
    return chunk[:4] + struct.pack("!I", tsn % 2**32) + chunk[8:]


def sack(tsn: int) -> bytes:
    return struct.pack("!BBHIII", 3, 0, 16, tsn % 2**32, 65535, 0)


def over_sctp(size: int = 60000, arrange: Step = list, is_multihomed: bool = False) -> Step:
    """H.248 moves from UDP to SCTP, in chunks of that size, with TSNs that wrap and a SACK for each message.
    If it is multi-homed, every second chunk and every third SACK go between two other addresses."""
    def step(packets: list[Packet]) -> list[Packet]:
        tsns: dict[bytes, int] = {}
        return [out for packet in packets for out in (convert(packet, tsns) if packet.protocol == UDP else [packet])]

    def carry(packet: Packet, ports: bytes, chunk: bytes, is_aside: bool) -> Packet:
        packet = with_payload(packet, ports + b"\x7a\x90" + ports[2:] + bytes(4) + padded(chunk)).patched(9, "B", SCTP)
        if is_aside and is_multihomed:
            return packet.patched(12, "8s", OUTER if ports[:2] < ports[2:] else OUTER[4:] + OUTER[:4])
        return packet

    def convert(packet: Packet, tsns: dict[bytes, int]) -> Iterator[Packet]:
        ports, message, parts = packet.data[20:24], packet.data[28:], []
        for at in range(0, len(message), size):
            tsn = tsns[ports] = tsns.get(ports, -4) + 1
            flags = 4 | (at == 0) << 1 | (at + size >= len(message))
            parts.append(carry(packet, ports, with_tsn(pcap.sctp_data(message[at:at + size], flags=flags), tsn),
                               tsn % 2 == 0))
        yield from arrange(parts)
        yield carry(packet.patched(12, "8s", packet.data[16:20] + packet.data[12:16]), ports[2:] + ports[:2],
                    sack(tsns[ports]), tsns[ports] % 3 == 2)
    return step


def is_chunk(packet: Packet) -> bool:
    return packet.protocol == SCTP and packet.data[32] == 0


def cut_in_packet(capture: bytes) -> bytes:
    packets = read(capture)
    return write(packets[:len(packets) * 2 // 3])[:-9]


HARMLESS: dict[str, Change] = {
    "pcap-big-endian": lambda capture: write(read(capture), order=">"),
    "pcap-nanoseconds": lambda capture: write(read(capture), ticks=1000),
    "pcap-big-endian-nanoseconds": lambda capture: write(read(capture), order=">", ticks=1000),
    "pcapng": lambda capture: section(read(capture)),
    "pcapng-interfaces": lambda capture: section(read(capture), (ETHERNET, COOKED, RAW, COOKED2, NULL)),
    "pcapng-sections": sections,
    "gzip": gzip.compress,
    "gzip-members-of-pcapng": lambda capture: b"".join(map(gzip.compress, (sections(capture)[:99],
                                                                           sections(capture)[99:]))),
    "ethernet-padded": on_ethernet(IP),
    "ethernet-trailer": changed(each(lambda data: ethernet(data) + b"a tap's trailer!"), link=ETHERNET),
    "vlans": on_ethernet(bytes.fromhex("88a8 0064 9100 0065 8100 0066") + IP),
    "mpls": on_ethernet(bytes.fromhex("8100 0064 8847 00064040 00065140")),
    "mpls-pseudowire": on_ethernet(bytes.fromhex("8847 00066140 00000000") + MACS + IP),
    "pppoe": changed(each(lambda data: ethernet(struct.pack("!HHHH", 0x1100, 1, len(data) + 2, 0x21) + data,
                                                b"\x88\x64")), link=ETHERNET),
    "cooked": behind(bytes(14) + IP, COOKED),
    "cooked-vlan": behind(bytes(14) + b"\x81\0\0\x07" + IP, COOKED),
    "cooked2": behind(IP + bytes(18), COOKED2),
    "cooked2-vlan": behind(b"\x81\0" + bytes(18) + b"\0\x07" + IP, COOKED2),
    "bsd-loopback": behind(b"\2\0\0\0", NULL),
    "openbsd-loopback": behind(b"\0\0\0\2", LOOP),
    "raw-ipv4": behind(b"", IPV4),
    "ip-in-ip": changed(each(lambda data: outer(4, data))),
    "gre": changed(gre("0000 0800", bytes)),
    "gre-ethernet-with-options": changed(gre("b000 6558 00000000 0000002a 00000001")),
    "erspan1": changed(gre("0000 88be")),
    "erspan2": changed(gre("1000 88be 00000001 10010001 00000000")),
    "erspan3": changed(gre("1000 22eb 00000001 20010001 00000000 00000001 0c000000 00000000")),
    "vxlan": changed(each(vxlan)),
    "vxlan-fragmented": changed(each(vxlan), fragmented(backwards)),
    "geneve": changed(each(lambda data: over_udp(6081, bytes.fromhex("01006558 00002a00 ffff0100") + ethernet(data)))),
    "gtp": changed(each(lambda data: over_udp(2152, struct.pack("!HHI", 0x34FF, len(data) + 8, 1)
                                              + bytes.fromhex("00000085 01000100") + data))),
    "ipv6-extension-headers": changed(each(in_ip6)),
    "ipv6-fragments-backwards": changed(fragmented_ip6),
    "fragments": changed(fragmented()),
    "fragments-backwards": changed(fragmented(backwards)),
    "fragments-shuffled-overlapping": changed(fragmented(lambda parts: parts[1::2] + parts[::2], step=32)),
    "fragments-doubled": changed(fragmented(), doubled),
    "ip-length-zero": changed(with_length(lambda packet: 0)),
    "ip-length-too-long": changed(with_length(lambda packet: len(packet.data) + 999)),
    "ip-length-too-short": changed(with_length(lambda packet: min(len(packet.data), 50))),
    "bad-checksums": changed(bad_checksums),
    "h248-on-another-port": changed(other_port),
    "other-traffic-with-losses": changed(with_noise),
    "doubled": changed(doubled),
    "doubled-late": changed(doubled_late),
    "tcp-no-handshake": changed(without(lambda packet: packet.flags & SYN)),
    "tcp-no-syn": changed(without(lambda packet: packet.flags == SYN)),
    "tcp-no-bare-acks": changed(without(lambda packet: packet.flags == ACK and not packet.tcp_data)),
    "tcp-no-fin": changed(without(lambda packet: packet.flags & FIN and not packet.tcp_data)),
    "tcp-small-segments": changed(resegmented(7, 7)),
    "tcp-reordered": changed(resegmented(40, 40, backwards)),
    "tcp-reordered-no-handshake": changed(resegmented(40, 40, backwards), without(lambda packet: packet.flags & SYN)),
    "tcp-overlapping": changed(resegmented(70, 30, lambda parts: parts[1::2] + parts[::2])),
    "tcp-answers-first": changed(late_data),
    "tcp-retransmitted": changed(retransmitted),
    "tcp-sequence-wrap": changed(wrapping, resegmented(60, 60, backwards)),
    "sctp": changed(over_sctp()),
    "sctp-fragments-backwards": changed(over_sctp(64, backwards)),
    "sctp-retransmitted": changed(over_sctp(64, lambda parts: parts + parts)),
    "sctp-multihomed": changed(over_sctp(64, is_multihomed=True)),
}

LOSSY: dict[str, Change] = {
    "cut-file": cut_in_packet,
    "cut-pcapng": lambda capture: section(read(capture)[:len(read(capture)) * 2 // 3])[:-9],
    "cut-gzip": lambda capture: gzip.compress(capture)[:len(gzip.compress(capture)) * 2 // 3],
    "snap-length-96": changed(snap=96),
    "snap-length-256": changed(snap=256),
    "tcp-first-data-lost": changed(losing(has_data, 0)),
    "tcp-data-lost": changed(losing(has_data, 0.5)),
    "tcp-last-data-lost": changed(losing(has_data, 1)),
    "tcp-part-of-a-frame-lost": changed(resegmented(50, 50), losing(has_data, 0.4)),
    "tcp-data-lost-no-handshake": changed(without(lambda packet: packet.flags & SYN), losing(has_data, 0.5)),
    "first-fragment-lost": changed(fragmented(), losing(lambda p: p.protocol == UDP and p.data[6:8] == b"\x20\0", 0.3)),
    "later-fragment-lost": changed(fragmented(), losing(lambda p: p.protocol == UDP and p.data[7], 0.5)),
    "sctp-chunk-lost": changed(over_sctp(), losing(is_chunk, 0.5)),
    "sctp-last-chunk-lost": changed(over_sctp(), losing(is_chunk, 1)),
    "sctp-fragment-lost": changed(over_sctp(64), losing(is_chunk, 0.3)),
}
