"""Fit many windows at once with any estimator, and write the results as vectors."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, IntArray
from catacc.columns import COVARIANCE, MEASURED, STATE, TRACKS_BY_SENSOR, VECTOR_COLUMNS, conform
from catacc.estimation.batch import l1, least_squares
from catacc.estimation.batch.correction import correct, judged, rms
from catacc.estimation.batch.gauss_newton import EMPIRICAL
from catacc.estimation.batch.linearisation import fly
from catacc.estimation.bounded import estimators
from catacc.estimation.kalman.in_windows import filter_windows
from catacc.estimation.settings import DeterminationSettings
from catacc.estimation.windows.batches import PADDING, Batch, Estimates, Windows, in_batches
from catacc.exceptions import InputError
from catacc.orbits import elapsed_s
from catacc.tracking.observations import COS_EAST, COS_NORTH, RANGE, RANGE_RATE, Observations

Estimator = Callable[[Batch, bool], Estimates]
"""From a batch, and whether to iterate. One that solves linear systems goes through ``correct``."""

LEAST_SQUARES, FILTER = "least-squares", "filter"
ESTIMATORS: dict[str, Estimator] = {
    LEAST_SQUARES: partial(correct, least_squares.solve),
    FILTER: filter_windows,
    "l1": l1.estimate,
    "central": estimators.central,
    "projective": estimators.projective,
    "projective-l1": estimators.projective_l1,
    "combined": estimators.combined,
}

PARAMETERS = [*STATE, "ballistic_m2_kg", "srp_m2_kg"]
_EMPIRICAL_COLUMNS = [
    f"{axis}_{unit}" for unit in ("m_s2", "m_s3") for axis in ("radial", "intrack", "crosstrack")
]


class Fitted(NamedTuple):
    vectors: pd.DataFrame
    """Row k is window k: the vector table's columns, ``residual_rms`` in sigmas, any empirical
    accelerations, and ``failure``. Only a row whose ``failure`` is empty is a vector."""
    residuals: pd.DataFrame
    """If asked for, a row for each value: ``window``, ``row``, ``quantity``, ``observed``,
    ``residual``, ``sigma``, ``bias`` and ``outlier``."""


def fit_windows(
    sightings: Observations,
    windows: Windows,
    settings: DeterminationSettings,
    *,
    estimator: str = LEAST_SQUARES,
    iterate: bool = True,
    residuals: bool = False,
    estimate: Estimator | None = None,
) -> Fitted:
    """Without ``iterate`` there is one linearisation, which serves a start at or near the truth.

    The vectors' ``series`` is the estimator's name, to which the caller adds the span. An
    ``estimate`` serves in place of the estimator of that name.
    """
    estimate, track_kinds = estimate or estimator_named(estimator), _track_kinds(sightings)
    vectors, values = [], []
    for numbers, batch in in_batches(sightings, windows, settings):
        estimates = judged(batch, _at_last_accepted(batch, estimate(batch, iterate)))
        vectors.append(_vector_rows(batch, estimates, track_kinds).set_axis(numbers))
        if residuals:
            values.append(_residual_rows(batch, estimates, numbers))
    table = pd.concat(vectors).sort_index() if vectors else pd.DataFrame()
    more = {name: "float64" for name in ["residual_rms", *table] if name not in VECTOR_COLUMNS}
    table = table.assign(theory="sp", series=estimator, source="determined")
    return Fitted(
        conform(table, {**VECTOR_COLUMNS, **more, "failure": "str"}),
        pd.concat(values, ignore_index=True) if values else pd.DataFrame(),
    )


def estimator_named(name: str) -> Estimator:
    if name not in ESTIMATORS:
        raise InputError(f'The estimator "{name}" is not known. Use {", ".join(ESTIMATORS)}.')
    return ESTIMATORS[name]


def series_name(estimator: str, span_d: float | None) -> str:
    return f"{estimator} {'auto' if span_d is None else f'{span_d:g}d'}"


def _at_last_accepted(batch: Batch, estimates: Estimates) -> Estimates:
    _, last = batch.span(estimates.accepted)
    moved = np.flatnonzero((last != estimates.epochs) & (estimates.failure == ""))
    parameters, covariance = estimates.parameters, estimates.covariance
    states, transition = fly(parameters, estimates.epochs, moved, last[moved], batch.settings)
    dynamic = slice(transition.shape[2])
    parameters[moved, :6] = states
    if dynamic.stop == EMPIRICAL.stop:
        seconds = elapsed_s(estimates.epochs[moved], last[moved])[:, np.newaxis]
        accelerations, rates = np.split(parameters[moved, EMPIRICAL], 2, axis=1)
        parameters[moved, EMPIRICAL] = np.hstack([accelerations + rates * seconds, rates])
    covariance[moved, :6, :6] = (
        transition @ covariance[moved, dynamic, dynamic] @ transition.swapaxes(1, 2)
    )
    return estimates._replace(epochs=last)


def _vector_rows(batch: Batch, estimates: Estimates, track_kinds: IntArray) -> pd.DataFrame:
    sightings, rows = batch.sightings, np.where(estimates.accepted, batch.rows, PADDING)
    tracks = _distinct(np.where(estimates.accepted, sightings.track[rows], PADDING))
    kinds = np.where(tracks == PADDING, PADDING, track_kinds[tracks])
    empirical = batch.settings.estimation.empirical != "none"
    names = [*PARAMETERS, *(_EMPIRICAL_COLUMNS if empirical else [])]
    lower = np.tril_indices(6)
    columns = {
        "object_id": sightings.object_ids.iloc[batch.observations[:, 0]].to_numpy(),
        "epoch": estimates.epochs,
        **dict(zip(names, estimates.parameters.T, strict=False)),
        **dict(zip(["fit_start", "fit_end"], batch.span(estimates.accepted), strict=True)),
        "tracks": (tracks != PADDING).sum(axis=1),
        **{name: (kinds == kind).sum(axis=1) for kind, name in enumerate(TRACKS_BY_SENSOR)},
        "observations": (_distinct(rows) != PADDING).sum(axis=1),
        **dict(zip(COVARIANCE, estimates.covariance[:, *lower].T, strict=True)),
        "residual_rms": rms(estimates.residuals, estimates.accepted),
        **estimates.more,
        "failure": estimates.failure,
    }
    return pd.DataFrame(columns)


def _residual_rows(batch: Batch, estimates: Estimates, numbers: IntArray) -> pd.DataFrame:
    present = batch.present
    fit, rows, kinds = np.nonzero(present)[0], batch.rows[present], batch.kinds[present]
    sigmas, sightings = batch.sigmas[present], batch.sightings
    biases: FloatArray = sightings.biases[sightings.sensor_row[rows], kinds]
    if batch.settings.estimation.biases:
        biases += estimates.parameters[fit, batch.bias_columns[present]]
    columns = {
        "window": numbers[fit],
        "row": rows,
        "quantity": pd.Series(MEASURED, dtype="str").array.take(kinds),
        "observed": sightings.observed[rows, kinds],
        "residual": estimates.residuals[present] * sigmas,
        "sigma": sigmas,
        "bias": biases,
        "outlier": ~estimates.accepted[present],
    }
    return pd.DataFrame(columns)


def _track_kinds(sightings: Observations) -> IntArray:
    """Each track's place in TRACKS_BY_SENSOR. One with a range counts as that, angles or not."""
    kinds = np.ones(sightings.track.max(initial=0) + 1, dtype=np.int64)
    for kind, columns in ((2, [COS_EAST, COS_NORTH]), (0, [RANGE, RANGE_RATE])):
        kinds[sightings.track[np.isfinite(sightings.observed[:, columns]).any(axis=1)]] = kind
    return kinds


def _distinct(numbers: IntArray) -> IntArray:
    """Each row with its repeats turned into padding."""
    in_order = np.sort(numbers, axis=1)
    return np.where(np.diff(in_order, axis=1, prepend=PADDING) != 0, in_order, PADDING)
