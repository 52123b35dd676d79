"""Vector covariance messages of the US Space Force."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from catacc.arrays import utc_times
from catacc.columns import FULL_COVARIANCE, STATE
from catacc.exceptions import InputError
from catacc.formats.ccsds import messages
from catacc.formats.ccsds.messages import Entry, Message
from catacc.formats.ccsds.orbit_keywords import required_identifier
from catacc.formats.ccsds.quantities import Remarks, quantity, shared_factor
from catacc.formats.conversion.states import as_vectors, states_in_gcrf
from catacc.formats.fields.vcm import VCM
from catacc.formats.io.found import Found, Row, collect
from catacc.formats.io.opening import Source
from catacc.formats.io.values import parse_number, parse_time
from catacc.orbits import DataSettings, from_gcrf, to_coordinates
from catacc.orbits.covariance import cartesian_jacobians, from_triangles, square_roots

_TITLE = "SP VECTOR/COVARIANCE MESSAGE"
_MATRIX = "COVARIANCE MATRIX"
_FRAMES = {"J2K": "EME2000", "ECI": "TEME", "EFG": "EFG"}
_TIME = r"[^:]*:\s*(\d.*?:[ \d]?\d:[ \d]?\d\S*|.*)"
_WORD = r"[^:]*:\s*(\S*)"
_REST = r"[^:]*:(.*)"
# Each label, and the pattern of what follows it: a unit, a colon and the value.
_FIELDS = {
    _TITLE: r"(.*)",
    "MESSAGE TIME": _TIME,
    "SATELLITE NUMBER": r"\s*:\s*(?!INT\.)(\S*)",
    "COMMON NAME": _REST,
    "EPOCH TIME": _TIME,
    **{f"{frame} {part}": _REST for frame in _FRAMES for part in ("POS", "VEL")},
    "DRAG": _WORD,
    "SOLAR RAD PRESS": r"\s*:\s*(\S*)",
    "BALLISTIC COEF": _WORD,
    "SOLAR RAD PRESS COEFF": _WORD,
    "EDR": _WORD,
    "BDOT": _WORD,
    "IN-TRACK THRUST": _WORD,
    "THRUST ACCEL": _WORD,
    _MATRIX: r"[^:]*:\s*\(\s*(\d+)",
    "WTD RMS": _WORD,
}
_PATTERNS = {
    label: re.compile(rf"\b{label}{rest}", re.IGNORECASE) for label, rest in _FIELDS.items()
}
_UNIT = re.compile(r"[^:(]*\(([^:)]*)\)")
_FIRST_LABEL = re.compile(r"^\s*<>\s*([A-Z][^:(\n]{0,40})(?:\([^:\n]*)?:")
_NUMBERS = re.compile(r"(?:<>)?\s*([-+.\d].*)")
_MEAN_MOTION = 3
_KEPT_ROWS = [0, 1, 2, 3, 4, 5, 6, 8]
"""The six elements, B and AGOM. BDOT lies between those two, and thrust follows."""
_DATE = re.compile(r"(\d{4}) +(\d{1,3}) *(?:\(.*\))? +(\d\d?): ?(\d\d?): ?(\d\d?(?:\.\d*)?)")


def recognises(source: Source) -> bool:
    labels = ("SATELLITE NUMBER", "EPOCH TIME")
    return _TITLE in source.head.upper() or all(
        _PATTERNS[key].search(source.head) for key in labels
    )


def read(source: Source, data: DataSettings | None) -> Found:
    once = (_TITLE, "MESSAGE TIME", "SATELLITE NUMBER", "EPOCH TIME")
    lines = source.text.upper().split("\n")
    VCM.warn_of_unknown(_first_labels(lines), source.path)
    parse = partial(_parse, remarks=Remarks(source.path, VCM))
    rows, rejections = collect(messages.split(_entries(lines), once), parse)
    if not rows.empty:
        rows = _with_cartesian_covariance(rows, data)
    return as_vectors(Found(rows, rejections), data)


def _first_labels(lines: list[str]) -> dict[str, int]:
    """The labels that open lines, as the register spells them, and where each first does."""
    labels: dict[str, int] = {}
    for number, line in enumerate(lines, start=1):
        if found := _FIRST_LABEL.match(line):
            labels.setdefault("_".join(found[1].split()), number)
    return labels


def _entries(lines: list[str]) -> Iterator[Entry]:
    for number, line in enumerate(lines, start=1):
        if numbers := _NUMBERS.fullmatch(line.strip()):
            yield Entry("", numbers[1], number)
        for label, pattern in _PATTERNS.items():
            if label in line and (found := pattern.search(line)):
                unit = _UNIT.match(line, found.start())
                yield Entry(label, found[1].strip(), number, unit[1] if unit else "")


def _parse(message: Message, remarks: Remarks) -> Row:
    epoch = message.required("EPOCH TIME", _time)
    if (scale := message.unit("EPOCH TIME").upper()) not in ("", "UTC", "Z", "GMT"):
        raise message.refusal("EPOCH TIME", f"EPOCH TIME is in {scale[:40]}, but a VCM's is UTC.")
    parameter = partial(_force_parameter, message, remarks=remarks)
    thrust_m_s2 = parameter("THRUST ACCEL", "m/s2", switch="IN-TRACK THRUST")
    if message.text("IN-TRACK THRUST") == "ON" and np.isnan(thrust_m_s2):
        text = "IN-TRACK THRUST is ON, but with no THRUST ACCEL none is applied."
        remarks.add(message.line_of("IN-TRACK THRUST"), text)
    return {
        "line": message.line,
        "object_id": required_identifier(message, "SATELLITE NUMBER"),
        "object_name": message.text("COMMON NAME") or None,
        "created": message.optional("MESSAGE TIME", _time),
        "epoch": epoch,
        **_state(message, remarks),
        "ballistic_m2_kg": parameter("BALLISTIC COEF", "m2/kg", switch="DRAG"),
        "srp_m2_kg": parameter("SOLAR RAD PRESS COEFF", "m2/kg", switch="SOLAR RAD PRESS"),
        "ballistic_rate_m2_kg_s": parameter("BDOT", "m2/kg-s", switch="DRAG"),
        "thrust_m_s2": thrust_m_s2,
        "edr_w_kg": quantity(message, "EDR", "w/kg", remarks),
        **dict(zip(FULL_COVARIANCE, _equinoctial_triangle(message, remarks), strict=True)),
    }


def _equinoctial_triangle(message: Message, remarks: Remarks) -> list[float]:
    """The covariance, scaled by a weighted RMS above 1, as the VCM's sigmas are."""
    size, after = message.optional_number(_MATRIX), message.line_of(_MATRIX)
    triangle = [np.nan] * len(FULL_COVARIANCE)
    if size > 0 and not message.unit(_MATRIX).startswith("equinoctial"):
        remarks.add(after, f"the {_MATRIX} is not of equinoctial elements, and is left out.")
        return triangle
    lines = [entry.value for entry in message.entries if not entry.key and entry.line > after]
    words = " ".join(lines).split()
    # With a number too few or too many, none can be trusted to be in its place.
    if not (size >= len(STATE) and len(words) == size * (size + 1) / 2):
        return triangle
    rms = max(1.0, message.optional_number("WTD RMS"))
    places = [i * (i + 1) // 2 + j for i in _KEPT_ROWS for j in _KEPT_ROWS if j <= i]
    for number, place in enumerate(places):
        with suppress(ValueError, IndexError):
            triangle[number] = parse_number(words[place]) * rms * rms
    return triangle


def _with_cartesian_covariance(rows: pd.DataFrame, data: DataSettings | None) -> pd.DataFrame:
    """From equinoctial elements of the TEME state. Mean motion, B and AGOM have relative errors."""
    epochs = utc_times(rows["epoch"])
    with np.errstate(all="ignore"):
        states = from_gcrf(states_in_gcrf(rows, epochs, data), epochs, "TEME", data)
        scales = np.ones((len(rows), len(_KEPT_ROWS), 1))
        scales[:, _MEAN_MOTION, 0] = to_coordinates(states, "equinoctial")[:, _MEAN_MOTION]
        scales[:, 6:, 0] = rows[["ballistic_m2_kg", "srp_m2_kg"]].replace(0, np.nan)
        given = from_triangles(rows[FULL_COVARIANCE].to_numpy()) * scales * scales.swapaxes(1, 2)
        given[np.isnan(square_roots(given[:, :6, :6])[:, 0, 0])] = np.nan
        jacobians = cartesian_jacobians(states, "equinoctial")
        given[:, :6] = jacobians @ given[:, :6]
        given[:, :, :6] = given[:, :, :6] @ jacobians.swapaxes(1, 2)
    triangles = given[:, *np.tril_indices(len(_KEPT_ROWS))]
    columns = dict(zip(FULL_COVARIANCE, triangles.T, strict=True))
    return rows.assign(covariance_frame="TEME", **columns)


def _state(message: Message, remarks: Remarks) -> Row:
    """The J2K state or, where that is damaged, the same state in another frame."""
    for label in _FRAMES:
        with suppress(InputError):
            return _state_in(message, label, remarks)
    return _state_in(message, "J2K", remarks)


def _state_in(message: Message, label: str, remarks: Remarks) -> Row:
    state = []
    for key, unit in ((f"{label} POS", "km"), (f"{label} VEL", "km/s")):
        parts = message.required(key, _metres)
        factor = shared_factor(message, [key], unit, remarks)
        state += [part * factor for part in parts]
    return {"frame": _FRAMES[label], **dict(zip(STATE, state, strict=True))}


def _metres(text: str) -> list[float]:
    if len(numbers := text.split()) != 3:
        raise ValueError(f"expected 3 numbers, found {len(numbers)}.")
    return [parse_number(number) * 1e3 for number in numbers]


def _force_parameter(
    message: Message, label: str, unit: str, switch: str, remarks: Remarks
) -> float:
    """Zero where the fit had the force switched off, whatever value is written."""
    return (
        0.0 if message.text(switch) in ("OFF", "NONE") else quantity(message, label, unit, remarks)
    )


def _time(text: str) -> np.datetime64:
    """``2026 093 (03 APR) 12:00: 5.250``, with blanks for leading zeros."""
    if not (found := _DATE.fullmatch(text)):
        raise ValueError(f'"{text}" is not a time like 2026 093 (03 APR) 12:00:05.250.')
    year, day, hours, minutes = map(int, found.groups()[:4])
    return parse_time(f"{year}-{day:03d}T{hours}:{minutes:02d}:{float(found[5]):09.6f}")
