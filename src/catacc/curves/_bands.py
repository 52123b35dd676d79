"""Confidence bands by the bootstrap. One object's vectors are correlated, so objects are drawn."""

from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray
from catacc.curves._bisquare import reweight
from catacc.curves._points import Points, Sample, quantiles_m
from catacc.curves._selection import METHODS, Candidate, typical_error_m
from catacc.curves._settings import CurveSettings
from catacc.curves._solver import curve_values, designs_of

GRID_STEPS = 50
ENOUGH_OBJECTS = 10
"""Fewer objects have too few distinct resamples to be trusted alone."""
MAX_CLUSTERS = 256
"""Beyond this many objects, random clusters of them are resampled, to bound the cost."""
_REFIT_ITERATIONS = 4


class Band(NamedTuple):
    """The range in which a curve probably lies."""

    tracks: FloatArray
    low_m: FloatArray
    high_m: FloatArray
    resampled: str


class _Resamples(NamedTuple):
    """Bootstrap replicates of the points and their weights, a row for each resample."""

    error_m: FloatArray
    counts: FloatArray


def confidence_band(
    sample: Sample,
    points: Points,
    curve: Candidate,
    settings: CurveSettings,
    rng: np.random.Generator,
) -> Band:
    """The pointwise band of a curve over the fitted densities."""
    objects = sample.objects.max() + 1
    draws = {}
    if objects > 1:
        draws["objects"] = _resample_objects(sample, points, settings.resamples, rng)
    if objects < ENOUGH_OBJECTS:
        counts = draw_counts(len(points.tracks), settings.resamples, rng)
        draws["points"] = _Resamples(np.broadcast_to(points.error_m, counts.shape), counts)

    grid = _grid(points.tracks)
    tail = (1 - settings.confidence) / 2
    edges_m = [curve.error_m(grid)]
    for resamples in draws.values():
        refits_m = _refit(points, curve, resamples, grid)
        edges_m.extend(np.quantile(refits_m, [tail, 1 - tail], axis=0))
    return Band(grid, np.min(edges_m, axis=0), np.max(edges_m, axis=0), " and ".join(draws))


def _grid(tracks: FloatArray) -> FloatArray:
    """Densities evenly spaced in the logarithm, with zero added if a point lies there."""
    if tracks[0] > 0:
        return np.geomspace(tracks[0], tracks[-1], GRID_STEPS)
    return np.append(0.0, np.geomspace(tracks[1] / 2, tracks[-1], GRID_STEPS - 1))


def draw_counts(units: int, resamples: int, rng: np.random.Generator) -> FloatArray:
    """How often each unit is drawn in each resample."""
    drawn = rng.integers(units, size=(resamples, units)) + units * np.arange(resamples)[:, None]
    return np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape).astype(float)


def _resample_objects(
    sample: Sample, points: Points, resamples: int, rng: np.random.Generator
) -> _Resamples:
    """Resampled points in two passes over the vectors, however many resamples there are.

    A draw changes the share of a point's vectors that lie below it. The point moves along its own
    ranked errors by the opposite change, as in Woodruff's interval for a percentile.
    """
    cluster_of_object = rng.permutation(sample.objects.max() + 1) % MAX_CLUSTERS
    shape = (cluster_of_object.max() + 1, len(points.tracks))
    cell = cluster_of_object[sample.objects] * shape[1] + points.point_of_vector
    is_below = (1 + np.sign(points.error_m[points.point_of_vector] - sample.error_m)) / 2
    vectors = np.bincount(cell, minlength=shape[0] * shape[1]).reshape(shape)
    below = np.bincount(cell, is_below, minlength=vectors.size).reshape(shape)

    draws = draw_counts(shape[0], resamples, rng)
    drawn = draws @ vectors.astype(float)
    change = (draws @ below) / np.maximum(drawn, 1) - below.sum(axis=0) / points.vectors
    levels = np.clip(points.percentile / 100 - change * (drawn > 0), 0, 1)
    return _Resamples(quantiles_m(points.ranked_m, points.vectors, levels), drawn / points.vectors)


def _refit(points: Points, curve: Candidate, resamples: _Resamples, grid: FloatArray) -> FloatArray:
    """The curve's form fitted by its method to each resample, under its guards, on the grid."""
    copies = np.zeros(len(resamples.counts), dtype=np.int64)
    unit_m = typical_error_m(points.error_m)
    fits = reweight(
        designs_of([curve.model], points.tracks).take(copies),
        resamples.error_m / unit_m,
        METHODS[curve.method].scaling,
        curve.solution.take(copies),
        counts=resamples.counts,
        max_iterations=_REFIT_ITERATIONS,
    )
    held = np.clip(grid, curve.guards.flat_below_tracks, curve.guards.flat_above_tracks)
    values = curve_values(designs_of([curve.model], held), fits.bend, fits.coefficients)
    return np.maximum(values * unit_m, 0.0)
