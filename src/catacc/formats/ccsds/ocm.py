"""CCSDS orbit comprehensive messages (502.0-B-3), as KVN and XML.

A message is one orbit update, so it gives one vector: its state nearest to OD_EPOCH, or its first.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray
from catacc.columns import COVARIANCE, STATE
from catacc.exceptions import InputError
from catacc.formats.ccsds import messages
from catacc.formats.ccsds import orbit_keywords as keywords
from catacc.formats.ccsds.messages import Entry, Message
from catacc.formats.conversion.states import as_vectors
from catacc.formats.io.found import Found, Row, collect
from catacc.formats.io.opening import Source
from catacc.formats.io.values import parse_number, parse_time
from catacc.orbits import DataSettings, add_elapsed
from catacc.orbits.elements import keplerian_states

_SECTIONS = ("TRAJ", "PHYS", "COV", "MAN", "PERT", "OD", "USER")
_NAME_KEYS = ("OBJECT_DESIGNATOR", "INTERNATIONAL_DESIGNATOR", "OBJECT_NAME")
_COVARIANCE_SIZES = {"CARTP": 3, "CARTPV": 6, "CARTPVA": 9}
_SAME_TIME = np.timedelta64(1, "ms")
_LONGEST_OFFSET_S = 3e9


def _cartesian(values: Sequence[float]) -> list[float]:
    return [value * 1e3 for value in values[:6]]


def _keplerian(values: Sequence[float], true_anomaly: bool) -> list[float]:
    """From osculating a, e, inclination, node, argument of perigee and anomaly, in km and deg."""
    axis_km, eccentricity = values[:2]
    if not (1 < axis_km < 1e9 and 0 <= eccentricity < 1):
        raise ValueError(f"a = {axis_km:g} km and e = {eccentricity:g} are no Earth orbit.")
    *angles, anomaly = np.radians(values[2:])
    if true_anomaly:
        across = np.sqrt(1 - eccentricity**2) * np.sin(anomaly)
        eccentric = np.arctan2(across, eccentricity + np.cos(anomaly))
        anomaly = eccentric - eccentricity * np.sin(eccentric)
    return list(keplerian_states(np.array([[axis_km * 1e3, eccentricity, *angles, anomaly]]))[0])


class _StateType(NamedTuple):
    numbers: int
    to_state: Callable[[Sequence[float]], list[float]]


_STATE_TYPES = {
    "CARTPV": _StateType(6, _cartesian),
    "CARTPVA": _StateType(9, _cartesian),
    "KEPLERIAN": _StateType(6, partial(_keplerian, true_anomaly=True)),
    "KEPLERIANMEAN": _StateType(6, partial(_keplerian, true_anomaly=False)),
}


class _Times(NamedTuple):
    """Reads a time given as a date, or as seconds since EPOCH_TZERO."""

    message: Message
    clock: keywords.Clock

    def utc(self, text: str) -> np.datetime64:
        try:
            offset_s = parse_number(text)
        except ValueError:
            return self.clock.utc(text)
        if abs(offset_s) > _LONGEST_OFFSET_S:
            raise ValueError(f"{text} seconds from EPOCH_TZERO is out of range.")
        zero = self.message.required("EPOCH_TZERO", self.clock.utc)
        return np.datetime64(add_elapsed([zero], offset_s)[0])


class _State(NamedTuple):
    epoch: np.datetime64
    row: Row


def recognises(source: Source) -> bool:
    return messages.has_keywords(source, "EPOCH_TZERO")


def read(source: Source, data: DataSettings | None) -> Found:
    found = messages.messages(source, "OCM", once=("CREATION_DATE", "EPOCH_TZERO"))
    return as_vectors(collect(found, partial(_parse, unnamed=source.path.name, data=data)), data)


def _parse(message: Message, unnamed: str, data: DataSettings | None) -> Row:
    times = _Times(message, keywords.Clock.of(message, data))
    od_epoch = message.optional("OD_EPOCH", times.utc)
    states = _states(message, times)
    chosen = states[0] if od_epoch is None else min(states, key=lambda s: abs(s.epoch - od_epoch))
    mass_kg = message.optional_number("WET_MASS" if message.text("WET_MASS") else "DRY_MASS")
    coefficient = partial(keywords.area_over_mass, message, mass_kg=mass_kg)
    return {
        "object_id": keywords.identifier(message, *_NAME_KEYS) or unnamed,
        "object_name": message.text("OBJECT_NAME") or None,
        "created": message.optional("CREATION_DATE", parse_time),
        "epoch": chosen.epoch,
        **chosen.row,
        "ballistic_m2_kg": coefficient("DRAG_COEFF_NOM", "DRAG_CONST_AREA"),
        "srp_m2_kg": coefficient("SOLAR_RAD_COEFF", "SRP_CONST_AREA"),
        **_fit_span(message, od_epoch),
        **keywords.tracking(message),
        **_covariance(message, times, chosen.epoch),
    }


def _sections(message: Message, name: str) -> list[Message]:
    """KVN opens one with TRAJ_START or the like, and XML with an element <traj>."""
    sections: list[list[Entry]] = []
    inside = False
    for entry in message.entries:
        if (opened := entry.key.removesuffix("_START")) in _SECTIONS:
            inside = opened == name
            sections += [[]] if inside else []
        if inside:
            sections[-1].append(entry)
    return [Message(entries, entries[0].line) for entries in sections]


def _data_lines(section: Message) -> Iterator[Entry]:
    return (e for e in section.entries if e.key in ("", "TRAJLINE", "COVLINE") and e.value)


def _states(message: Message, times: _Times) -> list[_State]:
    """Every state that can be used. With none, the first fault refuses the message."""
    states: list[_State] = []
    faults: list[InputError] = []
    for section in _sections(message, "TRAJ"):
        try:
            states += _trajectory(section, times, faults)
        except InputError as error:
            faults.append(error)
    if not states:
        empty = InputError("the message holds no trajectory state.", line=message.line)
        raise faults[0] if faults else empty
    return states


def _trajectory(section: Message, times: _Times, faults: list[InputError]) -> Iterator[_State]:
    frame = keywords.earth_frame(section, "TRAJ_REF_FRAME", "CENTER_NAME", default="ICRF3")
    shared = {"frame": frame, "frame_epoch": section.optional("TRAJ_FRAME_EPOCH", times.utc)}
    state_type = _state_type(section)
    first = section.optional("USEABLE_START_TIME", times.utc)
    last = section.optional("USEABLE_STOP_TIME", times.utc)
    for entry in _data_lines(section):
        try:
            epoch, state = _timed_state(entry.value, state_type, times)
            if (first is not None and epoch < first) or (last is not None and epoch > last):
                raise ValueError("the state is outside the useable start and stop times.")
        except ValueError as error:
            faults.append(InputError(str(error), line=entry.line))
        else:
            yield _State(
                epoch, {"line": entry.line, **shared, **dict(zip(STATE, state, strict=True))}
            )


def _state_type(section: Message) -> _StateType:
    name = section.text("TRAJ_TYPE", "CARTPV").upper()
    if name not in _STATE_TYPES:
        reason = f'TRAJ_TYPE "{name}" is not supported. Use {", ".join(_STATE_TYPES)}.'
        raise section.refusal("TRAJ_TYPE", reason)
    averaging = section.text("ORB_AVERAGING", "OSCULATING")
    if averaging.upper() != "OSCULATING" and not name.startswith("CART"):
        reason = f'ORB_AVERAGING is "{averaging}", but only osculating elements are supported.'
        raise section.refusal("ORB_AVERAGING", reason)
    return _STATE_TYPES[name]


def _timed_state(line: str, kind: _StateType, times: _Times) -> tuple[np.datetime64, list[float]]:
    time, *numbers = line.split()
    if len(numbers) != kind.numbers:
        raise ValueError(f"expected {kind.numbers} numbers after the time, found {len(numbers)}.")
    return times.utc(time), kind.to_state([*map(parse_number, numbers[:6])])


def _fit_span(message: Message, od_epoch: np.datetime64 | None) -> Row:
    end = keywords.days_before(od_epoch, message.optional_number("DAYS_SINCE_LAST_OBS"))
    start = keywords.days_before(od_epoch, message.optional_number("DAYS_SINCE_FIRST_OBS"))
    end = od_epoch if end is None else end
    if start is None or end is None or start >= end:
        start = keywords.fit_start(message, end)
    return {"fit_start": start, "fit_end": end}


def _covariance(message: Message, times: _Times, epoch: np.datetime64) -> Row:
    """The first Cartesian covariance at this time, if there is a whole one."""
    for section in _sections(message, "COV"):
        for entry in _data_lines(section):
            time, *numbers = entry.value.split()
            try:
                if abs(times.utc(time) - epoch) > _SAME_TIME:
                    continue
                matrix = _lower_matrix(section, [parse_number(text) * 1e6 for text in numbers])
            except (ValueError, KeyError):
                continue
            values = dict(zip(COVARIANCE, matrix[np.tril_indices(6)].tolist(), strict=True))
            return {"covariance_frame": section.text("COV_REF_FRAME", "TNW_INERTIAL"), **values}
    return {}


def _lower_matrix(section: Message, values: list[float]) -> FloatArray:
    """A matrix of six rows or more whose lower triangle is the covariance."""
    size = _COVARIANCE_SIZES[section.text("COV_TYPE", "CARTPV").upper()]
    every_row, every_column = np.divmod(np.arange(size * size), size)
    # The orderings "with cross-correlations" have those in their other triangle.
    places = {
        "LTM": np.tril_indices(size),
        "UTM": np.triu_indices(size)[::-1],
        "FULL": (every_row, every_column),
        "LTMWCC": (every_row, every_column),
        "UTMWCC": (every_column, every_row),
    }[section.text("COV_ORDERING", "LTM").upper()]
    matrix = np.full((max(size, 6), max(size, 6)), np.nan)
    matrix[places] = np.array(values).reshape(len(places[0]))
    return matrix
