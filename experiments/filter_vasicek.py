"""Predictions with Vasicek and Gauss-Markov coefficients, on simulated tracking."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.estimation import DeterminationSettings, run_filter
from experiments import sparse_tracking as sparse

LOW = 1 / 1.1
"""So that the right correction is 10 %."""
AHEAD_D = 9
_LOW_TRACKING = [(sparse.FENCE, 274), (sparse.RADARS, 477)]
_HIGH_TRACKING = [(sparse.MILLSTONE, 276), (sparse.TELESCOPES, 1352)]


class Case(NamedTuple):
    force: str
    half_life_h: float
    sigma: float
    days: int


def compare(case: Case, seeds: int, seed: int = 0) -> pd.DataFrame:
    """For each seed, the correction found in per cent, and each model's error after nine days."""
    rng, low = np.random.default_rng(seed), case.force == "drag"
    orbits = (
        sparse.low_orbits(seeds, 750, 98, rng) if low else sparse.geosynchronous_orbits(seeds, rng)
    )
    sigmas, factors = ((case.sigma, 0), (LOW, 1)) if low else ((0, case.sigma), (1, LOW))
    truth = sparse.Truth(
        orbits, case.days + AHEAD_D + 1, (0.05, 0.02), sigmas, case.half_life_h, rng
    )
    tracking, share = (_LOW_TRACKING, case.days / 30) if low else (_HIGH_TRACKING, case.days / 120)
    wanted = [(network, round(count * share)) for network, count in tracking]
    observations = sparse.track(truth, case.days, wanted, rng, every_min=4 if low else 60)
    sensors = sparse.sensor_table(*(network for network, _ in wanted))
    guesses, found = truth.guesses(rng, factors), {}
    for model in ("vasicek", "gauss-markov"):
        settings = _settings(case, model)
        history = run_filter(
            observations, sensors, guesses, settings, predict_every_d=1, predict_d=AHEAD_D + 0.5
        ).history
        last = history[history["stage"] == "predicted"].groupby("object_id").tail(1)
        found[f"{model} m"] = np.linalg.norm(truth.errors(last)[:, :3], axis=1)
        if model == "vasicek":
            name = "ballistic" if low else "srp"
            given = guesses[f"{name}_m2_kg"].iloc[0]
            found["found %"] = 100 * (last[f"{name}_long_term_m2_kg"].to_numpy() / given - 1)
            found["sigma %"] = 100 * last[f"{name}_long_term_sigma_m2_kg"].to_numpy() / given
    return pd.DataFrame(found)


def _settings(case: Case, model: str) -> DeterminationSettings:
    held = {"model": "gauss-markov", "sigma": 0}
    own = {
        "model": model,
        "half_life_h": case.half_life_h,
        "sigma": case.sigma,
        "long_term_sigma": 0.1,
    }
    section = {
        "drag": held,
        "radiation": held,
        case.force: own,
        "shape_noise": 0,
        "adaptive": False,
    }
    return DeterminationSettings.model_validate({"estimation": {"filter": section}})


def summary(seeds: pd.DataFrame) -> pd.Series:
    figures = seeds.median()[["found %", "sigma %", "vasicek m", "gauss-markov m"]]
    figures["scatter %"] = seeds["found %"].std()
    figures["within 2"] = (abs(seeds["found %"] - 10) <= 2).mean()
    figures["vasicek wins"] = (seeds["vasicek m"] < seeds["gauss-markov m"]).mean()
    return figures
