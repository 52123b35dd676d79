"""The Gauss-Newton iteration, for many fits at once, and plain least squares built on it.

The method is the batch processor with a priori information of Tapley, Schutz and Born,
"Statistical Orbit Determination". ``gauss_newton`` is the one driver: ``least_squares`` uses it for
any measurements that need no editing, and ``correction.correct`` for windows of observations.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray
from catacc.estimation.windows.batches import BALLISTIC, EMPIRICAL, SRP, STATE
from catacc.orbits import DataSettings, ForceSettings, propagate
from catacc.orbits.propagation.ballistic_profile import Profile

_SAMPLES_AT_ONCE = 100_000
_RIDGE = 1e-14


class Iterate(NamedTuple):
    """The parameters of some fits after an iteration, and which of the fits have ended."""

    parameters: FloatArray
    converged: BoolArray
    lost: BoolArray
    """The fit was abandoned, because its orbit decayed or escaped."""


def gauss_newton(
    start: FloatArray, step: Callable[[int, IntArray, FloatArray], Iterate], iterations: int
) -> Iterate:
    """Correct each row of ``start`` until it converges or is lost, or ``iterations`` run out.

    ``step`` linearises, solves and applies the correction. It is given the number of the iteration,
    the rows that are still active, and their parameters.
    """
    count = len(start)
    result = Iterate(start.copy(), np.zeros(count, dtype=bool), np.zeros(count, dtype=bool))
    for iteration in range(iterations):
        if not len(active := np.flatnonzero(~(result.converged | result.lost))):
            break
        latest = step(iteration, active, result.parameters[active])
        for whole, part in zip(result, latest, strict=True):
            whole[active] = part
    return result


def propagate_with_stm(
    parameters: FloatArray,
    epochs: TimeArray,
    index: IntArray,
    times: TimeArray,
    forces: ForceSettings,
    data: DataSettings,
    ballistic_profile: Profile | None = None,
) -> tuple[FloatArray, FloatArray]:
    """States (n, 6) of the orbits ``index`` at ``times``, and their STMs (n, 6, 8 or 14).

    The state transition matrix (STM) has a column for each force parameter too.
    """
    trajectory = propagate(
        parameters[:, STATE],
        epochs,
        index,
        times,
        ballistic_m2_kg=parameters[:, BALLISTIC],
        srp_m2_kg=parameters[:, SRP],
        empirical=parameters[:, EMPIRICAL] if parameters.shape[1] > EMPIRICAL.start else None,
        ballistic_profile=ballistic_profile,
        forces=forces,
        data=data,
        partials=True,
    )
    assert trajectory.transition is not None
    return trajectory.states, trajectory.transition


class Linearised(NamedTuple):
    """Measured less computed values (n, k), and the computed ones' partials (n, k, 6) by the state.

    Both are divided by the measurements' sigmas.
    """

    residuals: FloatArray
    partials: FloatArray


class Measurements(Protocol):
    """Samples, sorted by the fit that they belong to. Each has the same number of values."""

    @property
    def fit(self) -> IntArray: ...

    @property
    def times(self) -> TimeArray: ...

    def linearise(self, samples: IntArray, states: FloatArray) -> Linearised: ...


class Prior(NamedTuple):
    """The a priori, where each fit starts. An infinite sigma frees a parameter; zero holds it."""

    epochs: TimeArray
    parameters: FloatArray
    sigmas: FloatArray


class Solution(NamedTuple):
    """The outcome of ``least_squares``, with a row for each fit."""

    parameters: FloatArray
    rms: FloatArray
    """Root mean square of the postfit residuals, in sigmas."""
    converged: BoolArray


def least_squares(
    prior: Prior,
    measurements: Measurements,
    forces: ForceSettings,
    data: DataSettings,
    tolerance: float = 0.01,
    iterations: int = 10,
) -> Solution:
    """Iterate each fit until a correction moves its residuals by under ``tolerance`` sigmas, RMS.

    A fit whose orbit decays or escapes on the way is left unconverged, and the rest go on.
    """
    rms = np.full(len(prior.epochs), np.nan)

    def step(_iteration: int, active: IntArray, parameters: FloatArray) -> Iterate:
        converged, lost = np.zeros(len(active), dtype=bool), np.ones(len(active), dtype=bool)
        for samples in _in_portions(measurements.fit, active):
            own = np.searchsorted(active, measurements.fit[samples])
            rows, starts, index = np.unique(own, return_index=True, return_inverse=True)
            epochs, times = prior.epochs[active[rows]], measurements.times[samples]
            states, stm = propagate_with_stm(parameters[rows], epochs, index, times, forces, data)
            normal = _normal_equations(measurements.linearise(samples, states), stm, starts)
            finite = np.isfinite(normal.matrix).all(axis=(1, 2)) & np.isfinite(normal.squares)
            rows, normal = rows[finite], _Normal._make(part[finite] for part in normal)
            fits = active[rows]
            offsets = prior.parameters[fits] - parameters[rows]
            correction, _ = solve_normal(normal.matrix, normal.vector, offsets, prior.sigmas[fits])
            parameters[rows] += correction
            change, rms[fits] = normal.change_and_postfit_rms(correction)
            converged[rows], lost[rows] = change < tolerance, False
        return Iterate(parameters, converged, lost)

    result = gauss_newton(prior.parameters, step, iterations)
    return Solution(result.parameters, rms, result.converged)


class _Normal(NamedTuple):
    """H'H, H'r, r'r and the number of values, for each fit."""

    matrix: FloatArray
    vector: FloatArray
    squares: FloatArray
    values: IntArray

    def change_and_postfit_rms(self, correction: FloatArray) -> tuple[FloatArray, FloatArray]:
        change = np.einsum("ni,nij,nj->n", correction, self.matrix, correction).clip(0)
        rest = self.squares - 2 * np.einsum("ni,ni->n", correction, self.vector) + change
        return np.sqrt(change / self.values), np.sqrt(rest.clip(0) / self.values)


