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
_ENOUGH_PLACES = 20
_PLACES_IN_A_WINDOW = 200


@dataclass(frozen=True)
class Series:
    """Ranges or range rates, in time order."""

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

    @cached_property
    def range_m(self) -> FloatArray:
        return self.without_spikes if self.fitted_range_m is None else self.fitted_range_m

    @property
    def without_spikes(self) -> FloatArray:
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
    """The ``rows`` that are fitted together, and the ``core`` among them that this fit judges."""

    rows: slice
    core: slice
    arc: int


class _Clock(NamedTuple):
    """Each value's time in some unit; and in that unit, the gap that ends an arc and the spans."""

    ticks: FloatArray
    gap: float
    spans: tuple[float, ...]


def pace_rad_s(range_m: FloatArray) -> FloatArray:
    """How fast the geometry can change: the Earth's turning, and an orbit as high as the range."""
    return np.sqrt(MU_EARTH_M3_S2 / (EARTH_RADIUS_M + np.abs(range_m)) ** 3) + EARTH_ROTATION_RAD_S


def places(times: FloatArray) -> int:
    """How many separate times there are: a tight cluster says no more of a curve than one point."""
    span = times[-1] - times[0] or 1.0
    return len(np.unique(np.rint((times - times[0]) / span * _PLACES_IN_A_WINDOW)))


def arcs(series: Series, synchronous: bool) -> list[slice]:
    clock = _clock(series, synchronous)
    starts = np.flatnonzero(np.diff(clock.ticks) > clock.gap) + 1
    return [slice(*ends) for ends in pairwise([0, *starts.tolist(), len(clock.ticks)])]


def windows(series: Series, synchronous: bool, window_h: float | None) -> Iterator[Window]:
    """Windows overlap, so that only the ends of an arc are judged at the end of a fit."""
    ticks, _, spans = _clock(series, synchronous)
    if window_h:
        ticks, spans = series.seconds / 3600, (window_h,)
    for number, arc in enumerate(arcs(series, synchronous)):
        own = ticks[arc]
        for first, end in _cores(own, spans):
            low, high = _around(own, first, end, spans)
            core = slice(first - low, end - low)
            yield Window(slice(arc.start + low, arc.start + high), core, number)


def _clock(series: Series, synchronous: bool) -> _Clock:
    if synchronous:
        return _Clock(series.seconds / SECONDS_PER_DAY, gap=4, spans=(2, 3, 4, 6, 8))
    if not series.has_ranges:
        return _Clock(series.seconds / 60, gap=20, spans=(2, 4, 8, 16, 32, 64, 128))
    known = np.isfinite(series.range_m)
    range_m = np.interp(series.seconds, series.seconds[known], series.range_m[known])
    steps_rad = np.diff(series.seconds) * pace_rad_s(np.minimum(range_m[1:], range_m[:-1]))
    return _Clock(np.append(0.0, np.cumsum(steps_rad)), gap=1.5, spans=(0.5, 0.7, 1, 1.4, 2))


def _cores(ticks: FloatArray, spans: tuple[float, ...]) -> list[tuple[int, int]]:
    """Halves of the shortest span that holds enough values on average."""
    length = ticks[-1] - ticks[0]
    span = next((s for s in spans if s * len(ticks) >= length * _ENOUGH_PLACES), spans[-1])
    if length <= span:
        return [(0, len(ticks))]
    starts = np.flatnonzero(np.diff((ticks - ticks[0]) // (span / 2))) + 1
    return list(pairwise([0, *starts.tolist(), len(ticks)]))


def _around(ticks: FloatArray, first: int, end: int, spans: tuple[float, ...]) -> tuple[int, int]:
    """The shortest of the spans that holds enough values, kept inside the arc."""
    middle = (ticks[first] + ticks[end - 1]) / 2
    for span in spans:
        start = max(ticks[0], min(middle - span / 2, ticks[-1] - span))
        low = min(first, int(np.searchsorted(ticks, start)))
        high = max(end, int(np.searchsorted(ticks, start + span, side="right")))
        if places(ticks[low:high]) >= _ENOUGH_PLACES:
            break
    return low, high
