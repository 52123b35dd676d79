"""The growth of a class's error with the age of its vectors: the rows of the table ``growth``.

The forms are those of Hejduk (2008), equations 2, 3 and 5, with age in hours in place of density.
"""

from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, IntArray
from catacc.curves._bands import MAX_CLUSTERS, draw_counts
from catacc.curves._forms import Formula
from catacc.curves._points import quantiles_m
from catacc.curves._settings import CurveSettings, vectors_needed
from catacc.curves._solver import Model, designs_of, fit_least_squares, models_over

WITH_MANOEUVRES = "with_manoeuvres_"
"""Starts the names of the columns that also take in the errors across a manoeuvre."""

_EXPONENTS = CurveSettings(power_exponent_bounds=(0.5, 3.0))
"""From a random walk to a drag that itself drifts."""
_DRAG_EXPONENT = 2.0
_EPOCH_H = 1e-9
"""Stands in for age zero, which has no logarithm."""
_LEAST_SHARE = 1e-4
"""Of the largest error: a smaller one, such as zero, is weighed as if it were this."""
_CLOSE_ENOUGH = 0.01
"""An RMS relative residual below this earns no further coefficient."""
_SCATTERED = 0.1
_OVERSHOOT = 1.5
"""Between two ages, a fit may lie this factor outside their errors and its own values there."""
_STEPS_BETWEEN_AGES = 17


def measure_age(errors: pd.DataFrame, settings: CurveSettings) -> list[dict[str, Any]]:
    """A row for each percentile of one class's errors at one age, with its confidence interval.

    ``errors`` has ``object_id``, and in each row ``error_m`` or else ``manoeuvre_error_m``.
    """
    error_m, names = errors["error_m"].to_numpy(), errors["object_id"].astype("category").cat
    objects, by_name = np.asarray(names.codes), names.categories.argsort()
    is_across = np.isnan(error_m)
    if is_across.any():
        whole_m = np.where(is_across, errors["manoeuvre_error_m"], error_m)
        whole = _percentiles(whole_m, objects, by_name, settings)
        plain = _percentiles(error_m[~is_across], objects[~is_across], by_name, settings)
    else:
        whole = plain = _percentiles(error_m, objects, by_name, settings)
    return [
        {"percentile": percentile, **one, **_prefixed(other), "manoeuvre_vectors": is_across.sum()}
        for percentile, one, other in zip(settings.percentiles, plain, whole, strict=True)
    ]


def _prefixed(columns: Mapping[str, Any]) -> dict[str, Any]:
    return {WITH_MANOEUVRES + name: value for name, value in columns.items()}


def _percentiles(
    error_m: FloatArray, objects: IntArray, by_name: IntArray, settings: CurveSettings
) -> list[dict[str, Any]]:
    vectors = np.bincount(objects, minlength=len(by_name))
    held = by_name[vectors[by_name] > 0]
    counts = {"vectors": len(error_m), "objects": len(held)}
    if not len(held):
        return [counts | dict.fromkeys(["measured_m", "low_m", "high_m"], np.nan)] * len(
            settings.percentiles
        )
    ranked_m, size, rows = np.sort(error_m), np.array([len(error_m)]), []
    for level in np.array(settings.percentiles) / 100:
        (measured_m,) = quantiles_m(ranked_m, size, np.array([level]))
        below = np.bincount(objects[error_m <= measured_m], minlength=len(by_name))
        reach = _level_reach(vectors[held], below[held], level, settings)
        edges_m = [np.nan, np.nan]
        if np.isfinite(reach):
            edges_m = list(
                quantiles_m(ranked_m, size, np.clip([level - reach, level + reach], 0, 1))
            )
        rows.append(counts | {"measured_m": measured_m, "low_m": edges_m[0], "high_m": edges_m[1]})
    return rows


def _level_reach(
    vectors: IntArray, below: IntArray, level: float, settings: CurveSettings
) -> float:
    """How far the share of errors below a percentile may be from its level, by resampling objects.

    This gives Woodruff's interval. It is NaN where the objects are so few that all of them could
    well lie on one side of the percentile, which no resample would show.
    """
    from scipy.special import stdtrit

    tail = (1 - settings.confidence) / 2
    effective = vectors.sum() ** 2 / np.square(vectors, dtype=np.float64).sum()
    if effective < 2 or max(level, 1 - level) ** effective > tail:
        return np.nan
    rng = np.random.default_rng(settings.seed)
    cluster = rng.permutation(len(vectors)) % MAX_CLUSTERS
    draws = draw_counts(cluster.max() + 1, settings.resamples, rng)
    shares = (draws @ np.bincount(cluster, below)) / (draws @ np.bincount(cluster, vectors))
    resampled = stdtrit(effective - 1, 1 - tail) * shares.std() * (1 - 1 / effective) ** -0.5
    independent = NormalDist().inv_cdf(1 - tail) * np.sqrt(level * (1 - level) / vectors.sum())
    return float(max(resampled, independent))


