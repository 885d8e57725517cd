"""Namespaces in which a test has loopback to itself."""

import os
import subprocess
import unittest


def unshare(kinds: str) -> list[str]:
    """The start of a command that runs in new namespaces, such as "n" for the network."""
    words = ["unshare", f"-{kinds}" if os.geteuid() == 0 else f"-r{kinds}"]
    if subprocess.run([*words, "true"], capture_output=True, check=False).returncode != 0:
        assert "H248LAB_NO_SKIP" not in os.environ, "no namespace can be made"
        raise unittest.SkipTest("no namespace can be made")
    return words
