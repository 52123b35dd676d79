"""Dividing one sensor's values of one object into arcs, and long arcs into windows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray
from catacc.orbits.constants import (
    EARTH_RADIUS_M,
    EARTH_ROTATION_RAD_S,
    MU_EARTH_M3_S2,
    SECONDS_PER_DAY,
)

_SYNCHRONOUS_RANGES_M = (31e6, 45e6)
_FASTEST_SYNCHRONOUS_M_S = 250
FEWEST_TIMES = 5
_ENOUGH_TIMES = 20
_TIME_BINS = 200


@dataclass(frozen=True)
class Series:
    """One sensor's ranges or range rates of one object, in time order."""

    seconds: FloatArray
    values: FloatArray
    fitted_range_m: FloatArray | None = None
    """Only for range rates; NaN where there is no range."""

    def part(self, rows: slice) -> "Series":
        fitted_m = None if self.fitted_range_m is None else self.fitted_range_m[rows]
        return Series(self.seconds[rows], self.values[rows], fitted_m)

    @property
    def is_rate(self) -> bool:
        return self.fitted_range_m is not None

    @property
    def span_s(self) -> float:
        return float(self.seconds[-1] - self.seconds[0])

    @property
    def scaled_times(self) -> FloatArray:
        """From -1 at the first value to 1 at the last."""
        return np.asarray(2 * (self.seconds - self.seconds[0]) / self.span_s - 1)

    @cached_property
    def range_m(self) -> FloatArray:
        return self.median_filtered if self.fitted_range_m is None else self.fitted_range_m

    @property
    def median_filtered(self) -> FloatArray:
        padded = np.concatenate([self.values[:1], self.values, self.values[-1:]])
        return np.asarray(np.sort([padded[:-2], self.values, padded[2:]], axis=0)[1])

    @property
    def has_ranges(self) -> bool:
        return bool(np.isfinite(self.range_m).mean() >= 0.5)

    @property
    def is_synchronous(self) -> bool:
        """Whether it keeps to what a geosynchronous object shows, for half a day or more."""
        if self.span_s < SECONDS_PER_DAY / 2:
            return False
        if not self.has_ranges:
            return bool(np.percentile(np.abs(self.values), 70) < _FASTEST_SYNCHRONOUS_M_S)
        low_m, high_m = np.nanpercentile(self.range_m, [15, 85])
        return bool(_SYNCHRONOUS_RANGES_M[0] < low_m and high_m < _SYNCHRONOUS_RANGES_M[1])


class Window(NamedTuple):
    """The ``rows`` that are fitted together, and the ``core`` among them that this fit tests."""

    rows: slice
    core: slice
    arc: int


class _TimeScale(NamedTuple):
    """Each value's time, the gap that ends an arc, and the window spans to try, in one unit."""

    times: FloatArray
    gap: float
    spans: tuple[float, ...]


def geometry_rate_rad_s(range_m: FloatArray) -> FloatArray:
    """How fast the geometry can change: the Earth's turning, and an orbit as high as the range."""
    return np.sqrt(MU_EARTH_M3_S2 / (EARTH_RADIUS_M + np.abs(range_m)) ** 3) + EARTH_ROTATION_RAD_S


def distinct_times(times: FloatArray) -> int:
    """The number of separate times. A tight cluster counts once, as it fixes only one point."""
    span = times[-1] - times[0] or 1.0
    return len(np.unique(np.rint((times - times[0]) / span * _TIME_BINS)))


def windows(series: Series, synchronous: bool, window_h: float | None) -> Iterator[Window]:
    """Overlapping windows, so that only the ends of an arc are tested at the end of a fit."""
    times, _, spans = _time_scale(series, synchronous)
    if window_h:
        times, spans = series.seconds / 3600, (window_h,)
    for number, arc in enumerate(_arcs(series, synchronous)):
        own = times[arc]
        for first, end in _cores(own, spans):
            low, high = _around(own, first, end, spans)
            core = slice(first - low, end - low)
            yield Window(slice(arc.start + low, arc.start + high), core, number)


def baseline_groups(series: Series, synchronous: bool, points: int) -> Iterator[Window]:
    """Consecutive groups of about so many points, with no overlap."""
    for number, arc in enumerate(_arcs(series, synchronous)):
        count = max((arc.stop - arc.start) // points, 1)
        for ends in pairwise(np.linspace(arc.start, arc.stop, count + 1).round().astype(int)):
            yield Window(slice(*ends), slice(None), number)


def large_enough(series: Series, candidates: Iterator[Window]) -> list[Window]:
    return [
        each for each in candidates if distinct_times(series.seconds[each.rows]) >= FEWEST_TIMES
    ]


def _arcs(series: Series, synchronous: bool) -> list[slice]:
    scale = _time_scale(series, synchronous)
    starts = np.flatnonzero(np.diff(scale.times) > scale.gap) + 1
    return [slice(*ends) for ends in pairwise([0, *starts.tolist(), len(scale.times)])]


def _time_scale(series: Series, synchronous: bool) -> _TimeScale:
    """Days if geosynchronous; otherwise radians of orbital motion or, with no ranges, minutes."""
    if synchronous:
        return _TimeScale(series.seconds / SECONDS_PER_DAY, gap=4, spans=(2, 3, 4, 6, 8))
    if not series.has_ranges:
        return _TimeScale(series.seconds / 60, gap=20, spans=(2, 4, 8, 16, 32, 64, 128))
    known = np.isfinite(series.range_m)
    range_m = np.interp(series.seconds, series.seconds[known], series.range_m[known])
    steps_rad = np.diff(series.seconds) * geometry_rate_rad_s(np.minimum(range_m[1:], range_m[:-1]))
    return _TimeScale(np.append(0.0, np.cumsum(steps_rad)), gap=1.5, spans=(0.5, 0.7, 1, 1.4, 2))


def _cores(times: FloatArray, spans: tuple[float, ...]) -> list[tuple[int, int]]:
    """Cut an arc into cores, each half of the shortest span that holds enough values on average."""
    length = times[-1] - times[0]
    span = next((s for s in spans if s * len(times) >= length * _ENOUGH_TIMES), spans[-1])
    if length <= span:
        return [(0, len(times))]
    starts = np.flatnonzero(np.diff((times - times[0]) // (span / 2))) + 1
    return list(pairwise([0, *starts.tolist(), len(times)]))


def _around(times: FloatArray, first: int, end: int, spans: tuple[float, ...]) -> tuple[int, int]:
    """The window about a core: the shortest span within the arc that holds enough values."""
    middle = (times[first] + times[end - 1]) / 2
    for span in spans:
        start = max(times[0], min(middle - span / 2, times[-1] - span))
        low = min(first, int(np.searchsorted(times, start)))
        high = max(end, int(np.searchsorted(times, start + span, side="right")))
        if distinct_times(times[low:high]) >= _ENOUGH_TIMES:
            break
    return low, high
