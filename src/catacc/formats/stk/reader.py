"""STK's ephemeris files (.e), with Cartesian states and covariances."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa

from catacc.arrays import FloatArray, TimeArray
from catacc.exceptions import InputError
from catacc.formats.ccsds import orbit_keywords as keywords
from catacc.formats.ccsds.messages import Entry, Message
from catacc.formats.ephemerides.issues import (
    Covariances,
    Issue,
    Segment,
    interpolation,
    kept_covariances,
    object_of_file,
    warn_of_covariance,
)
from catacc.formats.ephemerides.lines import CALENDAR, TimeForm, timed_rows, triangle
from catacc.formats.fields.ephemerides import STK
from catacc.formats.io.found import Rejection
from catacc.formats.io.opening import Source
from catacc.formats.io.values import parse_number
from catacc.orbits import DataSettings, add_elapsed, frame_name
from catacc.orbits.interpolation import Interpolation

_MARK = re.compile(r"(?ims)^\s*stk\.v\.\d.*^\s*BEGIN\s+Ephemeris")
_NUMBERS = {"EPHEMERISTIMEPOSVEL": 6, "EPHEMERISTIMEPOSVELACC": 9, "EPHEMERISTIMEPOS": 3}
_COVARIANCE_SIZES = {"COVARIANCETIMEPOSVEL": 6, "COVARIANCETIMEPOS": 3}
_UNITS_M = {"METERS": 1.0, "KILOMETERS": 1e3, "FEET": 0.3048, "NAUTICALMILES": 1852.0}
_FRAMES = {"FIXED": "ITRF", "INERTIAL": "GCRF"}
_FRAMES_OF_EPOCH = {"TRUEOFEPOCH": "TOD", "MEANOFEPOCH": "MOD", "TEMEOFEPOCH": "TEME"}
_ORDERINGS = ("LOWERTRIANGULAR", "LT", "UPPERTRIANGULAR", "UT")
_LONGEST_OFFSET_S = 3e9

_Lines = list[tuple[int, str]]


def recognises(source: Source) -> bool:
    return "stk.v." in source.head[:4096].lower() and bool(_MARK.search(source.head))


def issues(
    source: Source, data: DataSettings | None, rejections: list[Rejection]
) -> Iterator[Issue]:
    header, tables = _contents(source.text)
    STK.warn_of_unknown({key: entry.line for key, entry in header.by_key.items()}, source.path)
    keywords.choice(header, "CENTRALBODY", "EARTH")
    keywords.choice(header, "TIMESCALE", "TAI", "UTC")
    if not (kind := next((key for key in _NUMBERS if tables.get(key)), None)):
        other = next(
            (e for e in header.entries if e.key.startswith("EPHEMERIS") and "TIME" in e.key), None
        )
        reason = "the STK ephemeris holds no EphemerisTimePos, TimePosVel or TimePosVelAcc states."
        raise InputError(reason, line=other.line if other else None)
    unit_m = _UNITS_M[keywords.choice(header, "DISTANCEUNIT", *_UNITS_M)]
    form = _time_form(header)
    lines, texts = zip(*tables[kind], strict=True)
    rows = timed_rows("\n".join(texts), np.array(lines), [_NUMBERS[kind]], form, rejections)
    if not len(rows.times):
        return
    states = np.hstack([rows.numbers, np.full((len(rows.times), 3), np.nan)])[:, :6] * unit_m
    frame, frame_epoch = _frame(header, "COORDINATESYSTEM")
    whole = Segment(*rows[:3], states, frame, frame_epoch, _interpolation(header))
    whole = whole._replace(covariances=_covariances(header, tables, whole, form, unit_m, source))
    try:
        boundaries = [form.one(text) for _, text in tables.get("SEGMENTBOUNDARYTIMES", [])]
    except ValueError as error:
        raise InputError(str(error), line=tables["SEGMENTBOUNDARYTIMES"][0][0]) from None
    yield Issue(object_of_file(source.path), None, None, list(_split(whole, boundaries)))


def _contents(text: str) -> tuple[Message, dict[str, _Lines]]:
    """The keywords, in upper case, and the lines of numbers under each."""
    entries: list[Entry] = []
    tables: dict[str, _Lines] = {}
    table: _Lines = []
    for number, raw in enumerate(text.split("\n"), start=1):
        if not (line := raw.partition("#")[0].strip()):
            continue
        if not line[0].isalpha():
            table.append((number, line))
            continue
        key, *value = line.split()
        key = (value.pop(0) if key.upper() == "BEGIN" and value else key).upper()
        entries.append(Entry(key, " ".join(value), number))
        if key == "END" or not value:
            table = tables.setdefault(key, [])
    return Message(entries, 1), tables


def _time_form(header: Message) -> TimeForm:
    if keywords.choice(header, "TIMEFORMAT", "EPSEC", "ISO-YMD") == "ISO-YMD":
        return CALENDAR
    epoch = header.time("SCENARIOEPOCH")

    def after(seconds: FloatArray) -> TimeArray:
        if not (abs(seconds) < _LONGEST_OFFSET_S).all():
            raise ValueError("the seconds from ScenarioEpoch are out of range.")
        return add_elapsed(epoch, seconds)

    return TimeForm(
        lambda text: after(np.array([parse_number(text)]))[0],
        lambda texts: after(texts.cast(pa.float64()).to_numpy()),
    )


def _interpolation(header: Message) -> Interpolation | None:
    """STK counts the points less one, which is the degree only of Lagrange's polynomial."""
    key = (
        "INTERPOLATIONSAMPLESM1" if header.text("INTERPOLATIONSAMPLESM1") else "INTERPOLATIONORDER"
    )
    method, count = header.text("INTERPOLATIONMETHOD", "LAGRANGE"), header.optional_number(key)
    return interpolation(method, 2 * count + 1 if method.upper() == "HERMITE" else count)


