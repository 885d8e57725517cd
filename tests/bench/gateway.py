"""make bench: the gateway beside its peers and its limits, all under h248-conform load.

Arguments name the parts to run: relay, transactions, features or scale.
"""

import contextlib
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from support import kamailio
from support.load import Load, descriptors, memory, work
from support.programs import BIN, SOURCE, Gateway

ROUNDS = 9
DURATION = "--duration=2s"
PAIR = ["--sessions=2", "--senders=1", "--message-rate=max"]
FILTER = "if header :contains %x22Subject%x22 %x22spam%x22 { discard; }"

Flags = list[str]


@contextlib.contextmanager
def gateway(*flags: str) -> Iterator[Gateway]:
    running = Gateway(*flags)
    try:
        yield running
    finally:
        running.stop()


@contextlib.contextmanager
def responder(*command: object) -> Iterator[Flags]:
    """A program that prints its UDP port."""
    with subprocess.Popen(list(map(str, command)), stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        try:
            yield [f"--gateway=udp:127.0.0.1:{int(process.stdout.readline())}"]
        finally:
            process.terminate()


def at(running: Gateway) -> Flags:
    return [f"--gateway={running.address}"]


def spread(values: list[float], digits: int = 0) -> str:
    return f"{statistics.median(values):,.{digits}f} ({min(values):,.{digits}f} to {max(values):,.{digits}f})"


def take_turns(targets: dict[str, Flags], flags: Flags) -> dict[str, list[Any]]:
    """So that a slow spell of the machine falls on all. Any loss ends the benchmark."""
    runs: dict[str, list[Any]] = {name: [] for name in targets}
    for _ in range(ROUNDS):
        for name, target in targets.items():
            runs[name].append(Load(DURATION, *flags, *target).wait())
    return runs


def show(title: str, runs: dict[str, list[Any]], figure: Callable[[Any], Any], digits: int = 0) -> None:
    """Each ratio is that of the first row to this one, within a round."""
    print(f"\n{title:58}first row, times this")
    first = [figure(run) for run in next(iter(runs.values()))]
    for name, own in runs.items():
        values = [figure(run) for run in own]
        print(f"  {name:22}{spread(values, digits):34}{spread([a / b for a, b in zip(first, values)], 2)}", flush=True)


def relay() -> None:
    with gateway() as ours, kamailio.relay(kamailio.FAST) as port:
        targets = {"h248-gateway": at(ours), "Kamailio": [f"--relay=127.0.0.1:{port}"], "no hop": ["--relay=none"]}
        for size in (100, 8000):
            show(f"Messages of {size} octets a second, 64 in flight",
                 take_turns(targets, [*PAIR, f"--message-size={size}"]), lambda run: run["messages"]["rate"])
        runs = take_turns(targets, [*PAIR, "--in-flight=1"])
        for name in ("p50", "p99"):
            show(f"Microseconds with one in flight, {name}", runs,
                 lambda run: 1000 * run["messages"]["latency"][name], 1)


def transactions() -> None:
    with (gateway() as ours, responder(BIN / "tests/bench/udp_echo") as echo,
          responder("escript", SOURCE / "tests/interop/otp_fixed_gateway.escript", "add-subtract") as otp):
        profile = tempfile.NamedTemporaryFile("w")
        print("[gateway]\nversion = 2", file=profile, flush=True)
        show("Add and Subtract a second, 32 in flight",
             take_turns({"h248-gateway": at(ours), "OTP, a fixed reply": otp, "UDP echo": echo},
                        ["--sessions=0", "--transaction-rate=max", "--in-flight=32", f"--profile={profile.name}"]),
             lambda run: run["transactions"]["rate"])


def features() -> None:
    with tempfile.TemporaryDirectory() as folder, gateway("--msrps=127.0.0.1:0",
                                                          f"--store={Path(folder) / 'store'}") as ours:
        show("Deliveries of 100 octets a second, 64 in flight",
             take_turns({"a plain pair": [], "TLS": ["--tls"], "a room of 100": ["--sessions=100", "--room=100"],
                         "a Sieve filter": [f"--filter={FILTER}"], "recording": ["--record=store:bench"]},
                        [*PAIR, *at(ours)]),
             lambda run: run["messages"]["rate"] * run["deliveries"] / run["messages"]["done"])


def cost(sessions: int, kind: str) -> float:
    """Microseconds of the gateway's processor time for each, in a second when all the sessions are held."""
    rate = 10_000
    with gateway("--log=warning", "--set=limits.busy-poll=0") as ours:
        load = Load(*at(ours), f"--sessions={sessions}", "--duration=3s", "--message-rate=0", f"--{kind}-rate={rate}")
        while descriptors(ours) < sessions and load.is_running():
            time.sleep(0.05)
        time.sleep(1)
        start, worked = time.monotonic(), work(ours)
        time.sleep(1)
        result = (work(ours) - worked) / (time.monotonic() - start) / rate * 1e6
        load.wait()
    return result


def footprint(sessions: int, *flags: str) -> float:
    """KiB for each session, once each has sent and had ten messages."""
    with gateway("--log=warning", "--msrps=127.0.0.1:0") as ours:
        before, most = memory(ours), 0
        load = Load(*at(ours), f"--sessions={sessions}", "--duration=5s", f"--message-rate={2 * sessions}", *flags)
        while load.is_running():
            most = max(most, memory(ours))
            time.sleep(0.1)
        assert load.wait()["most_held"] == sessions
    return (most - before) / sessions / 1024


def scale() -> None:
    for kind in ("message", "transaction"):
        runs: dict[str, list[Any]] = {"10,000 sessions": [], "1,000 sessions": []}
        for _ in range(ROUNDS):
            for name, count in zip(runs, (10_000, 1_000)):
                runs[name].append(cost(count, kind))
        show(f"Microseconds for a {kind}, at 10,000 a second", runs, float, 1)
    print("\nKiB for each of 10,000 sessions, at the peak")
    kinds: dict[str, Flags] = {"100 octets": [], "8,000 octets": ["--message-size=8000"], "TLS": ["--tls"],
                               "TLS, 8,000 octets": ["--tls", "--message-size=8000"]}
    for name, flags in kinds.items():
        print(f"  {name:22}{footprint(10_000, *flags):.1f}", flush=True)


if __name__ == "__main__":
    print(f"\nMedian and range of {ROUNDS} rounds")
    for part in (relay, transactions, features, scale):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
