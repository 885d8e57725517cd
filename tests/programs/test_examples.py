"""The examples in the manual work as they are printed."""

import os
import re
import subprocess

from support.programs import BIN, SOURCE, TIMEOUT, main, run
from support.scripts import ScriptCase


def examples(kind: str) -> list[bytes]:
    """The .EX blocks of the man pages that a comment marks as being of that kind."""
    found = [text for page in sorted((SOURCE / "man").iterdir())
             for text in re.findall(rf'^\.\\" example: {kind}\n\.EX\n(.*?)^\.EE', page.read_text(), re.M | re.S)]
    assert found
    return [text.replace("\\-", "-").replace("\\(aq", "'").replace("\\e", "\\").encode() for text in found]


class Examples(ScriptCase):
    def test_the_cases_in_the_man_pages(self) -> None:
        for text in examples("case"):
            self.assert_verdict(self.judge("--strict", self.file(text, "example.case")), "pass")

    def test_the_profiles_in_the_man_pages(self) -> None:
        for text in examples("profile"):
            self.assert_exit(run("h248-conform", "run", "--profile", self.file(text), "h248.1/8"), 0)

    def test_the_walk_through(self) -> None:
        folder, page = self.folder(), (SOURCE / "docs/first-case.md").read_text()
        for name, text in re.findall(r"Save this as `(\S+)`:\n\n```\w+\n(.*?)```", page, re.S):
            (folder / name).write_text(text)
        environment = {**os.environ, "PATH": f"{BIN}:{os.environ['PATH']}", "GATEWAY": self.start_gateway().address}
        commands = re.findall(r"^\$ (.*)\n((?:(?!\$ |```).*\n)*)", page, re.M)
        self.assertGreaterEqual(len(commands), 6)
        for command, shown in commands:
            done = subprocess.run(["sh", "-c", command], cwd=folder, env=environment, capture_output=True, text=True,
                                  timeout=TIMEOUT, check=False)
            self.assert_exit(done, 1 if shown.startswith("fail") else 0)
            self.assertRegex(done.stdout, "(?s)\\A" + ".*".join(map(re.escape, shown.split("...\n"))) + "\\Z")


if __name__ == "__main__":
    main()
