"""Weighted least squares with priors, and the editing of outliers."""

import warnings

import numpy as np

from catacc.arrays import BoolArray, FloatArray
from catacc.columns import MEASURED
from catacc.estimation.batch.correction import Step, rms
from catacc.estimation.batch.gauss_newton import solve_normal
from catacc.estimation.batch.linearisation import System
from catacc.estimation.windows.batches import Batch
from catacc.exceptions import DataWarning

_SIGMAS_PER_MEDIAN = 1.4826
_OWN_SCALE_FROM = 12
_HUBER_PASSES = 12
_EDITING_PASSES = 6
_LEAST_VARIANCE = 1e-4
_CHANCE_SIGMAS = 3


def solve(system: System, batch: Batch) -> Step:
    editing = batch.settings.estimation.editing
    step = fit_accepted(system, system.usable)
    if editing.method == "rms":
        step = _edit_by_rms(system, step, editing.threshold)
    elif editing.method == "ratio":
        doubtful = np.flatnonzero((_ratios(system, step) > editing.threshold).any(axis=1))
        suspect = system.take(doubtful)
        edited = edit_from(suspect, _huber_residuals(suspect), editing.threshold)
        for whole, part in zip(step, edited, strict=True):
            whole[doubtful] = part
    return with_honest_covariance(system, step)


def fit_accepted(system: System, accepted: BoolArray) -> Step:
    return Step(*_weighted(system, accepted.astype(np.float64)), accepted.copy())


def with_honest_covariance(system: System, step: Step) -> Step:
    """Widened by the residuals' variance, where that is more than chance would make it."""
    count, sigmas = step.accepted.sum(axis=1), system.prior_sigmas
    variances = np.einsum("wii->wi", step.covariance)
    unlearnt = np.divide(variances, sigmas**2, out=np.ones_like(sigmas), where=sigmas > 0)
    freedom = (count - (1 - unlearnt).sum(axis=1)).clip(1)
    variance = rms(system.left_by(step.correction), step.accepted) ** 2 * count / freedom
    factor = np.where(variance > 1 + _CHANCE_SIGMAS * np.sqrt(2 / freedom), variance, 1.0)
    return step._replace(covariance=step.covariance * factor[:, np.newaxis, np.newaxis])


def moved(step: Step, correction: FloatArray) -> Step:
    """Another estimator's correction in place of that of least squares, with its covariance."""
    return Step(correction, step.covariance + outer(correction - step.correction), step.accepted)


def outer(departures: FloatArray) -> FloatArray:
    """What a departure from least squares adds to the covariance.

    Under Gaussian noise it is independent of the error of least squares, so their squares add.
    """
    return departures[:, :, np.newaxis] * departures[:, np.newaxis]


def _weighted(system: System, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    weighted = (system.design * weights[:, :, np.newaxis]).swapaxes(1, 2)
    vector = (weighted @ system.residuals[:, :, np.newaxis])[:, :, 0]
    return solve_normal(weighted @ system.design, vector, system.offsets, system.prior_sigmas)


def _ratios(system: System, step: Step) -> FloatArray:
    """The size of each residual over its standard deviation, which the hat matrix gives.

    The fit leans towards a value that it holds, and misses one that it does not hold by its own
    error too. So a value has the same ratio either way.
    """
    leverage = np.einsum("wmp,wmp->wm", system.design @ step.covariance, system.design)
    variance = np.where(step.accepted, 1 - leverage, 1 + leverage).clip(_LEAST_VARIANCE)
    return np.asarray(abs(system.left_by(step.correction)) / np.sqrt(variance) * system.usable)


def edit_from(system: System, residuals: FloatArray, threshold: float) -> Step:
    """Edit by ratio, from the residuals of a fit that outliers cannot drag.

    From any other, they would hide in the error that they cause.
    """
    sizes = abs(residuals)
    step = fit_accepted(system, system.usable & (sizes <= threshold * _scales(system, sizes)))
    moving = np.arange(len(sizes))
    for _ in range(_EDITING_PASSES):
        part = system.take(moving)
        ratios = _ratios(part, Step._make(field[moving] for field in step))
        accepted = part.usable & (ratios <= threshold * _scales(part, ratios))
        changed = (accepted != step.accepted[moving]).any(axis=1)
        if not len(moving := moving[changed]):
            break
        for whole, new in zip(
            step, fit_accepted(part.take(changed), accepted[changed]), strict=True
        ):
            whole[moving] = new
    return step


def _huber_residuals(system: System) -> FloatArray:
    """Of a fit in which a residual beyond one sigma counts by its size, not by its square."""
    weights = system.usable.astype(np.float64)
    for _ in range(_HUBER_PASSES):
        residuals = system.left_by(_weighted(system, weights)[0])
        weights = system.usable / abs(residuals).clip(1)
    return residuals


def _scales(system: System, sizes: FloatArray) -> FloatArray:
    """A robust sigma for each value, from its own kind if that has enough. It is never under 1."""
    scales = np.repeat(_median(sizes, system.usable), sizes.shape[1], axis=1)
    for kind in range(len(MEASURED)):
        own = system.usable & (system.kinds == kind)
        own &= own.sum(axis=1, keepdims=True) >= _OWN_SCALE_FROM
        if own.any():
            scales = np.where(own, _median(sizes, own), scales)
    return np.asarray((_SIGMAS_PER_MEDIAN * scales).clip(1))


def _median(sizes: FloatArray, counted: BoolArray) -> FloatArray:
    in_order = np.sort(np.where(counted, sizes, np.inf), axis=1)
    return np.take_along_axis(in_order, counted.sum(axis=1, keepdims=True) // 2, axis=1)


def _edit_by_rms(system: System, step: Step, threshold: float) -> Step:
    if (system.usable.sum(axis=1) <= threshold**2).any():
        warnings.warn(
            f"Editing at {threshold:g} x RMS cannot reject anything from a window of "
            f'{int(threshold**2)} values or fewer. The method "ratio" can.',
            DataWarning,
            stacklevel=2,
        )
    for _ in range(_EDITING_PASSES):
        residuals = system.left_by(step.correction)
        limit = threshold * rms(residuals, step.accepted)[:, np.newaxis]
        accepted = system.usable & (abs(residuals) <= limit)
        if np.array_equal(accepted, step.accepted):
            break
        step = fit_accepted(system, accepted)
    return step
