"""Finding the one curve that a query means, or saying why there is none."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, IntArray
from catacc.classes.labels import parse_edr_group, parse_mix, parse_regime
from catacc.columns import CLASS_KEYS, DATASET_KEYS, KIND_KEYS
from catacc.exceptions import InputError

_PARSERS: dict[str, Callable[[str], object]] = {
    "regime": parse_regime,
    "edr_group": parse_edr_group,
    "mix": parse_mix,
    "horizon_h": float,
    "percentile": float,
}
_MOST_LISTED = 40


class Keyed:
    """A table whose rows are asked for by their keys many times, which pandas is slow at."""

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


def find_curve(curves: Keyed, unfitted: Keyed, asked: Mapping[str, Any]) -> int:
    """The row of the curve with these keys. A key that is left out must have only one value."""
    keys = {name: _parsed(name, value) for name, value in asked.items() if not pd.isna(value)}
    if len(rows := curves.rows(keys)) == 1:
        return int(rows[0])
    wanted = ", ".join(f"{name} {_shown(value)}" for name, value in keys.items())
    if len(matches := curves.table.iloc[rows]):
        open_keys = [name for name in DATASET_KEYS if matches[name].nunique() > 1]
        choices = "; ".join(f"{name} ({_values(matches[name], ' or ')})" for name in open_keys)
        raise InputError(f"{len(matches)} curves match {wanted}. Choose by {choices}.")
    reasons = unfitted.table["reason"].iloc[unfitted.rows(keys)]
    cause = f": {reasons.iloc[0].rstrip('.')}" if len(reasons) else ""
    raise InputError(f"There is no curve for {wanted}{cause}.\n{_available(curves.table)}")


def _parsed(name: str, value: object) -> object:
    try:
        return _PARSERS.get(name, str)(str(value))
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _available(curves: pd.DataFrame) -> str:
    if curves.empty:
        return "No dataset has enough points for a curve; the table `unfitted` says why."
    kinds = [name for name in KIND_KEYS if curves[name].nunique() > 1]
    names = [*kinds, *CLASS_KEYS]
    lines = [
        ", ".join(f"{name} {_shown(value)}" for name, value in zip(names, keys, strict=True))
        + f": horizon_h {_values(rows['horizon_h'])}; percentile {_values(rows['percentile'])}"
        for keys, rows in curves.groupby(names)
    ]
    if len(lines) > _MOST_LISTED:
        lines[_MOST_LISTED:] = [f"and {len(lines) - _MOST_LISTED} more in the table `curves`."]
    return "\n  ".join(["These classes have curves:", *lines])


def _values(column: pd.Series, separator: str = ", ") -> str:
    return separator.join(_shown(value) for value in sorted(column.unique()))


def _shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value) or '""'
