"""The whole suite, against the tester's own gateway."""

from support.programs import main, run
from support.scripts import ScriptCase


class Suite(ScriptCase):
    def assert_all_pass(self, *arguments: object) -> None:
        outcome = self.judge("--strict", *arguments)
        self.assertEqual(outcome.verdicts, ["pass"] * len(run("h248-conform", "list").stdout.splitlines()),
                         outcome.done.stdout)
        self.assert_exit(outcome.done, 0)

    def test_one_at_a_time(self) -> None:
        self.assert_all_pass()

    def test_side_by_side(self) -> None:
        self.assert_all_pass("--jobs=16")


if __name__ == "__main__":
    main()
