"""Just enough BER to write H.248 by its tag numbers, and to look into a reply."""

from dataclasses import dataclass
from typing import Iterator

SEQUENCE = 0x30


def tlv(tag: int, *parts: bytes) -> bytes:
    contents = b"".join(parts)
    if len(contents) < 0x80:
        return bytes([tag, len(contents)]) + contents
    length = len(contents).to_bytes((len(contents).bit_length() + 7) // 8, "big")
    return bytes([tag, 0x80 | len(length)]) + length + contents


def seq(*parts: bytes) -> bytes:
    return tlv(SEQUENCE, *parts)


def field(number: int, *parts: bytes) -> bytes:
    """A constructed field."""
    return tlv(0xA0 | number, *parts)


def octets(number: int, value: bytes = b"") -> bytes:
    return tlv(0x80 | number, value)


def integer(number: int, value: int) -> bytes:
    return octets(number, value.to_bytes(value.bit_length() // 8 + 1, "big", signed=True))


@dataclass
class Node:
    tag: int
    contents: bytes

    @property
    def number(self) -> int:
        return self.tag & 0x1F

    def __int__(self) -> int:
        return int.from_bytes(self.contents, "big", signed=True)

    def __iter__(self) -> Iterator["Node"]:
        return parse(self.contents)

    def get(self, *numbers: int) -> "Node | None":
        """Follows field numbers down."""
        if not numbers:
            return self
        return next((part.get(*numbers[1:]) for part in self if part.number == numbers[0]), None)

    def at(self, *numbers: int) -> "Node":
        found = self.get(*numbers)
        assert found is not None, f"no field {numbers} in {self.contents.hex()}"
        return found

    def indefinite(self) -> bytes:
        """The same element with every constructed length indefinite."""
        if not self.tag & 0x20:
            return tlv(self.tag, self.contents)
        return bytes([self.tag, 0x80]) + b"".join(part.indefinite() for part in self) + b"\0\0"


def parse(data: bytes) -> Iterator[Node]:
    while data:
        length, start = data[1], 2
        if length & 0x80:
            start += length & 0x7F
            length = int.from_bytes(data[2:start], "big")
        assert start + length <= len(data)
        yield Node(data[0], data[start:start + length])
        data = data[start + length:]
