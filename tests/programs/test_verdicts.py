"""What `make verdicts` and `make coverage` rest on is in step with the source and the suite."""

from support.programs import SOURCE, Case, main
from verdicts import coverage
from verdicts.score import FAULTS, VARIATIONS


class Verdicts(Case):
    def test_each_change_still_applies_to_the_source(self) -> None:
        changes = FAULTS + VARIATIONS
        self.assertEqual(len({change.name for change in changes}), len(changes))
        for change in changes:
            with self.subTest(change.name):
                self.assertTrue(any(text != (SOURCE / path).read_text() for path, text in change.sources().items()))

    def test_the_coverage_table_is_not_stale(self) -> None:
        self.assertTrue((SOURCE / "docs/coverage.md").read_text() ==
                        coverage.page(coverage.read(coverage.LISTS, coverage.SUITE)), "run make coverage")

    def test_lists_and_scripts_that_disagree_are_refused(self) -> None:
        for entry, covers, complaint in [("", "", "either a test or a reason"),
                                         ("untested = No case yet.", "rfc4975/7a", "either a test or a reason"),
                                         ("", "rfc4975/7b", "one covers rfc4975/7b, which no list has"),
                                         ("rules = rule/7/none", "", "the unknown rule/7/none")]:
            folder = self.folder()
            (folder / "list.ini").write_text(f"[rfc4975/7a]\nsays = Something\n{entry}\n")
            (folder / "one.case").write_text("clause RFC 4975 7\nlevel must\n" + (covers and f"# covers {covers}\n"))
            with self.assertRaisesRegex(ValueError, complaint):
                coverage.read(folder, folder)


if __name__ == "__main__":
    main()
