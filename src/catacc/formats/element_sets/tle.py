"""Two-line element sets, with or without name lines."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catacc.arrays import IntArray
from catacc.exceptions import InputError
from catacc.formats.element_sets._tle_columns import (
    CHECKSUM_VALUES,
    COLUMNS_BEFORE_CHECKSUM,
    ELEMENT_LINE_START,
    regular_sets,
)
from catacc.formats.element_sets.mean_elements import as_vectors
from catacc.formats.io.fields import as_mask, lines_of
from catacc.formats.io.found import Found, Rejection, Row, collect, joined
from catacc.formats.io.opening import Source
from catacc.formats.io.values import day_of_year, object_identifier
from catacc.orbits import DataSettings

_ELEMENT_LINE = re.compile(ELEMENT_LINE_START)
_ANY_ELEMENT_LINE = re.compile(rf"^[ \t]*{ELEMENT_LINE_START}[A-Z ] .*\.\d{{4}}", re.MULTILINE)
_NO_SECOND_LINE = "line 1 of an element set is not followed by its line 2."


class _Line(NamedTuple):
    number: int
    text: str
    catalog_number: str


class _Set(NamedTuple):
    name: str | None
    first: _Line
    second: _Line


class _Field(NamedTuple):
    column: str
    name: str
    start: int
    stop: int
    parse: Callable[[str], object]


def recognises(source: Source) -> bool:
    return bool(_ANY_ELEMENT_LINE.search(source.head))


def read(source: Source, data: DataSettings | None) -> Found:
    return as_vectors(read_elements(source), data, source.path)


def read_elements(source: Source) -> Found:
    """The mean elements as written, before SGP4 gives them a state."""
    lines = pc.utf8_trim_whitespace(lines_of(source.text))
    kept = np.flatnonzero(as_mask(pc.match_substring_regex(lines, "^[^#]")))
    return elements_in(lines.take(kept), kept + 1)


def elements_in(lines: pa.Array, numbers: IntArray) -> Found:
    """The mean elements in some trimmed lines, which have these line ``numbers`` in their file."""
    regular, taken = regular_sets(lines, numbers)
    left = np.flatnonzero(~taken)
    numbered = zip(numbers[left].tolist(), lines.take(left).to_pylist(), strict=True)
    # Lines that a regular set stands between are no neighbours.
    runs = groupby(zip(np.cumsum(taken)[left].tolist(), numbered, strict=True), itemgetter(0))
    sets = (each for _, run in runs for each in _pair_lines(line for _, line in run))
    return joined([Found(regular, []), collect(sets, _parse)])


def _pair_lines(lines: Iterable[tuple[int, str]]) -> Iterator[_Set | Rejection]:
    """Whole sets, and one rejection for each broken one."""
    first: _Line | None = None
    names: list[tuple[int, str]] = []
    for number, line in lines:
        start = _ELEMENT_LINE.match(line)
        if first and not (start and start[1] == "2"):
            yield Rejection(first.number, _NO_SECOND_LINE)
            first, names = None, []
            if not start and len(line) > COLUMNS_BEFORE_CHECKSUM / 2:
                continue  # that was its line 2, damaged
        if not start:
            names.append((number, line))
        elif start[1] == "1":
            yield from _stray(names[:-1])
            first = _Line(number, line, start[2])
        else:
            if first:
                name = names[-1][1].removeprefix("0 ").strip() if names else None
                yield _Set(name, first, _Line(number, line, start[2]))
            else:
                yield Rejection(number, "line 2 of an element set does not follow a line 1.")
            first, names = None, []
    if first:
        yield Rejection(first.number, _NO_SECOND_LINE)
    else:
        yield from _stray(names)


def _stray(lines: list[tuple[int, str]]) -> Iterator[Rejection]:
    if lines:
        number, text = lines[0]
        yield Rejection(number, f'"{text[:40]}" is not part of an element set.')


def _parse(record: _Set) -> Row:
    name, first, second = record
    object_id = object_identifier(first.catalog_number)
    row: Row = {"line": first.number, "object_id": object_id, "object_name": name}
    for line, fields in ((first, _FIRST_LINE), (second, _SECOND_LINE)):
        text = _checked(line)
        for column, label, start, stop, parse in fields:
            try:
                row[column] = parse(text[start:stop])
            except ValueError:
                place = f"columns {start + 1} to {stop}"
                reason = f'expected {label} in {place}, found "{text[start:stop]}".'
                raise InputError(reason, line=line.number) from None
    if not object_id.isdigit():
        raise InputError(f'"{first.catalog_number}" is not a catalog number.', line=first.number)
    if (other := object_identifier(second.catalog_number)) != object_id:
        reason = f"line 1 is of object {object_id}, but line 2 of {other}."
        raise InputError(reason, line=second.number)
    return row


def _checked(line: _Line) -> str:
    """The line in standard columns, once its length and any checksum are found right."""
    extra_digits = len(line.catalog_number) - 5
    end = COLUMNS_BEFORE_CHECKSUM + extra_digits
    text, checksum = line.text, line.text[end : end + 1].strip()
    if len(text) < end or text[end + 1 : end + 2].strip():
        reason = (
            f"the line has {len(text)} characters; an element line has 69, or 68 with no checksum."
        )
        raise InputError(reason, line=line.number)
    total = sum(text[:end].encode().translate(CHECKSUM_VALUES)) % 10
    if checksum and checksum != str(total):
        reason = f"the checksum is {checksum}, but the line adds up to {total}."
        raise InputError(reason, line=line.number)
    return text[extra_digits:]


def _matching(pattern: str) -> Callable[[str], re.Match[str]]:
    expression = re.compile(pattern, re.ASCII)

    def match(text: str) -> re.Match[str]:
        if found := expression.fullmatch(text):
            return found
        raise ValueError(text)

    return match


_match_epoch = _matching(r"([ \d]\d)( *\d+)\.(\d{8})")
_match_exponential = _matching(r"([ +-])([ \d]{5})([ +\d-]\d)| +")
_match_long_exponent = _matching(r"([ +-]?)(\d{4,5})(-\d\d)")
_match_fraction = _matching(r" *\d+")


def _epoch(text: str) -> np.datetime64:
    year, day, fraction = map(int, _match_epoch(text).groups())
    if day > 366:
        raise ValueError(text)
    year += 1900 if year >= 57 else 2000
    return day_of_year(year, day) + np.timedelta64(fraction * 864, "us")


def _exponential(text: str) -> float:
    """`` 12345-4`` is 0.12345e-4, ``12345-10`` is 0.12345e-10, and a blank field zero."""
    match = _match_long_exponent if text[-3:-2] == "-" else _match_exponential
    sign, digits, exponent = match(text).groups()
    return float(f"{sign}.{digits.replace(' ', '0')}e{exponent.strip()}") if digits else 0.0


def _decimal(text: str) -> float:
    if "." not in text or text.strip(" +-.0123456789"):
        raise ValueError(text)
    return float(text)


def _ephemeris_type(text: str) -> float:
    return float(int(text.strip() or "0"))


def _fraction(text: str) -> float:
    return int(_match_fraction(text)[0]) / 1e7


_FIRST_LINE = (
    _Field("epoch", "the epoch", 18, 32, _epoch),
    _Field("half_mean_motion_dot_rev_day2", "the rate of the mean motion", 33, 43, _decimal),
    _Field("bstar", "B*", 53, 61, _exponential),
    _Field("ephemeris_type", "the ephemeris type", 62, 63, _ephemeris_type),
)
_SECOND_LINE = (
    _Field("inclination_deg", "the inclination", 8, 16, _decimal),
    _Field("ascending_node_deg", "the ascending node", 17, 25, _decimal),
    _Field("eccentricity", "the eccentricity", 26, 33, _fraction),
    _Field("perigee_argument_deg", "the argument of perigee", 34, 42, _decimal),
    _Field("mean_anomaly_deg", "the mean anomaly", 43, 51, _decimal),
    _Field("mean_motion_rev_day", "the mean motion", 52, 63, _decimal),
)
