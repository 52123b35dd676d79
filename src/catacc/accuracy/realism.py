"""Whether covariances are as large as the errors, tested as NASA CARA does."""

import numpy as np
import pandas as pd

from catacc.accuracy.predictions import Prediction
from catacc.arrays import FloatArray, IntArray
from catacc.columns import REALISM_COLUMNS, SAMPLE_KEYS, conform
from catacc.formats.dataframes import checked_errors
from catacc.orbits.covariance import from_triangles
from catacc.orbits.curvilinear import curvilinear_offsets_m

_DISTANCES = {"": "mahalanobis_squared", "true_": "true_mahalanobis_squared"}
DIAGONAL = [0, 2, 5]
"""The places of the variances in a lower triangle."""
_MOST_CORRELATION = 0.9
_THINNEST = 1e-14
"""The ratio of least to greatest variance below which a covariance counts as singular."""
_DRAWS, _DRAW_SIZE = 500, 50
_CRITICAL = 0.6164
"""The Cramer-von Mises statistic that 2 % of true samples of 50 exceed."""
_MEDIAN, _WITHIN_95 = 2.365974, 7.814728
"""The median and 95th percentile of chi-square with three degrees of freedom."""
_QUANTILES = 2000


def squared_distances(
    prediction: Prediction, others_m: FloatArray, others_m2: FloatArray, correlation: FloatArray
) -> FloatArray:
    """Squared Mahalanobis distances of other positions, in each prediction's curvilinear NTW.

    ``others_m2`` is the other positions' own covariance, like ``Located.triangles_m2``. Along axes
    on which neither covariance has cross terms, the two errors have the given correlation.
    """
    squares = np.full(len(others_m), np.nan)
    totals = prediction.triangles_m2.sum(axis=1) + others_m.sum(axis=1) + others_m2.sum(axis=1)
    if not len(rows := np.flatnonzero(np.isfinite(totals))):
        return squares
    variances_m2, axes = np.linalg.eigh(from_triangles(prediction.triangles_m2[rows]))
    with np.errstate(all="ignore"):
        whitening = axes / np.sqrt(variances_m2)[:, np.newaxis]
        other = whitening.swapaxes(1, 2) @ from_triangles(others_m2[rows]) @ whitening
        solid = variances_m2[:, 0] > _THINNEST * variances_m2[:, 2]
        solid &= np.isfinite(other).all(axis=(1, 2))
        rows, (ratios, axes) = rows[solid], np.linalg.eigh(other[solid])
        offsets_m = curvilinear_offsets_m(prediction.states[rows], others_m[rows])
        whitened = (offsets_m[:, np.newaxis] @ whitening[solid] @ axes)[:, 0]
        ratios, shared = ratios.clip(0), correlation[rows, np.newaxis].clip(0, _MOST_CORRELATION)
        squares[rows] = np.sum(whitened**2 / (1 + ratios - 2 * shared * np.sqrt(ratios)), axis=1)
    return np.where(np.isfinite(squares), squares, np.nan)


def normalised_squares(
    prediction: Prediction, others_m: FloatArray, others_m2: FloatArray, correlation: FloatArray
) -> FloatArray:
    """Squared offsets over their variances along N, T and W, and ``squared_distances``: (n, 4)."""
    squares = np.full((len(others_m), 4), np.nan)
    squares[:, 3] = squared_distances(prediction, others_m, others_m2, correlation)
    if len(rows := np.flatnonzero(np.isfinite(squares[:, 3]))):
        own_m2, other_m2 = (m2[rows][:, DIAGONAL] for m2 in (prediction.triangles_m2, others_m2))
        shared = correlation[rows, np.newaxis].clip(0, _MOST_CORRELATION)
        variances_m2 = own_m2 + other_m2 - 2 * shared * np.sqrt(own_m2 * other_m2.clip(0))
        offsets_m = curvilinear_offsets_m(prediction.states[rows], others_m[rows])
        squares[rows, :3] = offsets_m**2 / variances_m2
    return squares


