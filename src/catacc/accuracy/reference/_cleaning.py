"""Each element set, cleaned of SGP4's own errors, and the dynamics linearised about it.

An orbit that obeys the real forces cannot follow those errors, so a fit through the set's own
positions lies nearer the truth than they do. The fit is linear about a nominal orbit, which starts
from the set's state and decays as the set does. It needs no iteration, and so cannot diverge.
"""

from typing import NamedTuple

import numpy as np

from catacc.accuracy.earth_days import span_digests
from catacc.accuracy.memo import keys_of, recall
from catacc.accuracy.reference._mean_elements import MOTION, elements_of, jacobians, states_of
from catacc.accuracy.settings import EvaluationSettings
from catacc.accuracy.timeline import DAY
from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray, duration
from catacc.classes.regime import Shape
from catacc.orbits import ElementSets
from catacc.orbits.constants import MU_EARTH_M3_S2, SECONDS_PER_DAY
from catacc.orbits.propagation.numerical import propagate_with_stm
from catacc.orbits.propagation.sgp4 import DEEP_SPACE_FROM_MIN, decay_rates, element_values

BALLISTIC, SRP, THRUST = 6, 7, 8
"""A node's force parameters follow its six elements. THRUST is the rate of the mean motion that
drag does not explain, in m/d^2 along the orbit."""

