"""Each vector's distance from the reference orbit at each horizon, or why it has none."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from catacc.accuracy.predictions import NumericalOrbits, Prediction
from catacc.accuracy.realism import squared_distances
from catacc.accuracy.reference.histories import Histories, ReferenceMethod
from catacc.accuracy.reference.stitching import NO_PIECE
from catacc.accuracy.settings import EvaluationSettings
from catacc.accuracy.truth import true_positions_m
from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray, duration, utc_times
from catacc.columns import CLASS_KEYS
from catacc.orbits import add_elapsed
from catacc.orbits.elements import rtn_axes

_CARRIED = ["object_id", "epoch", "series", "theory", "density_source", *CLASS_KEYS, "tracks"]
_DIAGONAL = [0, 2, 5]


def measure_errors(
    histories: Histories,
    methods: Sequence[ReferenceMethod],
    settings: EvaluationSettings,
    truth: pd.DataFrame | None,
) -> pd.DataFrame:
    """A row for each vector and horizon, against the first of ``methods`` that covers it."""
    count, horizons_h = len(histories.vectors), settings.errors.horizons_h
    rows, horizon_h = np.repeat(np.arange(count), len(horizons_h)), np.tile(horizons_h, count)
    times = add_elapsed(histories.epochs[rows], horizon_h * 3600.0)
    prediction = _predict(histories, rows, times)
    predicted = prediction.states

    repeated, decayed = histories.repeated[rows], np.isnan(predicted[:, 0])
    resumes = histories.resumes[rows]
    past_manoeuvre = ~np.isnat(resumes) & (times > histories.arc_end[rows])
    wanted = ~(repeated | decayed | past_manoeuvre)

    reference, reference_m2 = np.full((2, len(rows), 6), np.nan)
    shared = np.zeros(len(rows))
    sigma_m, chosen = np.full(len(rows), np.nan), np.zeros(len(rows), dtype=np.int64)
    for number, method in enumerate(methods):
        open_rows = np.flatnonzero(wanted & np.isnan(reference[:, 0]))
        pieces = method.choose(rows[open_rows], times[open_rows])
        open_rows, pieces = open_rows[pieces != NO_PIECE], pieces[pieces != NO_PIECE]
        found = _reference_states(histories, method, pieces, times[open_rows])
        reference[open_rows], reference_m2[open_rows] = found
        shared[open_rows] = _shared_span(histories, rows[open_rows], method, pieces)
        served = np.isfinite(reference[open_rows, 0])
        sigma_m[open_rows[served]] = method.reference.sigma_m[pieces[served]]
        chosen[open_rows[served]] = number

    statuses = {
        "ok": np.isfinite(reference[:, 0]),
        "repeated": repeated,
        "decayed": decayed,
        "manoeuvre": _cut_short(times, resumes, settings),
    }
    parts_m = _rtn_differences(predicted, reference)
    carried = histories.vectors[_CARRIED].iloc[rows]
    true_m = np.full((len(rows), 3), np.nan)
    if truth is not None:
        true_m = true_positions_m(truth, carried["object_id"], times)
    return carried.assign(
        horizon_h=horizon_h,
        reference=np.array([method.name for method in methods])[chosen],
        status=np.select(list(statuses.values()), list(statuses), default="no_reference"),
        error_m=np.linalg.norm(parts_m, axis=1),
        radial_m=parts_m[:, 0],
        intrack_m=parts_m[:, 1],
        crosstrack_m=parts_m[:, 2],
        reference_sigma_m=sigma_m,
        true_error_m=np.linalg.norm(predicted[:, :3] - true_m, axis=1),
        sigma_m=np.sqrt(prediction.triangles_m2[:, _DIAGONAL].sum(axis=1)),
        mahalanobis_squared=squared_distances(prediction, reference[:, :3], reference_m2, shared),
        true_mahalanobis_squared=squared_distances(
            prediction, true_m, np.zeros_like(reference_m2), shared
        ),
    )


def _predict(histories: Histories, rows: IntArray, times: TimeArray) -> Prediction:
    if isinstance(histories.orbits, NumericalOrbits):
        return histories.orbits.predict(rows, times)
    return Prediction.without_covariance(histories.orbits.states(rows, times))


def _reference_states(
    histories: Histories, method: ReferenceMethod, pieces: IntArray, times: TimeArray
) -> Prediction:
    """Reference states, with covariances where the pieces are precision vectors that have them."""
    if isinstance(histories.orbits, NumericalOrbits):
        return histories.orbits.predict(method.reference.fits.orbit[pieces], times)
    return Prediction.without_covariance(method.reference.states(pieces, times))


def _shared_span(
    histories: Histories, rows: IntArray, method: ReferenceMethod, pieces: IntArray
) -> FloatArray:
    """The time that each vector's fit shares with its piece's, over their geometric mean span."""
    start, end = (utc_times(histories.vectors[name])[rows] for name in ("fit_start", "fit_end"))
    fits = method.reference.fits.take(pieces)
    shared = np.minimum(end, fits.end) - np.maximum(start, fits.start)
    shares = (shared / (end - start)).clip(0) * (shared / (fits.end - fits.start)).clip(0)
    return np.asarray(np.sqrt(shares))


def _cut_short(times: TimeArray, resumes: TimeArray, settings: EvaluationSettings) -> BoolArray:
    """Whether a manoeuvre, rather than a gap in the history, leaves a time with no reference."""
    return np.asarray(resumes <= times + duration(settings.reference.element_set_reach_d))


def _rtn_differences(predicted: FloatArray, reference: FloatArray) -> FloatArray:
    """Predicted minus reference position, along the reference's own axes."""
    differences_m = predicted[:, :3] - reference[:, :3]
    return np.asarray(np.einsum("nij,nj->ni", rtn_axes(reference), differences_m))
