"""ILRS predictions in the Consolidated Prediction Format, versions 1 and 2."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from catacc.exceptions import DataWarning, InputError
from catacc.formats.ephemerides.issues import Issue, Segment
from catacc.formats.io.found import Rejection
from catacc.formats.io.opening import Source
from catacc.formats.io.values import object_identifier, parse_number, parse_time
from catacc.orbits import DataSettings
from catacc.orbits.interpolation import LAGRANGE

_MARK = re.compile(r"(?im)^[ \t]*H1[ \t]+CPF\b")
_FRAMES = {"0": "ITRF", "1": "TOD", "2": "EME2000"}
_FRAME, _CENTRE_OF_MASS, _LOCATION = 19, 21, 22
"""Places among the words of record H2."""
_MJD_ZERO = np.datetime64("1858-11-17", "us")
_MJDS = range(35839, 124593)

_Record = tuple[int, list[str]]


def recognises(source: Source) -> bool:
    return bool(_MARK.search(source.head))


def issues(source: Source, _: DataSettings | None, rejections: list[Rejection]) -> Iterator[Issue]:
    predictions: list[list[_Record]] = []
    for number, line in enumerate(source.text.split("\n"), start=1):
        if _MARK.match(line):
            predictions.append([])
        if predictions and (words := line.split()):
            predictions[-1].append((number, words))
    for records in predictions:
        try:
            yield _issue(records, source, rejections)
        except InputError as error:
            rejections.append(Rejection(error.line, error.reason))


def _issue(records: list[_Record], source: Source, rejections: list[Rejection]) -> Issue:
    first, h1 = records[0]
    line, h2 = next((each for each in records if each[1][0].upper() == "H2"), (first, []))
    if len(h2) <= _CENTRE_OF_MASS:
        raise InputError("the CPF's record H2 is missing or incomplete.", line=line)
    if h2[_FRAME] not in _FRAMES:
        raise InputError(f'the reference frame is "{h2[_FRAME]}". Use 0, 1 or 2.', line=line)
    if (location := [*h2, "1"][_LOCATION]) not in ("0", "1"):
        reason = f"the target's location is {location}, but only Earth orbit (1) is supported."
        raise InputError(reason, line=line)
    if h2[_CENTRE_OF_MASS] != "0":
        text = "the positions are those of the reflectors, not of the centre of mass."
        warnings.warn(f"{source.path}, line {line}: {text}", DataWarning, stacklevel=2)
    # Directions 1 and 2 are the two legs of a pulse to the Moon or beyond.
    due = [
        (n, words) for n, words in records if words[0] == "10" and words[1:2] not in (["1"], ["2"])
    ]
    rows = []
    for step, (number, words) in enumerate(due):
        try:
            rows.append((number, step, *_position(words)))
        except ValueError as error:
            rejections.append(Rejection(number, str(error)))
    if not rows:
        raise InputError("the CPF holds no position of direction 0.", line=first)
    lines, steps, times, states = map(np.array, zip(*rows, strict=True))
    segment = Segment(lines, steps, times, states, _FRAMES[h2[_FRAME]], interpolation=LAGRANGE)
    name = next(iter(h1[9 if h1[2:3] == ["1"] else 10 :]), None)
    catalog_number = object_identifier(h2[3])
    known = catalog_number.isdigit() and catalog_number not in ("0", "99999", "99999999")
    return Issue(catalog_number if known else name or h2[1], name, _created(h1), [segment])


def _position(words: list[str]) -> tuple[np.datetime64, list[float]]:
    if len(words) != 8:
        raise ValueError(f"expected 8 fields in a position record, found {len(words)}.")
    _, day, seconds, _, *position_m = map(parse_number, words[1:])
    if day % 1 or int(day) not in _MJDS or not 0 <= seconds <= 86401:
        raise ValueError(
            f'"{words[2]} {words[3]}" is not a modified Julian date and a second of it.'
        )
    time = _MJD_ZERO + np.timedelta64(int(day), "D") + np.timedelta64(round(seconds * 1e6), "us")
    return time, [*position_m, np.nan, np.nan, np.nan]


def _created(h1: list[str]) -> np.datetime64 | None:
    with suppress(ValueError, IndexError):
        return parse_time(f"{h1[4]}-{h1[5]}-{h1[6]}T{h1[7]}:00")
    return None
