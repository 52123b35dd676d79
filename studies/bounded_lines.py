"""The small cases of Khutorovsky et al.: a constant and a straight line, under simulated errors.

Run from the repository: python -m studies.bounded_lines [DRAWS] [--seed N]
"""

import argparse

import numpy as np
import pandas as pd

from experiments.bounded_lines import ratios

CASES = [
    *(("constant", name) for name in ("uniform", "triangular", "truncated")),
    *(("line", name) for name in ("uniform", "truncated")),
]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("draws", type=int, nargs="?", default=4000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    random = np.random.default_rng(options.seed)
    rows = {
        (*case, points): ratios(*case, points, options.draws, random)
        for case in CASES
        for points in (10, 100)
    }
    print(pd.DataFrame(rows).T.rename_axis(["model", "errors", "n"]).round(3).to_string())


if __name__ == "__main__":
    main()
