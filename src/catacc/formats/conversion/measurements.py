"""The last steps of every reader of observations: exact time tags, and limits on values."""

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, TimeArray
from catacc.columns import MEASURED
from catacc.formats.io.found import Found

LIGHT_M_S = 299_792_458.0

_LIMITS = {
    "range_m": (8e4, 2e9),
    "range_rate_m_s": (-2e4, 2e4),
    "azimuth_deg": (-360, 720),
    "elevation_deg": (-90, 90),
    "ra_deg": (-360, 720),
    "dec_deg": (-90, 90),
    "cos_east": (-1.01, 1.01),  # Noise can carry a cosine a little past 1.
    "cos_north": (-1.01, 1.01),
}
WEATHER_LIMITS = {
    "pressure_hpa": (400, 1150),
    "temperature_k": (180, 340),
    "humidity_percent": (0, 110),
}


def stamped(start: TimeArray, seconds: FloatArray) -> dict[str, TimeArray | FloatArray]:
    """The ``time`` and ``time_offset_s`` that together are so many seconds after ``start``."""
    microseconds = np.rint(seconds * 1e6)
    return {
        "time": start + microseconds.astype("timedelta64[us]"),
        "time_offset_s": seconds - microseconds / 1e6,
    }


def as_observations(found: Found) -> Found:
    """Reject the rows that hold no measurement, or one that no Earth orbit could give."""
    if found.rows.empty:
        return found
    given = [name for name in MEASURED if name in found.rows]
    found = found.without(found.rows[given].isna().all(axis=1), "the row holds no measurement.")
    for name in given:
        found = found.without_rows(impossible(name, found.rows[name]))
    rows = found.rows
    offset_s = rows["time_offset_s"].fillna(0.0) if "time_offset_s" in rows else 0.0
    return Found(rows.assign(time_offset_s=offset_s), found.rejections)


def impossible(name: str, values: pd.Series) -> pd.Series:
    """Why values cannot be the measurement ``name``, for those that cannot, by their index."""
    low, high = _LIMITS[name]
    wrong = values[(values < low) | (values > high)]
    return pd.Series([_beyond(name, value) for value in wrong], index=wrong.index, dtype="str")


def _beyond(name: str, value: float) -> str:
    low, high = _LIMITS[name]
    hint = " It looks like km given as metres." if name == "range_m" and 100 < value < low else ""
    return f"{name} is {value:g}, outside {low:g} to {high:g}.{hint}"
