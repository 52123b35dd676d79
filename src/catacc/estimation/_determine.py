"""From observations to vectors, in moving windows."""

import warnings
from typing import NamedTuple

import pandas as pd

from catacc.columns import conform
from catacc.estimation.engine import FILTER, LEAST_SQUARES, series_name
from catacc.estimation.kalman.run import run_filter
from catacc.estimation.rounds import fit_schedule
from catacc.estimation.settings import DeterminationSettings
from catacc.estimation.windows.inputs import (
    RESIDUAL_COLUMNS,
    check_request,
    failed_table,
    gather,
    window_failures,
)
from catacc.estimation.windows.schedule import schedule
from catacc.exceptions import DataWarning
from catacc.tracking.observations import Observations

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
    screen: bool = False,
) -> Determination:
    """Fit an orbit to each object's last ``span_d`` days of observations, every ``every_d`` days.

    The tables are as ``read_observations``, ``read_sensors`` and ``read_vectors`` give them. One
    guess of each object is enough. With no span, each window's follows from its EDR bin and its
    tracking. Without ``residuals`` that table stays empty, which saves much memory. With
    ``screen``, the outliers that ``catacc.tracking.screen`` finds are left out as ``rejected``.

    The estimator ``filter`` runs on through all the data: see ``run_filter``, which tells more.
    """
    settings = settings or DeterminationSettings()
    check_request(estimator, span_d, every_d)
    if estimator == FILTER:
        run = run_filter(
            *(observations, sensors, guesses, settings),
            span_d=span_d,
            every_d=every_d,
            residuals=residuals,
            screen=screen,
            history=False,
        )
        return Determination(run.vectors, run.residuals, run.failed, run.rejected)
    sightings, starts, rejected = gather(observations, sensors, guesses, settings, screen)
    plan = schedule(sightings, starts, span_d, every_d, settings)
    windows, values = fit_schedule(sightings, plan, starts, settings, estimator, residuals)
    windows = windows.assign(
        series=series_name(estimator, span_d), failure=window_failures(windows)
    )

    solved = windows["failure"] == ""
    vectors = windows[solved].drop(columns="failure")
    _warn_of_doubts(vectors, settings)
    return Determination(
        vectors.reset_index(drop=True),
        _residual_table(sightings, vectors, values),
        failed_table(sightings, plan, windows),
        rejected,
    )


def _residual_table(
    sightings: Observations, vectors: pd.DataFrame, values: pd.DataFrame
) -> pd.DataFrame:
    if not values.empty:
        values = values[values["window"].isin(vectors.index)].sort_values("window", kind="stable")
        rows, owners = values["row"].to_numpy(), vectors[["object_id", "epoch"]]
        values = values.join(owners, on="window").assign(
            time=sightings.times[rows],
            sensor=sightings.sensors["sensor"].array.take(sightings.sensor_row[rows]),
        )
    return conform(values, RESIDUAL_COLUMNS)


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
