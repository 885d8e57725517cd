"""What the manual shows: its examples, and the commands in it."""

import re
from collections.abc import Iterator

from support.programs import SOURCE, run

PROGRAMS = ["h248-codec", "h248-conform", "h248-controller", "h248-ctl", "h248-gateway"]
PAGES = [SOURCE / "README.md", SOURCE / "pcaps/README.md", *sorted((SOURCE / "docs").glob("*.md"))]


def examples(kind: str = "") -> list[str]:
    """The .EX blocks of the man pages; with a kind, those that a comment marks as such."""
    mark = rf'^\.\\" example: {kind}\n' if kind else "^"
    found = [text for page in sorted((SOURCE / "man").iterdir())
             for text in re.findall(rf"{mark}\.EX\n(.*?)^\.EE", page.read_text(), re.M | re.S)]
    assert found
    return [text.replace("\\-", "-").replace("\\(aq", "'").replace("\\(ti", "~").replace("\\e", "\\") for text in found]


def shown_lines() -> Iterator[str]:
    for text in examples():
        yield from re.sub(r"\\\n\s*", "", text).splitlines()
    for program in PROGRAMS:
        yield from map(str.strip, run(program, "--help").stdout.partition("Examples:")[2].splitlines())
    for page in PAGES:
        text = page.read_text()
        for block in re.findall(r"^```sh\n(.*?)^```", text, re.M | re.S):
            yield from block.splitlines()
        # With fewer words it is only the name of a command.
        yield from re.findall(r"`(h248-\w+ [^`\s]+ [^`\n]+)`", text)


def program_commands() -> list[str]:
    """Those that run one of the programs, but for the console sessions, whose output is shown too."""
    return sorted({line for line in shown_lines() if re.search(rf"(^|[|&] )({'|'.join(PROGRAMS)}) ", line)})
