"""Tables as the JSON that the page reads, cut to a size that no catalog can exceed."""

import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

RANK = "rank_to_keep"

_LONGEST_TEXT = 500
_SAMPLE_ROWS = 2000
# The terms of a formula can be huge and cancel, so nothing that places a curve is rounded.
_EXACT = {"a", "b", "c", "d", "flat_below_tracks", "flat_above_tracks", "tracks_min", "tracks_max"}


class Part(NamedTuple):
    """Tables that share some room. Rows go from the highest ``RANK`` down, or else from the end."""

    tables: Mapping[str, pd.DataFrame]
    kilobytes: int
    kept: str
    """What the ranks count, to follow "the page holds 300 of 900"."""


class Packed(NamedTuple):
    json_by_table: dict[str, str]
    cut: str | None
    """What had to be left off, as a sentence."""


def pack(part: Part) -> Packed:
    tables = {name: _ranked(rows) for name, rows in part.tables.items()}
    sizes = pd.concat([_row_bytes(rows) for rows in tables.values()]).groupby(level=0).sum()
    room = 1000 * part.kilobytes
    count = int((sizes.cumsum() <= room).sum())
    while True:
        texts = {
            name: _as_json(rows[rows[RANK].isin(sizes.index[:count])].drop(columns=RANK))
            for name, rows in tables.items()
        }
        if (used := sum(map(len, texts.values()))) <= room or not count:
            break
        count = int(0.98 * count * room / used)
    cut = f"To stay small, this page holds {count:,} of {len(sizes):,} {part.kept}."
    return Packed(texts, cut if count < len(sizes) else None)


def _ranked(rows: pd.DataFrame) -> pd.DataFrame:
    return rows if RANK in rows else rows.assign(**{RANK: np.arange(len(rows))})


def _row_bytes(rows: pd.DataFrame) -> pd.Series:
    """An estimate, indexed by rank."""
    sample = rows.nsmallest(_SAMPLE_ROWS, RANK).drop(columns=RANK)
    return pd.Series(len(_as_json(sample)) / max(len(sample), 1), index=rows[RANK].to_numpy())


def _as_json(rows: pd.DataFrame) -> str:
    """By column, in ASCII, and with no "<" that could end the script element around it."""
    columns = {name: _column(rows[name]) for name in rows}
    return json.dumps(columns, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _column(values: pd.Series) -> list[Any] | dict[str, list[Any]]:
    """Numbers as a list; anything else as its distinct values and an index into them."""
    if pd.api.types.is_float_dtype(values):
        digits = 17 if values.name in _EXACT else 7
        return [_number(value, digits) for value in values.astype("float64").tolist()]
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
