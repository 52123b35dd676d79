"""The filter on a simulated object at 350 km, with two weeks of fence and radar tracking.

Run from the repository: python -m studies.filter_sparse [SEEDS]
"""

import argparse

from experiments.filter_simulated import coverage, filtered, summary

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int, nargs="?", default=64)
    truth, run = filtered(parser.parse_args().seeds)
    print("Simulated", summary(run).round(4).to_string(), sep="\n")
    print("\nShare of times within the 99 % bounds", coverage(truth, run).round(3), sep="\n")
