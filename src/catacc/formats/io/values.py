"""Single values as files and spreadsheets spell them. Parsers raise ValueError with the cause."""

import calendar
import math
import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache

import numpy as np

BLANKS = ("", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "<na>", "\\n")
"""What an empty cell may hold, in lower case."""

_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}([{other} '])\d{{3}}(?:\1\d{{3}})*|\d*)(?:[{mark}]\d+)?{_EXPONENT}"
    )
    for mark, other in ((".", ","), (",", "."))
}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def decimal_mark(cells: Iterable[str]) -> str:
    """The decimal mark, point or comma, that the cells show; empty for neither or both."""
    proved = {
        mark
        for cell in cells
        for mark, pattern in _WRITTEN_WITH.items()
        if mark in cell and pattern.fullmatch(cell) and not _EITHER_WAY.fullmatch(cell)
    }
    return proved.pop() if len(proved) == 1 else ""


def plain_numeral(cell: str, mark: str) -> str:
    """A number with a point and no separators; any other text as it is.

    ``1,234`` is read by the table's decimal ``mark``. With none it stays, and is no number.
    """
    if _EITHER_WAY.fullmatch(cell):
        return cell.translate(_TO_PLAIN[mark]) if mark else cell
    for own_mark, pattern in _WRITTEN_WITH.items():
        if pattern.fullmatch(cell):
            return cell.translate(_TO_PLAIN[own_mark])
    return cell


def why_no_number(cell: str) -> str:
    if _EITHER_WAY.fullmatch(cell):
        return f'the comma in "{cell}" could mark decimals or thousands. Use a decimal point.'
    return f'"{cell}" is not a number.'


