"""What the filter believes of many objects.

Its state is the GCRF position and velocity, and then two numbers for each sequence: a short-term
part that fades, and a long-term part that stays. Their sum is the quantity. The sequences are the
ballistic and radiation-pressure coefficients, any three empirical accelerations, and any biases.
"""

from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray
from catacc.estimation.along_orbit import corrected

STATE, SHORT, LONG = slice(0, 6), slice(6, None, 2), slice(7, None, 2)
COEFFICIENTS = slice(0, 2)
"""Among the sequences."""

_STRAIGHT_WITHIN_M = 30.0
_STEPS = np.repeat([100.0, 0.1], 3)


class Beliefs(NamedTuple):
    times: TimeArray
    means: FloatArray
    roots: FloatArray
    """(w, n, n): the covariance is ``root @ root.T``, so rounding cannot make it indefinite."""

    def take(self, chosen: IntArray | BoolArray) -> "Beliefs":
        return Beliefs._make(part[chosen] for part in self)

    def put(self, chosen: IntArray | BoolArray, others: "Beliefs") -> None:
        for whole, part in zip(self, others, strict=True):
            whole[chosen] = part


def blank(count: int, size: int) -> Beliefs:
    times = np.full(count, np.datetime64("NaT", "us"))
    return Beliefs(times, np.full((count, size), np.nan), np.zeros((count, size, size)))


def summed(parts: FloatArray) -> FloatArray:
    """The quantities of the sequences, from means or from roots."""
    return parts[:, SHORT] + parts[:, LONG]


def position_variance_m2(roots: FloatArray) -> FloatArray:
    return np.asarray(np.square(roots[:, :3]).sum(axis=(1, 2)))


def square_root(columns: FloatArray) -> FloatArray:
    """A square matrix with the same product by its own transpose."""
    return np.asarray(np.linalg.qr(columns.swapaxes(1, 2), mode="r")).swapaxes(1, 2)


def moved(means: FloatArray, roots: FloatArray, by: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Means that are moved along the curve of their orbits, and the roots as they turn with them.

    An error of 100 km along a low orbit lies 700 m off the straight line, and is Gaussian only in
    coordinates that bend with the orbit (Woodburn and Tanygin).
    """
    found, roots = means + by, roots.copy()
    sizes_m = np.linalg.norm(by[:, STATE] * (_STEPS[0] / _STEPS), axis=1)
    if len(far := np.flatnonzero(sizes_m > _STRAIGHT_WITHIN_M)):
        probes = by[far, np.newaxis, STATE] + np.vstack([np.zeros(6), *np.diag(_STEPS)[:, None]])
        probes = np.concatenate([probes, 2 * probes[:, :1] - probes[:, 1:]], axis=1)
        origins = np.repeat(means[far, STATE], probes.shape[1], axis=0)
        ends = corrected(origins, probes.reshape(-1, 6)).reshape(probes.shape)
        turn = (ends[:, 1:7] - ends[:, 7:]).swapaxes(1, 2) / (2 * _STEPS)
        found[far, STATE], roots[far, STATE] = ends[:, 0], turn @ roots[far, STATE]
    return found, roots
