"""Run an estimator over windows, and write its results as vectors and residuals."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, IntArray
from catacc.columns import (
    FULL_COVARIANCE,
    MEASURED,
    STATE,
    TRACKS_BY_SENSOR,
    VECTOR_COLUMNS,
    conform,
    vector_columns_with,
)
from catacc.estimation.batch.correction import at_last_accepted, rms, with_sanity_checks
from catacc.estimation.settings import DeterminationSettings
from catacc.estimation.windows.batches import (
    PADDING,
    WindowBatch,
    WindowEstimates,
    Windows,
    in_batches,
)
from catacc.tracking.observations import COS_EAST, COS_NORTH, RANGE, RANGE_RATE, Observations

Estimator = Callable[[WindowBatch, bool], WindowEstimates]
"""Takes a batch, and whether to iterate. Most pass a linear solver to ``correct``."""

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


def fit_with(
    estimator: Estimator,
    observations: Observations,
    windows: Windows,
    settings: DeterminationSettings,
    *,
    iterate: bool = True,
    residuals: bool = False,
) -> Fitted:
    """Fit the windows batch by batch. The vectors' ``series`` is left for the caller to fill in."""
    track_kinds = _track_kinds(observations)
    vectors, values = [], []
    for numbers, batch in in_batches(observations, windows, settings):
        estimates = with_sanity_checks(batch, at_last_accepted(batch, estimator(batch, iterate)))
        vectors.append(_vector_rows(batch, estimates, track_kinds).set_axis(numbers))
        if residuals:
            values.append(_residual_rows(batch, estimates, numbers))
    table = pd.concat(vectors).sort_index() if vectors else pd.DataFrame()
    more = {name: "float64" for name in ["residual_rms", *table] if name not in VECTOR_COLUMNS}
    table = table.assign(theory="sp", source="determined")
    return Fitted(
        conform(table, vector_columns_with({**more, "failure": "str"})),
        pd.concat(values, ignore_index=True) if values else pd.DataFrame(),
    )


def _vector_rows(
    batch: WindowBatch, estimates: WindowEstimates, track_kinds: IntArray
) -> pd.DataFrame:
    observations, rows = batch.observations, np.where(estimates.accepted, batch.rows, PADDING)
    tracks = _distinct(np.where(estimates.accepted, observations.track[rows], PADDING))
    kinds = np.where(tracks == PADDING, PADDING, track_kinds[tracks])
    empirical = batch.settings.estimation.empirical != "none"
    names = [*PARAMETERS, *(_EMPIRICAL_COLUMNS if empirical else [])]
    lower = np.tril_indices(len(PARAMETERS))
    columns = {
        "object_id": observations.object_ids.iloc[batch.observation_rows[:, 0]].to_numpy(),
        "epoch": estimates.epochs,
        **dict(zip(names, estimates.parameters.T, strict=False)),
        **dict(zip(["fit_start", "fit_end"], batch.span(estimates.accepted), strict=True)),
        "tracks": (tracks != PADDING).sum(axis=1),
        **{name: (kinds == kind).sum(axis=1) for kind, name in enumerate(TRACKS_BY_SENSOR)},
        "observations": (_distinct(rows) != PADDING).sum(axis=1),
        **dict(zip(FULL_COVARIANCE, estimates.covariance[:, *lower].T, strict=True)),
        "residual_rms": rms(estimates.residuals, estimates.accepted),
        **estimates.more,
        "failure": estimates.failure,
    }
    return pd.DataFrame(columns)


def _residual_rows(
    batch: WindowBatch, estimates: WindowEstimates, numbers: IntArray
) -> pd.DataFrame:
    present = batch.present
    fit, rows, kinds = np.nonzero(present)[0], batch.rows[present], batch.kinds[present]
    sigmas, observations = batch.sigmas[present], batch.observations
    biases: FloatArray = observations.biases[observations.sensor_row[rows], kinds]
    if batch.settings.estimation.biases:
        biases += estimates.parameters[fit, batch.bias_columns[present]]
    columns = {
        "window": numbers[fit],
        "row": rows,
        "quantity": pd.Series(MEASURED, dtype="str").array.take(kinds),
        "observed": observations.observed[rows, kinds],
        "residual": estimates.residuals[present] * sigmas,
        "sigma": sigmas,
        "bias": biases,
        "outlier": ~estimates.accepted[present],
    }
    return pd.DataFrame(columns)


def _track_kinds(observations: Observations) -> IntArray:
    """Each track's place in TRACKS_BY_SENSOR. A track with ranges and angles counts as range."""
    kinds = np.ones(observations.track.max(initial=0) + 1, dtype=np.int64)
    for kind, columns in ((2, [COS_EAST, COS_NORTH]), (0, [RANGE, RANGE_RATE])):
        kinds[observations.track[np.isfinite(observations.observed[:, columns]).any(axis=1)]] = kind
    return kinds


def _distinct(numbers: IntArray) -> IntArray:
    """Each row with its repeats turned into padding."""
    in_order = np.sort(numbers, axis=1)
    return np.where(np.diff(in_order, axis=1, prepend=PADDING) != 0, in_order, PADDING)
