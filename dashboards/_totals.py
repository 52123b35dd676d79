"""Percentiles of the whole catalog's errors, from one pass that never holds the errors."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catacc.arrays import FloatArray
from catacc.dashboards._kinds import KIND, Source

_MOST_HORIZONS = 4
_PERCENTILES = [1, 2, *range(5, 95, 5), 92, 95, 97, 98, 99]
_KEYS = ", ".join([*KIND, "horizon_h"])
# A bin's width bounds the error of a percentile. Many errors fill wide ones evenly, and faster.
_FINE_BIN, _WIDE_BIN, _WIDE_FROM_ERRORS = 0.001, 0.01, 5_000_000
_HISTOGRAM = f"""
    SELECT kind, horizon_h, errors, least_m, most_m FROM (
        SELECT {_KEYS}, floor(ln(error_m + 1e-9) / ?) AS bin,
            count(*) AS errors, min(error_m) AS least_m, max(error_m) AS most_m
        FROM errors WHERE status = 'ok' GROUP BY ALL
    ) JOIN wanted USING ({_KEYS}) ORDER BY kind, horizon_h, bin
"""
_COLUMNS = ["kind", "horizon_h", "vectors", "percentile", "error_m"]


def catalog_totals(source: Source, accuracy: pd.DataFrame) -> pd.DataFrame:
    """Over all classes, for each kind at a few of its horizons."""
    if accuracy.empty:
        return pd.DataFrame(columns=_COLUMNS)
    wanted = pd.DataFrame(
        {"kind": kind, "horizon_h": horizon_h}
        for kind, horizons_h in accuracy.groupby("kind")["horizon_h"]
        for horizon_h in _spread(np.unique(horizons_h))
    )
    width = _FINE_BIN if accuracy["vectors"].sum() < _WIDE_FROM_ERRORS else _WIDE_BIN
    histogram = source.snapshot.query(_HISTOGRAM, width, wanted=wanted.merge(source.kinds))
    rows = [
        (*keys, bins["errors"].sum(), percentile, error_m)
        for keys, bins in histogram.groupby(["kind", "horizon_h"])
        for percentile, error_m in zip(_PERCENTILES, _percentiles_m(bins), strict=True)
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _spread(values: FloatArray) -> FloatArray:
    places = np.linspace(0, len(values) - 1, min(len(values), _MOST_HORIZONS))
    return np.take(values, places.round().astype(int))


def _percentiles_m(bins: pd.DataFrame) -> FloatArray:
    """As ``numpy.percentile``, with the errors of a bin spaced evenly between its extremes."""
    last = bins["errors"].cumsum() - 1
    first = last - bins["errors"] + 1
    places = np.array(_PERCENTILES) / 100 * last.iloc[-1]
    errors_m = np.interp(places, _woven(first, last), _woven(bins["least_m"], bins["most_m"]))
    return np.asarray(errors_m)


def _woven(even: ArrayLike, odd: ArrayLike) -> FloatArray:
    return np.column_stack([even, odd]).ravel()
