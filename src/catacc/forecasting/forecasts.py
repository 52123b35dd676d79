"""From histories to forecasts: a table in, and a table out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from catacc.accuracy.predictions import numerical_orbits
from catacc.accuracy.reference import element_sets, issues, precision_vectors
from catacc.accuracy.reissues import drop_reissues
from catacc.accuracy.settings import EvaluationSettings
from catacc.accuracy.timeline import DAY
from catacc.arrays import FloatArray, IntArray, TimeArray, utc_times
from catacc.columns import COVARIANCE, HISTORY_KEYS, RECORD_COLUMNS, STATE, conform
from catacc.forecasting._backtests import backtest, origins_of
from catacc.forecasting._choice import choose
from catacc.forecasting._methods import (
    HIGH_HISTORY_D,
    LOW_HISTORY_D,
    METHODS,
    SGP4,
    estimates,
    set_filter,
)
from catacc.forecasting.covariance import with_covariance
from catacc.formats.dataframes import checked_vectors
from catacc.orbits import add_elapsed

_HISTORIES_AT_ONCE = 1000
HISTORY_D = max(LOW_HISTORY_D, HIGH_HISTORY_D)
"""No record from longer before an object's newest epoch is used."""
ISSUE_HISTORY_D = 10.0
"""The same for the issues of an ephemeris, which are large."""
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
    whole, records = records, _recent(records, settings)
    offset_h = np.asarray(offsets_h, dtype=np.float64)
    batch = records.groupby(["object_id", "series"]).ngroup() // _HISTORIES_AT_ONCE
    parts = [
        _from_sets(group.reset_index(drop=True), offset_h, settings, sgp4)
        if theory == "sgp4"
        else _from_issues(group.reset_index(drop=True), offset_h, settings)
        if theory == "ephemeris"
        else _from_vectors(group.reset_index(drop=True), offset_h, settings)
        for (theory, _), group in records.groupby([records["theory"], batch])
    ]
    return _joined(parts or [_from_vectors(records, offset_h, settings)])._replace(records=whole)


def as_of(vectors: pd.DataFrame, cutoffs: Sequence[pd.Timestamp]) -> pd.DataFrame:
    """The histories as they stood at each cut-off, each as a series named for it.

    One call of ``forecasts`` then makes all the past forecasts, and cleans each set only once.
    """
    return pd.concat(
        [vectors[vectors["epoch"] <= time].assign(series=time.isoformat()) for time in cutoffs],
        ignore_index=True,
    )


def _recent(records: pd.DataFrame, settings: EvaluationSettings) -> pd.DataFrame:
    """The records that can bear on a forecast: recent, and of the theory of the newest."""
    by_object = records.sort_values("epoch", kind="stable").groupby(["series", "object_id"])
    newest = by_object[["theory", "epoch", "mean_motion_rev_day"]].transform("last").sort_index()
    low = newest["mean_motion_rev_day"] > 1440 / settings.classes.leo_period_below_min
    age_d = (utc_times(newest["epoch"]) - utc_times(records["epoch"])) / DAY
    recent = age_d <= np.where(low, LOW_HISTORY_D, HIGH_HISTORY_D)
    recent &= (age_d <= ISSUE_HISTORY_D) | (newest["theory"] != "ephemeris").to_numpy()
    return records.iloc[np.flatnonzero(recent & (records["theory"] == newest["theory"]))]


def _from_sets(
    records: pd.DataFrame, offset_h: FloatArray, settings: EvaluationSettings, sgp4: bool
) -> Forecasts:
    histories = element_sets.histories(records, settings, known_weather=True)
    sets = set_filter(histories, settings)
    history, origins = histories.history[sets.rows], origins_of(sets)
    newest = np.flatnonzero(np.diff(history, append=-1))
    candidates = estimates(sets, origins)
    tests = backtest(histories, sets, origins, candidates)
    method = np.full(len(newest), SGP4) if sgp4 else choose(histories, sets, tests, newest)
    latest = candidates[np.searchsorted(origins, newest), :, method - 1]
    method[~np.isfinite(latest).all(axis=1)] = SGP4
    objects = histories.vectors.iloc[sets.rows[newest]].assign(method=np.array(METHODS)[method])

    rows, times = _times(objects, offset_h)
    states, plain = np.empty((len(rows), 6)), method[rows] == SGP4
    states[plain] = histories.orbits.states(sets.rows[newest[rows[plain]]], times[plain])
    status = np.where(plain & np.isnan(states[:, 0]), "decayed", "ok")
    if not plain.all():
        trajectory = sets.orbits(latest, newest).trajectory(rows[~plain], times[~plain])
        states[~plain], status[~plain] = trajectory.states, trajectory.status

    tested = history[tests.origins]
    chosen_m = tests.errors_m[np.arange(len(tested)), method[tested]]
    backtests = {
        "history": tested,
        "epoch": pd.to_datetime(sets.chains.times[tests.origins], utc=True),
        "age_h": tests.age_d * 24,
        "manoeuvre": tests.manoeuvre,
        **dict(zip(ERRORS, chosen_m.T, strict=True)),
        **dict(zip(SGP4_ERRORS, tests.errors_m[:, SGP4].T, strict=True)),
    }
    table = _table(objects, offset_h, states, status)
    return Forecasts(table, objects, pd.DataFrame(backtests), records)


