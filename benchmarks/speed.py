"""Prints the figures of docs/performance.md: `nlfk bench all`, or the benchmarks named.

Usage: python benchmarks/speed.py [NAME]...

The code is in nlfk_fast/bench/, so that an installed copy can time itself. The yardstick is yardstick.py there.
"""

import sys

from nlfk_fast.cli import main

if __name__ == "__main__":
    sys.argv[1:] = ["bench", *(sys.argv[1:] or ["all"])]
    main()
