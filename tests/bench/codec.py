"""make bench: our BER codec beside OTP's generated one and asn1c's runtime, on OTP's samples."""

import statistics
import subprocess
import tempfile
from pathlib import Path

from support import otp
from support.programs import BIN, TIMEOUT

ROUNDS = 9


def times(*command: object) -> dict[str, float]:
    output = subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True,
                            timeout=TIMEOUT).stdout
    return {line.split()[0]: float(line.split()[1]) for line in output.splitlines()}


def spread(values: list[float], digits: int) -> str:
    return f"{statistics.median(values):.{digits}f} ({min(values):.{digits}f} to {max(values):.{digits}f})"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        files = [sample.with_suffix(".ber") for sample in otp.write_samples(Path(folder))]
        size = statistics.mean(file.stat().st_size for file in files)
        # The codecs take turns, so that a slow spell of the machine falls on all of them.
        rounds = [times(BIN / "tests/bench/codec", *files)
                  | times("escript", Path(__file__).with_name("otp_codec.escript"), *files)
                  for _ in range(ROUNDS)]

    print(f"{len(files)} messages of {size:.0f} octets on average; median and range of {ROUNDS} rounds\n")
    print(f"{'':24}{'ns a message':28}times as long as h248lab")
    for work in ("decode", "encode"):
        for codec in ("h248lab", "walker", "otp", "otp-large-heap", "asn1c"):
            name = f"{codec}-{work}"
            print(f"{codec + ' ' + work:24}{spread([r[name] for r in rounds], 0):28}"
                  f"{spread([r[name] / r['h248lab-' + work] for r in rounds], 1)}")
    print("\nThe findings (versions, package types), which no other codec here looks for, add "
          f"{spread([r['h248lab-findings'] for r in rounds], 0)} ns.")


if __name__ == "__main__":
    main()
