"""SINEX: station positions and velocities, their periods, and eccentricities.

A station's row is its marker's. An eccentricity is a row too, with ``axes`` of XYZ or UNE.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import erfa
import numpy as np
import pandas as pd

from catacc.arrays import FloatArray
from catacc.columns import POSITION, STATE
from catacc.exceptions import InputError
from catacc.formats.io.found import Found, Rejection, Row, collect, joined
from catacc.formats.io.opening import Source
from catacc.formats.io.values import YEARS, day_of_year, parse_number
from catacc.formats.tables.sensors import GROUND_RADII_M
from catacc.orbits import DataSettings
from catacc.orbits.constants import SECONDS_PER_DAY

_START = re.compile(r"^[ \t]*(?:%=SNX|\+SOLUTION/ESTIMATE|\+SITE/ECCENTRICITY)", re.MULTILINE)
_EPOCH = r"\d{2,4}:\d{3}:\d{5}"
_SITE = r"(?P<code>\S+)\s+(?P<point>\S+)\s+(?P<solution>\S+)"
_PERIOD = rf"{_SITE}\s+\S\s+(?P<start>{_EPOCH})\s+(?P<end>{_EPOCH})"
_OFFSET = r"\s*([+-]?\d*\.\d{1,4})"  # Wide values run together.
_LAYOUTS = {
    "SOLUTION/EPOCHS": re.compile(_PERIOD),
    "SITE/ECCENTRICITY": re.compile(rf"{_PERIOD}\s+(?P<axes>[A-Z]{{3}}){_OFFSET * 3}(?!\S)"),
    "SOLUTION/ESTIMATE": re.compile(
        rf"\d+\s+(?P<type>\S+)\s+{_SITE}\s+(?P<epoch>{_EPOCH})\s+(?P<unit>\S+)\s+\S\s+(?P<value>\S+)\s"
    ),
}
_PARAMETERS = dict(zip(["STAX", "STAY", "STAZ", "VELX", "VELY", "VELZ"], STATE, strict=True))
_OF_STATION = re.compile(r"\s(?:(?:STA|VEL)[XYZ]|[AT](?:LOG|EXP)_[ENHU])\s")
_YEAR_S = 365.25 * SECONDS_PER_DAY
_TO_SI = {"STA": {"m": 1.0}, "VEL": {"m/y": 1 / _YEAR_S, "m/yr": 1 / _YEAR_S}}
SITE_KEYS, PERIOD_KEYS = ["sensor", "point"], ["valid_from", "valid_to"]

_Solution: TypeAlias = tuple[str, ...]


class _Line(NamedTuple):
    number: int
    fields: re.Match[str]

    @property
    def solution(self) -> _Solution:
        return self.fields.group("code", "point", "solution")

    def time(self, name: str) -> np.datetime64 | None:
        """None for the zeros that leave a period open."""
        year, day, seconds = map(int, self.fields[name].split(":"))
        if year == day == 0:
            return None
        year += 0 if year > 99 else 1900 if year > 50 else 2000
        if year not in YEARS or day > 366:
            raise InputError(f'"{self.fields[name]}" is not a time.', line=self.number)
        return day_of_year(year, day) + np.timedelta64(seconds, "s")

    def period(self) -> Row:
        return {"valid_from": self.time("start"), "valid_to": self.time("end")}

    def site(self) -> Row:
        return {"line": self.number, "sensor": self.fields["code"], "point": self.fields["point"]}


def recognises(source: Source) -> bool:
    return bool(_START.search(source.head))


def read(source: Source, _data: DataSettings | None) -> Found:
    blocks: dict[str, list[_Line]] = defaultdict(list)
    damaged = []
    for block, number, text in _block_lines(source.text):
        if fields := _LAYOUTS[block].match(text):
            blocks[block].append(_Line(number, fields))
        else:
            damaged.append(Rejection(number, f'"{text[:40]}" does not fit the layout of {block}.'))
    periods = {line.solution: line for line in blocks["SOLUTION/EPOCHS"]}
    estimates: dict[_Solution, list[_Line]] = defaultdict(list)
    deformed: dict[str, Rejection] = {}
    for line in blocks["SOLUTION/ESTIMATE"]:
        if line.fields["type"] in _PARAMETERS:
            estimates[line.solution].append(line)
        else:
            deformed.setdefault(line.fields["code"], _post_seismic(line))
    stations = collect(estimates.values(), lambda lines: _station(lines, periods))
    rows, rejections = joined([stations, collect(blocks["SITE/ECCENTRICITY"], _eccentricity)])
    return Found(rows, [*rejections, *damaged, *deformed.values()])


def _post_seismic(line: _Line) -> Rejection:
    reason = (
        f"the post-seismic deformation of station {line.fields['code']} is not applied, so its "
        "position may be decimetres off. Give its corrected position in a sensor table."
    )
    return Rejection(line.number, reason)


def _block_lines(text: str) -> Iterator[tuple[str, int, str]]:
    block = ""
    for number, raw in enumerate(text.split("\n"), start=1):
        line = raw.strip()
        if line.startswith(("+", "-")) and "/" in line[:12]:
            block = line[1:].split()[0].upper() if line[0] == "+" else ""
        elif block not in _LAYOUTS or not line or line.startswith(("*", "%")):
            continue
        elif block != "SOLUTION/ESTIMATE" or _OF_STATION.search(line):
            yield block, number, line


def _station(lines: list[_Line], periods: dict[_Solution, _Line]) -> Row:
    first = lines[0]
    state = {_PARAMETERS[line.fields["type"]]: _in_si(line) for line in lines}
    needed = STATE if state.keys() - set(POSITION) else POSITION
    if missing := [
        key for key, name in _PARAMETERS.items() if name in needed and name not in state
    ]:
        reason = f"station {first.fields['code']} has no {', '.join(missing)}."
        raise InputError(reason, line=first.number)
    if not GROUND_RADII_M[0] < math.hypot(*(state[name] for name in POSITION)) < GROUND_RADII_M[1]:
        raise InputError(f"station {first.fields['code']} is not on the ground.", line=first.number)
    period = periods[first.solution].period() if first.solution in periods else {}
    state = {name: state.get(name, 0.0) for name in STATE}
    epochs = {line.time("epoch") for line in lines if line.fields["type"].startswith("STA")}
    if len(epochs) > 1:
        reason = f"the coordinates of station {first.fields['code']} differ in reference epoch."
        raise InputError(reason, line=first.number)
    return {**first.site(), **state, "position_epoch": epochs.pop(), **period}


def _in_si(line: _Line) -> float:
    units = _TO_SI[line.fields["type"][:3]]
    if (unit := line.fields["unit"].lower()) not in units:
        reason = f'the unit is "{unit}", but {next(iter(units))} is expected.'
        raise InputError(reason, line=line.number)
    try:
        return parse_number(line.fields["value"]) * units[unit]
    except ValueError as error:
        raise InputError(str(error), line=line.number) from None


def _eccentricity(line: _Line) -> Row:
    if (axes := line.fields["axes"]) not in ("XYZ", "UNE"):
        reason = f"the eccentricity's axes are {axes}, but XYZ or UNE is expected."
        raise InputError(reason, line=line.number)
    offset_m = dict(zip(POSITION, map(float, line.fields.groups()[-3:]), strict=True))
    return {**line.site(), **line.period(), "axes": axes, **offset_m}


def with_eccentricities(sites: pd.DataFrame, eccentricities: pd.DataFrame) -> pd.DataFrame:
    """Add each eccentricity to its marker, in a row for the period in which both are valid.

    A site with no such period keeps its marker's position.
    """
    offsets = eccentricities[[*SITE_KEYS, *PERIOD_KEYS, "axes", *POSITION]].drop_duplicates(
        [*SITE_KEYS, *PERIOD_KEYS]
    )
    pairs = (
        sites.drop(columns="axes").reset_index().merge(offsets, on=SITE_KEYS, suffixes=("", "_2"))
    )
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
    longitude, latitude, _ = erfa.gc2gd(erfa.WGS84, position_m)
    up, east = erfa.s2c(longitude, latitude), erfa.s2c(longitude + np.pi / 2, 0.0)
    return np.stack([up, np.cross(up, east), east], axis=1)
