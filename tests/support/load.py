"""Runs h248-conform load, and watches a gateway's process meanwhile."""

import json
import re
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from support.programs import BIN, TIMEOUT, Gateway, run


class Load:
    """It starts at once. `wait` gives the JSON report's figures."""

    def __init__(self, *arguments: object) -> None:
        self.file = tempfile.NamedTemporaryFile()
        self.process = subprocess.Popen([BIN / "h248-conform", "load", "--json", self.file.name, *map(str, arguments)],
                                        stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)

    def is_running(self) -> bool:
        return self.process.poll() is None

    def wait(self, status: int = 0) -> Any:
        self.said = self.process.communicate()[0]
        assert self.process.returncode == status and "Sanitizer" not in self.said, self.said
        assert "runtime error" not in self.said, self.said
        with self.file:
            self.report = json.loads(Path(self.file.name).read_text())
        assert self.report["exit_status"] == status
        return self.report["load"]


def causes(figures: Any, *kinds: str) -> dict[str, int]:
    return {f"{one['of']} {one['cause']}": one["count"] for one in figures["causes"]
            if not kinds or one["kind"] in kinds}


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline, "it never came about"
        time.sleep(0.02)


def counters(control: Path) -> dict[str, int]:
    """Those of the gateway with that control socket."""
    lines = run("h248-ctl", "--control", control, "counters").stdout.splitlines()
    return {name: int(value) for name, value in (line.rsplit(" ", 1) for line in lines)}


def heap(control: Path) -> int:
    """Octets in use. Unlike the resident ones, they fall again after a backlog."""
    return int(run("h248-ctl", "--control", control, "status").stdout.rpartition("heap:")[2])


def memory(gateway: Gateway) -> int:
    """Resident octets."""
    found = re.search(r"VmRSS:\s*(\d+) kB", Path(f"/proc/{gateway.process.pid}/status").read_text())
    assert found
    return int(found[1]) * 1024


def descriptors(gateway: Gateway) -> int:
    return len(list(Path(f"/proc/{gateway.process.pid}/fd").iterdir()))


def work(gateway: Gateway) -> float:
    """Seconds of processor time, of its first thread."""
    return int(Path(f"/proc/{gateway.process.pid}/schedstat").read_text().split()[0]) / 1e9
