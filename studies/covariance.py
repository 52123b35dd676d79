"""Which coordinates hold a large uncertainty, and what `realism` finds. All is simulated.

Run from the repository: python -m studies.covariance coordinates|aer|realism|drag [SIZE] [--seed N]
SIZE is the number of samples, or of objects.
"""

import argparse

import numpy as np
import pandas as pd

from catacc.accuracy import covariance_realism, evaluate
from catacc.columns import FORCE_COVARIANCE
from catacc.settings import Settings
from catacc.simulation import load_scenario, simulate
from experiments.covariance import (
    errors_of,
    fitted_catalog,
    four_cases,
    scaled,
    seen_from_the_ground,
)


def aer(rng, samples):
    """The least and the most over the sites."""
    cases = seen_from_the_ground(rng, samples).drop(columns="bearing_deg")
    return cases.groupby("along_km").agg(["min", "max"]).reset_index()


def realism(rng, objects):
    vectors, truth = fitted_catalog(rng, objects, days=20)
    tables = {
        name: covariance_realism(errors_of(scaled(vectors, factor), truth))
        for name, factor in (("honest", 1.0), ("halved", 0.5))
    }
    shown = ["horizon_h", "vectors", "scale", "inside_95", "passing", "scaled_passing"]
    shown += ["true_scale", "true_inside_95", "true_passing"]
    return pd.concat(tables, names=["sigmas"])[shown].reset_index("sigmas")


def drag(seed, objects):
    """The default scenario's classes with drag, at 72 h, with and without the drag terms."""
    shares = {"leo_shares": [0, 1, 1, 1, 1], "heo_shares": [0, 0.5, 0.5, 0.5, 0.5]}
    catalog = {"objects": objects, "meo_share": 0, "geo_share": 0, **shares}
    run = simulate(load_scenario(seed=seed, catalog=catalog))
    cases = {
        "whole": run.vectors,
        "state_only": run.vectors.drop(columns=FORCE_COVARIANCE).assign(density_sigma=0.0),
    }
    settings, tables = Settings(errors={"horizons_h": [72]}), {}
    for name, vectors in cases.items():
        errors = evaluate(vectors, settings, run.truth).errors
        table = covariance_realism(errors.assign(mix=1)).set_index(["regime", "edr_group"])
        tables[name] = table[["true_vectors", "true_scale", "true_inside_95"]]
    return tables["whole"].assign(state_only=tables["state_only"]["true_scale"]).reset_index()


if __name__ == "__main__":
    parts = {
        "coordinates": (four_cases, 1000),
        "aer": (aer, 1000),
        "realism": (realism, 60),
        "drag": (drag, 72),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("size", type=int, nargs="?")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    study, size = parts[options.part]
    seed = options.seed if study is drag else np.random.default_rng(options.seed)
    table = study(seed, options.size or size)
    print("Simulated", table.to_string(index=False, float_format="{:.3g}".format), sep="\n")
