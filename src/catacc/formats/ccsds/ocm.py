"""CCSDS orbit comprehensive messages (502.0-B-3), as KVN and XML.

A message is one orbit update, so it gives one vector: its state nearest to OD_EPOCH, or its first.
Its whole trajectory is read by `ocm_trajectories`.
"""

import re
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
from catacc.formats.ccsds.quantities import Remarks, quantity, unit_factor
from catacc.formats.conversion.states import as_vectors
from catacc.formats.fields.ccsds import OCM
from catacc.formats.io.found import Found, Row, collect
from catacc.formats.io.opening import Source
from catacc.formats.io.values import parse_number, parse_time
from catacc.orbits import DataSettings, add_elapsed
from catacc.orbits.constants import MU_EARTH_M3_S2
from catacc.orbits.elements import keplerian_states

NOT_USEABLE = "the state is outside the useable start and stop times."
_SECTIONS = ("TRAJ", "PHYS", "COV", "MAN", "PERT", "OD", "USER")
NAME_KEYS = ("OBJECT_DESIGNATOR", "INTERNATIONAL_DESIGNATOR", "OBJECT_NAME")
_COVARIANCE_SIZES = {"CARTPV": 6, "CARTP": 3, "CARTPVA": 9}
_SAME_TIME = np.timedelta64(1, "ms")
_LONGEST_OFFSET_S = 3e9
_ORDERINGS = ("LTM", "UTM", "FULL", "LTMWCC", "UTMWCC")
_CARTESIAN_UNITS = ("km",) * 3 + ("km/s",) * 3 + ("km/s**2",) * 3
_KEPLERIAN_UNITS = ("km", "", "deg", "deg", "deg", "deg")
_BOX_AREAS = ("AREA_ALONG_OEB_MAX", "AREA_ALONG_OEB_INT", "AREA_ALONG_OEB_MIN")
_MOVES_ORBIT = re.compile(r"(?:ACC|THR|DV|DEPLOY_DV)_[XYZ]")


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
    units: Sequence[str]
    to_state: Callable[[Sequence[float]], list[float]]


_STATE_TYPES = {
    "CARTPV": _StateType(_CARTESIAN_UNITS[:6], _cartesian),
    "CARTPVA": _StateType(_CARTESIAN_UNITS, _cartesian),
    "KEPLERIAN": _StateType(_KEPLERIAN_UNITS, partial(_keplerian, true_anomaly=True)),
    "KEPLERIANMEAN": _StateType(_KEPLERIAN_UNITS, partial(_keplerian, true_anomaly=False)),
}


class Times(NamedTuple):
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
    parse = partial(_parse, unnamed=source.path.name, remarks=Remarks(source.path, OCM), data=data)
    return as_vectors(collect(found, parse), data)


def _parse(message: Message, unnamed: str, remarks: Remarks, data: DataSettings | None) -> Row:
    remarks.check_keywords(message)
    times = Times(message, keywords.Clock.of(message, data))
    od_epoch = message.optional("OD_EPOCH", times.utc)
    states = _states(message, times, remarks)
    chosen = states[0] if od_epoch is None else min(states, key=lambda s: abs(s.epoch - od_epoch))
    mass_kg = quantity(
        message, "WET_MASS" if message.text("WET_MASS") else "DRY_MASS", "kg", remarks
    )
    coefficient = partial(keywords.area_over_mass, message, mass_kg=mass_kg, remarks=remarks)
    _warn_of_manoeuvres(message, times, chosen.epoch, remarks)
    _warn_of_box_areas(message, remarks)
    ballistic_m2_kg = coefficient("DRAG_COEFF_NOM", "DRAG_CONST_AREA")
    srp_m2_kg = coefficient("SOLAR_RAD_COEFF", "SRP_CONST_AREA")
    return {
        "object_id": keywords.identifier(message, *NAME_KEYS) or unnamed,
        "object_name": message.text("OBJECT_NAME") or None,
        "created": message.optional("CREATION_DATE", parse_time),
        "epoch": chosen.epoch,
        **chosen.row,
        "ballistic_m2_kg": ballistic_m2_kg,
        "srp_m2_kg": srp_m2_kg,
        "cov_ballistic_ballistic": _variance(message, "DRAG_UNCERTAINTY", ballistic_m2_kg, remarks),
        "cov_srp_srp": _variance(message, "SOLAR_RAD_UNCERTAINTY", srp_m2_kg, remarks),
        **_fit_span(message, od_epoch, remarks),
        **keywords.tracking(message, remarks),
        **_covariance(message, times, chosen, remarks),
    }


