"""Vectors and ephemerides carry their own covariance, widened where past errors outgrew it."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtri

from catacc.accuracy.evaluation import evaluate_records
from catacc.accuracy.predictions import IssuedOrbits, numerical_orbits
from catacc.accuracy.settings import EvaluationSettings
from catacc.arrays import FloatArray, IntArray, utc_times
from catacc.columns import HISTORY_KEYS
from catacc.exceptions import DataWarning
from catacc.forecasting.covariance_sizes import ERRORS

_HORIZONS_H = (0.0, 18.0, 72.0)
_MEMORY = pd.Timedelta(days=45)
_SHARE = 0.95


def past_errors(
    vectors: pd.DataFrame, objects: pd.DataFrame, settings: EvaluationSettings
) -> pd.DataFrame:
    """Recent errors as backtests, with ``excess``: the factor by which the variance fell short."""
    newest = vectors.groupby(HISTORY_KEYS)["epoch"].transform("max")
    own = settings.errors.model_copy(update={"horizons_h": _HORIZONS_H, "weather": "known"})
    with warnings.catch_warnings():
        # The forecast has already said what it assumes of these vectors.
        warnings.simplefilter("ignore", DataWarning)
        recent = vectors[vectors["epoch"] >= newest - _MEMORY]
        found = evaluate_records(recent, settings.model_copy(update={"errors": own}), None)
    errors = found.evaluation.errors
    errors = errors[errors["error_m"].notna() | errors["manoeuvre_error_m"].notna()]
    errors = errors.merge(objects[HISTORY_KEYS].assign(history=np.arange(len(objects))))
    across_burn_m = errors["manoeuvre_error_m"]
    squared = errors["mahalanobis_squared"].fillna((across_burn_m / errors["sigma_m"]) ** 2)
    parts_m = errors[ERRORS].fillna({"intrack_m": across_burn_m})
    # Only the size of an error across a burn is measured. Nearly all of it is along the track.
    parts_m = parts_m.fillna(abs(parts_m).groupby(errors["history"]).transform("mean"))
    return errors[["history", "epoch"]].assign(
        age_h=errors["horizon_h"],
        excess=squared / chdtri(3, 1 - _SHARE),
        **{prefix + name: parts_m[name] for prefix in ("", "sgp4_") for name in ERRORS},
    )


def carried_covariances(
    states: pd.DataFrame, objects: pd.DataFrame, errors: pd.DataFrame, settings: EvaluationSettings
) -> FloatArray:
    """GCRF covariances (n, 6, 6); NaN where the vector has none, or there is no state."""
    index, matrices = states["history"].to_numpy(), np.full((len(states), 6, 6), np.nan)
    orbits = numerical_orbits(objects, settings)
    assert orbits.uncertainties is not None
    carries = orbits.uncertainties.given & (objects["theory"] == "sp").to_numpy()
    rows = carries[index] & (states["status"] == "ok").to_numpy()
    if rows.any():
        times = utc_times(states["time"])[rows]
        matrices[rows] = replace(orbits, known_weather=True).covariances(index[rows], times)[1]
    if (rows := (objects["theory"] == "ephemeris").to_numpy()[index]).any():
        times = utc_times(states["time"])[rows]
        matrices[rows] = IssuedOrbits(objects).covariances(index[rows], times)
        # Half of one covariance and half of another is none.
        matrices[np.isnan(matrices).any(axis=(1, 2))] = np.nan
    widening = _widening(errors, len(objects), index, abs(states["offset_h"].to_numpy()))
    return np.asarray(matrices * widening[:, np.newaxis, np.newaxis])


def _widening(errors: pd.DataFrame, count: int, index: IntArray, age_h: FloatArray) -> FloatArray:
    """What would have put 95 % of the errors inside, at least 1. Smooth between the horizons."""
    excess = errors.groupby(["history", "age_h"])["excess"].quantile(_SHARE).unstack()
    excess = excess.reindex(index=range(count), columns=_HORIZONS_H).astype(np.float64)
    logs = np.log(excess.ffill(axis=1).bfill(axis=1).fillna(1).clip(lower=1).to_numpy())
    weights = 1 / ((age_h[:, np.newaxis] - _HORIZONS_H) ** 2 + 1)
    return np.asarray(np.exp(np.average(logs[index], axis=1, weights=weights)))
