"""ILRS consolidated laser ranging data (CRD 1 and 2): normal points and full-rate ranges."""

import re
import warnings
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from catacc.arrays import FloatArray, IntArray, utc_times
from catacc.exceptions import DataWarning, InputError
from catacc.formats.conversion.measurements import (
    LIGHT_M_S,
    WEATHER_LIMITS,
    as_observations,
    stamped,
)
from catacc.formats.io.fields import as_mask, as_numbers, lines_of, words_of
from catacc.formats.io.found import Found, Rejection, Row, collect
from catacc.formats.io.opening import Source
from catacc.formats.io.values import YEARS
from catacc.orbits import DataSettings
from catacc.orbits.constants import SECONDS_PER_DAY

_HEADER = re.compile(r"^[ \t]*h(?:1\s+crd\b|4\s+\d+\s+\d{4}\s)", re.IGNORECASE | re.MULTILINE)
_RECORD = r"(?i)^([0-9]{2}|[hc][0-9])(\s|$)|^00|^$"
_FLIGHT_AFTER_TAG = {0: 0.0, 1: 0.5, 2: 1.0}
"""By epoch event: a time tag is at reception, at the bounce or at transmission."""
_RANGE_TYPES = {0: "transmit times only", 1: "one-way ranges", 3: "receive times only"}
_TWO_WAY_TYPES = (2, 4, -1)
"""Two-way, mixed or not given: each range's epoch event then says what it is."""
_OBSOLETE_TIME_SCALES, _FIRST_STATION_TIME_SCALE = (1, 2, 5, 6, 8, 9), 10
_SYNCHRONOUS_TRANSPONDER, _ASYNCHRONOUS_TRANSPONDER = 3, 4
_NORMAL_POINTS, _POOR_QUALITY = 1, 2
_DELAY_APPLIED_DESPITE_FLAG = ("1874", "1891")
"""Mendeleevo and Irkutsk flag some passes of normal points as uncorrected. As written, these fit
precise orbits to centimetres; less the delay they would be 22 m short."""
_NOISE = 1
_USUAL_HALF_PASS_S = 6 * 3600
_PASS_STRIDE_S = 10 * SECONDS_PER_DAY


class _Record(NamedTuple):
    line: int
    words: list[str]


class _Headers(NamedTuple):
    """A pass's H4, the line at which the pass ends, and the H2 and H3 then in force."""

    session: _Record
    end: int
    station: _Record | None
    target: _Record | None


class _Lines:
    def __init__(self, text: str) -> None:
        self.texts = pc.ascii_trim_whitespace(lines_of(text))
        self._keys = pc.utf8_lower(
            pc.utf8_rtrim_whitespace(pc.utf8_slice_codeunits(self.texts, 0, 3))
        )

    def of(self, *keys: str) -> tuple[IntArray, pa.Array]:
        """The line numbers and text of some types of record."""
        chosen = np.flatnonzero(as_mask(pc.is_in(self._keys, pa.array(keys))))
        return chosen + 1, self.texts.take(chosen)


def recognises(source: Source) -> bool:
    return bool(_HEADER.search(source.head))


def read(source: Source, _data: DataSettings | None) -> Found:
    lines = _Lines(source.text)
    headers = list(_headers(lines))
    passes, faults = collect(headers, _pass)
    rows, rejections = _ranges(lines)
    within = _pass_of(rows["line"], [(each.session.line, each.end) for each in headers])
    stray = pd.Series(within < 0, index=rows.index)
    rows, rejections = Found(rows, rejections).without(
        stray, "no H4 record opens this range's pass."
    )
    rejections += [*faults, *_unknown_records(lines)]
    if passes.empty:
        return Found(pd.DataFrame(), rejections)
    rows = _in_passes(rows, passes)
    delay_s = _system_delays_s(lines, passes, rows)
    _warn_of_doubts(rows, delay_s, source.path)
    rows["flight_s"] -= np.nan_to_num(delay_s)
    tag_s = rows["seconds"].to_numpy()
    to_reception_s = rows["flight_s"] * rows["event"].map(_FLIGHT_AFTER_TAG)
    rows = rows.assign(
        **stamped(utc_times(rows["day"]), tag_s + to_reception_s.to_numpy(dtype=np.float64)),
        **_weather(lines, passes, rows),
        range_m=rows["flight_s"] * LIGHT_M_S / 2,
        wavelength_nm=_wavelengths(lines, rows),
    )
    return as_observations(Found(rows, rejections))


