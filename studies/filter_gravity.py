"""Is the process noise for gravity the right size? The simulated truth has no other unknown force.

Run from the repository: python -m studies.filter_gravity [SEEDS]
"""

import argparse

import pandas as pd

from experiments.filter_simulated import errors_in_sigmas

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int, nargs="?", default=16)
    count = parser.parse_args().seeds
    cases = [(400, 35), (400, 97), (800, 98), (1400, 63)]
    table = pd.concat({case: errors_in_sigmas(*case, [36, 16], count) for case in cases})
    print("Simulated", table.rename_axis(["km", "tilt", "degree"]).round(2).to_string(), sep="\n")
