"""The effect of tracking on error: a curve that takes out each object's level and never rises.

A curve through a population also shows which objects are given more tracks. This one compares each
object with itself, and cannot rise because a track can always be left unused.
"""

from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray
from catacc.curves._bands import ENOUGH_OBJECTS, Band, draw_counts
from catacc.curves._falling import fit_falling
from catacc.curves._forms import Formula, Guards, find_guards, guarded_error_m
from catacc.curves._panel import MAX_VECTORS, Panel, Slope, rounded
from catacc.curves._points import Points, Sample
from catacc.curves._selection import Candidate, log_correlation, log_residuals, qualities
from catacc.curves._settings import CurveSettings
from catacc.curves._solver import Model, models_over
from catacc.curves._tables import Block

WITHIN, ACROSS = "within objects", "across objects"
_LEAST_GAIN = 1.05
"""A curve that falls by less than this factor in all is drawn flat."""
_VAGUE_SLOPE = 0.15
"""With a larger standard error, a slope within objects that is not found may still be there."""
_TILT_ERRORS = 3.0
"""A percentile gets a slope of its own if that is so many standard errors from the mean's."""
_SCAN_STEPS = 1000


class Observed(NamedTuple):
    """A dataset's points, with the curve through them and its band."""

    points: Points
    curve: Candidate
    band: Band


class _Advice(NamedTuple):
    model: Model
    method: str
    formula: Formula
    guards: Guards
    band: Band
    points_m: FloatArray
    """The points that it is judged against."""


