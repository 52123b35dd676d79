"""Each issue of an ephemeris against the truth, or else against later issues."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.accuracy._errors import (
    Errors,
    References,
    each_at,
    error_details,
    error_rows,
    normalised_rows,
)
from catacc.accuracy.predictions import Prediction
from catacc.accuracy.reference.issues import PRECISE, STITCHED, Issues
from catacc.accuracy.reference.stitching import NO_PIECE
from catacc.accuracy.settings import EvaluationSettings
from catacc.accuracy.truth import true_positions_m
from catacc.arrays import FloatArray, IntArray, TimeArray
from catacc.columns import GROWTH_AGES_H
from catacc.orbits import add_elapsed


def measure_issues(
    issues: Issues, settings: EvaluationSettings, truth: pd.DataFrame | None
) -> Errors:
    """Every issue is measured at every age, as reading costs little."""
    horizons_h = settings.errors.horizons_h
    rows, age_h = each_at(np.arange(len(issues.vectors)), sorted({*horizons_h, *GROWTH_AGES_H}))
    times = add_elapsed(issues.starts.times[rows], age_h * 3600.0)
    prediction = issues.orbits.predict(rows, times)
    true_m = np.full((len(rows), 3), np.nan)
    if truth is not None:
        true_m = true_positions_m(truth, issues.vectors["object_id"].take(rows), times)
    is_true = np.isfinite(true_m[:, 0])
    reference = _references(issues, rows, times, np.hstack([true_m, prediction.states[:, 3:]]))

    distance_m = np.linalg.norm(prediction.states[:, :3] - reference.states[:, :3], axis=1)
    found = np.isfinite(distance_m)
    off_from = np.where(is_true, *(issues.off_plan_from(flag)[rows] for flag in (True, False)))
    off_plan = found & (times >= off_from)
    history = issues.starts.groups[rows]
    precise = is_true | (~found & np.isin(history, history[is_true]))
    table = error_rows(issues.vectors, rows, age_h, distance_m, off_plan)
    table["reference"] = np.where(precise, PRECISE, STITCHED)
    normalised = normalised_rows(table, prediction, reference)

    statuses = {
        "manoeuvre": off_plan,
        "ok": found,
        "not_covered": np.isnan(prediction.states[:, 0]),
    }
    reference.states[off_plan] = np.nan
    table = table.assign(
        fallback=False,
        status=np.select(list(statuses.values()), list(statuses), "no_reference"),
        **error_details(prediction, reference, true_m),
    )
    aged = found & np.isin(age_h, GROWTH_AGES_H)
    return Errors(table[np.isin(age_h, horizons_h)], table[aged], normalised)


def _references(
    issues: Issues, rows: IntArray, times: TimeArray, true_states: FloatArray
) -> References:
    """The truth, and a later issue that gives no covariance, count as exact."""
    states, triangles_m2 = true_states.copy(), np.zeros((len(rows), 6))
    later = issues.serving(rows, times)
    served = (later != NO_PIECE) & np.isnan(true_states[:, 0])
    states[served], triangles_m2[served] = issues.orbits.predict(later[served], times[served])
    unknown, none = np.full(len(rows), np.nan), np.zeros(len(rows))
    return References(states, np.nan_to_num(triangles_m2), unknown, none, none.astype(np.int64))


class IssueSource(NamedTuple):
    """Ephemerides, to be asked about times of the caller's choice."""

    issues: Issues

    @property
    def vectors(self) -> pd.DataFrame:
        return self.issues.vectors

    @property
    def distinct_rows(self) -> IntArray:
        return np.arange(len(self.vectors))

    def predict(self, rows: IntArray, times: TimeArray) -> Prediction:
        return self.issues.orbits.predict(rows, times)

    def reference(self, rows: IntArray, times: TimeArray) -> tuple[FloatArray, FloatArray]:
        """The early hours of the newest issues, which are half way to their abutment errors."""
        fresh = times <= self.issues.serves_until[rows]
        states = np.where(fresh[:, np.newaxis], self.issues.orbits.states(rows, times), np.nan)
        return states, self.issues.pieces()["abutment_m"].to_numpy()[rows] / 2
