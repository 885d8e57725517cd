"""A short form of make soak."""

from support.programs import Case, main
from support.soak import soak


class Soak(Case):
    def test_nothing_is_lost_in_silence_and_nothing_grows(self) -> None:
        # So that it is warm in time.
        self.assertIn("none lost in silence", soak(15, 500, "--set=msrp.remembered-messages=500"))


if __name__ == "__main__":
    main()
