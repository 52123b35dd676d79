"""A reference orbit, stitched from the middles of overlapping fits (Hejduk 2008, section III)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.accuracy.predictions import Orbits
from catacc.accuracy.timeline import Timeline
from catacc.arrays import FloatArray, IntArray, TimeArray

NO_PIECE = -1
_SIGMA_FROM_EACH_SIDE, _SIGMA_WITHIN_D = 5, 60.0
# Fits that share nearly all their data say little of their common error, and dividing by
# 1 - overlap would only magnify noise.
_MOST_TELLING_OVERLAP = 0.9


class Fits(NamedTuple):
    """Orbits that may serve as pieces. Only those of one ``arc`` are ever joined."""

    arc: IntArray
    orbit: IntArray
    start: TimeArray
    end: TimeArray

    @property
    def middle(self) -> TimeArray:
        return np.asarray(self.start + (self.end - self.start) // 2)

    def take(self, rows: IntArray) -> "Fits":
        return Fits(self.arc[rows], self.orbit[rows], self.start[rows], self.end[rows])

    def in_order(self) -> "Fits":
        return self.take(np.lexsort((self.orbit, self.middle, self.arc)))

    def overlaps(self, rows: IntArray) -> FloatArray:
        """The time that each of ``rows`` shares with the next fit, over their mean span."""
        first, second = self.take(rows), self.take(rows + 1)
        shared = np.minimum(first.end, second.end) - np.maximum(first.start, second.start)
        return np.asarray(2 * shared / (first.end - first.start + (second.end - second.start)))


class Reference:
    """Pieces of fits, each serving from its join with the one before to its join with the next.

    Where no fit overlaps it, a piece ends with the ``used`` share of its span.
    """

    def __init__(self, fits: Fits, orbits: Orbits, used: float) -> None:
        self.fits = fits = fits.in_order()
        self._orbits = orbits
        self._middles = Timeline(fits.arc, fits.middle)
        span = fits.end - fits.start
        self._start = fits.start + span * ((1 - used) / 2)
        self._end = fits.end - span * ((1 - used) / 2)
        self._overlap = np.full(len(span), np.nan)
        self._abutment_m = np.full(len(span), np.nan)

        rows = self._middles.followed()
        self._overlap[rows] = fits.overlaps(rows).clip(0)
        rows = rows[fits.end[rows] >= fits.start[rows + 1]]
        # The join is equally far from both middles, as a share of each fit's span.
        share = span[rows] / (span[rows] + span[rows + 1])
        middle = self._middles.times
        joins = middle[rows] + (middle[rows + 1] - middle[rows]) * share
        self._end[rows] = self._start[rows + 1] = joins
        before, after = np.split(self.states(np.r_[rows, rows + 1], np.r_[joins, joins]), 2)
        self._abutment_m[rows] = np.linalg.norm(after[:, :3] - before[:, :3], axis=1)
        self.sigma_m = self._sigma_m()

    def pieces_at(
        self,
        arcs: IntArray,
        times: TimeArray,
        *,
        not_orbit: IntArray | None = None,
        middle_from: TimeArray | None = None,
    ) -> IntArray:
        """The piece that serves each time, or NO_PIECE.

        One that is ``not_orbit``, or centred before ``middle_from``, gives way to a later piece
        whose fit reaches back to that time.
        """
        if not len(self._start):
            return np.full(len(times), NO_PIECE)
        last = len(self._start) - 1
        usual = Timeline(self.fits.arc, np.maximum(self._end, self._start)).first_from(arcs, times)
        rows = usual
        if middle_from is not None:
            rows = np.maximum(rows, self._middles.first_from(arcs, middle_from))
        if not_orbit is not None:
            rows = rows + (self.fits.orbit[rows.clip(0, last)] == not_orbit)
        held, rows = self._middles.holds(rows, arcs), rows.clip(0, last)
        begins = np.where(rows == usual, self._start[rows], self.fits.start[rows])
        return np.where(held & (begins <= times) & (times <= self.fits.end[rows]), rows, NO_PIECE)

    def states(self, pieces: IntArray, times: TimeArray) -> FloatArray:
        """The state that each piece gives; NaN for NO_PIECE."""
        states, found = np.full((len(pieces), 6), np.nan), pieces != NO_PIECE
        states[found] = self._orbits.states(self.fits.orbit[pieces[found]], times[found])
        return states

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "piece_start": self._start,
                "piece_end": self._end,
                "fit_start": self.fits.start,
                "fit_end": self.fits.end,
                "overlap": self._overlap,
                "abutment_m": self._abutment_m,
                "sigma_m": self.sigma_m,
            }
        )

    def _sigma_m(self) -> FloatArray:
        """Each piece's own error, from var(abutment) = 2 (1 - overlap) var(error) nearby."""
        variance = self._abutment_m**2 / (2 * (1 - self._overlap.clip(0, _MOST_TELLING_OVERLAP)))
        near = self._middles.neighbourhoods(variance, _SIGMA_FROM_EACH_SIDE, _SIGMA_WITHIN_D)
        counts = np.isfinite(near).sum(axis=1)
        return np.asarray(np.sqrt(np.nansum(near, axis=1) / np.where(counts, counts, np.nan)))
