"""Weighted least squares for a batch of forms, by variable projection.

A form is linear once its exponent is fixed, so only the exponent is searched. The solver writes
each as ``constant + slope line + amplitude exp(sinh(bend) axis)``, with ``line`` and ``axis``
running from 0 to 1. The *bend* is the exponent on a scale where equal steps change the shape about
equally. Arrays have one row for each fit, and points along the last axis.
"""

from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.curves._forms import FORMS, Formula
from catacc.curves._settings import CurveSettings


class Designs(NamedTuple):
    """The design columns and the bounds of the bend for a batch of forms, one to a row."""

    tracks: FloatArray
    """The densities, which all rows share."""
    axis: FloatArray
    line: FloatArray
    """All zero in a form without the linear term."""
    min_bend: FloatArray
    max_bend: FloatArray

    def take(self, rows: IntArray) -> "Designs":
        """The batch of these rows, which may repeat."""
        return Designs(self.tracks, *(field[rows] for field in self[1:]))


class Model(NamedTuple):
    """One form over one dataset: the link between the solver's coordinates and the user's."""

    form: str
    linear_term: bool
    least_tracks: float
    last_tracks: float
    axis_start: float
    axis_span: float
    exponent_min: float
    exponent_max: float

    def coordinates(self, tracks: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The axis and the line at these densities."""
        tracks = np.maximum(tracks, self.least_tracks)
        axis = (FORMS[self.form].axis(tracks) - self.axis_start) / self.axis_span
        return axis, self.linear_term * tracks / self.last_tracks

    def formula(self, bend: float, coefficients_m: FloatArray) -> Formula:
        """The formula, in tracks and metres, of a solution in the solver's coordinates."""
        exponent = min(max(np.sinh(bend) / self.axis_span, self.exponent_min), self.exponent_max)
        constant, slope, amplitude = coefficients_m
        amplitude *= np.exp(-exponent * self.axis_start)
        return Formula(self.form, constant, slope / self.last_tracks, amplitude, exponent)


def models_over(tracks: FloatArray, settings: CurveSettings) -> list[Model]:
    """Every form, without and with the linear term, for points at these rising densities."""
    models = []
    for name, form in FORMS.items():
        least = form.least_tracks(tracks)
        start, end = form.axis(np.maximum(tracks[[0, -1]], least))
        bounds = form.exponent_bounds(tracks, settings)
        models += [
            Model(name, linear_term, least, tracks[-1], start, end - start, *bounds)
            for linear_term in (False, True)
        ]
    return models


def designs_of(models: list[Model], tracks: FloatArray) -> Designs:
    """The batch with one row for each model."""
    axis, line = zip(*(model.coordinates(tracks) for model in models), strict=True)
    bounds = [(m.exponent_min * m.axis_span, m.exponent_max * m.axis_span) for m in models]
    return Designs(tracks, np.array(axis), np.array(line), *np.arcsinh(bounds).T)


_COLLINEAR = 1e-16
"""A column with less than this share of its square left after projection adds only rounding."""
_ROUNDING = 1e-14
"""A relative gain below this is no reason to move: on flat data every bend fits alike."""
MIN_STEP = 1e-7
MAX_STEP = 0.5


class Fits(NamedTuple):
    """A batch of solutions."""

    bend: FloatArray
    coefficients: FloatArray
    """Constant, slope and amplitude."""
    fitted: FloatArray
    converged: BoolArray

    def take(self, rows: IntArray) -> "Fits":
        """The batch of these rows, which may repeat."""
        return Fits(
            self.bend[rows], self.coefficients[rows], self.fitted[rows], self.converged[rows]
        )


def curve_values(designs: Designs, bend: FloatArray, coefficients: FloatArray) -> FloatArray:
    """Each row's curve at the densities of its shape."""
    constant, slope, amplitude = coefficients.T[..., None]
    term = np.exp(np.sinh(bend)[:, None] * designs.axis)
    return np.asarray(constant + slope * designs.line + amplitude * term)


class Projection:
    """A batch of weighted problems with the constant and the line already taken out.

    Gram-Schmidt on the columns, not normal equations: exact data and relative weights both need
    the digits that those would lose.
    """

    def __init__(self, designs: Designs, values: FloatArray, weights: FloatArray) -> None:
        self._designs = designs
        self._root = np.sqrt(weights)[:, None, :]
        line = self._root * designs.line[:, None, :]
        self._per_constant = _inverse_length(self._root, 0.0)
        level = self._root * self._per_constant[..., None]
        self._line_level = np.vecdot(line, level)
        tilt = line - self._line_level[..., None] * level
        self._per_slope = _inverse_length(tilt, self._line_level**2)
        self._basis = np.concatenate([level, tilt * self._per_slope[..., None]], axis=1)
        self._rest, self._parts = self._split(self._root * values[..., None, :])
        self._rounding_squares = _ROUNDING**2 * np.vecdot(self._parts, self._parts)[:, 0]

    def squares(self, bends: FloatArray) -> FloatArray:
        """The least weighted sum of squares at each of several bends a row."""
        term, _, amplitude = self._fit_term(bends)
        term *= amplitude[..., None]
        term -= self._rest
        return np.asarray(np.vecdot(term, term))

    def solve(self, bend: FloatArray) -> Fits:
        """The best coefficients at one bend a row."""
        _, term_parts, amplitude = self._fit_term(bend[:, None])
        parts = self._parts - amplitude[..., None] * term_parts
        slope = parts[..., 1] * self._per_slope
        constant = (parts[..., 0] - slope * self._line_level) * self._per_constant
        coefficients = np.concatenate([constant, slope, amplitude], axis=1)
        fitted = curve_values(self._designs, bend, coefficients)
        return Fits(bend, coefficients, fitted, np.zeros(len(bend), dtype=bool))

    def scan(self, steps: int) -> tuple[FloatArray, FloatArray]:
        """Evenly spaced bends from bound to bound, and the sum of squares at each."""
        bends = np.linspace(self._designs.min_bend, self._designs.max_bend, steps, axis=1)
        return bends, self.squares(bends)

    def descend(self, bend: FloatArray, step: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A bend that is no worse, by a parabola through three trials, and the next step size."""
        low, high = self._designs.min_bend, self._designs.max_bend
        step = np.minimum(step, (high - low) / 2)
        centre = np.minimum(np.maximum(bend, low + step), high - step)
        trials = centre[:, None] + step[:, None] * np.array([0.0, -1.0, 1.0])
        squares = self.squares(trials)
        middle, left, right = squares.T
        curvature = np.maximum(left + right - 2 * middle, np.abs(left - right) / 8)
        shift = (left - right) / (2 * curvature + np.finfo(float).tiny)
        vertex = np.minimum(np.maximum(centre + shift * step, low), high)
        trials = np.column_stack([bend, trials, vertex])
        # Beside a bound the three trials are off centre, so the bend itself is not among them.
        present = middle if (centre == bend).all() else self.squares(bend[:, None])[:, 0]
        to_beat = present * (1 - _ROUNDING) - self._rounding_squares
        squares = np.column_stack([to_beat, squares, self.squares(vertex[:, None])])
        best = trials[np.arange(len(bend)), squares.argmin(axis=1)]
        next_step = np.maximum(np.abs(best - bend), step / 4)
        return best, np.minimum(np.maximum(next_step, MIN_STEP), MAX_STEP)

    def _fit_term(self, bends: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        term = np.sinh(bends)[..., None] * self._designs.axis[:, None, :]
        np.exp(np.maximum(term, -100.0, out=term), out=term)  # Subnormal numbers are slow.
        term *= self._root
        term, parts = self._split(term)
        per_length = _inverse_length(term, np.vecdot(parts, parts))
        return term, parts, np.vecdot(term, self._rest) * per_length**2

    def _split(self, columns: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Removes the parts along the constant and the line in place, and returns them too."""
        parts = columns @ self._basis.mT
        columns -= parts @ self._basis
        return columns, parts


def _inverse_length(columns: FloatArray, removed_square: FloatArray | float) -> FloatArray:
    """One over each column's length, or zero where projection left nothing of it."""
    square = np.vecdot(columns, columns)
    return np.asarray(np.where(square > _COLLINEAR * removed_square, square, np.inf) ** -0.5)


_SCAN_STEPS = 80
_MINIMA = 3
"""A scan can misjudge which narrow local minimum is lowest, so this many are refined."""
_MAX_ITERATIONS = 100


def fit_least_squares(
    designs: Designs, values: FloatArray, weights: FloatArray | float = 1.0
) -> Fits:
    """Each design's global least-squares fit within its exponent bounds."""
    forms = np.arange(len(designs.axis))
    bends, squares = Projection(designs, values, weights * np.ones_like(designs.axis)).scan(
        _SCAN_STEPS
    )
    bend = np.take_along_axis(bends, _lowest_minima(squares), axis=1).ravel()
    step = np.repeat(bends[:, 1] - bends[:, 0], _MINIMA) / 2

    copies = designs.take(np.repeat(forms, _MINIMA))
    projection = Projection(copies, values, weights * np.ones_like(copies.axis))
    converged = np.zeros(len(bend), dtype=bool)
    for _ in range(_MAX_ITERATIONS):
        bend, step = projection.descend(bend, step)
        converged |= step <= MIN_STEP
        if converged.all():
            break
    fits = projection.solve(bend)._replace(converged=converged)
    squares = np.sum(weights * (fits.fitted - values) ** 2, axis=1)
    lowest = squares.reshape(-1, _MINIMA).argmin(axis=1)
    return fits.take(forms * _MINIMA + lowest)


def _lowest_minima(squares: FloatArray) -> IntArray:
    """The columns of each row's lowest local minima, with the best repeated if there are few."""
    padded = np.pad(squares, ((0, 0), (1, 1)), constant_values=np.inf)
    is_minimum = (squares <= padded[:, :-2]) & (squares <= padded[:, 2:])
    order = np.argsort(np.where(is_minimum, squares, np.inf), axis=1, kind="stable")[:, :_MINIMA]
    return np.where(np.take_along_axis(is_minimum, order, axis=1), order, order[:, :1])
