"""The formats that hold sensors, and the joining of SINEX stations to their eccentricities."""

import warnings

import erfa
import numpy as np
import pandas as pd

from catacc.arrays import FloatArray
from catacc.columns import OPTIONAL_WHOLE, POSITION, SENSOR_COLUMNS, TEXT, conform
from catacc.exceptions import DataWarning, InputError
from catacc.formats._unusable import describe_unusable
from catacc.formats.geodesy import sinex
from catacc.formats.io.found import Found
from catacc.formats.io.opening import Paths, Source
from catacc.formats.reading import Kind, Reading, read_paths
from catacc.formats.tables import sensors as _sensors

_COLUMNS = {**SENSOR_COLUMNS, "point": TEXT, "axes": TEXT, "file": TEXT, "line": OPTIONAL_WHOLE}
_SITE, _PERIOD = ["sensor", "point"], ["valid_from", "valid_to"]


def read_sensors(paths: Paths) -> Reading:
    """Every sensor in some tables and SINEX files: a row for each period, in the ITRF.

    A SINEX station is moved by its eccentricities, from whichever of the files holds them.
    A null ``valid_from`` or ``valid_to`` leaves the period open at that end.
    """
    records, rejected = read_paths(paths, Kind(_COLUMNS, _find_sensors))
    sites, eccentricities = records[records["axes"].isna()], records[records["axes"].notna()]
    if sites.empty:
        reason = "it holds eccentricities and no positions. Give the stations' SINEX file too."
        raise InputError(reason, records["file"].iloc[0])
    if eccentricities.empty and sites["point"].notna().any():
        file = sites.loc[sites["point"].notna(), "file"].iloc[0]
        warnings.warn(
            f"{file}: no eccentricities were given, so each sensor is taken to be at its marker, "
            "which may be metres away. Give the SINEX file of eccentricities too.",
            DataWarning,
            stacklevel=2,
        )
    sites, repeated = _once_each(sites)
    sensors = conform(_with_eccentricities(sites, eccentricities), SENSOR_COLUMNS)
    return Reading(sensors, pd.concat([rejected, repeated], ignore_index=True))


def holds_sensors(source: Source) -> bool:
    return sinex.recognises(source) or _sensors.recognises(source)


def _find_sensors(source: Source) -> Found:
    if sinex.recognises(source):
        return sinex.read(source)
    if _sensors.recognises(source):
        return _sensors.read(source)
    raise InputError(describe_unusable(source, "SINEX or a sensor table"))


def _once_each(sites: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Without exact repeats; and, as rejections, later rows that contradict an earlier one."""
    sites = sites.drop_duplicates([*SENSOR_COLUMNS, "point"])
    again = sites.duplicated([*_SITE, *_PERIOD])
    reason = "sensor " + sites["sensor"] + " is given twice for one period. The first is used."
    return sites[~again], sites.assign(reason=reason).loc[again, ["file", "line", "reason"]]


def _with_eccentricities(sites: pd.DataFrame, eccentricities: pd.DataFrame) -> pd.DataFrame:
    """A row for each time that a position and an eccentricity share; or the position alone."""
    offsets = eccentricities[[*_SITE, *_PERIOD, "axes", *POSITION]].drop_duplicates(
        [*_SITE, *_PERIOD]
    )
    pairs = sites.drop(columns="axes").reset_index().merge(offsets, on=_SITE, suffixes=("", "_2"))
    pairs["valid_from"] = pairs["valid_from"].mask(
        pairs["valid_from"].isna() | (pairs["valid_from_2"] > pairs["valid_from"]),
        pairs["valid_from_2"],
    )
    pairs["valid_to"] = pairs["valid_to"].mask(
        pairs["valid_to"].isna() | (pairs["valid_to_2"] < pairs["valid_to"]), pairs["valid_to_2"]
    )
    pairs = pairs[~(pairs["valid_from"] >= pairs["valid_to"])].set_index("index")
    marker_m = pairs[POSITION].to_numpy()
    offset_m = pairs[[f"{name}_2" for name in POSITION]].to_numpy(copy=True)
    local = (pairs["axes"] == "UNE").to_numpy()
    offset_m[local] = erfa.trxp(_up_north_east(marker_m[local]), offset_m[local])
    pairs[POSITION] = marker_m + offset_m
    return pd.concat([sites.drop(index=pairs.index), pairs]).sort_index(kind="stable")


def _up_north_east(position_m: FloatArray) -> FloatArray:
    """The three directions at each place, as the rows of a matrix."""
    longitude, latitude, _ = erfa.gc2gd(_sensors.WGS84, position_m)
    up, east = erfa.s2c(longitude, latitude), erfa.s2c(longitude + np.pi / 2, 0.0)
    return np.stack([up, np.cross(up, east), east], axis=1)
