"""Covariances carried to other times, with density error as a consider parameter."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray, utc_times
from catacc.columns import COVARIANCE, FULL_COVARIANCE, STATE
from catacc.orbits.covariance import from_triangles, square_roots
from catacc.orbits.elements import perigee_height_m
from catacc.orbits.propagation.numerical import Trajectory
from catacc.orbits.settings import ForceSettings

Propagator: TypeAlias = Callable[[IntArray, TimeArray], Trajectory]
"""Numbered vectors at times, with the state transition matrix."""

_INTERVALS = 8
"""Between the epoch and each time. The density error is constant within one."""
_ROWS_AT_ONCE = 4096
_BALLISTIC = 6
_LOWEST_M, _REFERENCE_HEIGHT_M, _HIGHEST_M = 200e3, 400e3, 800e3


class Uncertainties(NamedTuple):
    """What each of some vectors says of its own errors."""

    epochs: TimeArray
    triangles: FloatArray
    """Rows of FULL_COVARIANCE."""
    drag_sigma_m2_kg: FloatArray
    """The steady-state sigma of the density error, as the change of Cd A/m that acts alike."""
    estimated: BoolArray
    """Whether the fit followed drag to the epoch, so that its covariance holds the error there."""

    @classmethod
    def of(cls, vectors: pd.DataFrame, forces: ForceSettings) -> "Uncertainties":
        names = ["density_sigma", "ballistic_m2_kg", "ballistic_long_term_m2_kg"]
        sigma, at_epoch, long_term = vectors.reindex(columns=names).to_numpy(np.float64).T
        estimated = np.isfinite(long_term)
        sigma = np.where(np.isnan(sigma), forces.density_sigma, sigma)
        sigma *= height_factor(vectors[STATE].to_numpy(np.float64))
        return cls(
            utc_times(vectors["epoch"]),
            vectors.reindex(columns=FULL_COVARIANCE).to_numpy(np.float64),
            np.nan_to_num(abs(sigma * np.where(estimated, long_term, at_epoch))),
            estimated,
        )

    @property
    def given(self) -> BoolArray:
        return np.asarray(np.isfinite(self.triangles[:, : len(COVARIANCE)]).all(axis=1))


def propagate_covariances(
    propagator: Propagator,
    vectors: Uncertainties,
    index: IntArray,
    times: TimeArray,
    forces: ForceSettings,
) -> tuple[FloatArray, FloatArray]:
    """GCRF states (m, 6) and their covariances (m, 6, 6), which are NaN where there is none.

    The density error is a Gauss-Markov process. It acts after the epoch only: the fit saw the air
    before it.
    """
    states, covariances = np.empty((len(index), 6)), np.empty((len(index), 6, 6))
    for rows in _portions(index):
        states[rows], covariances[rows] = _propagated(
            propagator, vectors, index[rows], times[rows], forces
        )
    return states, covariances


def height_factor(states: FloatArray) -> FloatArray:
    """An error in the thermosphere's temperature moves the density more at a higher perigee."""
    with np.errstate(all="ignore"):
        height_m = perigee_height_m(states)
    return np.asarray(np.sqrt(height_m.clip(_LOWEST_M, _HIGHEST_M) / _REFERENCE_HEIGHT_M))


def _portions(index: IntArray) -> Iterator[IntArray]:
    """Rows by vector, so that few vectors are integrated twice."""
    order = np.argsort(index, kind="stable")
    return (order[n : n + _ROWS_AT_ONCE] for n in range(0, len(order), _ROWS_AT_ONCE))


def _propagated(
    propagator: Propagator,
    vectors: Uncertainties,
    index: IntArray,
    times: TimeArray,
    forces: ForceSettings,
) -> tuple[FloatArray, FloatArray]:
    count, epochs = len(index), vectors.epochs[index]
    dragged = np.flatnonzero((vectors.drag_sigma_m2_kg[index] > 0) & (times > epochs))
    spans = (times - epochs)[dragged, np.newaxis]
    nodes = epochs[dragged, np.newaxis] + spans * np.arange(1, _INTERVALS + 1) // _INTERVALS
    trajectory = propagator(
        np.r_[index, np.repeat(index[dragged], _INTERVALS)], np.r_[times, nodes.ravel()]
    )
    assert trajectory.transition is not None
    stm, at_nodes = np.split(trajectory.transition[:, :, :8], [count])
    used, place = np.unique(index, return_inverse=True)
    with np.errstate(all="ignore"):
        roots = stm @ _epoch_roots(vectors.triangles[used])[place]
        covariances = roots @ roots.swapaxes(1, 2)
        responses = _responses(at_nodes.reshape(-1, _INTERVALS, 6, 8))
        responses *= vectors.drag_sigma_m2_kg[index[dragged], np.newaxis, np.newaxis]
        half_lives = spans / np.timedelta64(1, "h") / forces.density_half_life_h
        correlations = _correlations(half_lives, vectors.estimated[index[dragged]])
        covariances[dragged] += responses.swapaxes(1, 2) @ correlations @ responses
    return trajectory.states[:count], covariances


def _epoch_roots(triangles: FloatArray) -> FloatArray:
    of_state, of_forces = np.split(triangles, [len(COVARIANCE)], axis=1)
    of_forces = np.where(np.isnan(of_forces), 0.0, of_forces)
    return square_roots(from_triangles(np.hstack([of_state, of_forces])))


def _responses(stm: FloatArray) -> FloatArray:
    """The last node's state (n, intervals, 6) by a change of Cd A/m within each interval alone."""
    by_state, by_drag = stm[..., :6], stm[..., _BALLISTIC, np.newaxis]
    at_epoch = np.full_like(by_drag, np.nan)
    alive = np.isfinite(stm).all(axis=(1, 2, 3))
    at_epoch[alive] = np.linalg.solve(by_state[alive], by_drag[alive])
    return np.asarray((by_state[:, -1:] @ np.diff(at_epoch, axis=1, prepend=0))[..., 0])


def _correlations(half_lives: FloatArray, estimated: BoolArray) -> FloatArray:
    """Of the process's means over the intervals of spans (n, 1), less what the epoch explains."""
    length = np.log(2) * half_lives[:, :, np.newaxis] / _INTERVALS
    mean, number = -np.expm1(-length) / length, np.arange(_INTERVALS)
    gaps = abs(number[:, np.newaxis] - number) - 1
    whole = np.where(gaps < 0, 2 * (1 - mean) / length, mean**2 * np.exp(-length * gaps.clip(0)))
    from_epoch = mean**2 * np.exp(-length * (number[:, np.newaxis] + number))
    return np.asarray(whole - estimated[:, np.newaxis, np.newaxis] * from_epoch)
