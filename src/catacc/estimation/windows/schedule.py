"""Moving windows: when each object is updated, and how far back each update reaches."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, IntArray, TimeArray, duration
from catacc.classes.edr import edr_bins, longest_span_d, shortest_span_d
from catacc.classes.regime import Shape, regimes
from catacc.estimation.settings import DeterminationSettings
from catacc.estimation.windows.batches import runs
from catacc.estimation.windows.guesses import Guesses
from catacc.tracking.observations import Observations

_DAY = np.timedelta64(1, "D")


class Schedule(NamedTuple):
    """Each window's first and last row, in observations that are sorted by object and time."""

    first: IntArray
    last: IntArray

    def members(self) -> tuple[IntArray, IntArray]:
        """The windows' observations, as the fields ``window`` and ``rows`` of ``Windows``."""
        lengths = self.last - self.first + 1
        return np.repeat(np.arange(len(lengths)), lengths), runs(self.first, lengths)

    def take(self, chosen: IntArray) -> "Schedule":
        return Schedule(self.first[chosen], self.last[chosen])

    def spanning(self, observations: Observations, spans_d: FloatArray | float) -> "Schedule":
        """Windows with the same ends, which reach back so many days."""
        objects, times = pd.factorize(observations.object_ids)[0], observations.times
        starts = times[self.last] - duration(spans_d)
        return self._replace(first=_first_from(objects, times, self.last, starts))


def schedule(
    observations: Observations,
    guesses: Guesses,
    span_d: float | None,
    every_d: float,
    settings: DeterminationSettings,
) -> Schedule:
    """A window ends at an object's last observation in each period, counted from midnight UTC.

    With no ``span_d``, spans follow from the count of tracks: ``engine.dynamic_schedule`` improves
    on them.
    """
    objects, times = pd.factorize(observations.object_ids)[0], observations.times
    period = (times - np.datetime64(0, "us")) // duration(every_d)
    last = np.flatnonzero(np.r_[(np.diff(objects) != 0) | (np.diff(period) != 0), True])
    spans_d = _spans_d(observations, objects, last, guesses, settings) if span_d is None else span_d
    return Schedule(last, last).spanning(observations, spans_d)


def span_limits_d(
    observations: Observations, last: IntArray, guesses: Guesses, settings: DeterminationSettings
) -> tuple[FloatArray, FloatArray]:
    """The shortest and longest span of the EDR bin, for the windows that end at rows ``last``."""
    rows = guesses.nearest(observations.object_ids.iloc[last], observations.times[last])
    shape, classes = Shape._make(part[rows] for part in guesses.shape), settings.classes
    bins = edr_bins(guesses.edr_w_kg(rows), regimes(shape, classes), classes)
    longest_d = longest_span_d(bins, shape, classes)
    return np.fmin(shortest_span_d(bins, classes), longest_d), longest_d


def _first_from(objects: IntArray, times: TimeArray, last: IntArray, starts: TimeArray) -> IntArray:
    """For the object of each row ``last``, its first row at or after each start."""
    distinct = np.unique(times)
    keys = objects * len(distinct) + np.searchsorted(distinct, times)
    return np.searchsorted(keys, objects[last] * len(distinct) + np.searchsorted(distinct, starts))


def _spans_d(
    observations: Observations,
    objects: IntArray,
    last: IntArray,
    guesses: Guesses,
    settings: DeterminationSettings,
) -> FloatArray:
    """The longest span of the EDR bin, shortened towards its shortest as tracking allows."""
    starts = np.sort(np.unique(observations.track, return_index=True)[1])
    back = np.searchsorted(starts, last, side="right") - settings.estimation.enough_tracks
    start = starts[back.clip(0)]
    enough = (back >= 0) & (objects[start] == objects[last])
    needed_d = np.where(
        enough, (observations.times[last] - observations.times[start]) / _DAY, np.inf
    )
    shortest_d, longest_d = span_limits_d(observations, last, guesses, settings)
    return np.fmin(np.maximum(needed_d, shortest_d), longest_d)
