"""make soak: half an hour, or the seconds that the argument gives."""

import sys

from support.soak import soak

if __name__ == "__main__":
    print(soak(int(sys.argv[1]) if sys.argv[1:] else 1800, 2000, 128 * 1024))
