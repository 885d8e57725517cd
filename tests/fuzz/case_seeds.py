"""Makes seeds for the fuzz targets from what was sent in the cases of a JSON report.

    case_seeds.py REPORT FOLDER
"""

import json
import re
import sys
from pathlib import Path

LONGEST = 3000


def main() -> None:
    seeds: dict[str, set[str]] = {"msrp": set(), "cpim": set(), "uri": set(), "sdp": set()}
    for case in json.loads(Path(sys.argv[1]).read_text())["cases"]:
        texts = [passage.get("text", "") for passage in case["messages"]]
        frames = [re.sub(r"\r?\n", "\r\n", text) for text in texts if text.startswith("MSRP ") and len(text) < LONGEST]
        seeds["msrp"].add("\f".join(["", *frames[-6:]]))
        seeds["cpim"].update(frame.partition("\r\n\r\n")[2] for frame in frames if "message/cpim" in frame)
        seeds["uri"].add("\n".join(re.findall(r"Path: (.*)\r", "".join(frames[-1:]))))
        seeds["sdp"].update("\f".join(re.findall(r"(?:Local|Remote) \{\n([^}]*)\}", text)) for text in texts[:3])
    for target, contents in seeds.items():
        folder = Path(sys.argv[2]) / target
        folder.mkdir(exist_ok=True)
        assert any(contents), target
        for number, seed in enumerate(sorted(contents)):
            (folder / str(number)).write_bytes(seed.encode())


if __name__ == "__main__":
    main()
