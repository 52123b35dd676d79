"""Whether the states of a precise orbit follow from one another as those of an Earth orbit do.

States are in GCRF and SI units, sorted by arc and time. Velocities may be NaN. A step leads from
one state to the next.
"""

import math
from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.orbits.constants import EARTH_RADIUS_M, MU_EARTH_M3_S2

_SLACK_M = 100.0
"""No smaller disagreement is a fault: files round their times and positions."""
_VELOCITY_SHARE, _LONGEST_JUDGED_RAD = 0.002, 0.5
_GAP_OVER_USUAL_STEP, _SHORTEST_GAP_RAD = 2.5, 0.2
_ORDER, _SPIKE_OVER_REST, _UNSEEN_DELTA_V_M_S = 8, 20, 10.0
_DOWN_M, _LOW_M = EARTH_RADIUS_M + 80e3, EARTH_RADIUS_M + 200e3
_GRAVITY_SHARE, _LONGEST_CURVED_RAD, _FEWEST_CURVED = 0.03, 0.3, 8
_MOON_MATTERS_M = 1.5e8


class Arcs(NamedTuple):
    """``arc`` is a number that rises from one arc to the next; ``row`` is the caller's own."""

    row: IntArray
    arc: IntArray
    time_s: FloatArray
    position_m: FloatArray
    velocity_m_s: FloatArray
    radius_m: FloatArray

    def only(self, kept: BoolArray) -> "Arcs":
        if kept.all():
            return self
        return Arcs._make(np.asarray(column)[kept] for column in self)

    @property
    def steps_s(self) -> FloatArray:
        """NaN between arcs."""
        return np.where(np.diff(self.arc) == 0, np.diff(self.time_s), np.nan)

    @property
    def lower_radius_m(self) -> FloatArray:
        return np.minimum(self.radius_m[:-1], self.radius_m[1:])

    @property
    def steps_rad(self) -> FloatArray:
        """How far a circular orbit turns in each step, at its lower end."""
        return self.steps_s * _rate_rad_s(self.lower_radius_m)

    @property
    def gravity_m_s2(self) -> FloatArray:
        return self.position_m * -(_rate_rad_s(self.radius_m) ** 2)[:, np.newaxis]


def after_decay(arcs: Arcs) -> BoolArray:
    """The states under the ground or aloft again, after a descent through 80 km of height.

    One low state among high ones is a spike, and no descent.
    """
    low, under = arcs.radius_m < _DOWN_M, arcs.radius_m < EARTH_RADIUS_M
    if not low.any():
        return low
    sinking = (arcs.radius_m[:-1] < _LOW_M) | np.append(low[2:], False)[: len(low) - 1]
    reached = np.isfinite(arcs.steps_s) & ~jumps(arcs) & (arcs.radius_m[1:] > EARTH_RADIUS_M / 2)
    crossed = (low[1:] & ~low[:-1]) | (under[1:] & ~under[:-1])
    down = _from_first(np.append(False, crossed & sinking & reached), arcs.arc)
    return _from_first(down & (~low | under), arcs.arc)


def jumps(arcs: Arcs) -> BoolArray:
    """The steps that would take more than escape speed, or that the velocities do not give."""
    steps_s, chords_m = arcs.steps_s, np.diff(arcs.position_m, axis=0)
    escape_m_s = np.sqrt(2 * MU_EARTH_M3_S2 / np.maximum(arcs.lower_radius_m, EARTH_RADIUS_M))
    too_far = norm(chords_m) > escape_m_s * steps_s + _SLACK_M
    # The trapezoidal rule with its end correction.
    step_s = steps_s[:, np.newaxis]
    flown_m = (arcs.velocity_m_s[:-1] + arcs.velocity_m_s[1:]) * step_s / 2
    flown_m -= np.diff(arcs.gravity_m_s2, axis=0) * step_s**2 / 12
    allowed_m = _VELOCITY_SHARE * escape_m_s * steps_s + _SLACK_M
    off = (norm(chords_m - flown_m) > allowed_m) & (arcs.steps_rad < _LONGEST_JUDGED_RAD)
    return np.asarray(too_far | off)


def strays(arcs: Arcs) -> BoolArray:
    """The states with a jump to each neighbour. One jump alone may be a manoeuvre."""
    jumped, joined = np.pad(jumps(arcs), 1), np.pad(np.diff(arcs.arc) == 0, 1)
    inner = jumped[:-1] & jumped[1:]
    # An end is not blamed for one stray beside it, nor where no third state takes a side.
    beside, goes_on = np.pad(inner, 2), np.pad(joined, 1)
    first = ~joined[:-1] & jumped[1:] & goes_on[3:] & (~beside[3:-1] | beside[4:])
    last = ~joined[1:] & jumped[:-1] & goes_on[:-3] & (~beside[1:-3] | beside[:-4])
    return np.asarray(inner | first | last)


