"""Builds binary H.248 from the tag numbers of Annex A, and plays a controller."""

import itertools
import socket
from dataclasses import dataclass

from support.ber import Node, field, integer, octets, parse, seq, tlv

CHOOSE_CONTEXT, ALL_CONTEXTS = 0xFFFFFFFE, 0xFFFFFFFF
ADD, MOVE, MODIFY, SUBTRACT, AUDIT_CAPABILITY, AUDIT_VALUE = range(6)
SEND_ONLY, RECEIVE_ONLY, SEND_RECEIVE, INACTIVE, LOOPBACK = range(5)
SDP_LETTERS = "vosiuepcbzkatrm"
IA5 = 0x16

LOCAL = ["v=0", "c=IN IP4 $", "m=message $ TCP/MSRP *", "a=accept-types:*", "a=path:$"]


def termination(name: bytes, wildcards: bytes = b"") -> bytes:
    """The contents of a TerminationID."""
    return field(0, *(tlv(4, bytes([octet])) for octet in wildcards)) + octets(1, name)


CHOOSE = termination(b"\x20\0\0\0", b"\x5c")
ALL = termination(b"\0\0\0\0", b"\xdf")
ROOT = termination(b"\xff" * 8)


def item(package: int, number: int) -> bytes:
    return octets(0, package.to_bytes(2, "big") + number.to_bytes(2, "big"))


def prop(package: int, number: int, *values: bytes, extra: bytes = b"") -> bytes:
    return seq(item(package, number), field(1, *(tlv(4, value) for value in values)), extra)


def description(*groups: list[str], bare: bool = False) -> bytes:
    def line(text: str) -> bytes:
        value = text[2:].encode()
        return prop(0, 0xB001 + SDP_LETTERS.index(text[0]), value if bare else tlv(IA5, value))
    return field(0, *(seq(*map(line, group)) for group in groups))


def stream(number: int = 1, mode: int | None = None, local: bytes | None = None,
           remote: bytes | None = None, properties: bytes = b"") -> bytes:
    return seq(integer(0, number), field(
        1,
        b"" if mode is None else field(0, integer(0, mode), field(3, properties)),
        b"" if local is None else field(1, local),
        b"" if remote is None else field(2, remote)))


def media(*streams: bytes) -> bytes:
    """As a descriptor of a request."""
    return field(0, field(1, field(1, *streams)))


def command(verb: int, name: bytes, *descriptors: bytes, optional: bool = False) -> bytes:
    rest = b"".join(descriptors) if verb >= SUBTRACT else field(1, *descriptors)
    names = field(0, name) if verb > SUBTRACT else field(0, seq(name))
    return seq(field(0, field(verb, names, rest)), octets(1) if optional else b"")


def action(context: int, *commands: bytes, attributes: bytes = b"") -> bytes:
    """Serves for the reply to one too."""
    return seq(integer(0, context), attributes, field(3, *commands))


def request(number: int, *actions: bytes) -> bytes:
    return field(0, integer(0, number), field(1, *actions))


def reply(number: int, *actions: bytes) -> bytes:
    return field(2, integer(0, number), field(2, field(1, *actions)))


def result(verb: int, name: bytes, *descriptors: bytes) -> bytes:
    return field(verb, field(0, seq(name)), field(1, *descriptors) if descriptors else b"")


def returned_media(*streams: bytes) -> bytes:
    return field(1, field(1, field(1, *streams)))


def message(*transactions: bytes, version: int = 2, mid: bytes = octets(3, b"mgc")) -> bytes:
    return seq(field(1, integer(0, version), field(1, mid), field(2, field(1, *transactions))))


@dataclass
class Result:
    """The reply to one command."""
    context: int
    verb: int
    name: bytes
    descriptors: list[Node]

    def values(self, number: int = 1, part: int = 1) -> list[tuple[str, bytes]]:
        """The lines of Local, or with `part` 2 of Remote, with their values as encoded."""
        streams = next(node for node in self.descriptors if node.number == 1).at(1, 1)
        groups = next(s for s in streams if int(s.at(0)) == number).at(1, part, 0)
        return [(SDP_LETTERS[p.at(0).contents[3] - 1], next(iter(p.at(1))).contents)
                for group in groups for p in group]

    def sdp(self, number: int = 1, part: int = 1) -> list[str]:
        lines = [(letter, next(parse(value))) for letter, value in self.values(number, part)]
        assert all(node.tag == IA5 for _, node in lines)
        return [f"{letter}={node.contents.decode()}" for letter, node in lines]

    def path(self, number: int = 1) -> str:
        return next(line[7:] for line in self.sdp(number) if line.startswith("a=path:"))


class Reply:
    """A message from the gateway that holds one reply, or an error."""

    def __init__(self, data: bytes) -> None:
        body = next(parse(data)).at(1)
        self.version = int(body.at(0))
        self.number: int | None = None
        self.results: list[Result] = []
        self.errors: list[tuple[str, int]] = []
        self.error_text = ""
        self._note_error("message", body.get(2, 0))
        if not self.errors:
            transaction = body.at(2, 1, 2)
            self.number = int(transaction.at(0))
            self._note_error("transaction", transaction.get(2, 0))
            for one in transaction.get(2, 1) or []:
                self._read_action(one)

    def _note_error(self, level: str, error: Node | None) -> None:
        if error is not None:
            self.errors.append((level, int(error.at(0))))
            self.error_text = error.at(1).contents.decode()

    def _read_action(self, one: Node) -> None:
        for answer in one.at(3):
            if answer.number > SUBTRACT:
                name, descriptors = answer.at(2, 0), list(answer.at(2, 1))
            else:
                name, descriptors = next(iter(answer.at(0))), list(answer.get(1) or [])
            self.results.append(Result(int(one.at(0)), answer.number, name.contents, descriptors))
            self._note_error("command", next((d for d in descriptors if d.number == 0), None))
        self._note_error("action", one.get(1))


class Controller:
    numbers = itertools.count(1)

    def __init__(self, port: int, host: str = "127.0.0.1", source: str | None = None) -> None:
        self.socket = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET,
                                    socket.SOCK_DGRAM)
        self.socket.bind((source or host, 0))
        self.socket.settimeout(20)
        self.socket.connect((host, port))

    def exchange(self, datagram: bytes) -> bytes:
        self.socket.send(datagram)
        return self.socket.recv(65536)

    def transact(self, *actions: bytes, version: int = 2) -> Reply:
        number = next(self.numbers)
        answer = Reply(self.exchange(message(request(number, *actions), version=version)))
        assert answer.number == number
        return answer

    def call(self, context: int, *commands: bytes) -> Reply:
        return self.transact(action(context, *commands))

    def add(self, *streams: bytes, context: int = CHOOSE_CONTEXT) -> Result:
        answer = self.call(context, command(ADD, CHOOSE, media(*streams)))
        assert not answer.errors, answer.error_text
        return answer.results[0]

    def change(self, verb: int, target: Result, *descriptors: bytes) -> Reply:
        return self.call(target.context, command(verb, target.name, *descriptors))
