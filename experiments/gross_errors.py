"""Estimators on simulated radar passes with gross errors."""

import warnings

import numpy as np
import pandas as pd

from catacc import DataWarning
from experiments.radars import ANGLE_SIGMA_DEG, RANGE_SIGMA_M, Orbit, realise

FITS = {
    "least-squares, unedited": ("least-squares", "none"),
    "least-squares": ("least-squares", "ratio"),
    "l1, unedited": ("l1", "none"),
    "l1": ("l1", "ratio"),
}
SPOILT = {
    "a fifth": (0.2, "either way"),
    "a fifth, one way": (0.2, "one way"),
    "a fifth of the passes": (0.2, "passes"),
    "two fifths": (0.4, "either way"),
}
_SIGMAS = {
    "range_m": RANGE_SIGMA_M,
    "azimuth_deg": ANGLE_SIGMA_DEG,
    "elevation_deg": ANGLE_SIGMA_DEG,
}
_LARGEST_SIGMAS = {"range_m": 1e4, "azimuth_deg": 100, "elevation_deg": 100}


def spoilt(case, passages, share, manner, random):
    """Every value of the chosen observations is off by 10 sigmas or more, evenly in the log."""
    table = case.observations.copy()
    units = np.resize(passages, len(table)) if manner == "passes" else np.arange(len(table))
    unit, labels = pd.factorize(pd.MultiIndex.from_arrays([table["object_id"], units]))
    order = pd.Series(random.random(len(labels))).groupby(labels.get_level_values(0)).rank(pct=True)
    for name, sigma in _SIGMAS.items():
        sizes = 10 ** random.uniform(1, np.log10(_LARGEST_SIGMAS[name]), len(labels))
        signs = 1 if manner == "one way" else random.choice([-1, 1], len(labels))
        table[name] += (sigma * sizes * signs * (order.to_numpy() <= share))[unit]
    return case._replace(observations=table)


def median_error_m(case, estimator, editing):
    """At the last observation. A realisation with no vector counts as infinitely wrong."""
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        result = case.fit(estimator, editing={"method": editing}, largest_rms=1e9)
    errors_m = np.linalg.norm(case.errors_m(result.vectors, [0]), axis=2).ravel()
    return np.median(np.r_[errors_m, np.full(len(result.failed), np.inf)])


def study(count, random, kinds=SPOILT):
    orbit = Orbit(gravity_degree=20)
    schedule = orbit.closest_approaches(radars=3, days=2)
    clean = realise(orbit, schedule, "gaussian", count, random)._replace(guess_off_m=1000)
    cases = {"none": clean} | {
        name: spoilt(clean, schedule["passage"], *SPOILT[name], random) for name in kinds
    }
    return pd.DataFrame(
        {
            name: [median_error_m(case, *fit) for case in cases.values()]
            for name, fit in FITS.items()
        },
        index=pd.Index(cases, name="wrong"),
    )
