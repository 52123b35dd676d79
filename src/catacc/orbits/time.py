"""Time scales, and elapsed time across leap seconds."""

import erfa
import numpy as np
from numpy.typing import ArrayLike

from catacc.arrays import FloatArray, TimeArray
from catacc.exceptions import InputError
from catacc.orbits.calendar import (
    as_times,
    days_since_j2000,
    shifted,
    tai_from_utc,
    tai_minus_utc_s,
    utc_from_tai,
)
from catacc.orbits.constants import J2000_JULIAN_DATE, TT_MINUS_TAI_S
from catacc.orbits.earth.orientation import earth_orientation
from catacc.orbits.settings import DataSettings

# SP3 and RINEX files write GLO for UTC as GLONASS keeps it, without the three hours of Moscow time.
_AHEAD_OF_UTC_S = {"UTC": 0.0, "GLO": 0.0, "GLONASS": 10800.0}
_AHEAD_OF_TAI_S = {
    "TAI": 0.0,
    "TT": TT_MINUS_TAI_S,
    "TDT": TT_MINUS_TAI_S,
    "GPS": -19.0,
    "GAL": -19.0,
    "QZS": -19.0,
    "IRN": -19.0,
    "BDT": -33.0,
}
_SCALES = (*_AHEAD_OF_UTC_S, *_AHEAD_OF_TAI_S, "TDB", "UT1")


def to_utc(times: ArrayLike, scale: str, data: DataSettings | None = None) -> TimeArray:
    """Convert times from another time scale to UTC.

    Parameters
    ----------
    times
        ``datetime64`` values or ISO 8601 text, in ``scale``.
    scale
        UTC, TAI, TT, TDT, TDB, UT1, GPS, GAL, QZS, IRN, BDT, GLO or GLONASS.
    data
        An Earth-orientation file to use in place of the installed one.

    Returns
    -------
    TimeArray
        The same instants in UTC.

    Examples
    --------
    >>> print(to_utc("2024-03-01T00:00:18", "GPS"))
    2024-03-01T00:00:00.000000
    """
    name, readings = _scale_name(scale), as_times(times)
    if name in _AHEAD_OF_UTC_S:
        return shifted(readings, -_AHEAD_OF_UTC_S[name])
    if name == "UT1":
        earth_orientation(data).warn_if_outside(readings)
    # No offset changes by a microsecond in the minute between a reading and its UTC.
    return utc_from_tai(shifted(readings, -_ahead_of_tai_s(readings, name, data)))


def from_utc(times: ArrayLike, scale: str, data: DataSettings | None = None) -> TimeArray:
    """Convert UTC times to another time scale.

    Parameters
    ----------
    times
        ``datetime64`` values or ISO 8601 text, in UTC.
    scale
        Any that `to_utc` takes.
    data
        An Earth-orientation file to use in place of the installed one.

    Returns
    -------
    TimeArray
        The same instants in ``scale``.

    Examples
    --------
    >>> print(from_utc("2024-03-01T00:00", "TT"))
    2024-03-01T00:01:09.184000
    """
    name, utc = _scale_name(scale), as_times(times)
    if name in _AHEAD_OF_UTC_S:
        return shifted(utc, _AHEAD_OF_UTC_S[name])
    if name == "UT1":
        earth_orientation(data).warn_if_outside(utc)
    return shifted(tai_from_utc(utc), _ahead_of_tai_s(utc, name, data))


def elapsed_s(start: ArrayLike, end: ArrayLike) -> FloatArray:
    """The time from one UTC instant to another, leap seconds included.

    Parameters
    ----------
    start, end
        UTC times, which are broadcast against each other.

    Returns
    -------
    FloatArray
        SI seconds; negative where ``end`` is the earlier.

    Examples
    --------
    >>> print(elapsed_s("2016-12-31T23:00", "2017-01-01T01:00"))
    7201.0
    """
    first, last = as_times(start), as_times(end)
    leaps_s = tai_minus_utc_s(last) - tai_minus_utc_s(first)
    return np.asarray((last - first) / np.timedelta64(1, "s") + leaps_s)


def add_elapsed(times: ArrayLike, seconds: ArrayLike) -> TimeArray:
    """Add elapsed time to UTC times, leap seconds included.

    Parameters
    ----------
    times
        UTC times.
    seconds
        SI seconds, which are broadcast against ``times`` and may be negative.

    Returns
    -------
    TimeArray
        UTC times, to the nearest microsecond.

    Examples
    --------
    >>> print(add_elapsed("2016-12-31T23:00", 7201))
    2017-01-01T01:00:00.000000
    """
    return utc_from_tai(shifted(tai_from_utc(as_times(times)), seconds))


def _scale_name(text: str) -> str:
    name = text.strip().upper()
    if name not in _SCALES:
        raise InputError(f'The time scale "{text}" is not supported. Use {", ".join(_SCALES)}.')
    return name


def _ahead_of_tai_s(utc: TimeArray, name: str, data: DataSettings | None) -> FloatArray:
    if name == "UT1":
        return earth_orientation(data).at(utc).ut1_minus_tai_s
    if name == "TDB":
        days = np.nan_to_num(days_since_j2000(utc))
        return np.asarray(TT_MINUS_TAI_S + erfa.dtdb(J2000_JULIAN_DATE, days, 0.0, 0.0, 0.0, 0.0))
    return np.asarray(_AHEAD_OF_TAI_S[name])
