"""Vector covariance messages of the US Space Force."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from catacc.arrays import utc_times
from catacc.columns import COVARIANCE, STATE
from catacc.exceptions import InputError
from catacc.formats.ccsds import messages
from catacc.formats.ccsds.messages import Entry, Message
from catacc.formats.ccsds.orbit_keywords import required_identifier
from catacc.formats.conversion.states import as_vectors, states_in_gcrf
from catacc.formats.io.found import Found, Row, collect
from catacc.formats.io.opening import Source
from catacc.formats.io.values import parse_number, parse_time
from catacc.orbits import DataSettings, from_gcrf, to_coordinates, transform_covariance
from catacc.orbits.covariance import from_triangles, square_roots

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
    _MATRIX: r"\s*\(EQUINOCTIAL[^:]*:\s*\(\s*(\d+)",
    "WTD RMS": _WORD,
}
_PATTERNS = {
    label: re.compile(rf"\b{label}{rest}", re.IGNORECASE) for label, rest in _FIELDS.items()
}
_NUMBERS = re.compile(r"(?:<>)?\s*([-+.\d].*)")
_MEAN_MOTION = 3
_DATE = re.compile(r"(\d{4}) +(\d{1,3}) *(?:\(.*\))? +(\d\d?): ?(\d\d?): ?(\d\d?(?:\.\d*)?)")


def recognises(source: Source) -> bool:
    labels = ("SATELLITE NUMBER", "EPOCH TIME")
    return _TITLE in source.head.upper() or all(
        _PATTERNS[key].search(source.head) for key in labels
    )


def read(source: Source, data: DataSettings | None) -> Found:
    once = (_TITLE, "MESSAGE TIME", "SATELLITE NUMBER", "EPOCH TIME")
    rows, rejections = collect(messages.split(_entries(source.text), once), _parse)
    if not rows.empty:
        rows = _with_cartesian_covariance(rows, data)
    return as_vectors(Found(rows, rejections), data)


def _entries(text: str) -> Iterator[Entry]:
    for number, line in enumerate(text.upper().split("\n"), start=1):
        if numbers := _NUMBERS.fullmatch(line.strip()):
            yield Entry("", numbers[1], number)
        for label, pattern in _PATTERNS.items():
            if label in line and (found := pattern.search(line)):
                yield Entry(label, found[1].strip(), number)


def _parse(message: Message) -> Row:
    return {
        "line": message.line,
        "object_id": required_identifier(message, "SATELLITE NUMBER"),
        "object_name": message.text("COMMON NAME") or None,
        "created": message.optional("MESSAGE TIME", _time),
        "epoch": message.required("EPOCH TIME", _time),
        **_state(message),
        "ballistic_m2_kg": _coefficient(message, "BALLISTIC COEF", switch="DRAG"),
        "srp_m2_kg": _coefficient(message, "SOLAR RAD PRESS COEFF", switch="SOLAR RAD PRESS"),
        "ballistic_rate_m2_kg_s": _coefficient(message, "BDOT", switch="DRAG"),
        "thrust_m_s2": _coefficient(message, "THRUST ACCEL", switch="IN-TRACK THRUST"),
        "edr_w_kg": message.optional_number("EDR"),
        **dict(zip(COVARIANCE, _equinoctial_triangle(message), strict=True)),
    }


def _equinoctial_triangle(message: Message) -> list[float]:
    """The six elements' covariance, scaled by a weighted RMS above 1, as the VCM's sigmas are."""
    size, after = message.optional_number(_MATRIX), message.line_of(_MATRIX)
    lines = [entry.value for entry in message.entries if not entry.key and entry.line > after]
    words = " ".join(lines).split()
    # With a number too few or too many, none can be trusted to be in its place.
    if size >= len(STATE) and len(words) == size * (size + 1) / 2:
        rms = max(1.0, message.optional_number("WTD RMS"))
        with suppress(ValueError, OverflowError):
            return [parse_number(word) * rms**2 for word in words[: len(COVARIANCE)]]
    return [np.nan] * len(COVARIANCE)


def _with_cartesian_covariance(rows: pd.DataFrame, data: DataSettings | None) -> pd.DataFrame:
    """Convert from equinoctial elements of the TEME state, with a relative mean motion error."""
    epochs = utc_times(rows["epoch"])
    with np.errstate(all="ignore"):
        states = from_gcrf(states_in_gcrf(rows, epochs, data), epochs, "TEME", data)
        scales = np.ones((len(rows), len(STATE), 1))
        scales[:, _MEAN_MOTION, 0] = to_coordinates(states, "equinoctial")[:, _MEAN_MOTION]
        given = from_triangles(rows[COVARIANCE].to_numpy()) * scales * scales.swapaxes(1, 2)
    given[np.isnan(square_roots(given))] = np.nan
    cartesian = transform_covariance(states, given, "equinoctial", "cartesian").covariance
    triangles = cartesian[:, *np.tril_indices(len(STATE))]
    return rows.assign(covariance_frame="TEME", **dict(zip(COVARIANCE, triangles.T, strict=True)))


def _state(message: Message) -> Row:
    """The J2K state or, where that is damaged, the same state in another frame."""
    for label in _FRAMES:
        with suppress(InputError):
            return _state_in(message, label)
    return _state_in(message, "J2K")


def _state_in(message: Message, label: str) -> Row:
    state = message.required(f"{label} POS", _metres) + message.required(f"{label} VEL", _metres)
    return {"frame": _FRAMES[label], **dict(zip(STATE, state, strict=True))}


def _metres(text: str) -> list[float]:
    if len(numbers := text.split()) != 3:
        raise ValueError(f"expected 3 numbers, found {len(numbers)}.")
    return [parse_number(number) * 1e3 for number in numbers]


def _coefficient(message: Message, label: str, switch: str) -> float:
    """Zero where the fit had the force switched off, whatever value is written."""
    return 0.0 if message.text(switch) in ("OFF", "NONE") else message.optional_number(label)


def _time(text: str) -> np.datetime64:
    """``2026 093 (03 APR) 12:00: 5.250``, with blanks for leading zeros."""
    if not (found := _DATE.fullmatch(text)):
        raise ValueError(f'"{text}" is not a time like 2026 093 (03 APR) 12:00:05.250.')
    year, day, hours, minutes = map(int, found.groups()[:4])
    return parse_time(f"{year}-{day:03d}T{hours}:{minutes:02d}:{float(found[5]):09.6f}")
