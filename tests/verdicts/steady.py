"""Runs the whole suite again and again while every core is kept busy, and demands the same verdicts each time."""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from support.programs import BIN

RUNS = 20
AT_ONCE = 5
BUSY_FOR_EACH_CORE = 2


def verdicts(report: Path) -> dict[str, str]:
    """Under --strict, a warning that comes and goes is a change of verdict too."""
    subprocess.run([BIN / "h248-conform", "run", "--strict", "--jobs=16", f"--json={report}"],
                   stdout=subprocess.DEVNULL, check=False)
    return {case["name"]: case["verdict"] + "".join(f": {finding['reason']}" for finding in case["findings"])
            for case in json.loads(report.read_text())["cases"]}


def main() -> int:
    busy = [subprocess.Popen([sys.executable, "-c", "while True: pass"])
            for _ in range(BUSY_FOR_EACH_CORE * len(os.sched_getaffinity(0)))]
    try:
        with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(AT_ONCE) as pool:
            runs = list(pool.map(verdicts, (Path(folder) / f"{number}.json" for number in range(RUNS))))
    finally:
        for process in busy:
            process.kill()
            process.wait()
    seen = {name: {run.get(name, "not run") for run in runs} for name in set().union(*runs)}
    unsteady = {name: said for name, said in seen.items() if len(said) > 1}
    for name, said in sorted(unsteady.items()):
        print(name, *sorted(said), sep="\n    ")
    passed = sum(said == {"pass"} for said in seen.values())
    print(f"{RUNS} runs of {len(seen)} cases: {passed} always pass, and {len(unsteady)} change their verdict")
    return 0 if passed > 0 and not unsteady else 1


if __name__ == "__main__":
    sys.exit(main())
