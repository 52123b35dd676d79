"""The functional forms of a curve, the guards on them, and the evaluation of a fitted curve.

A form is a constant, perhaps a line, and one term ``exp(exponent * axis(x))``: Hejduk (2008),
equations 2, 3 and 5. The guards extend those of section IV.A. Each holds the curve flat beyond
some density, so that the formula is followed only within an interval.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catacc.arrays import FloatArray
from catacc.curves._settings import CurveSettings
from catacc.exceptions import InputError

MAX_LOG_TERM = 300.0
"""Keeps a term and its coefficient within floating point when densities lie far from zero."""


class Form(NamedTuple):
    """One family of curves."""

    axis: Callable[[FloatArray], FloatArray]
    """The function of density along which the term is an exponential."""
    exponent_bounds: Callable[[FloatArray, CurveSettings], tuple[float, float]]
    """The exponents allowed for points at these rising densities."""
    defined_at_zero: bool
    penalty: float
    """Added to the selection score. Hejduk (2008), section IV.D, mostly chose the power form."""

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
    "power": Form(np.log, _power_bounds, defined_at_zero=False, penalty=0.0),
    "exponential": Form(np.asarray, _rate_bounds, defined_at_zero=True, penalty=0.15),
}


class Formula(NamedTuple):
    """``constant + slope x + amplitude term(x)`` in metres, before any guard."""

    form: str
    constant: float
    slope: float
    amplitude: float
    exponent: float

    @classmethod
    def from_coefficients(
        cls, form: str, linear_term: bool, a: float, b: float, c: float, d: float
    ) -> "Formula":
        """From a to d as in equations 2, 3 and 5; their meaning shifts with the linear term."""
        return cls(form, a, b, c, d) if linear_term else cls(form, a, 0.0, b, c)

    def coefficients(self, linear_term: bool) -> dict[str, float]:
        """The coefficients a to d of equations 2, 3 and 5."""
        if linear_term:
            return {"a": self.constant, "b": self.slope, "c": self.amplitude, "d": self.exponent}
        return {"a": self.constant, "b": self.amplitude, "c": self.exponent, "d": np.nan}

    def error_m(self, tracks: FloatArray) -> FloatArray:
        """The formula's value, which may be negative."""
        term = FORMS[self.form].term(tracks, self.exponent)
        return self.constant + self.slope * tracks + self.amplitude * term


POINTS_BESIDE_ROOT = 10
MAX_EXTRAPOLATED_RISE = 4.0
"""Below the first point a curve is followed until it is this many times its value there."""
_SCAN_STEPS = 64
_ZOOMS = 6


class Guards(NamedTuple):
    """Where a curve stops following its formula."""

    flat_below_tracks: float
    flat_above_tracks: float
    root_median_m: float
    """The value from ``flat_above_tracks`` on if the formula goes negative; otherwise NaN."""


def guarded_error_m(formula: Formula, guards: Guards, tracks: FloatArray) -> FloatArray:
    """The curve at any densities."""
    error_m = formula.error_m(np.clip(tracks, guards.flat_below_tracks, guards.flat_above_tracks))
    if not np.isnan(guards.root_median_m):
        error_m = np.where(tracks >= guards.flat_above_tracks, guards.root_median_m, error_m)
    return np.asarray(np.maximum(error_m, 0.0))


def find_guards(formula: Formula, tracks: FloatArray, error_m: FloatArray) -> Guards:
    """The guards of a formula fitted to points at these rising densities."""
    least = FORMS[formula.form].least_tracks(tracks)
    first, last = max(float(tracks[0]), least), float(tracks[-1])
    scan = np.union1d(np.maximum(tracks, first), np.linspace(first, last, _SCAN_STEPS))
    negative = formula.error_m(scan) < 0
    if negative.all():
        return Guards(first, first, float(np.median(error_m)))

    start = int(np.argmin(negative))
    roots = start + np.flatnonzero(negative[start:])
    stop = int(roots[0]) if roots.size else len(scan)
    if start == 0:
        below = _extrapolation_limit(formula, first, least)
    else:  # A curve that starts negative gets the mirror image of the guard at a root.
        after_m = np.median(error_m[tracks >= scan[start]][:POINTS_BESIDE_ROOT])
        below = _first_reaching(formula, float(after_m), scan[start - 1 : stop])
    if not roots.size:
        return Guards(below, last, np.nan)
    before_m = float(np.median(error_m[tracks < scan[stop]][-POINTS_BESIDE_ROOT:]))
    above = _first_reaching(formula, before_m, scan[start : stop + 1][::-1])
    return Guards(min(below, above), above, before_m)


def _extrapolation_limit(formula: Formula, first: float, least: float) -> float:
    """How far below the first point to follow the formula: only while the error grows."""
    path = np.linspace(first, least, _SCAN_STEPS)
    error_m = formula.error_m(path)
    credible = (np.diff(error_m) > 0) & (error_m[1:] <= MAX_EXTRAPOLATED_RISE * error_m[0])
    return float(path[-1] if credible.all() else path[np.argmin(credible)])


def _first_reaching(formula: Formula, level_m: float, path: FloatArray) -> float:
    """The density at which the formula first reaches a level along a path, or comes nearest."""
    for _ in range(_ZOOMS):
        error_m = formula.error_m(path)
        index = int(np.argmax(error_m >= min(level_m, error_m.max())))
        if index == 0 or error_m[index] < level_m:
            return float(path[index])
        path = np.linspace(path[index - 1], path[index], _SCAN_STEPS)
    return float(path[-1])


_NUMBERS = ["a", "b", "c", "d", *Guards._fields]


def evaluate_curve(row: "Mapping[Any, Any] | pd.Series[Any]", tracks: ArrayLike) -> FloatArray:
    """Evaluate a fitted curve, with its guards, at some tracking densities.

    Parameters
    ----------
    row
        A whole row of the ``curves`` table.
    tracks
        Densities, 0 or more, in tracks per fit span.

    Returns
    -------
    numpy.ndarray
        Errors in metres, in the shape of ``tracks``. Never negative; NaN where the density is.

    Examples
    --------
    >>> row = {"form": "power", "linear_term": False, "a": 40, "b": 1200, "c": -1, "d": None}
    >>> row |= {"flat_below_tracks": 2, "flat_above_tracks": 60, "root_median_m": None}
    >>> evaluate_curve(row, [20, 60, 500]).round().tolist()
    [100.0, 60.0, 60.0]
    """
    missing = [name for name in ["form", "linear_term", *_NUMBERS] if name not in row]
    if missing:
        raise InputError(f"the curve has no {', '.join(missing)}. Pass a whole row of `curves`.")
    if row["form"] not in FORMS:
        raise InputError(f"the form {row['form']!r} is not one of {', '.join(FORMS)}.")
    densities = np.asarray(tracks, dtype=np.float64)
    if (densities < 0).any():
        raise InputError(f"tracks must be 0 or more, not {np.nanmin(densities):g}.")
    a, b, c, d, *guards = (np.nan if pd.isna(row[name]) else float(row[name]) for name in _NUMBERS)
    formula = Formula.from_coefficients(row["form"], bool(row["linear_term"]), a, b, c, d)
    return guarded_error_m(formula, Guards(*guards), densities)
