"""The whole suite against our own gateway, on each transport and in each encoding."""

from concurrent.futures import ThreadPoolExecutor

from support.programs import main, run
from support.scripts import ScriptCase


class Suite(ScriptCase):
    def passed(self, *arguments: object) -> set[str]:
        """The names of the cases that passed; the others must have been skipped."""
        outcome = self.judge("--strict", *arguments)
        self.assert_exit(outcome.done, 0)
        self.assertNotIn("tidying up at", outcome.done.stdout)
        return {case["name"] for case in outcome.report["cases"] if case["verdict"] == "pass"}

    def test_every_case_passes_in_each_setting_that_it_applies_to(self) -> None:
        def version(number: int) -> list[object]:
            return ["--profile", self.file(b"[gateway]\nversion = %d\n" % number)]

        settings: list[list[object]] = [
            [], ["--jobs=16"], ["--jobs=8", "--encoding=text"], ["--jobs=8", "--transport=tcp"],
            ["--jobs=8", "--tls"], ["--jobs=8", "--transport=tcp", "--encoding=text"],
            ["--jobs=8", "--values=bare", *version(2)],
            ["--jobs=8", "--encoding=text", *version(1)]]
        with ThreadPoolExecutor(len(settings)) as pool:
            alone, together, text, tcp, secure, *others = pool.map(lambda flags: self.passed(*flags), settings)
        everything = {line.split()[0] for line in run("h248-conform", "list").stdout.splitlines()}
        self.assertEqual(alone, together)
        self.assertEqual(alone | text | tcp | secure, everything)
        self.assertLessEqual(len(alone - secure), 4)
        everywhere = text.intersection(tcp, *others)
        self.assertGreaterEqual(len({name for name in everywhere if name.startswith("h248.1/")}), 100)

    def test_a_gateway_that_does_not_register(self) -> None:
        gateway = self.start_gateway("--listen=tcp:[::1]:0", host="[::1]")
        self.assertGreaterEqual(len(self.passed("--gateway", gateway.address, "--jobs=8")), 100)


if __name__ == "__main__":
    main()
