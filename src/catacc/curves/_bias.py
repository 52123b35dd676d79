"""The bias analysis that the paper left for future work."""

import numpy as np

from catacc.arrays import FloatArray
from catacc.curves._bisquare import NEGLIGIBLE
from catacc.curves._candidates import typical_error_m
from catacc.curves._points import Points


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
