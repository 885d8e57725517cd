"""The Sieve engine against Pigeonhole's sieve-test, which only prints what it would do."""

import os
import re
import subprocess
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from support.programs import TIMEOUT, Case, main, run
from support.sieve import Generator, Sample

FIRST_SEED = int(os.environ.get("H248LAB_SIEVE_SEED", "0"))
VALID = 400
DAMAGED = 200
EXTENSIONS = "fileinto envelope encoded-character comparator-i;octet comparator-i;ascii-casemap"
NOBODY = 65534
REFUSED = ["refused"]
KEEP = ["keep"]
DISCARD: list[str] = []


def discard_if(test: str) -> str:
    return f"if {test} {{ discard; }}\n"


# A script, a header, and the outcome.
CORNERS = [
    (discard_if('address :domain "To" "example.org"'), "To: @, bob@example.org", DISCARD),
    (discard_if('address :localpart "To" "bob"'), "To: bob", KEEP),
    (discard_if('address "To" "bob"'), "To: bob", DISCARD),
    (discard_if(r'address "To" "\"a b\"@example.org"'), 'To: "a b"@example.org', DISCARD),
    (discard_if('header :is :is "A" "b"'), "A: b", REFUSED),
    (discard_if('header :comparator "I;OCTET" "A" "b"'), "A: b", DISCARD),
    (discard_if('header :matches "A" "?"'), "A: é", KEEP),
    (discard_if('header "A" "b"'), "A: =?utf-8?q?b_?=", DISCARD),
    ("discard; # no line end", "A: b", DISCARD),
    ('redirect "<a@example.org>";', "A: b", ["redirect a@example.org"]),
]

# A script, a header, the outcome here, and that of Pigeonhole.
DIFFERENCES = [
    (discard_if('address "From" "alice@example.com"'), "From: <sip:alice@example.com>", DISCARD, KEEP),
    ('redirect "sip:bob@example.org";', "A: b", ["redirect sip:bob@example.org"], REFUSED),
    (discard_if('address "To-Path" "x"'), "A: b", KEEP, REFUSED),
    (discard_if('address "Mail-Followup-To" "x"'), "A: b", REFUSED, KEEP),
    (discard_if('address "To:" "x"'), "A: b", KEEP, REFUSED),
    (discard_if('address "To" "bob"'), "To: B <bob>", DISCARD, KEEP),
    (discard_if('address :contains "To" ""'), "To: Team:;", KEEP, DISCARD),
    (discard_if('address :contains "To" ""'), "To: ", KEEP, DISCARD),
    ('require "envelope";' + discard_if('envelope "auth" "x"'), "A: b", REFUSED, KEEP),
    (discard_if('header :matches "A" "?c*"'), "A: abcd", KEEP, DISCARD),
    (discard_if('header :matches "A" "*sp?m spam"'), "A: spam spam spam", DISCARD, KEEP),
    (discard_if('header "A" "b"'), "A: =?utf-8?q?_b?=", DISCARD, KEEP),
    (discard_if('header "A" "あ"'), "A: =?euc-jp?q?=A4=A2?=", KEEP, DISCARD),
    ("if false { nonsense; }", "A: b", REFUSED, KEEP),
    ('require "fileinto"; fileinto "INBOX";', "A: b", ["fileinto INBOX"], KEEP),
    ("\ufeffkeep;", "A: b", KEEP, REFUSED),
    ("keep;" * 33, "A: b", REFUSED, KEEP),
    (discard_if("not " * 32 + 'exists "A"'), "A: b", DISCARD, REFUSED),
]


def in_order(actions: list[str]) -> list[str]:
    """The engine gives the keep no place among the actions, and a domain keeps its case."""
    lowered = [re.sub(r"^(redirect .*@)(.*)", lambda found: found[1] + found[2].lower(), each) for each in actions]
    return sorted(lowered, key=lambda action: action == "keep")


