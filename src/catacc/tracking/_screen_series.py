"""Screening one sensor's ranges or range rates of one object."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from catacc._arrays import FloatArray
from catacc.tracking._screen_baseline import polynomial_verdict
from catacc.tracking._screen_bases import FEWEST_PLACES, Basis, choose_basis, omitted_terms
from catacc.tracking._screen_fits import Problem, conditioned
from catacc.tracking._screen_settings import ScreeningSettings
from catacc.tracking._screen_verdicts import Verdict, judge
from catacc.tracking._screen_windows import Series, Window, arcs, places, windows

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


def _problem(window: Series, synchronous: bool, settings: ScreeningSettings) -> Problem:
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
    return conditioned(Problem(design, values, np.vstack(rows), np.concatenate(bounds), omitted))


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
