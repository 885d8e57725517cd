"""Churn, recording and reset connections for a long time, with an eye on what the gateway holds."""

import contextlib
import sqlite3
import statistics
import tempfile
import time
from pathlib import Path

from support.load import Load, causes, counters, descriptors, heap, memory, wait_until
from support.programs import SANITIZED, Gateway

MIB = 1 << 20
SAMPLES = 60


def soak(seconds: int, pace: int, growth: int) -> str:
    """`pace` is in messages a second. The first third is for warming up, and from the second to the last the heap
    may grow by `growth` octets. Returns a summary."""
    with tempfile.TemporaryDirectory() as folder:
        store, control = Path(folder) / "store", Path(folder) / "control"
        gateway = Gateway("--store", store, "--control", control, "--msrps=127.0.0.1:0")
        idle = descriptors(gateway)
        common = [f"--gateway={gateway.address}", f"--duration={seconds}", "--timeout=30", "--room=3",
                  "--hold=2s", "--disconnect-rate=5"]
        loads = [Load(*common, "--sessions=30", f"--message-rate={pace / 10}", "--record=store:soak"),
                 Load(*common, "--sessions=150", f"--message-rate={pace}", f"--transaction-rate={pace / 10}"),
                 Load(*common, "--sessions=12", f"--message-rate={pace / 50}", "--tls", "--message-size=20000",
                      "--filter=keep;")]
        try:
            samples = []
            began = time.monotonic()
            for number in range(SAMPLES):
                time.sleep(max(0, began + seconds * number / SAMPLES - time.monotonic()))
                samples.append((heap(control), descriptors(gateway), memory(gateway)))
            runs = [load.wait() for load in loads]
            # A new store opens its log and the log's index at the first write.
            wait_until(lambda: descriptors(gateway) == idle + 2)
            left = counters(control)
        finally:
            for load in loads:
                load.process.kill()
            gateway.stop()
        with contextlib.closing(sqlite3.connect(store)) as database:
            [(stored,)] = database.execute("SELECT count(*) FROM messages")

    assert (left["h248_contexts"], left["msrp_sessions"], left["msrp_connections"]) == (0, 0, 0), left
    recorded = runs[0]["messages"]
    acknowledged = recorded["done"] + causes(runs[0]).get("messages were reported as not delivered", 0)
    assert 0 < acknowledged <= stored <= recorded["due"], (acknowledged, stored, recorded)
    resets = sum(causes(run)["sessions were reset"] for run in runs)

    middle, last = (list(zip(*samples[start:start + SAMPLES // 3])) for start in (SAMPLES // 3, 2 * SAMPLES // 3))
    # A leak raises even the lowest, which a backlog does not. AddressSanitizer has a heap of its own, and looks
    # for leaks itself.
    assert SANITIZED or min(last[0]) <= statistics.median(middle[0]) + growth, samples
    assert min(last[1]) <= max(middle[1]), samples
    medians = [f"{statistics.median(middle[column]) / unit:.{digits}f} and "
               f"{statistics.median(last[column]) / unit:.{digits}f} {name}"
               for column, (name, unit, digits) in enumerate([("MiB of heap", MIB, 2), ("descriptors", 1, 0),
                                                              ("MiB resident", MIB, 1)])]
    return (f"{sum(run['messages']['done'] for run in runs):,} messages, none lost in silence; {stored:,} recorded; "
            f"{sum(run['sessions']['done'] for run in runs):,} sessions, {resets:,} reset\n"
            f"medians of the middle and the last third: {'; '.join(medians)}")