def ours(folder: Path, sample: Sample) -> list[str]:
    done = run("tests/interop/sieve_driver", folder / "script.sieve", folder / "mail", sample.sender, sample.recipient)
    if done.returncode == 1 and done.stdout.startswith("error 70"):
        return REFUSED
    assert done.returncode == 0, done
    return in_order(done.stdout.splitlines())


def theirs(folder: Path, sample: Sample) -> list[str]:
    user = NOBODY if os.getuid() == 0 else None
    done = subprocess.run(
        ["sieve-test", "-c", "/dev/null", "-o", f"mail_location=maildir:{folder}/maildir",
         "-o", "plugin/sieve_max_redirects=32", "-x", EXTENSIONS,
         "-f", sample.sender, "-a", sample.recipient, "script.sieve", "mail"],
        cwd=folder, env={"PATH": os.environ["PATH"], "HOME": str(folder), "USER": "nobody"}, user=user, group=user,
        capture_output=True, encoding="utf-8", errors="replace", timeout=TIMEOUT, check=False)
    if "failed to compile" in done.stderr:
        return REFUSED
    assert "final result: success" in done.stderr, done
    actions = []
    for line in re.findall(r"^ \* (.*)", done.stdout, re.MULTILINE):
        line = re.sub(r"^store message in folder: INBOX$", "keep", line)
        line = re.sub(r"^store message in folder: ", "fileinto ", line)
        if line != "discard":
            actions.append(re.sub(r"^redirect message to: <(.*)>$", r"redirect \1", line))
    return in_order(actions)


class Pigeonhole(Case):
    def both(self, samples: list[Sample]) -> list[tuple[list[str], list[str]]]:
        self.need("sieve-test")
        top = self.folder()
        top.chmod(0o755)

        def one(number: int) -> tuple[list[str], list[str]]:
            folder = top / str(number)
            folder.mkdir()
            (folder / "script.sieve").write_bytes(samples[number].script.encode())
            (folder / "mail").write_bytes(samples[number].mail)
            if os.getuid() == 0:
                for path in (folder, *folder.iterdir()):
                    os.chown(path, NOBODY, NOBODY)
            return ours(folder, samples[number]), theirs(folder, samples[number])

        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(one, range(len(samples))))

    def agree(self, count: int, damaged: bool) -> Counter[str]:
        """Returns how many scripts had each kind of action."""
        samples = [Generator(FIRST_SEED + number, damaged).sample() for number in range(count)]
        seen: Counter[str] = Counter()
        for number, (actual, expected) in enumerate(self.both(samples)):
            with self.subTest(seed=FIRST_SEED + number):
                self.assertEqual(actual, expected, samples[number])
            seen.update({action.split()[0] for action in expected} or {"discard"})
        return seen

    def test_valid_scripts_take_the_same_actions(self) -> None:
        seen = self.agree(VALID, damaged=False)
        self.assertEqual(set(seen), {"fileinto", "redirect", "keep", "discard"})

    def test_the_same_damaged_scripts_are_refused(self) -> None:
        seen = self.agree(DAMAGED, damaged=True)
        self.assertGreater(seen["refused"], DAMAGED // 2)
        self.assertLess(seen["refused"], DAMAGED)

    def assert_outcomes(self, rows: list[tuple[str, str, list[str], list[str]]]) -> None:
        samples = [Sample(script, f"{header}\r\n\r\nhello\r\n".encode()) for script, header, _, _ in rows]
        for (script, header, here, there), results in zip(rows, self.both(samples)):
            with self.subTest(script=script, header=header):
                self.assertEqual(results, (here, there))

    def test_corners_that_are_not_generated_agree(self) -> None:
        self.assert_outcomes([(script, header, outcome, outcome) for script, header, outcome in CORNERS])

    def test_the_differences_are_those_of_the_manual(self) -> None:
        self.assert_outcomes(DIFFERENCES)


if __name__ == "__main__":
    main()
