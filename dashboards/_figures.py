"""Plotly figures, as the plain data that the page draws. No user's text goes into one."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catacc.curves import evaluate_curve

Figure: TypeAlias = dict[str, Any]

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_SYMBOLS = ("circle", "diamond", "square", "triangle-up", "cross", "x")
_DENSITIES = {
    "updates": "Updates per fit span (stand-in for tracks)",
    "observations": "Observations per fit span",
}
_CURVE_STEPS = 80


def accuracy_figure(accuracy: pd.DataFrame) -> Figure:
    """The median of each class at each horizon, with a line up to its 95th percentile."""
    labels = accuracy["regime"] + " " + accuracy["edr_group"]
    traces = [
        {
            "name": f"{horizon_h:g} h",
            "x": labels[rows.index].tolist(),
            "y": _numbers(rows["error_p50_m"]),
            "error_y": {
                "array": _numbers(rows["error_p95_m"] - rows["error_p50_m"]),
                "arrayminus": [0] * len(rows),
                "symmetric": False,
                "thickness": 1.5,
                "width": 0,
            },
            "mode": "markers",
            "marker": {"color": colour, "symbol": symbol, "size": 9},
            "hovertemplate": "%{x}: median %{y:,.3~r} m",
        }
        for (horizon_h, rows), colour, symbol in _styled(accuracy.groupby("horizon_h"))
    ]
    classes = {"type": "category", "categoryarray": labels.unique().tolist()}
    layout = _layout("Regime and EDR group", accuracy["error_p50_m"], classes)
    return {"data": traces, "layout": {**layout, "scattermode": "group", "scattergap": 0.6}}


def curve_figure(points: pd.DataFrame, curves: pd.DataFrame, bands: pd.DataFrame) -> Figure:
    """One class at one horizon: each percentile's points, and any curve and band through them."""
    traces = []
    for (percentile, rows), colour, symbol in _styled(points.groupby("percentile")):
        name = f"{percentile:g}th percentile"
        for _, curve in curves[curves["percentile"] == percentile].iterrows():
            traces += [
                _band(bands[bands["percentile"] == percentile], colour),
                _line(curve, colour),
            ]
        traces.append(
            {
                "name": name,
                "x": _numbers(rows["tracks"]),
                "y": _numbers(rows["error_m"]),
                "customdata": rows["vectors"].tolist(),
                "mode": "markers",
                "marker": {"color": colour, "symbol": symbol, "size": 5},
                "hovertemplate": "%{y:,.3~r} m at %{x}, from %{customdata} vectors<extra></extra>",
            }
        )
    density = _DENSITIES.get(points["density_source"].iloc[0], "Tracks per fit span")
    return {"data": traces, "layout": _layout(density, points["error_m"], {"rangemode": "tozero"})}


def _line(curve: pd.Series, colour: str) -> Figure:
    low, high = curve["tracks_min"], curve["tracks_max"]
    tracks = low + (high - low) * np.linspace(0, 1, _CURVE_STEPS) ** 2
    return {
        "x": _numbers(tracks),
        "y": _numbers(evaluate_curve(curve, tracks)),
        "mode": "lines",
        "line": {"color": colour, "width": 2},
        "showlegend": False,
        "hovertemplate": "curve: %{y:,.3~r} m at %{x:.3~r}<extra></extra>",
    }


def _band(band: pd.DataFrame, colour: str) -> Figure:
    return {
        "x": _numbers(np.r_[band["tracks"], band["tracks"][::-1]]),
        "y": _numbers(np.r_[band["low_m"], band["high_m"][::-1]]),
        "mode": "none",
        "fill": "toself",
        "fillcolor": f"{colour}2e",
        "showlegend": False,
        "hoverinfo": "skip",
    }


def _layout(x_title: str, errors_m: pd.Series, x_axis: Figure) -> Figure:
    grid = {"gridcolor": "#e8eaed", "zeroline": False, "automargin": True}
    scale = {"type": "log", "dtick": "D2", "tickformat": "~s"} if (errors_m > 0).any() else {}
    return {
        "xaxis": {"title": {"text": x_title}, **grid, **x_axis},
        "yaxis": {"title": {"text": "Position error (m)"}, **grid, **scale},
        "legend": {"orientation": "h", "y": 1, "yanchor": "bottom"},
        "showlegend": True,
        "margin": {"l": 55, "r": 10, "t": 30, "b": 45},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#1f2933"},
    }


def _styled(groups: Iterable[tuple[Any, pd.DataFrame]]) -> Iterable[tuple[Any, str, str]]:
    return zip(groups, cycle(_COLOURS), cycle(_SYMBOLS), strict=False)


def _numbers(values: ArrayLike) -> list[float]:
    return [float(f"{value:.5g}") for value in np.asarray(values, dtype=np.float64).tolist()]
