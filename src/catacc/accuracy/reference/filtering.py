"""A Kalman filter along cleaned element sets, and predictions from any of its states.

The dynamics are the smoother's, linearised about each set. So a prediction from a past set is a
product of matrices, and many filters can be tested for the price of cleaning the sets once.
"""

from typing import NamedTuple

import numpy as np

from catacc.accuracy.memo import keys_of
from catacc.accuracy.predictions import NumericalOrbits
from catacc.accuracy.reference._anchoring import along_track_fit
from catacc.accuracy.reference._cleaning import BALLISTIC, SRP, THRUST, Nodes, clean, in_track_m_s2
from catacc.accuracy.reference._mean_elements import LONGITUDE, MOTION, SHAPE_AND_PLANE, states_of
from catacc.accuracy.reference._noise import DECAY, UNCORRECTED, Conditions, noise_model
from catacc.accuracy.reference._refit import is_usable, with_lighter_forces
from catacc.accuracy.reference._rts import Runs, filtered, smooth
from catacc.accuracy.reference._smoothing import cleaned_states, linear_chain, link
from catacc.accuracy.reference.histories import Histories
from catacc.accuracy.settings import EvaluationSettings
from catacc.accuracy.timeline import DAY, Timeline, following, preceding
from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray, duration
from catacc.classes.regime import Shape, mean_shape
from catacc.orbits import ElementSets
from catacc.orbits.constants import SECONDS_PER_DAY
from catacc.orbits.propagation.sgp4 import element_values

_LONGEST_LOW_LINK_D, _LONGEST_HIGH_LINK_D = 8.0, 30.0
_BURN_INFLATION = 10.0
"""On the variance of a jump, so that the filter starts again from the set that follows it."""
_MOST_BALLISTIC_M2_KG = 1.0
"""A decay that would take more than this coefficient is not drag."""
_THRUST_LASTS_D = 3.0
"""Thrust that fades is flown as a steady one, with the same effect after this time."""


class Tuning(NamedTuple):
    """Factors on the smoother's sigmas. The smaller the process noise, the longer the memory."""

    along: float = 1.0
    """On the process noise along the track."""
    across: float = 1.0
    """On that of the eccentricity and the plane."""
    motion: float = 1.0
    """On the error of a set's mean motion."""
    decay: float = 1.0
    """On the error of a set's rate of the mean motion."""
    srp: float = 1.0
    """On the a priori Cr A/m."""


