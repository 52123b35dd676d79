"""The candidate fits of a dataset, every form by every method, and the choice among them.

Hejduk (2008), section IV.B, chose the best fit and graded it by eye. Here both follow stated rules.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from catacc.arrays import FloatArray, IntArray
from catacc.curves._bisquare import (
    NEGLIGIBLE,
    PLAIN,
    RELATIVE,
    TUNING_CONSTANT,
    Scaling,
    bisquare_loss,
    fit_bisquare,
    robust_scale,
    without_lone_peak,
)
from catacc.curves._forms import FORMS, Formula, Guards, find_guards, guarded_error_m
from catacc.curves._settings import CurveSettings
from catacc.curves._solver import Designs, Fits, Model, designs_of, fit_least_squares, models_over


class Method(NamedTuple):
    """One way of fitting."""

    fit: Callable[[Designs, FloatArray], Fits]
    scaling: Scaling | None
    """How it scales residuals when it reweights points; None if it does not."""
    penalty: float
    """Added to the selection score. Errors scatter in proportion to their size, as a rule."""


METHODS = {
    "least_squares": Method(fit_least_squares, None, penalty=0.5),
    "bisquare": Method(partial(fit_bisquare, scaling=PLAIN), PLAIN, penalty=0.5),
    "relative_bisquare": Method(partial(fit_bisquare, scaling=RELATIVE), RELATIVE, penalty=0.0),
}


class Candidate(NamedTuple):
    """One form fitted by one method."""

    model: Model
    method: str
    solution: Fits
    """A batch of one, in the solver's coordinates and in units of the typical error."""
    formula: Formula
    guards: Guards

    def error_m(self, tracks: FloatArray) -> FloatArray:
        """The guarded curve at these densities."""
        return guarded_error_m(self.formula, self.guards, tracks)


def typical_error_m(error_m: FloatArray) -> float:
    """The unit in which the solver sees errors, so that its tolerances suit any dataset."""
    positive = error_m[error_m > 0]
    return float(np.median(positive)) if positive.size else 1.0


def fit_candidates(
    tracks: FloatArray, error_m: FloatArray, settings: CurveSettings
) -> list[Candidate]:
    """The candidates for points at these rising densities."""
    models = models_over(tracks, settings)
    designs = designs_of(models, tracks)
    unit_m = typical_error_m(error_m)
    candidates = []
    for name, method in METHODS.items():
        fits = method.fit(designs, error_m / unit_m)
        for row, model in enumerate(models):
            formula = model.formula(fits.bend[row], fits.coefficients[row] * unit_m)
            guards = find_guards(formula, tracks, error_m)
            candidates.append(Candidate(model, name, fits.take(np.array([row])), formula, guards))
    return candidates


_LEAST_SCALE = 0.1
"""The least scale of log residuals, so that a few percent never makes a point an outlier."""
_LINEAR_TERM_PENALTY = 0.5
_MAX_WIDTH_RATIO = 6.0
_PEAK_SHARE = 0.2
_MIN_PEAK_POINTS = 5
_GOOD, _FAIR, _ACCEPTABLE, _TOLERABLE = np.log([1.15, 1.25, 1.5, 2.0])


def log_residuals(error_m: FloatArray, fitted_m: FloatArray) -> FloatArray:
    """The logarithm of each point over each curve, finite even where either is zero."""
    least_m = NEGLIGIBLE * typical_error_m(error_m)
    return np.asarray(np.log(np.maximum(error_m, least_m) / np.maximum(fitted_m, least_m)))


def selection_scores(
    candidates: list[Candidate], tracks: FloatArray, error_m: FloatArray, fitted_m: FloatArray
) -> FloatArray:
    """About how many points are outliers to each curve, plus its penalty. Lower is better.

    Penalties decide between curves that the scatter cannot tell apart, so they shrink with the
    scatter: on exact data the exact form wins.
    """
    residuals = log_residuals(without_lone_peak(tracks, error_m), fitted_m)
    scatter = robust_scale(residuals).min()
    scale = max(scatter, _LEAST_SCALE)
    penalties = np.array([_penalty(candidate) for candidate in candidates])
    loss = (bisquare_loss(residuals / scale) + _run_loss(residuals / scale)) @ _point_weights(
        tracks
    )
    return np.asarray(loss + penalties * (scatter / scale) ** 2)


def _run_loss(standardised: FloatArray) -> FloatArray:
    """An unbounded loss where most of five neighbouring residuals are large and of one sign.

    Those points are not outliers: the curve is wrong there, and it matters by how much.
    """
    runs = np.median(sliding_window_view(standardised, 5, axis=1), axis=2)
    excess = np.maximum(np.abs(runs) / TUNING_CONSTANT - 1, 0.0)
    return np.pad(excess, ((0, 0), (2, 2)), mode="edge")


def _penalty(candidate: Candidate) -> float:
    linear = _LINEAR_TERM_PENALTY * candidate.model.linear_term
    return FORMS[candidate.model.form].penalty + METHODS[candidate.method].penalty + linear


def _point_weights(tracks: FloatArray) -> FloatArray:
    """Each point's weight, 1 on average: half is shared equally and half by log density.

    The peak has few points but much of the range of log density, so a long tail cannot outvote it.
    """
    widths = np.gradient(np.log(np.where(tracks > 0, tracks, tracks[1] / 2)))
    widths = np.minimum(widths, _MAX_WIDTH_RATIO * widths.mean())
    return np.asarray((1 + widths / widths.mean()) / 2)


def qualities(tracks: FloatArray, error_m: FloatArray, fitted_m: FloatArray) -> IntArray:
    """Each curve's quality from 1 to 4, by how far it misses in the peak and in the tail.

    4 is good throughout, 3 deviates acceptably, 2 is noisy but tolerable, and 1 does not fit: it
    is far off, or noisy and no better than a constant.
    """
    residuals, weights = log_residuals(error_m, fitted_m), _point_weights(tracks)
    split = min(max(_MIN_PEAK_POINTS, round(_PEAK_SHARE * len(tracks))), len(tracks) // 2)
    peak = _deviation(residuals[:, :split], weights[:split])
    tail = _deviation(residuals[:, split:], weights[split:])
    better, worse = np.minimum(peak, tail), np.maximum(peak, tail)
    constant = _deviation(log_residuals(error_m, np.median(error_m, keepdims=True)), weights)
    beats_constant = _deviation(residuals, weights) < 0.9 * constant
    conditions = [
        worse <= _GOOD,
        (worse <= _FAIR) | ((better <= _GOOD) & (worse <= _ACCEPTABLE)),
        (worse <= _TOLERABLE) & ((better <= _FAIR) | beats_constant),
    ]
    return np.select(conditions, [4, 3, 2], default=1)


def _deviation(residuals: FloatArray, weights: FloatArray) -> FloatArray:
    """The weighted 68th percentile of the absolute residuals."""
    sizes = np.abs(residuals)
    return np.asarray(np.percentile(sizes, 68, axis=-1, weights=weights, method="inverted_cdf"))


def log_correlation(tracks: FloatArray, error_m: FloatArray) -> float:
    """Pearson's correlation of log error with log density, or NaN if the error never changes."""
    usable = (tracks > 0) & (error_m > 0)
    logs = np.log([tracks[usable], error_m[usable]])
    if usable.sum() < 3 or np.ptp(logs, axis=1).min() < 1e-12:
        return np.nan
    return float(np.corrcoef(logs)[0, 1])
