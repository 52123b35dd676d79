"""Numbers in the units that a message says they have, and the warnings that a file earns."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from catacc.exceptions import DataWarning
from catacc.formats.ccsds.messages import Message
from catacc.formats.fields.register import Fields

_SIZES = {
    "length": {"m": 1, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "nmi": 1852},
    "time": {"s": 1, "sec": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60, "h": 3600}
    | dict.fromkeys(["d", "day", "days"], 86400),
    "mass": {"kg": 1, "g": 1e-3, "t": 1e3, "lb": 0.45359237},
    "power": {"w": 1, "mw": 1e-3},
    "angle": {"deg": 1, "rad": math.degrees(1), "arcsec": 1 / 3600},
    "pressure": {"hpa": 1, "mbar": 1, "pa": 1e-2, "kpa": 10},
}
_UNITS = {name: (kind, size) for kind, sizes in _SIZES.items() for name, size in sizes.items()}
_TERM = re.compile(r"([a-z]+)(?:\*\*|\^)?(-?\d)?")
_LONGEST_UNIT = 24
_BLANKS = ("", "n/a", "na", "nan", "null", "none", "unknown", "-")
_FREE_KEYWORDS = ("USER_DEFINED", "COMMENT")


class Remarks:
    """The warnings about one file. Each is given once, with the first line that earns it."""

    def __init__(self, path: Path, fields: Fields) -> None:
        self.path, self._fields = path, fields
        self._said: set[str] = set()
        self._keywords: set[str] = set()

    def add(self, line: int, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            warnings.warn(f"{self.path}, line {line}: {text}", DataWarning, stacklevel=2)

    def check_keywords(self, message: Message) -> None:
        """Name those that the format lacks, and that look like part of a time, unit or frame."""
        if new := message.by_key.keys() - self._keywords:
            self._keywords |= new
            lines = {k: message.line_of(k) for k in sorted(new) if not k.startswith(_FREE_KEYWORDS)}
            self._fields.warn_of_unknown(lines, self.path)


@lru_cache(maxsize=256)
def unit_factor(given: str, standard: str) -> float | None:
    """From one unit to another, such as ``km**2/s`` to ``m2/s``. None unless they are alike."""
    given = given.strip("[] ").lower()
    if given in _BLANKS or given == standard:
        return 1.0
    one, other = _size_and_dimensions(given), _size_and_dimensions(standard)
    return one[0] / other[0] if one and other and one[1] == other[1] else None


def _size_and_dimensions(unit: str) -> tuple[float, Counter[str]] | None:
    if len(unit) > _LONGEST_UNIT or _TERM.sub("", unit).strip("*/()-. "):
        return None
    size, dimensions = 1.0, Counter[str]()
    for sign, part in zip((1, -1), unit.partition("/")[::2], strict=True):
        for name, digits in _TERM.findall(part):
            if name not in _UNITS:
                return None
            power = sign * int(digits or 1)
            size *= _UNITS[name][1] ** power
            dimensions[_UNITS[name][0]] += power
    return size, dimensions


def quantity(message: Message, key: str, standard: str, remarks: Remarks) -> float:
    """An optional number in the standard's unit for it; NaN if it is absent or damaged."""
    if message.text(key).lower() in _BLANKS:
        return math.nan
    if math.isnan(value := message.optional_number(key)):
        remarks.add(message.line_of(key), f"{key} is not a number, and is left out.")
        return value
    if standard and (factor := unit_factor(message.unit(key), standard)) is not None:
        value *= factor
    elif standard:
        _doubt_unit(message, key, standard, remarks)
    return value if math.isfinite(value) else math.nan


def shared_factor(
    message: Message, keys: Sequence[str], standard: str, remarks: Remarks | None
) -> float:
    """To the standard's unit from that of a vector's parts. Parts that disagree are damage."""
    units = {message.unit(key) for key in keys}
    factors = {unit_factor(unit, standard) for unit in units}
    if len(factors) == 1 and (factor := factors.pop()) is not None:
        return factor
    if len(units) == 1:
        reason = f'{keys[0]} is in "{units.pop()[:_LONGEST_UNIT]}". Give it in {standard}.'
        raise message.refusal(keys[0], reason)
    for key in keys:
        if remarks and unit_factor(message.unit(key), standard) != 1:
            _doubt_unit(message, key, standard, remarks)
    return 1.0


def _doubt_unit(message: Message, key: str, standard: str, remarks: Remarks) -> None:
    unit = message.unit(key)[:_LONGEST_UNIT]
    remarks.add(message.line_of(key), f'{key} is marked "{unit}", but is taken in {standard}.')
