"""Hashes of the space weather and Earth orientation, day by day.

They cover the values that the forces take, not a file's bytes. So a revised row, an 81-day mean
that a new day has moved, and a forecast that has been observed each change just their own days.
"""

from functools import lru_cache

import numpy as np

from catacc.accuracy.memo import Keys, keys_of
from catacc.accuracy.timeline import DAY
from catacc.arrays import TimeArray
from catacc.orbits import DataSettings
from catacc.orbits.calendar import days_since_j2000
from catacc.orbits.earth.orientation import EarthOrientation, earth_orientation
from catacc.orbits.earth.space_weather import SpaceWeather, space_weather

DAYS = np.arange("1957-01-01", "2057-01-01", dtype="datetime64[D]").astype("datetime64[us]")
"""The century of two-line element sets. A time outside it counts as its first or last day."""

_OVERSHOOT = np.timedelta64(12, "h")
"""More than the integrator's steps reach past either end of an arc."""


def day_digests(data: DataSettings) -> Keys:
    """A hash for each of ``DAYS``."""
    return np.diff(_running_sums(space_weather(data), earth_orientation(data)))


def span_digests(data: DataSettings, first: TimeArray, last: TimeArray) -> Keys:
    """A hash of the data that a propagation reads between each ``first`` and ``last`` time."""
    sums = _running_sums(space_weather(data), earth_orientation(data))
    start, end = (
        np.searchsorted(DAYS, times, side="right").clip(1)
        for times in (first - _OVERSHOOT, last + _OVERSHOOT)
    )
    return np.asarray(sums[end] - sums[start - 1])


@lru_cache(maxsize=2)
def _running_sums(weather: SpaceWeather, orientation: EarthOrientation) -> Keys:
    """Sums wrap around, so the difference of two is a hash of the days between."""
    days = days_since_j2000(DAYS)
    # A forecast made on a day starts from the last row before it, with any radio burst left in.
    row = (np.searchsorted(weather.days, days) - 1).clip(0)
    last_known = (weather.days, weather.flux_as_read, weather.mean_flux, weather.ap)
    digests = keys_of(
        DAYS,
        weather.indices(DAYS),
        *(column[row] for column in last_known),
        *orientation.at(DAYS),
        *orientation.at(DAYS + DAY),
    )
    return np.concatenate([np.zeros(1, dtype=np.uint64), np.cumsum(digests)])