def fit_growth(ages: Sequence[Mapping[str, Any]], settings: CurveSettings) -> list[dict[str, Any]]:
    """The rows of ``measure_age`` for one class and percentile, by rising ``horizon_h``, fitted.

    Each gains the fit's value and coefficients, and its interval is widened to hold that value.
    """
    own = {name: np.array([age[name] for age in ages]) for name in ages[0]}
    enough = vectors_needed(settings, ages[0]["percentile"])
    plain = _fitted_columns(own, "", enough)
    whole = (
        _fitted_columns(own, WITH_MANOEUVRES, enough) if any(own["manoeuvre_vectors"]) else plain
    )
    return [
        {**age, **one, **_prefixed(other)}
        for age, one, other in zip(ages, plain, whole, strict=True)
    ]


def _fitted_columns(ages: Mapping[str, Any], prefix: str, enough: int) -> list[dict[str, Any]]:
    age_h = ages["horizon_h"]
    measured_m, low_m, high_m, vectors = (
        ages[prefix + name] for name in ("measured_m", "low_m", "high_m", "vectors")
    )
    if not (held := vectors > 0).any():
        return [{}] * len(age_h)
    shares = np.minimum(vectors[held] / enough, 1.0)
    formula, linear_term = _relative_fit(age_h[held], measured_m[held], shares)
    fit = {"form": formula.form, "linear_term": linear_term, **formula.coefficients(linear_term)}
    fitted_m = _followed_m(formula, age_h[held], age_h)
    edges_m = np.minimum(low_m, fitted_m), np.maximum(high_m, fitted_m)
    return [
        {"error_m": error, "low_m": low, "high_m": high, **fit}
        for error, low, high in zip(fitted_m, *edges_m, strict=True)
    ]


def _relative_fit(
    age_h: FloatArray, error_m: FloatArray, shares: FloatArray
) -> tuple[Formula, bool]:
    """The fit, and whether it has the linear term.

    Residuals over the measured errors favour the low ones, so where the errors scatter, a second
    pass takes them over the first fit.
    """
    first = _best_fit(age_h, error_m, error_m, shares)
    fitted_m = _formula_m(first[0], age_h)
    if np.allclose(fitted_m, error_m, rtol=_SCATTERED, atol=_LEAST_SHARE * error_m.max()):
        return first
    return _best_fit(age_h, error_m, fitted_m, shares)


def _best_fit(
    age_h: FloatArray, error_m: FloatArray, scale_m: FloatArray, shares: FloatArray
) -> tuple[Formula, bool]:
    """The credible form with the least Akaike criterion of its residuals over ``scale_m``."""
    unit_m = error_m.max() or 1.0
    weights = shares / np.maximum(scale_m / unit_m, _LEAST_SHARE) ** 2
    level_m = float(np.average(error_m, weights=weights))
    candidates = [(Formula("power", level_m, 0.0, 0.0, 1.0), False, 1)]
    if len(age_h) > 1:
        at = np.maximum(age_h, _EPOCH_H)
        models = _models(at)
        fits = fit_least_squares(designs_of(models, at), error_m / unit_m, weights)
        for model, bend, coefficients in zip(models, fits.bend, fits.coefficients, strict=True):
            formula = model.formula(bend, coefficients * unit_m)
            free = 2 + model.linear_term + (model.exponent_min < model.exponent_max)
            if _is_credible(formula, age_h, error_m):
                candidates.append((formula, model.linear_term, free))

    def criterion(candidate: tuple[Formula, bool, int]) -> float:
        residuals = (_formula_m(candidate[0], age_h) - error_m) / unit_m
        square = weights @ residuals**2 / shares.sum()
        return round(float(len(age_h) * np.log(square + _CLOSE_ENOUGH**2) + 2 * candidate[2]), 6)

    return min(candidates, key=criterion)[:2]


