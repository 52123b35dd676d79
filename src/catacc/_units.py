"""Quantities as people write and read them."""

import math
import re

from catacc._exceptions import InputError

_HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "d": 24.0}
_QUANTITY = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+))\s*([a-z]*)\s*", re.IGNORECASE | re.ASCII)


def parse_hours(text: str) -> float:
    """A duration such as ``18h`` or ``7d``, in hours. Only zero may go without a unit."""
    found = _QUANTITY.fullmatch(text)
    if found and float(found[1]) == 0 and not found[2]:
        return 0.0
    if not found or found[2].lower() not in _HOURS:
        raise InputError(f'"{text}" is not a duration. Write it like 90s, 30min, 18h or 7d.')
    return round(float(found[1]) * _HOURS[found[2].lower()], 12)


def format_length(metres: float) -> str:
    """Three significant figures, in m or km."""
    if not math.isfinite(metres):
        return ""
    value = float(f"{metres:.3g}")
    value, unit = (value / 1000, "km") if abs(value) >= 1000 else (value, "m")
    return f"{value:,.0f} {unit}" if abs(value) >= 1000 else f"{value:.3g} {unit}"
