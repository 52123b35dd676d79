"""The command ``thin``."""

import re
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from catacc import InputError
from catacc.cli._observations import ESTIMATORS, Every, Guess, Sensors, days, read_tables, span_days
from catacc.cli._options import (
    DEFAULT_WAREHOUSE,
    Aliases,
    Config,
    Inputs,
    WarehousePath,
    parse_aliases,
    refuse_overwriting,
)
from catacc.units import parse_length_m


def thin(
    paths: Inputs,
    sensors: Sensors,
    guess: Guess,
    span: Annotated[
        list[str] | None, typer.Option(metavar="3d,7d", help="Spans to compare; by default 7d.")
    ] = None,
    every: Every = "1d",
    estimator: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME,NAME", help=f"To compare, of {ESTIMATORS}; by default the first."
        ),
    ] = None,
    tracks: Annotated[
        list[str] | None,
        typer.Option(metavar="4,8,16", help="Tracks a span to draw; by default from 1 to 128."),
    ] = None,
    noise: Annotated[
        str, typer.Option(metavar="30m", help="The sigma of noise to add to ranges.")
    ] = "0m",
    points_per_track: Annotated[
        int | None, typer.Option(metavar="N", help="Keep so many, spread evenly over each track.")
    ] = None,
    draws: Annotated[
        int, typer.Option(metavar="N", help="Subsets for each span, class and density.")
    ] = 200,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the subsets and the noise.")] = 0,
    truth: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Precise orbits; by default, fits to all the data."),
    ] = None,
    alias: Aliases = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the error table here too."),
    ] = None,
    warehouse: WarehousePath = DEFAULT_WAREHOUSE,
    config: Config = None,
) -> None:
    """Refit from random subsets of tracks, and fit curves of accuracy against density."""
    from catacc import accuracy, flows
    from catacc.accuracy.thinning.subsets import DENSITIES
    from catacc.cli._rows import write_rows
    from catacc.cli._terminal import print_overview, showing_progress
    from catacc.flows.runtime.progress import report
    from catacc.formats import read_truth
    from catacc.settings import load_settings
    from catacc.warehouse.reservation import check_writable

    settings, noise_m, every_d = load_settings(config), parse_length_m(noise), days(every)
    spans_d = [span_days(text) for text in _listed(span or ["7d"])]
    densities = [_whole(text) for text in _listed(tracks)] if tracks else DENSITIES
    check_writable(warehouse)
    refuse_overwriting([*paths, *sensors, *guess, *(truth or []), config], output)
    tables = read_tables(paths, sensors, guess, settings.data)
    with showing_progress(), tempfile.TemporaryDirectory(prefix="catacc-") as folder:
        errors = accuracy.thin(
            *tables,
            settings,
            spans_d=spans_d,
            every_d=every_d,
            estimators=_listed(estimator or ["least-squares"]),
            tracks=densities,
            noise_m=noise_m,
            points_per_track=points_per_track,
            draws=draws,
            seed=seed,
            truth=read_truth(truth, settings.data).records if truth else None,
            aliases=parse_aliases(alias),
            progress=report,
        )
        if output:
            write_rows(errors, None, output)
        errors.to_parquet(table := Path(folder, "thinned-errors.parquet"))
        flows.fit(table, warehouse, settings)
    print_overview(warehouse)


def _listed(texts: list[str]) -> list[str]:
    return [item.strip() for text in texts for item in text.split(",")]


def _whole(text: str) -> int:
    if not re.fullmatch(r"\d{1,9}", text, re.ASCII):
        raise InputError(f'"{text}" is not a number of tracks. Write them like 4,8,16.')
    return int(text)
