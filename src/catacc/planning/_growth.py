"""The error to expect of a class at any age, from the table ``growth``."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray
from catacc.columns import GROWTH_KEYS, NUMBER, TEXT, WHOLE, conform
from catacc.curves.growth import WITH_MANOEUVRES, growth_at
from catacc.exceptions import DataWarning, InputError
from catacc.planning._keys import KeyedTable, by_keys, in_words, listed, parsed_keys, query_values

_POOLED_KEYS = ["density_source", "mix"]
_TRUSTED = ["trusted_from_m", "trusted_to_m"]
_ANSWERS = {
    **dict.fromkeys(GROWTH_KEYS[:-1], TEXT),
    **dict.fromkeys(["horizon_h", "percentile", "error_m", "low_m", "high_m"], NUMBER),
    **dict.fromkeys([*_TRUSTED, "with_manoeuvres_m"], NUMBER),
    **dict.fromkeys(["vectors", "objects"], WHOLE),
    **dict.fromkeys(["misfit", "youngest_h", "oldest_h"], NUMBER),
    "extrapolated": "bool",
}


def predict_from_growth(
    growth: pd.DataFrame, accuracy: pd.DataFrame, queries: pd.DataFrame
) -> pd.DataFrame:
    """A row for each query and each class that it matches, under the query's index."""
    horizon_h = query_values(queries, "horizon_h")
    if growth.empty:
        raise InputError(_why_no_growth(accuracy))
    if queries.reindex(columns=_POOLED_KEYS).notna().any(axis=None):
        pooled = "Without tracks, the answer is over all mixes and density sources of a class."
        warnings.warn(pooled, DataWarning, stacklevel=3)
    table = KeyedTable(growth)
    parts = [
        pd.DataFrame(_answers(ages, horizon_h[rows]), index=rows)
        for keys, rows in by_keys(queries.reindex(columns=GROWTH_KEYS), horizon_h)
        for ages in _matches(table, keys)
    ]
    answers = pd.concat(parts or [pd.DataFrame()]).sort_index(kind="stable")
    return conform(answers, _ANSWERS).set_axis(queries.index.take(answers.index.to_numpy(np.int64)))


def _why_no_growth(accuracy: pd.DataFrame) -> str:
    if accuracy.empty:
        return "No vector has an error yet: assess later vectors of the same objects."
    return (
        "This warehouse was written before catacc measured the growth of error with age. Run "
        "`catacc assess` on it once more, with any of its input files (`catacc fit`, if its errors "
        "were imported), or give tracks."
    )


def _matches(growth: KeyedTable, asked: Mapping[str, Any]) -> Iterator[pd.DataFrame]:
    keys = parsed_keys(asked)
    if not len(rows := growth.rows(keys)):
        held = growth.table
        names = [name for name in GROWTH_KEYS[:3] if name in keys] + ["percentile"]
        classes = ", ".join((held["regime"] + " " + held["edr_group"]).unique())
        others = "; ".join(f"{name} {listed(held[name])}" for name in names)
        raise InputError(
            f"No error was measured for {in_words(keys)}.\n"
            f"These regimes and EDR groups have errors: {classes}; with {others}."
        )
    for _, ages in growth.table.iloc[rows].groupby(GROWTH_KEYS, sort=False):
        yield ages


def _answers(ages: pd.DataFrame, horizon_h: FloatArray) -> dict[str, Any]:
    """Counts, and the range of the true error as a share of the fit, are the nearest age's."""
    measured = ages[ages["vectors"] > 0] if ages["vectors"].any() else ages
    age_h = measured["horizon_h"].to_numpy()
    nearest = measured.iloc[np.searchsorted((age_h[:-1] + age_h[1:]) / 2, horizon_h)]
    fit, is_outside = growth_at(ages, horizon_h), (horizon_h < age_h[0]) | (horizon_h > age_h[-1])
    shares = nearest[_TRUSTED].div(nearest["error_m"], axis=0).to_numpy().T
    return {
        **{name: ages[name].iloc[0] for name in GROWTH_KEYS},
        "horizon_h": horizon_h,
        **fit._asdict(),
        **dict(zip(_TRUSTED, np.where(is_outside, np.nan, shares * fit.error_m), strict=True)),
        "with_manoeuvres_m": growth_at(ages, horizon_h, WITH_MANOEUVRES).error_m,
        **{name: nearest[name].to_numpy() for name in ("vectors", "objects")},
        "misfit": abs(ages["error_m"] / ages["measured_m"].replace(0, np.nan) - 1).max(),
        "youngest_h": age_h[0],
        "oldest_h": age_h[-1],
        "extrapolated": is_outside,
    }
