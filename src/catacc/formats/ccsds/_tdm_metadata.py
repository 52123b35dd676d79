"""What a TDM segment's metadata say about each kind of line in it."""

import re
from typing import NamedTuple

from catacc.exceptions import InputError
from catacc.formats.ccsds.messages import Message
from catacc.formats.ccsds.orbit_keywords import Clock, choice, required_identifier
from catacc.formats.ccsds.quantities import Remarks, unit_factor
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
_WEATHER_UNITS = {"PRESSURE": "hpa", "TEMPERATURE": "k", "RHUMIDITY": "%"}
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


def channel(metadata: Message, key: str, unit: str, data: DataSettings | None) -> Channel:
    """For the segment's lines of this keyword that are marked with this unit, or with none.

    Raises InputError where they cannot be used.
    """
    found = _in_standard_unit(metadata, key, data)
    standard = _WEATHER_UNITS.get(key, "km/s" if key in _DOPPLERS else "deg")
    standard = metadata.text("RANGE_UNITS", "km").lower() if key == "RANGE" else standard
    return found._replace(factor=found.factor * _factor(metadata, key, unit, standard))


def warn_of_metadata(metadata: Message, remarks: Remarks) -> None:
    """Of what bears on the data, and cannot be applied to them."""
    remarks.check_keywords(metadata)
    if metadata.text("DATA_QUALITY").upper() == "DEGRADED":
        text = "DATA_QUALITY is DEGRADED, but these data are read like any other."
        remarks.add(metadata.line_of("DATA_QUALITY"), text)
    if not metadata.text("ANGLE_TYPE"):
        return
    applied = metadata.text("CORRECTIONS_APPLIED").upper() == "YES"
    yearly, diurnal = "CORRECTION_ABERRATION_YEARLY", "CORRECTION_ABERRATION_DIURNAL"
    if applied and metadata.text(yearly) and metadata.text("ANGLE_TYPE").upper() == "RADEC":
        text = (
            f'annual aberration has been removed ({yearly}). Fit these with ra_dec = "corrected".'
        )
        remarks.add(metadata.line_of(yearly), text)
    for key in (yearly, diurnal):
        if not applied and abs(metadata.optional_number(key)) > 0:
            remarks.add(metadata.line_of(key), f"{key} is not added to the angles.")


def _in_standard_unit(metadata: Message, key: str, data: DataSettings | None) -> Channel:
    scale, path = Clock.of(metadata, data).scale.upper(), _path(metadata)
    sensor = metadata.required(f"PARTICIPANT_{path[-1]}", str)
    if key in WEATHER:
        return Channel(WEATHER[key], sensor, scale)
    if metadata.text("MODE").upper() == "SINGLE_DIFF":
        raise metadata.refusal("MODE", "MODE is SINGLE_DIFF, and differences are not read.")
    if not metadata.text("PATH") and (metadata.text("PATH_1") or metadata.text("PATH_2")):
        raise metadata.refusal("PATH_1", "PATH_1 and PATH_2 mark differences, which are not read.")
    target = required_identifier(metadata, f"PARTICIPANT_{path[-2]}")
    at_transmission = choice(metadata, "TIMETAG_REF", "RECEIVE", "TRANSMIT") == "TRANSMIT"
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
    unit = choice(metadata, "RANGE_UNITS", *factors)
    if metadata.text("RANGE_MODE").upper() == "ONE_WAY" or (len(path) == 2 and unit == "S"):
        reason = "one-way ranges (by RANGE_MODE or PATH) hold a clock's error, and are not read."
        raise metadata.refusal("PATH", reason)
    modulus_m = _number(metadata, "RANGE_MODULUS", unit.lower()) * factors[unit]
    if 0 < modulus_m < _SHORTEST_MODULUS_M:
        reason = f"RANGE_MODULUS leaves it ambiguous by {modulus_m / 1e3:g} km. Resolve that first."
        raise metadata.refusal("RANGE_MODULUS", reason)
    delays = (f"{end}_DELAY_{n}" for n in path[-2:] for end in ("TRANSMIT", "RECEIVE"))
    delay_m = sum(_seconds(metadata, key) for key in delays) * LIGHT_M_S / 2
    one_way = len(path) == 2
    return common._replace(
        column="range_m",
        factor=factors[unit],
        shift=_correction(metadata, "RANGE", unit.lower()) * factors[unit]
        - (0 if one_way else delay_m),
        assumption="PATH is one-way, but RANGE is taken as half a round trip." if one_way else "",
    )


def _doppler(metadata: Message, key: str, common: Channel) -> Channel:
    interval_s, to_middle = 0.0, 0.0
    if key == "DOPPLER_INTEGRATED":
        interval_s = _seconds(metadata, "INTEGRATION_INTERVAL")
        to_middle = _TO_MIDDLE[choice(metadata, "INTEGRATION_REF", "MIDDLE", "START", "END")]
    assumption = f"a mean range rate over {interval_s:g} s is taken as the rate at their middle."
    return common._replace(
        column="range_rate_m_s",
        factor=1e3,
        shift=_correction(metadata, "DOPPLER", "km/s") * 1e3,
        lag_s=common.lag_s + to_middle * interval_s,
        assumption=assumption if interval_s > _LONGEST_INSTANT_S else "",
    )


def _angle(metadata: Message, key: str, common: Channel) -> Channel:
    metadata.required("ANGLE_TYPE", str)
    axes, assumption = choice(metadata, "ANGLE_TYPE", *MOUNTS, "RADEC"), ""
    if axes == "RADEC":
        axes = _sky_frame(metadata)
        if not metadata.text("REFERENCE_FRAME"):
            assumption = "no REFERENCE_FRAME is given, so right ascension is taken in the GCRF."
    shift = _correction(metadata, key, "deg")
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


def _correction(metadata: Message, name: str, unit: str) -> float:
    """The CORRECTION_ value to add to the data; zero if the producer has applied it."""
    correction = _number(metadata, f"CORRECTION_{name}", unit)
    return 0.0 if not correction or _is_corrected(metadata) else correction


def _is_corrected(metadata: Message) -> bool:
    metadata.required("CORRECTIONS_APPLIED", str)
    return choice(metadata, "CORRECTIONS_APPLIED", "NO", "YES") == "YES"


def _number(metadata: Message, key: str, standard: str) -> float:
    if not metadata.text(key):
        return 0.0
    return metadata.number(key) * _factor(metadata, key, metadata.unit(key), standard)


def _factor(metadata: Message, key: str, unit: str, standard: str) -> float:
    if (factor := unit_factor(unit, standard)) is None:
        raise metadata.refusal(key, f'{key} is marked "{unit[:40]}". Give it in {standard}.')
    return factor


def _seconds(metadata: Message, key: str) -> float:
    if not 0 <= (seconds := _number(metadata, key, "s")) <= _LONGEST_DELAY_S:
        raise metadata.refusal(key, f"{key} is {seconds:g} s, which cannot be.")
    return seconds
