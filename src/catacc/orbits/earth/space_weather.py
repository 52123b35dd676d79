"""Daily solar and geomagnetic indices from CelesTrak's ``SW-All.csv``."""

import math
import warnings
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray, TimeArray
from catacc.exceptions import DataWarning, InputError
from catacc.orbits.calendar import as_times, days_since_j2000
from catacc.orbits.earth._data_files import load
from catacc.orbits.settings import DataSettings

BEFORE_DATA = "Some times lie before the space-weather data: its first values are used."
AFTER_DATA = (
    "Some times lie past the end of the daily space-weather data: drag rests on its monthly "
    "forecast or last solar flux, and on average geomagnetic activity. "
    "Name a newer SW-All.csv as space_weather under [data]."
)

_COLUMNS = ("DATE", "F10.7_OBS", "F10.7_OBS_CENTER81", "AP_AVG")
_TYPE_COLUMN, _FORECAST_TYPES = "F10.7_DATA_TYPE", {"PRD", "PRM"}
_AVERAGE_AP = 13.0
_SOLAR_ROTATION_D, _AP_HALF_LIFE_D = 27, 1.0
_BURST_FLUX = 400.0
"""A higher reading caught a radio burst, which does not heat the atmosphere."""
_DAY = np.timedelta64(1, "D")


class Indices(NamedTuple):
    """What NRLMSISE-00 takes for a day. Fluxes are at 10.7 cm, as observed, in solar flux units."""

    previous_flux: float
    mean_flux: float
    ap: float


@dataclass(frozen=True, eq=False)
class SpaceWeather:
    days: FloatArray
    """Since J2000."""
    flux: FloatArray
    mean_flux: FloatArray
    ap: FloatArray
    daily_start: np.datetime64
    daily_end: np.datetime64
    forecast_start: np.datetime64 | None
    """The start of the day after the last observed one. None if no forecast follows it."""

    def on(self, dates: TimeArray) -> list[Indices]:
        days = days_since_j2000(dates)
        previous_flux = np.interp(days - 1, self.days, self.flux)
        mean_flux = np.interp(days, self.days, self.mean_flux)
        ap = np.interp(days, self.days, self.ap, right=_AVERAGE_AP)
        return [Indices(*row) for row in np.column_stack([previous_flux, mean_flux, ap]).tolist()]

    def as_known(self, issued: np.datetime64, dates: TimeArray) -> list[Indices]:
        """The indices of ``dates``, from the rows before the day ``issued`` alone.

        The flux and its mean persist, and Ap relaxes to its median over the last solar rotation.
        The mean stays the centred one: a ballistic coefficient absorbs its level, so a change of
        definition at the epoch would add a drag error that no forecaster makes.
        """
        today, days = days_since_j2000(np.array([issued]))[0], days_since_j2000(dates)
        first, end = np.searchsorted(self.days, [today - _SOLAR_ROTATION_D, today])
        usual_ap = np.median(self.ap[first:end]) if first < end else _AVERAGE_AP
        known = slice(max(end, 1))
        known_days = self.days[known]
        previous_flux = np.interp(days - 1, known_days, self.flux[known])
        mean_flux = np.interp(days, known_days, self.mean_flux[known])
        memory = 0.5 ** ((days - known_days[-1]).clip(0) / _AP_HALF_LIFE_D)
        ap = memory * np.interp(days, known_days, self.ap[known]) + (1 - memory) * usual_ap
        return [Indices(*row) for row in np.column_stack([previous_flux, mean_flux, ap]).tolist()]

    def warn_if_outside(self, utc: TimeArray) -> None:
        if np.any(utc < self.daily_start):
            warnings.warn(BEFORE_DATA, DataWarning, stacklevel=2)
        if np.any(utc > self.daily_end):
            warnings.warn(AFTER_DATA, DataWarning, stacklevel=2)


def space_weather(data: DataSettings | None) -> SpaceWeather:
    named = data.space_weather if data else None
    installed = files("ssapy_data") / "data" / "environment" / "space_weather" / "SW-All.csv"
    return load(named or Path(str(installed)), _parse)


def _parse(lines: list[str], path: Path) -> SpaceWeather:
    header = [name.strip(' "') for name in lines[0].split(",")] if lines else []
    if missing := [name for name in _COLUMNS if name not in header]:
        raise InputError(f"has no column {missing[0]}. Expected CelesTrak's SW-All.csv.", path, 1)
    places = [header.index(name) for name in _COLUMNS]
    type_place = header.index(_TYPE_COLUMN) if _TYPE_COLUMN in header else None
    dates: list[np.datetime64] = []
    rows, observed = [], 0
    for number, line in enumerate(lines[1:], start=2):
        if not line.strip():
            continue
        date, row = _read_row(line, places, path, number)
        if dates and date <= dates[-1]:
            raise InputError("the date is not later than that of the line before.", path, number)
        if row[0] > 0 and row[1] > 0:
            dates.append(date)
            rows.append(row)
            if not (math.isnan(row[2]) or _is_marked_forecast(line, type_place)):
                observed = len(rows)

    flux, mean_flux, ap = np.array(rows, dtype=np.float64).reshape(-1, 3).T
    daily = as_times(dates)[np.isfinite(ap)]
    if not len(daily):
        raise InputError("holds no day with both solar flux and Ap.", path)
    return SpaceWeather(
        days_since_j2000(as_times(dates)),
        np.where(flux > _BURST_FLUX, mean_flux, flux),
        np.ascontiguousarray(mean_flux),
        np.nan_to_num(ap, nan=_AVERAGE_AP),
        daily[0],
        daily[-1] + _DAY,
        None if observed == len(dates) else dates[observed - 1] + _DAY if observed else dates[0],
    )


def _is_marked_forecast(line: str, place: int | None) -> bool:
    cells = [] if place is None else line.split(",")[place : place + 1]
    return any(cell.strip(' "').upper() in _FORECAST_TYPES for cell in cells)


def _read_row(
    line: str, places: list[int], path: Path, number: int
) -> tuple[np.datetime64, list[float]]:
    """The date and three indices, which are NaN where blank."""
    fields = line.replace('"', "").split(",")
    try:
        text, *numbers = (fields[place].strip() for place in places)
        date, row = np.datetime64(text, "D"), [float(x) if x else math.nan for x in numbers]
        if text[:1].isdigit() and not any(value < 0 or value > 1e4 for value in row):
            return date, row
    except (ValueError, IndexError):
        pass
    expected = f"a date such as 2026-04-03 and numbers from 0 to 10000 in {', '.join(_COLUMNS)}"
    raise InputError(f'expected {expected}, found "{line[:40]}...".', path, number)
