"""From observations to vectors, in moving windows."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc._columns import (
    MEASURED,
    NUMBER,
    OBSERVATION_COLUMNS,
    REJECTED_COLUMNS,
    SENSOR_COLUMNS,
    TEXT,
    TIME,
    VECTOR_COLUMNS,
    conform,
)
from catacc._exceptions import DataWarning, InputError
from catacc.estimation._engine import LEAST_SQUARES, estimator_named, series_name
from catacc.estimation._guesses import Guesses
from catacc.estimation._rounds import fit_schedule
from catacc.estimation._schedule import schedule
from catacc.estimation._settings import DeterminationSettings
from catacc.tracking._sightings import Sightings, prepare, unplaced

_RESIDUAL_COLUMNS = {
    "object_id": TEXT,
    "epoch": TIME,
    "time": TIME,
    **dict.fromkeys(["sensor", "quantity"], TEXT),
    **dict.fromkeys(["observed", "residual", "sigma", "bias"], NUMBER),
    "outlier": "bool",
}
_FAILED_COLUMNS = {"object_id": TEXT, "start": TIME, "end": TIME, "reason": TEXT}
_NOTHING_NEW = "all of its new observations were rejected; a manoeuvre can cause that"
_SHORTEST_D, _LONGEST_D = 1 / 86400, 366
_STRAINED_RMS = 5


class Determination(NamedTuple):
    vectors: pd.DataFrame
    """A vector table, with ``residual_rms`` in sigmas and any empirical accelerations."""
    residuals: pd.DataFrame
    """Each value in each vector's window, with ``outlier`` set on those that were rejected."""
    failed: pd.DataFrame
    """The windows that gave no vector, and why."""
    rejected: pd.DataFrame
    """The observations that no window could hold: their file, line and reason."""


def determine(
    observations: pd.DataFrame,
    sensors: pd.DataFrame,
    guesses: pd.DataFrame,
    settings: DeterminationSettings | None = None,
    *,
    span_d: float | None = None,
    every_d: float = 1.0,
    estimator: str = LEAST_SQUARES,
    residuals: bool = True,
) -> Determination:
    """Fit an orbit to each object's last ``span_d`` days of observations, every ``every_d`` days.

    The tables are as ``read_observations``, ``read_sensors`` and ``read_vectors`` give them. One
    guess of each object is enough. With no span, each window's follows from its EDR bin and its
    tracking. Without ``residuals`` that table stays empty, which saves much memory.
    """
    settings = settings or DeterminationSettings()
    check_request(estimator, span_d, every_d)
    sightings, starts, rejected = gather(observations, sensors, guesses, settings)
    plan = schedule(sightings, starts, span_d, every_d, settings)
    windows, values = fit_schedule(sightings, plan, starts, settings, estimator, residuals)
    windows = windows.assign(
        series=series_name(estimator, span_d), failure=window_failures(windows)
    )

    solved = windows["failure"] == ""
    spans = windows.assign(start=sightings.times[plan.first], end=sightings.times[plan.last])
    vectors = windows[solved].drop(columns="failure")
    _warn_of_doubts(vectors, settings)
    return Determination(
        vectors.reset_index(drop=True),
        _residual_table(sightings, vectors, values),
        conform(spans[~solved].rename(columns={"failure": "reason"}), _FAILED_COLUMNS),
        rejected,
    )


def check_request(estimator: str, span_d: float | None, every_d: float) -> None:
    estimator_named(estimator)
    for name, days in {"span": span_d, "time between updates": every_d}.items():
        if days is not None and not _SHORTEST_D <= days <= _LONGEST_D:
            raise InputError(f"The {name} needs to be between 1s and 366d, but is {days:g}d.")


def gather(
    observations: pd.DataFrame,
    sensors: pd.DataFrame,
    guesses: pd.DataFrame,
    settings: DeterminationSettings,
) -> tuple[Sightings, Guesses, pd.DataFrame]:
    """The usable observations by object and time, the guesses, and the observations left out."""
    observations = conform(observations, OBSERVATION_COLUMNS)
    sensors, guesses = conform(sensors, SENSOR_COLUMNS), conform(guesses, VECTOR_COLUMNS)
    reasons = _reasons_to_leave_out(observations, sensors, guesses)
    usable = observations[reasons.isna()].sort_values(["object_id", "time", "sensor", *MEASURED])
    if usable.empty:
        cause = reasons.mode().iloc[0] if len(reasons) else "There are none."
        raise InputError(f"No observation can be used. {cause}")
    return (
        prepare(usable, sensors, settings.measurements, settings.data),
        Guesses(guesses[guesses["object_id"].isin(usable["object_id"].unique())], settings),
        conform(observations.assign(reason=reasons)[reasons.notna()], REJECTED_COLUMNS),
    )


def _reasons_to_leave_out(
    observations: pd.DataFrame, sensors: pd.DataFrame, guesses: pd.DataFrame
) -> pd.Series:
    object_ids = observations["object_id"].fillna("")
    unguessed = object_ids[~object_ids.isin(guesses["object_id"].unique())]
    empty = observations["time"].isna() | ~np.isfinite(observations[MEASURED]).any(axis=1)
    repeated = observations.duplicated(["object_id", "time", "sensor", *MEASURED])
    return (
        unplaced(observations, sensors)
        .reindex(observations.index)
        .fillna("Object " + unguessed + " has no guess. Give an element set or a vector of it.")
        .mask(repeated, "The same observation was given before.")
        .mask(empty, "The observation has no time or no value.")
    )


def window_failures(windows: pd.DataFrame) -> pd.Series:
    epochs = windows["epoch"].where(windows["failure"] == "")
    by_object = windows["object_id"]
    reached = epochs.groupby(by_object).cummax().groupby(by_object).ffill()
    return windows["failure"].mask(epochs <= reached.groupby(by_object).shift(), _NOTHING_NEW)


def _residual_table(
    sightings: Sightings, vectors: pd.DataFrame, values: pd.DataFrame
) -> pd.DataFrame:
    if not values.empty:
        values = values[values["window"].isin(vectors.index)].sort_values("window", kind="stable")
        rows, owners = values["row"].to_numpy(), vectors[["object_id", "epoch"]]
        values = values.join(owners, on="window").assign(
            time=sightings.times[rows],
            sensor=sightings.sensors["sensor"].array.take(sightings.sensor_row[rows]),
        )
    return conform(values, _RESIDUAL_COLUMNS)


def _warn_of_doubts(vectors: pd.DataFrame, settings: DeterminationSettings) -> None:
    doubts = []
    if strained := (vectors["residual_rms"] > _STRAINED_RMS).sum():
        doubts.append(
            f"The residuals of {strained:,} of {len(vectors):,} fits are over {_STRAINED_RMS} "
            "sigmas. Look for a manoeuvre, a bias, or a sensor's sigma that is too small."
        )
    if settings.estimation.empirical != "none":
        doubts.append("Empirical accelerations serve the fit: predictions leave them out.")
    for doubt in doubts:
        warnings.warn(doubt, DataWarning, stacklevel=3)