def _headers(lines: _Lines) -> Iterator[_Headers]:
    numbers, texts = lines.of("h1", "h2", "h3", "h4", "h8", "h9")
    ends = [*numbers[1:].tolist(), len(lines.texts) + 1]
    latest: dict[str, _Record] = {}
    for line, end, text in zip(numbers.tolist(), ends, texts.to_pylist(), strict=False):
        key, record = text[:2].lower(), _Record(line, text.split())
        # An H1 opens other data, which must not inherit this station or target.
        if key == "h1":
            latest.clear()
        latest[key] = record
        if key == "h4":
            yield _Headers(record, end, latest.get("h2"), latest.get("h3"))


def _pass(headers: _Headers) -> Row:
    line, words = headers.session
    if not (headers.station and headers.target):
        raise InputError("the pass has no H2 (station) or no H3 (target) above it.", line=line)
    try:
        fields = [-1 if word.lower() == "na" else int(word) for word in words[1:22]]
        start = datetime(fields[1], fields[2], fields[3], fields[4], fields[5], tzinfo=UTC)
        troposphere, centre_of_mass, range_type = fields[14], fields[15], fields[19]
    except (ValueError, IndexError, OverflowError):
        reason = "expected a start, an end and seven flags in the H4 record; its pass is left out."
        raise InputError(reason, line=line) from None
    if start.year not in YEARS:
        raise InputError(f"the pass is dated {start.year}.", line=line)
    if range_type in _RANGE_TYPES:
        reason = f"the pass holds {_RANGE_TYPES[range_type]}. Only two-way ranges are read."
        raise InputError(reason, line=line)
    if range_type not in _TWO_WAY_TYPES:
        raise InputError(
            f"range type {range_type} is not defined; the pass is left out.", line=line
        )
    _refuse_transponder(headers.target, delay_applied=fields[18] == 1)
    pad, time_scale = _station(headers.station)
    normal_points = fields[0] == _NORMAL_POINTS
    flag_is_wrong = normal_points and pad in _DELAY_APPLIED_DESPITE_FLAG
    start_s = start.hour * 3600 + start.minute * 60
    length_s = (fields[10] * 3600 + fields[11] * 60 - start_s) % SECONDS_PER_DAY
    return {
        "first_line": line,
        "end_line": headers.end,
        "sensor": pad,
        **_target(headers.target),
        "day": np.datetime64(start.date(), "us"),
        "middle_s": start_s + (length_s / 2 if fields[7] > 0 else _USUAL_HALF_PASS_S),
        "atmosphere_removed": troposphere == 1,
        "centre_of_mass_applied": centre_of_mass == 1,
        "holds_delay": fields[17] == 0 and not flag_is_wrong,
        "normal_points": normal_points,
        "own_time_scale": time_scale >= _FIRST_STATION_TIME_SCALE,
        "poor": fields[20:] == [_POOR_QUALITY],
    }


def _station(station: _Record) -> tuple[str, int]:
    """The pad and the time scale. In version 1 the name before them may be blank or hold spaces."""
    line, words = station
    if not (found := re.search(r" (\d{4})(?: (-?\d\d?|na)\b){3}", " ".join(words))):
        raise InputError("the H2 record gives no pad number; its pass is left out.", line=line)
    time_scale = -1 if found[2] == "na" else int(found[2])
    if time_scale in _OBSOLETE_TIME_SCALES:
        reason = f"time scale {time_scale} is not UTC (3, 4 or 7); its pass is left out."
        raise InputError(reason, line=line)
    return found[1], time_scale


def _refuse_transponder(target: _Record, delay_applied: bool) -> None:
    found = re.match(r"\w+ .+? \d+ \S+ \S+ \d (\d)", " ".join(target.words))
    kind = int(found[1]) if found else None
    if kind == _ASYNCHRONOUS_TRANSPONDER:
        reason = "the target is an asynchronous transponder. Only two-way ranges are read."
        raise InputError(reason, line=target.line)
    if kind == _SYNCHRONOUS_TRANSPONDER and not delay_applied:
        reason = "the target is a transponder whose delay is not applied; its pass is left out."
        raise InputError(reason, line=target.line)


