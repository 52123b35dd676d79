"""Whether an evaluation rests on forecast rows of the space-weather file.

The vectors alone decide it, so the answer is the same for results that were recalled or stored.
"""

import numpy as np
import pandas as pd

from catacc.accuracy.settings import EvaluationSettings
from catacc.arrays import duration, utc_times
from catacc.classes.regime import mean_shape, osculating_shape
from catacc.columns import ELEMENTS, STATE
from catacc.orbits.earth.space_weather import space_weather

DECIDING_COLUMNS = ["theory", "epoch", "fit_end", "ballistic_m2_kg", *STATE, *ELEMENTS[:3]]
"""The columns of classified vectors that ``forecast_notes`` reads."""

_SET_REACH_D = 0.5
"""A refit samples each element set this far past its epoch."""


def forecast_notes(vectors: pd.DataFrame, settings: EvaluationSettings) -> list[str]:
    """One warning if any of these classified vectors felt drag on a forecast day, or none."""
    start = space_weather(settings.data).forecast_start if len(vectors) else None
    if start is None:
        return []
    ahead_h = max(settings.errors.horizons_h) if settings.errors.weather == "observed" else 0.0
    reach_d = np.where(vectors["theory"] == "sgp4", _SET_REACH_D, ahead_h / 24)
    last = np.fmax(utc_times(vectors["epoch"]) + duration(reach_d), utc_times(vectors["fit_end"]))
    if not (last >= start).any() or not _any_feels_drag(vectors[last >= start]):
        return []
    return [
        "Drag rests on forecast rows of the space-weather file, which has no observed day after "
        f"{start - np.timedelta64(1, 'D')}. Run `catacc fetch weather`, or name a newer "
        "SW-All.csv as space_weather under [data]."
    ]


def _any_feels_drag(vectors: pd.DataFrame) -> bool:
    # This imports numba, which takes longer than most commands that have no need of it.
    from catacc.orbits.propagation.kernel.atmosphere import TOP_M

    is_set = vectors["theory"] == "sgp4"
    precise = vectors[(vectors["theory"] == "sp") & (vectors["ballistic_m2_kg"].fillna(0) != 0)]
    shapes = mean_shape(vectors[is_set]), osculating_shape(precise)
    return any((shape.perigee_height_m < TOP_M).any() for shape in shapes)
