"""Writes docs/coverage.md to standard output, from the lists of requirements and the scripts that cover them."""

import configparser
import sys
from dataclasses import dataclass, field
from pathlib import Path

from support.programs import SOURCE, run
from verdicts.cases import scripts

SUITE = SOURCE / "conformance/suite"
LISTS = Path(__file__).with_name("requirements")
TEXTS = {"h248.1": "H.248.1 clauses 6 to 11", "rfc4975": "RFC 4975", "h248.msrp": "The draft of H.248.MSRP"}
OPENING = """# What the suite covers

Each "shall" and MUST of three texts, in our words, with the cases and wire rules that test it. The lists and the links
are model-labelled. A case's name is shown from its last slash if it lies in the requirement's clause. One that only
warns, or that binds only our gateway, is marked *(should)* or *(design)*; a requirement with nothing else is tested
weakly. The rules `rule/h248`, `rule/controller` and `rule/relay` are applied only by `h248-conform check`.

`make coverage` writes this page from `tests/verdicts/requirements/` and the `# covers` lines of the scripts.
"""


@dataclass
class Requirement:
    says: str
    untested: str
    tests: dict[str, str] = field(default_factory=dict)  # the level of each case or rule


def read(lists: Path, suite: Path) -> dict[str, Requirement]:
    rules = {words[0]: words[1] for words in map(str.split, run("h248-conform", "list", "rule").stdout.splitlines())}
    requirements = {}
    for path in sorted(lists.glob("*.ini")):
        entries = configparser.ConfigParser(interpolation=None)
        entries.read(path)
        for name in entries.sections():
            entry = entries[name]
            named = entry.get("rules", "").split()
            strange = (set(entry) - {"says", "rules", "untested"}) | (set(named) - set(rules))
            if strange:
                raise ValueError(f"{path.name}: {name} has the unknown {', '.join(sorted(strange))}")
            requirements[name] = Requirement(entry["says"], entry.get("untested", ""),
                                             {rule: rules[rule] for rule in named})
    for script in scripts(suite):
        for name in script.covers:
            if name not in requirements:
                raise ValueError(f"{script.name} covers {name}, which no list has")
            requirements[name].tests[script.name] = script.level
    for name, requirement in requirements.items():
        if bool(requirement.tests) == bool(requirement.untested):
            raise ValueError(f"{name} must have either a test or a reason why it is untested")
    return requirements


def row(name: str, requirement: Requirement) -> str:
    folder = name.rstrip("abcdefghijklmnopqrstuvwxyz")
    tests = ", ".join(f"`{test.removeprefix(folder) if test.startswith(folder + '/') else test}`"
                      + ("" if level == "must" else f" *({level})*") for test, level in requirement.tests.items())
    cells = name.partition("/")[2], requirement.says, tests or f"**Untested.** {requirement.untested}"
    return "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"


def page(requirements: dict[str, Requirement]) -> str:
    totals = ["| Text | Requirements | Tested | Tested weakly | Untested |", "|---|---|---|---|---|"]
    tables = []
    for prefix, title in TEXTS.items():
        own = {name: requirement for name, requirement in requirements.items() if name.startswith(prefix + "/")}
        firm = sum("must" in requirement.tests.values() for requirement in own.values())
        untested = sum(not requirement.tests for requirement in own.values())
        totals.append(f"| {title} | {len(own)} | {firm} | {len(own) - firm - untested} | {untested} |")
        tables += ["", f"## {title}", "", "| Clause | Requirement | Tested by |", "|---|---|---|",
                   *(row(*entry) for entry in own.items())]
    return "\n".join([OPENING, *totals, *tables, ""])


if __name__ == "__main__":
    try:
        sys.stdout.write(page(read(LISTS, SUITE)))
    except ValueError as error:
        sys.exit(str(error))
