"""A controller that speaks the text encoding, over UDP or TCP."""

import itertools
import re
import select
import socket

from support.programs import TIMEOUT

numbers = itertools.count(1)


def squeeze(message: str) -> str:
    """Without the white space around punctuation."""
    return re.sub(r"\s*([={},])\s*", r"\1", message).strip()


class Controller:
    """It is bound to a free port, which `address` names for --mgc."""

    def __init__(self, mid: str = "mgc", kind: str = "udp", host: str = "127.0.0.1", port: int = 0) -> None:
        self.mid, self.kind, self.version = mid, kind, 3
        self.socket = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET,
                                    socket.SOCK_DGRAM if kind == "udp" else socket.SOCK_STREAM)
        self.socket.bind((host, port))
        self.socket.settimeout(TIMEOUT)
        self.host, self.port = host, self.socket.getsockname()[1]
        self.address = f"{kind}:{f'[{host}]' if ':' in host else host}:{self.port}"
        self.peer: tuple[str, int] = (host, 0)
        self.listener = self.socket
        self.seen: set[str] = set()

    def to(self, port: int) -> "Controller":
        self.peer = (self.host, port)
        if self.kind == "tcp":
            self.socket.connect(self.peer)
        return self

    def accept(self) -> None:
        self.socket = self.listener.accept()[0]
        self.socket.settimeout(TIMEOUT)

    def send(self, body: str) -> None:
        message = f"MEGACO/{self.version} {self.mid} {body}".encode()
        if self.kind == "udp":
            self.socket.sendto(message, self.peer)
        else:
            self.socket.sendall(b"\3\0" + (len(message) + 4).to_bytes(2, "big") + message)

    def _read(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            if not (more := self.socket.recv(size - len(data))):
                raise EOFError
            data += more
        return data

    def receive(self) -> str:
        if self.kind == "tcp":
            return squeeze(self._read(int.from_bytes(self._read(4)[2:], "big") - 4).decode())
        data, self.peer = self.socket.recvfrom(65536)
        return squeeze(data.decode())

    def is_silent(self, seconds: float = 0) -> bool:
        return not select.select([self.socket], [], [], seconds)[0]

    def call(self, actions: str) -> str:
        """What is inside the reply. Anything else that comes meanwhile is passed over."""
        number = next(numbers)
        self.send(f"T={number}{{{actions}}}")
        while not (found := re.search(rf"\bReply={number}{{(.*)}}$", self.receive(), re.S)):
            pass
        return found[1]

    def request(self) -> tuple[str, str]:
        """The ID and the whole text of the next request that has not come before."""
        while True:
            message = self.receive()
            found = re.search(r"\bTransaction=(\d+){", message)
            if found and found[1] not in self.seen:
                self.seen.add(found[1])
                return found[1], message

    def register(self, terms: str = "") -> str:
        """Answers a ServiceChange for ROOT, and returns it."""
        number, message = self.request()
        assert "ServiceChange=ROOT" in message, message
        self.send(f"P={number}{{C=-{{SC=ROOT{f'{{SV{{{terms}}}}}' if terms else ''}}}}}")
        return message

    def add(self, descriptors: str = "") -> tuple[str, str]:
        """The context and the termination."""
        reply = self.call(f"C=${{A=${f'{{{descriptors}}}' if descriptors else ''}}}")
        found = re.match(r"Context=(\d+){Add=(\w+)", reply)
        assert found and "Error" not in reply, reply
        return found[1], found[2]