def gaps(arcs: Arcs) -> BoolArray:
    """The steps that are far longer than those on both sides, and a fair part of a revolution."""
    steps_s = arcs.steps_s
    found = arcs.steps_rad > _SHORTEST_GAP_RAD
    at, padded = np.flatnonzero(found), np.pad(steps_s, 2, constant_values=np.nan)
    sides = (
        np.minimum(padded[at + near], np.fmin(padded[at + near], padded[at + far]))
        for near, far in ((1, 0), (3, 4))
    )
    found[at] = steps_s[at] > _GAP_OVER_USUAL_STEP * np.fmax(*sides)
    return found


def spikes(arcs: Arcs) -> BoolArray:
    """The positions off the polynomial through their neighbours, which is smooth without them.

    Leaving out one position does not smooth a manoeuvre, so that stays.
    """
    found = np.zeros(len(arcs.arc), dtype=np.bool_)
    first, end = (np.searchsorted(arcs.arc, arcs.arc, side) for side in ("left", "right"))
    at = np.flatnonzero(end - first > _ORDER + 1)
    if not len(at):
        return found
    time_s, first, end, differences = arcs.time_s, first[at], end[at], arcs.position_m
    for order in range(1, _ORDER + 1):
        spans_s = time_s[order:] - time_s[:-order]
        differences = np.diff(differences, axis=0) / spans_s[:, np.newaxis]

    window = np.clip(at - _ORDER // 2, first, end - _ORDER - 1)
    lever, lowest_m, own_s = np.ones(len(at)), arcs.radius_m[at], time_s[at]
    for node in (window + k for k in range(_ORDER + 1)):
        lever *= np.where(node == at, 1, abs(time_s[node] - own_s))
        lowest_m = np.minimum(lowest_m, arcs.radius_m[node])
    # What an orbit's own curvature gives, and at an end what a manoeuvre in the last step would.
    natural = lowest_m * (2 * _rate_rad_s(lowest_m)) ** _ORDER / math.factorial(_ORDER)
    end_step_s = abs(own_s - time_s[np.clip(at, first + 1, end - 2)])
    size = norm(differences)[window]
    suspect = (size - natural) * lever > _SLACK_M + _UNSEEN_DELTA_V_M_S * end_step_s
    at, first, end, size = at[suspect], first[suspect], end[suspect], size[suspect]

    rest, last = np.zeros(len(at)), end - _ORDER - 2
    start = np.maximum(np.minimum(at - _ORDER // 2 - 2, last - 4), first)
    for window in (np.minimum(start + k, last) for k in range(5)):
        # The divided difference of ten states, less the suspect if it is among them.
        stop_s = time_s[window + _ORDER + 1]
        share = ((stop_s - time_s[at]) / (stop_s - time_s[window])).clip(0, 1)[:, np.newaxis]
        without = (1 - share) * differences[window] + share * differences[window + 1]
        rest = np.maximum(rest, norm(without))
    found[at] = size > _SPIKE_OVER_REST * rest
    return found


def defy_gravity(arcs: Arcs) -> BoolArray:
    """The states of arcs that mostly curve otherwise than the Earth's attraction makes them."""
    if len(arcs.arc) < _FEWEST_CURVED:
        return np.zeros(len(arcs.arc), dtype=np.bool_)
    steps_s, steps_rad, gravity_m_s2 = arcs.steps_s, arcs.steps_rad, arcs.gravity_m_s2[1:-1]
    chords_m_s = np.diff(arcs.position_m, axis=0) / steps_s[:, np.newaxis]
    found_m_s2 = 2 * np.diff(chords_m_s, axis=0) / (steps_s[:-1] + steps_s[1:])[:, np.newaxis]
    allowed_m_s2 = _GRAVITY_SHARE * norm(gravity_m_s2) + _SLACK_M / (steps_s[:-1] * steps_s[1:])
    judged = np.maximum(steps_rad[:-1], steps_rad[1:]) < _LONGEST_CURVED_RAD
    judged &= arcs.radius_m[1:-1] < _MOON_MATTERS_M
    off = judged & (norm(found_m_s2 - gravity_m_s2) > allowed_m_s2)
    counts = [np.bincount(arcs.arc[1:-1], each, arcs.arc[-1] + 1) for each in (off, judged)]
    return np.asarray(((counts[0] >= _FEWEST_CURVED) & (counts[0] > counts[1] / 2))[arcs.arc])


def norm(vectors: FloatArray) -> FloatArray:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", vectors, vectors)))


def _rate_rad_s(radius_m: FloatArray) -> FloatArray:
    return np.asarray(np.sqrt(MU_EARTH_M3_S2 / radius_m) / radius_m)


def _from_first(marked: BoolArray, arc: IntArray) -> BoolArray:
    """Each arc's states from its first marked one on."""
    return np.asarray(np.maximum.accumulate(np.where(marked, arc, -1)) == arc)