def covariance_realism(errors: pd.DataFrame) -> pd.DataFrame:
    """Test whether covariances are as large as the errors, for each class and horizon.

    Squared Mahalanobis distances are held against chi-square(3) by the Cramer-von Mises test.

    Parameters
    ----------
    errors
        The ``errors`` table of ``evaluate``, or any with the column ``mahalanobis_squared``.

    Returns
    -------
    DataFrame
        One row for each class and horizon. ``scale`` is the factor on the sigmas that fits best:
        above 1, the covariances are too small. ``inside_95`` is the share of errors inside the
        95 % ellipsoid. Columns that begin with ``true_`` are against truth, not the reference.

    Examples
    --------
    Errors twice as large as their sigmas:

    >>> squares = 2**2 * np.random.default_rng(0).chisquare(3, 5000)
    >>> errors = pd.DataFrame({"object_id": "1", "mix": 1, "mahalanobis_squared": squares})
    >>> round(covariance_realism(errors)["scale"].item(), 1)
    2.0
    """
    return realism_table(checked_errors(errors))


def realism_table(errors: pd.DataFrame) -> pd.DataFrame:
    """As ``covariance_realism``, for rows that have been checked."""
    distances = errors.reindex(columns=list(_DISTANCES.values())).astype("float64")
    counted = distances.notna().any(axis=1)
    if "status" in errors:
        counted &= errors["status"].isin(["ok", "no_reference"])
    keys = errors.reindex(columns=[*SAMPLE_KEYS, "object_id"])[counted]
    squares, objects = distances[counted].to_numpy(), pd.factorize(keys["object_id"])[0]
    classes = keys.groupby(SAMPLE_KEYS, dropna=False, observed=True).ngroup().to_numpy()
    members = list(pd.Series(classes).groupby(classes).indices.values())
    figures = [
        {
            prefix + name: value
            for prefix, column in zip(_DISTANCES, squares[rows].T, strict=True)
            for name, value in _figures(column, objects[rows]).items()
        }
        for rows in members
    ]
    table = keys.iloc[[rows[0] for rows in members]].reset_index(drop=True)
    table = conform(table.join(pd.DataFrame(figures)), REALISM_COLUMNS)
    return table.sort_values(SAMPLE_KEYS, ignore_index=True)


def _figures(squares: FloatArray, objects: IntArray) -> dict[str, float]:
    known = np.isfinite(squares)
    squares = np.sort(squares[known])
    figures: dict[str, float] = {"vectors": len(squares), "objects": len(pd.unique(objects[known]))}
    if len(squares):
        figures["scale"] = scale = _best_scale(squares)
        figures["inside_95"] = float(np.mean(squares <= _WITHIN_95))
        figures["cramer_von_mises"] = float(_cramer_von_mises(squares))
    if len(squares) >= _DRAW_SIZE:
        draws = squares[_draws(len(squares))]
        figures["passing"] = float(np.mean(_cramer_von_mises(draws) < _CRITICAL))
        figures["scaled_passing"] = float(np.mean(_cramer_von_mises(draws / scale**2) < _CRITICAL))
    return figures


def _cramer_von_mises(squares: FloatArray) -> FloatArray:
    """The statistic against chi-square(3), of samples that are sorted along the last axis."""
    from scipy.special import erf

    count, roots = squares.shape[-1], np.sqrt(squares / 2)
    shares = erf(roots) - 2 / np.sqrt(np.pi) * roots * np.exp(-squares / 2)
    expected = (np.arange(count) + 0.5) / count
    return np.asarray(1 / (12 * count) + np.sum((shares - expected) ** 2, axis=-1))


def _best_scale(squares: FloatArray) -> float:
    from scipy.optimize import minimize_scalar

    count = min(len(squares), _QUANTILES)
    sample = squares[((np.arange(count) + 0.5) * len(squares) / count).astype(np.int64)]
    by_median = max(float(np.median(sample)) / _MEDIAN, 1e-30)
    best = minimize_scalar(
        lambda log: _cramer_von_mises(sample / by_median / np.exp(log)), bounds=(-2, 2)
    )
    return float(np.sqrt(by_median * np.exp(best.x)))


def _draws(count: int) -> IntArray:
    """Rows of sample indices, each drawn without replacement and sorted. The seed is fixed."""
    rng, in_one_deal = np.random.default_rng(0), min(count // _DRAW_SIZE, _DRAWS)
    deals = [
        rng.choice(count, (in_one_deal, _DRAW_SIZE), replace=False)
        for _ in range(-(-_DRAWS // in_one_deal))
    ]
    return np.sort(np.concatenate(deals)[:_DRAWS], axis=1)
