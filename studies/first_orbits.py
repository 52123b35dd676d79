"""Orbit determination without a guess, against the same fits with one.

Run from the repository: python -m studies.first_orbits [--objects N] [--seed N] [--data DATA]
With DATA, the folder of public data that the tests read, it measures real tracking instead.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from catacc import DataWarning
from catacc.accuracy.truth import true_positions_m
from catacc.arrays import utc_times
from catacc.columns import POSITION
from catacc.estimation import determine
from catacc.formats import read_observations, read_sensors, read_vectors
from catacc.settings import load_settings
from catacc.simulation import load_scenario, simulate
from experiments.filter_real import w3b_guess
from experiments.first_orbits import paired, qzss_guesses, qzss_states, tracking, with_and_without

KINDS = {"range_m": "radar", "cos_east": "fence", "ra_deg": "telescope"}
SPAN_D = 7


def catalog(objects, seed, estimator):
    """The last vector of each object in a week of the default network's simulated tracking.

    The guesses are the simulation's own vectors, which were fitted from the truth.
    """
    fits = {"span_d": [SPAN_D - 1] * 5}
    made = simulate(load_scenario(seed=seed, days=1, catalog={"objects": objects}, fits=fits))
    observations = made.observations[made.observations["object_id"].isin(made.vectors["object_id"])]
    results = []
    for label, guesses in {"with a guess": made.vectors, "without": None}.items():
        started = time.process_time()
        options = {"span_d": SPAN_D, "every_d": 366, "estimator": estimator}
        results.append(determine(observations, made.sensors, guesses, **options))
        print(f"CPU time {label}: {time.process_time() - started:.1f} s")
    guessed, found = results
    pairs = paired(guessed.vectors, found.vectors).groupby("object_id").last(skipna=False)
    measured = observations.reindex(columns=list(KINDS)).notna().groupby(observations["object_id"])
    kinds = measured.any().apply(lambda has: " and ".join(map(KINDS.get, has.index[has])), axis=1)
    outcome = np.select(
        [pairs["same"], pairs.index.isin(found.vectors["object_id"])], ["same", "other"], "none"
    )
    print(f"Simulated: {len(pairs)} of {objects} objects have a vector with a guess")
    print(pd.crosstab(kinds[pairs.index].to_numpy(), outcome, margins=True).to_string())
    print(pairs[~pairs["same"]].to_string())
    _print_causes(found)
    _sparse(made, estimator)


def _sparse(made, estimator):
    """The objects that the simulation gave no vector, as it saw them too seldom, against truth."""
    seldom = made.observations[~made.observations["object_id"].isin(made.vectors["object_id"])]
    found = determine(seldom, made.sensors, span_d=SPAN_D, every_d=366, estimator=estimator)
    vectors = found.vectors
    true_m = true_positions_m(made.truth, vectors["object_id"], utc_times(vectors["epoch"]))
    sigmas_m = np.sqrt(vectors[["cov_x_x", "cov_y_y", "cov_z_z"]].sum(axis=1))
    ratios = np.linalg.norm(vectors[POSITION] - true_m, axis=1) / sigmas_m
    print(f"Seldom seen: {seldom['object_id'].nunique()} objects, {len(vectors)} with a vector")
    print(f"True error over position sigma: {ratios.median():.2f} at the median, and at worst")
    worst = vectors[["object_id", "tracks"]].assign(sigma_m=sigmas_m, ratio=ratios)
    print(worst.nlargest(4, "ratio").to_string())
    causes = found.rejected["reason"].drop_duplicates().str.partition("found: ")[2]
    print(causes.value_counts().to_string())


def real(data, estimator):
    """Every vector of W3B, of QZSS and of two weeks of laser ranges."""
    leaking = load_settings(estimation={"biases": True, "empirical": "linear"})
    angles = tracking(data, "qzss")
    cases = {
        "W3B": ((*tracking(data, "w3b"), w3b_guess(), leaking), 1),
        "QZSS": ((*angles, qzss_guesses(data, angles[0])), SPAN_D),
        "LAGEOS-1": (_laser(data, "lageos1"), SPAN_D),
        "Starlette": (_laser(data, "starlette"), 4),
    }
    for name, (tables, span_d) in cases.items():
        pairs, found = with_and_without(*tables, span_d=span_d, estimator=estimator)
        print(f"\n{name}: {len(pairs)} vectors with a guess, {len(found.vectors)} without,")
        print(f"{pairs['same'].sum()} the same, at most {pairs['apart_m'].max():.3g} m apart")
        if name == "QZSS":
            errors_m = found.vectors[POSITION] - qzss_states(data, found.vectors)[POSITION]
            true = found.vectors[["object_id", "epoch"]].assign(
                true_error_m=np.linalg.norm(errors_m, axis=1),
                own_sigma_m=np.sqrt(found.vectors[["cov_x_x", "cov_y_y", "cov_z_z"]].sum(axis=1)),
            )
            print(pairs.merge(true, "outer").to_string())
        _print_causes(found)


def _laser(data, name):
    folder = data / "laser" / name
    observations = read_observations(sorted(folder.glob("*.np2.gz"))).records
    return (
        observations[observations["time"] < observations["time"].min() + pd.Timedelta(days=14)],
        read_sensors(data / "laser" / "stations").records,
        read_vectors(folder / f"{name}.tle").records,
    )


def _print_causes(result):
    print(*result.rejected["reason"].unique(), sep="\n", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--objects", type=int, default=200)
    parser.add_argument("--seed", type=int, default=4177)
    parser.add_argument("--estimator", default="least-squares")
    parser.add_argument("--data", type=Path)
    options = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    if options.data:
        real(options.data, options.estimator)
    else:
        catalog(options.objects, options.seed, options.estimator)


if __name__ == "__main__":
    main()
