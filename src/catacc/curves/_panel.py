"""A sample as panel data: the sums from which regressions within objects are solved.

Log error is an object's own level plus a function of density, which is linear between knots.
Subtracting each object's mean removes its level: the fixed-effects, or within, estimator. The sums
are kept by cluster of objects, so that a bootstrap resample is a weighted sum of them.
"""

from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.curves._points import Sample
from catacc.curves._selection import typical_error_m

KNOTS = 32
MAX_VECTORS, MAX_OBJECTS = 50_000, 8192
"""A larger sample is represented by whole objects drawn at random."""
_LEAST_OBJECTS, _CLUSTERS = 64, 64
_LEAST_FREEDOM = 4
_ERROR_RANGE = 1e4
"""Errors are held within this factor of the typical one, as zero has no logarithm."""


class Slope(NamedTuple):
    """Of a response on log density, within objects."""

    value: float
    standard_error: float
    resampled: FloatArray


def rounded(values: FloatArray) -> FloatArray:
    """Rounded to so few binary digits that sums are exact, and so the same in any order of rows."""
    return np.rint(values * 2.0**24) / 2.0**24


def _chosen_vectors(sample: Sample, rng: np.random.Generator) -> tuple[BoolArray, IntArray]:
    """Which vectors to use, and their objects, numbered in random order."""
    count = sample.objects.max() + 1
    room = max(count * MAX_VECTORS // len(sample.objects), _LEAST_OBJECTS)
    numbers = rng.permutation(count)
    chosen = (numbers < min(room, MAX_OBJECTS))[sample.objects]
    return chosen, numbers[sample.objects[chosen]]


class Panel:
    """The vectors of a sample. Densities beyond the knots count as at the nearest one."""

    def __init__(self, sample: Sample, least_tracks: float, rng: np.random.Generator) -> None:
        self.chosen, self.objects = _chosen_vectors(sample, rng)
        tracks, error_m = sample.tracks[self.chosen], sample.error_m[self.chosen]
        unit_m = typical_error_m(error_m)
        relative = np.clip(error_m / unit_m, 1 / _ERROR_RANGE, _ERROR_RANGE)
        self.log_error = np.log(relative * unit_m)

        first = max(sample.tracks.min(), least_tracks)
        self.knots = np.geomspace(first, sample.tracks.max(), KNOTS)
        self.log_knots = np.log(self.knots / first)
        place = np.log(np.maximum(tracks, first) / first) * ((KNOTS - 1) / self.log_knots[-1])
        self._knot = np.minimum(place.astype(np.int64), KNOTS - 2)
        self._share = np.rint((place - self._knot) * 2.0**12) / 2.0**12
        self._vectors = np.bincount(self.objects)
        self.clusters = min(len(self._vectors), _CLUSTERS)
        self.cluster = self.objects % self.clusters
        self._cell = self.cluster * KNOTS + self._knot

        self._log_tracks = self.centred(self.at_vectors(self.log_knots))
        self._log_tracks[np.abs(self._log_tracks) < 1e-6] = 0.0
        self._leverage = self._by_cell(self._log_tracks**2)
        self.normal = self._normal_matrices()

    def at_vectors(self, at_knots: FloatArray) -> FloatArray:
        """A function of density, interpolated for each vector."""
        return np.asarray(at_knots[self._knot] + self._share * np.diff(at_knots)[self._knot])

    def centred(self, values: FloatArray) -> FloatArray:
        """Each vector's value less its object's mean."""
        means = np.bincount(self.objects, rounded(values)) / self._vectors
        return np.asarray(values - means[self.objects])

    def by_knot(self, values: FloatArray) -> FloatArray:
        """Each cluster's sum of values, shared between the knots on either side."""
        upper = self._by_cell(values * self._share)
        return np.asarray(self._by_cell(values) - upper + np.roll(upper, 1, axis=1))

    @property
    def freedom(self) -> float:
        """Degrees of freedom: one less than the effective number of clusters that vary."""
        leverage = self._leverage.sum(axis=1)
        effective = leverage.sum() ** 2 / max(leverage @ leverage, np.finfo(float).tiny)
        return float(max(effective - 1, _LEAST_FREEDOM))

    def slope(self, values: FloatArray, draws: FloatArray) -> Slope:
        """With the larger of two sandwich errors: by cluster, and by cluster and density."""
        total = self._leverage.sum()
        if self.clusters < 2 or np.count_nonzero(self._leverage) < 2 * _LEAST_FREEDOM:
            return Slope(0.0, np.inf, np.zeros(len(draws)))
        products = self._by_cell(self._log_tracks * self.centred(values))
        value = products.sum() / total
        scores = (products - value * self._leverage) / total
        of_cluster = scores.sum(axis=1)
        variance = max(of_cluster @ of_cluster, np.sum(scores**2)) * (1 + 1 / self.freedom)
        return Slope(value, np.sqrt(variance), value + draws @ of_cluster)

    def _by_cell(self, values: FloatArray) -> FloatArray:
        sums = np.bincount(self._cell, rounded(values), minlength=self.clusters * KNOTS)
        return np.asarray(sums, dtype=np.float64).reshape(-1, KNOTS)

    def _normal_matrices(self) -> FloatArray:
        """Each cluster's matrix of the normal equations for the values at the knots."""
        cell, size = self.objects * KNOTS + self._knot, len(self._vectors) * KNOTS
        upper = np.bincount(cell, self._share, minlength=size)
        weights = (np.bincount(cell, minlength=size) - upper + np.roll(upper, 1)).reshape(-1, KNOTS)
        scaled = weights / np.sqrt(self._vectors)[:, None]
        each = (scaled[first :: self.clusters] for first in range(self.clusters))
        normal = -np.array([own.T @ own for own in each])
        knot, beside = np.arange(KNOTS), self._by_cell(self._share * (1 - self._share))
        totals = self.by_knot(np.ones(len(cell)))
        normal[:, knot, knot] += totals - beside - np.roll(beside, 1, axis=1)
        normal[:, knot[1:], knot[:-1]] += beside[:, :-1]
        normal[:, knot[:-1], knot[1:]] += beside[:, :-1]
        return normal
