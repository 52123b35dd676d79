"""A day of a neighbour's observations under a geosynchronous object's number. All is simulated.

Run from the repository: python -m studies.filter_cross_tags [SEEDS]
"""

import argparse

import pandas as pd

from experiments.filter_simulated import (
    cross_tagged,
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int, nargs="?", default=64)
    count = parser.parse_args().seeds
    table = pd.DataFrame({f"{km} km": cross_tagged(count, km * 1e3) for km in (3, 10, 30, 100)})
    print(f"Simulated; {count} seeds", table.T.round(3).to_string(), sep="\n")
