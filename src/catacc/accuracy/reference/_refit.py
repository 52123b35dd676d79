"""One reference orbit for any history of element sets, whatever its drag or thrust.

Each set is cleaned of SGP4's own errors. A smoother then runs along the cleaned sets, with drag
that varies from one segment to the next, and removes the slow error that only other sets reveal.
Each set's smoothed state is propagated to its joins with its neighbours.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from catacc.accuracy.predictions import NumericalOrbits
from catacc.accuracy.reference._cleaning import BALLISTIC, SRP, THRUST, Nodes, clean, in_track_m_s2
from catacc.accuracy.reference._mean_elements import LONGITUDE, MOTION, SHAPE_AND_PLANE, states_of
from catacc.accuracy.reference._noise import Conditions, noise_model
from catacc.accuracy.reference._smoothing import (
    cleaned_states,
    linear_chain,
    link,
    smooth_windows,
    windows,
)
from catacc.accuracy.reference.histories import NEW_DATA_TAKES, Histories, ReferenceMethod
from catacc.accuracy.reference.stitching import NO_PIECE, Fits
from catacc.accuracy.settings import EvaluationSettings
from catacc.accuracy.timeline import DAY, Timeline, following, preceding
from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray, duration
from catacc.classes.regime import Shape, mean_shape
from catacc.orbits import ElementSets
from catacc.orbits.constants import SECONDS_PER_DAY

# SGP4's scatter about a cleaned orbit: three times the usual, and more for eccentricity and decay.
_SCATTER_OVER_AXIS, _SCATTER_AN_ECCENTRICITY, _SCATTER_D2 = 1.2e-4, 1.6e-3, 0.01
# Past its last set a reference is a prediction. It must be far shorter than the one it judges.
_MOST_EXTRAPOLATED = 0.25
# An in-track acceleration moves an orbit as the averaged equations say only over whole revolutions.
_CLOSES_FROM_PERIODS = 2
# These halve the time, and move the reference by far less than its own error of 50 m or more.
_GRAVITY_DEGREE, _STEP_SCALE = 24, 1.25
_POSITION = [LONGITUDE, *SHAPE_AND_PLANE]


class _Sets(NamedTuple):
    """The trusted sets, in order of history and epoch."""

    rows: IntArray
    epochs: Timeline
    shape: Shape
    low: BoolArray
    window_d: FloatArray
    near: BoolArray
    """Whether the next set is near enough for the reference to bridge the time between."""
    days: FloatArray
    """To the next set, where it is near; else 1."""


class _Smoothed(NamedTuple):
    states: FloatArray
    """NaN for a set that could not be cleaned."""
    sigma_m: FloatArray
    gaps: FloatArray
    """(n, 6): from each smoothed orbit to the next, at their join."""
    manoeuvre: BoolArray
    first: IntArray
    last: IntArray
    """The ends of the window that each state comes from."""


class SmoothedReference(NamedTuple):
    """A piece for each set. ``orbits`` has two for each: before its epoch, and after."""

    fits: Fits
    sigma_m: FloatArray
    orbits: NumericalOrbits
    starts: TimeArray
    ends: TimeArray
    abutment_m: FloatArray

    def states(self, pieces: IntArray, times: TimeArray) -> FloatArray:
        return self.orbits.states(2 * pieces + (times > self.orbits.epochs[2 * pieces]), times)

    def table(self) -> pd.DataFrame:
        spans = {"piece_start": self.starts, "piece_end": self.ends}
        spans |= {"fit_start": self.fits.start, "fit_end": self.fits.end}
        return pd.DataFrame(spans).assign(abutment_m=self.abutment_m, sigma_m=self.sigma_m)


def refit(histories: Histories, settings: EvaluationSettings) -> ReferenceMethod:
    """Smooth along each history's trusted sets, and through its manoeuvres."""
    assert isinstance(histories.orbits, ElementSets)
    settings = with_lighter_forces(settings)
    sets = _trusted(histories, settings)
    epochs, near = sets.epochs.times, sets.near
    joins = epochs + duration(np.where(near, sets.days / 2, 0))
    times = np.column_stack([epochs, np.where(preceding(near), preceding(joins), epochs), joins])
    nodes = clean(histories.orbits, sets.rows, sets.shape, times, settings)
    smoothed = _smooth(histories, sets, nodes, settings.reference.refit_poor_above)

    joins, reach = (
        joins + _to_burn(sets, smoothed),
        duration(settings.reference.element_set_reach_d),
    )
    reference = SmoothedReference(
        Fits(histories.arc[sets.rows], sets.rows, epochs[smoothed.first], epochs[smoothed.last]),
        smoothed.sigma_m,
        _orbits(sets, nodes, smoothed, settings),
        starts=np.where(preceding(near), preceding(joins), epochs - reach),
        ends=np.where(near, joins, epochs + reach),
        abutment_m=np.linalg.norm(smoothed.gaps[:, _POSITION], axis=1),
    )
    by_end = Timeline(sets.epochs.groups, reference.ends)
    informed_to = np.maximum(reference.fits.end, np.where(near, following(epochs), epochs))

    def choose(rows: IntArray, _arcs: IntArray, times: TimeArray) -> IntArray:
        """The piece that serves each time, if a later set than the one judged stands behind it."""
        if not len(epochs):
            return np.full(len(rows), NO_PIECE)
        history, judged = histories.history[rows], histories.epochs[rows]
        pieces = by_end.first_from(history, times)
        served, pieces = by_end.holds(pieces, history), pieces.clip(max=len(epochs) - 1)
        served &= times >= reference.starts[pieces]
        served &= informed_to[pieces] >= judged + NEW_DATA_TAKES
        ahead, age = times - epochs[pieces], times - judged
        served &= near[pieces] | (ahead <= age * _MOST_EXTRAPOLATED)
        served &= preceding(near)[pieces] | (-ahead <= age * _MOST_EXTRAPOLATED)
        return np.where(served, pieces, NO_PIECE)

    return ReferenceMethod("refit", reference, choose)