_ALPHA5_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"
_ALPHA5 = re.compile(rf"[{_ALPHA5_LETTERS}][0-9]{{4}}")
_DIGITS = re.compile(r"([0-9]+)(?:\.0)?")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?")
_TIME = re.compile(
    r"""(?: (?P<year>\d{4}) [-/.] (?: (?P<month>\d\d?) [-/.] (?P<day>\d\d?) | (?P<ordinal>\d{3}) )
          | (?P<first>\d\d?) [-/.] (?P<second>\d\d?) [-/.] (?P<last>\d{4}) )
        (?: (?:T|,?\s+) (?P<hours>\d\d?) : (?P<minutes>\d\d)
            (?: : (?P<seconds>\d\d(?:[.,]\d*)?) )? (?: \s* (?P<half>[AP]M) )? )?
        \s* (?: Z | (?: UTC | GMT )? (?: \s* (?P<sign>[+-]) (?P<zone_h>[01]?\d)
                                         (?: :? (?P<zone_min>[0-5]\d) )? (?: \s+ UTC )? )? )""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_DATES_WITH_MONTH_NAME = [
    re.compile(pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        rf"(?P<day>\d\d?)[ -]{_MONTH}[ -](?P<year>\d{{4}})",
        rf"{_MONTH} (?P<day>\d\d?),? (?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[ -]{_MONTH}[ -](?P<day>\d\d?)",
    )
]
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", re.IGNORECASE)
_COMPACT_TIME = re.compile(r"^(\d{4})(\d\d)(\d\d)[T ](\d\d):?(\d\d):?(\d\d)")
_YEAR_LAST = re.compile(r"\s*(\d\d?)[-/.](\d\d?)[-/.]\d{4}", re.ASCII)
_LONGEST_TIME = 100
YEARS = range(1957, 2200)


def object_identifier(text: str) -> str:
    """A catalog number in plain decimal however it was written; any other name as it is."""
    name = text.strip()
    if name.isdigit():
        return name.lstrip("0") or "0"
    if digits := _DIGITS.fullmatch(name):
        return digits[1].lstrip("0") or "0"
    if _ALPHA5.fullmatch(name):
        return f"{_ALPHA5_LETTERS.index(name[0]) + 10}{name[1:]}"
    return name


def parse_number(text: str) -> float:
    """A finite number, with an exponent of E or Fortran's D."""
    if _NUMBER.fullmatch(text := text.strip()):
        value = float(text.lower().replace("d", "e"))
        if math.isfinite(value):
            return value
    raise ValueError(f'"{text}" is not a number.')


def is_day_first(texts: Iterable[str]) -> bool | None:
    """Whether the day comes first, as 23/04/2026 would show; None if unknown or mixed."""
    pairs = [(int(found[1]), int(found[2])) for found in map(_YEAR_LAST.match, texts) if found]
    proved = {first > second for first, second in pairs if max(first, second) > 12}
    return proved.pop() if len(proved) == 1 else None


def parse_time(text: str, day_first: bool | None = None) -> np.datetime64:
    """A calendar or day-of-year date with an optional time and offset, to the microsecond.

    A leap second reads as the second after it.
    """
    text = text.strip()[:_LONGEST_TIME]
    found = _TIME.fullmatch(text) or _TIME.fullmatch(_respelt(text))
    if not found or (found["sign"] and not found["hours"]):
        counted = " It may be a spreadsheet's count of days." if _NUMBER.fullmatch(text) else ""
        raise ValueError(f'"{text}" is not a time.{counted} Write it like 2026-04-03T12:00:00.')
    hours, minutes = int(found["hours"] or 0), int(found["minutes"] or 0)
    if found["half"] and hours <= 12:
        hours = hours % 12 + (12 if found["half"].upper() == "PM" else 0)
    seconds = float((found["seconds"] or "0").replace(",", "."))
    if (hours, minutes, seconds) > (24, 0, 0) or minutes > 59 or seconds >= 61:
        raise ValueError(f'"{text}" has no such time of day.')
    zone_min = int(found["zone_h"] or 0) * 60 + int(found["zone_min"] or 0)
    minutes += zone_min if found["sign"] == "-" else -zone_min
    microseconds = round((hours * 3600 + minutes * 60 + seconds) * 1e6)
    return _day(found, text, day_first) + np.timedelta64(microseconds, "us")


@lru_cache(maxsize=1024)
def day_of_year(year: int, day: int) -> np.datetime64:
    """The start of that day. Day 366 of a common year is 1 January, as some producers write it."""
    return np.datetime64(f"{year:04d}-01-01", "us") + np.timedelta64(day - 1, "D")


def _respelt(text: str) -> str:
    """``3 Apr 2026``, ``April 3, 2026`` and ``20260403T120000`` in ISO's usual form."""
    text = _WEEKDAY.sub("", text)
    for pattern in _DATES_WITH_MONTH_NAME:
        if found := pattern.match(text):
            month = _MONTHS.index(found["month"].lower()) + 1
            return f"{found['year']}-{month}-{found['day']}{text[found.end() :]}"
    return _COMPACT_TIME.sub(r"\1-\2-\3T\4:\5:\6", text)


def _day(found: re.Match[str], text: str, day_first: bool | None) -> np.datetime64:
    year = int(found["year"] or found["last"])
    if year not in YEARS:
        raise ValueError(f'"{text}" is not between {YEARS[0]} and {YEARS[-1]}.')
    if found["ordinal"]:
        if not 1 <= int(found["ordinal"]) <= 366:
            raise ValueError(f'"{text}" has no such day of the year.')
        return day_of_year(year, int(found["ordinal"]))
    if found["last"] and day_first is not None:
        month, day = (int(found["first"]), int(found["second"]))[:: -1 if day_first else 1]
    elif found["last"]:
        month, day = _month_and_day(int(found["first"]), int(found["second"]), year, text)
    else:
        month, day = int(found["month"]), int(found["day"])
    try:
        return np.datetime64(date(year, month, day), "us")
    except ValueError:
        raise ValueError(f'"{text}" is not a day of the calendar.') from None


def _month_and_day(first: int, second: int, year: int, text: str) -> tuple[int, int]:
    if first != second and min(first, second) >= 1 and max(first, second) <= 12:
        raise ValueError(
            f'"{text}" could be {first} {calendar.month_name[second]} or '
            f"{second} {calendar.month_name[first]}. Write it as {year}-{second:02d}-{first:02d}."
        )
    return min(first, second), max(first, second)
