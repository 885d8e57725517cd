"""A gateway with one context, which MSRP peers join."""

from support import h248
from support.h248 import MODIFY, SEND_RECEIVE, description, media, stream
from support.msrp import Frame, Peer
from support.programs import Case

MEDIA = "m=message $ TCP/MSRP *"


def remote(*lines: str) -> bytes:
    return description(["m=message 9 TCP/MSRP *", *lines])


class ChatCase(Case):
    def start(self, *settings: str, host: str = "127.0.0.1", wrapper: tuple[str, ...] = ()) -> None:
        """A setting is a flag, or KEY=VALUE of the section [msrp]."""
        self.gateway = self.start_gateway(*(s if s[0] == "-" else f"--set=msrp.{s}" for s in settings),
                                          host=host, wrapper=wrapper)
        self.mgc = h248.Controller(self.gateway.udp_port, host.strip("[]"))
        self.context = h248.CHOOSE_CONTEXT
        self.terminations: dict[Peer, h248.Result] = {}

    def add(self, *local: str, mode: int | None = SEND_RECEIVE, number: int = 1,
            far: bytes | None = None) -> h248.Result:
        added = self.mgc.add(stream(number, mode, description([MEDIA, *local]), far),
                             context=self.context)
        self.context = added.context
        return added

    def join(self, *local: str, mode: int | None = SEND_RECEIVE, number: int = 1,
             far: bytes | None = None) -> Peer:
        added = self.add(*local, mode=mode, number=number, far=far)
        peer = Peer(added.path(number))
        self.terminations[peer] = added
        self.assertEqual(peer.send(None), 200)
        return peer

    def give_remote(self, termination: h248.Result, *lines: str) -> None:
        self.mgc.change(MODIFY, termination, media(stream(1, remote=remote(*lines))))

    def confirm(self, peer: Peer, chunk: Frame) -> None:
        """Reports the success of a message of one chunk."""
        peer.write(None, method="REPORT", Message_ID=chunk.headers["Message-ID"],
                   Byte_Range=chunk.headers["Byte-Range"], Status="000 200 OK")

    def assert_quiet(self, *peers: Peer) -> None:
        for peer in peers:
            self.assertEqual(peer.send(None), 200)

    def assert_report(self, peer: Peer, message_id: str, status: int, span: str = "") -> None:
        report = peer.read()
        self.assertEqual((report.start, report.headers["Message-ID"], report.headers["Status"][:7]),
                         ("REPORT", message_id, f"000 {status}"))
        self.assertEqual(report.headers["Byte-Range"], span or report.headers["Byte-Range"])
