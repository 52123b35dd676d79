"""Arithmetic on clock readings, and the leap seconds that separate UTC from TAI."""

from functools import cache
from pathlib import Path

import astropy_iers_data
import erfa
import numpy as np
from numpy.typing import ArrayLike

from catacc.arrays import FloatArray, TimeArray
from catacc.orbits.constants import J2000_JULIAN_DATE

J2000 = np.datetime64("2000-01-01T12:00", "us")
MJD_ZERO = np.datetime64("1858-11-17", "us")
_START_OF_UTC = np.datetime64("1960-01-01", "us")


def as_times(times: ArrayLike) -> TimeArray:
    return np.asarray(times, dtype="datetime64[us]")


def shifted(times: TimeArray, seconds: ArrayLike) -> TimeArray:
    """Clock readings moved by some seconds, to the nearest microsecond."""
    microseconds = np.rint(np.asarray(seconds, dtype=np.float64) * 1e6)
    return as_times(times + microseconds.astype("timedelta64[us]"))


def days_since_j2000(times: TimeArray) -> FloatArray:
    """Days from noon of 1 January 2000 on the clock that ``times`` were read from."""
    return np.asarray((times - J2000) / np.timedelta64(1, "D"))


def tai_minus_utc_s(utc: TimeArray) -> FloatArray:
    """TAI - UTC: whole seconds from 1972 on, drifting in the 1960s, and constant before."""
    starts, offsets_s = _leap_seconds()
    row = np.searchsorted(starts, utc, side="right") - 1
    result = np.array(offsets_s[row])
    early = row < 0
    if early.any():
        days = days_since_j2000(np.maximum(utc[early], _START_OF_UTC))
        result[early] = erfa.dat(*erfa.jd2cal(J2000_JULIAN_DATE, days))
    return result


def tai_from_utc(utc: TimeArray) -> TimeArray:
    return shifted(utc, tai_minus_utc_s(utc))


def utc_from_tai(tai: TimeArray) -> TimeArray:
    """UTC for TAI. An instant within a leap second reads as the second after it."""
    nearly = shifted(tai, -tai_minus_utc_s(tai))
    return shifted(tai, -tai_minus_utc_s(nearly))


@cache
def _leap_seconds() -> tuple[TimeArray, FloatArray]:
    """When each value of TAI - UTC came into force, and that value."""
    lines = Path(astropy_iers_data.IERS_LEAP_SECOND_FILE).read_text("utf-8").splitlines()
    mjd, offsets_s = np.loadtxt(lines, usecols=(0, 4), unpack=True)
    return MJD_ZERO + mjd.astype("timedelta64[D]"), offsets_s
