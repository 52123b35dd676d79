"""Differential correction of windows: Gauss-Newton with editing, step control and sanity checks."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.estimation.batch import segments
from catacc.estimation.batch.gauss_newton import Iterate, gauss_newton
from catacc.estimation.batch.linearisation import (
    Linearisation,
    LinearSystem,
    linearise,
    propagate_windows,
)
from catacc.estimation.windows.batches import EMPIRICAL, STATE, WindowBatch, WindowEstimates
from catacc.orbits import elapsed_s
from catacc.orbits.elements import equinoctial_elements, equinoctial_states, rtn_axes

NOT_CONVERGED = "the fit did not converge"
LOST = "the orbit came down or escaped"
TOO_FEW = "there are too few observations to fix the orbit"
POOR = "no orbit fits the observations; a manoeuvre or a wrong sigma can cause that"

_FEWEST_VALUES = 7
_ROUNDING_M = 0.1
_LINEAR_WITHIN_M = 30.0
_ONE_STEP_WITHIN_M = 2000.0
_SMALL_RMS_CHANGE = 1.0
_SMALL_IN_OWN_SIGMAS = 0.1
_FAR_WORSE = 1.0
_SHORTER = 0.3
_FREE_EDITS = 8

_DIFFERENCE_STEP = 1e-3


class LinearSolution(NamedTuple):
    """A solver's result for one linear system, with the values that survived editing."""

    correction: FloatArray
    covariance: FloatArray
    accepted: BoolArray


Solver = Callable[[LinearSystem, WindowBatch], LinearSolution]


def correct(solve: Solver, batch: WindowBatch, iterate: bool) -> WindowEstimates:
    """Iterate ``solve`` to convergence. Without ``iterate``, its first correction is final.

    An exception is a fit with drag segments that moves far: no start knows how its drag varied.
    """
    count, size = batch.start.shape
    covariance, residuals = np.full((count, size, size), np.nan), np.full(batch.rows.shape, np.nan)
    accepted, control = batch.present, _StepControl(batch.start)

    def step(iteration: int, active: IntArray, parameters: FloatArray) -> Iterate:
        part = batch.take(active)
        linear = linearise(part, parameters)
        if iteration >= _FREE_EDITS:
            # A value on the threshold could go in and out for ever. From here on it stays out.
            usable = np.where(control.near[active, np.newaxis], accepted[active], part.present)
            linear = linear._replace(system=linear.system._replace(usable=usable))
        solution = solve(linear.system, part)
        residuals[active] = postfit = linear.system.postfit(solution.correction)
        covariance[active], accepted[active] = solution.covariance, solution.accepted

        moved_m = linear.farthest_move_m(solution.correction)
        parameters, onward = control.advance(active, parameters, linear, solution.correction)
        converged = _converged(linear.system, solution, postfit, moved_m)
        if not iterate:
            converged |= (part.segment_counts == 0) | (moved_m < _ONE_STEP_WITHIN_M)
        # After the first iteration, a lost orbit is an overshoot, which step control takes back.
        return Iterate(parameters, onward & converged, linear.lost & (iteration == 0))

    result = gauss_newton(batch.start, step, batch.settings.estimation.iterations)
    failure = np.full(count, NOT_CONVERGED, dtype=object)
    failure[result.converged], failure[result.lost] = "", LOST
    return WindowEstimates(
        batch.epochs, result.parameters, covariance, residuals, accepted, failure
    )


def with_segmented_drag(
    estimator: Callable[[WindowBatch, bool], WindowEstimates], batch: WindowBatch, iterate: bool
) -> WindowEstimates:
    """Run an estimator with drag segments, and give its result in the batch's own parameters."""
    batch = segments.with_segments(batch)
    estimates = estimator(batch, iterate)
    if not batch.segmented:
        return estimates
    estimates = segments.tightened(batch, estimates)
    return segments.as_vector_drag(batch, at_last_accepted(batch, estimates))


def at_last_accepted(batch: WindowBatch, estimates: WindowEstimates) -> WindowEstimates:
    """Propagate each estimate and its covariance to the time of its last accepted value."""
    _, last = batch.span(estimates.accepted)
    moved = np.flatnonzero((last != estimates.epochs) & (estimates.failure == ""))
    parameters, covariance = estimates.parameters, estimates.covariance
    if len(moved):
        part = batch._replace(epochs=estimates.epochs).take(moved)
        states, stm = propagate_windows(part, parameters[moved], np.arange(len(moved)), last[moved])
        parameters[moved, STATE] = states
        if batch.settings.estimation.empirical != "none":
            seconds = elapsed_s(part.epochs, last[moved])[:, np.newaxis]
            accelerations, rates = np.split(parameters[moved, EMPIRICAL], 2, axis=1)
            parameters[moved, EMPIRICAL] = np.hstack([accelerations + rates * seconds, rates])
        jacobian = np.tile(np.eye(parameters.shape[1]), (len(moved), 1, 1))
        jacobian[:, STATE, : stm.shape[2]] = stm
        covariance[moved] = jacobian @ covariance[moved] @ jacobian.swapaxes(1, 2)
    return estimates._replace(epochs=last)