def _from_vectors(
    records: pd.DataFrame, offset_h: FloatArray, settings: EvaluationSettings
) -> Forecasts:
    """Precision vectors: the newest, under the numerical model."""
    vectors = precision_vectors.histories(records, settings).vectors if len(records) else records
    objects = vectors.drop_duplicates(HISTORY_KEYS, keep="last").assign(method="propagated")
    orbits = replace(numerical_orbits(objects, settings), known_weather=True)
    trajectory = orbits.trajectory(*_times(objects, offset_h))
    table = _table(objects, offset_h, trajectory.states, trajectory.status)
    return Forecasts(table, objects, conform(pd.DataFrame(), BACKTEST_COLUMNS), records)


def _from_issues(
    records: pd.DataFrame, offset_h: FloatArray, settings: EvaluationSettings
) -> Forecasts:
    """Ephemerides: the newest issue is read, and gives nothing past its end."""
    issued = issues.classify(records, settings)
    objects = issued.vectors.drop_duplicates(HISTORY_KEYS, keep="last").assign(method="ephemeris")
    rows, times = _times(objects, offset_h)
    states = issued.orbits.states(objects.index.to_numpy()[rows], times)
    table = _table(objects, offset_h, states, np.where(np.isnan(states[:, 0]), "not_covered", "ok"))
    return Forecasts(table, objects, conform(pd.DataFrame(), BACKTEST_COLUMNS), records)


def _times(objects: pd.DataFrame, offset_h: FloatArray) -> tuple[IntArray, TimeArray]:
    """The object and the time of each row of a forecast."""
    rows = np.arange(len(objects)).repeat(len(offset_h))
    offset_s = np.tile(offset_h, len(objects)) * 3600
    return rows, add_elapsed(utc_times(objects["epoch"])[rows], offset_s)


def _table(
    objects: pd.DataFrame, offset_h: FloatArray, states: FloatArray, status: NDArray[np.str_]
) -> pd.DataFrame:
    rows, times = _times(objects, offset_h)
    table = objects[["series", "object_id", "epoch"]].iloc[rows].reset_index(drop=True)
    return table.assign(
        offset_h=np.tile(offset_h, len(objects)),
        time=pd.to_datetime(times, utc=True),
        **dict(zip(STATE, states.T, strict=True)),
        status=pd.Series(status, dtype="str"),
        method=pd.Series(objects["method"].to_numpy()[rows], dtype="str"),
        history=rows,
    )


def _joined(parts: list[Forecasts]) -> Forecasts:
    """The parts as one, in order of series and object."""
    objects = pd.concat([part.objects for part in parts], ignore_index=True)
    objects = objects.sort_values(["series", "object_id"])
    place = np.argsort(objects.index.to_numpy())
    starts = np.cumsum([0, *(len(part.objects) for part in parts[:-1])])

    def renumbered(tables: list[pd.DataFrame]) -> pd.DataFrame:
        table = pd.concat(
            table.assign(history=place[start + table["history"].to_numpy()])
            for table, start in zip(tables, starts, strict=True)
        )
        return table.sort_values("history", kind="stable", ignore_index=True)

    states, backtests = [part.states for part in parts], [part.backtests for part in parts]
    records = pd.concat([part.records for part in parts], ignore_index=True)
    objects = objects.reset_index(drop=True)
    return Forecasts(renumbered(states), objects, renumbered(backtests), records)
