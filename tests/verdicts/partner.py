"""Builds a changed gateway, and has the tester judge it as a partner's: choices of our design do not bind it."""

import json
import os
import shlex
import signal
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from support.programs import BIN, PCAPS, Gateway
from support.scripts import Listener
from verdicts.change import Change

Report = dict[str, Any]
LONGEST_RUN = 600
PROFILE = """
[gateway]
features = exclusive, setup, msrp-cema, small-store
operator = {operator}
[variables]
line = x40000001
other_line = x40000002
lines = x40000000/*dc
any_line = x40000000/$5c
circuit = x40000001
host_name = localhost
content = file:///
sieve = sieve:///
mona_preferences = 0123456789abcdef
"""


class Partner:
    def __init__(self, change: Change, folder: Path) -> None:
        self.change = change
        self.folder = folder
        self.program = folder / "h248-gateway"
        copies = {folder / path.replace("/", "-"): text for path, text in change.sources().items()}
        for copy, text in copies.items():
            copy.write_text(text)
        main = [] if "gateway/main.c" in change.sources() else ["gateway/main.o"]
        # The linker takes nothing from a library that a copy already defines. The Makefile gives the commands.
        subprocess.run([*shlex.split(os.environ["H248LAB_COMPILE"]), "-w", "-o", self.program, *copies, *main,
                        *shlex.split(os.environ["H248LAB_LINK"])], cwd=BIN, check=True)

    def run(self, cases: Sequence[str], encoding: str, *flags: str) -> Report:
        control, profile, report = (self.folder / name for name in ("control", "profile.ini", "run.json"))
        operator = shlex.join([str(BIN / "h248-ctl"), "--control", str(control)])
        profile.write_text(PROFILE.format(operator=operator))
        tester = Listener(f"--profile={profile}", f"--json={report}", "--jobs=16", *flags, *cases)
        settings = [f"association.encoding={encoding}", "gateway.physical=x40000001..x40000002", "limits.store=4MiB"]
        with tester.process as process:
            gateway = Gateway(f"--mgc={tester.address}", f"--control={control}",
                              f"--content={BIN / 'suite' / 'content'}", *(f"--set={key}" for key in settings),
                              program=self.program)
            try:
                process.communicate(timeout=LONGEST_RUN)
            except subprocess.TimeoutExpired:
                process.send_signal(signal.SIGINT)
                process.communicate()
            finally:
                gateway.stop()
        return read(report)

    def replay(self) -> Report:
        """The tester starts the gateway that is in its own folder."""
        tester, report = self.folder / "h248-conform", self.folder / "replay.json"
        # Another thread's child could hold a file that we write open, and it could then not be run.
        subprocess.run(["cp", BIN / "h248-conform", tester], check=True)
        subprocess.run([tester, "replay", "--jobs=4", f"--encoding={self.change.encoding}", f"--json={report}",
                        *sorted(PCAPS.glob("*.pcap"))], capture_output=True, timeout=LONGEST_RUN, check=False)
        return read(report)


def read(path: Path) -> Report:
    report: Report = json.loads(path.read_text())
    path.unlink()
    return report