class SetFilter:
    """The sets ``rows`` of some histories, as nodes. Linked nodes form a chain.

    No node uses weather from its epoch's day or later. Those that are not ``calm`` are cleaned
    with a lighter force model.
    """

    def __init__(
        self, histories: Histories, rows: IntArray, calm: BoolArray, settings: EvaluationSettings
    ) -> None:
        assert isinstance(histories.orbits, ElementSets)
        self.rows, self._sets, self._settings = rows, histories.orbits, settings
        self._shape = shape = mean_shape(histories.vectors).take(rows)
        self.low = shape.period_min < settings.classes.leo_period_below_min
        epochs = Timeline(histories.history[rows], histories.epochs[rows])
        days, followed = np.full(len(rows), np.inf), epochs.followed()
        days[followed] = np.diff(epochs.times)[followed] / DAY
        near = days <= np.where(self.low, _LONGEST_LOW_LINK_D, _LONGEST_HIGH_LINK_D)
        self.joins = _joins(epochs.times, np.where(near, days, 0), shape.period_min / 1440)
        """A time between each node and the next."""
        earlier = np.where(preceding(near), preceding(self.joins), epochs.times)
        times = np.column_stack([epochs.times, earlier, self.joins])
        self._nodes = nodes = _clean_once(histories.orbits, rows, shape, times, calm, settings)

        self.decay_m_d2 = nodes.decay_m_d2
        self.usable = is_usable(nodes, shape, settings.reference.refit_poor_above)
        self._links = link(nodes, shape.axis_m, near & self.usable & following(self.usable))
        linked, arcs = self._links.linked, histories.arc[rows]
        self.chains = Timeline(np.cumsum(~preceding(linked)), epochs.times)
        self._ends = np.flatnonzero(~preceding(linked)), np.flatnonzero(~linked)
        given = Conditions(
            shape.axis_m,
            self.low,
            (histories.vectors["behaviour"] == "thrusting").to_numpy()[rows],
            nodes.decay_m_d2,
            np.where(near, days, 1.0),
            self._links.jumps(cleaned_states(nodes)),
            manoeuvre=linked & (arcs != following(arcs)),
        )
        self._noise = noise_model(self.chains, given)
        self._steady = noise_model(self.chains, given._replace(jumps=0 * given.jumps)).process
        self._chain = linear_chain(nodes, self._links, self._noise)

    def filtered(self, tuning: Tuning, *, alone: bool = False) -> FloatArray:
        """Each node's state from the sets up to it, or from its own ``alone``."""
        process, noise = self._steady.copy(), self._noise
        process[:, [LONGITUDE, MOTION, THRUST]] *= tuning.along**2
        process[:, SHAPE_AND_PLANE] *= tuning.across**2
        process += _BURN_INFLATION * (noise.process - self._steady).clip(0)
        prior, measurement = noise.prior.copy(), noise.measurement.copy()
        prior[:, SRP] *= tuning.srp**2
        measurement[:, [MOTION, DECAY]] *= np.square([tuning.motion, tuning.decay])
        noise = noise._replace(prior=prior, measurement=measurement, process=process)
        each = np.arange(len(self.rows))
        ends = (each, each) if alone else self._ends
        return filtered(linear_chain(self._nodes, self._links, noise), *ends)

    def smoothed(self) -> FloatArray:
        """Each node's state from all the sets of its chain."""
        return smooth(self._chain, Runs(*self._ends, *self._ends))[0]

    def anchored(self, alone: FloatArray, fitted: FloatArray, nodes: IntArray) -> FloatArray:
        """States that follow each set's own prediction along the track, if its orbit is low.

        Eccentricity and plane are those ``fitted`` through the history. All else starts from the
        set ``alone``.
        """
        states, low = alone.copy(), self.low[nodes] & self.usable[nodes]
        rows = np.flatnonzero(low)[:, np.newaxis]
        states[rows, SHAPE_AND_PLANE] = fitted[rows, SHAPE_AND_PLANE]
        if not low.any():
            return states
        nodes = nodes[low]
        _, first, place = np.unique(
            keys_of(self.chains.times[nodes], states[low]), return_index=True, return_inverse=True
        )
        some, nominal = nodes[first], states[low][first]
        shift_m, drift_m_d, decay_m_d2 = along_track_fit(
            self._sets,
            self.rows[some],
            self.orbits(nominal, some),
            self._shape.axis_m[some],
            self._nodes.decay_m_d2[some],
        )[place].T
        with np.errstate(all="ignore"):
            ballistic_m2_kg = decay_m_d2 / self._nodes.decay_per_ballistic[nodes]
        is_drag = abs(ballistic_m2_kg) < _MOST_BALLISTIC_M2_KG
        changes = np.column_stack([shift_m, drift_m_d, np.where(is_drag, ballistic_m2_kg, 0)])
        states[rows, [LONGITUDE, MOTION, BALLISTIC]] += changes
        return states

    @staticmethod
    def without_decay(states: FloatArray) -> FloatArray:
        """The states of an object whose thrust cancels its drag."""
        held = states.copy()
        held[:, [BALLISTIC, THRUST]] = 0
        return held

    def predicted(self, states: FloatArray, origins: IntArray, targets: IntArray) -> FloatArray:
        """States (n, 10, k) at the nodes ``origins``, carried to later nodes of their chains.

        Later nodes know later weather. So in low orbit drag keeps the strength of the origin's day.
        """
        with np.errstate(all="ignore"):
            density = self._nodes.decay_per_ballistic
            persists = np.where(
                self.low & (following(density) > 0), density / following(density), 1
            )
        states, nodes = states.copy(), origins.copy()
        while len(rows := np.flatnonzero(nodes < targets)):
            at = nodes[rows]
            moved = (
                self._chain.transition[at] @ states[rows] + self._chain.offset[at, :, np.newaxis]
            )
            moved[:, BALLISTIC] *= persists[at, np.newaxis]
            states[rows], nodes[rows] = moved, at + 1
        return states

    def at_joins(self, states: FloatArray, nodes: IntArray) -> FloatArray:
        """GCRF states at the joins that follow these nodes."""
        parameters = states[:, :UNCORRECTED, np.newaxis].copy()
        parameters[:, THRUST, 0] -= self._nodes.decay_m_d2[nodes]
        return self._gcrf((self._nodes.transitions[nodes, 1] @ parameters)[..., 0], nodes, 2)

    def orbits(self, states: FloatArray, nodes: IntArray) -> NumericalOrbits:
        """Orbits from the epochs of these nodes. Decay that the model's drag misses dies away."""
        ballistic_m2_kg, thrust_m_d2 = states[:, BALLISTIC], states[:, THRUST]
        half_life_d = self._noise.half_life_d[nodes]
        with np.errstate(all="ignore"):
            excess_m2_kg = thrust_m_d2 / self._nodes.decay_per_ballistic[nodes]
        is_drag = self.low[nodes] & (abs(excess_m2_kg) < _MOST_BALLISTIC_M2_KG)
        fades = _THRUST_LASTS_D * np.log(2) / half_life_d
        steady_m_d2 = np.where(is_drag, 0, thrust_m_d2 * 2 * (fades + np.expm1(-fades)) / fades**2)
        empirical = np.zeros((len(nodes), 6))
        empirical[:, 1] = in_track_m_s2(steady_m_d2, self._shape.eccentricity[nodes])
        return NumericalOrbits(
            self._gcrf(states[:, :6], nodes, 0),
            self.chains.times[nodes],
            ballistic_m2_kg + np.where(is_drag, excess_m2_kg, 0),
            states[:, SRP],
            self._settings,
            empirical=empirical,
            known_weather=True,
            ballistic_profile={
                "ballistic_long_term_m2_kg": ballistic_m2_kg,
                "ballistic_half_life_s": half_life_d * SECONDS_PER_DAY,
            },
        )

    def _gcrf(self, corrections_m: FloatArray, nodes: IntArray, place: int) -> FloatArray:
        changes = corrections_m / self._shape.axis_m[nodes, np.newaxis]
        with np.errstate(all="ignore"):
            return states_of(self._nodes.elements[nodes, place] + changes)


def _joins(epochs: TimeArray, days: FloatArray, period_d: FloatArray) -> TimeArray:
    """Near the middle of each link, but anywhere round the orbit, as epochs all lie at the node."""
    share = keys_of(epochs) / 2.0**64 - 0.5
    return epochs + duration(days / 2 + share * np.minimum(period_d, days / 2))


def _clean_once(
    sets: ElementSets,
    rows: IntArray,
    shape: Shape,
    times: TimeArray,
    calm: BoolArray,
    settings: EvaluationSettings,
) -> Nodes:
    """Histories that were cut at several dates share most of their nodes."""
    keys = keys_of(element_values(sets)[rows], times, calm.astype(np.int64))
    _, distinct, place = np.unique(keys, return_index=True, return_inverse=True)
    parts, order = [], []
    for own, forces in ((calm, settings), (~calm, with_lighter_forces(settings))):
        if len(some := distinct[own[distinct]]):
            parts.append(clean(sets, rows[some], shape.take(some), times[some], forces, True))
            order.append(np.flatnonzero(own[distinct]))
    place = np.argsort(np.concatenate(order))[place]
    return Nodes._make(np.concatenate(fields)[place] for fields in zip(*parts, strict=True))
