"""Quantities as people write and read them."""

import math
import re

from catacc.exceptions import InputError

_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}
_METRES = {"m": 1, "km": 1000}
_MOST_STEPS = 1_000_000
_QUANTITY = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+))\s*([a-z]*)\s*", re.IGNORECASE | re.ASCII)


def parse_hours(text: str) -> float:
    """A duration such as ``18h`` or ``7d``, in hours. Only zero may go without a unit."""
    found = _QUANTITY.fullmatch(text)
    if found and float(found[1]) == 0 and not found[2]:
        return 0.0
    if not found or found[2].lower() not in _SECONDS:
        raise InputError(f'"{text}" is not a duration. Write it like 90s, 30min, 18h or 7d.')
    return round(float(found[1]) * _SECONDS[found[2].lower()], 6) / 3600


def parse_offsets_h(text: str) -> list[float]:
    """Durations between commas, in hours. ``0h:1d:10min`` is a run of them, both ends included."""
    return [hours for item in text.split(",") for hours in _run_of_hours(item)]


def _run_of_hours(text: str) -> list[float]:
    if re.match(r"\s*\d{4}-\d", text):
        raise InputError(f'"{text}" is a date. Give the time from each epoch, like 18h or -3d.')
    values = [parse_hours(part) for part in text.split(":")]
    if len(values) == 1:
        return values
    if len(values) != 3 or values[2] <= 0 or values[1] < values[0]:
        raise InputError(
            f'"{text}" is not a run of times. Write FIRST:LAST:STEP, like 0h:1d:10min.'
        )
    first, last, step = values
    if (steps := math.floor((last - first) / step + 1e-6)) > _MOST_STEPS:
        raise InputError(f'"{text}" is {steps:,} steps. Ask for {_MOST_STEPS:,} or fewer.')
    return [first + number * step for number in range(steps + 1)]


def parse_length_m(text: str) -> float:
    """A length such as ``30m`` or ``2km``. Only zero may go without a unit."""
    found = _QUANTITY.fullmatch(text)
    if found and float(found[1]) == 0 and not found[2]:
        return 0.0
    if not found or found[2].lower() not in _METRES or float(found[1]) < 0:
        raise InputError(f'"{text}" is not a length. Write it like 30m or 2km.')
    return float(found[1]) * _METRES[found[2].lower()]


def format_length(metres: float) -> str:
    """Three significant figures, in m or km."""
    if not math.isfinite(metres):
        return ""
    value = float(f"{metres:.3g}")
    value, unit = (value / 1000, "km") if abs(value) >= 1000 else (value, "m")
    return f"{value:,.0f} {unit}" if abs(value) >= 1000 else f"{value:.3g} {unit}"


def format_count(amount: int, things: str, one: str = "") -> str:
    return f"{amount:,} {(one or things.removesuffix('s')) if amount == 1 else things}"
