"""Finding the one curve that a query means, or saying why there is none."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from catacc._classes import parse_edr_group, parse_mix, parse_regime
from catacc._exceptions import InputError
from catacc._keys import CLASS_KEYS, DATASET_KEYS, KIND_KEYS

_PARSERS: dict[str, Callable[[str], object]] = {
    "regime": parse_regime,
    "edr_group": parse_edr_group,
    "mix": parse_mix,
    "horizon_h": float,
    "percentile": float,
}
_MOST_LISTED = 40


def find_curve(curves: pd.DataFrame, unfitted: pd.DataFrame, asked: Mapping[str, Any]) -> pd.Series:
    """The selected curve with these keys. A key that is left out must have only one value."""
    keys = {name: _parsed(name, value) for name, value in asked.items() if not pd.isna(value)}
    matches = rows_with(curves, keys)
    if len(matches) == 1:
        return matches.iloc[0]
    wanted = ", ".join(f"{name} {_shown(value)}" for name, value in keys.items())
    if len(matches):
        open_keys = [name for name in DATASET_KEYS if matches[name].nunique() > 1]
        choices = "; ".join(f"{name} ({_values(matches[name], ' or ')})" for name in open_keys)
        raise InputError(f"{len(matches)} curves match {wanted}. Choose by {choices}.")
    reasons = rows_with(unfitted, keys)["reason"]
    cause = f": {reasons.iloc[0].rstrip('.')}" if len(reasons) else ""
    raise InputError(f"There is no curve for {wanted}{cause}.\n{_available(curves)}")


def rows_with(table: pd.DataFrame, keys: Mapping[str, Any]) -> pd.DataFrame:
    for name, value in keys.items():
        table = table[table[name] == value]
    return table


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
