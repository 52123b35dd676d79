"""The keywords that CCSDS orbit messages share, in SI units and UTC."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from catacc.columns import STATE
from catacc.exceptions import InputError
from catacc.formats.ccsds.messages import Message
from catacc.formats.io.found import Row
from catacc.formats.io.values import object_identifier, parse_time
from catacc.orbits import DataSettings, frame_name, to_utc

STATE_KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_NO_NAMES = ("", "UNKNOWN", "N/A", "NONE", "NULL")
_EARTH = ("EARTH", "399")
_LONGEST_SPAN_D = 10_000


class Clock(NamedTuple):
    """A message's time scale."""

    scale: str
    data: DataSettings | None

    @classmethod
    def of(cls, message: Message, data: DataSettings | None) -> "Clock":
        clock = cls(message.text("TIME_SYSTEM", "UTC"), data)
        try:
            to_utc([], clock.scale, data)
        except InputError as error:
            if error.file:
                raise
            raise message.refusal("TIME_SYSTEM", error.reason) from None
        return clock

    def utc(self, text: str) -> np.datetime64:
        return np.datetime64(to_utc([parse_time(text)], self.scale, self.data)[0])


def identifier(message: Message, *keys: str) -> str | None:
    """The object, by the first of these keys that names it."""
    names = (message.text(key) for key in keys)
    return next((object_identifier(name) for name in names if name.upper() not in _NO_NAMES), None)


def required_identifier(message: Message, *keys: str) -> str:
    if name := identifier(message, *keys):
        return name
    raise message.refusal(keys[0], f"{keys[0]} does not name the object.")


def earth_frame(message: Message, key: str, centre_key: str, default: str = "") -> str:
    """The frame that ``key`` names. Raises InputError unless the central body is the Earth."""
    if (centre := message.text(centre_key, "EARTH")).upper() not in _EARTH:
        reason = f'the central body is "{centre}", but only the Earth is supported.'
        raise message.refusal(centre_key, reason)
    if not (name := message.text(key, default)):
        raise message.refusal(key, f"{key} is missing.")
    try:
        return frame_name(name)
    except InputError as error:
        raise message.refusal(key, error.reason) from None


def state(message: Message) -> Row:
    """X to Z_DOT. They are km and km/s unless all six say metres: one odd unit is damage."""
    values = [message.number(key) for key in STATE_KEYS]
    in_metres = [message.unit(key) for key in STATE_KEYS] == ["m"] * 3 + ["m/s"] * 3
    scale = 1.0 if in_metres else 1e3
    return {name: value * scale for name, value in zip(STATE, values, strict=True)}


def triangle_keys(axes: Sequence[str]) -> list[str]:
    """CR_R, CT_R, CT_T and so on for the axes R, T, ..."""
    return [f"C{row}_{column}" for n, row in enumerate(axes) for column in axes[: n + 1]]


def area_over_mass(message: Message, coefficient: str, area: str, mass_kg: float) -> float:
    """A force coefficient in m^2/kg; NaN unless all its factors are given."""
    if not mass_kg > 0:
        return math.nan
    value = message.optional_number(coefficient) * message.optional_number(area) / mass_kg
    return value if math.isfinite(value) else math.nan


def tracking(message: Message) -> Row:
    """Tracks, observations and EDR of the fit. A count of zero means that none was made."""
    tracks, observations = map(message.optional_number, ("TRACKS_USED", "OBS_USED"))
    return {
        "tracks": tracks if tracks > 0 else math.nan,
        "observations": observations if observations > 0 else math.nan,
        "edr_w_kg": message.optional_number("SEDR"),
    }


def days_before(time: np.datetime64 | None, days: float) -> np.datetime64 | None:
    """None where the time or the number of days is missing, or absurd."""
    if time is None or not abs(days) < _LONGEST_SPAN_D:
        return None
    return time - np.timedelta64(round(days * 86400e6), "us")


def fit_start(message: Message, fit_end: np.datetime64 | None) -> np.datetime64 | None:
    span_d = message.optional_number("ACTUAL_OD_SPAN")
    return days_before(fit_end, span_d) if span_d > 0 else None
