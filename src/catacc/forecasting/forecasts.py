"""From histories to forecasts: a table in, and a table out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.accuracy.predictions import numerical_orbits
from catacc.accuracy.reference import element_sets, precision_vectors
from catacc.accuracy.reissues import drop_reissues
from catacc.accuracy.settings import EvaluationSettings
from catacc.arrays import utc_times
from catacc.columns import COVARIANCE, HISTORY_KEYS, RECORD_COLUMNS, STATE, conform
from catacc.forecasting.covariance import with_covariance
from catacc.formats.dataframes import checked_vectors
from catacc.orbits import ElementSets, add_elapsed

ERRORS = ["radial_m", "intrack_m", "crosstrack_m"]
SGP4_ERRORS = [f"sgp4_{name}" for name in ERRORS]
BACKTEST_COLUMNS = {"history": "int64", "epoch": "datetime64[us, UTC]", "age_h": "float64"}
BACKTEST_COLUMNS |= {"manoeuvre": "bool"} | dict.fromkeys([*ERRORS, *SGP4_ERRORS], "float64")


class Forecasts(NamedTuple):
    """Forecasts, and what is known of their errors. ``history`` counts the rows of ``objects``."""

    states: pd.DataFrame
    """The columns of ``forecast``, with ``series`` and ``history``."""
    objects: pd.DataFrame
    """Each history's newest vector, with its class, ``behaviour`` and ``method``."""
    backtests: pd.DataFrame
    """Errors of forecasts from each earlier ``epoch``, by the chosen method and by SGP4, against
    the orbit smoothed through the whole history. ``manoeuvre`` says that one came between."""
    records: pd.DataFrame
    """The histories, checked and without reissues."""


def forecast(
    vectors: pd.DataFrame,
    offsets_h: Sequence[float],
    settings: EvaluationSettings | None = None,
    *,
    sgp4: bool = False,
    covariance: bool = False,
) -> pd.DataFrame:
    """Predict each object's orbit from its history, using nothing from after its newest epoch.

    Parameters
    ----------
    vectors
        As ``catacc.formats.read_vectors`` gives them, in any order: one or more for each object.
    offsets_h
        Elapsed hours from each object's newest epoch.
    settings
        Such as ``catacc.settings.Settings``, for the force model and data files. Defaults if None.
    sgp4
        Whether to keep the newest element set's own prediction, even where another is better.
        The sigmas are then that prediction's.
    covariance
        Whether to add the state's GCRF covariance, ``cov_x_x`` to ``cov_vz_vz``, in m and m/s.

    Returns
    -------
    DataFrame
        One row for each object and offset, with its UTC ``time``, its GCRF state in m and m/s,
        the ``method``, and ``sigma_radial_m``, ``sigma_intrack_m`` and ``sigma_crosstrack_m``. A
        row whose ``status`` is not ``ok`` has no state. Where the vectors name series, each has its
        own forecast, and a column ``series``.

    Examples
    --------
    >>> vector = {"object_id": "1", "epoch": "2026-01-01T00:00Z", "x_m": 42164e3, "y_m": 0}
    >>> vector |= {"z_m": 0, "vx_m_s": 0, "vy_m_s": 3074.7, "vz_m_s": 0}
    >>> rows = forecast(pd.DataFrame([vector]), [0, 12])
    >>> (rows["x_m"] / 1e6).round().tolist(), rows["method"].tolist()
    ([42.0, -42.0], ['propagated', 'propagated'])
    """
    settings = settings or EvaluationSettings()
    found = forecasts(vectors, offsets_h, settings, sgp4=sgp4)
    states = with_covariance(found.states, found.objects, found.backtests, found.records, settings)
    states = states.drop(columns=[] if covariance else COVARIANCE)
    return states.drop(columns=["history", *([] if states["series"].any() else ["series"])])


def forecasts(
    vectors: pd.DataFrame,
    offsets_h: Sequence[float],
    settings: EvaluationSettings | None = None,
    *,
    sgp4: bool = False,
) -> Forecasts:
    """As ``forecast``, with each object's class and the errors of its past forecasts."""
    settings = settings or EvaluationSettings()
    records = conform(checked_vectors(vectors, settings.data), RECORD_COLUMNS)
    records = drop_reissues(records.fillna({"series": "", "theory": "sp"})).kept
    is_set = records["theory"] == "sgp4"
    parts = [
        theory.histories(records[own].reset_index(drop=True), settings).vectors
        for theory, own in ((element_sets, is_set), (precision_vectors, ~is_set))
        if own.any()
    ]
    objects = pd.concat(parts).sort_values([*HISTORY_KEYS, "epoch"])
    objects = objects.drop_duplicates(HISTORY_KEYS, keep="last", ignore_index=True)
    is_set = objects["theory"] == "sgp4"
    objects["method"] = np.where(is_set, "sgp4", "propagated")
    rows = np.repeat(np.arange(len(objects)), len(offsets_h))
    offset_h = np.tile(np.asarray(offsets_h, dtype=np.float64), len(objects))
    times = add_elapsed(utc_times(objects["epoch"])[rows], offset_h * 3600)
    states, status = np.empty((len(rows), 6)), np.empty(len(rows), dtype=object)
    if (sets := is_set.to_numpy()[rows]).any():
        index = (np.cumsum(is_set.to_numpy()) - 1)[rows[sets]]
        states[sets] = ElementSets(objects[is_set], settings.data).states(index, times[sets])
        status[sets] = np.where(np.isnan(states[sets, 0]), "decayed", "ok")
    if not sets.all():
        orbits = replace(numerical_orbits(objects, settings), known_weather=True)
        trajectory = orbits.trajectory(rows[~sets], times[~sets])
        states[~sets], status[~sets] = trajectory.states, trajectory.status
    table = objects[["series", "object_id", "epoch"]].iloc[rows].reset_index(drop=True)
    table = table.assign(
        offset_h=offset_h,
        time=pd.to_datetime(times, utc=True),
        **dict(zip(STATE, states.T, strict=True)),
        status=pd.Series(status, dtype="str"),
        method=objects["method"].to_numpy()[rows],
        history=rows,
    )
    return Forecasts(table, objects, conform(pd.DataFrame(), BACKTEST_COLUMNS), records)


def as_of(vectors: pd.DataFrame, cutoffs: Sequence[pd.Timestamp]) -> pd.DataFrame:
    """The histories as they stood at each cut-off, each as a series named for it.

    One call of ``forecasts`` then makes all the past forecasts, and cleans each set only once.
    """
    return pd.concat(
        [vectors[vectors["epoch"] <= time].assign(series=time.isoformat()) for time in cutoffs],
        ignore_index=True,
    )
