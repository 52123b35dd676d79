"""Screening: outliers among raw ranges and range rates, found with no orbit."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, utc_times
from catacc.columns import NUMBER, OBSERVATION_COLUMNS, OPTIONAL_WHOLE, TEXT, TIME, conform
from catacc.exceptions import DataWarning, InputError
from catacc.formats.dataframes import checked_observations
from catacc.orbits import elapsed_s
from catacc.tracking.screening._windows import Series, baseline_groups, large_enough, windows
from catacc.tracking.screening.settings import ScreeningSettings

_BASELINE_TERMS = 5
_KEYS = ["object_id", "sensor", "time"]
_QUANTITIES = ["range_m", "range_rate_m_s"]
_RESULTS = ["residual", "limit", "outlier", "arc"]
_VALUE_COLUMNS = {
    "row": "int64",
    **dict.fromkeys(["object_id", "sensor", "quantity"], TEXT),
    "time": TIME,
    **dict.fromkeys(["observed", "residual", "limit"], NUMBER),
    "outlier": "bool",
    "arc": OPTIONAL_WHOLE,
}


class Screening(NamedTuple):
    """The result of `screen`. Residuals and limits are in m or m/s.

    Attributes
    ----------
    observations
        As given, with ``residual`` (observed minus fitted), ``limit`` (the largest that would pass)
        and ``outlier``. ``quantity`` says what these are of: the range, unless the row has none or
        only its range rate is an outlier.
    values
        The same for every range and range rate, with its observation's ``row``, counted from 0.
    """

    observations: pd.DataFrame
    values: pd.DataFrame


def screen(observations: pd.DataFrame, settings: ScreeningSettings | None = None) -> Screening:
    """Flag the ranges and range rates that stand apart from their sensor's others of that object.

    Parameters
    ----------
    observations
        A table as `catacc.formats.read_observations` gives it, in any order.
    settings
        The basis, the windows and the threshold.

    Returns
    -------
    Screening
        ``limit`` is NaN, and ``outlier`` false, for angles and where values are too few to test.

    Examples
    --------
    A simulated pass, with one range 5 km too long:

    >>> seconds = np.arange(-200, 200, 20)
    >>> rows = pd.DataFrame({"time": pd.to_datetime(seconds, unit="s", utc=True)})
    >>> rows = rows.assign(object_id="1", sensor="A", range_m=np.hypot(8e5, 7e3 * seconds))
    >>> rows.loc[7, "range_m"] += 5000
    >>> screen(rows).observations.query("outlier")["residual"].round().to_dict()
    {7: 5000.0}
    """
    settings = settings or ScreeningSettings()
    if missing := [name for name in _KEYS if name not in observations]:
        raise InputError(f"The observations have no {', '.join(missing)}.")
    needed = [*_KEYS, *_QUANTITIES, "time_offset_s"]
    rows = conform(
        checked_observations(observations), {name: OBSERVATION_COLUMNS[name] for name in needed}
    )
    rows = rows.dropna(subset=_KEYS).sort_values([*_KEYS, "time_offset_s", *_QUANTITIES])
    times = utc_times(rows["time"])
    seconds = elapsed_s(np.repeat(times[:1], len(times)), times)
    rows["seconds"] = seconds + rows["time_offset_s"].fillna(0.0)

    ranges = _screened(rows[rows["range_m"].between(0, np.inf, "neither")], "range_m", settings)
    rows["range_m"] = ranges["observed"] - ranges["residual"]
    rates = _screened(rows[np.isfinite(rows["range_rate_m_s"])], "range_rate_m_s", settings)
    values = conform(pd.concat([ranges, rates]).reset_index(names="row"), _VALUE_COLUMNS)
    if values["limit"].isna().all():
        note = "Nothing was screened. It takes 5 or more ranges or range rates in a sensor's arc."
        warnings.warn(note, DataWarning, stacklevel=2)
    return Screening(_with_flags(observations, values), values)


def _screened(rows: pd.DataFrame, quantity: str, settings: ScreeningSettings) -> pd.DataFrame:
    """A row of results for each value. For range rates, ``range_m`` must be the fitted range."""
    columns = rows[["seconds", quantity, "range_m"]].to_numpy()
    results = np.empty((len(rows), len(_RESULTS)))
    for own in rows.groupby(_KEYS[:2]).indices.values():
        results[own] = _of_one_sensor(columns[own], quantity != "range_m", settings)
    table = pd.DataFrame(results, rows.index, _RESULTS)
    table = table.assign(
        limit=table["limit"].replace(np.inf, np.nan), outlier=table["outlier"] == 1
    )
    return rows[_KEYS].assign(quantity=quantity, observed=rows[quantity]).join(table)


def _of_one_sensor(columns: FloatArray, is_rate: bool, settings: ScreeningSettings) -> FloatArray:
    """Screen one series. A repeated value counts once, or its copy would hide it as an outlier."""
    _, first, repeats = np.unique(columns[:, :2], axis=0, return_index=True, return_inverse=True)
    seconds, values, range_m = columns[first].T
    series = Series(seconds, values, range_m if is_rate else None)
    return _screen_series(series, settings)[repeats.ravel()]


def _screen_series(series: Series, settings: ScreeningSettings) -> FloatArray:
    """Columns of residual, limit, outlier and arc; NaN where there are too few values to test."""
    # These import SciPy's solvers, which every command that reads settings would wait for.
    from catacc.tracking.screening._bases import powers, regression, unsquared
    from catacc.tracking.screening._fits import find_outliers, polynomial_editing

    synchronous = settings.basis == "harmonics" or series.is_synchronous
    floor = settings.range_rate_floor_m_s if series.is_rate else settings.range_floor_m
    if settings.basis == "baseline":
        chosen = large_enough(
            series, baseline_groups(series, synchronous, settings.baseline_points)
        )
        parts = [series.part(window.rows) for window in chosen]
        tests = [
            polynomial_editing(powers(_BASELINE_TERMS, part.scaled_times), part.values, floor)
            for part in parts
        ]
    else:
        chosen = large_enough(series, windows(series, synchronous, settings.window_h))
        parts = [series.part(window.rows) for window in chosen]
        problems = [regression(part, synchronous, settings) for part in parts]
        tests = find_outliers(problems, settings.threshold, floor)
        if settings.squared and not series.is_rate:
            tests = [unsquared(*each) for each in zip(parts, tests, strict=True)]
    results = np.full((len(series.values), 4), np.nan)
    for (rows, core, arc), test in zip(chosen, tests, strict=True):
        results[rows][core, :3] = np.column_stack(test)[core]
        results[rows][core, 3] = arc
    return results


def _with_flags(observations: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
    worst = values.sort_values("outlier", ascending=False, kind="stable").drop_duplicates("row")
    tests = worst.set_index("row").reindex(range(len(observations)))
    return observations.assign(
        **{name: tests[name].array for name in ("quantity", "residual", "limit")},
        outlier=tests["outlier"].eq(True).to_numpy(dtype=bool),
    )
