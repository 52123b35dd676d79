"""The commands that write to a warehouse."""

import shlex
from enum import StrEnum
from typing import Annotated

import typer

from catacc.cli._options import DEFAULT_WAREHOUSE, Config, Inputs, WarehousePath


class _Reference(StrEnum):
    overlap = "overlap"


def assess(
    paths: Inputs,
    reference: Annotated[
        _Reference | None, typer.Option(help="How element sets get their reference orbits.")
    ] = None,
    horizons: Annotated[
        str | None, typer.Option(metavar="0h,18h,72h", help="When errors are measured.")
    ] = None,
    warehouse: WarehousePath = DEFAULT_WAREHOUSE,
    config: Config = None,
) -> None:
    """Add vectors to the warehouse, and bring every table and the dashboard up to date."""
    from catacc import flows
    from catacc._units import parse_hours
    from catacc.cli._terminal import print_overview, showing_progress
    from catacc.settings import load_settings

    settings = load_settings(
        config,
        reference={"method": reference.value} if reference else {},
        errors={"horizons_h": [*map(parse_hours, horizons.split(","))]} if horizons else {},
    )
    with showing_progress():
        flows.assess(paths, warehouse, settings)
    print_overview(warehouse)


def fit(paths: Inputs, warehouse: WarehousePath = DEFAULT_WAREHOUSE, config: Config = None) -> None:
    """Fit curves to a table of errors that were evaluated elsewhere."""
    from catacc import flows
    from catacc.cli._terminal import print_overview, showing_progress
    from catacc.settings import load_settings

    settings = load_settings(config)
    with showing_progress():
        flows.fit(paths, warehouse, settings)
    print_overview(warehouse)


def demo(warehouse: WarehousePath = DEFAULT_WAREHOUSE, config: Config = None) -> None:
    """Simulate a small catalog, assess it, and draw the dashboard."""
    from catacc import flows
    from catacc.cli._terminal import print_overview, showing_progress
    from catacc.settings import load_settings

    settings = load_settings(config) if config else None
    with showing_progress():
        flows.demo(warehouse, settings)
    print_overview(warehouse)
    query = "--regime LEO --edr-group 1 --tracks 20 --horizon 18h --series simulated"
    print(f"\nTry: catacc predict {query} -w {shlex.quote(str(warehouse))}")


def dashboard(warehouse: WarehousePath = DEFAULT_WAREHOUSE) -> None:
    """Draw the dashboard again from the warehouse's tables."""
    from catacc.dashboards import draw_dashboard

    print(draw_dashboard(warehouse))
