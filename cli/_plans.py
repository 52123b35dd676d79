"""A plan on its way out: side by side for people, and into the warehouse for the dashboard."""

import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from catacc.cli._options import RowFormat
from catacc.cli._rows import as_table, format_of, write_output, write_rows
from catacc.files import replacing
from catacc.units import format_length


def write_plan(
    rows: pd.DataFrame, row_format: RowFormat | None, output: Path | None, by_class: bool
) -> None:
    if (row_format or format_of(output)) != RowFormat.table:
        write_rows(rows, row_format, output)
        return
    parts = (f"{title}\n{as_table(table)}" for title, table in _parts(rows, by_class) if len(table))
    write_output("\n".join(parts), output)


def save_for_dashboard(rows: pd.DataFrame, warehouse: Path) -> None:
    from catacc.dashboards import draw_dashboard
    from catacc.dashboards.plans import LATEST_PLAN

    path = warehouse / LATEST_PLAN
    try:
        path.parent.mkdir(exist_ok=True)
        with replacing(path) as unfinished:
            rows.to_parquet(unfinished, index=False)
        note = f"Dashboard: {draw_dashboard(warehouse)}"
    except OSError as error:
        note = f"The dashboard will not show this plan: {warehouse} cannot be written to ({error})."
    print(note, file=sys.stderr)


def _parts(rows: pd.DataFrame, by_class: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    shown = rows.assign(
        horizon=rows["horizon_h"].map("{:g} h".format),
        objects=rows["objects"].map("{:,.0f}".format),
        tracks=rows["tracks"].round(1),
        median=rows["error_p50_m"].map(format_length),
        p95=rows["error_p95_m"].map(format_length),
        error=rows["error_m"].map(format_length),
        meeting=rows["share_meeting"].map(_percent),
        verdict=rows["met"].map({True: "met", False: "MISSED"}).fillna("unknown"),
        cost=rows["cost"].map(lambda share: _percent(share, 2)),
        **{name: rows[f"{name}_share"].map(_percent) for name in ("untracked", "no_curve")},
    )

    def level(name: str, *keys: str) -> pd.DataFrame:
        return shown[shown["level"] == name].sort_values(list(keys), kind="stable")

    figures = ["objects", "tracks", "median", "p95", "untracked", "no_curve"]
    yield "Whole catalog", level("catalog", "horizon_h")[["horizon", "scenario", *figures]]
    judged = ["requirement", "scenario", "error", "meeting", "verdict", "untracked", "no_curve"]
    yield "Requirements", level("requirement", "requirement")[judged]

    horizons_h = sorted(rows["horizon_h"].unique())
    middle_h = horizons_h[len(horizons_h) // 2]
    shown = shown[shown["horizon_h"] == middle_h]
    keys = ["regime", "edr_group", *(["mix"] if by_class else [])]
    classes = level("class" if by_class else "group", *keys)
    yield f"By class, at {middle_h:g} h", classes[[*keys, "scenario", *figures]]
    losses = shown.loc[
        shown["level"] == "sensor", ["scenario", "rank", "sensor", "cost", *figures[1:]]
    ]
    title = "cost is the share of objects pushed past their group's median error"
    yield f"Without each sensor, at {middle_h:g} h ({title})", losses


def _percent(share: float, decimals: int = 1) -> str:
    return "" if pd.isna(share) else f"{100 * share:.{decimals}f} %"
