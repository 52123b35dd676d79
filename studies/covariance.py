"""Which coordinates hold a large uncertainty, and what `realism` finds. All is simulated.

Run from the repository: python -m studies.covariance coordinates|realism [SIZE] [--seed N]
SIZE is the number of samples, or of objects.
"""

import argparse

import numpy as np
import pandas as pd

from catacc.accuracy import covariance_realism
from experiments.covariance import errors_of, fitted_catalog, four_cases, scaled


def realism(rng, objects):
    vectors, truth = fitted_catalog(rng, objects, days=20)
    tables = {
        name: covariance_realism(errors_of(scaled(vectors, factor), truth))
        for name, factor in (("honest", 1.0), ("halved", 0.5))
    }
    shown = ["horizon_h", "vectors", "scale", "inside_95", "passing", "scaled_passing"]
    shown += ["true_scale", "true_inside_95", "true_passing"]
    return pd.concat(tables, names=["sigmas"])[shown].reset_index("sigmas")


if __name__ == "__main__":
    parts = {"coordinates": (four_cases, 1000), "realism": (realism, 60)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("size", type=int, nargs="?")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    study, size = parts[options.part]
    table = study(np.random.default_rng(options.seed), options.size or size)
    print("Simulated", table.to_string(index=False, float_format="{:.3g}".format), sep="\n")
