"""Differential correction: linearise, let an estimator solve, and repeat until nothing moves."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.estimation.along_orbit import corrected
from catacc.estimation.batch.gauss_newton import STATE
from catacc.estimation.batch.linearisation import Linearisation, System, linearise
from catacc.estimation.windows.batches import Batch, Estimates

UNSETTLED = "the fit did not converge"
LOST = "the orbit came down or escaped"
TOO_FEW = "there are too few observations to fix the orbit"
POOR = "no orbit fits the observations; a manoeuvre or a wrong sigma can cause that"

_FEWEST_VALUES = 7
_ROUNDING_M = 0.1
_LINEAR_WITHIN_M = 30.0
_SMALL_RMS_CHANGE = 1.0
_SMALL_IN_OWN_SIGMAS = 0.1
_FAR_WORSE = 1.0
_SHORTER = 0.3
_FREE_EDITS = 8


class Step(NamedTuple):
    """An estimator's answer to a linear system."""

    correction: FloatArray
    covariance: FloatArray
    accepted: BoolArray


Solver = Callable[[System, Batch], Step]


def correct(solve: Solver, batch: Batch, iterate: bool) -> Estimates:
    """Without ``iterate``, the one correction from the start is taken as it is."""
    count, size = batch.start.shape
    result = Estimates(
        epochs=batch.epochs,
        parameters=batch.start.copy(),
        covariance=np.full((count, size, size), np.nan),
        residuals=np.full(batch.rows.shape, np.nan),
        accepted=batch.present,
        failure=np.full(count, UNSETTLED, dtype=object),
    )
    search, active = _Search(batch.start), np.arange(count)
    for iteration in range(batch.settings.estimation.iterations if iterate else 1):
        part = batch.take(active)
        linear = linearise(part, result.parameters[active])
        if iteration >= _FREE_EDITS:
            # A value on the threshold could go in and out for ever. From here on it stays out.
            usable = np.where(
                search.near[active, np.newaxis], result.accepted[active], part.present
            )
            linear = linear._replace(system=linear.system._replace(usable=usable))
        step = solve(linear.system, part)
        left = linear.system.left_by(step.correction)
        result.covariance[active], result.accepted[active] = step.covariance, step.accepted
        result.residuals[active] = left

        moved_m = linear.farthest_move_m(step.correction)
        result.parameters[active], onward = search.advance(
            active, result.parameters[active], linear, step.correction
        )
        done = onward & (_settled(linear.system, step, left, moved_m) | (not iterate))
        hopeless = linear.lost & (iteration == 0)
        result.failure[active[done]], result.failure[active[hopeless]] = "", LOST
        if not len(active := active[~(done | hopeless)]):
            break
    return result


def judged(batch: Batch, estimates: Estimates) -> Estimates:
    """With the fits that converged, but to nothing of use, marked as failures."""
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
    squares = np.where(accepted, residuals**2, 0.0).sum(axis=1)
    return np.asarray(np.sqrt(squares / accepted.sum(axis=1).clip(1)))


class _Search:
    """Where each window last stood well, to go back to when a correction overshoots."""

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
        """The next parameters, and which of them come from this correction."""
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
        moved[:, STATE] = corrected(base[:, STATE], change[:, STATE])
        return moved, onward


def _settled(system: System, step: Step, left: FloatArray, moved_m: FloatArray) -> BoolArray:
    """The correction is too small for another linearisation to change it."""
    change = rms(system.residuals - left, step.accepted) / rms(left, step.accepted).clip(1)
    in_own_sigmas = change * np.sqrt(step.accepted.sum(axis=1))
    return np.asarray(
        (moved_m < _ROUNDING_M)
        | ((moved_m < _LINEAR_WITHIN_M) & (change < _SMALL_RMS_CHANGE))
        | (in_own_sigmas < _SMALL_IN_OWN_SIGMAS)
    )
