"""What a TDM segment's metadata say about each kind of line in it."""

import re
from typing import NamedTuple

from catacc.exceptions import InputError
from catacc.formats.ccsds.messages import Message
from catacc.formats.ccsds.orbit_keywords import Clock, required_identifier
from catacc.formats.conversion.measurements import LIGHT_M_S
from catacc.orbits import DataSettings, frame_name

WEATHER = {
    "PRESSURE": "pressure_hpa",
    "TEMPERATURE": "temperature_k",
    "RHUMIDITY": "humidity_percent",
}
MOUNTS = ("AZEL", "XEYN", "XSYE")
_DOPPLERS = ("DOPPLER_INSTANTANEOUS", "DOPPLER_INTEGRATED")
MEASUREMENTS = ("RANGE", *_DOPPLERS, "ANGLE_1", "ANGLE_2")
_TO_MIDDLE = {"START": 0.5, "MIDDLE": 0.0, "END": -0.5}
_SHORTEST_MODULUS_M = 4.5e7
"""A modulus beyond geostationary range is taken to leave no doubt."""
_LONGEST_INSTANT_S = 2
_LONGEST_DELAY_S = 86_400


class Channel(NamedTuple):
    """How one keyword's lines become a column: ``value * factor + shift``, ``lag_s`` after the tag.

    For angles, ``axes`` is a mount or the frame of right ascension and declination.
    """

    column: str
    sensor: str
    scale: str
    object_id: str = ""
    factor: float = 1.0
    shift: float = 0.0
    lag_s: float = 0.0
    at_transmission: bool = False
    axes: str = ""
    assumption: str = ""


def channel(metadata: Message, key: str, data: DataSettings | None) -> Channel:
    """Raises InputError where the segment's lines of this keyword cannot be used."""
    scale, path = Clock.of(metadata, data).scale.upper(), _path(metadata)
    sensor = metadata.required(f"PARTICIPANT_{path[-1]}", str)
    if key in WEATHER:
        return Channel(WEATHER[key], sensor, scale)
    if metadata.text("MODE").upper() == "SINGLE_DIFF":
        raise metadata.refusal("MODE", "MODE is SINGLE_DIFF, and differences are not read.")
    target = required_identifier(metadata, f"PARTICIPANT_{path[-2]}")
    at_transmission = _choice(metadata, "TIMETAG_REF", "RECEIVE", "TRANSMIT") == "TRANSMIT"
    end = "TRANSMIT" if at_transmission else "RECEIVE"
    lag_s = _seconds(metadata, f"{end}_DELAY_{path[-1]}") * (1 if at_transmission else -1)
    common = Channel("", sensor, scale, target, lag_s=lag_s, at_transmission=at_transmission)
    if key.startswith("ANGLE"):
        return _angle(metadata, key, common)
    if len(path) > 3 or (len(path) == 3 and path[0] != path[2]):
        reason = f"PATH is {','.join(path)}, but only one sensor and one object may be on it."
        raise metadata.refusal("PATH", reason)
    return _range(metadata, path, common) if key == "RANGE" else _doppler(metadata, key, common)


def _path(metadata: Message) -> list[str]:
    """The participants that the signal visits. Where none is given, the first tracks the second."""
    text = metadata.text("PATH", "1,2,1").replace(" ", "")
    path = text.split(",")
    if not re.fullmatch(r"\d(,\d)+", text) or path[-1] == path[-2]:
        raise metadata.refusal("PATH", f'PATH is "{text[:40]}". Write it like 1,2,1.')
    return path


