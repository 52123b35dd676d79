"""Statistics of a set of fitted curves, beside the values that Hejduk (2008) published."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, SupportsFloat

import numpy as np
import pandas as pd

_MOST_STEPS = 100
_Row = dict[str, Any]


class Published(NamedTuple):
    """A value from Hejduk (2008), and any qualifier that its text gives it, such as "about"."""

    paper: float
    hedge: str = ""


EDR_BIN_SHARES = [0.155, 0.727, 0.026, 0.015, 0.008, 0.012, 0.020, 0.010, 0.008, 0.008, 0.011]
"""Table 1: the catalog of May 2007."""

_FITTED_SHARE = Published(278 / 294)
_CORRELATIONS = {50: Published(-0.8), 95: Published(-0.4)}
"""Figure 2, by percentile over datasets."""

_QUALITY_2_OR_3 = Published(0.9, "about")
_POWER_SELECTED = Published(2 / 3, "about")
_CONVERGED = {"least_squares": Published(1, "nearly"), "bisquare": Published(2 / 3, "about")}
"""Figure 5."""

_SELECTED = {
    ("power", "least_squares"): 0.27,
    ("exponential", "least_squares"): 0.13,
    ("power", "bisquare"): 0.39,
    ("exponential", "bisquare"): 0.19,
}
"""Figure 6. The text does not say which pair is the robust one; only this way fits figure 5."""

_RESIDUALS_M = {
    ("plain", 50, 50): Published(300),
    ("plain", 50, 95): Published(10_000, "over"),
    ("plain", 90, 50): Published(1000, "over"),
    ("plain", 90, 95): Published(80_000, "about"),
    ("population", 50, 68): Published(200, "under"),
    ("population", 50, 95): Published(500),
    ("population", 90, 68): Published(600, "under"),
}
"""Figures 7 and 8, by weighting, percentile within a dataset, and percentile over datasets."""

MEAN_DIFFERENCES_M = {0.0: 8.3, 18.0: 5.5}
"""Mean difference of errors from stitched and from laser-ranging orbits, by horizon in hours."""


def compare_fits(
    curves: pd.DataFrame, unfitted: pd.DataFrame, keys: list[str]
) -> dict[str, pd.DataFrame]:
    """Hejduk's (2008) statistics of the tables ``curves`` and ``unfitted``, grouped by ``keys``.

    The tables are ``comparison`` (the headline values), ``correlation`` (figure 2), ``quality``
    (figure 4) and ``fit_types`` (figures 5 and 6).
    """
    lacking = unfitted.groupby(keys).size().rename("unfitted").reset_index()
    curves = curves.merge(lacking, how="left").fillna({"unfitted": 0})
    figures = {
        "comparison": _comparison,
        "correlation": _correlation,
        "quality": _quality,
        "fit_types": _fit_types,
    }
    return {name: _for_each_group(curves, keys, figure) for name, figure in figures.items()}


def compare_residuals(residuals: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The table ``residuals`` beside Hejduk's (2008) figures 7 and 8, for each value of ``keys``.

    There is a row for each percentile ``within`` a dataset and each percentile ``over`` datasets.
    """
    labels = [*keys, "fit", "weighting", "statistic"]
    rows = residuals.melt(labels, ["p50_m", "p68_m", "p95_m"], "over", "residual_m")
    for name, text in {"within": rows.pop("statistic"), "over": rows.pop("over")}.items():
        rows[name] = text.astype("str").str.extract(r"(\d+)", expand=False).astype("int64")
    published = pd.DataFrame(
        [("selected", *which, *value) for which, value in _RESIDUALS_M.items()],
        columns=["fit", "weighting", "within", "over", "paper_m", "hedge"],
    )
    return rows.merge(published, how="left").sort_values(keys[0], kind="stable")


def _for_each_group(
    curves: pd.DataFrame, keys: list[str], figure: Callable[[pd.DataFrame], Iterator[_Row]]
) -> pd.DataFrame:
    return pd.DataFrame(
        {**dict(zip(keys, values, strict=True)), **row}
        for values, own in curves.groupby(keys)
        for row in figure(own)
    )


def _comparison(curves: pd.DataFrame) -> Iterator[_Row]:
    def row(measure: str, ours: SupportsFloat, published: Published, unit: str = "share") -> _Row:
        return {"measure": measure, "unit": unit, "ours": ours, **published._asdict()}

    best = curves[curves["selected"]]
    fitted = len(best) / (len(best) + curves["unfitted"].iloc[0])
    yield row("Datasets with enough points", fitted, _FITTED_SHARE)
    for percentile, published in _CORRELATIONS.items():
        ours = best["log_correlation"].quantile(percentile / 100)
        measure = f"Log correlation, {percentile}th percentile"
        yield {**row(measure, ours, published, "number"), "share": percentile / 100}
    yield row("Quality 2 or 3", best["quality"].isin([2, 3]).mean(), _QUALITY_2_OR_3)
    for method, published in _CONVERGED.items():
        ours = curves.loc[curves["method"] == method, "converged"].mean()
        yield row(f"Fits by {method.replace('_', ' ')} that converge", ours, published)
    yield row("Power form selected", (best["form"] == "power").mean(), _POWER_SELECTED)


def _correlation(curves: pd.DataFrame) -> Iterator[_Row]:
    """The empirical distribution of the log correlations, in at most a hundred steps."""
    values = np.sort(curves.loc[curves["selected"], "log_correlation"].dropna())
    places = np.linspace(0, len(values) - 1, min(len(values), _MOST_STEPS)).round().astype(int)
    for place in places:
        yield {"log_correlation": values[place], "share": (place + 1) / len(values)}


def _quality(curves: pd.DataFrame) -> Iterator[_Row]:
    qualities = curves.loc[curves["selected"], "quality"]
    for quality in range(1, 5):
        own = qualities == quality
        yield {"quality": quality, "datasets": own.sum(), "share": own.mean()}


def _fit_types(curves: pd.DataFrame) -> Iterator[_Row]:
    """Shares by form and method, pooling the variants with and without a linear term."""
    datasets = max(curves["selected"].sum(), 1)
    for (form, method), own in curves.groupby(["form", "method"]):
        converged = _CONVERGED.get(str(method), Published(np.nan))
        yield {
            "form": form,
            "method": method,
            "converged": own["converged"].mean(),
            "selected": own["selected"].sum() / datasets,
            "runner_up": own["runner_up"].sum() / datasets,
            "paper_converged": converged.paper,
            "paper_selected": _SELECTED.get((str(form), str(method)), np.nan),
        }
