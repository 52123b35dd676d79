"""Finding wild ranges and range rates with no orbit, by fits in least absolute deviations."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc._arrays import FloatArray, utc_times
from catacc._columns import NUMBER, OBSERVATION_COLUMNS, OPTIONAL_WHOLE, TEXT, TIME, conform
from catacc._exceptions import DataWarning, InputError
from catacc.orbits import elapsed_s
from catacc.tracking._screen_settings import ScreeningSettings
from catacc.tracking._screen_windows import Series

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
    observations: pd.DataFrame
    """As given, with ``residual``, ``limit`` and ``outlier``, and their ``quantity``:
    the range, unless the row has none or only its range rate is an outlier."""
    values: pd.DataFrame
    """The same for every range and range rate, with its observation's ``row``, counted from 0."""


def screen(observations: pd.DataFrame, settings: ScreeningSettings | None = None) -> Screening:
    """Flag the ranges and range rates that stand apart from their sensor's others of that object.

    ``observations`` are as ``read_observations`` gives them, in any order. A residual is observed
    minus fitted, and its limit the largest that would pass. The limit is NaN, and ``outlier``
    false, for angles and where there are too few values to judge.
    """
    settings = settings or ScreeningSettings()
    if missing := [name for name in _KEYS if name not in observations]:
        raise InputError(f"The observations have no {', '.join(missing)}.")
    needed = [*_KEYS, *_QUANTITIES, "time_offset_s"]
    rows = conform(observations, {name: OBSERVATION_COLUMNS[name] for name in needed})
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
    return Screening(_with_verdicts(observations, values), values)


def _screened(rows: pd.DataFrame, quantity: str, settings: ScreeningSettings) -> pd.DataFrame:
    """For range rates, ``range_m`` is the fitted range."""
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
    """A value that was given twice counts once, or it would vouch for itself."""
    # This imports SciPy's solvers, which every command that reads settings would wait for.
    from catacc.tracking._screen_series import screen_series

    _, first, repeats = np.unique(columns[:, :2], axis=0, return_index=True, return_inverse=True)
    seconds, values, range_m = columns[first].T
    series = Series(seconds, values, range_m if is_rate else None)
    return screen_series(series, settings)[repeats.ravel()]


def _with_verdicts(observations: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
    telling = values.sort_values("outlier", ascending=False, kind="stable").drop_duplicates("row")
    verdicts = telling.set_index("row").reindex(range(len(observations)))
    return observations.assign(
        **{name: verdicts[name].array for name in ("quantity", "residual", "limit")},
        outlier=verdicts["outlier"].eq(True).to_numpy(dtype=bool),
    )
