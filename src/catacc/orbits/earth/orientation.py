"""The Earth's orientation: measured values, and the model of precession and nutation.

Polar motion, UT1 and the celestial pole offsets come from a file of the IERS or of CelesTrak.
"""

import warnings
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import astropy_iers_data
import erfa
import numpy as np

from catacc.arrays import FloatArray, IntArray, TimeArray, utc_times
from catacc.earth_readers import READERS
from catacc.exceptions import DataWarning, InputError
from catacc.orbits.calendar import days_since_j2000, tai_minus_utc_s
from catacc.orbits.constants import J2000_JULIAN_DATE
from catacc.orbits.earth._data_files import Gaps, load
from catacc.orbits.earth.fetched import EARTH_ORIENTATION_FILE, newest
from catacc.orbits.settings import DataSettings

BEFORE_DATA = (
    "Some times lie before the Earth-orientation data: UT1 is taken as UTC, and polar motion "
    "as on the first day of the data."
)
AFTER_DATA = (
    "Some times lie past the end of the Earth-orientation data: its last values are kept. "
    "Run `catacc fetch weather`, or name a newer finals2000A file as earth_orientation under "
    "[data]."
)
_NODES = np.arange(-2, 4)
_POWERS_FROM_NODES = np.linalg.inv(np.vander(_NODES))
_BLOCK_DAYS = 32
_NAMES = ("polar motion x", "polar motion y", "UT1-UTC", "dX", "dY")
_MOST_IN_A_DAY = np.array([0.05, 0.05, 0.01, 0.01, 0.01])
"""In arcseconds, and seconds for UT1: above any daily change in the IERS series."""
_LARGEST_OFFSET_ARCSEC = 0.015
"""dX and dY have stayed under 0.009. The dPsi of IAU 1980 passed this in the early 1990s."""
_SMALLEST_POLE_ARCSEC = 1e-4


class Orientation(NamedTuple):
    """The measured part of the Earth's orientation, at some times."""

    pole_x_rad: FloatArray
    pole_y_rad: FloatArray
    ut1_minus_tai_s: FloatArray
    offset_x_rad: FloatArray
    offset_y_rad: FloatArray


@dataclass(frozen=True, eq=False)
class EarthOrientation:
    """A daily table. It holds UT1 - TAI, which unlike UT1 - UTC has no jumps."""

    dates: TimeArray
    values: Orientation
    gaps: Gaps
    last_measured: np.datetime64

    def at(self, utc: TimeArray) -> Orientation:
        days, table_days = days_since_j2000(utc), days_since_j2000(self.dates)
        found = Orientation(*(np.interp(days, table_days, column) for column in self.values))
        ut1_s = np.where(utc < self.dates[0], -tai_minus_utc_s(utc), found.ut1_minus_tai_s)
        return found._replace(ut1_minus_tai_s=ut1_s)

    def warn_if_outside(self, utc: TimeArray, until: TimeArray | None = None) -> None:
        """Warn if the data lacks these times, or any from each to its ``until``."""
        ends = (utc, utc if until is None else until)
        if np.any(np.minimum(*ends) < self.dates[0]):
            warnings.warn(BEFORE_DATA, DataWarning, stacklevel=2)
        if np.any(np.maximum(*ends) > self.dates[-1]):
            warnings.warn(AFTER_DATA, DataWarning, stacklevel=2)
        self.gaps.warn_if_needed(ends, "Earth-orientation")


def earth_orientation(data: DataSettings | None) -> EarthOrientation:
    if data and data.earth_orientation:
        return load(data.earth_orientation, _read)
    return newest(Path(astropy_iers_data.IERS_A_FILE), EARTH_ORIENTATION_FILE, _read)


def _read(path: Path) -> EarthOrientation:
    rows = READERS["orientation"](path)
    if rows.empty:
        raise InputError("holds no Earth-orientation values.", path)
    dates, lines = utc_times(rows["date"]), rows["line"].to_numpy()
    values = rows[["x", "y", "ut1_utc", "dx", "dy"]].to_numpy(copy=True).T
    values[2] -= tai_minus_utc_s(dates)
    _mend_spikes(values, days_since_j2000(dates), lines, path)
    _require_units(values, lines, path)
    scales = np.array([erfa.DAS2R, erfa.DAS2R, 1.0, erfa.DAS2R, erfa.DAS2R])
    columns = (column * scale for column, scale in zip(values, scales, strict=True))
    last_measured = dates[~rows["forecast"].to_numpy()].max(initial=dates[0])
    return EarthOrientation(dates, Orientation(*columns), Gaps.between(dates, path), last_measured)


