"""How many moved ranges `screen` finds among real ones, beside the classic polynomial editing.

Run from the repository: python -m studies.screening PATH [DRAWS] [--seed N] [--methods NAME ...]
"""

import argparse

import numpy as np
import pandas as pd

from catacc.formats import read_observations
from catacc.tracking import screen
from experiments.screening import METHODS, with_moved_ranges


def figures(observations, settings, draws, seed):
    """Shares are of all ranges, judged or not. Every method meets the same draws."""
    real = screen(observations, settings).observations
    random, flags, truths = np.random.default_rng(seed), [], []
    for _ in range(draws):
        table, moved = with_moved_ranges(observations, random)
        flags.append(screen(table, settings).observations["outlier"])
        truths.append(moved)
    flagged, moved = np.concatenate(flags), np.concatenate(truths)
    return {
        "found_percent": 100 * flagged[moved].mean(),
        "others_flagged_percent": 100 * flagged[~moved].mean(),
        "unmoved_flagged": real["outlier"].sum(),
        "worst_km": real["residual"][real["outlier"]].abs().max() / 1e3,
        "judged_percent": 100 * real["limit"].notna().mean(),
        "median_limit_m": real["limit"].median(),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", help="a file or folder of observations")
    parser.add_argument("draws", type=int, nargs="?", default=3)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    options = parser.parse_args()
    observations = read_observations(options.path).records.dropna(subset="range_m")
    observations = observations.drop(columns="range_rate_m_s")
    rows = {
        name: figures(observations, METHODS[name], options.draws, options.seed)
        for name in options.methods
    }
    print(f"{len(observations):,} real ranges; 5 % moved by 2 to 1000 km in {options.draws} draws")
    print(pd.DataFrame.from_dict(rows, orient="index").round(2).to_string())


if __name__ == "__main__":
    main()