def _target(target: _Record) -> Row:
    """The catalog number, or the name where it is left out."""
    found = re.match(r"\w+ (.+?) (\d+) \S+ (\S+) \d", " ".join(target.words))
    if not found:
        raise InputError("the H3 record names no target; its pass is left out.", line=target.line)
    name, ilrs_id, number = found.groups()
    number = number.lstrip("0") if number.isdigit() else ""
    return {"object_id": number or name.lower(), "ilrs_id": ilrs_id.lstrip("0")}


def _ranges(lines: _Lines) -> Found:
    numbers, texts = lines.of("10", "11")
    key, seconds, flight, system, event, flag = words_of(texts, 6)
    rows = pd.DataFrame(
        {
            "line": numbers,
            "seconds": as_numbers(seconds),
            "flight_s": as_numbers(flight),
            "system": pd.Series(system, dtype="str"),
            "event": as_numbers(event),
        }
    )
    noise = as_mask(pc.equal(key, "10")) & (as_numbers(flag) == _NOISE)
    found = Found(rows[~noise], [])
    rows = found.rows
    sound = rows["seconds"].between(0, 2 * SECONDS_PER_DAY) & rows["flight_s"].between(0, 100)
    found = found.without(
        ~(sound & rows["event"].notna() & as_mask(flag.is_valid())[~noise]),
        "expected seconds of day, time of flight, system and epoch event in the range record.",
    )
    one_way = ~found.rows["event"].isin(_FLIGHT_AFTER_TAG)
    return found.without(one_way, "the epoch event is not 0, 1 or 2. Only two-way ranges are read.")


def _unknown_records(lines: _Lines) -> list[Rejection]:
    unknown = np.flatnonzero(~as_mask(pc.match_substring_regex(lines.texts, _RECORD)))
    texts = lines.texts.take(unknown).to_pylist()
    return [
        Rejection(index + 1, f'"{text[:40]}" is not a CRD record.')
        for index, text in zip(unknown.tolist(), texts, strict=True)
    ]


