"""Simulated studies of covariance: python -m benchmarks.covariance [PART] [--seed N]."""

import argparse

import numpy as np
import pandas as pd

from catacc.accuracy._realism import covariance_realism
from tests.covariance import studies


def coordinates(rng: np.random.Generator) -> None:
    print(studies.four_cases(rng, samples=1000).round(4).to_string(index=False))


def realism(rng: np.random.Generator) -> None:
    vectors, truth = studies.fitted_catalog(rng, objects=60, days=20)
    tables = {
        name: covariance_realism(studies.errors_of(studies.scaled(vectors, factor), truth))
        for name, factor in (("honest", 1.0), ("halved", 0.5))
    }
    shown = ["horizon_h", "vectors", "scale", "inside_95", "passing", "scaled_passing"]
    shown += ["true_scale", "true_inside_95", "true_passing"]
    print(pd.concat(tables)[shown].droplevel(1).round(2).to_string())


def main() -> None:
    parts = {part.__name__: part for part in (coordinates, realism)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    for name in [options.part] if options.part else parts:
        print(f"\n{name} (simulated)")
        parts[name](np.random.default_rng(options.seed))


if __name__ == "__main__":
    main()
