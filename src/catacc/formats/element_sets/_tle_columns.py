"""Element sets in the standard's exact columns, as nearly all are, read all at once.

Whatever is not plainly right is left to the reader of single sets, which can say why.
"""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray
from catacc.formats.io.fields import as_mask
from catacc.formats.io.values import object_identifier

ELEMENT_LINE_START = r"([12]) ((?:[ 0-9]{4}|[A-Z][0-9]{3})[0-9]{1,5})"
COLUMNS_BEFORE_CHECKSUM = 68
CHECKSUM_VALUES = bytes(
    int(chr(code)) if chr(code) in "0123456789" else chr(code) == "-" for code in range(256)
)
_NUMBER = r"[0-9A-HJ-NP-Z]\d{4}"
_ANGLE = r"(?:  \d| \d\d|\d{3})\.\d{4}"
_FIRST = (
    rf"^1 {_NUMBER}[A-Z ] [ -~]{{8}} \d\d(?:[0-2]\d\d|3[0-5]\d|36[0-6])\.\d{{8}} [ +0-]\.\d{{8}} "
    r"[ -~]{8} [ +-]\d{5}[+-]\d [ 0] [ \d]{3}\d\d?$"
)
_SECOND = (
    rf"^2 {_NUMBER} {_ANGLE} {_ANGLE} \d{{7}} {_ANGLE} {_ANGLE} [ \d]\d\.\d{{8}}[ \d]{{4}}\d\d?$"
)


def regular_sets(lines: pa.Array, numbers: IntArray) -> tuple[pd.DataFrame, BoolArray]:
    """The sets among some trimmed lines, none of them blank; and which lines they took."""
    at = np.flatnonzero(_matching(lines, _FIRST)[:-1] & _matching(lines, _SECOND)[1:])
    first, second = _characters(lines.take(at)), _characters(lines.take(at + 1))
    element = _matching(lines, f"^{ELEMENT_LINE_START}")
    named = (at > 0) & ~element[at - 1]
    # After a lone line 1, what looks like a name may be its damaged line 2.
    doubtful = named & (at > 1) & (element & _matching(lines, "^1"))[at - 2]
    same = (first[:, 2:7] == second[:, 2:7]).all(axis=1)
    sound = same & _adds_up(first) & _adds_up(second) & ~doubtful
    at, named = at[sound], named[sound]
    taken = np.zeros(len(lines), dtype=bool)
    taken[np.concatenate([at, at + 1, at[named] - 1])] = True
    names = pc.replace_substring_regex(
        lines.take(pa.array(at - 1, mask=~named)), r"^0 \s*", "", max_replacements=1
    )
    rows = {
        "line": numbers[at],
        "object_id": _identifiers(lines.take(at)),
        "object_name": pd.Series(names, dtype="str"),
        **_elements(first[sound], second[sound]),
    }
    return pd.DataFrame(rows), taken


def _matching(lines: pa.Array, pattern: str) -> BoolArray:
    return as_mask(pc.match_substring_regex(lines, pattern))


def _characters(lines: pa.Array) -> np.ndarray:
    """A row of bytes for each line, with a space for a checksum that is not there."""
    width = COLUMNS_BEFORE_CHECKSUM + 1
    content = pc.ascii_rpad(lines, width).buffers()[2] or b""
    return np.frombuffer(content, np.uint8, len(lines) * width).reshape(-1, width)


def _adds_up(characters: np.ndarray) -> BoolArray:
    total = np.frombuffer(CHECKSUM_VALUES, np.uint8)[characters[:, :-1]].sum(axis=1) % 10
    return np.asarray((characters[:, -1] == total + ord("0")) | (characters[:, -1] == ord(" ")))


def _identifiers(first_lines: pa.Array) -> pd.Series:
    coded = pc.utf8_slice_codeunits(first_lines, 2, 7).dictionary_encode()
    numbers = pa.array(map(object_identifier, coded.dictionary.to_pylist()), pa.large_string())
    return pd.Series(numbers.take(coded.indices), dtype="str")


def _elements(first: np.ndarray, second: np.ndarray) -> dict[str, FloatArray | TimeArray]:
    """Dividing whole numbers by exact powers of ten rounds as reading the decimals would."""
    year = _digits(first, 18, 20)
    start = (year + np.where(year >= 57, -70, 30)).astype("datetime64[Y]")
    elapsed = ((_digits(first, 20, 32) - 10**8) * 864).astype("timedelta64[us]")
    exponent = _sign(first, 59) * _digits(first, 60, 61) - 5
    bstar = _digits(first, 54, 59) * 10 ** exponent.clip(min=0) / 10 ** -exponent.clip(max=0)
    return {
        "epoch": start + elapsed,
        "half_mean_motion_dot_rev_day2": _sign(first, 33) * (_digits(first, 35, 43) / 1e8),
        "bstar": _sign(first, 53) * bstar,
        "ephemeris_type": np.zeros(len(first)),
        "inclination_deg": _digits(second, 8, 16) / 1e4,
        "ascending_node_deg": _digits(second, 17, 25) / 1e4,
        "eccentricity": _digits(second, 26, 33) / 1e7,
        "perigee_argument_deg": _digits(second, 34, 42) / 1e4,
        "mean_anomaly_deg": _digits(second, 43, 51) / 1e4,
        "mean_motion_rev_day": _digits(second, 52, 63) / 1e8,
    }


def _digits(characters: np.ndarray, start: int, stop: int) -> IntArray:
    """The whole number in some columns, passing over its decimal point."""
    number = np.zeros(len(characters), dtype=np.int64)
    for column in characters[:, start:stop].T:
        if not (column[:1] == ord(".")).any():
            number = number * 10 + (column & 0x0F)  # A space counts as zero.
    return number


def _sign(characters: np.ndarray, column: int) -> IntArray:
    return np.where(characters[:, column] == ord("-"), -1, 1)
