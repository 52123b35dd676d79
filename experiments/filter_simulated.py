"""The filter on simulated sparse tracking: consistency, cross-tags and gravity error."""

import numpy as np
import pandas as pd
from scipy.stats import norm

from catacc.estimation import DeterminationSettings, FilterRun, determine, run_filter
from catacc.orbits import from_coordinates, to_coordinates
from experiments import sparse_tracking as sparse

DAYS, SWAPPED_DAY = 20, 12
_TRACKING = [(sparse.MILLSTONE, 46), (sparse.TELESCOPES, 225)]
"""At the rate of the geosynchronous case of Seago et al."""


def cross_tagged(seeds: int, apart_m: float, seed: int = 0) -> pd.Series:
    """The neighbour is so far ahead on the same orbit."""
    rng = np.random.default_rng(seed)
    orbits = sparse.geosynchronous_orbits(seeds, rng)
    truth = sparse.Truth(orbits, DAYS, (0.0, 0.02), (0, 0.05), 48, rng)
    observations = sparse.track(truth, DAYS, _TRACKING, rng, every_min=60)
    for network, _ in _TRACKING:
        rows = observations[
            _swapped(observations) & observations["sensor"].isin(network.places_deg)
        ]
        own = truth.states(rows["object_id"], rows["time"])
        ahead = from_coordinates(
            np.tile([0, apart_m, 0, 0, 0, 0], (len(own), 1)), "curvilinear", origin=own
        )
        observations.update(sparse.observed(rows, network, ahead, rng)[list(network.quantities)])
    tables = observations, sparse.sensor_table(*(one for one, _ in _TRACKING)), truth.guesses(rng)

    run = run_filter(*tables, history=False)
    last_seen = observations.groupby("object_id")["time"].max()
    foreign, events = _swapped(run.residuals), run.events
    hit = run.residuals.loc[foreign, "object_id"].nunique()
    batch = determine(*tables, span_d=7, residuals=False).vectors
    figures = {
        "foreign rejected": run.residuals.loc[foreign, "outlier"].mean(),
        "own rejected": run.residuals.loc[~foreign, "outlier"].mean(),
        "reported": events.loc[events["event"] == "cross-tag", "object_id"].nunique() / hit,
        "other events": (events["event"] != "cross-tag").sum(),
        "kept": (run.vectors.groupby("object_id")["epoch"].max() == last_seen).mean(),
        "worst m": _worst_error_m(truth, run.vectors),
        "batch worst m": _worst_error_m(truth, batch),
    }
    return pd.Series(figures)


def _swapped(table: pd.DataFrame) -> pd.Series:
    return table["time"].dt.day == SWAPPED_DAY


def _worst_error_m(truth: sparse.Truth, vectors: pd.DataFrame) -> float:
    later = vectors[vectors["epoch"].dt.day >= SWAPPED_DAY]
    return np.linalg.norm(truth.errors(later)[:, :3], axis=1).max()


_GRAVITY_DAYS = 8
_HELD = {"model": "gauss-markov", "sigma": 0}


def errors_in_sigmas(
    height_km: float, tilt_deg: float, degrees: list[int], seeds: int, seed: int = 1
) -> pd.DataFrame:
    """By the degree of the filter's field, the RMS of its predictions' errors between tracks."""
    rng = np.random.default_rng(seed)
    # Heights differ, so that no one resonance decides the result.
    heights_km = rng.uniform(height_km - 50, height_km + 50, seeds)
    orbits = np.vstack([sparse.low_orbits(1, one, tilt_deg, rng) for one in heights_km])
    truth = sparse.Truth(orbits, _GRAVITY_DAYS, (0, 0), (0, 0), 48, rng)
    observations = sparse.track(truth, _GRAVITY_DAYS, [(sparse.RADARS, 15 * _GRAVITY_DAYS)], rng)
    tables, rows = (observations, sparse.sensor_table(sparse.RADARS), truth.guesses(rng)), {}
    for degree in degrees:
        settings = DeterminationSettings.model_validate(
            {
                "forces": {"gravity_degree": degree},
                "estimation": {"filter": {"drag": _HELD, "radiation": _HELD}},
            }
        )
        history = run_filter(*tables, settings, predict_every_d=0.25).history
        history = history[(history["stage"] == "predicted") & (history["epoch"].dt.day > 2)]
        true_states = truth.states(history["object_id"], history["epoch"])
        errors_m = to_coordinates(true_states, "curvilinear", origin=history[sparse.STATE])[:, :3]
        ratios = errors_m / history[[f"{axis}_sigma_m" for axis in AXES]].to_numpy()
        rows[degree] = np.sqrt(np.mean(ratios**2, axis=0))
    return pd.DataFrame(rows, index=AXES).T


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
