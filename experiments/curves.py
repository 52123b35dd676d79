"""Simulated curves and error tables with known truth, and SciPy as a peer."""

import warnings

import numpy as np
import pandas as pd
from scipy.optimize import curve_fit
from scipy.stats import norm

from catacc.curves import CurveSettings, fit_curves

ONE_VECTOR_A_POINT = CurveSettings(percentiles=(50,), min_vectors=1, resamples=20)
CLASS = {"regime": "LEO", "edr_group": "1", "mix": 1, "horizon_h": 0.0}

FORMULAS = {
    ("power", False): lambda x, a, b, c: a + b * x**c,
    ("power", True): lambda x, a, b, c, d: a + b * x + c * x**d,
    ("exponential", False): lambda x, a, b, c: a + b * np.exp(c * x),
    ("exponential", True): lambda x, a, b, c, d: a + b * x + c * np.exp(d * x),
}
DENSITIES = {
    "1 to 150": lambda rng: np.arange(1.0, 151),
    "3 to 42": lambda rng: np.arange(3.0, 43),
    "log-spaced": lambda rng: np.geomspace(0.5, 300, 60),
    "random": lambda rng: np.sort(rng.uniform(2, 200, 100)),
    "15 points": lambda rng: np.arange(2.0, 32, 2),
}


def _power(x, rng):
    return 1 + rng.uniform(3, 40) * (x / x[0]) ** rng.uniform(-1.6, -0.4)


def _exponential(x, rng):
    return 1 + rng.uniform(3, 40) * np.exp(-(x - x[0]) / (rng.uniform(0.03, 0.2) * np.ptp(x)))


FAMILIES = {
    "power": _power,
    "power, sloping tail": lambda x, rng: _power(x, rng) - rng.uniform(0.2, 0.6) * x / x[-1],
    "exponential": _exponential,
    "exponential, sloping tail": lambda x, rng: (
        _exponential(x, rng) - rng.uniform(0.2, 0.6) * x / x[-1]
    ),
    "shifted power": lambda x, rng: _power(x + rng.uniform(0.01, 0.05) * x[-1], rng),
    "flat": lambda x, rng: np.ones_like(x),
    "rising": lambda x, rng: 1 + rng.uniform(0.5, 3) * (x / x[-1]) ** rng.uniform(0.5, 1.5),
}


def contaminated(family, densities, rng):
    """Densities, true errors, and those with 10 % noise and a tenth 3 to 20 times too high."""
    tracks = DENSITIES[densities](rng)
    true_m = rng.uniform(20, 500) * FAMILIES[family](tracks, rng)
    error_m = true_m * (1 + 0.1 * rng.standard_normal(len(tracks)))
    wild = rng.choice(len(tracks), round(len(tracks) / 10), replace=False)
    error_m[wild] *= rng.uniform(3, 20, len(wild))
    return tracks, true_m, error_m


AWKWARD = {
    "exact": lambda y, rng: y,
    "constant": lambda y, rng: np.full_like(y, y[0]),
    "zero": lambda y, rng: 0 * y,
    "mostly zero": lambda y, rng: y * (rng.random(len(y)) < 0.3),
    "noisy": lambda y, rng: y * rng.lognormal(0, 0.7, len(y)),
    "heavy-tailed": lambda y, rng: y * np.abs(1 + 0.3 * rng.standard_cauchy(len(y))),
    "six decades of noise": lambda y, rng: 10 ** rng.uniform(0, 6, len(y)),
    "rounded": lambda y, rng: np.round(y / y.mean()),
    "nearly exact": lambda y, rng: y * (1 + 1e-4 * rng.standard_normal(len(y))),
    "exact but for spikes": lambda y, rng: y * np.where(rng.random(len(y)) < 0.1, 10, 1),
}


def awkward(kind, rng):
    """Densities and errors of a kind that upsets fitting, on any scale."""
    tracks = DENSITIES[rng.choice(list(DENSITIES))](rng)
    true_m = 10 ** rng.uniform(-2, 6) * FAMILIES[rng.choice(list(FAMILIES))](tracks, rng)
    tracks = (tracks + rng.choice([0, 0, 0, 1000])) * 10 ** rng.uniform(-2, 2)
    return tracks, AWKWARD[kind](true_m, rng)


def table(tracks, error_m, object_id=None, **keys):
    """An error table of one sample; by default each vector is of another object."""
    object_id = np.arange(len(tracks)) if object_id is None else object_id
    columns = {"object_id": object_id, "tracks": tracks, "error_m": error_m}
    return pd.DataFrame({**CLASS, **keys, **columns}).astype({"object_id": "str"})


