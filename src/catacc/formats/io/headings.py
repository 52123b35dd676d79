"""Columns that are not read, but whose names say that they change what the others mean."""

import re
import warnings
from collections.abc import Collection, Iterable
from pathlib import Path

from catacc.exceptions import DataWarning

_FRACTION = "(?:micro|milli|nano)_?sec(?:ond)?s?|micros|millis|nanos|[mun]sec|subsec(?:ond)?s?"
_PIECE = (
    f"{_FRACTION}|[mun]s|sec(?:ond)?s?|frac[a-z]*|min(?:ute)?s?|hours?|days?|doy|month|year|date"
)
_CLOCK = "offset|zone|scale|sys|system|standard|basis|type|tag|bias|correction|ref|reference"
_LOOKS = {
    "part of a time": re.compile(
        rf"(?:(?:epoch|time|tca|utc|obs)_?)?(?:{_PIECE}|time)(?:_?(?:utc|part|of_?[a-z]+|{_PIECE}))?"
        rf"|(?:epoch|time|tca|utc|gmt|tz|clock)_?(?:time_?)?(?:{_CLOCK})(?:_[a-z]+)?"
        rf"|(?:.*_)?(?:{_FRACTION}|tz|time_?(?:zone|scale|system)|leap_?seconds?|am_?pm)"
    ),
    "a unit": re.compile(r"(?:.*_)?(?:units?|uom)(?:_.*)?|.*[a-z]{3}units?|scale_factor"),
    "a frame": re.compile(
        r"(?!.*frame_?(?:id|no|number|count|rate)).*frame.*|(?:.*_)?(?:coord[a-z]*|ref[a-z]*)_?sys.*"
        r"|(?:.*_)?(?:equinox|datum|ellipsoid|crs)|cent(?:er|re)(?:_?name)?|central_?body"
    ),
}


def warn_of_unread(place: Path | str, headings: Iterable[str], known: Collection[str]) -> None:
    """Name each column that is not ``known`` and looks like part of a time, a unit or a frame."""
    for name in dict.fromkeys(name for name in headings if name not in known):
        if looks := next((what for what, words in _LOOKS.items() if words.fullmatch(name)), None):
            warnings.warn(
                f"{place}: the column {name} is not read, but looks like {looks}. "
                "If it changes what other columns mean, work it into them.",
                DataWarning,
                stacklevel=2,
            )