class Adviser:
    """Fits the advice at each percentile of one sample."""

    def __init__(self, sample: Sample, settings: CurveSettings, rng: np.random.Generator) -> None:
        from scipy import stats

        least = sample.tracks.min() or sample.tracks[sample.tracks > 0].min() / 2
        self._panel = panel = Panel(sample, least, rng)
        draws = draw_counts(panel.clusters, settings.resamples, rng)
        self._draws = np.vstack([np.ones(panel.clusters), draws])
        self._settings, level = settings, (1 + settings.confidence) / 2
        self._critical = float(stats.t.ppf(level, panel.freedom))
        self._widening = self._critical / stats.norm.ppf(level) * np.sqrt(1 + 1 / panel.freedom)
        self._slope = panel.slope(panel.log_error, self._draws)
        self._right = panel.by_knot(panel.centred(panel.log_error))
        models = models_over(panel.knots, settings)
        plain = [model for model in models if not model.linear_term]
        mean = fit_falling(panel, plain, self._right, self._draws, np.zeros(len(self._draws)))
        self._model = mean.model
        self._levels = panel.log_error - panel.at_vectors(mean.log_shape)

    def advise(self, observed: Observed) -> tuple[Block, Band]:
        """The dataset's row of ``advice``, and its band."""
        points, slope = observed.points, self._slope
        across, across_error = _slope_across(points)
        shown = across < -self._critical * across_error
        if self._panel.clusters < ENOUGH_OBJECTS:
            shown = shown and _band_falls(observed.band)
        if np.isinf(slope.standard_error):
            basis = WITHIN if self._panel.clusters == 1 else ACROSS
            return _described(_across(observed, shown), points, basis, slope)

        tilts, slope = self._percentile_slope(points)
        helps = slope.value < -self._critical * slope.standard_error
        margin = self._critical * np.hypot(slope.standard_error, across_error)
        undecided = not helps and slope.standard_error > _VAGUE_SLOPE
        if undecided and shown and abs(across - slope.value) < margin:
            return _described(_across(observed, shown), points, ACROSS, slope)
        return _described(self._within(observed, tilts, helps), points, WITHIN, slope)

    def _percentile_slope(self, points: Points) -> tuple[FloatArray, Slope]:
        """What each resample adds to the mean's slope for this percentile, and their sum."""
        panel, mean, levels = self._panel, self._slope, self._levels
        influence, near = _influence(levels, points.percentile)
        direct = panel.slope(influence - levels, self._draws)
        # A change of scatter is measured far better: it moves a percentile as much as it moves the
        # residuals of the vectors near it.
        residuals = rounded(panel.centred(levels))
        reach = (residuals @ near / near.sum()) / max(np.abs(residuals).mean(), 1e-9)
        by_scatter = panel.slope(reach * np.abs(residuals), self._draws)
        for tilt in (direct, by_scatter):
            if abs(tilt.value) > max(_TILT_ERRORS, self._critical) * tilt.standard_error:
                error = np.hypot(mean.standard_error, tilt.standard_error)
                total = Slope(mean.value + tilt.value, error, mean.resampled + tilt.resampled)
                return direct.resampled - direct.value + tilt.value, total
        return direct.resampled - direct.value, mean

    def _within(self, observed: Observed, tilts: FloatArray, helps: bool) -> _Advice:
        panel, points, grid = self._panel, observed.points, observed.band.tracks
        fit = fit_falling(panel, [self._model], self._right, self._draws, tilts)
        ends = fit.formula.error_m(np.maximum(points.tracks[[0, -1]], panel.knots[0]))
        helps = helps and ends[0] > _LEAST_GAIN * ends[1]
        shape = fit.formula if helps else Formula(fit.model.form, 1.0, 0.0, 0.0, -1.0)
        level_m = _level_m(points, shape.error_m(np.maximum(points.tracks, panel.knots[0])))
        formula = shape._replace(
            constant=shape.constant * level_m, amplitude=shape.amplitude * level_m
        )
        guards = find_guards(formula, points.tracks, points.error_m)
        if not helps or points.tracks[0] < panel.knots[0]:
            guards = guards._replace(flat_below_tracks=max(points.tracks[0], panel.knots[0]))

        log_shape = fit.log_shape * helps
        levels = panel.log_error - panel.at_vectors(log_shape)
        edges = self._band_edges(levels, fit.resampled - log_shape, points.percentile)
        at = np.log(np.maximum(grid, panel.knots[0]) / panel.knots[0])
        curve_m = guarded_error_m(formula, guards, grid)
        low_m, high_m = (curve_m * np.exp(np.interp(at, panel.log_knots, edge)) for edge in edges)
        band = _never_rising(grid, curve_m, low_m, high_m, "objects")

        point, count = points.point_of_vector[panel.chosen], len(points.tracks)
        sums = np.bincount(point, rounded(panel.centred(levels)), minlength=count)
        misses = sums / np.maximum(np.bincount(point, minlength=count), 1)
        points_m = guarded_error_m(formula, guards, points.tracks) * np.exp(misses)
        return _Advice(fit.model, "fixed_effects", formula, guards, band, points_m)

    def _band_edges(self, levels: FloatArray, changes: FloatArray, percentile: float) -> FloatArray:
        """The log of each edge over the curve, at the knots, from each resample's shape."""
        panel, draws = self._panel, self._draws
        influence, near = _influence(levels, percentile)
        vectors, sums = panel.by_knot(np.ones(len(levels))), panel.by_knot(influence)
        shifts = (draws @ sums.sum(axis=1)) / (draws @ vectors.sum(axis=1))
        # The level is pinned at the densities of the vectors that lie near the percentile.
        pivot = panel.by_knot(near).sum(axis=0)
        moves = changes + (shifts - shifts[0] - changes @ pivot / pivot.sum())[:, None]
        tail = (1 - self._settings.confidence) / 2
        return np.asarray(np.quantile(moves, [tail, 1 - tail], axis=0) * self._widening)


def _influence(values: FloatArray, percentile: float) -> tuple[FloatArray, FloatArray]:
    """Each value's influence on the percentile (Firpo et al., 2009), and 1 where it is near it."""
    level = percentile / 100
    width = min(level, 1 - level) / 2
    ranked, shares = np.sort(values), np.array([level - width, level, level + width])
    low, middle, high = ranked[np.rint(shares * (len(values) - 1)).astype(np.int64)]
    near = (values >= low) & (values <= high)
    return (level - (values <= middle)) * (high - low) / (2 * width), near.astype(np.float64)


