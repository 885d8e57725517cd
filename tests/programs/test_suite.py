"""The whole suite against our own gateway, on each transport and in each encoding."""

import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from support.programs import SANITIZED, SOURCE, main, run
from support.scripts import Outcome, ScriptCase

SUITE = SOURCE / "conformance/suite"


def table_names(package: str) -> Iterator[str]:
    """Such as "mess/sm", "mess/sm parameter fr" and "mess/sm parameter fr = partial"."""
    item = parameter = ""
    for kind, name, *_ in map(str.split, run("h248-codec", "packages", package).stdout.splitlines()[1:]):
        if kind == "value":
            yield f"{parameter} = {name}"
        elif kind in ("parameter", "observed"):
            yield (parameter := f"{item} {kind} {name}")
        else:
            yield (item := f"{package}/{name}")


def used_names(message: str) -> Iterator[str]:
    """The same, of a printed message."""
    kind = "observed" if "ObservedEvents" in message else "parameter"
    for item, inside in re.findall(r"(\w+/\w+)(?: {([^}]*)})?", re.sub(r'"[^"]*"', '""', message)):
        yield item
        for name, values in re.findall(r"(\w+) = (\[[^]]*]|[^,\s]+)", inside):
            yield f"{item} {kind} {name}"
            yield from (f"{item} {kind} {name} = {value}" for value in re.findall(r"\w+", values))


class Suite(ScriptCase):
    def passed(self, *arguments: object) -> set[str]:
        """The names of the cases that passed; the others must have been skipped."""
        outcome = self.judge("--strict", *arguments)
        self.assert_exit(outcome.done, 0)
        if "--evidence" in arguments:
            self.assert_every_item_of_the_msrp_packages_has_crossed_the_wire(outcome)
            self.assert_check_finds_no_fault_of_the_gateways(outcome)
        self.assertNotIn("tidying up at", outcome.done.stdout)
        self.assertNotIn("could not be removed", outcome.done.stdout)
        return {case["name"] for case in outcome.report["cases"] if case["verdict"] == "pass"}

    def test_every_case_passes_in_each_setting_that_it_applies_to(self) -> None:
        def version(number: int) -> list[object]:
            return ["--profile", self.file(b"[gateway]\nversion = %d\n" % number)]

        settings: list[list[object]] = [
            ["--jobs=16", "--evidence", self.folder()], ["--jobs=8", "--encoding=text"],
            ["--jobs=8", "--transport=tcp"], ["--jobs=8", "--tls"]]
        # These mix what is above, or differ in little code, and cost the sanitizers a minute.
        if not SANITIZED:
            settings += [[], ["--jobs=8", "--transport=tcp", "--encoding=text"],
                         ["--jobs=8", "--values=bare", *version(2)], ["--jobs=8", "--encoding=text", *version(1)]]
        with ThreadPoolExecutor(len(settings)) as pool:
            usual, text, tcp, secure, *others = pool.map(lambda flags: self.passed(*flags), settings)
        everything = {line.split()[0] for line in run("h248-conform", "list").stdout.splitlines()}
        for one_at_a_time in others[:1]:
            self.assertEqual(one_at_a_time, usual)
        self.assertEqual(usual | text | tcp | secure, everything)
        plain = re.compile("requires feature plain-msrp|include two-nodes.inc")
        self.assertEqual(usual - secure, {name for name in usual if plain.search((SUITE / f"{name}.case").read_text())})
        everywhere = text.intersection(tcp, *others)
        self.assertEqual({name.split("/")[1] for name in everywhere & usual if name.startswith("ts29.163/")},
                         {f"E.4.3.{procedure}" for procedure in range(2, 18)})
        self.assertGreaterEqual(len({name for name in everywhere if name.startswith("h248.1/")}), 100)

    def assert_check_finds_no_fault_of_the_gateways(self, outcome: Outcome) -> None:
        evidence = Path(outcome.report["cases"][0]["evidence"]).parent
        run("h248-conform", "check", "--strict", "--jobs=2", "--json", evidence / "all.json", evidence)
        cases = self.report(evidence / "all.json")["cases"]
        self.assertGreater(len(cases), 500)
        self.assertEqual([(case["name"], finding) for case in cases for finding in case["findings"]
                          if finding.get("party", "").startswith("gateway")], [])

    def assert_every_item_of_the_msrp_packages_has_crossed_the_wire(self, outcome: Outcome) -> None:
        cases = [case for case in outcome.report["cases"] if re.match(r"h248.msrp/(8|9|1[0-5])\b", case["name"])]
        self.assertGreaterEqual(sum(case["verdict"] == "pass" for case in cases), 90)
        seen = {name for case in cases for message in case["messages"]
                if message["protocol"] == "h248" for name in used_names(message["text"])}
        packages = ["msrpstat", "msrpcs", "mess", "delmess", "msi", "mf", "sminf", "recmess"]
        wanted = {name for package in packages for name in table_names(package)}
        self.assertIn("mess/sm parameter fr = partial", wanted)
        self.assertEqual(wanted - seen, set())

    def test_a_gateway_that_does_not_register(self) -> None:
        gateway = self.start_gateway("--listen=tcp:[::1]:0", host="[::1]")
        self.assertGreaterEqual(len(self.passed("--gateway", gateway.address, "--jobs=8")), 100)


if __name__ == "__main__":
    main()