def _in_portions(fit: IntArray, active: IntArray) -> list[IntArray]:
    """The samples of the active fits, a bounded number at a time, with no fit divided."""
    samples = np.flatnonzero(np.isin(fit, active))
    starts = np.unique(np.searchsorted(fit[samples], fit[samples[::_SAMPLES_AT_ONCE]]))
    return np.split(samples, starts)[1:]


def _normal_equations(linearised: Linearised, stm: FloatArray, starts: IntArray) -> _Normal:
    """Sum over each fit's samples, which begin at ``starts``."""
    residuals, design = linearised.residuals, linearised.partials @ stm
    terms = (
        design.swapaxes(1, 2) @ design,
        np.einsum("nki,nk->ni", design, residuals),
        np.sum(residuals**2, axis=1),
        np.full(len(residuals), residuals.shape[1]),
    )
    return _Normal(*(np.add.reduceat(term, starts) for term in terms))


def solve_normal(
    matrix: FloatArray, vector: FloatArray, offsets: FloatArray, sigmas: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Solve the normal equations with a priori information, for a correction and its covariance.

    ``offsets`` are the a priori less the present parameters. Columns are scaled to a unit diagonal,
    as their units differ vastly.
    """
    free, identity = sigmas > 0, np.eye(sigmas.shape[1])
    weights = np.divide(1, sigmas**2, out=np.zeros_like(sigmas), where=free)
    information = matrix + weights[:, np.newaxis] * identity
    diagonal = np.einsum("nii->ni", information)
    scale = np.divide(free, np.sqrt(diagonal), out=np.zeros_like(sigmas), where=diagonal > 0)
    scales = scale[:, :, np.newaxis] * scale[:, np.newaxis]
    held = np.where(scale > 0, _RIDGE, 1.0)[:, np.newaxis] * identity
    covariance = np.linalg.inv(information * scales + held) * scales
    return np.einsum("nij,nj->ni", covariance, vector + weights * offsets), covariance
