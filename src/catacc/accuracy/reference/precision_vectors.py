"""Classes and reference orbits for special-perturbations vectors (Hejduk 2008, section III)."""

import warnings

import numpy as np
import pandas as pd

from catacc.accuracy.predictions import NumericalOrbits, numerical_orbits
from catacc.accuracy.reference.histories import (
    SAME_SOLUTION_WITHIN,
    Histories,
    ReferenceMethod,
    cut_into_arcs,
    history_numbers,
)
from catacc.accuracy.reference.stitching import NO_PIECE, Fits, Reference
from catacc.accuracy.settings import EvaluationSettings
from catacc.accuracy.timeline import DAY, Timeline
from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray, duration, utc_times
from catacc.classes.edr import edr_bins, edr_groups, shortest_span_d
from catacc.classes.mix import tracking_mixes
from catacc.classes.regime import osculating_shape, regimes
from catacc.columns import TRACKS_BY_SENSOR
from catacc.exceptions import DataWarning
from catacc.orbits import elapsed_s

_ASSUMPTIONS = {
    "fit_start": "have no fit span: it is taken as their EDR bin's shortest, ending at the epoch.",
    "ballistic_m2_kg": "have no ballistic_m2_kg, so they feel no drag. In low orbit, their errors "
    "are then mostly the drag that is missing.",
    "srp_m2_kg": "have no srp_m2_kg, so they feel no radiation pressure.",
}
_LONG_AFTER_FIT = pd.Timedelta(days=1)
_FIRST_EDR_SPAN_D = 1.5
_SAME_STATE_WITHIN_M = 0.01
# Thinly tracked vectors have far heavier tails than element sets, which are smoothed twice over.
_WIDER_JUMPS = 4
_MIDDLE_HALF = 0.5
_TOO_LITTLE_OVERLAP = 0.35
_EDGE_OF_SPAN = 0.075


def histories(vectors: pd.DataFrame, settings: EvaluationSettings) -> Histories:
    """Classify vectors that are sorted by object and epoch, and find their manoeuvres."""
    orbits = numerical_orbits(vectors, settings)
    fit_end = utc_times(vectors["fit_end"].fillna(vectors["epoch"]))
    given_start = utc_times(vectors["fit_start"])
    given = given_start < fit_end
    _say_assumptions(vectors.assign(fit_start=vectors["fit_start"].where(given)))
    regime = regimes(osculating_shape(vectors), settings.classes)

    def start_for(edr_w_kg: FloatArray) -> TimeArray:
        bins = edr_bins(edr_w_kg, regime, settings.classes)
        assumed = fit_end - duration(shortest_span_d(bins, settings.classes))
        return np.where(given, given_start, assumed)

    # An assumed span depends on the EDR, and the EDR on the span: a first span breaks the circle.
    first_start = np.where(given, given_start, fit_end - duration(_FIRST_EDR_SPAN_D))
    edr_w_kg = vectors["edr_w_kg"].to_numpy(copy=True)
    rows = np.flatnonzero(np.isnan(edr_w_kg))
    edr_w_kg[rows] = _mean_edr(orbits, rows, first_start, fit_end)
    rows = rows[(start_for(edr_w_kg) != first_start)[rows]]
    edr_w_kg[rows] = _mean_edr(orbits, rows, start_for(edr_w_kg), fit_end)

    bins = edr_bins(edr_w_kg, regime, settings.classes)
    classified = vectors.assign(
        fit_start=pd.to_datetime(start_for(edr_w_kg), utc=True),
        fit_end=pd.to_datetime(fit_end, utc=True),
        span_given=given,
        regime=regime,
        edr_w_kg=edr_w_kg,
        edr_bin=bins,
        edr_group=edr_groups(bins),
        mix=tracking_mixes(vectors),
        **_density(vectors),
    )
    ratio = settings.reference.manoeuvre_ratio * _WIDER_JUMPS
    return cut_into_arcs(
        classified, orbits, fit_end, _repeated(classified, orbits), ratio, settings.data
    )


def reference_methods(vectors: Histories, _settings: EvaluationSettings) -> list[ReferenceMethod]:
    start, end = (utc_times(vectors.vectors[name]) for name in ("fit_start", "fit_end"))
    spans_manoeuvre = vectors.vectors["span_given"].to_numpy() & (start < vectors.interrupted)
    rows = np.flatnonzero(vectors.trusted & ~spans_manoeuvre)
    fits = Fits(vectors.arc[rows], rows, start[rows], end[rows]).in_order()
    reference = Reference(fits.take(_half_overlapping(fits)), vectors.orbits, _MIDDLE_HALF)
    segmented = vectors.vectors["segment_s"].notna().to_numpy()
    good_throughout = segmented | (vectors.vectors["edr_bin"].to_numpy() == 0)

    def choose(rows: IntArray, arcs: IntArray, times: TimeArray) -> IntArray:
        """Choose a piece centred after the vector's own fit span, where one reaches the time.

        A piece fitted mostly to the vector's own observations shares its noise, and understates
        its error. A fit with one drag coefficient is good only near its middle, so under drag it
        serves only as the usual piece.
        """
        pieces = reference.pieces_at(arcs, times, not_orbit=rows)
        later = reference.pieces_at(arcs, times, not_orbit=rows, middle_from=end[rows])
        moved = np.flatnonzero(later != NO_PIECE)
        fits = reference.fits.take(later[moved])
        inside = (times[moved] - fits.start) / (fits.end - fits.start) >= _EDGE_OF_SPAN
        moved = moved[inside & good_throughout[fits.orbit]]
        pieces[moved] = later[moved]
        return pieces

    return [ReferenceMethod("overlap", reference, choose)]


