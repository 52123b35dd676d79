"""Orbit determination in moving windows: from observations to vectors."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import IntArray
from catacc.columns import conform
from catacc.estimation import manoeuvres
from catacc.estimation.engine import LEAST_SQUARES, check_request, dynamic_schedule, fit_schedule
from catacc.estimation.initial.usable import prepare_inputs
from catacc.estimation.kalman.run import run_filter
from catacc.estimation.settings import DeterminationSettings
from catacc.estimation.windows.inputs import (
    FILTER,
    RESIDUAL_COLUMNS,
    failed_table,
    series_name,
    window_failures,
)
from catacc.estimation.windows.schedule import schedule
from catacc.exceptions import DataWarning
from catacc.tracking.observations import Observations

_POOR_RMS = 5
_MOST_CUTS_NAMED = 5


class Determination(NamedTuple):
    """The vectors that ``determine`` found, their residuals, and what it could not use.

    Attributes
    ----------
    vectors
        A vector table in the GCRF, with ``residual_rms`` in sigmas and any empirical accelerations.
        Where a batch span was cut at a manoeuvre, ``cut_at`` is the first observation after it.
    residuals
        A row for each measured value in each vector's window, in the unit of its ``quantity``.
        ``outlier`` is set on those that were rejected.
    failed
        The windows that gave no vector, and why.
    rejected
        The observations that no window could hold: their file, line and reason.
    """

    vectors: pd.DataFrame
    residuals: pd.DataFrame
    failed: pd.DataFrame
    rejected: pd.DataFrame


def determine(
    observations: pd.DataFrame,
    sensors: pd.DataFrame,
    guesses: pd.DataFrame | None = None,
    settings: DeterminationSettings | None = None,
    *,
    span_d: float | None = None,
    every_d: float = 1.0,
    estimator: str = LEAST_SQUARES,
    residuals: bool = True,
    screen: bool = False,
) -> Determination:
    """Fit an orbit to each object's last ``span_d`` days of observations, every ``every_d`` days.

    Parameters
    ----------
    observations
        An observation table, as ``read_observations`` gives it.
    sensors
        A sensor table, as ``read_sensors`` gives it.
    guesses
        Element sets or state vectors to start from, as ``read_vectors`` gives them. One of each
        object is enough. An object that has none gets a first orbit from its observations; where
        they cannot give one, they are ``rejected`` with the cause.
    settings
        The force model, a priori sigmas and editing. By default, ``DeterminationSettings()``.
    span_d
        The fit span in days. By default, each window's follows from its EDR bin, its tracking and
        its residuals.
    every_d
        Days between updates. A window ends at an object's last observation in each such period.
    estimator
        ``least-squares``, ``l1``, ``filter``, or one for bounded errors: ``central``,
        ``projective``, ``projective-l1`` or ``combined``. The ``filter`` runs on through all the
        data; ``run_filter`` returns more of its results.
    residuals
        If false, that table stays empty, which saves much memory.
    screen
        Whether to leave out, as ``rejected``, the outliers that ``catacc.tracking.screen`` finds.

    Returns
    -------
    Determination
        The vectors and residuals, the windows that failed, and the observations left out.

    Examples
    --------
    >>> from catacc.simulation import load_scenario, simulate
    >>> simulated = simulate(load_scenario(None, catalog={"objects": 1}, days=1))
    >>> tables = simulated.observations, simulated.sensors, simulated.vectors
    >>> result = determine(*tables, span_d=2, every_d=30)
    >>> result.vectors["series"].iloc[-1]
    'least-squares 2d'
    """
    settings = settings or DeterminationSettings()
    check_request(estimator, span_d, every_d)
    if estimator == FILTER:
        run = run_filter(
            observations,
            sensors,
            guesses,
            settings,
            span_d=span_d,
            every_d=every_d,
            residuals=residuals,
            screen=screen,
            history=False,
        )
        return Determination(run.vectors, run.residuals, run.failed, run.rejected)
    prepared, starts, rejected = prepare_inputs(observations, sensors, guesses, settings, screen)
    plan = schedule(prepared, starts, span_d, every_d, settings)
    if span_d is None:
        plan = dynamic_schedule(prepared, plan, starts, settings)
    fitted = fit_schedule(prepared, plan, starts, settings, estimator, residuals)
    suspects = manoeuvres.suspects(plan, fitted.vectors, settings)
    cuts = manoeuvres.find_cuts(prepared, plan, observations, suspects, starts, settings, screen)
    cut = cuts.apply(prepared, plan)
    if len(cuts.broken):
        starts = manoeuvres.restarts(cuts, starts, settings)
        fitted = manoeuvres.refit(prepared, cut, fitted, starts, settings, estimator, residuals)
        _warn_of_cuts(prepared, cuts.broken)
    (windows, values), plan = fitted, cut.plan
    windows = windows.assign(
        series=series_name(estimator, span_d),
        failure=window_failures(windows),
        cut_at=pd.to_datetime(
            np.append(prepared.times, np.datetime64("NaT"))[cut.broken], utc=True
        ),
    )

    solved = windows["failure"] == ""
    vectors = windows[solved].drop(columns="failure")
    _warn_of_misfit(vectors, settings)
    return Determination(
        vectors.reset_index(drop=True),
        _residual_table(prepared, vectors, values),
        failed_table(prepared, plan, windows),
        rejected,
    )


def _residual_table(
    observations: Observations, vectors: pd.DataFrame, values: pd.DataFrame
) -> pd.DataFrame:
    if not values.empty:
        values = values[values["window"].isin(vectors.index)].sort_values("window", kind="stable")
        rows, owners = values["row"].to_numpy(), vectors[["object_id", "epoch"]]
        values = values.join(owners, on="window").assign(
            time=observations.times[rows],
            sensor=observations.sensors["sensor"].array.take(observations.sensor_row[rows]),
        )
    return conform(values, RESIDUAL_COLUMNS)


def _warn_of_cuts(observations: Observations, broken: IntArray) -> None:
    named = [
        f"{observations.object_ids.iloc[row]} before "
        f"{pd.Timestamp(observations.times[row]):%Y-%m-%d %H:%M}"
        for row in broken[:_MOST_CUTS_NAMED]
    ]
    more = f", and {len(broken) - len(named):,} more" if len(broken) > len(named) else ""
    warnings.warn(
        f"Spans were cut at manoeuvres: {', '.join(named)}{more}. See the column cut_at. "
        "To fit across them, set cut_at_manoeuvres = false under [estimation].",
        DataWarning,
        stacklevel=3,
    )


def _warn_of_misfit(vectors: pd.DataFrame, settings: DeterminationSettings) -> None:
    """Warn of large residuals, and of accelerations that the vectors do not carry."""
    messages = []
    if poor := (vectors["residual_rms"] > _POOR_RMS).sum():
        messages.append(
            f"The residuals of {poor:,} of {len(vectors):,} fits are over {_POOR_RMS} "
            "sigmas. Look for a manoeuvre, a bias, or a sensor's sigma that is too small."
        )
    if settings.estimation.empirical != "none":
        messages.append("Empirical accelerations serve the fit: predictions leave them out.")
    for message in messages:
        warnings.warn(message, DataWarning, stacklevel=3)
