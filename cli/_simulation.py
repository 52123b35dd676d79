"""The commands that work on scenarios."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from catacc import InputError
from catacc.cli._observations import ESTIMATORS
from catacc.cli._options import (
    DEFAULT_WAREHOUSE,
    Config,
    Format,
    Output,
    WarehousePath,
    refuse_overwriting,
)
from catacc.cli._queries import Choice, say_caveats

_OVERRIDE = typer.Option(metavar="N", help="In place of the scenario's.")


def simulate(
    scenario: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="A TOML file, or the word default.")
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
) -> None:
    """Make observations, vectors and true orbits for a sensor network."""
    from catacc import simulation
    from catacc.cli._terminal import showing_progress
    from catacc.flows.runtime.progress import report
    from catacc.settings import load_settings
    from catacc.simulation.run import writable_folder
    from catacc.simulation.scenario_file import DEFAULT_FILE

    if print_default:
        print(DEFAULT_FILE.read_text("utf-8"), end="")
        return
    if output is None:
        raise InputError("Say where the tables should go: add -o DIR.")
    changes = _given(days=days, seed=seed, catalog=_given(objects=objects))
    chosen, settings = simulation.load_scenario(scenario, **changes), load_settings(config)
    writable_folder(output)
    with showing_progress():
        result = simulation.simulate(chosen, settings, estimator=estimator, progress=report)
    files = result.write(output)
    for table, path in zip(result, files.values(), strict=True):
        print(f"{len(table):>11,}  {path}")
    if len(result.vectors):
        same = ["--config", config] if config else []
        _suggest("assess", files["vectors"], "--truth", files["truth"], *same)


def plan(
    scenarios: Annotated[
        list[str], typer.Argument(metavar="SCENARIO", help="TOML files, or the word default.")
    ],
    rank: Annotated[
        bool, typer.Option("--rank-sensors", help="By what the loss of each would cost.")
    ] = False,
    by_class: Annotated[
        bool, typer.Option("--by-class", help="Also show each mix. Other formats always do.")
    ] = False,
    series: Choice = None,
    theory: Choice = None,
    reference: Choice = None,
    warehouse: WarehousePath = DEFAULT_WAREHOUSE,
    config: Config = None,
    row_format: Format = None,
    output: Output = None,
) -> None:
    """Catalog accuracy under each sensor network, side by side, from the warehouse's curves."""
    from catacc import planning
    from catacc.cli._plans import save_for_dashboard, write_plan
    from catacc.settings import load_settings
    from catacc.simulation import load_scenario
    from catacc.warehouse import Warehouse

    refuse_overwriting([*map(Path, scenarios), config], output)
    source, settings = Warehouse(warehouse), load_settings(config)
    networks = [load_scenario(name) for name in scenarios]
    rows = planning.plan(
        source, networks, settings, rank=rank, series=series, theory=theory, reference=reference
    )
    write_plan(rows, row_format, output, by_class)
    sizes = ", ".join(f"{len(one.sensors)} in {one.name}" for one in networks)
    say_caveats(rows, f"Sensors: {sizes}.")
    save_for_dashboard(rows, warehouse)


def demo(warehouse: WarehousePath = DEFAULT_WAREHOUSE, config: Config = None) -> None:
    """Simulate a sensor network and its catalog, assess that, and draw the dashboard."""
    from catacc import flows
    from catacc.caveats import SIMULATED
    from catacc.cli._terminal import print_overview, showing_progress
    from catacc.settings import load_settings
    from catacc.warehouse import Warehouse

    settings = load_settings(config)
    with showing_progress():
        flows.demo(warehouse, settings)
    print_overview(warehouse)
    curves = Warehouse(warehouse).read("curves").query("selected")
    own = curves[curves["series"].str.startswith(SIMULATED)]
    if own.empty:
        return
    best = own.sort_values(["percentile", "vectors"], ascending=[True, False]).iloc[0]
    _suggest(
        *("predict", "--regime", best["regime"], "--edr-group", best["edr_group"]),
        *("--mix", best["mix"], "--horizon", f"{best['horizon_h']:g}h"),
        *("--tracks", round((best["tracks_min"] * best["tracks_max"]) ** 0.5)),
        *(["--percentile", best["percentile"]] if best["percentile"] != 50 else []),
        *(["--series", best["series"]] if curves["series"].nunique() > 1 else []),
        *("-w", warehouse),
    )


def _given(**options: object) -> dict[str, object]:
    return {name: value for name, value in options.items() if value is not None}


def _suggest(*arguments: object) -> None:
    print(f"\nTry: catacc {shlex.join(map(str, arguments))}")
