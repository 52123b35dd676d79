"""From a TDM's values, one to a line, to observations: one to a time and sensor."""

import warnings
from pathlib import Path

import erfa
import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, TimeArray, utc_times
from catacc.exceptions import DataWarning
from catacc.formats.ccsds._tdm_metadata import MOUNTS
from catacc.formats.conversion.measurements import (
    LIGHT_M_S,
    WEATHER_LIMITS,
    impossible,
    stamped,
)
from catacc.formats.io.found import Found
from catacc.orbits import DataSettings, to_gcrf

_LINK = ["object_id", "sensor"]
_NEAREST_RANGE = pd.Timedelta(seconds=10)
_NEAREST_WEATHER = pd.Timedelta(hours=1)
_LONGEST_STEP_S, _SLOWEST_M_S, _FEWEST_STEPS = 120, 50, 5


def as_rows(found: Found, path: Path, data: DataSettings | None) -> Found:
    is_weather = found.rows["column"].isin(WEATHER_LIMITS)
    weather = found.rows[is_weather]
    found = _with_named_angles(Found(found.rows[~is_weather], found.rejections), data)
    for name in found.rows["column"].unique():
        own = found.rows["value"].where(found.rows["column"] == name)
        found = found.without_rows(impossible(name, own))
    values, rejections = _at_reception(found)
    if values.empty:
        return Found(pd.DataFrame(), rejections)
    rows = _with_checked_doppler(_one_row_per_time(values), path)
    return Found(_with_weather(rows, weather).sort_values("line"), rejections)


def _with_named_angles(found: Found, data: DataSettings | None) -> Found:
    """ANGLE_1 and ANGLE_2 as azimuth and elevation, or as right ascension and declination."""
    rows = found.rows.copy()
    angles = rows[rows["axes"] != ""]
    keys = [*_LINK, "axes", "time", "lag_s"]
    angles = angles.assign(row=angles.index, repeat=angles.groupby([*keys, "column"]).cumcount())
    first, second = (angles[angles["column"] == key] for key in ("ANGLE_1", "ANGLE_2"))
    for axes, pairs in first.merge(second, on=[*keys, "repeat"]).groupby("axes"):
        names = ("azimuth_deg", "elevation_deg") if axes in MOUNTS else ("ra_deg", "dec_deg")
        given_deg = pairs[["value_x", "value_y"]].to_numpy().T
        converted_deg = _converted_angles(str(axes), given_deg, utc_times(pairs["time"]), data)
        for at, name, degrees in zip(("row_x", "row_y"), names, converted_deg, strict=True):
            rows.loc[pairs[at], "column"] = name
            rows.loc[pairs[at], "value"] = degrees
    alone = rows["column"].str.startswith("ANGLE_")
    return Found(rows, found.rejections).without(alone, "the other angle of this time is missing.")


def _converted_angles(
    axes: str, given_deg: FloatArray, times: TimeArray, data: DataSettings | None
) -> FloatArray:
    if axes in ("AZEL", "GCRF"):
        return given_deg
    direction = erfa.s2c(*np.radians(given_deg))
    if axes in MOUNTS:
        up, along_x, along_y = direction.T
        north, east = (along_y, along_x) if axes == "XEYN" else (-along_x, along_y)
        direction = np.column_stack([north, east, up])
    else:
        direction = to_gcrf(np.pad(direction, [(0, 0), (0, 3)]), times, axes, data)[:, :3]
    around_deg, above_deg = np.degrees(erfa.c2s(direction))
    # An impossible second angle is kept, so that it is refused rather than folded over the pole.
    return np.array([around_deg % 360, np.where(abs(given_deg[1]) > 90, given_deg[1], above_deg)])


