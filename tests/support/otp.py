"""OTP megaco's sample messages, and its verdict on our encodings of them."""

import subprocess
from pathlib import Path

from support.programs import SOURCE, TIMEOUT


def samples_script(*arguments: object) -> str:
    return subprocess.run(["escript", str(SOURCE / "tests/interop/otp_samples.escript"), *map(str, arguments)],
                          check=True, stdout=subprocess.PIPE, text=True, timeout=TIMEOUT).stdout


def write_samples(folder: Path) -> list[Path]:
    """The text files. Each has OTP's BER beside it, with the suffix .ber."""
    samples_script("write", folder)
    return sorted(folder.glob("*.txt"))


def judge(folder: Path, extension: str) -> dict[str, str]:
    """What OTP says of each NAME.extension that it does not decode to the sample's own term."""
    lines = [line.partition(" ") for line in samples_script("judge", folder, extension).splitlines()]
    assert len(lines) == len(list(folder.glob("*.txt")))
    return {name: verdict for name, _, verdict in lines if verdict != "same"}
