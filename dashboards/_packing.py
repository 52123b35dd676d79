"""Tables as the JSON that the page reads, cut to a size that no catalog can exceed."""

import base64
import json
import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from catacc.arrays import IntArray

RANK = "rank_to_keep"

_LONGEST_TEXT = 500
# The terms of a formula can be huge and cancel, so nothing that places a curve is rounded.
_EXACT = {"a", "b", "c", "d", "flat_below_tracks", "flat_above_tracks", "tracks_min", "tracks_max"}
# Binary columns, as templates/loading.js reads them.
_TIME_ZERO = pd.Timestamp("2010-01-01T00:00Z")
_NULL_LENGTH, _LONGEST_LENGTH = -32768, 32767


class Part(NamedTuple):
    """Tables that share a size limit. Rows of the highest ``RANK``, or the last, go first."""

    tables: Mapping[str, pd.DataFrame]
    kilobytes: int
    kept: str
    """What the ranks count, to follow "the page holds 300 of 900"."""


class Packed(NamedTuple):
    json_by_table: dict[str, str]
    cut: str | None
    """What had to be left off, as a sentence."""


def pack(part: Part) -> Packed:
    """The tables as JSON, with as many whole ranks as fit within the part's limit."""
    room = 1000 * part.kilobytes
    ranks = {name: _ranks(rows) for name, rows in part.tables.items()}
    every_rank = np.concatenate(list(ranks.values()))
    cells = [np.full(len(rows), rows.shape[1]) for rows in part.tables.values()]
    levels, places = np.unique(every_rank, return_inverse=True)
    cells_so_far = np.bincount(places, np.concatenate(cells)).cumsum()
    # No cell takes under two bytes. From there, each try is scaled by how far the last overshot.
    most_cells = room / 2
    while True:
        count = int(np.searchsorted(cells_so_far, most_cells, side="right"))
        texts = {
            name: as_json(rows if count == len(levels) else rows[ranks[name] < levels[count]])
            for name, rows in part.tables.items()
        }
        if (used := sum(map(len, texts.values()))) <= room or not count:
            break
        most_cells = 0.98 * cells_so_far[count - 1] * room / used
    cut = f"To stay small, this page holds {count:,} of {len(levels):,} {part.kept}."
    return Packed(texts, cut if count < len(levels) else None)


def _ranks(rows: pd.DataFrame) -> IntArray:
    return rows[RANK].to_numpy(np.int64) if RANK in rows else np.arange(len(rows))


def as_json(rows: pd.DataFrame) -> str:
    """By column, in ASCII, and with no "<" that could end the script element around it."""
    columns = {name: _column(values) for name, values in rows.items() if name != RANK}
    return json.dumps(columns, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _column(values: pd.Series) -> list[Any] | dict[str, list[Any]]:
    """Numbers as a list; anything else as its distinct values and an index into them."""
    if pd.api.types.is_float_dtype(values):
        digits = 17 if values.name in _EXACT else 7
        return [_number(value, digits) for value in values.tolist()]
    if pd.api.types.is_integer_dtype(values):
        return [None if value is pd.NA else value for value in values.tolist()]
    codes, levels = pd.factorize(values)
    return {"levels": [_level(level) for level in levels.tolist()], "codes": codes.tolist()}


def _number(value: float, digits: int) -> float | None:
    if not math.isfinite(value):
        return None
    rounded = float(f"{value:.{digits}g}")
    return int(rounded) if rounded.is_integer() and abs(rounded) < 1e15 else rounded


def _level(value: object) -> object:
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%dT%H:%M:%SZ}"
    if isinstance(value, str) and len(value) > _LONGEST_TEXT:
        return f"{value[:_LONGEST_TEXT]}\N{HORIZONTAL ELLIPSIS}"
    return value


def as_binary_json(rows: pd.DataFrame, exact: Collection[str] = ()) -> str:
    """As ``as_json`` for millions of rows with no text: each column is an array in base 64.

    Times are cut to seconds, and lie between 1942 and 2077. A length that is not ``exact`` takes
    two bytes, on a scale that is linear below 1 cm and has steps of 0.1 % above.
    """
    columns = {name: _binary_column(values, name in exact) for name, values in rows.items()}
    return json.dumps(columns, separators=(",", ":"))


def _binary_column(values: pd.Series, exact: bool) -> dict[str, Any]:
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        microseconds = values.dt.as_unit("us").astype("int64").to_numpy() - _TIME_ZERO.value // 1000
        return _array(microseconds // 1_000_000, "int32", coding="time")
    if exact:
        return _array(values.to_numpy(np.float64), "float32", coding="number")
    if str(values.name).endswith("_m"):
        steps = np.rint(1000 * np.arcsinh(values.to_numpy(np.float64) / 0.01))
        codes = np.nan_to_num(steps.clip(-_LONGEST_LENGTH, _LONGEST_LENGTH), nan=_NULL_LENGTH)
        return _array(codes, "int16", coding="length")
    places, levels = pd.factorize(values)
    return _array(places, "uint8" if len(levels) <= 256 else "int32", levels=levels.tolist())


def _array(values: NDArray[Any], dtype: str, **about: object) -> dict[str, Any]:
    content = values.astype(np.dtype(dtype).newbyteorder("<")).tobytes()
    return {**about, "type": dtype, "base64": base64.b64encode(content).decode()}
