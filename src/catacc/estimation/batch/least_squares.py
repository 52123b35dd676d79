"""Weighted least squares with a priori information, and the editing of outliers."""

import warnings

import numpy as np

from catacc.arrays import BoolArray, FloatArray
from catacc.columns import MEASURED
from catacc.estimation.batch.correction import LinearSolution, correct, rms, with_segmented_drag
from catacc.estimation.batch.gauss_newton import solve_normal
from catacc.estimation.batch.linearisation import LinearSystem
from catacc.estimation.windows.batches import WindowBatch, WindowEstimates
from catacc.exceptions import DataWarning

_SIGMAS_PER_MEDIAN = 1.4826
_OWN_SCALE_FROM = 12
_HUBER_PASSES = 12
_EDITING_PASSES = 6
_LEAST_VARIANCE = 1e-4
_CHANCE_SIGMAS = 3


def estimate(batch: WindowBatch, iterate: bool) -> WindowEstimates:
    """The least-squares estimator, with outliers edited as the settings ask."""
    return with_segmented_drag(estimate_as_given, batch, iterate)


def estimate_as_given(batch: WindowBatch, iterate: bool) -> WindowEstimates:
    """The same for the batch's own parameters, with no drag segments added."""
    return correct(_solve, batch, iterate)


def _solve(system: LinearSystem, batch: WindowBatch) -> LinearSolution:
    editing = batch.settings.estimation.editing
    solution = fit_accepted(system, system.usable)
    if editing.method == "rms":
        solution = _edit_by_rms(system, solution, editing.threshold)
    elif editing.method == "ratio":
        flagged = np.flatnonzero((_ratios(system, solution) > editing.threshold).any(axis=1))
        suspect = system.take(flagged)
        edited = edit_from(suspect, _huber_residuals(suspect), editing.threshold)
        for whole, part in zip(solution, edited, strict=True):
            whole[flagged] = part
    return with_scaled_covariance(system, solution)


def fit_accepted(system: LinearSystem, accepted: BoolArray) -> LinearSolution:
    return LinearSolution(*_weighted(system, accepted.astype(np.float64)), accepted.copy())


def with_scaled_covariance(system: LinearSystem, solution: LinearSolution) -> LinearSolution:
    """Scale the covariance by the variance of unit weight, where that is significantly over 1."""
    count, sigmas = solution.accepted.sum(axis=1), system.prior_sigmas
    variances = np.einsum("wii->wi", solution.covariance)
    prior_share = np.divide(variances, sigmas**2, out=np.ones_like(sigmas), where=sigmas > 0)
    freedom = (count - (1 - prior_share).sum(axis=1)).clip(1)
    variance = rms(system.postfit(solution.correction), solution.accepted) ** 2 * count / freedom
    factor = np.where(variance > 1 + _CHANCE_SIGMAS * np.sqrt(2 / freedom), variance, 1.0)
    return solution._replace(covariance=solution.covariance * factor[:, np.newaxis, np.newaxis])


def with_correction(solution: LinearSolution, correction: FloatArray) -> LinearSolution:
    """Another estimator's correction in place of that of least squares, with its covariance."""
    return LinearSolution(
        correction,
        solution.covariance + departure_covariance(correction - solution.correction),
        solution.accepted,
    )


def departure_covariance(departures: FloatArray) -> FloatArray:
    """What a departure from least squares adds to the covariance.

    Under Gaussian noise it is independent of the error of least squares, so their squares add.
    """
    return departures[:, :, np.newaxis] * departures[:, np.newaxis]


def _weighted(system: LinearSystem, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    weighted = (system.design * weights[:, :, np.newaxis]).swapaxes(1, 2)
    vector = (weighted @ system.residuals[:, :, np.newaxis])[:, :, 0]
    return solve_normal(weighted @ system.design, vector, system.offsets, system.prior_sigmas)


def _ratios(system: LinearSystem, solution: LinearSolution) -> FloatArray:
    """The size of each studentised residual: over its standard deviation, from the hat matrix.

    Leverage lowers the variance of an accepted value's residual and raises that of a rejected one,
    so a value has the same ratio either way.
    """
    leverage = np.einsum("wmp,wmp->wm", system.design @ solution.covariance, system.design)
    variance = np.where(solution.accepted, 1 - leverage, 1 + leverage).clip(_LEAST_VARIANCE)
    return np.asarray(abs(system.postfit(solution.correction)) / np.sqrt(variance) * system.usable)


def edit_from(system: LinearSystem, residuals: FloatArray, threshold: float) -> LinearSolution:
    """Reject outliers by studentised residual, starting from the ``residuals`` of a robust fit.

    Those of a least-squares fit would not do, as outliers pull the fit and so mask themselves.
    """
    sizes = abs(residuals)
    solution = fit_accepted(system, system.usable & (sizes <= threshold * _scales(system, sizes)))
    moving = np.arange(len(sizes))
    for _ in range(_EDITING_PASSES):
        part = system.take(moving)
        ratios = _ratios(part, LinearSolution._make(field[moving] for field in solution))
        accepted = part.usable & (ratios <= threshold * _scales(part, ratios))
        changed = (accepted != solution.accepted[moving]).any(axis=1)
        if not len(moving := moving[changed]):
            break
        for whole, new in zip(
            solution, fit_accepted(part.take(changed), accepted[changed]), strict=True
        ):
            whole[moving] = new
    return solution


def _huber_residuals(system: LinearSystem) -> FloatArray:
    """Residuals of a Huber fit, in which one beyond a sigma counts by its size, not its square."""
    weights = system.usable.astype(np.float64)
    for _ in range(_HUBER_PASSES):
        residuals = system.postfit(_weighted(system, weights)[0])
        weights = system.usable / abs(residuals).clip(1)
    return residuals


def _scales(system: LinearSystem, sizes: FloatArray) -> FloatArray:
    """A robust sigma for each value, from those of its quantity if there are enough. At least 1."""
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


def _edit_by_rms(
    system: LinearSystem, solution: LinearSolution, threshold: float
) -> LinearSolution:
    if (system.usable.sum(axis=1) <= threshold**2).any():
        warnings.warn(
            f"Editing at {threshold:g} x RMS cannot reject anything from a window of "
            f'{int(threshold**2)} values or fewer. The method "ratio" can.',
            DataWarning,
            stacklevel=2,
        )
    for _ in range(_EDITING_PASSES):
        residuals = system.postfit(solution.correction)
        limit = threshold * rms(residuals, solution.accepted)[:, np.newaxis]
        accepted = system.usable & (abs(residuals) <= limit)
        if np.array_equal(accepted, solution.accepted):
            break
        solution = fit_accepted(system, accepted)
    return solution
