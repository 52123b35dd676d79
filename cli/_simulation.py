"""The commands that work on scenarios."""

import math
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from catacc import InputError
from catacc.cli import _placement
from catacc.cli._options import (
    DEFAULT_WAREHOUSE,
    ESTIMATORS,
    Choice,
    Config,
    Format,
    Output,
    RawCsv,
    RowFormat,
    WarehousePath,
    given,
)
from catacc.cli._overwriting import data_files, refuse_overwriting, refuse_writing_into
from catacc.cli._queries import say_caveats
from catacc.units import format_length

if TYPE_CHECKING:
    import pandas as pd

_OVERRIDE = typer.Option(metavar="N", help="In place of the scenario's.")


def simulate(
    scenario: Annotated[
        str,
        typer.Argument(metavar="SCENARIO", help="A TOML file, default or surveillance-network."),
    ] = "default",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Where the tables go.")
    ] = None,
    estimator: Annotated[str, typer.Option(metavar="NAME", help=f"One of {ESTIMATORS}.")] = (
        "least-squares"
    ),
    objects: Annotated[int | None, _OVERRIDE] = None,
    days: Annotated[float | None, _OVERRIDE] = None,
    seed: Annotated[int | None, _OVERRIDE] = None,
    print_default: Annotated[
        bool, typer.Option("--print-default", help="Print the default scenario, to edit, and exit.")
    ] = False,
    config: Config = None,
    raw_csv: RawCsv = False,
) -> None:
    """Make observations, vectors and true orbits for a sensor network."""
    from catacc import simulation
    from catacc.cli._terminal import showing_progress
    from catacc.flows.runtime.progress import report
    from catacc.settings import load_settings
    from catacc.simulation.run import kept_by_size, table_paths, writable_folder
    from catacc.simulation.scenario_file import DEFAULT_FILE, scenario_files

    if print_default:
        print(DEFAULT_FILE.read_text("utf-8"), end="")
        return
    if output is None:
        raise InputError("Say where the tables should go: add -o DIR.")
    changes = given(days=days, seed=seed, catalog=given(objects=objects))
    chosen, settings = simulation.load_scenario(scenario, **changes), load_settings(config)
    inputs = [*scenario_files(scenario), config, *data_files(settings)]
    refuse_overwriting(inputs, *table_paths(output).values())
    writable_folder(output)
    with showing_progress():
        result = simulation.simulate(chosen, settings, estimator=estimator, progress=report)
    files = result.write(output, raw_csv=raw_csv)
    for table, path in zip(result, files.values(), strict=True):
        print(f"{len(table):>11,}  {path}")
    print("Simulated objects that end the run with a vector, by size:")
    for size, count, share in kept_by_size(chosen, result.vectors, settings).to_numpy():
        print(f"{share:>11.0%}  of {count:,} sized {size}")
    if len(result.vectors):
        same = ["--config", config] if config else []
        _suggest("assess", files["vectors"], "--truth", files["truth"], *same)


