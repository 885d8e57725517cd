"""A made-up gateway on loopback, which answers H.248 text as it is told to."""

import re
import socket
import threading
from collections.abc import Callable

from support.text import squeeze


class TextGateway:
    """`answer` gives the actions of the reply to a request. One that starts with "~" is held until after the next."""

    def __init__(self, answer: Callable[[str], str]) -> None:
        self.answer = answer
        self.asked: list[str] = []
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.address = f"udp:127.0.0.1:{self.socket.getsockname()[1]}"
        self.thread = threading.Thread(target=self._serve)

    def __enter__(self) -> "TextGateway":
        self.thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.socket.sendto(b"", self.socket.getsockname())
        self.thread.join()
        self.socket.close()

    def _serve(self) -> None:
        seen = set()
        held: list[str] = []
        while (got := self.socket.recvfrom(65536))[0]:
            found = re.match(r"(?s)\s*Transaction=(\d+){(.*)}", squeeze(got[0].decode().partition("\n")[2]))
            if not found or found[1] in seen:
                continue
            seen.add(found[1])
            self.asked.append(found[2])
            actions = self.answer(found[2])
            held.append(f"!/3 mg P={found[1]}{{{actions.lstrip('~')}}}")
            while held and not actions.startswith("~"):
                self.socket.sendto(held.pop().encode(), got[1])
