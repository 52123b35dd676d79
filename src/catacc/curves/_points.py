"""Points: a percentile of the errors at each density, with sparse densities merged."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, IntArray
from catacc.curves._samples import Sample


class Points(NamedTuple):
    """One dataset's points by rising density, and the vectors behind them."""

    percentile: float
    tracks: FloatArray
    error_m: FloatArray
    vectors: IntArray
    objects: IntArray
    ranked_m: FloatArray
    """Every vector's error, point after point, and rising within each."""
    point_of_vector: IntArray
    """For each vector of the sample, in the sample's order."""


def make_points(sample: Sample, percentile: float, min_vectors: int, max_points: int) -> Points:
    """The points of a sample; none if it has too few vectors for even one."""
    if len(sample.tracks) < min_vectors:
        none, no_count = np.empty(0), np.empty(0, dtype=np.int64)
        return Points(percentile, none, none, no_count, no_count, none, no_count)
    density_of_vector, densities = _distinct(sample.tracks)
    counts = np.bincount(density_of_vector)
    starts = _merge(counts, min_vectors, max_points)
    if len(starts) > max_points:
        cells = _cells(densities, max_points)
        starts = cells[_merge(np.add.reduceat(counts, cells), min_vectors, max_points)]

    point_of_density = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(counts)))
    point_of_vector = point_of_density[density_of_vector]
    vectors = np.add.reduceat(counts, starts)
    # Averaging the excess over a point's first density keeps an unmerged density exact.
    excess = densities - densities[starts][point_of_density]
    tracks = densities[starts] + np.add.reduceat(excess * counts, starts) / vectors
    ranked_m, objects = _gather(sample, point_of_vector, vectors)
    error_m = quantiles_m(ranked_m, vectors, np.full(len(starts), percentile / 100))
    return Points(percentile, tracks, error_m, vectors, objects, ranked_m, point_of_vector)


def quantiles_m(ranked_m: FloatArray, vectors: IntArray, levels: FloatArray) -> FloatArray:
    """Each point's error at its level from 0 to 1, to the last bit as ``numpy.percentile``."""
    first = np.cumsum(vectors) - vectors
    fraction, whole = np.modf((vectors - 1) * levels)
    rank = whole.astype(np.int64)
    below, above = ranked_m[first + rank], ranked_m[first + np.minimum(rank + 1, vectors - 1)]
    gap = above - below
    from_below_m, from_above_m = below + gap * fraction, above - gap * (1 - fraction)
    return np.asarray(np.where(fraction < 0.5, from_below_m, from_above_m))


def _distinct(tracks: FloatArray) -> tuple[IntArray, FloatArray]:
    """Each vector's index among the rising densities, and those densities."""
    codes, densities = pd.factorize(tracks + 0.0)
    order = np.argsort(densities)
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    return rank[codes], densities[order]


def _merge(counts: IntArray, min_vectors: int, max_points: int) -> IntArray:
    """The first density of each point, giving up once there are too many.

    Merging runs upwards to keep the peak sharp; what is left over joins the last point.
    """
    totals = np.cumsum(counts)
    starts: list[int] = []
    start, used = 0, 0
    while totals[-1] - used >= min_vectors and len(starts) <= max_points:
        starts.append(start)
        end = int(totals.searchsorted(used + min_vectors))
        start, used = end + 1, totals[end]
    return np.array(starts)


def _cells(densities: FloatArray, cells: int) -> IntArray:
    """The first density in each of at most so many cells.

    Half the edges are even in log density, for the peak; half are even in rank, for any crowd.
    """
    edges = np.geomspace(densities[densities > 0][0], densities[-1], cells // 2 + 2)[1:-1]
    ranks = np.linspace(0, len(densities), cells - len(edges), endpoint=False, dtype=np.int64)
    return np.union1d(ranks, np.searchsorted(densities, edges))


def _gather(
    sample: Sample, point_of_vector: IntArray, vectors: IntArray
) -> tuple[FloatArray, IntArray]:
    """The errors ranked within each point, and the number of objects in each."""
    narrow = point_of_vector.astype(np.min_scalar_type(len(vectors)))  # Sorted by radix.
    order = np.argsort(narrow, kind="stable")
    ranked_m = sample.error_m[order]
    witness = np.empty(sample.objects.max() + 1, dtype=np.int64)
    objects = np.empty_like(vectors)
    for point, end in enumerate(np.cumsum(vectors)):
        span = slice(end - vectors[point], end)
        ranked_m[span].sort()
        # One vector of each object is left as its witness, which counts objects without a sort.
        owners = sample.objects[order[span]]
        witness[owners] = order[span]
        objects[point] = np.count_nonzero(witness[owners] == order[span])
    return ranked_m, objects