def _models(age_h: FloatArray) -> list[Model]:
    """The forms with no more coefficients than there are ages.

    Of those that fit alike the first wins, so the parabola, which is the law of drag, comes early.
    """
    models = models_over(
        age_h if len(age_h) > 2 else np.linspace(age_h[0], age_h[1], 3), _EXPONENTS
    )
    plain, with_line = (model for model in models if model.form == "power")
    line = plain._replace(exponent_min=1.0, exponent_max=1.0)
    if len(age_h) == 2:
        return [line]
    parabola = with_line._replace(exponent_min=_DRAG_EXPONENT, exponent_max=_DRAG_EXPONENT)
    return [line, parabola, *(m for m in models if len(age_h) > 3 or not m.linear_term)]


def _is_credible(formula: Formula, age_h: FloatArray, error_m: FloatArray) -> bool:
    """Whether a fit is nowhere negative, and swings no way out between two ages."""
    between_m = _formula_m(formula, np.linspace(age_h[:-1], age_h[1:], _STEPS_BETWEEN_AGES))
    ends_m = np.array([error_m[:-1], error_m[1:], between_m[0], between_m[-1]])
    slack_m = _LEAST_SHARE * error_m.max() * (error_m.min() == 0)
    least_m = np.maximum(ends_m.min(axis=0), 0) / _OVERSHOOT - slack_m
    return bool(((between_m >= least_m) & (between_m <= ends_m.max(axis=0) * _OVERSHOOT)).all())


def _formula_m(formula: Formula, age_h: FloatArray) -> FloatArray:
    return formula.error_m(np.maximum(age_h, _EPOCH_H))


def _followed_m(formula: Formula, fitted_h: FloatArray, age_h: FloatArray) -> FloatArray:
    """The formula within the fitted ages, level before them, and a power of age after them.

    That power joins the formula's values at the oldest age and at half of it. It is held between 0
    and 2, since an exponential or a falling formula would soon give nonsense.
    """
    first_h, last_h = fitted_h[[0, -1]]
    error_m = np.maximum(_formula_m(formula, np.clip(age_h, first_h, last_h)), 0.0)
    ends_h = np.array([max(first_h, last_h / 2), last_h])
    ends_m = _formula_m(formula, ends_h)
    if first_h == last_h or ends_m.min() <= 0:
        return error_m
    exponent = np.log(ends_m[1] / ends_m[0]) / np.log(ends_h[1] / ends_h[0])
    return np.asarray(
        error_m * np.maximum(age_h / last_h, 1) ** np.clip(exponent, 0, _DRAG_EXPONENT)
    )


class Growth(NamedTuple):
    """A fitted growth at some ages."""

    error_m: FloatArray
    low_m: FloatArray
    high_m: FloatArray


def growth_at(rows: pd.DataFrame, age_h: FloatArray, prefix: str = "") -> Growth:
    """The fit and its band at any ages, from the ``growth`` rows of one class and percentile.

    Between ages the band keeps its ratio to the fit. Past the oldest, its low edge stays level and
    its high edge grows as the square of age. Before the youngest there is none.
    """
    rows = rows[rows[f"{prefix}measured_m"].notna()].sort_values("horizon_h")
    if rows.empty:
        return Growth(*np.full((3, len(age_h)), np.nan))
    names = ["form", "linear_term", "a", "b", "c", "d"]
    formula = Formula.from_coefficients(*(rows[prefix + name].iloc[0] for name in names))
    at_h, at_m, *edges_m = rows[["horizon_h", *(prefix + n for n in Growth._fields)]].to_numpy().T
    error_m, drawn_m = _followed_m(formula, at_h, age_h), np.interp(age_h, at_h, at_m)
    follows = (drawn_m > 0) & (age_h <= at_h[-1])
    scale = np.divide(error_m, drawn_m, out=np.ones_like(error_m), where=follows)
    ratios = (np.divide(edge_m, at_m, out=edge_m * 0 + 1, where=at_m > 0) for edge_m in edges_m)
    low_m, high_m = (np.interp(age_h, at_h, r, left=np.nan) * drawn_m * scale for r in ratios)
    if at_h[-1] > 0:
        high_m *= np.maximum(age_h / at_h[-1], 1) ** _DRAG_EXPONENT
    else:
        low_m[age_h > 0] = high_m[age_h > 0] = np.nan
    return Growth(error_m, low_m, high_m)
