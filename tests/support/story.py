"""Made-up captures to replay."""

import re
import socket
import struct
from pathlib import Path

from support import h248, msrp, pcap
from support.ber import field, octets
from support.h248 import (ADD, CHOOSE, CHOOSE_CONTEXT, LOCAL, SEND_RECEIVE, SUBTRACT,
                          action, command, description, media, result, stream)
from support.programs import Case, Completed, run

MGC, MG = ("192.0.2.10", 2945), ("192.0.2.20", 2945)
CONTEXT = 4711


def replay(*arguments: object) -> Completed:
    return run("h248-conform", "replay", *arguments)


def script(*arguments: object) -> Completed:
    return run("h248-conform", "script", *arguments)


class Leg:
    def __init__(self, number: int) -> None:
        self.name = h248.termination(bytes([9, 9, number]))
        self.text = f"x0909{number:02x}"
        self.gateway_path = f"msrp://gw.example.net:7000/leg{number};tcp"
        self.peer_path = f"msrp://198.51.100.{number}:8000/same;tcp"
        self.tcp = pcap.Connection((f"198.51.100.{number}", 50000), (MG[0], 7000))


class Story:
    """The capture of a made-up gateway, with other IDs, addresses and habits than ours."""

    def __init__(self) -> None:
        self.packets: list[bytes] = []
        self.count = 100
        self.legs = 0
        self.pauses: dict[int, float] = {}

    def pause(self, seconds: float) -> None:
        self.pauses[len(self.packets)] = seconds

    def capture(self) -> bytes:
        data, now = pcap.pcap([]), 0
        for index, packet in enumerate(self.packets):
            now += 1 + int(self.pauses.get(index, 0) * 1e6)
            data += struct.pack("<IIII", 86400 + now // 10**6, now % 10**6, len(packet), len(packet)) + packet
        return data

    def say(self, sender: pcap.Address, receiver: pcap.Address, body: str, version: int = 3) -> None:
        """One message in the text encoding."""
        text = f"MEGACO/{version} [{sender[0]}]:{sender[1]}\n{body}"
        self.packets.append(pcap.udp(sender, receiver, text.encode()))

    def order(self, asked: str, answered: str, mgc: pcap.Address = MGC, mg: pcap.Address = MG) -> None:
        self.count += 1
        self.say(mgc, mg, f"T={self.count}{{{asked}}}")
        self.say(mg, mgc, f"P={self.count}{{{answered}}}")

    def notify(self, context: object, name: str, event: str, error: str = "") -> None:
        """`event` was asked for with request ID 7."""
        self.order(f"C={context}{{N={name}{{OE=7{{{event}}}}}}}", f"C={context}{{N={name}{error}}}", MG, MGC)

    def add(self, context: int, name: str, descriptors: str = "", mgc: pcap.Address = MGC,
            mg: pcap.Address = MG) -> None:
        """A termination without media, in a new context."""
        self.order(f"C=${{A=${descriptors}}}", f"C={context}{{A={name}}}", mgc, mg)

    def modify(self, leg: Leg, descriptors: str, returned: str = "") -> None:
        self.order(f"C={CONTEXT}{{MF={leg.text}{{{descriptors}}}}}", f"C={CONTEXT}{{MF={leg.text}{returned}}}")

    def exchange(self, asked: bytes, answered: bytes) -> None:
        self.count += 1
        mid = field(0, octets(0, socket.inet_aton(MGC[0])))
        self.packets += [pcap.udp(MGC, MG, h248.message(h248.request(self.count, asked), mid=mid)),
                         pcap.udp(MG, MGC, h248.message(h248.reply(self.count, answered)))]

    def join(self, mode: int = SEND_RECEIVE, types: str = "*") -> Leg:
        self.legs += 1
        leg = Leg(self.legs)
        remote = ["v=0", "o=- 1 1 IN IP4 host.example.net", "u=http://host.example.net/",
                  f"c=IN IP4 {leg.tcp.ends[0][0]}", "m=message 8000 TCP/MSRP *",
                  "a=candidate:1 1 TCP 1 198.51.100.9 9 typ host", f"a=path:{leg.peer_path}"]
        local = [f"c=IN IP4 {MG[0]}", "m=message 7000 TCP/MSRP *", f"a=path:{leg.gateway_path}",
                 f"a=accept-types:{types}", "a=x-vendor:1"]
        asked = stream(1, mode, description(LOCAL), description(remote))
        self.exchange(
            action(CHOOSE_CONTEXT if self.legs == 1 else CONTEXT, command(ADD, CHOOSE, media(asked))),
            action(CONTEXT, result(ADD, leg.name, h248.returned_media(stream(1, local=description(local))))))
        self.packets += leg.tcp.open()
        self.send(leg, None)
        return leg

    def request(self, leg: Leg, side: int, method: str, headers: dict[str, str],
                body: bytes | None = None, flag: str = "$", status: int | None = None) -> None:
        self.count += 1
        paths = [leg.gateway_path, leg.peer_path][::-1 if side else 1]
        if body is not None:
            headers = {**headers, "Content-Type": "text/plain"}
        self.packets.append(leg.tcp.segment(side, msrp.frame(
            f"t{self.count} {method}", paths[0], paths[1], headers, body, flag)))
        if status is not None:
            self.packets.append(leg.tcp.segment(1 - side, msrp.frame(
                f"t{self.count} {status}", paths[1], paths[0])))

    def send(self, leg: Leg, body: bytes | None, status: int | None = 200, **headers: str) -> None:
        lines = {name.replace("_", "-"): value for name, value in headers.items()}
        self.request(leg, 0, "SEND", {"Message-ID": f"in{self.count}", **lines}, body, status=status)

    def deliver(self, leg: Leg, *pieces: bytes, status: int = 200) -> None:
        name, at = f"out{self.count}", 1
        for number, piece in enumerate(pieces, 1):
            self.request(leg, 1, "SEND", {"Message-ID": name, "Byte-Range": f"{at}-*/*"}, piece,
                         "$" if number == len(pieces) else "+", status)
            at += len(piece)

    def report(self, leg: Leg, name: str, span: str, status: int) -> None:
        self.request(leg, 1, "REPORT", {"Message-ID": name, "Byte-Range": span, "Status": f"000 {status}"})

    def leave(self, *legs: Leg) -> None:
        self.exchange(action(CONTEXT, command(SUBTRACT, h248.ALL)),
                      action(CONTEXT, *(result(SUBTRACT, leg.name) for leg in legs)))


class ReplayCase(Case):
    def setUp(self) -> None:
        self.story = Story()

    def told(self) -> Path:
        return self.file(self.story.capture())

    def scripted(self, capture: Path, *arguments: object) -> Path:
        done = script(capture, *arguments)
        self.assert_exit(done, 0)
        return self.file(done.stdout.encode(), f"{capture.stem}.case")

    def assert_fails(self, done: Completed, frame: int | None, *detail: str) -> None:
        """`detail` is the start of the field, the expected value and the actual one."""
        self.assert_exit(done, 1, "0 passed, 1 failed")
        self.assertRegex(done.stdout, r"fail: frame {}: .*\n +field: +{}.*\n +expected: +{}.*\n +actual: +{}"
                         .format(frame or r"\d+", *(re.escape(part) for part in detail)))
