"""L1 against least squares when some simulated radar observations are grossly wrong.

Run from the repository: python -m studies.gross_errors [REALISATIONS] [--seed N]
"""

import argparse

import numpy as np

from experiments.gross_errors import study


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("realisations", type=int, nargs="?", default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print("Median error at epoch in metres, simulated")
    print(study(options.realisations, np.random.default_rng(options.seed)).round(1).to_string())


if __name__ == "__main__":
    main()