def fit_points(tracks, error_m):
    """The tables of a dataset with exactly these points."""
    return fit_curves(table(tracks, error_m), ONE_VECTOR_A_POINT)


def selected(curves):
    return curves[curves["selected"]].iloc[0]


def population(rng, objects=150, vectors_each=30, object_sigma=0.3, vector_sigma=0.4):
    """Objects with their own level of error and range of densities, and the true percentiles."""
    object_id = np.repeat(np.arange(objects), vectors_each)
    usual = rng.uniform(0, 44, objects)[object_id]
    tracks = 3 + np.floor(usual + rng.uniform(0, 8, len(object_id))) % 44
    scatter = rng.normal(0, object_sigma, objects)[object_id]
    scatter += rng.normal(0, vector_sigma, len(object_id))

    def true_m(x, percentile=50):
        spread = {50: 0.0, 95: 1.6449}[percentile] * np.hypot(object_sigma, vector_sigma)
        return (100 + 3000 / x) * np.exp(spread)

    return table(tracks, true_m(tracks) * np.exp(scatter), object_id), true_m


def formula_m(row, tracks):
    """A row's formula as in Hejduk (2008), Eqs. 2, 3 and 5, with no guard."""
    letters = [row[name] for name in ("abcd" if row["linear_term"] else "abc")]
    return FORMULAS[row["form"], row["linear_term"]](tracks, *letters)


def scipy_squares(row, tracks, error_m, starts, rng):
    """The least sum of squares that curve_fit finds for a row's form within its bounds."""
    formula = FORMULAS[row["form"], row["linear_term"]]
    linear = 3 if row["linear_term"] else 2
    low, high = row["exponent_min"], row["exponent_max"]
    bounds = ([-np.inf] * linear + [low], [np.inf] * linear + [high])
    best = np.inf
    for _ in range(starts):
        exponent = rng.choice([low, high], p=[0.75, 0.25]) * rng.random() ** 3
        columns = np.array([formula(tracks, *unit, exponent) for unit in np.eye(linear)]).T
        sizes = np.abs(columns).max(axis=0)
        start = [*np.linalg.lstsq(columns / sizes, error_m)[0] / sizes, exponent]
        with warnings.catch_warnings(action="ignore"):
            try:
                found, _ = curve_fit(formula, tracks, error_m, start, bounds=bounds, max_nfev=100)
            except (RuntimeError, ValueError):
                found = start
        best = min(best, np.sum((formula(tracks, *found) - error_m) ** 2))
    return best


def squares_over_scipy(row, tracks, error_m, starts, rng):
    """A row's sum of squares over SciPy's, with misses of one part in a million as good as none."""
    rounding = 1e-12 * np.sum(error_m**2) + 1e-300
    ours = np.sum((formula_m(row, tracks) - error_m) ** 2)
    return (ours + rounding) / (scipy_squares(row, tracks, error_m, starts, rng) + rounding)


def recovered(fitted_m, true_m):
    """Whether a curve is within 5 % at the median point, and within 25 % at the first."""
    misses = np.abs(fitted_m / true_m - 1)
    return np.median(misses) <= 0.05 and misses[0] <= 0.25


GAINS = {
    "power": lambda x: 100 + 3000 / x,
    "root": lambda x: 1000 / np.sqrt(x),
    "exponential": lambda x: 150 + 900 * np.exp(-x / 8),
    "none": lambda x: 300 + 0 * x,
}


def tasked(rng, law="power", objects=200, vectors_each=40, variation=0.35, spread_slope=0.0):
    """Objects that get more tracks the harder they are, and the percentiles if all got the same.

    ``variation`` is the scatter of log density within an object. The scatter of log error within
    one goes as density to the power ``spread_slope``.
    """
    object_id = np.repeat(np.arange(objects), vectors_each)
    hardness = norm.ppf((np.arange(objects) + 0.5) / objects)[object_id]
    usual = 0.55 * hardness + rng.normal(0, 0.2, objects)[object_id]
    tracks = np.ceil(14 * np.exp(usual + rng.normal(0, variation, len(object_id))))

    def spread(x):
        return 0.5 * (x / 14) ** spread_slope

    def true_m(x, percentile=50):
        return GAINS[law](x) * np.exp(norm.ppf(percentile / 100) * np.hypot(0.7, spread(x)))

    scatter = 0.7 * hardness + spread(tracks) * rng.standard_normal(len(tracks))
    return table(tracks, GAINS[law](tracks) * np.exp(scatter), object_id), true_m
