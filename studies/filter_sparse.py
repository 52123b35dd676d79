"""The filter on a simulated object at 350 km, with two weeks of fence and radar tracking.

Run from the repository: python -m studies.filter_sparse [SEEDS]
"""

import argparse

import numpy as np
import pandas as pd
from scipy.stats import norm

from catacc.estimation import DeterminationSettings, FilterRun, run_filter
from catacc.orbits import to_coordinates
from studies import _sparse_tracking as sparse

AXES = ["radial", "intrack", "crosstrack"]
SETTINGS = DeterminationSettings.model_validate({"estimation": {"filter": {"shape_noise": 0}}})
"""The defaults, but that the simulated objects are spheres."""


def filtered(seeds: int, days: int = 14, seed: int = 0) -> tuple[sparse.Truth, FilterRun]:
    rng = np.random.default_rng(seed)
    orbits = sparse.low_orbits(seeds, 350, 35, rng)
    truth = sparse.Truth(orbits, days, (0.01, 0.01), (0.2, 0.05), 24, rng)
    wanted = [(sparse.FENCE, round(95 * days / 14)), (sparse.EGLIN, round(127 * days / 14))]
    observations = sparse.track(truth, days, wanted, rng)
    sensors = sparse.sensor_table(sparse.FENCE, sparse.EGLIN)
    return truth, run_filter(
        observations, sensors, truth.guesses(rng), SETTINGS, predict_every_d=1 / 8
    )


def coverage(truth: sparse.Truth, run: FilterRun) -> pd.DataFrame:
    """By stage, the share of times at which the truth is within the 99 % bounds of each axis."""
    history = run.history
    true_states = truth.states(history["object_id"], history["epoch"])
    errors_m = to_coordinates(true_states, "curvilinear", origin=history[sparse.STATE])[:, :3]
    sigmas_m = history[[f"{axis}_sigma_m" for axis in AXES]].to_numpy()
    inside = pd.DataFrame(abs(errors_m) <= norm.ppf(0.995) * sigmas_m, columns=AXES)
    table = inside.groupby(history["stage"]).mean()
    sizes_m = pd.Series(np.linalg.norm(errors_m, axis=1)).groupby(history["stage"])
    return table.assign(times=sizes_m.size(), median_m=sizes_m.median(), worst_m=sizes_m.max())


def summary(run: FilterRun) -> pd.Series:
    checks, ratios = run.checks, run.residuals.loc[~run.residuals["outlier"], "ratio"]
    figures = {
        "observations of each": len(run.residuals.groupby(["object_id", "time", "sensor"]))
        / len(checks),
        "events": len(run.events),
        "days without a vector": len(run.failed),
        "share of values rejected": run.residuals["outlier"].mean(),
        "mean of the ratios": ratios.mean(),
        "variance of the ratios": ratios.var(),
        "share of seeds that are white at 5 %": (checks["whiteness_p"] > 0.05).mean(),
        "share of seeds with unit variance at 5 %": (checks["variance_p"] > 0.05).mean(),
        "filter and smoother within 3 sigmas": checks["consistent"].mean(),
    }
    return pd.Series(figures)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int, nargs="?", default=64)
    truth, run = filtered(parser.parse_args().seeds)
    print("Simulated", summary(run).round(4).to_string(), sep="\n")
    print("\nShare of times within the 99 % bounds", coverage(truth, run).round(3), sep="\n")
