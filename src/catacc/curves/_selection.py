"""Stated rules for what the paper judged by eye: the best fit, and its quality."""

import numpy as np

from catacc._arrays import FloatArray, IntArray
from catacc.curves._bisquare import NEGLIGIBLE, bisquare_loss, robust_scale
from catacc.curves._candidates import Candidate, typical_error_m

_PEAK_SHARE = 0.2
_MIN_PEAK_POINTS = 5
_GOOD, _FAIR, _ACCEPTABLE, _TOLERABLE = np.log([1.15, 1.25, 1.5, 2.0])


def log_misses(error_m: FloatArray, fitted_m: FloatArray) -> FloatArray:
    """The logarithm of each point over each curve, finite even where either is zero."""
    least_m = NEGLIGIBLE * typical_error_m(error_m)
    return np.asarray(np.log(np.maximum(error_m, least_m) / np.maximum(fitted_m, least_m)))


def selection_scores(candidates: list[Candidate], misses: FloatArray) -> FloatArray:
    """Lower is better."""
    loss = bisquare_loss(misses / robust_scale(misses).min()).sum(axis=1)
    return np.asarray(loss + np.array([c.model.linear_term for c in candidates]))


def qualities(error_m: FloatArray, misses: FloatArray) -> IntArray:
    """Each curve's quality from 1 to 4, by how far it misses in the peak and in the tail.

    4 is good throughout, 3 deviates acceptably, 2 is noisy but tolerable, and 1 does not fit: it
    is far off, or noisy and no better than a constant.
    """
    peak = min(max(_MIN_PEAK_POINTS, round(_PEAK_SHARE * len(error_m))), len(error_m) // 2)
    better, worse = np.sort([_deviation(misses[:, :peak]), _deviation(misses[:, peak:])], axis=0)
    constant = _deviation(log_misses(error_m, np.median(error_m, keepdims=True)))
    conditions = [
        worse <= _GOOD,
        (worse <= _FAIR) | ((better <= _GOOD) & (worse <= _ACCEPTABLE)),
        (worse <= _TOLERABLE) & ((better <= _FAIR) | (_deviation(misses) < 0.9 * constant)),
    ]
    return np.select(conditions, [4, 3, 2], default=1)


def _deviation(misses: FloatArray) -> FloatArray:
    return np.asarray(np.percentile(np.abs(misses), 68, axis=-1))


def log_correlation(tracks: FloatArray, error_m: FloatArray) -> float:
    """Pearson's correlation of log error with log density, or NaN if the error never changes."""
    usable = (tracks > 0) & (error_m > 0)
    logs = np.log([tracks[usable], error_m[usable]])
    if usable.sum() < 3 or np.ptp(logs, axis=1).min() < 1e-12:
        return np.nan
    return float(np.corrcoef(logs)[0, 1])
