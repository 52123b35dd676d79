"""Robust fits by iteratively reweighted least squares, with Tukey's bisquare weights."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from catacc.arrays import FloatArray, IntArray
from catacc.curves._solver import Designs, Fits, Projection

TUNING_CONSTANT = 4.685
"""Residuals beyond this many scales get no weight; 95 % efficient on Gaussian scatter."""
NEGLIGIBLE = 1e-6
"""The least scale of residuals, so that an exact fit keeps its weights."""
_FREE_PARAMETERS = 3
"""A form can pass through this many points at will, so their residuals say nothing of scale."""
_LEADING_POINTS_SKIPPED = (0, 1, 2)
_SCAN_STEPS = 24
_FIRST_STEP = 0.1
_FREE_ITERATIONS = 12
_MAX_ITERATIONS = 2000
_TOLERANCE = 1e-3
"""A fit has converged when no fitted value moves by more than this share of the scatter."""
_TREND_POINTS = 7
_NEAREST_POINTS = 3
_LONE_RATIO = 2.5


class Scaling(NamedTuple):
    """How residuals are scaled before they are weighted, for values whose median is near 1."""

    unit: Callable[[FloatArray], FloatArray]
    """What residuals are divided by, given the fitted values."""
    least_scale: float
    """The scale below which smooth data does not make the weights any stricter."""


PLAIN = Scaling(np.ones_like, NEGLIGIBLE)
RELATIVE = Scaling(lambda fitted: np.maximum(fitted, NEGLIGIBLE), 0.05)
"""No form matches real data to a few percent, and a peak must not be rejected for that."""


def robust_scale(residuals: FloatArray) -> FloatArray:
    """Each row's standard deviation about zero, from its median absolute value, as a column."""
    from statsmodels.robust.scale import mad

    sizes = np.sort(np.abs(residuals), axis=1)[:, _FREE_PARAMETERS:]
    return np.asarray(np.maximum(mad(sizes, center=0.0, axis=1), NEGLIGIBLE)[:, None])


def bisquare_weights(standardised: FloatArray) -> FloatArray:
    """The weights of Hejduk (2008), equation 4, for residuals in units of their scale."""
    from statsmodels.robust.norms import TukeyBiweight

    return np.asarray(TukeyBiweight(TUNING_CONSTANT).weights(standardised))


def bisquare_loss(standardised: FloatArray) -> FloatArray:
    """The loss behind those weights: 0 for no residual, and 1 for any that has no weight."""
    return 1 - bisquare_weights(standardised) ** 1.5


def fit_bisquare(designs: Designs, values: FloatArray, scaling: Scaling) -> Fits:
    """Each design's bisquare fit.

    The loss has several minima, which differ mostly in whether the first points are outliers. So
    the fit starts with and without them, and the best of the results is iterated to convergence.
    """
    count = len(_LEADING_POINTS_SKIPPED)
    starts = designs.take(np.repeat(np.arange(len(designs.axis)), count))
    fits = reweight(starts, values, scaling, _start(starts, values), max_iterations=6)
    best = _best_starts(fits, without_lone_peak(designs.tracks, values), scaling, count)
    return reweight(designs, values, scaling, fits.take(best))


