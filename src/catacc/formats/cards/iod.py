"""IOD, in which visual and camera observers report positions (Lewis, 1998)."""

import re
from datetime import datetime

import numpy as np

from catacc.exceptions import InputError
from catacc.formats.cards.columns import Card, read_cards
from catacc.formats.io.found import Found, Row
from catacc.formats.io.opening import Source
from catacc.formats.io.values import YEARS, object_identifier
from catacc.orbits import DataSettings

_START = re.compile(r".{15} [0-9A-Z]{4} [A-Z ] [0-9]{8}")
# Looser than a sound line, so that one whose blanks a web page has squeezed is told what is wrong.
_LINE = re.compile(
    r"^ *[0-9A-Z]\d{4} [\d ]\d [\d ]{2}\d[A-Z ]{1,4} [0-9A-Z]{4} [A-Z ] (?:19|20)\d{10}", re.M
)
_EQUATORIAL = {
    "1": ("HHMMSSs", "DDMMSS"),
    "2": ("HHMMmmm", "DDMMmm"),
    "3": ("HHMMmmm", "DDdddd"),
    "7": ("HHMMSSs", "DDdddd"),
}
_HORIZONTAL = {"4": ("DDDMMSS", "DDMMSS"), "5": ("DDDMMmm", "DDMMmm"), "6": ("DDDdddd", "DDdddd")}
_EQUINOXES = {
    " ": "MOD",
    "0": "MOD",
    "1": "B1855",
    "2": "B1875",
    "3": "B1900",
    "4": "B1950",
    "5": "J2000",
    "6": "J2050",
}
_NOT_OBSERVING = "CO"
_UNIDENTIFIED = ("", "0", "99999")


def recognises(source: Source) -> bool:
    return bool(_LINE.search(source.head))


def read(source: Source, data: DataSettings | None) -> Found:
    return read_cards(source, _parse, data)


def _parse(card: Card) -> Row:
    if not _START.match(card.text):
        raise card.fault("the start", 1, 31, "IOD's object, station and date, each in its columns")
    if not card.columns(48, 61).strip():
        if card.columns(22, 22) in _NOT_OBSERVING:
            return {}
        raise InputError("the line gives no position in columns 48 to 61.", line=card.line)
    if not card.columns(32, 35).isdigit():
        raise card.fault("the time", 32, 40, "at least hours and minutes")
    return {
        "line": card.line,
        "object_id": _object_id(card),
        "sensor": card.columns(17, 20),
        "time": card.time(_day(card), 32),
        **_angles(card),
    }


def _object_id(card: Card) -> str:
    """Unidentified objects share one number, and only their made-up designators tell them apart."""
    number = object_identifier(card.columns(1, 5))
    if not (name := " ".join(card.columns(1, 15).split())):
        raise card.fault("the object", 1, 15, "its number and designator")
    return name if number in _UNIDENTIFIED else number


def _day(card: Card) -> np.datetime64:
    try:
        day = datetime.fromisoformat(card.columns(24, 31))
    except ValueError:
        raise card.fault("the date", 24, 31, "YYYYMMDD") from None
    if day.year not in YEARS:
        raise card.fault("the year", 24, 27, f"{YEARS[0]} to {YEARS[-1]}")
    return np.datetime64(day, "us")


def _angles(card: Card) -> Row:
    code, epoch, sign = card.columns(45, 45), card.columns(46, 46), card.columns(55, 55)
    if not (layouts := _EQUATORIAL.get(code) or _HORIZONTAL.get(code)):
        raise card.fault("the angle format", 45, 45, "1 to 7")
    if sign not in "+-":
        raise card.fault("the sign", 55, 55, "+ or -")
    around = card.sexagesimal("the first angle", 48, layouts[0])
    above_deg = card.sexagesimal("the second angle", 56, layouts[1]) * (-1 if sign == "-" else 1)
    if code in _HORIZONTAL:
        return {"azimuth_deg": around, "elevation_deg": above_deg}
    if epoch not in _EQUINOXES:
        raise card.fault("the epoch code", 46, 46, "0 to 6")
    return {"ra_deg": 15 * around, "dec_deg": above_deg, "equinox": _EQUINOXES[epoch]}
