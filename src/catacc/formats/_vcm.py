"""Vector covariance messages of the US Space Force. Their equinoctial covariance is not read."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from catacc._columns import STATE
from catacc._exceptions import InputError
from catacc.formats import _ccsds
from catacc.formats._ccsds import Entry, Message
from catacc.formats._found import Found, Row, collect
from catacc.formats._opening import Source
from catacc.formats._orbit_keywords import required_identifier
from catacc.formats._states import as_vectors
from catacc.formats._values import parse_number, parse_time
from catacc.orbits import DataSettings

_TITLE = "SP VECTOR/COVARIANCE MESSAGE"
_FRAMES = {"J2K": "EME2000", "ECI": "TEME", "EFG": "EFG"}
_TIME = r"[^:]*:\s*(\d.*?:[ \d]?\d:[ \d]?\d\S*|.*)"
_WORD = r"[^:]*:\s*(\S*)"
_REST = r"[^:]*:(.*)"
# Each label, and the pattern of what follows it: a unit, a colon and the value.
_FIELDS = {
    _TITLE: r"(.*)",
    "MESSAGE TIME": _TIME,
    "SATELLITE NUMBER": r"\s*:\s*(?!INT\.)(\S*)",
    "COMMON NAME": _REST,
    "EPOCH TIME": _TIME,
    **{f"{frame} {part}": _REST for frame in _FRAMES for part in ("POS", "VEL")},
    "DRAG": _WORD,
    "SOLAR RAD PRESS": r"\s*:\s*(\S*)",
    "BALLISTIC COEF": _WORD,
    "SOLAR RAD PRESS COEFF": _WORD,
    "EDR": _WORD,
}
_PATTERNS = {
    label: re.compile(rf"\b{label}{rest}", re.IGNORECASE) for label, rest in _FIELDS.items()
}
_DATE = re.compile(r"(\d{4}) +(\d{1,3}) *(?:\(.*\))? +(\d\d?): ?(\d\d?): ?(\d\d?(?:\.\d*)?)")


def recognises(source: Source) -> bool:
    labels = ("SATELLITE NUMBER", "EPOCH TIME")
    return _TITLE in source.head.upper() or all(
        _PATTERNS[key].search(source.head) for key in labels
    )


def read(source: Source, data: DataSettings | None) -> Found:
    once = (_TITLE, "MESSAGE TIME", "SATELLITE NUMBER", "EPOCH TIME")
    return as_vectors(collect(_ccsds.split(_entries(source.text), once), _parse), data)


def _entries(text: str) -> Iterator[Entry]:
    for number, line in enumerate(text.upper().split("\n"), start=1):
        for label, pattern in _PATTERNS.items():
            if label in line and (found := pattern.search(line)):
                yield Entry(label, found[1].strip(), number)


def _parse(message: Message) -> Row:
    return {
        "line": message.line,
        "object_id": required_identifier(message, "SATELLITE NUMBER"),
        "object_name": message.text("COMMON NAME") or None,
        "created": message.optional("MESSAGE TIME", _time),
        "epoch": message.required("EPOCH TIME", _time),
        **_state(message),
        "ballistic_m2_kg": _coefficient(message, "BALLISTIC COEF", switch="DRAG"),
        "srp_m2_kg": _coefficient(message, "SOLAR RAD PRESS COEFF", switch="SOLAR RAD PRESS"),
        "edr_w_kg": message.optional_number("EDR"),
    }


def _state(message: Message) -> Row:
    """The J2K state or, where that is damaged, the same state in another frame."""
    for label in _FRAMES:
        with suppress(InputError):
            return _state_in(message, label)
    return _state_in(message, "J2K")


def _state_in(message: Message, label: str) -> Row:
    state = message.required(f"{label} POS", _metres) + message.required(f"{label} VEL", _metres)
    return {"frame": _FRAMES[label], **dict(zip(STATE, state, strict=True))}


def _metres(text: str) -> list[float]:
    if len(numbers := text.split()) != 3:
        raise ValueError(f"expected 3 numbers, found {len(numbers)}.")
    return [parse_number(number) * 1e3 for number in numbers]


def _coefficient(message: Message, label: str, switch: str) -> float:
    """Zero where the fit had the force switched off, whatever value is written."""
    return 0.0 if message.text(switch) in ("OFF", "NONE") else message.optional_number(label)


def _time(text: str) -> np.datetime64:
    """``2026 093 (03 APR) 12:00: 5.250``, with blanks for leading zeros."""
    if not (found := _DATE.fullmatch(text)):
        raise ValueError(f'"{text}" is not a time like 2026 093 (03 APR) 12:00:05.250.')
    year, day, hours, minutes = map(int, found.groups()[:4])
    return parse_time(f"{year}-{day:03d}T{hours}:{minutes:02d}:{float(found[5]):09.6f}")
