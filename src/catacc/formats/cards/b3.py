"""B3, the archive format of the Space Surveillance Network's observations.

The columns follow the description in ODTK's manual, and the codes of the equinox follow the Space
Force's Astrodynamics Standards.
"""

import calendar
import re
import warnings

from catacc.exceptions import DataWarning, InputError
from catacc.formats.cards.columns import Card, read_cards
from catacc.formats.io.found import Found, Row
from catacc.formats.io.opening import Source
from catacc.formats.io.values import day_of_year, object_identifier
from catacc.orbits import DataSettings

_START = re.compile(r"^[A-Z ][0-9A-Z ][0-9 ]{3}[0-9][0-9 ]{2}[0-9]{15}", re.MULTILINE)
_CARD = re.compile(_START.pattern + r".{6} .{7} .{36}[0-9]", re.MULTILINE)
_MEASURED = {
    "0": {"rate"},
    "1": {"azimuth"},
    "2": {"azimuth", "range"},
    "3": {"azimuth", "range", "rate"},
    "4": {"azimuth", "range", "rate"},
    "5": {"ra"},
    "6": {"range"},
}
_EQUINOXES = {" ": "TEME", "0": "TEME", "1": "January 0", "2": "J2000", "3": "B1950"}
# On a punched card, a minus sign shares the column of a digit and makes a letter of it.
_OVERPUNCHED = str.maketrans("-}JKLMNOPQR", "00123456789")
_LAST_YEAR = 2050


def recognises(source: Source) -> bool:
    return bool(_CARD.search(source.head))


def read(source: Source, data: DataSettings | None) -> Found:
    found = read_cards(source, _parse, data)
    if "unscaled" in found.rows and len(lines := found.rows.dropna(subset="unscaled")["line"]):
        warnings.warn(
            f"{source.path}, line {lines.iloc[0]}: the range has no exponent in column 46, and is "
            f"left out. Such ranges: {len(lines):,}.",
            DataWarning,
            stacklevel=2,
        )
    return found


def _parse(card: Card) -> Row:
    if not _START.match(card.text):
        raise card.fault("the start", 1, 23, "a B3 card's class, object, sensor and time")
    measured = _measured(card)
    year = _LAST_YEAR - (_LAST_YEAR - int(card.columns(10, 11))) % 100
    if not 1 <= (day := int(card.columns(12, 14))) <= 365 + calendar.isleap(year):
        raise card.fault("the day", 12, 14, f"a day of {year}")
    row: Row = {
        "line": card.line,
        "object_id": object_identifier(card.columns(2, 6)),
        "sensor": card.columns(7, 9).strip(),
        "time": card.time(day_of_year(year, day), 15),
    }
    if "azimuth" in measured:
        row["elevation_deg"] = _signed(card, "the elevation", 24, 29) / 1e4
        row["azimuth_deg"] = _whole(card, "the azimuth", 31, 37) / 1e4
    if "ra" in measured:
        if card.columns(76, 76) not in _EQUINOXES:
            raise card.fault("the equinox", 76, 76, "0 to 3")
        row["equinox"] = _EQUINOXES[card.columns(76, 76)]
        row["dec_deg"] = _signed(card, "the declination", 24, 29) / 1e4
        row["ra_deg"] = 15 * card.sexagesimal("the right ascension", 31, "HHMMSSs")
    if "range" in measured and card.columns(39, 45).strip("0 "):
        row |= _range(card, alone=len(measured) == 1)
    if "rate" in measured and card.columns(48, 54).strip():
        row["range_rate_m_s"] = _signed(card, "the range rate", 48, 54) / 100
    return row


def _measured(card: Card) -> set[str]:
    kind = card.columns(75, 75)
    if kind in "89":
        reason = f"type {kind} is from a sensor in orbit or on the move, which is not modelled."
        raise InputError(reason, line=card.line)
    if kind not in _MEASURED:
        raise card.fault("the type of observation", 75, 75, "0 to 6")
    return _MEASURED[kind]


def _range(card: Card, alone: bool) -> Row:
    """RR.RRRRR km, times a power of ten."""
    mantissa_m = _whole(card, "the range", 39, 45) / 100
    if card.columns(46, 46) == " " and not alone:
        return {"unscaled": True}
    return {"range_m": mantissa_m * 10 ** _whole(card, "the range's exponent", 46, 46)}


def _whole(card: Card, name: str, first: int, last: int) -> int:
    if not re.fullmatch(" *[0-9]+", text := card.columns(first, last)):
        raise card.fault(name, first, last, "digits")
    return int(text)


def _signed(card: Card, name: str, first: int, last: int) -> int:
    """The sign is punched over the first digit or, by some producers, the last."""
    text = card.columns(first, last).lstrip()
    if re.fullmatch(r"\+?[0-9]+", text):
        return int(text)
    if not re.fullmatch("[-}J-R][0-9]+|[0-9]+[}J-R]", text):
        raise card.fault(name, first, last, "digits, with a minus or J to R if it is negative")
    return -int(text.translate(_OVERPUNCHED))
