"""Analysis of the curves' residuals: their bias, and their size over all datasets.

Hejduk (2008) gives the summaries in section IV.E, and proposes the bias analysis in section V.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray
from catacc.columns import KIND_KEYS
from catacc.curves._bisquare import NEGLIGIBLE
from catacc.curves._points import Points
from catacc.curves._selection import typical_error_m
from catacc.curves._tables import KEY_TYPES, Block, build_table, typed


def analyse_bias(points: Points, fitted_m: FloatArray, confidence: float) -> dict[str, float]:
    """Tests of a curve's residuals (point minus curve), and their effect on the dataset's total.

    The tests take residuals over the fitted value; in metres the peak alone would decide them.
    """
    residual_m = points.error_m - fitted_m
    relative = residual_m / np.maximum(fitted_m, NEGLIGIBLE * typical_error_m(points.error_m))
    relative[np.abs(relative) < 10 * NEGLIGIBLE] = 0.0  # The rounding of an exact fit is no bias.
    above, below = int(np.sum(relative > 0)), int(np.sum(relative < 0))
    trend_tau, trend_p = _trend_test(points.tracks, relative)
    p_values = {
        "mean_p_value": _mean_test(relative),
        "sign_p_value": _sign_test(above, below),
        "trend_p_value": trend_p,
    }
    observed_mean_m = float(np.average(points.error_m, weights=points.vectors))
    fitted_mean_m = float(np.average(fitted_m, weights=points.vectors))
    return {
        "mean_residual_m": float(residual_m.mean()),
        "mean_relative_residual": float(relative.mean()),
        "points_above": above,
        "points_below": below,
        "trend_tau": trend_tau,
        **p_values,
        "biased": min(p_values.values()) < (1 - confidence) / len(p_values),
        "observed_mean_m": observed_mean_m,
        "fitted_mean_m": fitted_mean_m,
        "total_bias": fitted_mean_m / observed_mean_m - 1 if observed_mean_m else 0.0,
    }


def _mean_test(residuals: FloatArray) -> float:
    from statsmodels.stats.weightstats import DescrStatsW

    if np.ptp(residuals) == 0:
        return float(residuals[0] == 0)
    return float(DescrStatsW(residuals).ttest_mean(0.0)[1])


def _sign_test(above: int, below: int) -> float:
    from scipy.stats import binom

    return min(1.0, 2 * float(binom.cdf(min(above, below), above + below, 0.5)))


def _trend_test(tracks: FloatArray, residuals: FloatArray) -> tuple[float, float]:
    from scipy.stats import kendalltau

    if np.ptp(residuals) == 0:
        return 0.0, 1.0
    result = kendalltau(tracks, residuals)
    return float(result.statistic), float(result.pvalue)


_LEVELS = {"p50_m": 0.50, "p68_m": 0.68, "p95_m": 0.95}
_SUMMARY_KEYS = [*KIND_KEYS, "fit", "weighting", "statistic"]
_SUMMARY_COLUMNS = {
    **typed("str", *_SUMMARY_KEYS),
    "datasets": "int64",
    **typed("float64", *_LEVELS),
}
_CATALOG_KEYS = [*KIND_KEYS, "horizon_h", "percentile"]


def summarise_residuals(curves: pd.DataFrame) -> pd.DataFrame:
    """Summarise the residuals of each form and method over all datasets.

    These are the statistics of Hejduk (2008), section IV.E, figures 7 and 8.

    Parameters
    ----------
    curves
        The ``curves`` table of ``fit_curves``.

    Returns
    -------
    pandas.DataFrame
        ``p50_m``, ``p68_m`` and ``p95_m`` of each residual ``statistic``, for each kind of data,
        ``fit`` ("selected", or a name such as "power+linear bisquare") and ``weighting``: "plain"
        counts each dataset once, and "population" once for each of its objects.
    """
    linear = curves["linear_term"].map({True: "+linear ", False: " "}).astype("str")
    named = curves.assign(fit=curves["form"] + linear + curves["method"])
    fits = pd.concat([named, curves[curves["selected"]].assign(fit="selected")])
    keys = [*KIND_KEYS, "fit"]
    blocks = [
        {**dict(zip(keys, values, strict=True)), **block}
        for values, datasets in fits.groupby(keys)
        for block in _summarise(datasets)
    ]
    return build_table(blocks, _SUMMARY_COLUMNS).sort_values(_SUMMARY_KEYS, ignore_index=True)


def _summarise(datasets: pd.DataFrame) -> Iterator[Block]:
    objects = datasets["objects"].to_numpy()
    for weighting, copies in {"plain": np.ones_like(objects), "population": objects}.items():
        for statistic in ("residual_p50_m", "residual_p90_m"):
            repeated_m = np.repeat(datasets[statistic].to_numpy(), copies)
            levels_m = np.quantile(repeated_m, list(_LEVELS.values()))
            yield {
                "weighting": weighting,
                "statistic": statistic,
                "datasets": len(datasets),
                **dict(zip(_LEVELS, levels_m, strict=True)),
            }


def catalog_bias(bias: pd.DataFrame) -> pd.DataFrame:
    """Measure how much using the curves in place of the points biases the catalog's mean error.

    Parameters
    ----------
    bias
        The ``bias`` table of ``fit_curves``.

    Returns
    -------
    pandas.DataFrame
        For each kind of data, horizon and percentile: ``observed_mean_m`` and ``fitted_mean_m``,
        with classes weighted by their objects, and ``total_bias``, fitted over observed less 1.
    """
    means = ["observed_mean_m", "fitted_mean_m"]
    shares = bias[[*_CATALOG_KEYS, "vectors", "objects"]].assign(
        datasets=1,
        biased_datasets=bias["biased"].astype("int64"),
        **{name: bias[name] * bias["objects"] for name in means},
    )
    totals = shares.groupby(_CATALOG_KEYS, as_index=False).sum()
    totals[means] = totals[means].div(totals["objects"], axis=0)
    totals["total_bias"] = (totals["fitted_mean_m"] / totals["observed_mean_m"] - 1).fillna(0.0)
    return totals.astype({name: KEY_TYPES[name] for name in _CATALOG_KEYS})
