"""Reference orbits for element sets from fits of the numerical model through successive sets.

Most of SGP4's error is periodic, and common to all of an object's sets. An orbit that obeys the
real forces cannot follow it, and so comes out nearer the truth than the sets it was fitted to.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from catacc.accuracy.memo import keys_of, recall
from catacc.accuracy.predictions import NumericalOrbits
from catacc.accuracy.reference.histories import Histories, ReferenceMethod
from catacc.accuracy.reference.stitching import Fits, Reference
from catacc.accuracy.settings import EvaluationSettings
from catacc.accuracy.timeline import Timeline
from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray, duration
from catacc.classes.regime import mean_shape
from catacc.columns import ELEMENTS
from catacc.estimation.batch.gauss_newton import Linearised, Prior, least_squares
from catacc.estimation.windows.batches import BALLISTIC, SRP, STATE

_SAMPLES = 192
_PARAMETERS = 8
_FEWEST_SETS = 3
_MARGIN_D = 0.5
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_BALLISTIC_M2_KG_PER_BSTAR = 12.741621
_USUAL_COEFFICIENT_M2_KG = 0.02
_SIGMA_OVER_AXIS = 4e-5
"""SGP4's error in each direction: 280 m in low orbit, and 1.7 km at geostationary height."""
# A correction of this many sigmas is still linear to a few metres.
_TOLERANCE = 4
_ITERATIONS = 6


class _Windows(NamedTuple):
    """Runs of sets, by their first and last rows in the timeline of trusted sets."""

    first: IntArray
    last: IntArray

    def take(self, rows: IntArray | BoolArray) -> "_Windows":
        return _Windows(self.first[rows], self.last[rows])


@dataclass(frozen=True)
class _Positions:
    """Element sets' positions as measurements."""

    fit: IntArray
    times: TimeArray
    positions_m: FloatArray
    sigma_m: FloatArray

    def linearise(self, samples: IntArray, states: FloatArray) -> Linearised:
        weight = 1 / self.sigma_m[samples, np.newaxis]
        residuals = (self.positions_m[samples] - states[:, :3]) * weight
        return Linearised(residuals, np.eye(3, 6) * weight[:, :, np.newaxis])


class _Refits(NamedTuple):
    first: IntArray
    last: IntArray
    epochs: TimeArray
    parameters: FloatArray


def refit(sets: Histories, settings: EvaluationSettings) -> ReferenceMethod:
    """Fit half-overlapping windows, try shorter ones where those are poor, and stitch the good."""
    rows = np.flatnonzero(sets.trusted)
    epochs = Timeline(sets.arc[rows], sets.epochs[rows])
    low = mean_shape(sets.vectors).period_min[rows] < settings.classes.leo_period_below_min
    low_d, high_d = settings.reference.refit_window_d, settings.reference.refit_deep_space_window_d

    windows = _windows(epochs, np.where(low, low_d, high_d), np.arange(len(rows)))
    long = _good_fits(windows, epochs, rows, sets, settings)
    windows = _windows(epochs, np.where(low, low_d / 2, high_d / 6), _unserved(long, len(rows)))
    short = _good_fits(windows, epochs, rows, sets, settings)

    first, last, middle, values = _Refits._make(map(np.concatenate, zip(long, short, strict=True)))
    orbits = NumericalOrbits(
        values[:, STATE], middle, values[:, BALLISTIC], values[:, SRP], settings
    )
    fits = Fits(
        epochs.groups[first], np.arange(len(first)), epochs.times[first], epochs.times[last]
    )
    reference = Reference(fits.take(_not_within_another(_Windows(first, last))), orbits, used=1.0)

    def choose(rows: IntArray, times: TimeArray) -> IntArray:
        return reference.pieces_at(sets.arc[rows], times)

    return ReferenceMethod("refit", reference, choose)


def _windows(epochs: Timeline, length_d: FloatArray, around: IntArray) -> _Windows:
    """The two windows that hold each of the sets ``around``, on a grid that is fixed in time."""
    step = duration(length_d[around] / 2)
    mark = epochs.times[around] - (epochs.times[around] - np.datetime64(0, "us")) % step
    arcs, starts, step = (
        np.tile(epochs.groups[around], 2),
        np.r_[mark - step, mark],
        np.tile(step, 2),
    )
    bounds = (epochs.first_from(arcs, starts), epochs.first_from(arcs, starts + 2 * step) - 1)
    windows = _Windows(*np.unique(np.column_stack(bounds), axis=0).T)
    windows = windows.take(windows.last - windows.first + 1 >= _FEWEST_SETS)
    return windows.take(_not_within_another(windows))