def _mend_spikes(values: FloatArray, days: FloatArray, lines: IntArray, path: Path) -> None:
    """Interpolate over a value that jumps away and back, and warn of any jump."""
    for name, column, most in zip(_NAMES, values, _MOST_IN_A_DAY, strict=True):
        jumps = abs(np.diff(column)) > most * np.diff(days)
        if not jumps.any():
            continue
        line = int(lines[1:][jumps][0])
        if jumps.sum() > max(2, len(jumps) / 2):
            reason = f"{name} changes from day to day far faster than it can. Is its unit wrong?"
            raise InputError(reason, path, line)
        rises = np.diff(column) > 0
        spikes = np.pad(jumps[:-1] & jumps[1:] & (rises[:-1] != rises[1:]), 1)
        column[spikes] = np.interp(days[spikes], days[~spikes], column[~spikes])
        outcome = (
            "It is used as given. Is the value wrong, or a leap second unknown to this install?"
            if (abs(np.diff(column)) > most * np.diff(days)).any()
            else "It is interpolated from the days beside it."
        )
        note = f"{path}, line {line}: {name} jumps further than it can in a day. {outcome}"
        warnings.warn(note, DataWarning, stacklevel=2)


def _require_units(values: FloatArray, lines: IntArray, path: Path) -> None:
    if 0 < abs(values[:2]).max() < _SMALLEST_POLE_ARCSEC:
        raise InputError("polar motion looks like radians. Give it in arcseconds.", path)
    offsets_arcsec = abs(values[3:]).max(axis=0)
    if len(large := np.flatnonzero(offsets_arcsec > _LARGEST_OFFSET_ARCSEC)):
        raise InputError(
            f"a celestial pole offset of {offsets_arcsec[large[0]] * 1e3:.0f} mas is too large for "
            "dX or dY. It is in the wrong unit, or is dPsi of the IAU 1980 nutation, as in "
            "finals.all. Use finals2000A.all.",
            path,
            int(lines[large[0]]),
        )


class CelestialPole(NamedTuple):
    """The pole's position in GCRF, the CIO locator s, and the equation of the origins."""

    x_rad: FloatArray
    y_rad: FloatArray
    locator_rad: FloatArray
    origins_rad: FloatArray


def celestial_pole(tt_days: FloatArray) -> CelestialPole:
    """The IAU 2006/2000A pole at a one-dimensional array of days of TT since J2000.

    The full series costs some 50 microseconds, so it is interpolated from one evaluation a day. The
    days are fixed, so a result does not depend on which other times were asked for.
    """
    if not len(tt_days):
        return CelestialPole(*np.empty((4, 0)))
    whole_days = np.floor(tt_days)
    fraction = tt_days - whole_days
    block, day_in_block = np.divmod(whole_days.astype(np.int64), _BLOCK_DAYS)
    first = int(block.min())
    needed = np.bincount(block - first) > 0
    table = np.concatenate([_polynomials(first + int(k)) for k in np.flatnonzero(needed)], axis=2)
    column = (np.cumsum(needed) - 1)[block - first] * _BLOCK_DAYS + day_in_block
    angles = np.zeros((4, len(tt_days)))
    for coefficients in table:
        angles *= fraction
        angles += coefficients.take(column, axis=1)
    return CelestialPole(*angles)


@lru_cache(maxsize=2048)
def _polynomials(block: int) -> FloatArray:
    """Coefficients by power (highest first), angle and day, in the fraction of that day."""
    days = block * _BLOCK_DAYS + np.arange(_NODES[0], _BLOCK_DAYS + _NODES[-1], dtype=np.float64)
    true_of_date = erfa.pnm06a(J2000_JULIAN_DATE, days)
    x, y = erfa.bpn2xy(true_of_date)
    locator = erfa.s06(J2000_JULIAN_DATE, days, x, y)
    angles = np.array([x, y, locator, erfa.eors(true_of_date, locator)])
    windows = np.lib.stride_tricks.sliding_window_view(angles, len(_NODES), axis=1)
    return np.asarray(np.einsum("pn,adn->pad", _POWERS_FROM_NODES, windows))
