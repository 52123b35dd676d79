"""Each vector's distance from the reference orbit at each horizon, or why it has none."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.accuracy.predictions import NumericalOrbits, Prediction
from catacc.accuracy.realism import DIAGONAL, normalised_squares, squared_distances
from catacc.accuracy.reference.histories import Histories, ReferenceMethod
from catacc.accuracy.reference.stitching import NO_PIECE
from catacc.accuracy.settings import EvaluationSettings
from catacc.accuracy.trust import supported_ratios
from catacc.accuracy.truth import true_positions_m
from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray, duration, utc_times
from catacc.columns import CLASS_KEYS, DIRECTIONS, GROWTH_AGES_H
from catacc.orbits import add_elapsed
from catacc.orbits.elements import rtn_axes

_CARRIED = ["object_id", "epoch", "series", "theory", "density_source", *CLASS_KEYS]


class Errors(NamedTuple):
    """Tables of ERROR_COLUMNS, AGE_COLUMNS and NORMALISED_COLUMNS."""

    at_horizons: pd.DataFrame
    at_ages: pd.DataFrame
    normalised: pd.DataFrame


class References(NamedTuple):
    """For each row, its reference orbit at its time. The state is NaN where there is none."""

    states: FloatArray
    triangles_m2: FloatArray
    sigma_m: FloatArray
    shared: FloatArray
    method: IntArray


def measure_errors(
    histories: Histories,
    methods: Sequence[ReferenceMethod],
    settings: EvaluationSettings,
    truth: pd.DataFrame | None,
) -> Errors:
    """A row for each vector and horizon, against the first of ``methods`` that does not fail.

    The ages are measured in the same pass, so that each reference piece is propagated once.
    """
    asked = each_at(np.arange(len(histories.vectors)), settings.errors.horizons_h)
    aged = each_at(_first_of_each_day(histories), GROWTH_AGES_H)
    rows, horizon_h, count = np.r_[asked[0], aged[0]], np.r_[asked[1], aged[1]], len(asked[0])
    times = add_elapsed(histories.epochs[rows], horizon_h * 3600.0)
    predicted, predicted_m2 = _predict(histories, rows, times, count)

    repeated, decayed = histories.repeated[rows], np.isnan(predicted[:, 0])
    resumes = histories.resumes[rows]
    past_manoeuvre = ~np.isnat(resumes) & (times > histories.arc_end[rows])
    reference = _references(histories, methods, rows, times, ~(repeated | decayed), past_manoeuvre)
    found = np.isfinite(reference.states[:, 0])
    distance_m = np.linalg.norm(predicted[:, :3] - reference.states[:, :3], axis=1)
    table = error_rows(histories.vectors, rows, horizon_h, distance_m, past_manoeuvre)
    table["reference"] = methods[0].name

    statuses = {
        "ok": found & ~past_manoeuvre,
        "repeated": repeated,
        "decayed": decayed,
        "manoeuvre": found | _cut_short(times, resumes, settings),
    }
    status = np.select(
        [is_so[:count] for is_so in statuses.values()], list(statuses), "no_reference"
    )
    own = References._make(field[:count] for field in reference)
    prediction = Prediction(predicted[:count], predicted_m2[:count])
    normalised = normalised_rows(table[:count], prediction, own)
    own.states[status != "ok"] = own.sigma_m[status != "ok"] = np.nan
    true_m = np.full((count, 3), np.nan)
    if truth is not None:
        true_m = true_positions_m(truth, table["object_id"][:count], times[:count])
    names = np.array([method.name for method in methods])[own.method]
    low, high = supported_ratios(histories, rows[:count], horizon_h[:count], names)
    at_horizons = table[:count].assign(
        ratio_low=np.where(found[:count], low, np.nan),
        ratio_high=np.where(found[:count], high, np.nan),
        reference=names,
        fallback=own.method > 0,
        status=status,
        **error_details(prediction, own, true_m),
    )
    return Errors(at_horizons, table[count:][found[count:]], normalised)


def error_rows(
    vectors: pd.DataFrame,
    rows: IntArray,
    horizon_h: FloatArray,
    distance_m: FloatArray,
    past_manoeuvre: BoolArray,
) -> pd.DataFrame:
    carried = vectors[[*_CARRIED, "behaviour", "tracks"]].take(rows)
    return carried.assign(
        horizon_h=horizon_h,
        error_m=np.where(past_manoeuvre, np.nan, distance_m),
        manoeuvre_error_m=np.where(past_manoeuvre, distance_m, np.nan),
    )


def normalised_rows(
    table: pd.DataFrame, prediction: Prediction, reference: References
) -> pd.DataFrame:
    """The rows that have an error and a covariance, with NORMALISED_COLUMNS."""
    squares = normalised_squares(
        prediction, reference.states[:, :3], reference.triangles_m2, reference.shared
    )
    known = np.isfinite(squares).all(axis=1)
    return table[known].assign(
        across_manoeuvre=table["error_m"].isna().to_numpy()[known],
        **dict(zip([*DIRECTIONS, "all"], squares[known].T, strict=True)),
    )


def each_at(rows: IntArray, horizons_h: Sequence[float]) -> tuple[IntArray, FloatArray]:
    return np.repeat(rows, len(horizons_h)), np.tile(horizons_h, len(rows))


def _first_of_each_day(histories: Histories) -> IntArray:
    rows = np.flatnonzero(~histories.repeated)
    days = pd.DataFrame({"history": histories.history, "day": histories.epochs.astype("M8[D]")})
    return np.asarray(rows[~days.iloc[rows].duplicated().to_numpy()])


def _references(
    histories: Histories,
    methods: Sequence[ReferenceMethod],
    rows: IntArray,
    times: TimeArray,
    wanted: BoolArray,
    past_manoeuvre: BoolArray,
) -> References:
    """A later method serves only where a piece of the one before could not be propagated."""
    states, triangles_m2 = np.full((2, len(rows), 6), np.nan)
    sigma_m, shared = np.full(len(rows), np.nan), np.zeros(len(rows))
    chosen, left = np.zeros(len(rows), dtype=np.int64), np.flatnonzero(wanted)
    arcs = np.where(past_manoeuvre, histories.arc_at(rows, times), histories.arc[rows])
    for number, method in enumerate(methods):
        pieces = method.choose(rows[left], arcs[left], times[left])
        left, pieces = left[pieces != NO_PIECE], pieces[pieces != NO_PIECE]
        states[left], triangles_m2[left] = _reference_states(histories, method, pieces, times[left])
        shared[left] = _shared_span(histories, rows[left], method, pieces)
        served = np.isfinite(states[left, 0])
        sigma_m[left[served]] = method.reference.sigma_m[pieces[served]]
        chosen[left[served]] = number
        left = left[~served]
    return References(states, triangles_m2, sigma_m, shared, chosen)


def error_details(
    prediction: Prediction, reference: References, true_m: FloatArray
) -> dict[str, FloatArray]:
    parts_m = _rtn_differences(prediction.states, reference.states)
    position_m, triangles_m2 = reference.states[:, :3], reference.triangles_m2
    return {
        **dict(zip(["radial_m", "intrack_m", "crosstrack_m"], parts_m.T, strict=True)),
        "reference_sigma_m": reference.sigma_m,
        "true_error_m": np.linalg.norm(prediction.states[:, :3] - true_m, axis=1),
        "sigma_m": np.sqrt(prediction.triangles_m2[:, DIAGONAL].sum(axis=1)),
        "mahalanobis_squared": squared_distances(
            prediction, position_m, triangles_m2, reference.shared
        ),
        "true_mahalanobis_squared": squared_distances(
            prediction, true_m, np.zeros_like(triangles_m2), reference.shared
        ),
    }


def _predict(histories: Histories, rows: IntArray, times: TimeArray, count: int) -> Prediction:
    """Covariances, which are costly, are propagated for the first ``count`` rows alone."""
    if isinstance(histories.orbits, NumericalOrbits):
        return histories.orbits.for_prediction().predict(rows, times, np.arange(len(rows)) < count)
    return Prediction.without_covariance(histories.orbits.states(rows, times))


def _reference_states(
    histories: Histories, method: ReferenceMethod, pieces: IntArray, times: TimeArray
) -> Prediction:
    """Reference states, with covariances where the pieces are precision vectors that have them."""
    if isinstance(histories.orbits, NumericalOrbits):
        return histories.orbits.predict(method.reference.fits.orbit[pieces], times)
    return Prediction.without_covariance(method.reference.states(pieces, times))


class HistorySource(NamedTuple):
    """Element sets or precision vectors, to be asked about times of the caller's choice."""

    histories: Histories
    methods: Sequence[ReferenceMethod]

    @property
    def vectors(self) -> pd.DataFrame:
        return self.histories.vectors

    @property
    def distinct_rows(self) -> IntArray:
        return np.flatnonzero(~self.histories.repeated)

    def predict(self, rows: IntArray, times: TimeArray) -> Prediction:
        return _predict(self.histories, rows, times, len(rows))

    def reference(self, rows: IntArray, times: TimeArray) -> tuple[FloatArray, FloatArray]:
        """The states that would judge these vectors, across any manoeuvre, and their sigmas."""
        every = np.ones(len(rows), dtype=bool)
        found = _references(self.histories, self.methods, rows, times, every, every)
        return found.states, found.sigma_m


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