def plan(
    scenarios: Annotated[
        list[str],
        typer.Argument(metavar="SCENARIO", help="TOML files, default or surveillance-network."),
    ],
    rank: Annotated[
        bool, typer.Option("--rank-sensors", help="By what the loss of each would cost.")
    ] = False,
    by_class: Annotated[
        bool, typer.Option("--by-class", help="Also show each mix. Other formats always do.")
    ] = False,
    warehouse_catalog: Annotated[
        bool | None,
        typer.Option(
            "--warehouse-catalog/--no-warehouse-catalog",
            help="Plan for the warehouse's objects, or not. By default, as each scenario says.",
            rich_help_panel="Catalog",
        ),
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(metavar="SCENARIO", help="The network that the curves were measured on."),
    ] = None,
    as_observed: Annotated[
        bool, typer.Option("--as-observed", help="From the curves alone, by counts of tracks.")
    ] = False,
    place: _placement.Place = None,
    count: _placement.Count = None,
    sites: _placement.Sites = None,
    budget: _placement.Budget = None,
    requirement: _placement.Goal = None,
    horizon: _placement.Horizon = None,
    series: Choice = None,
    theory: Choice = None,
    reference: Choice = None,
    warehouse: WarehousePath = DEFAULT_WAREHOUSE,
    config: Config = None,
    row_format: Format = None,
    output: Output = None,
    raw_csv: RawCsv = False,
) -> None:
    """Catalog accuracy under each sensor network, side by side, by covariance analysis."""
    from catacc import planning
    from catacc.files import WAREHOUSE_SETTINGS
    from catacc.planning.warehouse_catalog import with_warehouse_catalog
    from catacc.settings import warehouse_settings
    from catacc.simulation import load_scenario
    from catacc.simulation.scenario_file import scenario_files
    from catacc.warehouse import Warehouse

    is_new = not warehouse.exists() or list(warehouse.glob("*")) == [warehouse / WAREHOUSE_SETTINGS]
    source = None if is_new else Warehouse(warehouse)
    settings = warehouse_settings(warehouse, config)
    search = given(
        count=count, sites=sites, budget=budget, requirement=requirement, horizon=horizon
    )
    _placement.check_options(place, search, scenarios, rank or by_class or as_observed)
    catalog = {} if warehouse_catalog is None else {"from_warehouse": warehouse_catalog}
    networks = [load_scenario(name, catalog=catalog) for name in scenarios]
    measured = load_scenario(baseline, catalog=catalog) if baseline else None
    named = filter(None, [*scenarios, baseline])
    inputs = [path for name in named for path in scenario_files(name)]
    refuse_overwriting([*inputs, config, sites, *data_files(settings)], output)
    refuse_writing_into(warehouse, output)
    networks = with_warehouse_catalog(source, networks, settings)
    kind = {"series": series, "theory": theory, "reference": reference}
    if place:
        options = _placement.as_arguments(search | kind)
        rows = planning.place(source, networks[0], place, settings, baseline=measured, **options)
        _placement.report(rows, row_format, output, raw_csv)
        print(_placement.draw_map(rows, warehouse), file=sys.stderr)
        return
    rows = planning.plan(
        source, networks, settings, rank=rank, baseline=measured, as_observed=as_observed, **kind
    )
    _write_plan(rows, row_format, output, by_class, raw_csv)
    sizes = ", ".join(f"{len(one.sensors)} in {one.name}" for one in networks)
    lost = "are in no percentile" if as_observed else "count as missing every limit"
    notes = [f"Sensors: {sizes}.", f"This rests on {rows['basis'][0]}. Untracked objects {lost}."]
    if source is None:
        notes.append(f"There is no warehouse at {warehouse}, so the plan is not saved.")
    say_caveats(rows, *notes)
    if source is not None:
        _show_in_dashboard(rows, warehouse)


def demo(warehouse: WarehousePath = DEFAULT_WAREHOUSE, config: Config = None) -> None:
    """Simulate a sensor network and its catalog, assess that, and draw the dashboard."""
    from catacc import flows
    from catacc.caveats import SIMULATED
    from catacc.cli._terminal import print_overview, showing_progress
    from catacc.settings import warehouse_settings
    from catacc.warehouse import Warehouse

    settings = warehouse_settings(warehouse, config)
    with showing_progress():
        flows.demo(warehouse, settings)
    print_overview(warehouse)
    curves = Warehouse(warehouse).read("curves").query("selected")
    own = curves[curves["series"].str.startswith(SIMULATED)]
    if own.empty:
        return
    best = own.sort_values(["percentile", "vectors"], ascending=[True, False]).iloc[0]
    query = {
        "--regime": best["regime"],
        "--edr-group": best["edr_group"],
        "--mix": best["mix"],
        "--horizon": f"{best['horizon_h']:g}h",
        "--tracks": round((best["tracks_min"] * best["tracks_max"]) ** 0.5),
        "--percentile": best["percentile"] if best["percentile"] != 50 else None,
        "--series": best["series"] if curves["series"].nunique() > 1 else None,
        "-w": warehouse,
    }
    _suggest("predict", *(word for option in given(**query).items() for word in option))


