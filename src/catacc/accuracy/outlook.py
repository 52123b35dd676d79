"""The errors to expect of each object: its own recent ones, drawn towards its class's."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, IntArray

WINDOW_D = 30
"""The days of each object's history that count, back from its last measured vector."""
PEERS = ["series", "theory", "regime", "edr_group", "behaviour"]
"""An object's class. Behaviour is part of it, as debris says little of a satellite that thrusts."""
LEAST_M = 0.001
"""Smaller errors count as this, so that each has a logarithm."""
# The class weighs as much as this many of the object's own days.
_PRIOR_MEDIAN_D, _PRIOR_SPREAD_D = 2.0, 30.0
_DAYS_AN_INDEPENDENT_ERROR = 3.0


class Outlook(NamedTuple):
    """A value for each object, at one age. NaN where nothing was measured."""

    vectors: IntArray
    error_p50_m: FloatArray
    error_p95_m: FloatArray
    class_p50_m: FloatArray
    class_p95_m: FloatArray
    expected_p50_m: FloatArray
    expected_p95_m: FloatArray


def class_numbers(objects: pd.DataFrame) -> IntArray:
    return np.asarray(objects.groupby(PEERS, dropna=False).ngroup(), dtype=np.int64)


def outlook(errors_m: FloatArray, classes: IntArray) -> Outlook:
    """From errors at one age, with a row for each object, a column for each day, and NaN for none.

    This is credibility weighting of the logarithm of error. The 95th percentile
    lies above the median by the day-to-day spread, widened by the doubt in that median.
    """
    counts = np.isfinite(errors_m).sum(axis=1)
    logs = np.log(np.maximum(errors_m, LEAST_M))
    own_p50, own_p95 = _row_percentiles(logs, counts)
    class_p50, class_p95, class_spread = np.full((3, len(logs)), np.nan)
    for number in np.unique(classes[counts > 0]):
        members = classes == number
        class_p50[members], class_p95[members] = np.nanpercentile(logs[members], [50, 95])
        class_spread[members] = _daily_spread(logs[members], own_p50[members], counts[members])

    weight = counts / (counts + _PRIOR_MEDIAN_D)
    median = class_p50 + weight * np.nan_to_num(own_p50 - class_p50)
    own_share = counts / (counts + _PRIOR_SPREAD_D)
    daily = class_spread + own_share * np.nan_to_num(own_p95 - own_p50 - class_spread)
    between_squared = np.maximum((class_p95 - class_p50) ** 2 - class_spread**2, 0)
    sampling = weight**2 * np.minimum(_DAYS_AN_INDEPENDENT_ERROR / np.maximum(counts, 1), 1)
    spread = np.sqrt(daily**2 * (1 + sampling) + (1 - weight) ** 2 * between_squared)
    return Outlook(
        counts, *np.exp([own_p50, own_p95, class_p50, class_p95, median, median + spread])
    )


def at_age(ages_h: FloatArray, errors_m: FloatArray, age_h: float) -> float:
    """Interpolate between the ages that have an error. NaN outside them: nothing is extrapolated.

    The square root is interpolated, which is exact for drag's growth with the square of age.
    """
    known = np.isfinite(errors_m)
    if not known.any():
        return np.nan
    return float(np.interp(age_h, ages_h[known], np.sqrt(errors_m[known]), np.nan, np.nan) ** 2)


def _daily_spread(logs: FloatArray, medians: FloatArray, counts: IntArray) -> float:
    """The 95th percentile of a class's errors about each object's own median; NaN if unknown."""
    several = counts > 2
    if not several.any():
        return np.nan
    bessel = np.sqrt(counts[several] / (counts[several] - 1))
    return float(np.nanpercentile((logs[several].T - medians[several]) * bessel, 95))


def _row_percentiles(values: FloatArray, counts: IntArray) -> FloatArray:
    """The 50th and 95th, as ``numpy.nanpercentile`` gives them, which loops over the rows."""
    ordered, rows = np.sort(values, axis=1), np.arange(len(values))
    places = np.outer([0.5, 0.95], np.maximum(counts - 1, 0))
    below, above = (ordered[rows, side(places).astype(int)] for side in (np.floor, np.ceil))
    return np.asarray(below + (above - below) * (places % 1))