def _at_reception(found: Found) -> Found:
    """A tag at transmission is moved on by the round trip, which the nearest range gives."""
    rows = found.rows
    if rows["at_transmission"].any():
        ranges = rows[rows["column"] == "range_m"].rename(columns={"value": "range_m"})
        range_m = _nearest(rows, ranges, "range_m", _LINK, _NEAREST_RANGE)
        range_m = range_m.mask(rows["column"] == "range_m", rows["value"])
        flight_s = (2 * range_m / LIGHT_M_S).where(rows["at_transmission"], 0.0)
        rows = rows.assign(lag_s=rows["lag_s"] + flight_s)
    reason = "the time tag is at transmission, and no range near it gives the time of reception."
    rows, rejections = Found(rows, found.rejections).without(rows["lag_s"].isna(), reason)
    return Found(
        rows.assign(**stamped(utc_times(rows["time"]), rows["lag_s"].to_numpy())), rejections
    )


def _one_row_per_time(values: pd.DataFrame) -> pd.DataFrame:
    keys = [*_LINK, "time", "time_offset_s"]
    values = values.assign(repeat=values.groupby([*keys, "column"]).cumcount())
    groups = values.groupby([*keys, "repeat"])
    rows = groups["line"].min().reset_index()
    wide = values.assign(row=groups.ngroup()).pivot(index="row", columns="column", values="value")
    return rows.join(wide)


def _with_checked_doppler(rows: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Check Doppler against the slope of the ranges: mend its sign, and warn of a factor of 2."""
    if "range_m" not in rows or "range_rate_m_s" not in rows:
        return rows
    for (_, sensor), link in rows.groupby(_LINK):
        ranges, rates = (link.dropna(subset=name) for name in ("range_m", "range_rate_m_s"))
        ratio = _range_change_over_rate(ranges, rates)
        notes = []
        if ratio < -0.4:
            rows.loc[link.index, "range_rate_m_s"] *= -1
            notes.append("Doppler is positive while the range falls, so its sign was turned.")
        if abs(abs(np.log2(abs(ratio) + 1e-9)) - 1) < 0.2:
            doubled = "range" if abs(ratio) > 1 else "Doppler"
            notes.append(f"{doubled} seems to be of the whole round trip. If so, halve it.")
        for note in notes:
            warnings.warn(f"{path}: {sensor}'s {note}", DataWarning, stacklevel=2)
    return rows


def _range_change_over_rate(ranges: pd.DataFrame, rates: pd.DataFrame) -> float:
    """The median of the ranges' slope over the range rate; 1 if too few data show it."""
    if min(len(ranges), len(rates)) <= _FEWEST_STEPS:
        return 1.0
    range_s, rate_s = (utc_times(each["time"]).astype(np.int64) / 1e6 for each in (ranges, rates))
    step_s = np.diff(range_s)
    middle_s = range_s[:-1] + step_s / 2
    rate_m_s = np.interp(middle_s, rate_s, rates["range_rate_m_s"], left=0, right=0)
    before, after = (np.searchsorted(rate_s, middle_s + way * _LONGEST_STEP_S) for way in (-1, 1))
    close = (step_s > 0) & (step_s <= _LONGEST_STEP_S) & (after > before)
    telling = close & (abs(rate_m_s) > _SLOWEST_M_S)
    if telling.sum() < _FEWEST_STEPS:
        return 1.0
    return float(np.median(np.diff(ranges["range_m"])[telling] / (step_s * rate_m_s)[telling]))


def _with_weather(rows: pd.DataFrame, weather: pd.DataFrame) -> pd.DataFrame:
    for name, readings in weather.groupby("column"):
        sound = readings[readings["value"].between(*WEATHER_LIMITS[str(name)])]
        rows[name] = _nearest(rows, sound, "value", ["sensor"], _NEAREST_WEATHER)
    return rows


def _nearest(
    rows: pd.DataFrame, known: pd.DataFrame, name: str, by: list[str], within: pd.Timedelta
) -> pd.Series:
    asked, known = (
        rows[[*by, "time"]].sort_values("time"),
        known[[*by, "time", name]].sort_values("time"),
    )
    found = pd.merge_asof(asked, known, on="time", by=by, direction="nearest", tolerance=within)
    return found[name].set_axis(asked.index).reindex(rows.index)
