"""The paper's figures about the fits, for our curves and with its own values beside them."""

from collections.abc import Callable, Iterator
from typing import Any, SupportsFloat

import numpy as np
import pandas as pd

from catacc.dashboards import _published
from catacc.dashboards._kinds import Source
from catacc.dashboards._packing import Part
from catacc.dashboards._published import Published

_KEYS = ["kind", "density_source"]
_MOST_STEPS = 100

_Row = dict[str, Any]


def fit_parts(source: Source) -> Iterator[Part]:
    curves, unfitted = source.read("curves"), source.read("unfitted")
    lacking = unfitted.groupby(_KEYS).size().rename("unfitted").reset_index()
    curves = curves.merge(lacking, how="left").fillna({"unfitted": 0})
    figures = {
        "comparison": _comparison,
        "correlation": _correlation,
        "quality": _quality,
        "fit_types": _fit_types,
    }
    for name, figure in figures.items():
        yield Part({name: _for_each_kind(curves, figure)}, 60, "rows of a figure about the fits")
    residuals = _residuals(source.read("residuals"))
    differences = pd.DataFrame(
        _published.MEAN_DIFFERENCES_M.items(), columns=["horizon_h", "mean_difference_m"]
    )
    yield Part({"residuals": residuals}, 150, "summaries of residuals")
    yield Part({"catalog_bias": source.read("catalog_bias")}, 50, "rows of the table catalog_bias")
    yield Part({"paper_differences": differences}, 1, "published differences")


def _for_each_kind(
    curves: pd.DataFrame, figure: Callable[[pd.DataFrame], Iterator[_Row]]
) -> pd.DataFrame:
    return pd.DataFrame(
        {**dict(zip(_KEYS, keys, strict=True)), **row}
        for keys, own in curves.groupby(_KEYS)
        for row in figure(own)
    )


def _comparison(curves: pd.DataFrame) -> Iterator[_Row]:
    def row(measure: str, ours: SupportsFloat, published: Published, unit: str = "share") -> _Row:
        return {"measure": measure, "unit": unit, "ours": ours, **published._asdict()}

    best = curves[curves["selected"]]
    fitted = len(best) / (len(best) + curves["unfitted"].iloc[0])
    yield row("Datasets with enough points", fitted, _published.FITTED_SHARE)
    for percentile, published in _published.CORRELATIONS.items():
        ours = best["log_correlation"].quantile(percentile / 100)
        measure = f"Log correlation, {percentile}th percentile"
        yield {**row(measure, ours, published, "number"), "share": percentile / 100}
    yield row("Quality 2 or 3", best["quality"].isin([2, 3]).mean(), _published.QUALITY_2_OR_3)
    for method, published in _published.CONVERGED.items():
        ours = curves.loc[curves["method"] == method, "converged"].mean()
        yield row(f"Fits by {method.replace('_', ' ')} that converge", ours, published)
    yield row("Power form selected", (best["form"] == "power").mean(), _published.POWER_SELECTED)


def _correlation(curves: pd.DataFrame) -> Iterator[_Row]:
    """The steps of the cumulative distribution, or a hundred of them."""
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
    """Each form counts with and without its linear term."""
    datasets = max(curves["selected"].sum(), 1)
    for (form, method), own in curves.groupby(["form", "method"]):
        converged = _published.CONVERGED.get(str(method), Published(np.nan))
        yield {
            "form": form,
            "method": method,
            "converged": own["converged"].mean(),
            "selected": own["selected"].sum() / datasets,
            "runner_up": own["runner_up"].sum() / datasets,
            "paper_converged": converged.paper,
            "paper_selected": _published.SELECTED.get((str(form), str(method)), np.nan),
        }


def _residuals(residuals: pd.DataFrame) -> pd.DataFrame:
    """A row for each percentile ``within`` a dataset and each percentile ``over`` datasets."""
    keys = [*_KEYS, "fit", "weighting", "statistic"]
    rows = residuals.melt(keys, ["p50_m", "p68_m", "p95_m"], "over", "residual_m")
    for name, text in {"within": rows.pop("statistic"), "over": rows.pop("over")}.items():
        rows[name] = text.astype("str").str.extract(r"(\d+)", expand=False).astype("int64")
    published = pd.DataFrame(
        [("selected", *which, *value) for which, value in _published.RESIDUALS_M.items()],
        columns=["fit", "weighting", "within", "over", "paper_m", "hedge"],
    )
    return rows.merge(published, how="left").sort_values("kind", kind="stable")
