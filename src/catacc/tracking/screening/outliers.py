"""Finding wild ranges and range rates with no orbit."""

import warnings
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, utc_times
from catacc.columns import NUMBER, OBSERVATION_COLUMNS, OPTIONAL_WHOLE, TEXT, TIME, conform
from catacc.exceptions import DataWarning, InputError
from catacc.orbits import elapsed_s
from catacc.tracking.screening._bases import (
    FEWEST_PLACES,
    Basis,
    choose_basis,
    omitted_terms,
    powers,
)
from catacc.tracking.screening._fits import Regression, Verdict, conditioned, judge
from catacc.tracking.screening._windows import Series, Window, arcs, places, windows
from catacc.tracking.screening.settings import ScreeningSettings

_TERMS = 5
_SIGMAS = 2.5


def polynomial_verdict(times: FloatArray, values: FloatArray, floor: float) -> Verdict:
    """A quartic, fitted again without the rejected values until it rejects no more."""
    design = powers(_TERMS, times)
    kept = np.ones(len(values), dtype=bool)
    while True:
        residual = values - design @ np.linalg.lstsq(design[kept], values[kept])[0]
        sigma = np.sqrt(np.sum(residual[kept] ** 2) / max(kept.sum() - _TERMS, 1))
        limit = max(_SIGMAS * sigma, floor)
        if not (rejected := kept & (np.abs(residual) > limit)).any():
            return Verdict(residual, np.full(len(values), limit), ~kept)
        kept &= ~rejected


_CONSTRAINED_TIMES = np.linspace(-1, 1, 97)


def screen_series(series: Series, settings: ScreeningSettings) -> FloatArray:
    """Columns of residual, limit, outlier and arc; NaN where there are too few values to judge."""
    synchronous = settings.basis == "harmonics" or series.is_synchronous
    floor = settings.range_rate_floor_m_s if series.is_rate else settings.range_floor_m
    if settings.basis == "baseline":
        chosen = _large_enough(series, _groups(series, synchronous, settings.baseline_points))
        parts = [series.part(window.rows) for window in chosen]
        verdicts = [polynomial_verdict(_times(part), part.values, floor) for part in parts]
    else:
        chosen = _large_enough(series, windows(series, synchronous, settings.window_h))
        parts = [series.part(window.rows) for window in chosen]
        problems = [_problem(part, synchronous, settings) for part in parts]
        verdicts = judge(problems, settings.threshold, floor)
        if settings.squared and not series.is_rate:
            verdicts = [_unsquared(*each) for each in zip(parts, verdicts, strict=True)]
    results = np.full((len(series.values), 4), np.nan)
    for (rows, core, arc), verdict in zip(chosen, verdicts, strict=True):
        results[rows][core, :3] = np.column_stack(verdict)[core]
        results[rows][core, 3] = arc
    return results


def _large_enough(series: Series, candidates: Iterator[Window]) -> list[Window]:
    return [each for each in candidates if places(series.seconds[each.rows]) >= FEWEST_PLACES]


def _groups(series: Series, synchronous: bool, points: int) -> Iterator[Window]:
    for number, arc in enumerate(arcs(series, synchronous)):
        count = max((arc.stop - arc.start) // points, 1)
        for ends in pairwise(np.linspace(arc.start, arc.stop, count + 1).round().astype(int)):
            yield Window(slice(*ends), slice(None), number)


def _times(window: Series) -> FloatArray:
    return np.asarray(2 * (window.seconds - window.seconds[0]) / window.span_s - 1)


def _problem(window: Series, synchronous: bool, settings: ScreeningSettings) -> Regression:
    """Whatever is fitted, its rows are scaled so that residuals are in the measured unit."""
    squared = settings.squared and bool(np.all(window.range_m > 0))
    basis, times = choose_basis(window, synchronous, squared, settings), _times(window)
    values, divisor = window.values, np.ones(len(times))
    if squared and window.is_rate:
        divisor = window.range_m
    elif squared:
        divisor = 2 * window.range_m
        values = values**2 / divisor
    design = basis(times) / divisor[:, None]
    rows, bounds = [np.empty((0, design.shape[1]))], [np.empty(0)]
    for matrix, low, high in _constraints(window, basis, divisor, squared, settings):
        rows += [matrix, -matrix]
        bounds += [np.full(len(matrix), high), np.full(len(matrix), -low)]
    omitted = (
        design[:, :0] if synchronous else omitted_terms(window, times, design.shape[1], squared)
    )
    return conditioned(Regression(design, values, np.vstack(rows), np.concatenate(bounds), omitted))


def _constraints(
    window: Series, basis: Basis, divisor: FloatArray, squared: bool, settings: ScreeningSettings
) -> Iterator[tuple[FloatArray, float, float]]:
    """Linear functions of the coefficients, each with its lowest and highest value."""
    grid = _CONSTRAINED_TIMES
    if settings.range_limits_m and not window.is_rate:
        low, high = (limit ** (2 if squared else 1) for limit in settings.range_limits_m)
        yield basis(grid), low, high
    if fastest := settings.largest_range_rate_m_s:
        rates = basis(grid)
        if not window.is_rate:
            rates = np.diff(rates, axis=0) / (window.span_s / (len(grid) - 1))
            grid = (grid[1:] + grid[:-1]) / 2
        yield rates / np.interp(grid, _times(window), divisor)[:, None], -fastest, fastest


def _unsquared(window: Series, verdict: Verdict) -> Verdict:
    fitted_m = np.sqrt(np.maximum(window.values**2 - 2 * window.range_m * verdict.residual, 0))
    stretch = 2 * window.range_m / (window.values + fitted_m)
    return Verdict(verdict.residual * stretch, verdict.limit * stretch, verdict.outlier)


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
