"""Every form fitted by every method to one dataset's points."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray
from catacc.curves._bisquare import PLAIN, RELATIVE, Residuals, fit_bisquare
from catacc.curves._forms import Formula
from catacc.curves._guards import Guards, find_guards, guarded_error_m
from catacc.curves._least_squares import fit_least_squares
from catacc.curves._settings import CurveSettings
from catacc.curves._shapes import Model, Shapes, models_over, shapes_of
from catacc.curves._solver import Fits


class Method(NamedTuple):
    """One way of fitting."""

    fit: Callable[[Shapes, FloatArray], Fits]
    measure: Residuals | None
    """How it measures residuals when it reweights points; None if it does not."""
    handicap: float
    """Added to the selection score. Errors scatter in proportion to their size, as a rule."""


METHODS = {
    "least_squares": Method(fit_least_squares, None, handicap=0.5),
    "bisquare": Method(partial(fit_bisquare, measure=PLAIN), PLAIN, handicap=0.5),
    "relative_bisquare": Method(partial(fit_bisquare, measure=RELATIVE), RELATIVE, handicap=0.0),
}


class Candidate(NamedTuple):
    """One form fitted by one method."""

    model: Model
    method: str
    solution: Fits
    """A batch of one, in the solver's coordinates and in units of the typical error."""
    formula: Formula
    guards: Guards

    def error_m(self, tracks: FloatArray) -> FloatArray:
        """The guarded curve at these densities."""
        return guarded_error_m(self.formula, self.guards, tracks)


def typical_error_m(error_m: FloatArray) -> float:
    """The unit in which the solver sees errors, so that its tolerances suit any dataset."""
    positive = error_m[error_m > 0]
    return float(np.median(positive)) if positive.size else 1.0


def fit_candidates(
    tracks: FloatArray, error_m: FloatArray, settings: CurveSettings
) -> list[Candidate]:
    """The candidates for points at these rising densities."""
    models = models_over(tracks, settings)
    shapes = shapes_of(models, tracks)
    unit_m = typical_error_m(error_m)
    candidates = []
    for name, method in METHODS.items():
        fits = method.fit(shapes, error_m / unit_m)
        for row, model in enumerate(models):
            formula = model.formula(fits.bend[row], fits.coefficients[row] * unit_m)
            guards = find_guards(formula, tracks, error_m)
            candidates.append(Candidate(model, name, fits.take(np.array([row])), formula, guards))
    return candidates
