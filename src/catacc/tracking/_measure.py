"""What sensors would measure of given states."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catacc.columns import MEASURED
from catacc.exceptions import InputError
from catacc.orbits import DataSettings
from catacc.tracking._settings import MeasurementSettings
from catacc.tracking.observations import prepare

_ROWS_AT_ONCE = 65536


def measure(
    observations: pd.DataFrame,
    sensors: pd.DataFrame,
    states: ArrayLike,
    *,
    settings: MeasurementSettings | None = None,
    data: DataSettings | None = None,
) -> pd.DataFrame:
    """All eight measured quantities for each observation, with its sensor's biases and no noise.

    ``observations`` need ``object_id``, ``time`` and ``sensor``, and ``sensors`` are as
    ``catacc.formats.read_sensors`` gives them. ``states`` (n, 6) are the objects' GCRF states at
    those times, which are times of reception. An object below the horizon is measured all the same.
    """
    states = np.asarray(states, dtype=np.float64)
    if states.shape != (len(observations), 6):
        raise InputError(
            f"{len(observations)} observations need as many states of six columns, "
            f"but their shape is {states.shape}."
        )
    values = np.empty((len(states), len(MEASURED)))
    for start in range(0, len(states), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        sightings = prepare(observations.iloc[part], sensors, settings, data)
        everything = np.ones(sightings.observed.shape, dtype=bool)
        computed = sightings.compute(np.arange(len(everything)), states[part], everything)
        values[part] = computed.values.reshape(everything.shape)
    return pd.DataFrame(values, columns=MEASURED, index=observations.index)
