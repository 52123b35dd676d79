"""The functional forms: a constant, perhaps a line, and one term ``exp(exponent * axis(x))``."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray
from catacc.curves._settings import CurveSettings

MAX_LOG_TERM = 300.0
"""Keeps a term and its coefficient within floating point when densities lie far from zero."""


class Form(NamedTuple):
    """One family of curves."""

    axis: Callable[[FloatArray], FloatArray]
    """The function of density along which the term is an exponential."""
    exponent_bounds: Callable[[FloatArray, CurveSettings], tuple[float, float]]
    """The exponents allowed for points at these rising densities."""
    defined_at_zero: bool
    handicap: float
    """Added to the selection score. The paper chose the power form two times in three."""

    def term(self, tracks: FloatArray, exponent: float) -> FloatArray:
        """``x^exponent`` or ``e^(exponent x)``."""
        return np.exp(exponent * self.axis(tracks))

    def least_tracks(self, tracks: FloatArray) -> float:
        """The least density at which the formula is read, for points at these rising densities.

        It is half the first density. Where that is zero and the form has no value there, it is
        half the second, which then stands in for zero.
        """
        return float(tracks[0] if tracks[0] > 0 or self.defined_at_zero else tracks[1]) / 2


def _power_bounds(tracks: FloatArray, settings: CurveSettings) -> tuple[float, float]:
    return settings.power_exponent_bounds


def _rate_bounds(tracks: FloatArray, settings: CurveSettings) -> tuple[float, float]:
    """A rate has the unit of 1 / density, so its bounds follow the spacing of the points."""
    decay = settings.max_decay_e_foldings / (tracks[2] - tracks[0])
    growth = settings.max_growth_e_foldings / (tracks[-1] - tracks[0])
    return -min(decay, MAX_LOG_TERM / tracks[1]), min(growth, MAX_LOG_TERM / tracks[-1])


FORMS = {
    "power": Form(np.log, _power_bounds, defined_at_zero=False, handicap=0.0),
    "exponential": Form(np.asarray, _rate_bounds, defined_at_zero=True, handicap=0.15),
}


class Formula(NamedTuple):
    """``constant + slope x + amplitude term(x)`` in metres, before any guard."""

    form: str
    constant: float
    slope: float
    amplitude: float
    exponent: float

    @classmethod
    def from_letters(
        cls, form: str, linear_term: bool, a: float, b: float, c: float, d: float
    ) -> "Formula":
        """The formula with the paper's coefficients, whose meaning shifts with the linear term."""
        return cls(form, a, b, c, d) if linear_term else cls(form, a, 0.0, b, c)

    def letters(self, linear_term: bool) -> dict[str, float]:
        """The paper's coefficients a, b, c and d."""
        if linear_term:
            return {"a": self.constant, "b": self.slope, "c": self.amplitude, "d": self.exponent}
        return {"a": self.constant, "b": self.amplitude, "c": self.exponent, "d": np.nan}

    def error_m(self, tracks: FloatArray) -> FloatArray:
        """The formula's value, which may be negative."""
        term = FORMS[self.form].term(tracks, self.exponent)
        return self.constant + self.slope * tracks + self.amplitude * term
