"""The observations that an estimator can use, and an orbit of each object to start from."""

import warnings

import numpy as np
import pandas as pd

from catacc import tracking
from catacc.columns import (
    MEASURED,
    OBSERVATION_COLUMNS,
    REJECTED_COLUMNS,
    SENSOR_COLUMNS,
    STATE,
    VECTOR_COLUMNS,
    conform,
)
from catacc.estimation.initial.first_orbits import first_orbits
from catacc.estimation.settings import DeterminationSettings
from catacc.estimation.windows.guesses import Guesses
from catacc.exceptions import DataWarning, InputError
from catacc.formats.dataframes import checked_observations, checked_sensors, checked_vectors
from catacc.orbits import DataSettings
from catacc.tracking.observations import Observations, missing_sensor_errors, prepare

_VAGUE_M = 10e3
_NO_ORBIT = (
    "Object {} has no guess, and no first orbit was found: {}. "
    "Give more tracks, or an element set or a vector of it."
)


def prepare_inputs(
    observations: pd.DataFrame,
    sensors: pd.DataFrame,
    guesses: pd.DataFrame | None,
    settings: DeterminationSettings,
    screen: bool = False,
) -> tuple[Observations, Guesses, pd.DataFrame]:
    """The usable observations by object and time, the guesses, and the observations left out."""
    observations = checked_observations(observations, settings.data)
    sensors, guesses = checked_sensors(sensors), complete_guesses(guesses, settings.data)
    usable, guesses, rejected = split_usable(observations, sensors, guesses, settings, screen)
    return (
        prepare(usable, sensors, settings.measurements, settings.data),
        Guesses(guesses[guesses["object_id"].isin(usable["object_id"].unique())], settings),
        rejected,
    )


def complete_guesses(guesses: pd.DataFrame | None, data: DataSettings) -> pd.DataFrame:
    """The guesses that have an epoch and a finite state."""
    guesses = pd.DataFrame() if guesses is None else guesses
    guesses = conform(checked_vectors(guesses, data, keep_unusable=True), VECTOR_COLUMNS)
    return guesses[guesses[STATE].abs().lt(np.inf).all(axis=1) & guesses["epoch"].notna()]


def split_usable(
    observations: pd.DataFrame,
    sensors: pd.DataFrame,
    guesses: pd.DataFrame,
    settings: DeterminationSettings,
    screen: bool,
    for_filter: bool = False,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The usable observations, sorted but with their old index; the guesses; and the rejected.

    An object with no guess gets a first orbit from its observations, or else they are rejected.
    """
    observations = conform(observations, OBSERVATION_COLUMNS)
    sensors = conform(sensors, SENSOR_COLUMNS)
    reasons = _reasons_to_leave_out(observations, sensors)
    if screen:
        wild = tracking.screen(observations, settings.screening).observations["outlier"]
        reasons = reasons.mask(wild & reasons.isna(), "Screening found the value to be an outlier.")
    usable = observations[reasons.isna()].sort_values(["object_id", "time", "sensor", *MEASURED])
    unguessed = usable[~usable["object_id"].isin(guesses["object_id"].unique())]
    if len(unguessed):
        prepared = prepare(unguessed, sensors, settings.measurements, settings.data)
        found, failures, sigmas_m = first_orbits(prepared, settings)
        if for_filter:
            _warn_of_vague_starts(found["object_id"][sigmas_m > _VAGUE_M].unique().tolist())
        guesses = pd.concat([guesses, found], ignore_index=True)
        messages = {name: _NO_ORBIT.format(name, cause) for name, cause in failures.items()}
        reasons = reasons.fillna(observations["object_id"].map(messages).astype(reasons.dtype))
        usable = usable[~usable["object_id"].isin(list(failures))]
    if usable.empty:
        cause = reasons.mode().iloc[0] if len(reasons) else "There are none."
        raise InputError(f"No observation can be used. {cause}")
    rejected = conform(observations.assign(reason=reasons)[reasons.notna()], REJECTED_COLUMNS)
    return usable, guesses, rejected


def _warn_of_vague_starts(object_ids: list[str]) -> None:
    """The filter's a priori sigmas are those of an element set, which a short arc cannot match."""
    if object_ids:
        warnings.warn(
            f"First orbits that are uncertain by over {_VAGUE_M / 1e3:g} km: {len(object_ids):,}, "
            f"such as that of {object_ids[0]}. The filter's covariance will be too small until "
            "more tracks come. Least squares gives the real uncertainty.",
            DataWarning,
            stacklevel=5,
        )


def _reasons_to_leave_out(observations: pd.DataFrame, sensors: pd.DataFrame) -> pd.Series:
    empty = observations["time"].isna() | ~observations[MEASURED].abs().lt(np.inf).any(axis=1)
    repeated = observations.duplicated(["object_id", "time", "sensor", *MEASURED])
    return (
        missing_sensor_errors(observations, sensors)
        .reindex(observations.index)
        .mask(observations["object_id"].isna(), "The observation names no object.")
        .mask(repeated, "The same observation was given before.")
        .mask(empty, "The observation has no time or no value.")
    )
