"""The filter on real observations of LAGEOS-1, QZS-3, Sentinel-3A and W3B.

Run from the repository: python -m studies.filter_real FOLDER [PART] [--days N]
The folder holds the public data that the tests use.
"""

import argparse
import warnings
from pathlib import Path

from catacc import DataWarning
from experiments.filter_real import (
    lageos,
    qzss,
    sentinel,
    w3b,
)

if __name__ == "__main__":
    parts = {part.__name__: part for part in (lageos, qzss, sentinel, w3b)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("part", nargs="?", choices=parts)
    parser.add_argument("--days", type=float, default=366, help="Of the laser ranges.")
    options = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    for name in [options.part] if options.part else parts:
        size = [options.days] if name in ("lageos", "sentinel") else []
        print(
            f"\n{name}",
            parts[name](options.folder, *size).to_string(float_format="{:.4g}".format),
            sep="\n",
        )
