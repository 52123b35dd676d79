"""Polar motion, UT1 and celestial pole offsets from an IERS ``finals2000A`` file."""

import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import astropy_iers_data
import erfa
import numpy as np

from catacc.arrays import FloatArray, TimeArray
from catacc.exceptions import DataWarning, InputError
from catacc.orbits.calendar import MJD_ZERO, days_since_j2000, tai_minus_utc_s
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
