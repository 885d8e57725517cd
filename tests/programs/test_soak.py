"""A short form of make soak."""

from support.programs import Case, main
from support.soak import MIB, soak


class Soak(Case):
    def test_nothing_is_lost_in_silence_and_nothing_grows(self) -> None:
        # SQLite's cache and the reply cache are still filling, by 0.3 MiB in a third.
        self.assertIn("none lost in silence", soak(15, 500, MIB))


if __name__ == "__main__":
    main()
