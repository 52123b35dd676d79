"""Where vectors of either theory put their objects."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from catacc.accuracy.predictions import numerical_orbits
from catacc.accuracy.settings import EvaluationSettings
from catacc.arrays import utc_times
from catacc.columns import STATE, VECTOR_COLUMNS, conform
from catacc.orbits import ElementSets, add_elapsed


def propagate_vectors(
    vectors: pd.DataFrame, offsets_h: Sequence[float], settings: EvaluationSettings | None = None
) -> pd.DataFrame:
    """Each vector's GCRF state at each offset from its epoch, in elapsed hours.

    Element sets go by SGP4, and precision vectors by the numerical model. A row whose ``status``
    is not ``ok`` has no state.
    """
    vectors = conform(vectors, VECTOR_COLUMNS)
    rows = np.repeat(np.arange(len(vectors)), len(offsets_h))
    offset_h = np.tile(np.asarray(offsets_h, dtype=np.float64), len(vectors))
    times = add_elapsed(utc_times(vectors["epoch"])[rows], offset_h * 3600)
    states, status = np.empty((len(rows), 6)), np.empty(len(rows), dtype=object)

    is_set = (vectors["theory"] == "sgp4").to_numpy()
    if (sets := is_set[rows]).any():
        index = (np.cumsum(is_set) - 1)[rows[sets]]
        states[sets] = ElementSets(vectors[is_set]).states(index, times[sets])
        status[sets] = np.where(np.isnan(states[sets, 0]), "decayed", "ok")
    if not sets.all():
        orbits = numerical_orbits(vectors, settings or EvaluationSettings())
        trajectory = orbits.trajectory(rows[~sets], times[~sets])
        states[~sets], status[~sets] = trajectory.states, trajectory.status

    table = vectors[["object_id", "epoch"]].iloc[rows].reset_index(drop=True)
    return table.assign(
        offset_h=offset_h,
        time=pd.to_datetime(times, utc=True),
        **dict(zip(STATE, states.T, strict=True)),
        status=pd.Series(status, dtype="str"),
    )