def reweight(
    designs: Designs,
    values: FloatArray,
    scaling: Scaling | None,
    start: Fits,
    *,
    counts: FloatArray | float = 1.0,
    max_iterations: int = _MAX_ITERATIONS,
) -> Fits:
    """Alternates weights and fit until both settle. With no ``scaling``, no point loses weight.

    ``counts`` says how often each point is taken. Two things make plain reweighting cycle: a median
    scale that jumps, and relative weights that overshoot. So the scale is fixed after the first
    iterations, and the weights of a fit that oscillates are under-relaxed.
    """
    fits, step = start, np.full(len(start.bend), _FIRST_STEP)
    weights, move = np.zeros_like(start.fitted), np.zeros_like(start.fitted)
    relaxation, settled = np.ones((len(step), 1)), np.zeros(len(step), dtype=bool)
    for iteration in range(max_iterations):
        size = (scaling or PLAIN).unit(fits.fitted)
        residuals = (values - fits.fitted) / size
        if iteration < _FREE_ITERATIONS:
            scale = robust_scale(residuals)
        robust_weights = np.ones_like(size)
        if scaling is not None:
            robust_weights = bisquare_weights(residuals / np.maximum(scale, scaling.least_scale))
        weights += relaxation * (counts * robust_weights / size**2 - weights)

        projection = Projection(designs, values, weights)
        bend, step = projection.descend(fits.bend, step)
        previous, fits = fits, projection.solve(np.where(settled, fits.bend, bend))
        last_move, move = move, (fits.fitted - previous.fitted) * robust_weights / (size * scale)
        settled |= np.abs(move).max(axis=1) < _TOLERANCE
        if settled.all():
            break
        if iteration >= _FREE_ITERATIONS:
            relaxation[np.vecdot(move, last_move) < 0] *= 0.7
        relaxation[settled] = 0.0
    return fits._replace(converged=settled)


def _start(starts: Designs, values: FloatArray) -> Fits:
    """Starting fits that no single outlier can pull far.

    Each residual is divided by the greater of the point and its neighbours' median, so an outlier
    has a relative residual of about 100 % at most.
    """
    neighbours = np.median(sliding_window_view(np.pad(values, 2, mode="reflect"), 5), axis=1)
    size = RELATIVE.unit(np.maximum(values, neighbours))
    skipped = np.resize(_LEADING_POINTS_SKIPPED, len(starts.axis))
    weights = (np.arange(len(values)) >= skipped[:, None]) / size**2
    projection = Projection(starts, values, weights)
    bends, squares = projection.scan(_SCAN_STEPS)
    return projection.solve(bends[np.arange(len(bends)), squares.argmin(axis=1)])


def _best_starts(fits: Fits, credible: FloatArray, scaling: Scaling, count: int) -> IntArray:
    """The row with the least loss among each form's starts, judged on one scale."""
    residuals = (credible - fits.fitted) / scaling.unit(fits.fitted)
    scale = robust_scale(residuals).reshape(-1, count).min(axis=1).repeat(count)
    standardised = residuals / np.maximum(scale, scaling.least_scale)[:, None]
    loss = bisquare_loss(standardised).sum(axis=1).reshape(-1, count)
    return np.asarray(np.arange(len(loss)) * count + loss.argmin(axis=1))


def without_lone_peak(tracks: FloatArray, values: FloatArray) -> FloatArray:
    """The values, with the first replaced by the trend of the next ones if it is far above that.

    Hejduk (2008), section IV.B, distrusts a peak that rests on one point. Curves are fitted to the
    points as they are, but scored against these, since any form can bend to meet its first point.
    A true peak may be steeper than the trend, but then the second point shows it too.
    """
    following = slice(1, 1 + _TREND_POINTS)
    if values[following].min() <= 0:
        trend = steepest = float(np.median(values[following]))
    else:
        distances = np.log(tracks[following] / (tracks[0] or tracks[1] / 2))
        trend, steepest = _extrapolate(distances, np.log(values[following]))
    return np.append(trend, values[1:]) if values[0] > _LONE_RATIO * steepest else values


def _extrapolate(x: FloatArray, y: FloatArray) -> tuple[float, float]:
    """``exp(y)`` at x = 0 on Siegel's repeated-median line, and on the first points' if higher."""
    others = ~np.eye(len(x), dtype=bool)
    slopes = ((y[:, None] - y)[others] / (x[:, None] - x)[others]).reshape(len(x), -1)
    trend = np.median(y - np.median(np.median(slopes, axis=1)) * x)
    through_first = y[0] - np.median(slopes[0, :_NEAREST_POINTS]) * x[0]
    # Points that crowd together far from the first can have any slope.
    low, high = np.exp(np.clip([trend, max(trend, through_first)], y.min() - 20, y.max() + 20))
    return float(low), float(high)
