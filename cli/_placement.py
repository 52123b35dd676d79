"""The part of ``plan`` that searches for the sites of new sensors."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from catacc import InputError
from catacc.cli._options import RowFormat
from catacc.units import format_length, parse_hours

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = 10


class NewSensor(StrEnum):
    radar = "radar"
    telescope = "telescope"
    any = "any"


def _option(metavar: str | None, text: str) -> typer.models.OptionInfo:
    return typer.Option(  # type: ignore[no-any-return]
        metavar=metavar, help=text, rich_help_panel="New sensors"
    )


Place = Annotated[NewSensor | None, _option(None, "Find the best sites for more sensors.")]
Count = Annotated[int | None, _option("N", "How many to choose: 1, or all that the budget buys.")]
Sites = Annotated[Path | None, _option("FILE", "Your candidates, in place of a grid over land.")]
Budget = Annotated[float | None, _option("COST", "The most to spend, by the list's `cost`.")]
Goal = Annotated[
    int | None, _option("N", "Go by the Nth requirement of the settings, not by the median.")
]
Horizon = Annotated[str | None, _option("18h", "The horizon of that median.")]


def check_options(
    place: NewSensor | None, search: dict[str, Any], scenarios: list[str], compares: bool
) -> None:
    if search and not place:
        raise InputError(f"--{next(iter(search))} needs --place radar, telescope or any.")
    if place and len(scenarios) > 1:
        raise InputError("--place adds to one network. Name one scenario.")
    if place and compares:
        raise InputError("--place does not go with --rank-sensors, --by-class or --as-observed.")


def as_arguments(search: dict[str, Any]) -> dict[str, Any]:
    """The options, as ``catacc.planning.place`` takes them."""
    horizon = {"horizon_h": parse_hours(search["horizon"])} if "horizon" in search else {}
    return {name: value for name, value in search.items() if name != "horizon"} | horizon


def draw_map(rows: "pd.DataFrame", warehouse: Path) -> str:
    from catacc.dashboards import draw_dashboard
    from catacc.warehouse.plans import LATEST_SITES, save_plan

    if not warehouse.exists():
        return f"There is no warehouse at {warehouse}, so no map is drawn."
    try:
        save_plan(warehouse, rows, LATEST_SITES)
        return f"The map is under New sensors in {draw_dashboard(warehouse)}"
    except OSError as error:
        return f"No map is drawn: {warehouse} cannot be written to ({error})."


def report(
    rows: "pd.DataFrame", row_format: RowFormat | None, output: Path | None, raw_csv: bool
) -> None:
    """Write the rows of ``catacc.planning.place``, and say on standard error what they rest on."""
    from catacc.cli._rows import format_of, write_output, write_rows

    if (row_format or format_of(output)) == RowFormat.table:
        write_output(_as_text(rows), output)
    else:
        write_rows(rows, row_format, output, raw_csv=raw_csv)
    candidates = rows[rows["level"] == "candidate"]
    kinds = candidates[["sensor_kind", "properties"]].drop_duplicates().to_numpy()
    notes = [
        f"The gain is {rows['goal'].iloc[0]}. A lost object counts as a miss.",
        "Noise is the standard error of the sampling. Sites within twice that are as good.",
        *(f"Settings of a new {kind}: {properties}." for kind, properties in kinds),
        rows["basis"].iloc[0],
    ]
    print(*notes, sep="\n", file=sys.stderr)


def _as_text(rows: "pd.DataFrame") -> str:
    from catacc.cli._rows import as_table

    def percent(name: str, decimals: int = 1) -> "pd.Series":
        return rows[name].map(lambda share: f"{100 * share:.{decimals}f} %")

    shown = rows.assign(
        gain=percent("gain", 2),
        together=percent("total_gain", 2),
        noise=percent("gain_sigma", 2),
        error=rows["error_m"].map(lambda m: format_length(m) if m < float("inf") else "lost"),
        meeting=percent("share_meeting"),
        untracked=percent("untracked_share"),
    )
    figures = ["error", *(["meeting"] if rows["share_meeting"].notna().any() else []), "untracked"]
    site = ["rank", "sensor", "lat_deg", "lon_deg", *(["cost"] if rows["cost"].any() else [])]
    present, chosen, alone = (
        shown[shown["level"] == name] for name in ("present", "chosen", "candidate")
    )
    choices = as_table(chosen[[*site, "gain", "together", "noise", *figures]])
    parts = {
        "At present": as_table(present[["scenario", *figures]]),
        "Chosen, each given those above it": (
            choices if len(chosen) else "None: no site that can be afforded gains anything.\n"
        ),
        f"Each alone, the best {min(_SHOWN, len(alone))} of {len(alone)}": as_table(
            alone[[*site, "gain", "noise", *figures]].head(_SHOWN)
        ),
    }
    return "\n".join(f"{title}\n{table}" for title, table in parts.items())