def _half_overlapping(fits: Fits) -> IntArray:
    """Fits about half a span apart, and the intervening ones where those would overlap too little.

    They are the nearest to the marks of a fixed grid, so that no choice rests on distant history.
    """
    half_span_d = (fits.end - fits.start) / DAY / 2
    step_d = 2 ** (np.round(2 * np.log2(half_span_d)) / 2)
    steps = (fits.middle - np.datetime64(0, "us")) / DAY / step_d
    marks = pd.DataFrame({"arc": fits.arc, "step": step_d, "mark": np.round(steps)})
    nearest = marks.assign(off=abs(steps - marks["mark"])).groupby(list(marks))["off"].idxmin()
    middles = Timeline(fits.arc, fits.middle)
    ends = np.r_[middles.first_of(fits.arc), middles.last_of(fits.arc)]
    chosen = np.union1d(nearest.to_numpy(dtype=np.int64), ends)

    pairs = Timeline(fits.arc[chosen], fits.middle[chosen]).followed()
    thin = pairs[fits.take(chosen).overlaps(pairs) < _TOO_LITTLE_OVERLAP]
    between = [np.arange(chosen[pair], chosen[pair + 1]) for pair in thin]
    return np.unique(np.concatenate([chosen, *between]))


def _mean_edr(
    orbits: NumericalOrbits, rows: IntArray, start: TimeArray, end: TimeArray
) -> FloatArray:
    """The mean of -a_drag . v over each span."""
    edr_w_kg, dragged = np.zeros(len(rows)), np.nan_to_num(orbits.ballistic_m2_kg[rows]) != 0
    rows = rows[dragged]
    work = orbits.trajectory(np.r_[rows, rows], np.r_[start[rows], end[rows]]).drag_work_j_kg
    at_start, at_end = np.split(work, 2)
    edr_w_kg[dragged] = (at_end - at_start) / elapsed_s(start[rows], end[rows])
    return edr_w_kg


def _density(vectors: pd.DataFrame) -> dict[str, pd.Series]:
    tracks = vectors["tracks"].fillna(vectors[TRACKS_BY_SENSOR].sum(axis=1, min_count=1))
    counts = {"tracks": tracks, "observations": vectors["observations"]}
    source = np.select([count.notna() for count in counts.values()], list(counts), default="none")
    return {"tracks": tracks.fillna(counts["observations"]), "density_source": pd.Series(source)}


def _repeated(vectors: pd.DataFrame, orbits: NumericalOrbits) -> BoolArray:
    """A solution sent again: with the same fit span, or with the same orbit moments later."""
    history, epochs = history_numbers(vectors), orbits.epochs
    start, end = utc_times(vectors["fit_start"]), utc_times(vectors["fit_end"])
    repeated = np.zeros(len(vectors), dtype=bool)

    order = np.lexsort((epochs, start, end, history))
    pairs = Timeline(history[order], end[order]).followed()
    first, second = order[pairs], order[pairs + 1]
    apart = np.maximum(abs(start[second] - start[first]), abs(end[second] - end[first]))
    repeated[second[apart < SAME_SOLUTION_WITHIN]] = True

    first = Timeline(history, epochs).followed()
    first = first[(epochs[first + 1] - epochs[first] < SAME_SOLUTION_WITHIN) & ~repeated[first]]
    moved_m = orbits.states(first, epochs[first + 1])[:, :3] - orbits.initial[first + 1, :3]
    repeated[first[np.linalg.norm(moved_m, axis=1) < _SAME_STATE_WITHIN_M] + 1] = True
    return repeated


def _say_assumptions(vectors: pd.DataFrame) -> None:
    for column, assumption in _ASSUMPTIONS.items():
        if vectors[column].isna().any():
            warnings.warn(f"Some precision vectors {assumption}", DataWarning, stacklevel=2)
    if (vectors["epoch"] - vectors["fit_end"] > _LONG_AFTER_FIT).any():
        note = (
            "Some precision vectors are predictions, as in a CDM: their epochs lie over a day "
            "after their fits. Horizons count from the epoch, so 0 h holds that prediction's error."
        )
        warnings.warn(note, DataWarning, stacklevel=2)