def _variance(message: Message, key: str, coefficient_m2_kg: float, remarks: Remarks) -> float:
    """From a coefficient's sigma in per cent. An OCM has no terms between it and the state."""
    sigma_m2_kg = quantity(message, key, "%", remarks) / 100 * coefficient_m2_kg
    return sigma_m2_kg * abs(sigma_m2_kg)


def _warn_of_manoeuvres(
    message: Message, times: Times, epoch: np.datetime64, remarks: Remarks
) -> None:
    """The state holds those that are over by its epoch. Each line begins with its time."""
    for entry, duration in manoeuvres(message):
        try:
            since_s = (epoch - times.utc(entry.value.split()[0])) / np.timedelta64(1, "s")
            is_over = bool(since_s > parse_number(duration))
        except ValueError:
            is_over = False
        if not is_over:
            keywords.warn_of_manoeuvre(entry.line, "MAN_COMPOSITION", remarks)
            return


def manoeuvres(message: Message) -> Iterator[tuple[Entry, str]]:
    """The line of each that moves the orbit, and its duration in seconds as written."""
    for section in sections(message, "MAN"):
        names = [name.strip() for name in section.text("MAN_COMPOSITION").upper().split(",")]
        if any(map(_MOVES_ORBIT.fullmatch, names)):
            for entry in data_lines(section):
                yield (
                    entry,
                    dict(zip(names, entry.value.split(), strict=False)).get("MAN_DURA", "0"),
                )


def _warn_of_box_areas(message: Message, remarks: Remarks) -> None:
    given = [key for key in _BOX_AREAS if message.optional_number(key) > 0]
    if given and (message.text("DRAG_CONST_AREA") or message.text("SRP_CONST_AREA")):
        text = f"the coefficients rest on the constant areas alone, without {', '.join(given)}."
        remarks.add(message.line_of(given[0]), text)


def sections(message: Message, name: str) -> list[Message]:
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


def data_lines(section: Message) -> Iterator[Entry]:
    return (
        e for e in section.entries if e.key in ("", "TRAJLINE", "COVLINE", "MANLINE") and e.value
    )


def _states(message: Message, times: Times, remarks: Remarks) -> list[_State]:
    """Every state that can be used. With none, the first fault refuses the message."""
    states: list[_State] = []
    faults: list[InputError] = []
    mu_m3_s2 = quantity(message, "GM", "km**3/s**2", remarks) * 1e9
    for section in sections(message, "TRAJ"):
        try:
            states += trajectory(section, times, mu_m3_s2, faults)
        except InputError as error:
            faults.append(error)
    if not states:
        empty = InputError("the message holds no trajectory state.", line=message.line)
        raise faults[0] if faults else empty
    return states


def trajectory(
    section: Message, times: Times, mu_m3_s2: float, faults: list[InputError]
) -> Iterator[_State]:
    frame = keywords.earth_frame(section, "TRAJ_REF_FRAME", "CENTER_NAME", default="ICRF3")
    shared = {
        "frame": frame,
        "frame_epoch": keywords.frame_epoch(section, "TRAJ_FRAME_EPOCH", frame, times.utc),
    }
    state_type = _state_type(section)
    factors = _unit_factors(section, "TRAJ_UNITS", state_type.units)
    # At given elements, the speed goes with the root of the producer's GM.
    of_elements = state_type.units == _KEPLERIAN_UNITS and mu_m3_s2 > 0
    speed_factor = np.sqrt(mu_m3_s2 / MU_EARTH_M3_S2) if of_elements else 1.0
    first = section.optional("USEABLE_START_TIME", times.utc)
    last = section.optional("USEABLE_STOP_TIME", times.utc)
    for entry in data_lines(section):
        try:
            epoch, state = _timed_state(entry.value, state_type, factors, times)
            state[3:] = [part * speed_factor for part in state[3:]]
            if (first is not None and epoch < first) or (last is not None and epoch > last):
                raise ValueError(NOT_USEABLE)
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


