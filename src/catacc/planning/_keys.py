"""Queries, and finding the rows of a table that their keys name."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, IntArray
from catacc.classes.labels import parse_edr_group, parse_mix, parse_regime
from catacc.columns import DATASET_KEYS
from catacc.exceptions import InputError

Queries: TypeAlias = pd.DataFrame | Mapping[str, Any]

_PARSERS: dict[str, Callable[[str], object]] = {
    "regime": parse_regime,
    "edr_group": parse_edr_group,
    "mix": parse_mix,
    "horizon_h": float,
    "percentile": float,
}


class KeyedTable:
    """A table with cached look-ups of rows by their keys, which pandas is slow to repeat."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table
        self._column = cache(lambda name: table[name].to_numpy())
        self._holds = cache(lambda name, value: self._column(name) == value)

    def rows(self, keys: Mapping[str, Any]) -> IntArray:
        held = np.ones(len(self.table), dtype=bool)
        for name, value in keys.items():
            held &= self._holds(name, value)
        return np.flatnonzero(held)

    def numbers(self, keys: Mapping[str, Any], *columns: str) -> FloatArray:
        """Each of these columns, in the rows that have the keys."""
        rows = self.rows(keys)
        return np.array([self._column(name)[rows] for name in columns], dtype=np.float64)


def parsed_keys(asked: Mapping[str, Any]) -> dict[str, object]:
    """The keys that were given, as the tables spell them."""
    return {name: _parsed(name, value) for name, value in asked.items() if not pd.isna(value)}


def _parsed(name: str, value: object) -> object:
    try:
        return _PARSERS.get(name, str)(str(value))
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def in_words(keys: Mapping[Any, object]) -> str:
    return ", ".join(f"{name} {_shown(value)}" for name, value in keys.items())


def listed(column: pd.Series, separator: str = ", ") -> str:
    return separator.join(_shown(value) for value in sorted(column.unique()))


def _shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value) or '""'


def by_keys(queries: pd.DataFrame, values: FloatArray) -> Iterator[tuple[dict[Any, Any], IntArray]]:
    """Each set of keys with its rows, by rising value: searches in order are much the faster."""
    names = [name for name in DATASET_KEYS if name in queries] or DATASET_KEYS[:1]
    asked = queries.reindex(columns=names)
    grouped = asked.groupby(names, dropna=False, observed=True, sort=False)
    groups = [np.asarray(rows) for rows in grouped.indices.values()]
    firsts = asked.iloc[[rows[0] for rows in groups]].to_dict("records")
    for keys, rows in zip(firsts, groups, strict=True):
        yield keys, rows[np.argsort(values[rows])]


def as_table(queries: Queries, given: str) -> pd.DataFrame:
    if isinstance(queries, pd.DataFrame):
        return queries
    if unknown := set(queries) - {*DATASET_KEYS, given}:
        raise InputError(f"A query has no {min(unknown)}. Use {given}, {', '.join(DATASET_KEYS)}.")
    single = all(np.ndim(value) == 0 for value in queries.values())
    try:
        return pd.DataFrame([queries]) if single else pd.DataFrame(dict(queries))
    except ValueError:
        raise InputError("The lists of a query must be flat, and of one length.") from None


def query_values(queries: pd.DataFrame, name: str) -> FloatArray:
    if name not in queries:
        raise InputError(f"A query needs {name}, at which to read the curve.")
    values = pd.to_numeric(queries[name], errors="coerce").to_numpy(np.float64, na_value=np.nan)
    if (wrong := ~(np.isfinite(values) & (values >= 0))).any():
        raise InputError(f"{name} must be 0 or more, not {queries[name][wrong].iloc[0]}.")
    return values
