"""Observation tables: a user's own, and those that catacc writes."""

import pandas as pd

from catacc.columns import MEASURED, OBSERVATION_COLUMNS
from catacc.formats.conversion.measurements import WEATHER_LIMITS, as_observations
from catacc.formats.io.cells import column_names
from catacc.formats.io.found import Found
from catacc.formats.io.opening import Source
from catacc.formats.tables.table import CLOCK_COLUMNS, Table, in_utc
from catacc.orbits import DataSettings

_IN_KM = {"range_m": "range_km", "range_rate_m_s": "range_rate_km_s"}
KNOWN = {*OBSERVATION_COLUMNS, *_IN_KM.values(), *CLOCK_COLUMNS} - {"file", "line"}
_REQUIRED = ("object_id", "time", "sensor")
_FLAGS = ("atmosphere_removed", "centre_of_mass_applied")
_TELLING_WORDS = {
    "range_m": "^range$",
    "range_rate_m_s": "^range_?rate$|doppler",
    "azimuth_deg": "^az(imuth)?(_deg|_rad)?$",
    "elevation_deg": "^el(evation)?(_deg|_rad)?$",
    "ra_deg": "^ra(_rad)?$|right_ascension",
    "dec_deg": "^dec(_rad)?$|declination",
}


def recognises(source: Source) -> bool:
    """True even if required columns are missing, so that `read` can name them."""
    names = set(column_names(source, KNOWN))
    return bool(names & {*MEASURED, *_IN_KM.values()}) or names >= {"time", "sensor"}


def read(source: Source, data: DataSettings | None) -> Found:
    table = Table.of(source, KNOWN)
    table.require_columns(_REQUIRED)
    columns = parse(table, data)
    table.require_any([*MEASURED, *_IN_KM.values()])
    rows, rejections = table.found(columns)
    return as_observations(Found(in_utc(rows, ["time"], data), rejections))


def parse(table: Table, data: DataSettings | None) -> dict[str, pd.Series]:
    """The columns in SI units, with times still in each row's ``time_system``."""
    table.warn_of_lookalikes(KNOWN, MEASURED, _TELLING_WORDS)
    time, rest_s = table.exact_times("time")
    columns = {
        "object_id": table.identifiers("object_id"),
        "time": time,
        "time_system": table.time_systems(data),
        "sensor": table.texts("sensor", required=True),
        "source": table.texts("source"),
    }
    for name in MEASURED:
        if name in table:
            columns[name] = table.numbers(name)
        elif name in _IN_KM and _IN_KM[name] in table:
            columns[name] = table.numbers(_IN_KM[name]) * 1e3
    columns["time_offset_s"] = rest_s + table.numbers("time_offset_s").fillna(0.0)
    for name in (name for name in _FLAGS if name in table):
        columns[name] = table.flags(name)
    with table.forgiving():
        columns |= _conditions(table)
    return columns


def _conditions(table: Table) -> dict[str, pd.Series]:
    limits = {"wavelength_nm": (100, 1e12), **WEATHER_LIMITS}
    return {name: table.numbers_within(name, *limits[name]) for name in limits if name in table}