def _unit_factors(section: Message, key: str, standard: Sequence[str]) -> list[float]:
    """From each listed unit to the standard's. The list may leave out a pure number."""
    listed = [unit.strip() for unit in section.text(key).strip("[] ").lower().split(",")]
    given = [unit for unit in listed if unit not in ("", "n/a", "nd", "-", "1")]
    wanted = [unit for unit in standard if unit]
    if set(given) <= set(wanted):
        return [1.0] * len(standard)
    factors = [
        factor for pair in zip(given, wanted, strict=False) if (factor := unit_factor(*pair))
    ]
    if not len(factors) == len(given) == len(wanted):
        reason = f'{key} is "{section.text(key)[:60]}". Use [{", ".join(wanted)}].'
        raise section.refusal(key, reason)
    return [factors.pop(0) if unit else 1.0 for unit in standard]


def _timed_state(
    line: str, kind: _StateType, factors: Sequence[float], times: Times
) -> tuple[np.datetime64, list[float]]:
    time, *numbers = line.split()
    if len(numbers) != len(kind.units):
        raise ValueError(
            f"expected {len(kind.units)} numbers after the time, found {len(numbers)}."
        )
    values = [
        parse_number(text) * factor for text, factor in zip(numbers[:6], factors, strict=False)
    ]
    return times.utc(time), kind.to_state(values)


def _fit_span(message: Message, od_epoch: np.datetime64 | None, remarks: Remarks) -> Row:
    end = keywords.days_before(od_epoch, quantity(message, "DAYS_SINCE_LAST_OBS", "d", remarks))
    start = keywords.days_before(od_epoch, quantity(message, "DAYS_SINCE_FIRST_OBS", "d", remarks))
    end = od_epoch if end is None else end
    if start is None or end is None or start >= end:
        start = keywords.fit_start(message, end, remarks)
    return {"fit_start": start, "fit_end": end}


def _covariance(message: Message, times: Times, state: _State, remarks: Remarks) -> Row:
    """The first Cartesian covariance at the state's time, if there is a whole one."""
    faults: list[InputError] = []
    for section in sections(message, "COV"):
        for entry in data_lines(section):
            time, *numbers = entry.value.split()
            try:
                if abs(times.utc(time) - state.epoch) > _SAME_TIME:
                    continue
                matrix = lower_matrix(section, [parse_number(text) * 1e6 for text in numbers])
                held = state.row["frame_epoch"]
                if section.text("COV_FRAME_EPOCH"):
                    held = section.required("COV_FRAME_EPOCH", times.utc)
            except InputError as error:
                faults.append(error)
            except ValueError:
                continue
            else:
                frame = keywords.covariance_frame(section, "COV_REF_FRAME", "TNW_INERTIAL", remarks)
                values = dict(zip(COVARIANCE, matrix[np.tril_indices(6)].tolist(), strict=True))
                return {"covariance_frame": frame, "covariance_frame_epoch": held, **values}
    for fault in faults[:1]:
        remarks.add(fault.line or message.line, f"the covariance is left out: {fault.reason}")
    return {}


def _covariance_factors(section: Message, size: int) -> FloatArray:
    """To km and s from COV_UNITS, which some write for each element and some for each entry."""
    lengths = set(re.findall(r"[a-z]+", section.text("COV_UNITS").lower())) - {"s"}
    if len(lengths) == 1 and (factor := unit_factor(lengths.pop(), "km")):
        return np.full((size, size), factor**2)
    factors = _unit_factors(section, "COV_UNITS", _CARTESIAN_UNITS[:size])
    return np.outer(factors, factors)


def lower_matrix(section: Message, values: list[float]) -> FloatArray:
    """A matrix of six rows or more whose lower triangle is the covariance."""
    size = _COVARIANCE_SIZES[keywords.choice(section, "COV_TYPE", *_COVARIANCE_SIZES)]
    every_row, every_column = np.divmod(np.arange(size * size), size)
    # The orderings "with cross-correlations" have those in their other triangle.
    places = {
        "LTM": np.tril_indices(size),
        "UTM": np.triu_indices(size)[::-1],
        "FULL": (every_row, every_column),
        "LTMWCC": (every_row, every_column),
        "UTMWCC": (every_column, every_row),
    }[keywords.choice(section, "COV_ORDERING", *_ORDERINGS)]
    matrix = np.full((max(size, 6), max(size, 6)), np.nan)
    matrix[places] = np.array(values).reshape(len(places[0]))
    matrix[:size, :size] *= _covariance_factors(section, size)
    return matrix