def _range(metadata: Message, path: list[str], common: Channel) -> Channel:
    if metadata.text("RANGE_UNITS").upper() == "RU":
        raise metadata.refusal("RANGE_UNITS", "RANGE_UNITS is RU, which depends on the station.")
    factors = {"KM": 1e3, "M": 1.0, "S": LIGHT_M_S / 2}
    unit = _choice(metadata, "RANGE_UNITS", *factors)
    if metadata.text("RANGE_MODE").upper() == "ONE_WAY" or (len(path) == 2 and unit == "S"):
        raise metadata.refusal("PATH", "one-way ranges hold a clock's error, and are not read.")
    modulus_m = _number(metadata, "RANGE_MODULUS") * factors[unit]
    if 0 < modulus_m < _SHORTEST_MODULUS_M:
        reason = f"RANGE_MODULUS leaves it ambiguous by {modulus_m / 1e3:g} km. Resolve that first."
        raise metadata.refusal("RANGE_MODULUS", reason)
    delays = (f"{end}_DELAY_{n}" for n in path[-2:] for end in ("TRANSMIT", "RECEIVE"))
    delay_m = sum(_seconds(metadata, key) for key in delays) * LIGHT_M_S / 2
    one_way = len(path) == 2
    return common._replace(
        column="range_m",
        factor=factors[unit],
        shift=_correction(metadata, "RANGE") * factors[unit] - (0 if one_way else delay_m),
        assumption="PATH is one-way, but RANGE is taken as half a round trip." if one_way else "",
    )


def _doppler(metadata: Message, key: str, common: Channel) -> Channel:
    interval_s, to_middle = 0.0, 0.0
    if key == "DOPPLER_INTEGRATED":
        interval_s = _seconds(metadata, "INTEGRATION_INTERVAL")
        to_middle = _TO_MIDDLE[_choice(metadata, "INTEGRATION_REF", "MIDDLE", "START", "END")]
    assumption = f"a mean range rate over {interval_s:g} s is taken as the rate at their middle."
    return common._replace(
        column="range_rate_m_s",
        factor=1e3,
        shift=_correction(metadata, "DOPPLER") * 1e3,
        lag_s=common.lag_s + to_middle * interval_s,
        assumption=assumption if interval_s > _LONGEST_INSTANT_S else "",
    )


def _angle(metadata: Message, key: str, common: Channel) -> Channel:
    metadata.required("ANGLE_TYPE", str)
    axes, assumption = _choice(metadata, "ANGLE_TYPE", *MOUNTS, "RADEC"), ""
    if axes == "RADEC":
        axes = _sky_frame(metadata)
        if not metadata.text("REFERENCE_FRAME"):
            assumption = "no REFERENCE_FRAME is given, so right ascension is taken in the GCRF."
        elif metadata.text("CORRECTION_ABERRATION_YEARLY") and _is_corrected(metadata):
            assumption = 'annual aberration has been removed. Fit these with ra_dec = "corrected".'
    shift = _correction(metadata, key)
    return common._replace(column=key, shift=shift, axes=axes, assumption=assumption)


def _sky_frame(metadata: Message) -> str:
    name = metadata.text("REFERENCE_FRAME", "GCRF")
    try:
        frame = frame_name(name.upper().removesuffix("_EARTH"))
    except InputError as error:
        raise metadata.refusal("REFERENCE_FRAME", error.reason) from None
    if frame in ("ITRF", "EFG"):
        reason = f"REFERENCE_FRAME is {name}, but RADEC needs an inertial frame."
        raise metadata.refusal("REFERENCE_FRAME", reason)
    return frame


def _correction(metadata: Message, name: str) -> float:
    """The CORRECTION_ value to add to the data; zero if the producer has applied it."""
    correction = _number(metadata, f"CORRECTION_{name}")
    return 0.0 if not correction or _is_corrected(metadata, required=True) else correction


def _is_corrected(metadata: Message, required: bool = False) -> bool:
    if required:
        metadata.required("CORRECTIONS_APPLIED", str)
    return _choice(metadata, "CORRECTIONS_APPLIED", "NO", "YES") == "YES"


def _choice(metadata: Message, key: str, *choices: str) -> str:
    """A keyword's value, which must be one of ``choices``. The first is the default."""
    if (value := metadata.text(key, choices[0]).upper()) not in choices:
        raise metadata.refusal(key, f'{key} is "{value[:40]}". Use {", ".join(choices)}.')
    return value


def _number(metadata: Message, key: str) -> float:
    return metadata.number(key) if metadata.text(key) else 0.0


def _seconds(metadata: Message, key: str) -> float:
    if not 0 <= (seconds := _number(metadata, key)) <= _LONGEST_DELAY_S:
        raise metadata.refusal(key, f"{key} is {seconds:g} s, which cannot be.")
    return seconds
