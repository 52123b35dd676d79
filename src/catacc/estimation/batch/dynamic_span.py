"""The dynamic fit span: too few tracks, weighed against forces that a fit cannot follow.

Hejduk (2008), section III, gives the aim of the operational Dynamic LUPI Algorithm but not its
rule. The rule here is that of Goldenshluger and Lepski (2011) for choosing a bandwidth.

A window is fitted over its longest span. Every shorter span is a subset of the same observation
equations, so its prediction and that prediction's variance take no further propagation. Variance
falls as the span grows. Bias shows where a span predicts farther from a shorter one than noise can
explain. The span with the least variance plus squared bias is chosen.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, FloatArray, IntArray, duration
from catacc.estimation.batch import least_squares
from catacc.estimation.batch.correction import LinearSolution, correct, with_segmented_drag
from catacc.estimation.batch.linearisation import LinearSystem, propagate_windows
from catacc.estimation.batch.vectors import Estimator
from catacc.estimation.windows.batches import WindowBatch, WindowEstimates

BEST_SPAN_D = "best_span_d"

_CANDIDATES = 7
_HORIZON_D = 1.5
_CHANCE_VARIANCES = 6.0
_AS_GOOD = 1.02
_FEWEST_TRACKS = 4


def span_chooser(shortest_d: FloatArray, fewest_tracks: int = _FEWEST_TRACKS) -> Estimator:
    """Least squares that adds the column BEST_SPAN_D: days, or infinity for the whole window.

    ``shortest_d`` has, at each row of the observations that ends a window, its shortest span.
    """

    def estimate(batch: WindowBatch, iterate: bool) -> WindowEstimates:
        last = batch.observation_rows.max(axis=1)
        best_d = np.full(len(last), np.inf)

        def fit_and_choose(segmented: WindowBatch, iterate: bool) -> WindowEstimates:
            estimates, system = _fit_keeping_equations(segmented, iterate, last)
            best_d[:] = _best_spans_d(
                segmented, system, estimates, last, shortest_d[last], fewest_tracks
            )
            return estimates

        estimates = with_segmented_drag(fit_and_choose, batch, iterate)
        return estimates._replace(more={**estimates.more, BEST_SPAN_D: best_d})

    return estimate


def _fit_keeping_equations(
    batch: WindowBatch, iterate: bool, last: IntArray
) -> tuple[WindowEstimates, LinearSystem]:
    """Least squares, and the observation equations of each window's final iteration."""
    kept: list[LinearSystem] = []

    def solve(system: LinearSystem, part: WindowBatch) -> LinearSolution:
        if not kept:
            kept.append(LinearSystem._make(field.copy() for field in system))
        else:
            windows = pd.Index(last).get_indexer(pd.Index(part.observation_rows.max(axis=1)))
            for whole, latest in zip(kept[0], system, strict=True):
                whole[windows] = latest
        return least_squares._solve(system, part)

    return correct(solve, batch, iterate), kept[0]


def _best_spans_d(
    batch: WindowBatch,
    system: LinearSystem,
    estimates: WindowEstimates,
    last: IntArray,
    shortest_d: FloatArray,
    fewest_tracks: int,
) -> FloatArray:
    times = batch.observations.times
    ages_d = (times[last, np.newaxis] - times[batch.rows]) / np.timedelta64(1, "D")
    whole_d = np.where(batch.present, ages_d, 0).max(axis=1)
    spans_d = np.geomspace(shortest_d, np.maximum(whole_d, shortest_d), _CANDIDATES, axis=1)
    spans_d[:, -1] = np.inf
    held = [estimates.accepted & (ages_d <= span_d[:, np.newaxis]) for span_d in spans_d.T]

    _, stm = propagate_windows(
        batch, estimates.parameters, np.arange(len(last)), times[last] + duration(_HORIZON_D)
    )
    positions_m, variances_m2 = (
        np.stack(each, axis=1)
        for each in zip(*_predictions(system, held, np.nan_to_num(stm[:, :3])), strict=True)
    )
    allowed = np.column_stack([_tracks(batch, values) >= fewest_tracks for values in held])
    best = least_error(positions_m, variances_m2, allowed)
    return np.asarray(spans_d[np.arange(len(best)), best])


def _predictions(
    system: LinearSystem, held: list[BoolArray], partials: FloatArray
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """For each span's values, the correction (w, 3) to the predicted position, and its variance."""
    dynamic = slice(partials.shape[2])
    for values in held:
        fit = least_squares.fit_accepted(system, values)
        fit = least_squares.with_scaled_covariance(system, fit)
        yield (
            np.einsum("wij,wj->wi", partials, fit.correction[:, dynamic]),
            np.einsum("wij,wij->w", partials @ fit.covariance[:, dynamic, dynamic], partials),
        )


def _tracks(batch: WindowBatch, values: BoolArray) -> IntArray:
    tracks = np.sort(np.where(values, batch.observations.track[batch.rows], -1), axis=1)
    return np.asarray((np.diff(tracks, axis=1, prepend=-1) > 0).sum(axis=1))


def least_error(positions_m: FloatArray, variances_m2: FloatArray, allowed: BoolArray) -> IntArray:
    """Of each window's nested spans, the shortest whose mean square error is near the least.

    A small gain is not real, as tracks share errors. With none ``allowed``, it is the longest.
    """
    apart_m2 = ((positions_m[:, :, np.newaxis] - positions_m[:, np.newaxis]) ** 2).sum(axis=3)
    beyond_chance_m2 = apart_m2 - _CHANCE_VARIANCES * variances_m2[:, np.newaxis]
    shorter = np.tri(allowed.shape[1], k=-1, dtype=bool) & allowed[:, np.newaxis]
    squared_bias_m2 = beyond_chance_m2.max(axis=2, where=shorter, initial=0)
    errors_m2 = np.where(allowed, variances_m2 + squared_bias_m2, np.inf)
    as_good = allowed & (errors_m2 <= _AS_GOOD * errors_m2.min(axis=1, keepdims=True))
    longest = allowed.shape[1] - 1
    return np.asarray(np.where(as_good.any(axis=1), as_good.argmax(axis=1), longest))
