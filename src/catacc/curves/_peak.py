"""Telling a peak from one wild point at the lowest density."""

import numpy as np

from catacc.arrays import FloatArray

_TREND_POINTS = 7
_NEAREST_POINTS = 3
_LONE_RATIO = 2.5


def without_lone_peak(tracks: FloatArray, values: FloatArray) -> FloatArray:
    """The values, with the first put back on the trend of the next if nothing leads up to it.

    Curves are fitted to the points as they are, and judged against these. Any form can bend to
    meet its first point, so meeting it is no evidence. A true peak may be steeper than the trend,
    but then the second point shows it too.
    """
    following = slice(1, 1 + _TREND_POINTS)
    if values[following].min() <= 0:
        trend = steepest = float(np.median(values[following]))
    else:
        distances = np.log(tracks[following] / (tracks[0] or tracks[1] / 2))
        trend, steepest = _extrapolate(distances, np.log(values[following]))
    return np.append(trend, values[1:]) if values[0] > _LONE_RATIO * steepest else values


def _extrapolate(x: FloatArray, y: FloatArray) -> tuple[float, float]:
    """``exp(y)`` at x = 0 on Siegel's repeated-median line, and the most the first y suggests."""
    others = ~np.eye(len(x), dtype=bool)
    slopes = ((y[:, None] - y)[others] / (x[:, None] - x)[others]).reshape(len(x), -1)
    trend = np.median(y - np.median(np.median(slopes, axis=1)) * x)
    through_first = y[0] - np.median(slopes[0, :_NEAREST_POINTS]) * x[0]
    # Points that crowd together far from the first can have any slope.
    low, high = np.exp(np.clip([trend, max(trend, through_first)], y.min() - 20, y.max() + 20))
    return float(low), float(high)
