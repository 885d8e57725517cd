"""Captures of TLS: between two ends of Python's ssl, with no sockets, or as a gateway records it."""

import re
import ssl
import struct
from pathlib import Path

from support import damage, pcap, tls
from support.msrp import Peer, connect
from support.text import Controller

OWN_PATH = "msrps://127.0.0.1:9/peer;tcp"


class Recording:
    """Side 0 is the client. `ciphers` is a suite of TLS 1.2; without one it is TLS 1.3."""

    def __init__(self, identity: tls.Identity, keylog: Path, tcp: pcap.Connection, ciphers: str = "",
                 options: int = 0) -> None:
        contexts = [tls.context(None), tls.context(identity, True)]
        contexts[0].keylog_filename = str(keylog)
        for context in contexts:
            context.options |= options
            if ciphers:
                context.maximum_version = ssl.TLSVersion.TLSv1_2
                context.set_ciphers(ciphers + ":@SECLEVEL=0")
        self.tcp = tcp
        self.packets = tcp.open()
        self.wires = [(ssl.MemoryBIO(), ssl.MemoryBIO()) for _ in contexts]
        self.ends = [context.wrap_bio(*self.wires[side], server_side=bool(side))
                     for side, context in enumerate(contexts)]
        for side in (0, 1) * 3:
            try:
                self.ends[side].do_handshake()
            except ssl.SSLWantReadError:
                pass
            self._flush(side)

    def _flush(self, side: int) -> None:
        data = self.wires[side][1].read()
        self.wires[1 - side][0].write(data)
        for at in range(0, len(data), 1400):
            self.packets += [self.tcp.segment(side, data[at:at + 1400]), self.tcp.segment(1 - side)]

    def send(self, side: int, data: bytes) -> None:
        self.ends[side].write(data)
        self._flush(side)


def with_secrets(packets: list[bytes], keylog: Path) -> bytes:
    """A pcapng file that carries its own keys."""
    keys = keylog.read_bytes()
    return damage.section([damage.Packet(0, packet) for packet in packets],
                          extra=damage.block(10, struct.pack("<II", 0x544C534B, len(keys)) + keys))


def secure_path(port: int) -> str:
    """Of a new termination, on the gateway that has H.248 at that port."""
    reply = Controller().to(port).call("C=${A=${M{O{MO=SR},L{\nm=message $ TCP/TLS/MSRP *\n},"
                                       f"R{{\nm=message 9 TCP/TLS/MSRP *\na=path:{OWN_PATH}\n" "}}}}")
    found = re.search(r"a=path:(\S+;tcp)", reply)
    assert found, reply
    return found[1]


def chat_over_tls(port: int) -> list[str]:
    """Sends that gateway a message over each version, and returns their bodies."""
    bodies = []
    for version in (ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3):
        context = tls.context(None)
        context.maximum_version = version
        path = secure_path(port)
        with context.wrap_socket(connect(path)) as link:
            bodies.append(f"over {link.version()}")
            assert Peer(path, OWN_PATH, link=link).send(bodies[-1].encode()) == 200
    return bodies
