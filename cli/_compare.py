"""The command ``compare``: providers side by side."""

import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from catacc.cli._options import DEFAULT_WAREHOUSE, Format, Output, RawCsv, RowFormat, WarehousePath
from catacc.cli._overwriting import refuse_writing_into
from catacc.units import format_length, parse_offsets_h

if TYPE_CHECKING:
    import pandas as pd


def compare(
    series: Annotated[
        list[str],
        typer.Argument(metavar="SERIES", help="Two or more. Ratios are against the first."),
    ],
    reference: Annotated[
        str, typer.Option(metavar="NAME", help="`truth`, a series, or one that favours none.")
    ] = "consensus",
    horizons: Annotated[
        str | None, typer.Option(metavar="0h,18h,72h", help="How far ahead each one predicts.")
    ] = None,
    sample: Annotated[int, typer.Option(metavar="N", help="The most objects to score.")] = 500,
    warehouse: WarehousePath = DEFAULT_WAREHOUSE,
    row_format: Format = None,
    output: Output = None,
    raw_csv: RawCsv = False,
) -> None:
    """Set providers side by side, on the objects and times that they share."""
    from catacc.accuracy import ErrorSettings
    from catacc.accuracy.providers.comparison import comparison_notes
    from catacc.caveats import caveats
    from catacc.cli._rows import as_table, format_of, write_output, write_rows
    from catacc.dashboards import draw_dashboard
    from catacc.settings import warehouse_settings
    from catacc.tasks.providers import compare_stored
    from catacc.tasks.record_run import settings_as_before
    from catacc.warehouse.plans import LATEST_PROVIDERS, save_plan
    from catacc.warehouse.warehouse import current_snapshot

    refuse_writing_into(warehouse, output)
    snapshot = current_snapshot(warehouse)
    settings = settings_as_before(warehouse, warehouse_settings(warehouse))
    if horizons:
        asked = warehouse_settings(warehouse, errors={"horizons_h": parse_offsets_h(horizons)})
        errors = ErrorSettings(horizons_h=asked.errors.horizons_h, weather=settings.errors.weather)
        settings = settings.model_copy(update={"errors": errors})
    rows = compare_stored(snapshot, series, reference, settings, sample)
    if (row_format or format_of(output)) == RowFormat.table:
        parts = (f"{title}\n{as_table(table)}" for title, table in _tables(rows) if len(table))
        write_output("\n".join(parts), output)
    else:
        write_rows(rows, row_format, output, raw_csv=raw_csv)
    try:
        save_plan(warehouse, rows, LATEST_PROVIDERS)
        drawn = f"Dashboard: {draw_dashboard(warehouse)}"
    except OSError as error:
        drawn = f"The dashboard will not show this: {warehouse} cannot be written to ({error})."
    notes = [*comparison_notes(rows), *caveats(rows.assign(density_source=""))]
    print("", *notes, drawn, sep="\n", file=sys.stderr)


def _tables(rows: "pd.DataFrame") -> Iterator[tuple[str, "pd.DataFrame"]]:
    def between(low: str, high: str, text: Callable[[float], str]) -> "pd.Series":
        return (rows[low].map(text) + " to " + rows[high].map(text)).where(rows[low].notna())

    def bias(axis: str) -> "pd.Series":
        ends = between(f"{axis}_bias_low_m", f"{axis}_bias_high_m", format_length)
        return rows[f"{axis}_bias_m"].map(format_length) + (" (" + ends + ")").fillna("")

    axes = ["radial", "intrack", "crosstrack"]
    shown = rows.assign(
        **rows.select_dtypes("float").round(2),
        group=(rows["regime"] + " " + rows["edr_group"]).fillna("all"),
        median=rows["error_p50_m"].map(format_length),
        p95=rows["error_p95_m"].map(format_length),
        net=rows["net_p50_m"].map(format_length),
        interval=between("ratio_low", "ratio_high", "{:.2f}".format),
        bias_on_either=between("ratio_least", "ratio_most", "{:.2f}".format),
        **{axis: bias(axis) for axis in axes},
    )
    providers, scored = (
        shown[is_so] for is_so in (rows["level"].eq("coverage"), rows["level"].ne("coverage"))
    )
    if scored["group"].nunique() == 2:
        scored = scored[scored["level"] == "class"]
    keys, counts = ["group", "horizon_h", "series"], ["objects", "shared_objects", "sole_objects"]
    fresh = ["age_p50_h", "age_p95_h", "delay_p50_h", "newest_epoch"]
    providers = providers.assign(newest_epoch=rows["newest_epoch"].dt.strftime("%Y-%m-%d %H:%M"))
    yield "Coverage and freshness", providers[["series", *counts, *fresh]].dropna(axis=1, how="all")
    figures = ["objects", "median", "p95", "net", "ratio", "interval", "bias_on_either", "verdict"]
    figures += ["available"] * bool((scored["available"] < 1).any())
    yield "Accuracy", scored[[*keys, *figures]].dropna(axis=1, how="all")
    yield f"Bias from {rows['series'].iloc[0]}", scored.dropna(subset="ratio")[[*keys, *axes]]
    yield "Covariance realism", scored.dropna(subset="scale")[[*keys, "scale", "inside_95"]]
