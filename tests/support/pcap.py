"""Builds captures. Their addresses are from the documentation ranges, and never used."""

import ipaddress
import struct

TCP, UDP, SCTP = 6, 17, 132
FIN, SYN, RST, ACK = 0x01, 0x02, 0x04, 0x10
NULL, ETHERNET, RAW, COOKED, COOKED2 = 0, 1, 101, 113, 276

Address = tuple[str, int]


def ip(source: Address, destination: Address, protocol: int, rest: bytes,
       fragment: int = 0) -> bytes:
    """`rest` is what follows the two ports."""
    addresses = b"".join(ipaddress.ip_address(end[0]).packed for end in (source, destination))
    payload = struct.pack("!HH", source[1], destination[1]) + rest
    if ":" in source[0]:
        return struct.pack("!IHBB", 6 << 28, len(payload), protocol, 64) + addresses + payload
    return struct.pack("!BBHHHBBH", 0x45, 0, 20 + len(payload), 0, fragment, 64, protocol,
                       0) + addresses + payload


def udp(source: Address, destination: Address, data: bytes) -> bytes:
    return ip(source, destination, UDP, struct.pack("!HH", 8 + len(data), 0) + data)


def padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


def sctp(source: Address, destination: Address, *chunks: bytes) -> bytes:
    return ip(source, destination, SCTP, bytes(8) + b"".join(map(padded, chunks)))


def sctp_data(data: bytes, protocol: int = 7, flags: int = 3) -> bytes:
    return struct.pack("!BBHIHHI", 0, flags, 16 + len(data), 1, 0, 0, protocol) + data


def m3ua(data: bytes, service: int = 14) -> bytes:
    label = struct.pack("!HHIIBBBB", 0x210, 16 + len(data), 11, 22, service, 2, 0, 0)
    parameters = struct.pack("!HHI", 6, 8, 1) + padded(label + data)
    return sctp_data(struct.pack("!II", 0x01000101, 8 + len(parameters)) + parameters, 3)


def tpkt(data: bytes) -> bytes:
    return struct.pack("!BBH", 3, 0, 4 + len(data)) + data


class Connection:
    """Makes the segments of a TCP connection, with the right sequence numbers."""

    def __init__(self, client: Address, server: Address, first: int = 1000) -> None:
        self.ends = (client, server)
        self.next = [first, 5000]

    def segment(self, side: int, data: bytes = b"", flags: int = ACK) -> bytes:
        header = struct.pack("!IIBBHI", self.next[side] % 2**32, self.next[1 - side] % 2**32,
                             5 << 4, flags, 65535, 0)
        self.next[side] += len(data) + bool(flags & (SYN | FIN))
        return ip(self.ends[side], self.ends[1 - side], TCP, header + data)

    def open(self) -> list[bytes]:
        return [self.segment(0, flags=SYN), self.segment(1, flags=SYN | ACK)]


def on_link(link: int, packet: bytes) -> bytes:
    kind = b"\x08\x00" if packet[0] >> 4 == 4 else b"\x86\xdd"
    return {
        NULL: struct.pack("<I", 2) + packet,
        ETHERNET: bytes(12) + b"\x81\x00\0\x07" + kind + packet + bytes(6),
        COOKED: bytes(14) + kind + packet,
        COOKED2: kind + bytes(18) + packet,
    }.get(link, packet)


def pcap(packets: list[bytes], link: int = RAW, snap: int = 262144) -> bytes:
    frames = [on_link(link, packet) for packet in packets]
    return struct.pack("<IHHIIII", 0xA1B2C3D4, 2, 4, 0, 0, 262144, link) + b"".join(
        struct.pack("<IIII", 86400, number, len(frame[:snap]), len(frame)) + frame[:snap]
        for number, frame in enumerate(frames))


def pcapng(packets: list[bytes], link: int = RAW) -> bytes:
    def block(kind: int, body: bytes) -> bytes:
        length = struct.pack(">I", 12 + len(padded(body)))
        return struct.pack(">I", kind) + length + padded(body) + length
    frames = [on_link(link, packet) for packet in packets]
    return (block(0x0A0D0D0A, struct.pack(">IHHq", 0x1A2B3C4D, 1, 0, -1))
            + block(1, struct.pack(">HHI", link, 0, 0))
            + b"".join(block(6, struct.pack(">IIIII", 0, 0, 0, len(frame), len(frame)) + frame)
                       for frame in frames))
