"""The Modified ITC ephemeris of the US Space Force's handbook for operators, as Starlink writes it.

Under its header, each state in EME2000 is followed by three lines of covariance.
"""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catacc.arrays import IntArray, TimeArray
from catacc.exceptions import InputError
from catacc.formats.ephemerides.issues import (
    Issue,
    Segment,
    kept_covariances,
    object_of_file,
    warn_if_cut_short,
)
from catacc.formats.ephemerides.lines import TimeForm, timed_rows, triangle
from catacc.formats.io.found import Rejection
from catacc.formats.io.opening import Source
from catacc.formats.io.values import parse_time
from catacc.orbits import DataSettings

_STATE = r"[ \t]*\d{11}(?:\d\d)?(?:\.\d*)?[ \t]"
_FIRST_STATE = re.compile(f"^{_STATE}", re.MULTILINE)
_MARK = re.compile(rf"(?im)^ephemeris_start:|^[ \t]*(UVW|J2000|EME2000|RTN)\s*\n{_STATE}")
_CREATED = re.compile(r"(?im)^[ \t]*created: *(.*)")
_STOP = re.compile(r"(?i)ephemeris_stop: *([-\d]+[ T][\d:.]+)")
_NAME = re.compile(r"MEME_\d+_([^_]+)_")
_HEADER_CHARACTERS = 2048


def recognises(source: Source) -> bool:
    return bool(_MARK.search(source.head, 0, _HEADER_CHARACTERS))


def issues(source: Source, _: DataSettings | None, rejections: list[Rejection]) -> Iterator[Issue]:
    if not (first := _FIRST_STATE.search(source.text)):
        raise InputError("the Modified ITC ephemeris holds no states.")
    header, lines = source.text[: first.start()], source.text.split("\n")
    at = _state_lines(lines, header.count("\n"))
    rows = timed_rows("\n".join([lines[n] for n in at.tolist()]), at + 1, [6], _TIMES, rejections)
    if not len(rows.times):
        return
    warn_if_cut_short(rows.times, _header_time(_STOP, header), source.path, rows.lines[-1])
    frame, ends = ["UVW", *header.split()][-1], np.append(at[1:], len(lines))

    def matrix(row: int) -> tuple[str, np.ndarray]:
        text = " ".join(lines[rows.lines[row] : ends[rows.steps[row]]])
        return frame, triangle(text) * 1e6 if text.strip() else np.zeros(21)

    covariances = kept_covariances(rows.times, rows.lines + 1, matrix, source.path)
    segment = Segment(*rows[:3], rows.numbers * 1e3, "EME2000", covariances=covariances)
    name = _NAME.match(source.path.name)
    created = _header_time(_CREATED, header)
    yield Issue(object_of_file(source.path), name[1] if name else None, created, [segment])


def _state_lines(lines: list[str], first: int) -> IntArray:
    """Every fourth as a rule. In a damaged or respaced file, those that begin with a time."""
    at = np.arange(first, len(lines) - (not lines[-1]), 4)
    if pc.all(pc.match_substring_regex(lines[first : at[-1] + 1 : 4], f"^{_STATE}")).as_py():
        second = lines[first + 1 : first + 2]
        if not (second and _FIRST_STATE.match(second[0])):
            return at
    words = ((number, lines[number].split()) for number in range(first, len(lines)))
    return np.array([n for n, own in words if own and re.match(r"\d{5}", own[0])], dtype=np.int64)


def _header_time(field: re.Pattern[str], header: str) -> np.datetime64 | None:
    if found := field.search(header):
        with suppress(ValueError):
            return parse_time(found[1])
    return None


def _time(text: str) -> np.datetime64:
    if not (found := re.fullmatch(r"(\d\d)?(\d\d)(\d{3})(\d\d)(\d\d)(\d\d(?:\.\d*)?)", text)):
        raise ValueError(f'"{text[:40]}" is not a time. Write it as yyyyDDDhhmmss.sss.')
    century = found[1] or ("19" if found[2] >= "57" else "20")
    return parse_time(f"{century}{found[2]}-{found[3]}T{found[4]}:{found[5]}:{found[6]}")


def _times(texts: pa.ChunkedArray) -> TimeArray:
    whole = pc.utf8_slice_codeunits(texts, 0, 11).cast(pa.int64()).to_numpy()
    seconds = pc.utf8_slice_codeunits(texts, 11).cast(pa.float64()).to_numpy()
    year, day, hour, minute = whole // 10**7, whole // 10**4 % 1000, whole // 100 % 100, whole % 100
    sound = (day >= 1) & (day <= 366) & (hour < 24) & (minute < 60) & (seconds < 61)
    if not sound.all() or not pc.all(pc.equal(pc.find_substring(texts, "."), 13)).as_py():
        return np.array([_time(text) for text in texts.to_pylist()])
    microseconds = np.rint(((((day - 1) * 24 + hour) * 60 + minute) * 60 + seconds) * 1e6)
    return np.asarray((year - 1970).astype("M8[Y]") + microseconds.astype("m8[us]"))


_TIMES = TimeForm(_time, _times)
