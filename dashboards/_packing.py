"""Tables as the JSON that the page reads, cut to a size that no catalog can exceed."""

import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import IntArray

RANK = "rank_to_keep"

_LONGEST_TEXT = 500
# The terms of a formula can be huge and cancel, so nothing that places a curve is rounded.
_EXACT = {"a", "b", "c", "d", "flat_below_tracks", "flat_above_tracks", "tracks_min", "tracks_max"}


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
            name: _as_json(rows if count == len(levels) else rows[ranks[name] < levels[count]])
            for name, rows in part.tables.items()
        }
        if (used := sum(map(len, texts.values()))) <= room or not count:
            break
        most_cells = 0.98 * cells_so_far[count - 1] * room / used
    cut = f"To stay small, this page holds {count:,} of {len(levels):,} {part.kept}."
    return Packed(texts, cut if count < len(levels) else None)


def _ranks(rows: pd.DataFrame) -> IntArray:
    return rows[RANK].to_numpy(np.int64) if RANK in rows else np.arange(len(rows))


def _as_json(rows: pd.DataFrame) -> str:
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