def with_sanity_checks(batch: WindowBatch, estimates: WindowEstimates) -> WindowEstimates:
    """Mark as failed the fits with too large residuals, too few values or too large a sigma."""
    settings, failure = batch.settings.estimation, estimates.failure
    variance_m2 = np.einsum("wii->w", estimates.covariance[:, :3, :3])
    misfit = rms(estimates.residuals, estimates.accepted)
    held_by_prior = np.isfinite(batch.prior_sigmas[:, 0])
    few = (estimates.accepted.sum(axis=1) < _FEWEST_VALUES) & ~held_by_prior
    failure[(failure == "") & ~(misfit <= settings.largest_rms)] = POOR
    vague = ~(variance_m2 <= settings.largest_position_sigma_m**2)
    failure[few | ((failure == "") & vague)] = TOO_FEW
    return estimates


def rms(residuals: FloatArray, accepted: BoolArray) -> FloatArray:
    """The root mean square of each window's accepted residuals."""
    squares = np.where(accepted, residuals**2, 0.0).sum(axis=1)
    return np.asarray(np.sqrt(squares / accepted.sum(axis=1).clip(1)))


class _StepControl:
    """Backtracking: where a correction makes the cost much worse, retry it at a shorter length."""

    def __init__(self, start: FloatArray) -> None:
        self._base, self._correction = start.copy(), np.zeros_like(start)
        self._cost = np.full(len(start), np.inf)
        self.near = np.zeros(len(start), dtype=bool)

    def advance(
        self,
        windows: IntArray,
        parameters: FloatArray,
        linear: Linearisation,
        correction: FloatArray,
    ) -> tuple[FloatArray, BoolArray]:
        """The next parameters, and which windows went onward instead of backtracking."""
        counts = (linear.system.kinds >= 0).sum(axis=1).clip(1)
        cost = np.log1p(linear.system.residuals**2).sum(axis=1) / counts
        onward = ~linear.lost & (cost < self._cost[windows] + _FAR_WORSE)
        good = windows[onward]
        self._correction[windows[~onward]] *= _SHORTER
        self._base[good], self._correction[good] = parameters[onward], correction[onward]
        self.near[windows] = onward & (abs(cost - self._cost[windows]) < _FAR_WORSE / 2)
        self._cost[good] = cost[onward]

        base, change = self._base[windows], self._correction[windows]
        moved = base + change
        moved[:, STATE] = corrected_along_orbit(base[:, STATE], change[:, STATE])
        return moved, onward


def _converged(
    system: LinearSystem, solution: LinearSolution, postfit: FloatArray, moved_m: FloatArray
) -> BoolArray:
    """Whether the correction is too small for another linearisation to change it."""
    change = rms(system.residuals - postfit, solution.accepted) / rms(
        postfit, solution.accepted
    ).clip(1)
    in_own_sigmas = change * np.sqrt(solution.accepted.sum(axis=1))
    return np.asarray(
        (moved_m < _ROUNDING_M)
        | ((moved_m < _LINEAR_WITHIN_M) & (change < _SMALL_RMS_CHANGE))
        | (in_own_sigmas < _SMALL_IN_OWN_SIGMAS)
    )


def corrected_along_orbit(states: FloatArray, corrections: FloatArray) -> FloatArray:
    """Add ``corrections`` to ``states`` in equinoctial elements. NaN if no closed orbit results.

    To first order this is the plain sum. But in Cartesian coordinates, 100 km along a low orbit
    also raises it by 3 km, which a week later is thousands of kilometres.
    """
    with np.errstate(all="ignore"):
        # In each orbit's own axes the inclination is nil, far from the elements' singularity.
        axes = rtn_axes(states)
        own, change = (_rotated(axes, part) for part in (states, corrections * _DIFFERENCE_STEP))
        ahead, here, behind = map(equinoctial_elements, (own + change, own, own - change))
        moved = equinoctial_states(here + (ahead - behind) / (2 * _DIFFERENCE_STEP))
        return _rotated(axes.swapaxes(1, 2), moved)


def _rotated(axes: FloatArray, states: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("nij,nkj->nki", axes, states.reshape(-1, 2, 3)).reshape(-1, 6))
