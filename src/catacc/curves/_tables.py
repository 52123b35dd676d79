"""The tables that fitting gives: their columns, types and order."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from catacc.columns import DATASET_KEYS

Block: TypeAlias = Mapping[str, Any]
"""Some rows of a table by column. A single value stands for all the rows."""


class _Observed(NamedTuple):
    points: pd.DataFrame
    curves: pd.DataFrame
    unfitted: pd.DataFrame
    bias: pd.DataFrame
    bands: pd.DataFrame


class CurveTables(_Observed):
    """The result of ``fit_curves``. Each table starts with the dataset keys and is sorted by them.

    Attributes
    ----------
    points
        The percentile of the errors, ``error_m``, at each density, ``tracks``.
    curves
        Every form fitted by every method. One row of each dataset is ``selected``.
    unfitted
        The datasets with too few points, each with its ``reason`` and its ``vectors_lacking``.
    bias
        Tests of each selected curve's residuals.
    bands
        Each selected curve's confidence band, ``low_m`` to ``high_m``.
    advice, advice_bands
        For each selected curve, the effect of tracking alone, and its band. These two are no part
        of the tuple, and are None in one that was put together by hand.
    """

    advice: pd.DataFrame | None = None
    advice_bands: pd.DataFrame | None = None

    def by_name(self) -> dict[str, pd.DataFrame]:
        """Gather the tables, with the advice.

        Returns
        -------
        dict of DataFrame
            Every table that it has, under its name in a warehouse.
        """
        return {**self._asdict(), **vars(self)}


def typed(dtype: str, *names: str) -> dict[str, str]:
    """Columns of one type."""
    return dict.fromkeys(names, dtype)


KEY_TYPES = {
    **typed("str", *DATASET_KEYS),
    "mix": "int64",
    **typed("float64", "horizon_h", "percentile"),
}
_COUNTS = typed("int64", "points", "vectors", "objects")
_COLUMNS = {
    "points": {**typed("float64", "tracks", "error_m"), **typed("int64", "vectors", "objects")},
    "curves": {
        "form": "str",
        "linear_term": "bool",
        "method": "str",
        **typed("float64", "a", "b", "c", "d"),
        **typed("bool", "converged", "selected", "runner_up"),
        "quality": "int64",
        **typed("float64", "residual_p50_m", "residual_p90_m", "log_correlation", "score"),
        **typed("float64", "tracks_min", "tracks_max"),
        **_COUNTS,
        **typed("float64", "flat_below_tracks", "flat_above_tracks", "root_median_m"),
        **typed("float64", "exponent_min", "exponent_max"),
    },
    "unfitted": {
        "reason": "str",
        **_COUNTS,
        **typed("int64", "densities", "unknown_density", "vectors_lacking"),
    },
    "bias": {
        **typed("float64", "mean_residual_m", "mean_relative_residual", "mean_p_value"),
        **typed("int64", "points_above", "points_below"),
        **typed("float64", "sign_p_value", "trend_tau", "trend_p_value"),
        "biased": "bool",
        **typed("float64", "observed_mean_m", "fitted_mean_m", "total_bias"),
        **_COUNTS,
    },
    "bands": {**typed("float64", "tracks", "low_m", "high_m"), "resampled": "str"},
}
_COLUMNS["advice"] = {
    **_COLUMNS["curves"],
    "basis": "str",
    "tracking_helps": "bool",
    **typed("float64", "within_slope", "within_slope_sigma"),
}
_COLUMNS["advice_bands"] = _COLUMNS["bands"]
_ORDER_WITHIN_DATASET = {
    "advice_bands": ["tracks"],
    "points": ["tracks"],
    "curves": ["form", "linear_term", "method"],
    "bands": ["tracks"],
}


def build_tables(blocks: Mapping[str, Sequence[Block]]) -> CurveTables:
    """The tables from their blocks of rows, by table name."""
    tables = {
        name: build_table(blocks[name], KEY_TYPES | columns).sort_values(
            [*DATASET_KEYS, *_ORDER_WITHIN_DATASET.get(name, [])], ignore_index=True
        )
        for name, columns in _COLUMNS.items()
    }
    result = CurveTables._make(tables[name] for name in CurveTables._fields)
    result.advice, result.advice_bands = tables["advice"], tables["advice_bands"]
    return result


def build_table(blocks: Sequence[Block], columns: Mapping[str, str]) -> pd.DataFrame:
    """One table, with the same columns and types whether or not it has rows."""
    lengths = [max(np.size(block[name]) for name in columns) for block in blocks]

    def column(name: str) -> "pd.Series[Any]":
        parts = [np.broadcast_to(b[name], n) for b, n in zip(blocks, lengths, strict=True)]
        return pd.Series(np.concatenate(parts) if parts else [], dtype=columns[name])

    return pd.DataFrame({name: column(name) for name in columns})
