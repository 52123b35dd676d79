"""The tracking arcs of many objects, cut into the steps of their filters.

A step is a few minutes of one object's observations, within which process noise is negligible. It
takes one time update and one measurement update. An object's filter is called its owner.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.columns import MEASURED
from catacc.estimation.kalman._estimate import force_count, has_biases
from catacc.estimation.settings import DeterminationSettings
from catacc.estimation.windows.batches import PADDING, runs
from catacc.tracking.observations import Observations, angle_scale_factors
from catacc.tracking.tracks import TRACK_GAP

_LONGEST_STEP_S = 3600.0
_PIECE = np.timedelta64(1, "h")
_SECOND = np.timedelta64(1, "s")


class TrackingArcs(NamedTuple):
    """Observations, with the filter, track, step and bias parameters that each belongs to."""

    observations: Observations
    """Sorted by owner and then by time."""
    settings: DeterminationSettings
    owner: IntArray
    """The filter that each row belongs to."""
    track: IntArray
    """Track numbers. Each hour of a long track counts as one, so that it too can diverge."""
    sensor: IntArray
    sigmas: FloatArray
    """(rows, 8), with first observations de-weighted."""
    bias: IntArray
    """(rows, 8): the Gauss-Markov parameter that is each value's bias, or PADDING."""
    bias_noise: FloatArray
    """(owners, b): the noise of the values of each bias."""
    bounds: IntArray
    """Step s holds the rows from ``bounds[s]`` up to ``bounds[s + 1]``."""

    @property
    def steps(self) -> IntArray:
        """Owner k has the steps from ``steps[k]`` up to ``steps[k + 1]``."""
        return np.searchsorted(self.owner[self.bounds[:-1]], np.arange(len(self.bias_noise) + 1))

    def rows_of(self, steps: IntArray) -> tuple[IntArray, IntArray]:
        """The rows of some steps, and for each the place of its step among them."""
        lengths = self.bounds[steps + 1] - self.bounds[steps]
        return runs(self.bounds[steps], lengths), np.repeat(np.arange(len(steps)), lengths)


def cut_into_steps(
    observations: Observations,
    owner: IntArray,
    short_arcs_s: FloatArray,
    breaks: BoolArray,
    settings: DeterminationSettings,
) -> TrackingArcs:
    """A step ends at a gap, after its owner's ``short_arcs_s``, or before a row in ``breaks``."""
    times = observations.times
    firsts, own = np.unique(_paired(owner, observations.track), True, True)[1:]
    sigmas = observations.sigmas.copy()
    sigmas[firsts] *= settings.estimation.filter.first_observation_factor
    sensor = pd.factorize(observations.sensors["sensor"])[0][observations.sensor_row]
    bias, bias_noise = _biases(observations, owner, sensor, settings)
    longest_s = short_arcs_s.clip(max=_LONGEST_STEP_S)[owner]
    return TrackingArcs(
        observations=observations,
        settings=settings,
        owner=owner,
        track=_paired(own, (times - times[firsts][own]) // _PIECE),
        sensor=sensor,
        sigmas=sigmas,
        bias=bias,
        bias_noise=bias_noise,
        bounds=_step_bounds(observations, owner, longest_s, breaks),
    )


def _paired(first: IntArray, second: IntArray) -> IntArray:
    """Number the distinct pairs of two labels."""
    return np.asarray(np.unique(first * (second.max() + 1) + second, return_inverse=True)[1])


def _step_bounds(
    observations: Observations, owner: IntArray, longest_s: FloatArray, breaks: BoolArray
) -> IntArray:
    times = observations.times
    opens = breaks | np.r_[True, (np.diff(owner) != 0) | (np.diff(times) >= TRACK_GAP)]
    since_s = (times - times[opens][np.cumsum(opens) - 1]) / _SECOND
    opens |= np.diff(since_s // longest_s, prepend=0) != 0
    return np.append(np.flatnonzero(opens), len(times))


def _biases(
    observations: Observations, owner: IntArray, sensor: IntArray, settings: DeterminationSettings
) -> tuple[IntArray, FloatArray]:
    bias, count = np.full(observations.observed.shape, PADDING), owner[-1] + 1
    if not has_biases(settings.estimation):
        return bias, np.empty((count, 0))
    rows, kinds = np.nonzero(np.isfinite(observations.observed))
    channel = _paired(owner[rows], sensor[rows] * len(MEASURED) + kinds)
    slots = (
        channel
        - np.minimum.reduceat(channel, np.searchsorted(owner[rows], np.arange(count)))[owner[rows]]
    )
    noise = np.full((count, slots.max() + 1), np.inf)
    np.minimum.at(
        noise,
        (owner[rows], slots),
        (observations.sigmas / angle_scale_factors(observations.observed))[rows, kinds],
    )
    bias[rows, kinds] = force_count(settings.estimation) + slots
    return bias, np.where(np.isfinite(noise), noise, 0.0)