def _suggest(*arguments: object) -> None:
    print(f"\nTry: catacc {shlex.join(map(str, arguments))}")


def _write_plan(
    rows: "pd.DataFrame",
    row_format: RowFormat | None,
    output: Path | None,
    by_class: bool,
    raw_csv: bool,
) -> None:
    from catacc.cli._rows import as_table, format_of, write_output, write_rows

    if (row_format or format_of(output)) != RowFormat.table:
        write_rows(rows, row_format, output, raw_csv=raw_csv)
        return
    parts = (
        f"{title}\n{as_table(table)}" for title, table in _plan_tables(rows, by_class) if len(table)
    )
    write_output("\n".join(parts), output)


def _show_in_dashboard(rows: "pd.DataFrame", warehouse: Path) -> None:
    from catacc.dashboards import draw_dashboard
    from catacc.warehouse.plans import save_plan

    try:
        save_plan(warehouse, rows)
        note = f"Dashboard: {draw_dashboard(warehouse)}"
    except OSError as error:
        note = f"The dashboard will not show this plan: {warehouse} cannot be written to ({error})."
    print(note, file=sys.stderr)


def _plan_tables(rows: "pd.DataFrame", by_class: bool) -> Iterator[tuple[str, "pd.DataFrame"]]:
    """A plan's rows as titled tables of text, with the scenarios side by side."""
    from catacc.simulation.sizes import SIZE_BANDS

    shown = rows.assign(
        horizon=rows["horizon_h"].map("{:g} h".format),
        objects=rows["objects"].map("{:,.0f}".format),
        tracks=rows["tracks"].round(1),
        median=rows["error_p50_m"].map(_length),
        p95=rows["error_p95_m"].map(_length),
        error=rows["error_m"].map(_length),
        meeting=rows["share_meeting"].map(_percent),
        verdict=rows["met"].map({True: "met", False: "MISSED"}).fillna("unknown"),
        kept=(1 - rows["untracked_share"]).map(_percent),
        cost=rows["cost"].map(lambda share: _percent(share, 2)),
        **{name: rows[f"{name}_share"].map(_percent) for name in ("untracked", "no_curve")},
    )

    def level(name: str, *keys: str) -> "pd.DataFrame":
        return shown[shown["level"] == name].sort_values(list(keys), kind="stable")

    figures = ["objects", "tracks", "median", "p95", "untracked", "no_curve"]
    yield "Whole catalog", level("catalog", "horizon_h")[["horizon", "scenario", *figures]]
    judged = ["requirement", "scenario", "error", "meeting", "verdict", "untracked", "no_curve"]
    yield "Requirements", level("requirement", "requirement")[judged]

    horizons_h = sorted(rows["horizon_h"].unique())
    middle_h = horizons_h[len(horizons_h) // 2]
    shown = shown[shown["horizon_h"] == middle_h]
    sizes = level("size").sort_values(
        "size", key=lambda size: size.map(SIZE_BANDS.index), kind="stable"
    )
    yield (
        f"By size, at {middle_h:g} h",
        sizes[["size", "scenario", "objects", "kept", "median", "p95"]],
    )
    keys = ["regime", "edr_group", *(["mix"] if by_class else [])]
    classes = level("class" if by_class else "group", *keys)
    yield f"By class, at {middle_h:g} h", classes[[*keys, "scenario", *figures]]
    losses = shown.loc[
        shown["level"] == "sensor", ["scenario", "rank", "sensor", "cost", *figures[1:]]
    ]
    title = "cost is the share of objects pushed past their group's median error"
    yield f"Without each sensor, at {middle_h:g} h ({title})", losses


def _length(error_m: float) -> str:
    return "lost" if math.isinf(error_m) else format_length(error_m)


def _percent(share: float, decimals: int = 1) -> str:
    return "" if math.isnan(share) else f"{100 * share:.{decimals}f} %"
