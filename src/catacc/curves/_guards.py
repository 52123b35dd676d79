"""The paper's guards, which keep a fitted formula from predicting nonsense.

Each one holds the curve flat beyond some density, so together they are an interval within which
the formula is followed.
"""

from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray
from catacc.curves._forms import FORMS, Formula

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
    else:  # A curve that starts negative gets the mirror image of the paper's guard.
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