def _pass_of(lines: pd.Series, spans: list[tuple[int, int]]) -> IntArray:
    """Which of the spans each line is in; -1 for none."""
    edges = np.searchsorted(np.ravel(spans), lines.to_numpy(), side="right")
    return np.where(edges % 2 == 1, edges // 2, -1)


def _in_passes(records: pd.DataFrame, passes: pd.DataFrame) -> pd.DataFrame:
    """The records of usable passes, beside their headers; ``seconds`` run on past midnight."""
    spans = list(zip(passes["first_line"], passes["end_line"], strict=True))
    records = records.assign(number=_pass_of(records["line"], spans))
    records = records[records["number"] >= 0].reset_index(drop=True)
    records = records.join(passes.take(records["number"].to_numpy()).reset_index(drop=True))
    days = np.rint((records["middle_s"] - records["seconds"]) / SECONDS_PER_DAY)
    return records.assign(seconds=records["seconds"] + days * SECONDS_PER_DAY)


def _system_delays_s(lines: _Lines, passes: pd.DataFrame, ranges: pd.DataFrame) -> FloatArray:
    """What the station left in each time of flight; NaN where no calibration gives it."""
    delays_s = np.zeros(len(ranges))
    if not ranges["holds_delay"].any():
        return delays_s
    numbers, texts = lines.of("40")
    _, seconds, kind, system, _, _, _, delay = words_of(texts, 8)
    records = pd.DataFrame(
        {
            "line": numbers,
            "seconds": as_numbers(seconds),
            "system": pd.Series(system, dtype="str"),
            "delay_ps": as_numbers(delay),
        }
    )
    # Kind 0 is the station's own delay, out and back. Version 1 writes -1 for no value.
    records = records[(as_numbers(kind) == 0) & (records["delay_ps"] != -1)].dropna()
    records = _in_passes(records, passes).sort_values(["number", "seconds"])
    for name, own in ranges[ranges["holds_delay"]].groupby("system"):
        calibrations = records[records["system"] == name]
        delays_s[own.index] = _interpolated(calibrations, "delay_ps", own) * 1e-12
    return delays_s


def _warn_of_doubts(ranges: pd.DataFrame, delay_s: FloatArray, path: Path) -> None:
    unknown = pd.Series(np.isnan(delay_s), index=ranges.index)
    doubts: dict[str, pd.Series] = {
        "H4 says that the system delay is not applied, and no record 40 gives it. These ranges "
        "may be tens of metres long": unknown,
        "H4 says that the system delay is not applied, so that of record 40 is taken off. That is "
        "unusual in normal points: if the station has applied it, set the flag to 1": (
            ranges["holds_delay"] & ranges["normal_points"] & ~unknown
        ),
        "H2 gives a time scale of the station's own, which is taken as UTC": ranges[
            "own_time_scale"
        ],
        "H4's data quality alert marks the pass as poor": ranges["poor"],
    }
    for doubt, applies in doubts.items():
        if applies.any():
            first = ranges[applies].iloc[0]
            place = f"{path}, line {first['first_line']}: station {first['sensor']}"
            note = f"{place}: {doubt}. Such ranges in the file: {applies.sum():,}."
            warnings.warn(note, DataWarning, stacklevel=2)


def _weather(lines: _Lines, passes: pd.DataFrame, ranges: pd.DataFrame) -> dict[str, FloatArray]:
    numbers, texts = lines.of("20")
    values = map(as_numbers, words_of(texts, 5)[1:])
    records = pd.DataFrame(dict(zip(["seconds", *WEATHER_LIMITS], values, strict=True)))
    records = _in_passes(records.assign(line=numbers), passes).dropna(subset="seconds")
    records = records.sort_values(["number", "seconds"])
    return {
        name: _interpolated(records[records[name].between(*limits)], name, ranges)
        for name, limits in WEATHER_LIMITS.items()
    }


def _interpolated(records: pd.DataFrame, name: str, ranges: pd.DataFrame) -> FloatArray:
    """Linear between the readings of a range's own pass, and level beyond them."""
    if records.empty:
        return np.full(len(ranges), np.nan)
    span = records.groupby("number")["seconds"].agg(["min", "max"]).reindex(ranges["number"])
    seconds = np.clip(ranges["seconds"].to_numpy(), span["min"].to_numpy(), span["max"].to_numpy())
    known = records["number"] * _PASS_STRIDE_S + records["seconds"]
    wanted = ranges["number"].to_numpy() * _PASS_STRIDE_S + seconds
    return np.where(np.isnan(wanted), np.nan, np.interp(wanted, known, records[name]))


def _wavelengths(lines: _Lines, ranges: pd.DataFrame) -> FloatArray:
    """From the C0 that a range names: the last above it, or else the first below."""
    numbers, texts = lines.of("c0")
    _, _, wavelength, system = words_of(texts, 4)
    systems = pd.DataFrame(
        {"line": numbers, "system": pd.Series(system, dtype="str"), "nm": as_numbers(wavelength)}
    ).dropna()
    systems = systems[systems["nm"] > 0]
    asked = ranges[["line", "system"]]
    above = pd.merge_asof(asked, systems, on="line", by="system")["nm"]
    if above.isna().any():
        above = above.fillna(
            pd.merge_asof(asked, systems, on="line", by="system", direction="forward")["nm"]
        )
    return above.to_numpy()


def with_catalog_numbers(records: pd.DataFrame) -> pd.DataFrame:
    """Some laser stations leave the number out. Other passes of the same target supply it."""
    laser = records.loc[records["ilrs_id"].notna(), ["object_id", "ilrs_id", "file"]]
    numbered = laser["object_id"].str.isdigit()
    if numbered.all():
        return records
    known = laser[numbered].value_counts(["ilrs_id", "object_id"]).reset_index()
    numbers = known.drop_duplicates("ilrs_id").set_index("ilrs_id")["object_id"]
    found = laser.loc[~numbered, "ilrs_id"].map(numbers).dropna().astype("str")
    records.loc[found.index, "object_id"] = found
    nameless = laser[~numbered].drop(index=found.index).drop_duplicates("object_id")
    for name, file in zip(nameless["object_id"], nameless["file"], strict=True):
        note = f'{file}: no pass gives the catalog number of "{name}", so that is its object_id.'
        warnings.warn(note, DataWarning, stacklevel=3)
    return records
