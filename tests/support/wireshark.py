"""Asks tshark about a capture."""

import subprocess
from pathlib import Path

from support.programs import TIMEOUT


def tshark(capture: Path, port: int, *arguments: str) -> list[str]:
    """`port` is that of H.248. No name is looked up, and no free port is taken for another protocol's."""
    checksums = [f"-o{protocol}.check_checksum:TRUE" for protocol in ("ip", "udp", "tcp")]
    return subprocess.run(
        ["tshark", "-n", "-r", str(capture), "-d", f"udp.port=={port},h248", "-d", "tcp.port==1024-65535,msrp",
         *checksums, *arguments],
        check=True, capture_output=True, text=True, timeout=TIMEOUT).stdout.splitlines()


def complaints(capture: Path, port: int, *arguments: str) -> list[str]:
    """For each frame that is malformed or earns a warning: its number, a tab, and why."""
    return tshark(capture, port, *arguments, "-Y", "_ws.malformed || _ws.expert.severity >= warning",
                  "-Tfields", "-eframe.number", "-e_ws.expert.message")
