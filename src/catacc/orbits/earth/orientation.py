"""The Earth's orientation: measured values, and the model of precession and nutation.

Polar motion, UT1 and the celestial pole offsets come from an IERS ``finals2000A`` file.
"""

import math
import warnings
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import astropy_iers_data
import erfa
import numpy as np

from catacc.arrays import FloatArray, TimeArray
from catacc.exceptions import DataWarning, InputError
from catacc.orbits.calendar import MJD_ZERO, days_since_j2000, tai_minus_utc_s
from catacc.orbits.constants import J2000_JULIAN_DATE
from catacc.orbits.earth._data_files import load
from catacc.orbits.settings import DataSettings

BEFORE_DATA = (
    "Some times lie before the Earth-orientation data: UT1 is taken as UTC, and polar motion "
    "as on the first day of the data."
)
AFTER_DATA = (
    "Some times lie past the end of the Earth-orientation data: its last values are kept. "
    "Name a newer finals2000A file as earth_orientation under [data]."
)
_NODES = np.arange(-2, 4)
_POWERS_FROM_NODES = np.linalg.inv(np.vander(_NODES))
_BLOCK_DAYS = 32


class _Field(NamedTuple):
    name: str
    columns: slice
    limit: float
    optional: bool = False


_FIELDS = (
    _Field("the modified Julian date", slice(7, 15), 1e5),
    _Field("polar motion x", slice(18, 27), 2.0),
    _Field("polar motion y", slice(37, 46), 2.0),
    _Field("UT1-UTC", slice(58, 68), 100.0),
    _Field("dX", slice(97, 106), 1e3, optional=True),
    _Field("dY", slice(116, 125), 1e3, optional=True),
)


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

    def at(self, utc: TimeArray) -> Orientation:
        days, table_days = days_since_j2000(utc), days_since_j2000(self.dates)
        found = Orientation(*(np.interp(days, table_days, column) for column in self.values))
        ut1_s = np.where(utc < self.dates[0], -tai_minus_utc_s(utc), found.ut1_minus_tai_s)
        return found._replace(ut1_minus_tai_s=ut1_s)

    def warn_if_outside(self, utc: TimeArray) -> None:
        if np.any(utc < self.dates[0]):
            warnings.warn(BEFORE_DATA, DataWarning, stacklevel=2)
        if np.any(utc > self.dates[-1]):
            warnings.warn(AFTER_DATA, DataWarning, stacklevel=2)


def earth_orientation(data: DataSettings | None) -> EarthOrientation:
    named = data.earth_orientation if data else None
    return load(named or Path(astropy_iers_data.IERS_A_FILE), _parse)


def _parse(lines: list[str], path: Path) -> EarthOrientation:
    rows: list[list[float]] = []
    for number, line in enumerate(lines, start=1):
        if _holds_no_values(line):
            continue
        row = [_read_field(line, field, path, number) for field in _FIELDS]
        if rows and row[0] <= rows[-1][0]:
            raise InputError("the date is not later than that of the line before.", path, number)
        rows.append(row)
    if not rows:
        raise InputError("holds no Earth-orientation values. Expected IERS finals2000A.", path)
    mjd, x_arcsec, y_arcsec, ut1_minus_utc_s, dx_mas, dy_mas = np.array(rows).T
    dates = MJD_ZERO + mjd.astype("timedelta64[D]")
    values = Orientation(
        x_arcsec * erfa.DAS2R,
        y_arcsec * erfa.DAS2R,
        ut1_minus_utc_s - tai_minus_utc_s(dates),
        dx_mas * erfa.DMAS2R,
        dy_mas * erfa.DMAS2R,
    )
    return EarthOrientation(dates, values)


def _holds_no_values(line: str) -> bool:
    """True for a blank line, and for the bare dates that end a finals file."""
    return not line[15:].strip() and not line.strip(" .0123456789")


def _read_field(line: str, field: _Field, path: Path, number: int) -> float:
    text = line[field.columns].strip()
    if field.optional and not text:
        return 0.0
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) < field.limit:
        raise InputError(
            f"expected {field.name} in columns {field.columns.start + 1} to {field.columns.stop}, "
            f'found "{text}". Is this an IERS finals2000A file?',
            path,
            number,
        )
    return value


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
