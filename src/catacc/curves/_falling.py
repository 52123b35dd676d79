"""The least-squares fit of log error, within objects, by a form that cannot rise.

Objects' levels are free, so a form without the linear term has two unknowns left: its bend, as in
the solver, and its *drop*, the log of its first value over its last. A grid of both is searched and
refined. The same trial shapes serve every bootstrap resample.
"""

from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray
from catacc.curves._forms import Formula
from catacc.curves._panel import Panel
from catacc.curves._solver import Model

_MAX_DROP = 9.0
_LEAST_BEND = 0.01
"""At a bend of zero the coefficients are infinite."""
_GRID, _ZOOMS = (12, 25), 6
_ZOOM_STEPS = np.linspace(-1.5, 1.5, 7)
_CLEAR_WIN = 0.9
"""The share of resamples in which another form must beat the power form, to replace it."""


class Falling(NamedTuple):
    """A fitted shape, which is 1 at the last knot."""

    model: Model
    formula: Formula
    log_shape: FloatArray
    """At the knots."""
    resampled: FloatArray
    """The same for each resample."""
    squares: FloatArray
    """Each resample's sum of squares, less a constant."""


def fit_falling(
    panel: Panel, models: list[Model], right: FloatArray, draws: FloatArray, tilts: FloatArray
) -> Falling:
    """The best shape for the normal equations' ``right`` side, which is by cluster.

    ``tilts`` is a slope on log density to add to the response, one for each row of ``draws``. The
    first row is the sample itself.
    """
    best, *others = (_fit_form(panel, model, right, draws, tilts) for model in models)
    for other in others:
        if np.mean(other.squares < best.squares) > _CLEAR_WIN:
            best = other
    return best


def _fit_form(
    panel: Panel, model: Model, right: FloatArray, draws: FloatArray, tilts: FloatArray
) -> Falling:
    axis, _ = model.coordinates(panel.knots)
    low, high = np.arcsinh(np.array([model.exponent_min, model.exponent_max]) * model.axis_span)
    bounds = np.array([[low, 0.0], [max(low, min(high, -_LEAST_BEND)), np.sqrt(_MAX_DROP)]])
    rights = draws @ right + tilts[:, None] * (draws @ (panel.normal @ panel.log_knots))
    normal = panel.normal.sum(axis=0)

    lines = [np.linspace(bounds[0, n], bounds[1, n], count) for n, count in enumerate(_GRID)]
    steps, tried = np.diff(bounds, axis=0)[0] / (np.array(_GRID) - 1), []
    for _ in range(_ZOOMS + 1):
        trials = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 2).clip(*bounds)
        constant, amplitude, rate = _coefficients(trials, axis)
        shapes = np.log(constant[:, None] + amplitude[:, None] * np.exp(rate[:, None] * axis))
        best = np.argmin(np.vecdot(shapes @ normal - 2 * rights[0], shapes))
        tried.append(shapes)
        lines, steps = list(trials[best, :, None] + steps[:, None] * _ZOOM_STEPS), steps / 2

    coefficients = np.array([constant[best], 0.0, amplitude[best]])
    formula = model.formula(np.arcsinh(rate[best]), coefficients)
    every = np.concatenate(tried)
    squares = draws @ np.vecdot(every @ panel.normal, every) - 2 * rights @ every.T
    return Falling(model, formula, shapes[best], every[squares.argmin(axis=1)], squares.min(axis=1))


def _coefficients(
    trials: FloatArray, axis: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The constant, amplitude and rate for rows of a bend and the square root of a drop."""
    rate = np.sinh(np.where(trials[:, 0] == 0, _LEAST_BEND, trials[:, 0]))
    first, last = np.exp(rate * axis[0]), np.exp(rate * axis[-1])
    amplitude = np.expm1(trials[:, 1] ** 2) / (first - last)
    return 1 - amplitude * last, amplitude, rate
