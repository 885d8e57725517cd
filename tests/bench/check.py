"""make bench: h248-conform check beside tshark, and its memory on a capture ten times as long."""

import re
import statistics
import struct
import subprocess
import tempfile
import time
from pathlib import Path

from support.programs import BIN, PCAPS

MESSAGES = 200_000
ROUNDS = 9
PER_CALL = 32  # in quota.pcap: 14 of H.248 and 18 of MSRP
CALLS_A_SECOND = 20


def write_calls(path: Path, count: int) -> None:
    """One recorded call after the other, each with its own times, addresses of peers and transaction IDs."""
    data = (PCAPS / "quota.pcap").read_bytes()
    call = bytearray(data[24:])
    times, ids, hosts, at = [], [], [], 0
    while at < len(call):
        seconds, microseconds, length, _ = struct.unpack_from("<IIII", call, at)
        times.append((at, seconds * 10**6 + microseconds))
        packet = bytes(call[at + 16:at + 16 + length])
        if packet[9] == 17:
            found = re.search(rb"(?s)[\xa0\xa2](?:[\0-\x7f]|\x81.|\x82..)\x80(?:\x03|\x05\0.)(...)[\xa1\xa2]",
                              packet[28:])
            assert found
            ids.append((at + 44 + found.start(1), int.from_bytes(found[1], "big")))
        else:
            hosts.append(at + 16 + (17 if packet[20:22] == b"\x0b\x27" else 13))
        at += 16 + length
    with path.open("wb") as out:
        out.write(data[:24])
        for number in range(count):
            for at, moment in times:
                struct.pack_into("<II", call, at, *divmod(moment + number * 10**6 // CALLS_A_SECOND, 10**6))
            for at, first in ids:
                call[at:at + 3] = (0x10000 + (first + 6 * number) % 0x700000).to_bytes(3, "big")
            for at in hosts:
                call[at:at + 3] = (number + 2).to_bytes(3, "big")
            out.write(call)


def measure(*command: object) -> tuple[float, int, str]:
    """Seconds, the most memory in KiB, and the output."""
    start = time.perf_counter()
    done = subprocess.run(["/usr/bin/time", "-f", "%M", *map(str, command)], check=True, capture_output=True, text=True)
    return time.perf_counter() - start, int(done.stderr.split()[-1]), done.stdout


def check(path: Path, messages: int) -> tuple[float, int]:
    seconds, memory, said = measure(BIN / "h248-conform", "check", "--strict", path)
    assert sum(map(int, re.findall(r"(\d+) matched", said))) == messages and "skip:" not in said, said
    return seconds, memory


def spread(values: list[float]) -> str:
    return f"{statistics.median(values):.2f} ({min(values):.2f} to {max(values):.2f})"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "calls.pcap"
        write_calls(path, MESSAGES // PER_CALL)
        # The two take turns, so that a slow spell of the machine falls on both.
        ours, theirs = zip(*((check(path, MESSAGES), measure("tshark", "-n", "-r", path, "-q", "-z", "expert"))
                             for _ in range(ROUNDS)))
        write_calls(path, 10 * MESSAGES // PER_CALL)
        longer = check(path, 10 * MESSAGES)
    print(f"\n{MESSAGES} messages; median and range of {ROUNDS} rounds\n")
    print(f"{'':28}{'seconds':26}MiB")
    for name, runs in [("h248-conform check", ours), ("tshark -q -z expert", theirs),
                       ("check, ten times as many", [longer])]:
        print(f"{name:28}{spread([run[0] for run in runs]):26}{max(run[1] for run in runs) / 1024:.1f}")
    print(f"\ntshark takes {spread([b[0] / a[0] for a, b in zip(ours, theirs)])} times as long.")


if __name__ == "__main__":
    main()
