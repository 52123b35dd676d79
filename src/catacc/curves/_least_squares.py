"""The global least-squares fit of each form."""

import numpy as np

from catacc.arrays import FloatArray, IntArray
from catacc.curves._shapes import Shapes
from catacc.curves._solver import MIN_STEP, Fits, Projection

_SCAN_STEPS = 80
_VALLEYS = 3
"""A scan can misjudge which narrow valley is deepest, so this many are followed down."""
_MAX_ITERATIONS = 100


def fit_least_squares(shapes: Shapes, values: FloatArray) -> Fits:
    """Each shape's least-squares fit within its exponent bounds."""
    forms = np.arange(len(shapes.axis))
    bends, squares = Projection(shapes, values, np.ones_like(shapes.axis)).scan(_SCAN_STEPS)
    bend = np.take_along_axis(bends, _deepest_valleys(squares), axis=1).ravel()
    step = np.repeat(bends[:, 1] - bends[:, 0], _VALLEYS) / 2

    valleys = shapes.take(np.repeat(forms, _VALLEYS))
    projection = Projection(valleys, values, np.ones_like(valleys.axis))
    converged = np.zeros(len(bend), dtype=bool)
    for _ in range(_MAX_ITERATIONS):
        bend, step = projection.descend(bend, step)
        converged |= step <= MIN_STEP
        if converged.all():
            break
    fits = projection.solve(bend)._replace(converged=converged)
    deepest = np.sum((fits.fitted - values) ** 2, axis=1).reshape(-1, _VALLEYS).argmin(axis=1)
    return fits.take(forms * _VALLEYS + deepest)


def _deepest_valleys(squares: FloatArray) -> IntArray:
    padded = np.pad(squares, ((0, 0), (1, 1)), constant_values=np.inf)
    is_valley = (squares <= padded[:, :-2]) & (squares <= padded[:, 2:])
    order = np.argsort(np.where(is_valley, squares, np.inf), axis=1, kind="stable")[:, :_VALLEYS]
    return np.where(np.take_along_axis(is_valley, order, axis=1), order, order[:, :1])