def _frame(header: Message, key: str) -> tuple[str, np.datetime64 | None]:
    name = header.text(key, "Fixed")
    if name.upper() in _FRAMES_OF_EPOCH:
        return _FRAMES_OF_EPOCH[name.upper()], header.time(f"{key}EPOCH")
    try:
        return frame_name(_FRAMES.get(name.upper(), name)), None
    except InputError as error:
        raise header.refusal(key, error.reason) from None


def _covariances(
    header: Message,
    tables: dict[str, _Lines],
    segment: Segment,
    form: TimeForm,
    unit_m: float,
    source: Source,
) -> list[Covariances]:
    """A time and its triangle may run over several lines."""
    if not (kind := next((key for key in _COVARIANCE_SIZES if tables.get(key)), None)):
        return []
    size, line = _COVARIANCE_SIZES[kind], tables[kind][0][0]
    words, width = " ".join(text for _, text in tables[kind]).split(), size * (size + 1) // 2 + 1
    try:
        if len(words) % width:
            raise ValueError(f"each needs a time and {width - 1} numbers.")
        times = form.many(pa.chunked_array([words[::width]]))
        ordering = keywords.choice(header, "COVARIANCEFORMAT", *_ORDERINGS)
        frame, frame_epoch = header.text("COVARIANCECOORDINATESYSTEM"), None
        if not frame:
            frame, frame_epoch = segment.frame, segment.frame_epoch
        elif frame.upper() != "RIC":
            frame, frame_epoch = _frame(header, "COVARIANCECOORDINATESYSTEM")
    except ValueError as error:
        warn_of_covariance(source.path, line, getattr(error, "reason", str(error)))
        return []

    def matrix(row: int) -> tuple[str, FloatArray]:
        values = triangle(" ".join(words[row * width + 1 : (row + 1) * width]), size)
        if ordering.startswith("U"):
            square = np.full((6, 6), np.nan)
            square[np.triu_indices(size)] = values[: width - 1]
            values = square.T[np.tril_indices(6)]
        return frame, values * unit_m**2

    return kept_covariances(times, np.full(len(times), line), matrix, source.path, frame_epoch)


def _split(whole: Segment, boundaries: list[np.datetime64]) -> Iterator[Segment]:
    """A boundary's state is given twice, once for each side, or once for both."""
    times = whole.times
    inner = sorted({time for time in boundaries if times[0] < time < times[-1]})
    for start, end in pairwise([times.min(), *inner, times.max()]):
        inside = (times >= start) & (times <= end)
        inside[np.flatnonzero(times == start)[:-1]] = False
        inside[np.flatnonzero(times == end)[1:]] = False
        if inside.any():
            yield whole.only(inside)
