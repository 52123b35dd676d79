"""One format's entry in the register, and the warning about keywords that it does not list."""

import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal, TypeAlias

from catacc.exceptions import DataWarning

Use: TypeAlias = Literal["used", "ignored", "flagged"]

_TELLING_WORDS = {
    "a time": r"EPOCH|TIME(TAG|SCALE|ZONE|STAMP)?|TCA|UTC|TZ|(MILLI|MICRO|NANO)?SEC(ONDS?|S)?",
    "a unit": r"UNITS?|KM|MET(ER|RE)S",
    "a frame": r"FRAME|COORD(INATES?|S)?|CENT(ER|RE)|EQUINOX",
}


@dataclass(frozen=True)
class Fields:
    """Every field of a format's definition, in strings of names that blanks separate.

    ``used`` fields shape the result. ``ignored`` ones cannot change its meaning. ``flagged`` ones
    can, and a value that the reader cannot honour is refused or warned of by name. The last two
    map a reason to the names that it covers.
    """

    format_name: str
    used: str
    ignored: Mapping[str, str] = field(default_factory=dict)
    flagged: Mapping[str, str] = field(default_factory=dict)

    def listed(self) -> list[tuple[str, Use]]:
        groups: dict[Use, Iterable[str]] = {
            "used": [self.used],
            "ignored": self.ignored.values(),
            "flagged": self.flagged.values(),
        }
        return [(name, use) for use, texts in groups.items() for name in " ".join(texts).split()]

    @cached_property
    def uses(self) -> dict[str, Use]:
        return dict(self.listed())

    def warn_of_unknown(self, lines: Mapping[str, int | None], path: Path) -> None:
        """Name each unlisted keyword that looks like part of a time, a unit or a frame.

        ``lines`` gives the line on which each keyword of the file first comes.
        """
        for name, line in lines.items():
            if name not in self.uses and (part := _looks_like(name)):
                place = f"{path}, line {line}" if line else path
                text = f"{name} looks like part of {part}, but is no {self.format_name} keyword"
                warnings.warn(f"{place}: {text} and is not read.", DataWarning, stacklevel=2)


def _looks_like(name: str) -> str | None:
    words = re.split(r"[^A-Z]+", name.upper())
    for part, pattern in _TELLING_WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return part
    return None
