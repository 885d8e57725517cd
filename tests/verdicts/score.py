"""Prints how many faults the suite catches, and how many legal variations it accepts. Arguments select by name."""

import re
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

from support.programs import BIN
from verdicts import faults_h248, faults_msrp, faults_packages, faults_second, variations, variations_second
from verdicts.cases import scripts
from verdicts.change import Change
from verdicts.partner import Partner, Report

FAULTS = faults_h248.FAULTS + faults_msrp.FAULTS + faults_packages.FAULTS + faults_second.FAULTS
VARIATIONS = variations.VARIATIONS + variations_second.VARIATIONS
Outcome = tuple[bool, str]
AT_ONCE = 6


def failures(report: Report, kind: str = "fail") -> list[tuple[str, str]]:
    """The clause of each finding of that kind, and the rule or case that found it."""
    return [(finding.get("clause", case.get("clause", "")), finding.get("rule", case["name"]))
            for case in report["cases"] for finding in case["findings"] if finding["kind"] == kind]


def catch(partner: Partner) -> Outcome:
    fault = partner.change
    own = [script.name for script in scripts(BIN / "suite")
           if fault.is_named_by(script.clause) and not script.name.startswith("controller/")]
    # Only in text can a case that rests on provisional IDs fail a partner. The whole suite brings the wire rules in.
    tries = [(own, "binary"), (own, "text")] if own else []
    tries.append(([], "text"))
    found: list[tuple[str, str]] = []
    for cases, encoding in tries:
        found = failures(partner.run(cases, encoding, "--timeout=2"), fault.at_most)
        for clause, finder in found:
            if fault.is_named_by(clause):
                return True, finder + ("" if fault.at_most == "fail" else f" ({fault.at_most})")
    others = ", ".join(sorted({clause for clause, _ in found}))
    return False, f"breaks {fault.clauses[0]}, but " + (f"fails only under {others}" if found else "nothing fails")


def passed(report: Report) -> set[str]:
    return {case["name"] for case in report["cases"] if case["verdict"] == "pass"}


@cache
def unchanged(encoding: str) -> set[str]:
    """What a variation must pass."""
    with tempfile.TemporaryDirectory() as folder:
        partner = Partner(Change("unchanged", "", "", encoding=encoding), Path(folder))
        reports = partner.run([], encoding), partner.replay()
    if any(report["exit_status"] != 0 for report in reports):
        sys.exit(f"The unchanged gateway does not pass in {encoding}: {[failures(report) for report in reports]}")
    return passed(reports[0]) | passed(reports[1])


def accept(partner: Partner) -> Outcome:
    variation = partner.change
    run, replay = partner.run([], variation.encoding), partner.replay()
    cases = run["cases"] + replay["cases"]
    lost = unchanged(variation.encoding) - passed(run) - passed(replay)
    lost |= {case["name"] for case in cases if case["verdict"] in ("fail", "inconclusive")}
    if lost:
        return False, f"{len(lost)} do not pass: {' '.join(sorted(lost)[:12])}"
    if not any(re.search(variation.shows, message.get(form, "")) for case in cases
               for message in case.get("messages", []) if message["direction"] == "in" for form in ("text", "octets")):
        return False, "it does not show on the wire"
    return True, f"{run['totals']['pass']} cases and {replay['totals']['pass']} captures pass"


def score(changes: list[Change], judge: Callable[[Partner], Outcome], words: tuple[str, str]) -> int:
    def try_one(change: Change) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            is_good, detail = judge(Partner(change, Path(folder)))
        print(f"{words[0] if is_good else words[1]:9}{change.name}: {detail}", flush=True)
        return is_good

    with ThreadPoolExecutor(AT_ONCE) as pool:
        return sum(pool.map(try_one, changes))


def main(names: list[str]) -> int:
    unknown = set(names) - {change.name for change in FAULTS + VARIATIONS} - {"faults", "variations"}
    if unknown:
        sys.exit(f"There is no fault or variation called {', '.join(sorted(unknown))}")
    faults = [fault for fault in FAULTS if not names or {fault.name, "faults"} & set(names)]
    legal = [variation for variation in VARIATIONS if not names or {variation.name, "variations"} & set(names)]
    caught = score(faults, catch, ("caught", "MISSED"))
    for encoding in {variation.encoding for variation in legal}:
        unchanged(encoding)
    accepted = score(legal, accept, ("accepted", "ACCUSED"))
    print(f"\nFaults caught: {caught} of {len(faults)}\nVariations accepted: {accepted} of {len(legal)}")
    return 0 if caught + accepted == len(faults) + len(legal) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
