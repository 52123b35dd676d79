"""The keywords that CCSDS orbit messages share, in SI units and UTC."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from catacc.columns import COVARIANCE, STATE
from catacc.exceptions import InputError
from catacc.formats.ccsds.messages import Message
from catacc.formats.ccsds.quantities import Remarks, quantity, shared_factor
from catacc.formats.conversion.covariances import FRAMES_OF_DATE, is_covariance_frame
from catacc.formats.io.found import Row
from catacc.formats.io.values import object_identifier, parse_time
from catacc.orbits import DataSettings, frame_name, to_utc

STATE_KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_NO_NAMES = ("", "UNKNOWN", "N/A", "NONE", "NULL")
_EARTH = ("EARTH", "399")
_LONGEST_SPAN_D = 10_000
_PER_SECONDS = [("", "/s", "/s**2")[r // 3 + c // 3] for r in range(6) for c in range(r + 1)]
"""What follows the square of a length in the unit of each entry of a covariance's triangle."""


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


def choice(message: Message, key: str, *choices: str) -> str:
    """A keyword's value, which must be one of ``choices``. The first is the default."""
    if (value := message.text(key, choices[0]).upper()) not in choices:
        raise message.refusal(key, f'{key} is "{value[:40]}". Use {", ".join(choices)}.')
    return value


def earth_frame(message: Message, key: str, centre_key: str, default: str = "") -> str:
    """The frame that ``key`` names. Raises InputError unless the central body is the Earth."""
    if (centre := message.text(centre_key, "EARTH")).upper() not in _EARTH:
        reason = f'{centre_key}: the central body is "{centre}", but only the Earth is supported.'
        raise message.refusal(centre_key, reason)
    if not (name := message.text(key, default)):
        raise message.refusal(key, f"{key} is missing.")
    try:
        return frame_name(name)
    except InputError as error:
        raise message.refusal(key, error.reason) from None


def frame_epoch(
    message: Message, key: str, frame: str, parse: Callable[[str], np.datetime64]
) -> np.datetime64 | None:
    """The time at which a frame of date is held still. Damage to it refuses such a frame."""
    matters = frame in FRAMES_OF_DATE and key in message.by_key
    return message.required(key, parse) if matters else message.optional(key, parse)


def state(message: Message, remarks: Remarks | None = None) -> Row:
    """X to Z_DOT, from km and km/s or whatever else all three parts of each say."""
    values = [message.number(key) for key in STATE_KEYS]
    position = 1e3 * shared_factor(message, STATE_KEYS[:3], "km", remarks)
    velocity = 1e3 * shared_factor(message, STATE_KEYS[3:], "km/s", remarks)
    scales = [position] * 3 + [velocity] * 3
    return {name: value * scale for name, value, scale in zip(STATE, values, scales, strict=True)}


def covariance(message: Message, keys: Sequence[str], length: str, remarks: Remarks) -> Row:
    """A lower triangle in SI, from keywords whose standard unit of ``length`` is km or m."""
    scale = 1e6 if length == "km" else 1.0
    return {
        name: quantity(message, key, f"{length}**2{per_seconds}", remarks) * scale
        for name, key, per_seconds in zip(COVARIANCE, keys, _PER_SECONDS, strict=True)
    }


def covariance_frame(message: Message, key: str, default: str, remarks: Remarks) -> str:
    if not is_covariance_frame(name := message.text(key, default)):
        text = f'{key} is "{name[:40]}", which is not known, so the covariance is left out.'
        remarks.add(message.line_of(key), text)
    return name


def warn_of_manoeuvre(line: int, keys: str, remarks: Remarks) -> None:
    text = f"a manoeuvre ({keys}) ends after the epoch. Predictions leave it out."
    remarks.add(line, text)


def triangle_keys(axes: Sequence[str]) -> list[str]:
    """CR_R, CT_R, CT_T and so on for the axes R, T, ..."""
    return [f"C{row}_{column}" for n, row in enumerate(axes) for column in axes[: n + 1]]


def area_over_mass(
    message: Message, coefficient: str, area: str, mass_kg: float, remarks: Remarks
) -> float:
    """A force coefficient in m^2/kg; NaN unless all its factors are given."""
    if not mass_kg > 0:
        return math.nan
    value = (
        quantity(message, coefficient, "", remarks)
        * quantity(message, area, "m**2", remarks)
        / mass_kg
    )
    return value if math.isfinite(value) else math.nan


def tracking(message: Message, remarks: Remarks) -> Row:
    """Tracks, observations and EDR of the fit. A count of zero means that none was made."""
    tracks, observations = map(message.optional_number, ("TRACKS_USED", "OBS_USED"))
    return {
        "tracks": tracks if tracks > 0 else math.nan,
        "observations": observations if observations > 0 else math.nan,
        "edr_w_kg": quantity(message, "SEDR", "w/kg", remarks),
    }


def days_before(time: np.datetime64 | None, days: float) -> np.datetime64 | None:
    """None where the time or the number of days is missing, or absurd."""
    if time is None or not abs(days) < _LONGEST_SPAN_D:
        return None
    return time - np.timedelta64(round(days * 86400e6), "us")


def fit_start(
    message: Message, fit_end: np.datetime64 | None, remarks: Remarks
) -> np.datetime64 | None:
    span_d = quantity(message, "ACTUAL_OD_SPAN", "d", remarks)
    return days_before(fit_end, span_d) if span_d > 0 else None
