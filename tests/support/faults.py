"""Plants one fault in a bundled capture, for pcaps/faults. Each returns the packet that shows it."""

import sys
from collections.abc import Callable
from pathlib import Path

from support.session import Packet, Session

Plant = Callable[[Session], Packet]
FAULTS: dict[str, tuple[str, Plant]] = {}


def fault(base: str) -> Callable[[Plant], Plant]:
    def register(plant: Plant) -> Plant:
        FAULTS[plant.__name__.replace("_", "-")] = base, plant
        return plant
    return register


def narrow_first_local(session: Session, old: str, new: str) -> Packet:
    request = session.find("Add")
    session.edit(session.answer(request), old, new)
    session.edit(request, old, new)
    return session.find("One.", 1)


@fault("chat")
def changed_body(session: Session) -> Packet:
    return session.edit(session.find("Hello, Bob.", 1), "Bob[.]", "Rob.")


@fault("quota")
def lost_message(session: Session) -> Packet:
    session.edit(session.find("mrq = 2"), r"Events.*?} }", "Events")
    session.edit(session.find("mrq = 10"), r"Events.*?} }", "Events")
    session.remove(session.find("Notify"))
    session.remove(session.find("Three."))
    session.remove(session.find("One.", 1))
    session.edit(session.find("nms = 3"), "nms = 3(.*)vms = 32", r"nms = 2\1vms = 28")
    return session.find("One.")


@fault("quota")
def against_mode(session: Session) -> Packet:
    session.edit(session.find("SendReceive", 1), "SendReceive", "ReceiveOnly")
    return session.find("One.", 1)


@fault("quota")
def against_topology(session: Session) -> Packet:
    session.edit(session.find("mrq = 2"), "Modify", "Topology { x20000002, x20000001, Oneway }, Modify")
    return session.find("One.", 1)


@fault("quota")
def unaccepted_type(session: Session) -> Packet:
    return narrow_first_local(session, "accept-types:text/plain", "accept-types:image/png")


@fault("quota")
def over_max_size(session: Session) -> Packet:
    narrow_first_local(session, "a=path:(?=[$]|.*2855)", "a=max-size:16\na=path:")
    return session.find("with a new quota", 1)


@fault("quota")
def past_quota(session: Session) -> Packet:
    session.edit(session.find("mrq = 2"), "mrq = 2", "mrq = 1")
    return session.find("Two.", 1)


@fault("quota")
def wrong_statistic(session: Session) -> Packet:
    return session.edit(session.find("nmr = 3"), "nmr = 3", "nmr = 2")


@fault("quota")
def unasked_notify(session: Session) -> Packet:
    return session.edit(session.find("ObservedEvents"), "ObservedEvents = 1", "ObservedEvents = 77")


@fault("quota")
def wrong_type(session: Session) -> Packet:
    notify = session.find("ObservedEvents")
    assert notify.payload.count(b"\4\3\2\1\x08") == 1
    notify.payload = notify.payload.replace(b"\4\3\2\1\x08", b"\4\3\x16\x018")
    return notify


@fault("chat")
def wrong_termination(session: Session) -> Packet:
    return session.edit(session.find("Modify", 1), "x20000002", "x20000001")


@fault("chat")
def choose_left_open(session: Session) -> Packet:
    return session.edit(session.find("Reply"), "c=IN IP4 127.0.0.1", "c=IN IP4 $")


@fault("chat")
def run_twice(session: Session) -> Packet:
    request = session.find("Context = 1 { Add = $")
    reply = session.answer(request)
    return session.edit(session.repeat(reply, session.repeat(request, reply)), "x20000002", "x20000003")


@fault("chat")
def wrong_response_path(session: Session) -> Packet:
    return session.edit(session.answer(session.find("Hello, Bob.")), "/alice", "/carol")


@fault("chat")
def range_from_zero(session: Session) -> Packet:
    return session.edit(session.find("Hello, Bob.", 1), "1-11/11", "0-11/11")


def planted(name: str) -> tuple[Session, Packet]:
    base, plant = FAULTS[name]
    session = Session(base)
    return session, plant(session)


if __name__ == "__main__":
    for name in FAULTS:
        (Path(sys.argv[1]) / f"{name}.pcap").write_bytes(planted(name)[0].dump())
