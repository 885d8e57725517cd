"""Stands between a gateway and its MSRP peers, and makes a faulty gateway of the two."""

import contextlib
import itertools
import socket
import threading
from collections.abc import Callable

from support.msrp import Frame, Peer, frame
from support.programs import Gateway

HOST = "127.0.0.2"
FLAG = f"--set=msrp.host={HOST}"

# From the number of a SEND with a body, counted from 1 over all connections, and that SEND: what the peer gets.
Fault = Callable[[int, Frame], list[Frame]]


def octets(sent: Frame) -> bytes:
    headers = dict(sent.headers)
    return frame(f"{sent.transaction} {sent.start}", headers.pop("To-Path"), headers.pop("From-Path"), headers,
                 sent.body, sent.flag)


class Meddler:
    """The gateway has FLAG, so that its paths lead here. It gets a 200 for whatever is kept from a peer."""

    def __init__(self, gateway: Gateway, fault: Fault) -> None:
        self.port = gateway.msrp_port
        self.fault = fault
        self.numbers = itertools.count(1)
        self.server = socket.create_server((HOST, self.port))
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self) -> None:
        self.server.shutdown(socket.SHUT_RDWR)
        self.server.close()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                outer = self.server.accept()[0]
                inner = socket.create_connection(("127.0.0.1", self.port))
                lock = threading.Lock()
                for link, half in ((outer, self._inwards), (inner, self._outwards)):
                    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=half, args=(outer, inner, lock), daemon=True).start()

    def _inwards(self, outer: socket.socket, inner: socket.socket, lock: threading.Lock) -> None:
        peer = Peer("", link=outer)
        with contextlib.suppress(OSError, EOFError):
            while True:
                sent = octets(peer.read())
                with lock:
                    inner.sendall(sent)
        with contextlib.suppress(OSError):
            inner.shutdown(socket.SHUT_RDWR)

    def _outwards(self, outer: socket.socket, inner: socket.socket, lock: threading.Lock) -> None:
        gateway = Peer("", link=inner)
        with contextlib.suppress(OSError, EOFError):
            while True:
                sent = gateway.read()
                passed = self.fault(next(self.numbers), sent) if sent.body else [sent]
                outer.sendall(b"".join(map(octets, passed)))
                if not passed:
                    with lock:
                        inner.sendall(frame(f"{sent.transaction} 200", sent.headers["From-Path"],
                                            sent.headers["To-Path"]))
        with contextlib.suppress(OSError):
            outer.shutdown(socket.SHUT_RDWR)
