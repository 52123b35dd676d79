"""The commands that write to a warehouse."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from catacc.cli._fetch import Url
from catacc.cli._options import (
    DEFAULT_WAREHOUSE,
    Aliases,
    Config,
    Dask,
    Inputs,
    Objects,
    WarehousePath,
    parse_aliases,
)

_Series = Annotated[
    str | None, typer.Option(metavar="NAME", help="Whose vectors these are, for `compare`.")
]


class _Reference(StrEnum):
    refit = "refit"
    overlap = "overlap"


def assess(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="PATH",
            help="Files or folders, packed or not. None is needed with --objects.",
            readable=False,
        ),
    ] = None,
    reference: Annotated[
        _Reference | None,
        typer.Option(help="For element sets: a numerical refit (the default), or later sets."),
    ] = None,
    truth: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Precise orbits (SP3, ephemerides), for true errors."),
    ] = None,
    alias: Aliases = None,
    objects: Objects = None,
    series: _Series = None,
    horizons: Annotated[
        str | None, typer.Option(metavar="0h,18h,72h", help="When errors are measured.")
    ] = None,
    warehouse: WarehousePath = DEFAULT_WAREHOUSE,
    config: Config = None,
    dask: Dask = None,
) -> None:
    """Add vectors to the warehouse, and bring every table and the dashboard up to date."""
    from catacc import flows
    from catacc.cli._terminal import finish_run, showing_progress
    from catacc.settings import warehouse_settings
    from catacc.units import parse_offsets_h

    settings = warehouse_settings(
        warehouse,
        config,
        reference={"method": reference.value} if reference else {},
        errors={"horizons_h": parse_offsets_h(horizons)} if horizons else {},
    )
    paths = paths or []
    aliases, strays = parse_aliases(alias), _stray_truth(paths, truth or [])
    paths, truth = [path for path in paths if path not in strays], [*(truth or []), *strays]
    with showing_progress():
        summary = flows.assess(
            paths,
            warehouse,
            settings,
            truth=truth,
            aliases=aliases,
            objects=objects or (),
            series=series,
            dask=dask,
        )
    finish_run(warehouse, summary)


def _stray_truth(paths: list[Path], truth: list[Path]) -> list[Path]:
    """Precise orbits among ``paths``, where ``--truth *.sp3`` puts all but the first file."""
    from catacc.formats.readers import holds_truth

    if paths and paths[0].is_file() and holds_truth(paths[0]):  # Ephemerides are being assessed.
        return []
    endings = {path.suffix for path in truth if path.is_file()}
    files = (path for path in paths[1:] if path.suffix in endings and path.is_file())
    return list(filter(holds_truth, files))


def fit(
    paths: Inputs,
    objects: Objects = None,
    warehouse: WarehousePath = DEFAULT_WAREHOUSE,
    config: Config = None,
    dask: Dask = None,
) -> None:
    """Fit curves to a table of errors that were evaluated elsewhere."""
    from catacc import flows
    from catacc.cli._terminal import finish_run, showing_progress
    from catacc.settings import warehouse_settings

    settings = warehouse_settings(warehouse, config)
    with showing_progress():
        summary = flows.fit(paths, warehouse, settings, objects=objects or (), dask=dask)
    finish_run(warehouse, summary)


def serve(
    watch: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where new vectors arrive.")
    ] = None,
    fetch: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SOURCE",
            help="Before each run: celestrak, celestrak:GROUP, space-track or weather.",
        ),
    ] = None,
    url: Url = None,
    cron: Annotated[
        str, typer.Option(metavar="SPEC", help="When to assess, in UTC.")
    ] = "0 */8 * * *",
    truth: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where precise orbits arrive.")
    ] = None,
    forecasts: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="After each run, write each object's 7-day OEM here."),
    ] = None,
    objects: Objects = None,
    series: _Series = None,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65535, help="For Prefect's UI; 4200 if that is free."),
    ] = None,
    warehouse: WarehousePath = DEFAULT_WAREHOUSE,
    config: Config = None,
) -> None:
    """Assess the new files in a folder now, and then on a schedule, until stopped."""
    from catacc import flows

    flows.serve(
        watch,
        warehouse,
        cron=cron,
        config=config,
        truth=truth,
        objects=objects or (),
        port=port,
        fetch=fetch or (),
        url=url,
        forecasts=forecasts,
        series=series,
    )


def forget(
    before: Annotated[
        str | None, typer.Option(metavar="DATE", help="Epochs before this date or time, in UTC.")
    ] = None,
    objects: Annotated[
        list[str] | None, typer.Option("--object", metavar="ID", help="This object's.")
    ] = None,
    series: Annotated[list[str] | None, typer.Option(metavar="NAME", help="This series'.")] = None,
    files: Annotated[
        list[str] | None, typer.Option("--file", metavar="NAME", help="Those read from this file.")
    ] = None,
    undo: Annotated[
        int | None, typer.Option(metavar="RUN", help="Let in again what that run forgot.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would go, and change nothing.")
    ] = False,
    warehouse: WarehousePath = DEFAULT_WAREHOUSE,
    dask: Dask = None,
) -> None:
    """Take out the records that meet all the options given, and keep them out."""
    from catacc import flows
    from catacc.cli._terminal import finish_run, showing_progress
    from catacc.tasks.forget_selection import Request, select
    from catacc.warehouse.warehouse import current_snapshot

    objects, series, files = objects or [], series or [], files or []
    if dry_run:
        found = select(current_snapshot(warehouse), Request(before, objects, series, files, undo))
        action = f"lift the ban of run {undo}" if undo else f"forget {found.in_words()}"
        print(f"This would {action}.", *found.notes, sep="\n")
        return
    with showing_progress():
        summary = flows.forget(
            warehouse,
            before=before,
            objects=objects,
            series=series,
            files=files,
            undo=undo,
            dask=dask,
        )
    finish_run(warehouse, summary)


def dashboard(warehouse: WarehousePath = DEFAULT_WAREHOUSE) -> None:
    """Draw the dashboard again from the warehouse's tables."""
    from catacc.dashboards import draw_dashboard

    print(draw_dashboard(warehouse))