# Some 2.5 a revolution in low orbit, so that errors once and twice a revolution average out.
_SAMPLES = 40
_SHARES = (np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5
_GOLDEN_TURN = (3 - 5**0.5) / 2
_SETS_AT_ONCE = 1024
# A decaying orbit is sampled only while its mean motion stays within this share of the epoch's.
_MOST_DECAY = 2e-3
# SGP4 lacks the field's longitude terms, which move a low orbit along its track m times a day.
# Left in, they would pass for a wrong period. These are their sizes over the scatter of the rest.
_M_DAILY_SIZES = np.repeat([3.0, 6.0, 2.0, 2.0], 2)
# In deep space SGP4 also lacks monthly lunar terms, and some resonances. A public set behaves as a
# fit over this span, centred on its epoch: its error against LAGEOS-1 and GPS averages out there.
_DEEP_SPACE_SPAN_D = 24.0


class Nodes(NamedTuple):
    """Sets as nodes of the smoother. Corrections count from the nominal orbit, in m and m/d."""

    elements: FloatArray
    """(n, 3, 6): the nominal orbit at its epoch, its earlier join and its later join."""
    transitions: FloatArray
    """(n, 2, 6, 9): the derivatives of the elements at the two joins, by the parameters."""
    corrections: FloatArray
    """(n, 6): the set, cleaned of the errors that average out in a day."""
    slow_corrections: FloatArray
    """(n, 6): what a fit over the set's presumed span adds to those. Zero in low orbit."""
    decay_m_d2: FloatArray
    """The set's own rate of the mean motion, which the nominal orbit has as thrust."""
    decay_per_ballistic: FloatArray
    rms_m: FloatArray
    """Of the set's positions about the cleaned orbit. NaN if that could not be propagated."""


_SHAPES = [(3, 6), (2, 6, 9), (6,), (6,), (), (), ()]
_WIDTHS = [int(np.prod(shape)) for shape in _SHAPES]


class _Sets(NamedTuple):
    """Some sets to clean. ``times`` (n, 3) holds each one's epoch and its two joins."""

    orbits: ElementSets
    rows: IntArray
    shape: Shape
    times: TimeArray
    decay_m_d2: FloatArray
    settings: EvaluationSettings
    known_weather: bool

    def take(self, rows: IntArray) -> "_Sets":
        own = self.rows[rows], self.shape.take(rows), self.times[rows], self.decay_m_d2[rows]
        return _Sets(self.orbits, *own, self.settings, self.known_weather)

    @property
    def longest_span_d(self) -> FloatArray:
        speed_m_d = self.shape.axis_m * self.shape.motion_rad_s * SECONDS_PER_DAY
        return np.asarray(2 * _MOST_DECAY * speed_m_d / abs(self.decay_m_d2))


class _Arcs(NamedTuple):
    """Nominal orbits at their epochs, their joins, and then the samples."""

    states: FloatArray
    stm: FloatArray
    residuals_m: FloatArray
    """The set's positions less the nominal ones, at the samples."""


def in_track_m_s2(decay_m_d2: FloatArray, eccentricity: FloatArray) -> FloatArray:
    """The steady in-track acceleration that gives a rate of the mean motion (Gauss's equations)."""
    return np.asarray(-decay_m_d2 / (3 * np.sqrt(1 - eccentricity**2) * SECONDS_PER_DAY**2))


def clean(
    sets: ElementSets,
    index: IntArray,
    shape: Shape,
    times: TimeArray,
    settings: EvaluationSettings,
    known_weather: bool = False,
) -> Nodes:
    """The sets ``index``, of this ``shape``. ``times`` holds each one's epoch and its two joins.

    With ``known_weather``, each has only the space weather of the days before its epoch's.
    """

    def compute(rows: IntArray) -> FloatArray:
        own, values = shape.take(rows), np.empty((len(rows), sum(_WIDTHS)))
        decay_m_d2 = own.axis_m * np.nan_to_num(decay_rates(sets, index[rows])) * SECONDS_PER_DAY**2
        wanted = _Sets(sets, index[rows], own, times[rows], decay_m_d2, settings, known_weather)
        # Like orbits take like steps, and so share the propagator's batches without waiting.
        order = np.argsort(own.period_min)
        for part in np.array_split(order, len(rows) // _SETS_AT_ONCE + 1) if len(rows) else []:
            with np.errstate(all="ignore"):
                nodes = _clean(wanted.take(part))
            # Single precision is ample for partials, and halves what the memo takes on disk.
            nodes = nodes._replace(transitions=nodes.transitions.astype(np.float32))
            values[part] = np.hstack([field.reshape(len(part), -1) for field in nodes])
        return values

    deep = shape.period_min >= DEEP_SPACE_FROM_MIN
    reach = duration(np.where(deep, _DEEP_SPACE_SPAN_D + shape.period_min / 1440, 1) / 2)
    first = np.fmin(np.fmin.reduce(times, axis=1), times[:, 0] - reach)
    last = np.fmax(np.fmax.reduce(times, axis=1), times[:, 0] + reach)
    keys = keys_of(element_values(sets)[index], times, span_digests(settings.data, first, last))
    # The memo holds only nodes in the observed weather.
    values = (
        compute(np.arange(len(keys)))
        if known_weather
        else recall("nodes", keys, sum(_WIDTHS), compute)
    )
    fields = np.split(values, np.cumsum(_WIDTHS)[:-1], axis=1)
    return Nodes._make(f.reshape(-1, *shape) for f, shape in zip(fields, _SHAPES, strict=True))


def _clean(sets: _Sets) -> Nodes:
    count, shape = len(sets.rows), sets.shape
    span_d = np.minimum(np.maximum(1, shape.period_min / 1440), sets.longest_span_d)
    arcs = _sample(sets, sets.orbits.states(sets.rows, sets.times[:, 0]), np.outer(span_d, _SHARES))
    elements, by_state = _elements(arcs.states[:, :3], shape.axis_m)
    deep = shape.period_min >= DEEP_SPACE_FROM_MIN
    corrections, rms_m = _fit(arcs, by_state[:, 0], m_daily=~deep & (span_d == 1))

    transitions = np.empty((count, 2, 6, 9))
    transitions[..., :THRUST] = by_state[:, 1:] @ arcs.stm[:, 1:3]
    transitions[..., :6] = transitions[..., :6] @ _inverses(by_state[:, 0])[:, np.newaxis]
    # A steady rate acts as its mean over the time, but on the mean motion itself in full.
    days = (sets.times[:, 1:] - sets.times[:, :1]) / DAY
    transitions[..., THRUST] = transitions[..., MOTION] * days[..., np.newaxis] / 2
    transitions[..., MOTION, THRUST] = days
    per_ballistic = _motion_per_ballistic(arcs, shape) / (span_d * np.ptp(_SHARES))
    rms_m[~np.isfinite(transitions).all(axis=(1, 2, 3))] = np.nan

    slow = np.zeros((count, 6))
    if len(rows := np.flatnonzero(deep & (sets.longest_span_d > _DEEP_SPACE_SPAN_D))):
        cleaned = elements[rows, 0] + corrections[rows] / shape.axis_m[rows, np.newaxis]
        slow[rows] = _slow_corrections(sets.take(rows), states_of(cleaned))
    return Nodes(elements, transitions, corrections, slow, sets.decay_m_d2, per_ballistic, rms_m)


def _slow_corrections(sets: _Sets, cleaned: FloatArray) -> FloatArray:
    """Each sample is moved by under half a period, so that together they go round the orbit."""
    period_d, offsets_d = sets.shape.period_min[:, np.newaxis] / 1440, _DEEP_SPACE_SPAN_D * _SHARES
    turns = (_GOLDEN_TURN * _SAMPLES * _SHARES - offsets_d / period_d + 0.5) % 1 - 0.5
    arcs = _sample(sets, cleaned, offsets_d + turns * np.where(period_d < 2, period_d, 0))
    _, by_state = _elements(arcs.states[:, :1], sets.shape.axis_m)
    corrections, _ = _fit(arcs, by_state[:, 0], m_daily=np.zeros(len(cleaned), dtype=bool))
    return np.nan_to_num(corrections)


def _sample(sets: _Sets, initial: FloatArray, offsets_d: FloatArray) -> _Arcs:
    count, epochs = len(initial), sets.times[:, 0]
    times = epochs[:, np.newaxis] + duration(offsets_d)
    given = sets.orbits.states(sets.rows.repeat(_SAMPLES), times.ravel()).reshape(count, -1, 6)
    empirical = np.zeros((count, 6))
    empirical[:, 1] = in_track_m_s2(sets.decay_m_d2, sets.shape.eccentricity)
    times, forces, data = np.hstack([sets.times, times]), sets.settings.forces, sets.settings.data
    nominal = propagate_with_stm(
        initial, epochs, times, empirical, forces, data, sets.known_weather
    )
    assert nominal.transition is not None
    states = nominal.states.reshape(count, -1, 6)
    stm = nominal.transition.reshape(count, -1, 6, 8)
    return _Arcs(states, stm, given[..., :3] - states[:, 3:, :3])


def _elements(states: FloatArray, axis_m: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For states (n, k, 6): the elements, and their derivatives by the state, as displacements."""
    elements = elements_of(states.reshape(-1, 6))
    by_state = jacobians(states.reshape(-1, 6), elements).reshape(len(states), -1, 6, 6)
    return elements.reshape(states.shape), by_state * axis_m.reshape(-1, 1, 1, 1)


def _inverses(matrices: FloatArray) -> FloatArray:
    inverses, sound = np.full_like(matrices, np.nan), np.isfinite(matrices).all(axis=(1, 2))
    inverses[sound] = np.linalg.inv(matrices[sound])
    return inverses


def _fit(arcs: _Arcs, by_state: FloatArray, m_daily: BoolArray) -> tuple[FloatArray, FloatArray]:
    """Least squares for the elements, and the RMS residual. The m-daily terms are nuisances."""
    count, velocities = len(by_state), arcs.states[:, 3:, 3:, np.newaxis]
    angles = 2 * np.pi * np.outer(_SHARES, np.arange(1, len(_M_DAILY_SIZES) // 2 + 1))
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(_SAMPLES, 1, -1)
    along = velocities / np.linalg.norm(velocities, axis=2, keepdims=True)
    nuisances = (along * m_daily.reshape(-1, 1, 1, 1) * waves).reshape(count, 3 * _SAMPLES, -1)
    partials = arcs.stm[:, 3:, :3, :6].reshape(count, -1, 6) @ _inverses(by_state)
    design = np.concatenate([partials, nuisances], axis=2)
    residuals_m = arcs.residuals_m.reshape(count, -1, 1)
    sound = np.isfinite(design).all(axis=(1, 2))
    design[~sound] = 0
    normal = design.swapaxes(1, 2) @ design + np.diag(np.r_[np.full(6, 1e-9), _M_DAILY_SIZES**-2])
    solution = np.linalg.solve(normal, design.swapaxes(1, 2) @ residuals_m)[:, :6]
    solution[~sound] = np.nan
    return solution[..., 0], np.sqrt(np.mean((residuals_m - partials @ solution) ** 2, axis=(1, 2)))


def _motion_per_ballistic(arcs: _Arcs, shape: Shape) -> FloatArray:
    """The gain in mean motion from the first sample to the last, in m/d for 1 m^2/kg."""
    states, changes = arcs.states[:, [3, -1]], arcs.stm[..., BALLISTIC][:, [3, -1]]
    position_m = states[..., :3]
    gravity = MU_EARTH_M3_S2 * position_m / np.linalg.norm(position_m, axis=2, keepdims=True) ** 3
    energy_j_kg = np.sum(gravity * changes[..., :3] + states[..., 3:] * changes[..., 3:], axis=2)
    return np.asarray(
        -3 * np.diff(energy_j_kg)[:, 0] / shape.motion_rad_s / shape.axis_m * SECONDS_PER_DAY
    )
