"""The plot of a screening: one file that opens from disk, with no network."""

import json
from html import escape
from string import Template
from typing import Any

import numpy as np
import pandas as pd

from catacc.arrays import utc_times
from catacc.dashboards._page import template_text
from catacc.tracking import Screening

_MOST_SERIES = 100
_MOST_POINTS = 5000
_QUANTITIES = {
    "range_m": ("range", "Range, km", 1e3, "Size of residual, m"),
    "range_rate_m_s": ("range rate", "Range rate, m/s", 1.0, "Size of residual, m/s"),
}
# A user's names go into the list's options, escaped, and never into a figure.
_PAGE = Template("""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>catacc: screened observations</title>
<style>
body { margin: 1rem 1.5rem; color: #1f2933; font: 15px/1.5 system-ui, sans-serif; }
h1 { margin: 0; font-size: 1.4rem; }
select { max-width: 100%; font: inherit; }
#plot { height: 75vh; min-height: 28rem; }
</style>
<h1>Screened observations</h1>
<p>$summary</p>
<label>Show <select id="series">$options</select></label>
<div id="plot"></div>
<script>$plotly</script>
<script>
const DATA = $series;
$script</script>
</html>
""")


def screening_page(screening: Screening) -> str:
    """Plot each sensor's ranges and range rates of each object, their fit, and the outliers.

    Parameters
    ----------
    screening
        The result of ``catacc.tracking.screen``.

    Returns
    -------
    str
        A whole HTML page, which opens from disk with no network.

    Examples
    --------
    >>> from catacc.tracking import screen
    >>> seconds = np.arange(60)
    >>> ranges = pd.DataFrame({
    ...     "object_id": "1",
    ...     "sensor": "A",
    ...     "time": pd.date_range("2026-01-01", periods=60, freq="s", tz="UTC"),
    ...     "range_m": 1e6 + 100.0 * seconds + np.sin(2 * seconds) + 500 * (seconds == 30),
    ... })
    >>> "1 of 60 flagged" in screening_page(screen(ranges))
    True
    """
    from plotly.offline import get_plotlyjs

    values = screening.values
    series = [rows for _, rows in values.groupby(["object_id", "sensor", "quantity"])]
    shown = sorted(series, key=_worst_excess, reverse=True)[:_MOST_SERIES]
    summary = f"Ranges and range rates: {len(values):,}. Outliers: {values['outlier'].sum():,}."
    if len(shown) < len(series):
        summary += f" Of {len(series):,} series, the {len(shown)} with the worst are listed."
    return _PAGE.substitute(
        summary=f"{summary} Drag to zoom in, and double-click to zoom out.",
        options="".join(f"<option>{escape(_title(rows))}</option>" for rows in shown),
        series=json.dumps([_points(rows) for rows in shown], separators=(",", ":")),
        script=template_text("screening-page.js"),
        plotly=get_plotlyjs(),
    )


def _worst_excess(rows: pd.DataFrame) -> float:
    return float((rows["residual"].abs() / rows["limit"]).fillna(0).max())


def _title(rows: pd.DataFrame) -> str:
    first = rows.iloc[0]
    thinned = f", 1 in {_step(rows)} of the rest drawn" if _step(rows) > 1 else ""
    return (
        f"Object {first['object_id']}, sensor {first['sensor']}, "
        f"{_QUANTITIES[first['quantity']][0]}: "
        f"{rows['outlier'].sum():,} of {len(rows):,} flagged{thinned}"
    )


def _step(rows: pd.DataFrame) -> int:
    return 1 + (len(rows) - 1) // _MOST_POINTS


def _points(rows: pd.DataFrame) -> dict[str, Any]:
    _, above, unit, below = _QUANTITIES[rows["quantity"].iloc[0]]
    rows = rows[rows["outlier"] | (np.arange(len(rows)) % _step(rows) == 0)]
    points = pd.DataFrame(
        {
            "time": utc_times(rows["time"]).astype(np.int64) // 1000,
            "observed": rows["observed"].to_numpy() / unit,
            "fitted": (rows["observed"] - rows["residual"]).to_numpy() / unit,
            **{name: rows[name].to_numpy() for name in ("residual", "limit")},
        }
    ).round(4)
    # An empty point after each arc breaks the lines there.
    ends = np.flatnonzero(np.diff(rows["arc"].fillna(-1).to_numpy()))
    broken = pd.concat([points, points[["time"]].iloc[ends]]).sort_index(kind="stable")
    flagged, marks = rows["outlier"].to_numpy(), ["time", "observed", "residual"]
    return {
        "above": above,
        "below": below,
        "fit": _lists(broken[["time", "fitted", "limit"]]),
        "passed": _lists(points.loc[~flagged, marks]),
        "outliers": _lists(points.loc[flagged, marks]),
    }


def _lists(table: pd.DataFrame) -> dict[Any, Any]:
    return table.astype(object).where(table.notna(), None).to_dict("list")
