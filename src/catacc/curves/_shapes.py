"""The forms laid over one dataset's densities, in coordinates that suit the solver.

There each is ``constant + slope line + amplitude exp(sinh(bend) axis)``, with ``line`` and ``axis``
running from 0 to 1. A *bend* is thus an exponent on a scale where equal steps change the shape
about equally, and one batch of array operations fits every form at once.
"""

from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray, IntArray
from catacc.curves._forms import FORMS, Formula
from catacc.curves._settings import CurveSettings


class Shapes(NamedTuple):
    """A batch of forms, one to a row."""

    tracks: FloatArray
    """The densities, which all rows share."""
    axis: FloatArray
    line: FloatArray
    """All zero in a form without the linear term."""
    min_bend: FloatArray
    max_bend: FloatArray

    def take(self, rows: IntArray) -> "Shapes":
        """The batch of these rows, which may repeat."""
        return Shapes(self.tracks, *(field[rows] for field in self[1:]))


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
        """A solution in the user's own densities."""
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


def shapes_of(models: list[Model], tracks: FloatArray) -> Shapes:
    """The batch with one row for each model."""
    axis, line = zip(*(model.coordinates(tracks) for model in models), strict=True)
    bounds = [(m.exponent_min * m.axis_span, m.exponent_max * m.axis_span) for m in models]
    return Shapes(tracks, np.array(axis), np.array(line), *np.arcsinh(bounds).T)
