"""core_seeds.py REPORT FOLDER: writes the requests of each case in a JSON report as one seed."""

import json
import re
import sys
from pathlib import Path


def renumber(text: str, pattern: str, form: str) -> str:
    """As a gateway that starts empty would choose them."""
    found = list(dict.fromkeys(re.findall(pattern, text)))
    return re.sub(pattern, lambda match: form.format(found.index(match[0]) + 1), text)


folder = Path(sys.argv[2])
folder.mkdir(exist_ok=True)
for number, case in enumerate(json.loads(Path(sys.argv[1]).read_text())["cases"]):
    seed = "\f".join(message["text"] for message in case["messages"] if message["direction"] == "out"
                     and message["summary"].startswith("Request"))
    seed = renumber(renumber(seed, r"(?<=Context = )\d+", "{}"), r"x2\w{7}\b(?!/)", "x2{:07x}")
    (folder / str(number)).write_text(re.sub(r"(?m)^ +", "", seed))
