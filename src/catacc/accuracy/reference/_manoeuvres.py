"""Manoeuvres, seen as jumps between successive solutions far beyond the object's usual ones."""

from typing import NamedTuple

import numpy as np

from catacc.accuracy.predictions import Orbits
from catacc.accuracy.timeline import DAY, Timeline, row_medians
from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray
from catacc.orbits import DataSettings
from catacc.orbits.constants import MU_EARTH_M3_S2, SECONDS_PER_DAY
from catacc.orbits.earth.space_weather import space_weather
from catacc.orbits.elements import orbit_normal, semi_major_axis_m

_USUAL_FROM_EACH_SIDE, _USUAL_WITHIN_D, _USUAL_NEEDS = 20, 30.0, 3
# The smallest burns worth looking for. Below them lies the noise of even the best histories.
_NEAR_EARTH_BURN_M_S, _DEEP_SPACE_BURN_M_S, _PLANE_BURN_M_S = 0.001, 0.02, 0.2
_DEEP_SPACE_FROM_M = 12.25e6
_DRIFT_OF_SMALLEST_BURN_S = 1e6
_UNJUDGED_OVER_SMALLEST = 100
# A storm can triple the drag that a solution expects; a lull can only take it all away.
_STORM_ADDS = 2
_QUIET_AP, _STORM_AP = 20.0, 60.0


class Arcs(NamedTuple):
    """A history cut at its manoeuvres."""

    arc: IntArray
    """For each solution, a number that rises at each manoeuvre and each new object."""
    stray: BoolArray
    """An outlier between two solutions that agree. It is scored, but not used as a reference."""


class _Jumps(NamedTuple):
    """How each solution differs from what an earlier one predicted."""

    days: FloatArray
    rise_m: FloatArray
    tilt_m: FloatArray
    distance_m: FloatArray


def find_arcs(
    solutions: Timeline,
    index: IntArray,
    orbits: Orbits,
    edr_w_kg: FloatArray,
    ratio: float,
    data: DataSettings,
    known_weather: bool = False,
) -> Arcs:
    """Cut the histories of the orbits ``index``, each timed at the end of its data.

    With ``known_weather``, a history has only the weather of the days before its last.
    """
    own = orbits.states(index, solutions.times)
    jumps = _jumps(solutions, solutions.followed(), 1, index, orbits, own)
    usual = _Jumps(*(_usual(solutions, values) for values in jumps))
    edr_w_kg, storm = abs(edr_w_kg), np.zeros(len(index))
    if (dragged := edr_w_kg > 0).any():
        times = solutions.times
        if known_weather:
            times = np.minimum(times, times[solutions.last_of(solutions.groups)] - DAY)
        storm[dragged] = _storm_strength(times[dragged], data)
    edr_w_kg, storm = np.fmax(edr_w_kg, _next(edr_w_kg)), np.fmax(storm, _next(storm))
    limits = (usual, semi_major_axis_m(own), edr_w_kg, storm, ratio)
    cut = _far_beyond(jumps, *limits)

    there_and_back = np.flatnonzero(cut[:-1] & cut[1:])
    across = _jumps(solutions, there_and_back, 2, index, orbits, own)
    before_stray = np.flatnonzero(np.isfinite(across.rise_m) & ~_far_beyond(across, *limits))
    cut[before_stray] = cut[before_stray + 1] = False
    stray = np.isin(np.arange(len(index)), before_stray + 1)

    ends = cut | (solutions.groups != _next(solutions.groups.astype(np.float64)))
    return Arcs(np.cumsum(ends) - ends, stray)


def _jumps(
    solutions: Timeline,
    rows: IntArray,
    steps: int,
    index: IntArray,
    orbits: Orbits,
    own: FloatArray,
) -> _Jumps:
    """From each of ``rows`` to the solution ``steps`` on, at the later one's time; else NaN."""
    times, later = solutions.times[rows + steps], own[rows + steps]
    predicted = orbits.states(index[rows], times)
    axis_m = semi_major_axis_m(later)
    values = np.full((4, len(own)), np.nan)
    values[:, rows] = (
        (times - solutions.times[rows]) / DAY,
        axis_m - semi_major_axis_m(predicted),
        axis_m * np.linalg.norm(orbit_normal(later) - orbit_normal(predicted), axis=1),
        np.linalg.norm(later[:, :3] - predicted[:, :3], axis=1),
    )
    return _Jumps(*values)


def _usual(solutions: Timeline, values: FloatArray) -> FloatArray:
    near = solutions.neighbourhoods(abs(values), _USUAL_FROM_EACH_SIDE, _USUAL_WITHIN_D)
    return row_medians(near, _USUAL_NEEDS)


def _storm_strength(times: TimeArray, data: DataSettings) -> FloatArray:
    """0 when quiet and 1 in a moderate storm, by the highest Ap of each day and the two before."""
    days, place = np.unique(times.astype("datetime64[D]"), return_inverse=True)
    weather = space_weather(data)
    ap = [[day.ap for day in weather.on(days.astype("M8[us]") - back * DAY)] for back in range(3)]
    return np.asarray(((np.max(ap, axis=0) - _QUIET_AP) / (_STORM_AP - _QUIET_AP)).clip(0)[place])


def _far_beyond(
    jumps: _Jumps,
    usual: _Jumps,
    axis_m: FloatArray,
    edr_w_kg: FloatArray,
    storm: FloatArray,
    ratio: float,
) -> BoolArray:
    """Whether energy, plane or position jumped by more than noise and drag together explain."""
    motion_rad_s = np.sqrt(MU_EARTH_M3_S2 / abs(axis_m) ** 3)
    seconds = jumps.days * SECONDS_PER_DAY
    sink_m = 2 * axis_m**2 * edr_w_kg / MU_EARTH_M3_S2 * seconds
    # A solution made in a storm may be off, either way, by the drag of a day or more.
    storm_m = storm * sink_m * np.fmax(1, 1 / np.fmax(jumps.days, 1e-3))
    longer = np.fmax(1, jumps.days / np.fmax(usual.days, 1e-3))
    burn_m_s = np.where(axis_m < _DEEP_SPACE_FROM_M, _NEAR_EARTH_BURN_M_S, _DEEP_SPACE_BURN_M_S)

    def noise_m(usual_m: FloatArray, smallest_m: FloatArray) -> FloatArray:
        unjudged_m = _UNJUDGED_OVER_SMALLEST * smallest_m
        return np.where(np.isnan(usual_m), unjudged_m, np.maximum(ratio * usual_m, smallest_m))

    energy_m = noise_m(usual.rise_m * np.sqrt(longer), 2 * burn_m_s / motion_rad_s)
    energy_m += sink_m * np.where(jumps.rise_m > 0, 1, _STORM_ADDS) + storm_m
    # Planes and positions are the noisier measures, so they must jump twice as far.
    plane_m = noise_m(2 * usual.tilt_m * longer, _PLANE_BURN_M_S / motion_rad_s)
    position_m = noise_m(2 * usual.distance_m * longer, burn_m_s * _DRIFT_OF_SMALLEST_BURN_S)
    position_m += 0.75 * motion_rad_s * seconds * sink_m * _STORM_ADDS
    position_m += 0.75 * motion_rad_s * np.fmax(seconds, SECONDS_PER_DAY) * storm_m
    return np.asarray(
        (abs(jumps.rise_m) > energy_m) | (jumps.tilt_m > plane_m) | (jumps.distance_m > position_m)
    )


def _next(values: FloatArray) -> FloatArray:
    return np.append(values[1:], np.nan)[: len(values)]
