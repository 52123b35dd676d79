"""Daily solar and geomagnetic indices from CelesTrak's space-weather files."""

import warnings
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray, TimeArray, utc_times
from catacc.earth_readers import READERS
from catacc.exceptions import DataWarning, InputError
from catacc.orbits.calendar import days_since_j2000
from catacc.orbits.earth._data_files import DAY, Gaps, load
from catacc.orbits.earth.fetched import SPACE_WEATHER_FILE, newest
from catacc.orbits.settings import DataSettings

BEFORE_DATA = "Some times lie before the space-weather data: its first values are used."
AFTER_DATA = (
    "Some times lie past the end of the daily space-weather data: drag rests on its monthly "
    "forecast or last solar flux, and on average geomagnetic activity. "
    "Run `catacc fetch weather`, or name a newer SW-All.csv as space_weather under [data]."
)

_AVERAGE_AP = 13.0
_SOLAR_ROTATION_D, _AP_HALF_LIFE_D = 27, 1.0
FORECAST_MEMORY = np.timedelta64(_SOLAR_ROTATION_D, "D")
"""How far back a forecast looks."""
_BURST_FLUX = 400.0
"""A higher reading caught a radio burst, which does not heat the atmosphere."""
_SPIKE_RATIO, _NEIGHBOURS_D = 1.3, 3
"""From 1957 to 1996, with bursts taken out at the source, no day is 1.25 times both neighbours."""
_LAST_DAY_RATIO = 1.5
"""The fastest real rise, on 2014-01-04, was by a factor of 1.44 in a day."""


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
    flux_as_read: FloatArray
    """With its radio bursts, as whether a day is one shows fully only on the next."""
    mean_flux: FloatArray
    ap: FloatArray
    daily_start: np.datetime64
    daily_end: np.datetime64
    forecast_start: np.datetime64 | None
    """The start of the day after the last observed one. None if no forecast follows it."""
    gaps: Gaps

    @property
    def last_measured(self) -> np.datetime64:
        return (self.daily_end if self.forecast_start is None else self.forecast_start) - DAY

    def on(self, dates: TimeArray) -> list[Indices]:
        return [Indices(*row) for row in self.indices(dates).tolist()]

    def indices(self, dates: TimeArray) -> FloatArray:
        """A row of the three ``Indices`` for each date."""
        days = days_since_j2000(dates)
        previous_flux = np.interp(days - 1, self.days, self.flux)
        mean_flux = np.interp(days, self.days, self.mean_flux)
        ap = np.interp(days, self.days, self.ap, right=_AVERAGE_AP)
        return np.column_stack([previous_flux, mean_flux, ap])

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
        flux = _without_spikes(known_days, self.flux_as_read[known], self.mean_flux[known])
        previous_flux = np.interp(days - 1, known_days, flux)
        mean_flux = np.interp(days, known_days, self.mean_flux[known])
        memory = 0.5 ** ((days - known_days[-1]).clip(0) / _AP_HALF_LIFE_D)
        ap = memory * np.interp(days, known_days, self.ap[known]) + (1 - memory) * usual_ap
        return [Indices(*row) for row in np.column_stack([previous_flux, mean_flux, ap]).tolist()]

    def warn_if_outside(self, utc: TimeArray, until: TimeArray | None = None) -> None:
        """Warn if the data lacks these times, or any from each to its ``until``."""
        ends = (utc, utc if until is None else until)
        if np.any(np.minimum(*ends) < self.daily_start):
            warnings.warn(BEFORE_DATA, DataWarning, stacklevel=2)
        if np.any(np.maximum(*ends) > self.daily_end):
            warnings.warn(AFTER_DATA, DataWarning, stacklevel=2)
        self.gaps.warn_if_needed(ends, "space-weather")


def space_weather(data: DataSettings | None) -> SpaceWeather:
    if data and data.space_weather:
        return load(data.space_weather, _read)
    installed = files("ssapy_data") / "data" / "environment" / "space_weather" / "SW-All.csv"
    return newest(Path(str(installed)), SPACE_WEATHER_FILE, _read)


def _read(path: Path) -> SpaceWeather:
    rows = READERS["space_weather"](path).dropna(subset=["flux", "mean_flux"])
    dates = utc_times(rows["date"])
    flux, mean_flux, ap = (rows[name].to_numpy(copy=True) for name in ("flux", "mean_flux", "ap"))
    daily = dates[np.isfinite(ap)]
    if not len(daily):
        raise InputError("holds no day with both solar flux and Ap.", path)
    observed = dates[np.isfinite(ap) & ~rows["forecast"].to_numpy()]
    forecast_start = observed[-1] + DAY if len(observed) else dates[0]
    days = days_since_j2000(dates)
    return SpaceWeather(
        days,
        _without_spikes(days, flux, mean_flux),
        flux,
        mean_flux,
        np.nan_to_num(ap, nan=_AVERAGE_AP),
        daily[0],
        daily[-1] + DAY,
        forecast_start.astype("datetime64[D]") if forecast_start <= dates[-1] else None,
        Gaps.between(daily, path),
    )


def _without_spikes(days: FloatArray, flux: FloatArray, mean_flux: FloatArray) -> FloatArray:
    """The flux, with radio bursts and dropouts interpolated from the days beside them.

    Such a day stands out from both neighbours, where a real rise stays up. The last day has only
    the one before to be judged by. A burst with no sound day near it takes the 81-day mean.
    """
    sound = flux <= _BURST_FLUX
    for sign in (-1, 1):
        at = np.flatnonzero(sound)
        steps = np.where(np.diff(days[at]) <= _NEIGHBOURS_D, sign * np.diff(np.log(flux[at])), 0)
        stands_out = np.minimum(steps, np.append(-steps[1:], 0))
        if sign > 0:
            stands_out[-1:] = np.where(steps[-1:] > np.log(_LAST_DAY_RATIO), np.inf, 0)
        sound[at[1:][stands_out > np.log(_SPIKE_RATIO)]] = False
    if not sound.any():
        return mean_flux
    result, spikes = flux.copy(), np.flatnonzero(~sound)
    near = abs(days[spikes, np.newaxis] - _neighbours(days[sound], days[spikes])) <= _NEIGHBOURS_D
    between = np.interp(days[spikes], days[sound], flux[sound])
    result[spikes] = np.where(near.any(axis=1), between, mean_flux[spikes])
    return result


def _neighbours(days: FloatArray, at: FloatArray) -> FloatArray:
    beside = np.searchsorted(days, at)[:, np.newaxis] + np.array([-1, 0])
    return np.asarray(days[beside.clip(0, len(days) - 1)])
