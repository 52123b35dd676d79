"""Sensor tables: where each sensor stands or orbits, and what is known of its errors."""

import erfa
import numpy as np
import pandas as pd

from catacc.arrays import FloatArray
from catacc.columns import NUMBER, POSITION, SENSOR_COLUMNS, STATE, TIME
from catacc.formats.io.cells import column_names
from catacc.formats.io.found import Found
from catacc.formats.io.opening import Source
from catacc.formats.tables.table import Table
from catacc.orbits import DataSettings
from catacc.orbits.constants import EARTH_ROTATION_RAD_S, MU_EARTH_M3_S2
from catacc.orbits.elements import eccentricity_vector

_GEODETIC = ["lat_deg", "lon_deg", "height_m"]
_ARCSECOND_DEG = 1 / 3600
_OTHER_UNITS = {"_m": ("_km", 1e3), "_m_s": ("_km_s", 1e3), "_deg": ("_arcsec", _ARCSECOND_DEG)}
_OTHER_NAMES = {
    "lat_deg": ["latitude_deg"],
    "lon_deg": ["longitude_deg", "long_deg"],
    "height_m": ["altitude_m", "alt_m"],
    "min_elevation_deg": ["elevation_mask_deg"],
    "cosine_sigma": ["cos_sigma"],
    "cosine_bound": ["cos_bound"],
    # One bias for a pair is added to both of its parts.
    "azimuth_bias_deg": ["az_bias_deg", "angle_bias_deg"],
    "elevation_bias_deg": ["el_bias_deg", "angle_bias_deg"],
    **{f"{angle}_bias_deg": ["angle_bias_deg"] for angle in ("ra", "dec")},
    **{f"cos_{axis}_bias": ["cosine_bias"] for axis in ("east", "north")},
}
_WORDS = {"range_sigma_m": "^sigma_range(_k?m)?$", "angle_sigma_deg": "^sigma_angle"}
_HEIGHTS_M = (-1000, 20_000)
GROUND_RADII_M = (6.35e6, 6.40e6)
_LOWEST_PERIGEE_M = 6.48e6


def _spellings(name: str) -> dict[str, float]:
    """The names that a column may have, best first, and what brings each to the column's unit."""
    names = dict.fromkeys([name, *_OTHER_NAMES.get(name, [])], 1.0)
    for unit, (other, factor) in _OTHER_UNITS.items():
        if name.endswith(unit):
            return names | {each.removesuffix(unit) + other: factor for each in names}
    return names


_NUMBERS = {
    name: _spellings(name)
    for name in [*_GEODETIC, *(name for name, kind in SENSOR_COLUMNS.items() if kind == NUMBER)]
}
KNOWN = {*SENSOR_COLUMNS, *(each for names in _NUMBERS.values() for each in names)}


def recognises(source: Source) -> bool:
    """True even if required columns are missing, so that `read` can name them."""
    names = set(column_names(source, {*KNOWN, "time"}))
    return "time" not in names and bool(names & {"sensor", *_NUMBERS["lat_deg"]})


def read(source: Source, _data: DataSettings | None) -> Found:
    table = Table.of(source, KNOWN)
    columns = parse(table)
    reason = "the sensor is in orbit. Give the time of its state as position_epoch."
    table.reject(_is_orbit(columns) & columns["position_epoch"].isna(), reason)
    rows, rejections = table.found(columns)
    rows[STATE[3:]] = rows.reindex(columns=STATE[3:]).fillna(0.0)
    return Found(rows, rejections)


def parse(table: Table) -> dict[str, pd.Series]:
    """The columns in their own units, with ITRF positions whether or not they were geodetic."""
    given = {
        name: next(each for each in names if each in table)
        for name, names in _NUMBERS.items()
        if any(each in table for each in names)
    }
    place = POSITION if given.keys() >= set(POSITION) else _GEODETIC
    table.require_columns(["sensor", *(given.get(name, name) for name in place)])
    table.warn_of_lookalikes(KNOWN, [name for name in _NUMBERS if name not in given], _WORDS)
    columns = {"sensor": table.texts("sensor", required=True)}
    for name, spelt in given.items():
        columns[name] = table.numbers(spelt, required=name in place) * _NUMBERS[name][spelt]
        if "sigma" in name or "bound" in name:
            table.reject(columns[name] < 0, f"{spelt} is negative.")
    columns |= {name: table.times(name) for name, kind in SENSOR_COLUMNS.items() if kind == TIME}
    _check_place(table, columns, geodetic=place == _GEODETIC)
    if place == _GEODETIC:
        with np.errstate(all="ignore"):  # Rows with no place are rejected already.
            positions_m = _positions_m(pd.DataFrame(columns))
        columns |= dict(zip(POSITION, map(pd.Series, positions_m.T), strict=True))
    return columns


def _positions_m(rows: pd.DataFrame) -> FloatArray:
    latitude, longitude, height_m = rows[_GEODETIC].to_numpy(dtype=np.float64).T
    return np.asarray(erfa.gd2gc(erfa.WGS84, np.radians(longitude), np.radians(latitude), height_m))


def _check_place(table: Table, columns: dict[str, pd.Series], geodetic: bool) -> None:
    if geodetic:
        for name, (low, high) in zip(_GEODETIC, [(-90, 90), (-360, 360), _HEIGHTS_M], strict=True):
            table.reject(~columns[name].between(low, high), f"{name} is outside {low} to {high}.")
        return
    radius_m = np.hypot(np.hypot(columns["x_m"], columns["y_m"]), columns["z_m"])
    reason = (
        "the position is not on the ground. If it is in km, name its columns x_km to z_km. "
        "A sensor in orbit needs the ITRF velocity that keeps it there."
    )
    table.reject(~(pd.Series(radius_m).between(*GROUND_RADII_M) | _is_orbit(columns)), reason)


def _is_orbit(columns: dict[str, pd.Series]) -> pd.Series:
    """Whether each ITRF state is that of a closed orbit which clears the atmosphere."""
    rows = pd.DataFrame(columns).reindex(columns=STATE)
    states = rows.to_numpy(dtype=np.float64, copy=True)
    with np.errstate(all="ignore"):
        states[:, 3:] += np.cross([0, 0, EARTH_ROTATION_RAD_S], states[:, :3])
        e = np.linalg.norm(eccentricity_vector(states), axis=1)
        momentum = np.cross(states[:, :3], states[:, 3:])
        perigee_m = np.vecdot(momentum, momentum) / MU_EARTH_M3_S2 / (1 + e)
    return pd.Series((e < 1) & (perigee_m > _LOWEST_PERIGEE_M), rows.index)