def is_usable(nodes: Nodes, shape: Shape, poor_above: float) -> BoolArray:
    """Whether each set lies as near its cleaned orbit as SGP4's own errors explain."""
    scatter_m = shape.axis_m * (_SCATTER_OVER_AXIS + _SCATTER_AN_ECCENTRICITY * shape.eccentricity)
    return nodes.rms_m < poor_above * (scatter_m + _SCATTER_D2 * abs(nodes.decay_m_d2))


def with_lighter_forces(settings: EvaluationSettings) -> EvaluationSettings:
    degree = min(settings.forces.gravity_degree, _GRAVITY_DEGREE)
    step_scale = min(settings.forces.step_scale * _STEP_SCALE, _STEP_SCALE)
    forces = settings.forces.model_copy(update={"gravity_degree": degree, "step_scale": step_scale})
    return settings.model_copy(update={"forces": forces})


def _trusted(histories: Histories, settings: EvaluationSettings) -> _Sets:
    """An object's only set can judge no other, so a snapshot of a catalog costs nothing."""
    company = np.bincount(histories.history)[histories.history] > 1
    rows, own = np.flatnonzero(histories.trusted & company), settings.reference
    epochs = Timeline(histories.history[rows], histories.epochs[rows])
    shape = mean_shape(histories.vectors).take(rows)
    low = shape.period_min < settings.classes.leo_period_below_min
    window_d = np.where(low, own.refit_window_d, own.refit_deep_space_window_d)
    days, followed = np.full(len(rows), np.inf), epochs.followed()
    days[followed] = np.diff(epochs.times)[followed] / DAY
    near = days <= np.maximum(window_d / 2, 2 * own.element_set_reach_d)
    return _Sets(rows, epochs, shape, low, window_d, near, np.where(near, days, 1.0))


def _smooth(histories: Histories, sets: _Sets, nodes: Nodes, poor_above: float) -> _Smoothed:
    axis_m, arcs = sets.shape.axis_m, histories.arc[sets.rows]
    usable = is_usable(nodes, sets.shape, poor_above)
    links = link(nodes, axis_m, sets.near & usable & following(usable))
    chains = Timeline(np.cumsum(~preceding(links.linked)), sets.epochs.times)
    manoeuvre = links.linked & (arcs != following(arcs))
    thrusting = (histories.vectors["behaviour"] == "thrusting").to_numpy()[sets.rows]
    jumps = links.jumps(cleaned_states(nodes))
    given = Conditions(axis_m, sets.low, thrusting, nodes.decay_m_d2, sets.days, jumps, manoeuvre)

    runs, own = windows(chains, sets.window_d)
    chain = linear_chain(nodes, links, noise_model(chains, given))
    states, variances = smooth_windows(chain, runs, own)
    states[~usable] = variances[~usable] = np.nan
    sigma_m = np.sqrt(variances[:, _POSITION].sum(axis=1).clip(0))
    gaps = links.jumps(states)
    return _Smoothed(states, sigma_m, gaps, manoeuvre, runs.first[own], runs.last[own])


def _to_burn(sets: _Sets, smoothed: _Smoothed) -> NDArray[np.timedelta64]:
    """From the middle of a link with a manoeuvre to where the two orbits meet along the track."""
    with np.errstate(all="ignore"):
        days = np.nan_to_num(-smoothed.gaps[:, LONGITUDE] / smoothed.gaps[:, MOTION])
    return duration(np.where(smoothed.manoeuvre, days.clip(-sets.days / 2, sets.days / 2), 0))


def _orbits(
    sets: _Sets, nodes: Nodes, smoothed: _Smoothed, settings: EvaluationSettings
) -> NumericalOrbits:
    """The smoothed orbits, with a thrust linear in time that closes their gaps along the track."""
    states, days, shape = smoothed.states, sets.days, sets.shape
    closed = ~smoothed.manoeuvre & (days * 1440 >= _CLOSES_FROM_PERIODS * shape.period_min)
    gaps = np.nan_to_num(smoothed.gaps) * closed[:, np.newaxis]
    mean_m_d2, swing_m_d2 = gaps[:, MOTION] / days, -6 * gaps[:, LONGITUDE] / days**2
    thrust_m_d2 = np.column_stack([preceding(mean_m_d2 + swing_m_d2), mean_m_d2 - swing_m_d2])
    rate = 2 * swing_m_d2 / (days * SECONDS_PER_DAY)
    empirical, eccentricity = np.zeros((len(days), 2, 6)), shape.eccentricity[:, np.newaxis]
    empirical[..., 1] = in_track_m_s2(thrust_m_d2 + states[:, [THRUST]], eccentricity)
    empirical[..., 4] = in_track_m_s2(np.column_stack([preceding(rate), rate]), eccentricity)
    with np.errstate(all="ignore"):
        initial = states_of(nodes.elements[:, 0] + states[:, :6] / shape.axis_m[:, np.newaxis])
    return NumericalOrbits(
        initial.repeat(2, axis=0),
        sets.epochs.times.repeat(2),
        states[:, BALLISTIC].repeat(2),
        states[:, SRP].repeat(2),
        settings,
        empirical=empirical.reshape(-1, 6),
    )
