"""The plots of a filter run: one file that opens from disk, with no network."""

from html import escape
from typing import Any

import numpy as np
import pandas as pd

from catacc.arrays import utc_times
from catacc.dashboards._page import template_text
from catacc.estimation import FilterRun

_MOST_OBJECTS = 50
_MOST_POINTS = 5000
_AXES = {"radial": "Radial", "intrack": "In-track", "crosstrack": "Cross-track"}
_FORCES = {
    ("ballistic", "m2_kg"): "Ballistic coefficient, m²/kg",
    ("srp", "m2_kg"): "Radiation-pressure coefficient, m²/kg",
    **{(axis, "m_s2"): f"{name} acceleration, m/s²" for axis, name in _AXES.items()},
}
# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
_COLOURS = ("#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_REJECTED, _BAND = "#D55E00", "rgba(0, 114, 178, 0.15)"
_SIGMAS_IN_99 = 2.576
_SHOWN_RATIO = 10

_Trace = dict[str, Any]


def filter_page(run: FilterRun) -> str:
    """HTML that shows each object's residual ratios, uncertainty, consistency and parameters."""
    import jinja2
    from plotly.offline import get_plotlyjs

    checks = run.checks.assign(share=run.checks["rejected"] / run.checks["values"])
    shown = checks.sort_values("share", ascending=False, kind="stable")[:_MOST_OBJECTS]
    tables = (run.residuals, run.history, run.events)
    objects = [
        _of_object(own, *(table[table["object_id"] == own["object_id"]] for table in tables))
        for _, own in shown.iterrows()
    ]
    page = jinja2.Template(template_text("filter.html"), autoescape=True)
    scripts = {"script": template_text("filter-page.js"), "plotly": get_plotlyjs()}
    return str(page.render(objects=objects, count=len(checks), **scripts))


def _of_object(
    checks: pd.Series, residuals: pd.DataFrame, history: pd.DataFrame, events: pd.DataFrame
) -> dict[str, Any]:
    smoothed = _decimated(history[history["stage"] == "smoothed"])
    forward = _decimated(history[history["stage"] != "smoothed"])
    panels = [
        _panel(f"Residual ratio, drawn up to {_SHOWN_RATIO}", _ratios(residuals)),
        _panel("Position uncertainty (99 %), m", _uncertainties(forward, smoothed), "log"),
        _panel("Filter less smoother, in sigmas of that difference", _consistency(smoothed)),
        *(
            _zoomed(_panel(title, _parameter(forward, smoothed, name, unit)))
            for (name, unit), title in _FORCES.items()
            if f"{name}_{unit}" in forward and forward[f"{name}_{unit}"].nunique() > 1
        ),
        *(
            _panel(f"Bias of {quantity}", _biases(own))
            for quantity, own in residuals.groupby("quantity")
            if (own.groupby("sensor")["bias"].nunique() > 1).any()
        ),
    ]
    times = pd.concat([residuals["time"], history["epoch"]])
    return {
        "name": checks["object_id"],
        "summary": _summary(checks),
        "panels": panels,
        "span": _milliseconds(times.agg(["min", "max"])),
        "events": list(
            zip(events["event"], *map(_milliseconds, (events["start"], events["end"])), strict=True)
        ),
    }


def _summary(checks: pd.Series) -> str:
    sentences = {
        "values": "Values: {:,}.",
        "rejected": "Rejected: {:,}.",
        "ratio_rms": "RMS of the accepted ratios: {:.2f} (1 if the noise is as set).",
        "whiteness_p": "Whiteness: p = {:.2f}.",
        "consistent": "Filter and smoother within 3 sigmas: {:.1%}.",
    }
    return " ".join(
        text.format(checks[name]) for name, text in sentences.items() if pd.notna(checks[name])
    )


def _panel(title: str, traces: list[_Trace], scale: str = "linear") -> dict[str, Any]:
    return {"title": title, "traces": traces, "axis": {"type": scale}}


def _zoomed(panel: dict[str, Any]) -> dict[str, Any]:
    """Fit the axis to most values: the first hours' wide bounds would flatten the rest."""
    values = [value for trace in panel["traces"] for value in trace["y"] if value is not None]
    low, high = np.percentile(values, [2, 98])
    return panel | {"axis": {"range": [low - (high - low) / 4, high + (high - low) / 4]}}


def _ratios(residuals: pd.DataFrame) -> list[_Trace]:
    rows = residuals.assign(ratio=residuals["ratio"].clip(-_SHOWN_RATIO, _SHOWN_RATIO))
    rejected, kept = _decimated(rows[rows["outlier"]]), _decimated(rows[~rows["outlier"]])
    traces = [
        _dots(str(quantity), own["time"], own["ratio"], number) | {"text": _names(own["sensor"])}
        for number, (quantity, own) in enumerate(kept.groupby("quantity"))
    ]
    crosses = {
        "marker": {"color": _REJECTED, "symbol": "x", "size": 7},
        "text": _names(rejected["sensor"]),
    }
    return [*traces, _dots("rejected", rejected["time"], rejected["ratio"], 0) | crosses]


def _uncertainties(forward: pd.DataFrame, smoothed: pd.DataFrame) -> list[_Trace]:
    return [
        draw(f"{name}, {stage}", rows["epoch"], _SIGMAS_IN_99 * rows[f"{axis}_sigma_m"], number)
        for stage, rows, draw in (("filter", forward, _line), ("smoother", smoothed, _dots))
        for number, (axis, name) in enumerate(_AXES.items())
    ]


def _consistency(smoothed: pd.DataFrame) -> list[_Trace]:
    return [
        _dots(name, smoothed["epoch"], smoothed[f"{axis}_consistency"], number)
        for number, (axis, name) in enumerate(_AXES.items())
    ]


def _parameter(forward: pd.DataFrame, smoothed: pd.DataFrame, name: str, unit: str) -> list[_Trace]:
    times, values = forward["epoch"], forward[f"{name}_{unit}"]
    half = _SIGMAS_IN_99 * forward[f"{name}_sigma_{unit}"]
    edge = {"line": {"width": 0}, "hoverinfo": "skip"}
    traces = [
        _line("", times, values - half, 0) | edge | {"showlegend": False},
        _line("99 %", times, values + half, 0) | edge | {"fill": "tonexty", "fillcolor": _BAND},
        _line("Filter", times, values, 0),
        _line("Smoother", smoothed["epoch"], smoothed[f"{name}_{unit}"], 1),
    ]
    if (long_term := f"{name}_long_term_{unit}") in forward:
        traces.append(_line("Long-term", times, forward[long_term], 3))
    return traces


def _biases(residuals: pd.DataFrame) -> list[_Trace]:
    rows = _decimated(residuals[~residuals["outlier"]])
    return [
        _line(escape(str(sensor)), own["time"], own["bias"], number)
        for number, (sensor, own) in enumerate(rows.groupby("sensor"))
    ]


def _dots(name: str, times: pd.Series, values: pd.Series, number: int) -> _Trace:
    marker = {"color": _COLOURS[number % len(_COLOURS)], "size": 4}
    numbers = [float(f"{value:.5g}") if np.isfinite(value) else None for value in values]
    return {
        "name": name,
        "x": _milliseconds(times),
        "y": numbers,
        "mode": "markers",
        "marker": marker,
    }


def _line(name: str, times: pd.Series, values: pd.Series, number: int) -> _Trace:
    trace = _dots(name, times, values, number)
    return trace | {"mode": "lines", "line": {"color": trace["marker"]["color"], "width": 1.5}}


def _names(sensors: pd.Series) -> list[str]:
    """Sensor names, escaped because Plotly reads text as HTML."""
    return [escape(name) for name in sensors]


def _milliseconds(times: pd.Series) -> list[int]:
    return list((utc_times(times).astype(np.int64) // 1000).tolist())


def _decimated(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.iloc[
        np.linspace(0, len(rows) - 1, min(len(rows), _MOST_POINTS)).round().astype(int)
    ]