def _not_within_another(windows: _Windows) -> IntArray:
    order = np.lexsort((-windows.last, windows.first))
    reached = np.maximum.accumulate(np.r_[-1, windows.last[order]])[:-1]
    return order[windows.last[order] > reached]


def _unserved(fits: _Refits, count: int) -> IntArray:
    """The sets from which to the next there is no fit."""
    opened, closed = (np.bincount(rows, minlength=count) for rows in (fits.first, fits.last))
    return np.flatnonzero(np.cumsum(opened - closed) == 0)


def _good_fits(
    windows: _Windows,
    epochs: Timeline,
    rows: IntArray,
    sets: Histories,
    settings: EvaluationSettings,
) -> _Refits:
    elements = keys_of(sets.vectors[ELEMENTS].to_numpy()[rows], epochs.times)
    running = np.r_[np.uint64(0), np.cumsum(elements)]
    results = recall(
        "refits",
        running[windows.last + 1] - running[windows.first],
        _PARAMETERS + 1,
        lambda new: _fit(windows.take(new), epochs, rows, sets, settings),
    )
    good = results[:, _PARAMETERS] < settings.reference.refit_poor_above
    return _Refits(*windows.take(good), _middles(windows, epochs)[good], results[good, :-1])


def _middles(windows: _Windows, epochs: Timeline) -> TimeArray:
    first, last = epochs.times[windows.first], epochs.times[windows.last]
    return np.asarray(first + (last - first) // 2)


def _fit(
    windows: _Windows,
    epochs: Timeline,
    rows: IntArray,
    sets: Histories,
    settings: EvaluationSettings,
) -> FloatArray:
    """Each window's parameters, and then its RMS residual, which is NaN if it did not converge."""
    start = epochs.times[windows.first] - duration(_MARGIN_D)
    span = epochs.times[windows.last] + duration(_MARGIN_D) - start
    # Evenly spaced samples could fall in step with the orbit, and see one part of it only.
    shares = np.sort(np.arange(_SAMPLES) * _GOLDEN_RATIO % 1)
    fit = np.repeat(np.arange(len(start)), _SAMPLES)
    times = (start[:, np.newaxis] + span[:, np.newaxis] * shares).ravel()
    sources = rows[_nearest(epochs, windows.take(fit), times)]
    axis_m = mean_shape(sets.vectors).axis_m[sources]
    positions = _Positions(
        fit, times, sets.orbits.states(sources, times)[:, :3], axis_m * _SIGMA_OVER_AXIS
    )

    middle = _middles(windows, epochs)
    prior = _prior(sets, rows[_nearest(epochs, windows, middle)], middle)
    solution = least_squares(
        prior, positions, settings.forces, settings.data, _TOLERANCE, _ITERATIONS
    )
    rms = np.where(solution.converged, solution.rms, np.nan)
    return np.column_stack([solution.parameters, rms])


def _nearest(epochs: Timeline, windows: _Windows, times: TimeArray) -> IntArray:
    """The set of each window whose epoch is nearest to its time."""
    after = epochs.first_from(epochs.groups[windows.first], times).clip(*windows)
    before = (after - 1).clip(*windows)
    earlier_is_nearer = abs(times - epochs.times[before]) < abs(epochs.times[after] - times)
    return np.where(earlier_is_nearer, before, after)


def _prior(sets: Histories, rows: IntArray, epochs: TimeArray) -> Prior:
    """Start from one set. Its B* is only a hint, as it also soaks up what SGP4 leaves out."""
    ballistic_m2_kg = sets.vectors["bstar"].to_numpy()[rows] * _BALLISTIC_M2_KG_PER_BSTAR
    coefficient_m2_kg = ballistic_m2_kg.clip(_USUAL_COEFFICIENT_M2_KG / 10, 5)
    parameters = np.column_stack(
        [sets.orbits.states(rows, epochs), coefficient_m2_kg, coefficient_m2_kg / 2]
    )
    sigmas = np.full(parameters.shape, np.inf)
    sigmas[:, BALLISTIC] = sigmas[:, SRP] = 3 * (coefficient_m2_kg + _USUAL_COEFFICIENT_M2_KG)
    return Prior(epochs, parameters, sigmas)
