"""States between the nodes of a smooth arc, by Lagrange's or Hermite's polynomial."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray, IntArray

TOLERANCE_M = 0.1
"""How far a thinned arc may lie from the states that it left out."""
_STEP_RAD = 0.3
_REFINEMENTS = 4
_SAMPLES = 16
_UNEVEN = 4.5


class Interpolation(NamedTuple):
    """A polynomial through so many ``points``. Hermite's uses their velocities too."""

    hermite: bool
    points: int


HERMITE, LAGRANGE = Interpolation(True, 6), Interpolation(False, 10)
_SHORT_HERMITE = Interpolation(True, 4)


class Arc(NamedTuple):
    """Rising times, and the states (n, 6) at them, with no burn or gap between."""

    time_s: FloatArray
    states: FloatArray
    interpolation: Interpolation

    def at(self, time_s: FloatArray) -> FloatArray:
        """The states (n, 6) at times within the arc."""
        if self.interpolation.hermite and len(self.time_s) > 1:
            return np.vstack(self._polynomial(time_s, 3, rates=True)).T
        return self._polynomial(time_s, 6)[0].T

    def positions_m(self, time_s: FloatArray) -> FloatArray:
        return self._polynomial(time_s, 3)[0].T

    def velocities_m_s(self, time_s: FloatArray) -> FloatArray:
        """The rate of the interpolated position."""
        return self._polynomial(time_s, 3, rates=True)[1].T

    def has_true_velocities(self) -> bool:
        """False where they are not the rate of the positions, as in a Starlink file's last day.

        Every other position of a sample is then better told by the positions alone.
        """
        if len(self.time_s) < 2 * LAGRANGE.points:
            return True
        time_s, states, _ = self._sample()
        hermite_m, lagrange_m = (
            np.median(abs(arc.positions_m(time_s[1:-1:2]) - states[1:-1:2, :3]))
            for arc in (Arc(time_s[::2], states[::2], each) for each in (HERMITE, LAGRANGE))
        )
        return bool(hermite_m < lagrange_m + TOLERANCE_M)

    def _sample(self) -> "Arc":
        first = max(len(self.time_s) // 2 - _SAMPLES, 0)
        near = slice(first, first + 2 * _SAMPLES)
        return Arc(self.time_s[near], self.states[near], self.interpolation)

    def even_parts(self) -> Iterator["Arc"]:
        """Split where the step changes sharply, as a polynomial across that magnifies rounding."""
        changes = abs(np.diff(np.log(np.diff(self.time_s)))) > np.log(_UNEVEN)
        for first, last in pairwise([0, *np.flatnonzero(changes) + 1, len(self.time_s) - 1]):
            too_few = last - first + 1 < self.interpolation.points
            part = slice(first, last + 1)
            yield Arc(
                self.time_s[part], self.states[part], HERMITE if too_few else self.interpolation
            )

    def thinned(self) -> "Arc":
        """With few nodes, that give every position within TOLERANCE_M. Itself if none do."""
        count = len(self.time_s)
        if count < 4 * LAGRANGE.points:
            return self
        first = self.states[0]
        rate_rad_s = np.linalg.norm(first[3:]) / np.linalg.norm(first[:3])
        stride = int(_STEP_RAD / rate_rad_s * (count - 1) / np.ptp(self.time_s))
        stride = min(stride, count // LAGRANGE.points)
        tried = [(_SHORT_HERMITE, stride)] if self.has_true_velocities() else []
        for interpolation, every in (*tried, (LAGRANGE, stride * 3 // 4)):
            if every > 1 and (arc := self._refined(interpolation, every)) and self._agrees(arc):
                return arc
        return self

    def _refined(self, interpolation: Interpolation, stride: int) -> "Arc | None":
        """Every so many nodes, and more in the steps that need them."""
        count = len(self.time_s)
        kept = np.linspace(0, count - 1, (count - 2) // stride + 2).round().astype(np.int64)
        for _ in range(_REFINEMENTS + stride.bit_length()):
            arc = Arc(self.time_s[kept], self.states[kept], interpolation)
            misses_m = arc.positions_m(self.time_s) - self.states[:, :3]
            off = np.flatnonzero(np.einsum("ij,ij->i", misses_m, misses_m) > TOLERANCE_M**2)
            if not len(off):
                return arc
            after = np.searchsorted(kept, off)
            kept = np.union1d(kept, (kept[after - 1] + kept[after]) // 2)
            if len(kept) > 0.7 * count:
                break
        return None

    def _agrees(self, other: "Arc") -> bool:
        """Whether the two agree between nodes too, as they do not if this is only linear."""
        part = self._sample()
        time_s = (part.time_s[1:] + part.time_s[:-1]) / 2
        apart_m = np.linalg.norm(part.positions_m(time_s) - other.positions_m(time_s), axis=1)
        return bool(np.median(apart_m) < TOLERANCE_M)

    def _polynomial(
        self, time_s: FloatArray, columns: int, rates: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        """Values and rates (columns, n) by Newton's form, whose differences all windows share."""
        points = min(self.interpolation.points, len(self.time_s))
        repeats = 2 if self.interpolation.hermite and columns == 3 else 1
        nodes_s = np.repeat(self.time_s, repeats)
        differences = [np.repeat(self.states[:, :columns].T, repeats, axis=1)]
        for order in range(1, points * repeats):
            spans_s = nodes_s[order:] - nodes_s[:-order]
            differences.append(np.diff(differences[-1]) / np.where(spans_s, spans_s, 1))
            if order < repeats:
                differences[-1][:, ::2] = self.states[:, 3:].T
        first = self._windows(time_s, points) * repeats
        value = differences.pop().take(first, axis=1)
        rate = np.zeros_like(value)
        for order in reversed(range(len(differences))):
            since_s = time_s - nodes_s[first + order]
            if rates:
                rate = rate * since_s + value
            value *= since_s
            value += differences[order].take(first, axis=1)
        return value, rate

    def _windows(self, time_s: FloatArray, points: int) -> IntArray:
        after = np.searchsorted(self.time_s, time_s, side="right")
        return np.asarray(np.clip(after - (points + 1) // 2, 0, len(self.time_s) - points))
