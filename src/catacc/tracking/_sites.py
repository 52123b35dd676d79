"""Where sensors are, and how they move."""

from typing import NamedTuple

import erfa
import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray, utc_times
from catacc.columns import STATE
from catacc.exceptions import InputError
from catacc.formats.tables.sensors import GROUND_RADII_M
from catacc.orbits import DataSettings, to_gcrf
from catacc.orbits.calendar import days_since_j2000
from catacc.orbits.constants import (
    ASTRONOMICAL_UNIT_M,
    EARTH_RADIUS_M,
    J2000_JULIAN_DATE,
    MU_EARTH_M3_S2,
    MU_MOON_M3_S2,
    MU_SUN_M3_S2,
    SECONDS_PER_DAY,
)
from catacc.orbits.earth.orientation import earth_orientation
from catacc.orbits.frames import earth_fixed_axes
from catacc.tracking.orbiting import secular_states

NO_SENSOR = -1
_LOVE_H2, _SHIDA_L2 = 0.6078, 0.0847
_NODES_PER_DAY = 4
_ROWS_AT_ONCE = 16384


class Sites(NamedTuple):
    """Sensors at some times, in GCRF."""

    position_m: FloatArray
    velocity_m_s: FloatArray
    horizon: FloatArray
    """(n, 3, 3): the rows are east, north and up."""
    earth_velocity_m_s: FloatArray
    """Relative to the barycentre of the solar system."""


def sensor_rows(observations: pd.DataFrame, sensors: pd.DataFrame) -> IntArray:
    """The row of ``sensors`` that is valid for each observation, or NO_SENSOR. The last wins."""
    times, found = utc_times(observations["time"]), np.full(len(observations), NO_SENSOR)
    rows_of = observations.groupby("sensor").indices
    starts, ends = utc_times(sensors["valid_from"]), utc_times(sensors["valid_to"])
    for number, name in enumerate(sensors["sensor"]):
        if (rows := rows_of.get(name)) is not None:
            outside = (times[rows] < starts[number]) | (times[rows] > ends[number])
            found[rows[~outside]] = number
    return found


def geodetic(sensors: pd.DataFrame) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Longitude and latitude in radians, and height in metres, on WGS 84."""
    longitude, latitude, height_m = erfa.gc2gd(erfa.WGS84, sensors[STATE[:3]].to_numpy())
    return longitude, latitude, height_m


def locate(
    sensors: pd.DataFrame, rows: IntArray, times: TimeArray, tides: bool, data: DataSettings | None
) -> Sites:
    """The sensors ``rows`` at ``times``, in orbit, or with plate motion and any tide."""
    orientation = earth_orientation(data)
    orientation.warn_if_outside(times)
    fixed, since = np.nan_to_num(sensors[STATE].to_numpy()), utc_times(sensors["position_epoch"])
    horizons, ephemeris = _horizons(*geodetic(sensors)[:2]), _SunMoonEphemeris(times)
    sites = Sites(*(np.empty((len(rows), *shape)) for shape in [(3,), (3,), (3, 3), (3,)]))
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        own, (rotation, spin_rad_s) = rows[part], earth_fixed_axes(times[part], orientation)
        age_s = np.nan_to_num((times[part] - since[own]) / np.timedelta64(1, "s"))
        place_m = fixed[own, :3] + fixed[own, 3:] * age_s[:, np.newaxis]
        position_m = erfa.trxp(rotation, place_m)
        sun_m, moon_m, sites.earth_velocity_m_s[part] = ephemeris.at(part)
        if tides:
            up = position_m / erfa.pm(position_m)[:, np.newaxis]
            position_m += _tide_m(up, sun_m, MU_SUN_M3_S2) + _tide_m(up, moon_m, MU_MOON_M3_S2)
        sites.position_m[part] = position_m
        sites.velocity_m_s[part] = erfa.trxp(rotation, erfa.pxp(spin_rad_s, place_m))
        sites.horizon[part] = erfa.rxr(horizons[own], rotation)
    if (aloft := in_orbit(sensors)[rows]).any():
        states = _orbiting_states(sensors, rows[aloft], times[aloft], data)
        sites.position_m[aloft], sites.velocity_m_s[aloft] = states[:, :3], states[:, 3:]
        sites.horizon[aloft] = _horizons(*erfa.c2s(states[:, :3]))
    return sites


def in_orbit(sensors: pd.DataFrame) -> BoolArray:
    return np.asarray(np.linalg.norm(sensors[STATE[:3]].to_numpy(), axis=1) > GROUND_RADII_M[1])


def _orbiting_states(
    sensors: pd.DataFrame, rows: IntArray, times: TimeArray, data: DataSettings | None
) -> FloatArray:
    used, own = np.unique(rows, return_inverse=True)
    given = sensors.iloc[used]
    epochs = utc_times(given["position_epoch"])
    if np.isnat(epochs).any():
        name = given["sensor"][np.isnat(epochs)].iloc[0]
        raise InputError(
            f"Sensor {name} is in orbit. Give the time of its state as position_epoch."
        )
    states = to_gcrf(given[STATE].to_numpy(), epochs, "ITRF", data)
    return secular_states(states[own], (times - epochs[own]) / np.timedelta64(1, "s"))


class _SunMoonEphemeris:
    """The Sun, the Moon and the Earth's velocity, to 0.1 %: enough for tides and aberration."""

    def __init__(self, times: TimeArray) -> None:
        before, self._share = np.divmod(days_since_j2000(times) * _NODES_PER_DAY, 1)
        starts = np.unique(before)
        nodes = np.union1d(starts, starts + 1)
        self._row, days = np.searchsorted(nodes, before), nodes / _NODES_PER_DAY
        from_sun, from_barycentre, _ = erfa.ufunc.epv00(J2000_JULIAN_DATE, days)
        moon = erfa.moon98(J2000_JULIAN_DATE, days)
        in_au = [-from_sun["p"], moon["p"], from_barycentre["v"] / SECONDS_PER_DAY]
        self._table = np.array(in_au) * ASTRONOMICAL_UNIT_M

    def at(self, part: slice) -> FloatArray:
        row, share = self._row[part], self._share[part, np.newaxis]
        return np.asarray(self._table[:, row] * (1 - share) + self._table[:, row + 1] * share)


def _tide_m(up: FloatArray, body_m: FloatArray, mu_m3_s2: float) -> FloatArray:
    """The displacement of degree 2: equation 7.5 of the IERS Conventions (2010)."""
    distance_m = erfa.pm(body_m)[:, np.newaxis]
    toward = body_m / distance_m
    cosine = erfa.pdp(toward, up)[:, np.newaxis]
    size_m = mu_m3_s2 / MU_EARTH_M3_S2 * EARTH_RADIUS_M**4 / distance_m**3
    vertical, horizontal = _LOVE_H2 * (1.5 * cosine**2 - 0.5), 3 * _SHIDA_L2 * cosine
    return np.asarray(size_m * (vertical * up + horizontal * (toward - cosine * up)))


def _horizons(longitude_rad: FloatArray, latitude_rad: FloatArray) -> FloatArray:
    up = erfa.s2c(longitude_rad, latitude_rad)
    east = erfa.s2c(longitude_rad + np.pi / 2, 0.0)
    return np.stack([east, np.cross(up, east), up], axis=1)
