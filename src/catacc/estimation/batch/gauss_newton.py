"""Batch least squares on the numerical propagator, for many fits at once.

Gauss-Newton with priors, as in Tapley, Schutz and Born, "Statistical Orbit Determination". It
knows nothing of what was measured: anything that gives residuals and their partials will do.
"""

from typing import NamedTuple, Protocol

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray
from catacc.orbits import DataSettings, ForceSettings, propagate

STATE, BALLISTIC, SRP, EMPIRICAL = slice(0, 6), 6, 7, slice(8, 14)
"""The columns of a row of parameters. The empirical accelerations may be left off."""

_SAMPLES_AT_ONCE = 100_000
_RIDGE = 1e-14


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
    """Where each fit starts, and how sure that is: infinity frees a parameter, zero fixes it."""

    epochs: TimeArray
    parameters: FloatArray
    sigmas: FloatArray


class Solution(NamedTuple):
    parameters: FloatArray
    covariance: FloatArray
    rms: FloatArray
    """Of the residuals, in sigmas."""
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
    count, size = prior.parameters.shape
    parameters = prior.parameters.copy()
    covariance, rms = np.full((count, size, size), np.nan), np.full(count, np.nan)
    converged, active = np.zeros(count, dtype=bool), np.isin(np.arange(count), measurements.fit)
    for _ in range(iterations):
        for samples in _in_portions(measurements.fit, active):
            fits, normal = _normal_equations(prior, parameters, measurements, samples, forces, data)
            lost = ~np.isfinite(normal.matrix).all(axis=(1, 2)) | ~np.isfinite(normal.squares)
            active[fits[lost]] = False
            fits, normal = fits[~lost], _Normal._make(part[~lost] for part in normal)
            offsets = prior.parameters[fits] - parameters[fits]
            correction, covariance[fits] = solve_normal(
                normal.matrix, normal.vector, offsets, prior.sigmas[fits]
            )
            parameters[fits] += correction
            moved, rms[fits] = normal.rms_of_change_and_rest(correction)
            converged[fits] = moved < tolerance
        active &= ~converged
    return Solution(parameters, covariance, rms, converged)


class _Normal(NamedTuple):
    """H'H, H'r, r'r and the number of values, for each fit."""

    matrix: FloatArray
    vector: FloatArray
    squares: FloatArray
    values: IntArray

    def rms_of_change_and_rest(self, correction: FloatArray) -> tuple[FloatArray, FloatArray]:
        change = np.einsum("ni,nij,nj->n", correction, self.matrix, correction).clip(0)
        rest = self.squares - 2 * np.einsum("ni,ni->n", correction, self.vector) + change
        return np.sqrt(change / self.values), np.sqrt(rest.clip(0) / self.values)


def _in_portions(fit: IntArray, active: BoolArray) -> list[IntArray]:
    """The samples of the active fits, a bounded number at a time, with no fit divided."""
    samples = np.flatnonzero(active[fit])
    starts = np.unique(np.searchsorted(fit[samples], fit[samples[::_SAMPLES_AT_ONCE]]))
    return np.split(samples, starts)[1:]


def _normal_equations(
    prior: Prior,
    parameters: FloatArray,
    measurements: Measurements,
    samples: IntArray,
    forces: ForceSettings,
    data: DataSettings,
) -> tuple[IntArray, _Normal]:
    fits, starts, own = np.unique(measurements.fit[samples], return_index=True, return_inverse=True)
    trajectory = propagate(
        *(parameters[fits, STATE], prior.epochs[fits], own, measurements.times[samples]),
        ballistic_m2_kg=parameters[fits, BALLISTIC],
        srp_m2_kg=parameters[fits, SRP],
        empirical=parameters[fits, EMPIRICAL] if parameters.shape[1] > EMPIRICAL.start else None,
        forces=forces,
        data=data,
        partials=True,
    )
    assert trajectory.transition is not None
    residuals, by_state = measurements.linearise(samples, trajectory.states)
    design = by_state @ trajectory.transition
    terms = (
        design.swapaxes(1, 2) @ design,
        np.einsum("nki,nk->ni", design, residuals),
        np.sum(residuals**2, axis=1),
        np.full(len(samples), residuals.shape[1]),
    )
    return fits, _Normal(*(np.add.reduceat(term, starts) for term in terms))


def solve_normal(
    matrix: FloatArray, vector: FloatArray, offsets: FloatArray, sigmas: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The correction and its covariance. Columns are scaled alike, as their units differ vastly."""
    free, identity = sigmas > 0, np.eye(sigmas.shape[1])
    weights = np.divide(1, sigmas**2, out=np.zeros_like(sigmas), where=free)
    information = matrix + weights[:, np.newaxis] * identity
    diagonal = np.einsum("nii->ni", information)
    scale = np.divide(free, np.sqrt(diagonal), out=np.zeros_like(sigmas), where=diagonal > 0)
    scales = scale[:, :, np.newaxis] * scale[:, np.newaxis]
    held = np.where(scale > 0, _RIDGE, 1.0)[:, np.newaxis] * identity
    covariance = np.linalg.inv(information * scales + held) * scales
    return np.einsum("nij,nj->ni", covariance, vector + weights * offsets), covariance