def _level_m(points: Points, shape: FloatArray) -> float:
    """The percentile of the errors, each over the shape at its point."""
    step = len(points.ranked_m) // MAX_VECTORS + 1
    ranks = np.arange(step // 2, len(points.ranked_m), step)
    taken = np.diff(np.searchsorted(ranks, np.cumsum(points.vectors)), prepend=0)
    return float(np.percentile(points.ranked_m[ranks] / np.repeat(shape, taken), points.percentile))


def _slope_across(points: Points) -> tuple[float, float]:
    """The slope of log error on log density through the points, and its standard error."""
    from scipy.stats import linregress

    log_tracks = np.log(np.where(points.tracks > 0, points.tracks, points.tracks[1] / 2))
    line = linregress(log_tracks, log_residuals(points.error_m, np.ones(1)))
    return float(line.slope), float(line.stderr)


def _band_falls(band: Band) -> bool:
    """Whether the band is anywhere wholly below where it was at a lower density."""
    return bool((band.high_m * _LEAST_GAIN < np.maximum.accumulate(band.low_m)).any())


def _across(observed: Observed, falls: bool) -> _Advice:
    """The observed curve along the stretch where it falls, or else a constant."""
    points, curve, band = observed
    formula, guards = curve.formula, curve.guards
    scan = np.linspace(guards.flat_below_tracks, guards.flat_above_tracks, _SCAN_STEPS)
    scan_m = formula.error_m(scan)
    lowest = int(np.argmax(np.maximum.accumulate(scan_m) - scan_m))
    if falls and lowest:
        guards = Guards(scan[np.argmax(scan_m[:lowest])], scan[lowest], np.nan)
    else:
        level_m = _level_m(points, np.ones(len(points.tracks)))
        formula = Formula(formula.form, level_m, 0.0, 0.0, -1.0)
        guards = Guards(max(points.tracks[0], curve.model.least_tracks), points.tracks[-1], np.nan)
    curve_m = guarded_error_m(formula, guards, band.tracks)
    held = _never_rising(band.tracks, curve_m, band.low_m, band.high_m, band.resampled)
    return _Advice(curve.model, curve.method, formula, guards, held, points.error_m)


def _never_rising(
    tracks: FloatArray, curve_m: FloatArray, low_m: FloatArray, high_m: FloatArray, resampled: str
) -> Band:
    """A band around the curve, widened until neither edge rises."""
    low_m = np.minimum.accumulate(np.minimum(low_m, curve_m))
    high_m = np.maximum.accumulate(np.maximum(high_m, curve_m)[::-1])[::-1]
    return Band(tracks, low_m, high_m, resampled)


def _described(advice: _Advice, points: Points, basis: str, slope: Slope) -> tuple[Block, Band]:
    fitted_m = guarded_error_m(advice.formula, advice.guards, points.tracks)
    p50_m, p90_m = np.percentile(np.abs(advice.points_m - fitted_m), [50, 90])
    measured = np.isfinite(slope.standard_error)
    row = {
        **advice.model._asdict(),
        "method": advice.method,
        **advice.formula.coefficients(advice.model.linear_term),
        **advice.guards._asdict(),
        "converged": True,
        "selected": True,
        "runner_up": False,
        "quality": qualities(points.tracks, advice.points_m, fitted_m[None]),
        "residual_p50_m": p50_m,
        "residual_p90_m": p90_m,
        "log_correlation": log_correlation(points.tracks, advice.points_m),
        "score": np.nan,
        "tracks_min": points.tracks[0],
        "tracks_max": points.tracks[-1],
        "basis": basis,
        "tracking_helps": fitted_m[0] > fitted_m[-1],
        "within_slope": slope.value if measured else np.nan,
        "within_slope_sigma": slope.standard_error if measured else np.nan,
    }
    return row, advice.band
