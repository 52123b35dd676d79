"""Searches in many objects' histories at once."""

from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray

DAY = np.timedelta64(1, "D")
_Array = TypeVar("_Array", bound=NDArray[Any])


class Timeline:
    """Events sorted by a group number, and by time within a group."""

    def __init__(self, groups: IntArray, times: TimeArray) -> None:
        self.groups = groups
        self.times = times
        self._keys = _keys(groups, times)

    def first_from(self, groups: IntArray, times: TimeArray) -> IntArray:
        """The row of each group's first event at or after a time; past the group if it has none."""
        return np.searchsorted(self._keys, _keys(groups, times), side="left")

    def first_after(self, groups: IntArray, times: TimeArray) -> IntArray:
        return np.searchsorted(self._keys, _keys(groups, times), side="right")

    def first_of(self, groups: IntArray) -> IntArray:
        return np.searchsorted(self.groups, groups, side="left")

    def last_of(self, groups: IntArray) -> IntArray:
        return np.searchsorted(self.groups, groups, side="right") - 1

    def holds(self, rows: IntArray, groups: IntArray) -> BoolArray:
        """Whether each row exists and belongs to its group."""
        return (rows >= self.first_of(groups)) & (rows <= self.last_of(groups))

    def followed(self, steps: int = 1) -> IntArray:
        """The rows that have another of their group this many rows on."""
        return np.flatnonzero(self.groups[:-steps] == self.groups[steps:])

    def neighbourhoods(self, values: FloatArray, each_side: int, within_d: float) -> FloatArray:
        """For each event a row of its own and its near neighbours' values, filled out with NaN."""
        rows = np.arange(len(values))[:, np.newaxis] + np.arange(-each_side, each_side + 1)
        near = self.holds(rows, self.groups[:, np.newaxis])
        rows = rows.clip(0, len(values) - 1)
        near &= np.abs(self.times[rows] - self.times[:, np.newaxis]) / DAY <= within_d
        return np.where(near, values[rows], np.nan)


def following(values: _Array) -> _Array:
    """Each row's successor. The last row gets the first, so mask it as the end of a group."""
    return cast(_Array, np.roll(values, -1, axis=0))


def preceding(values: _Array) -> _Array:
    """Each row's predecessor. The first row gets the last."""
    return cast(_Array, np.roll(values, 1, axis=0))


def row_medians(values: FloatArray, at_least: int = 1) -> FloatArray:
    """The median of each row's numbers; NaN where it has too few."""
    ordered, counts = np.sort(values, axis=1), np.isfinite(values).sum(axis=1)
    rows = np.arange(len(values))
    medians = (ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2
    return np.where(counts >= at_least, medians, np.nan)


def _keys(groups: IntArray, times: TimeArray) -> NDArray[np.complex128]:
    """NumPy orders complex numbers by real part first, and a float holds any microsecond here."""
    return np.asarray(groups + 1j * times.astype("datetime64[us]").astype(np.int64))
