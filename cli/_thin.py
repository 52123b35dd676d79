"""The command ``thin``, which refits from subsets of tracks."""

import re
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from catacc import InputError
from catacc.cli._options import (
    DEFAULT_WAREHOUSE,
    ESTIMATORS,
    Aliases,
    Config,
    Inputs,
    RawCsv,
    WarehousePath,
    parse_aliases,
)
from catacc.cli._overwriting import data_files, refuse_overwriting, refuse_writing_into
from catacc.cli._tracking_options import (
    Every,
    Guess,
    Sensors,
    parse_days,
    parse_span_days,
    read_tables,
    sort_paths,
)
from catacc.units import parse_length_m


def thin(
    paths: Inputs,
    sensors: Sensors,
    guess: Guess = None,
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
    raw_csv: RawCsv = False,
) -> None:
    """Refit from random subsets of tracks, and fit curves of accuracy against density."""
    from catacc.accuracy.thinning.subsets import DENSITIES
    from catacc.cli._rows import write_rows
    from catacc.cli._terminal import finish_run, showing_progress
    from catacc.flows.thin import run_thinning
    from catacc.formats import read_truth
    from catacc.formats.io.opening import find_files
    from catacc.formats.previews import refuse_wrong_files
    from catacc.settings import warehouse_settings
    from catacc.warehouse.reservation import check_writable

    settings, noise_m, every_d = (
        warehouse_settings(warehouse, config),
        parse_length_m(noise),
        parse_days(every),
    )
    spans_d = [parse_span_days(text) for text in _listed(span or ["7d"])]
    densities = [_track_count(text) for text in _listed(tracks)] if tracks else DENSITIES
    check_writable(warehouse)
    guess = guess or []
    inputs = [*paths, *sensors, *guess, *(truth or []), *map(Path, alias or []), config]
    refuse_overwriting([*inputs, *data_files(settings)], output)
    refuse_writing_into(warehouse, output)
    write_errors = partial(write_rows, row_format=None, output=output, raw_csv=raw_csv)
    refuse_wrong_files(find_files(paths[0]), "observations")
    refuse_wrong_files(find_files(sensors), "sensors")
    refuse_wrong_files(find_files(guess) if guess else [], "vectors")
    refuse_wrong_files(find_files(truth) if truth else [], "truth")
    paths, sensors = sort_paths(paths, sensors, settings.data)
    tables = read_tables(paths, sensors, guess, settings.data)
    with showing_progress():
        summary = run_thinning(
            tables,
            {"observations": paths, "sensors": sensors, "guess": guess, "truth": truth or []},
            warehouse,
            settings,
            on_errors=write_errors if output else None,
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
        )
    finish_run(warehouse, summary)


def _listed(texts: list[str]) -> list[str]:
    return [item.strip() for text in texts for item in text.split(",")]


def _track_count(text: str) -> int:
    if not re.fullmatch(r"\d{1,9}", text, re.ASCII):
        raise InputError(f'"{text}" is not a number of tracks. Write them like 4,8,16.')
    return int(text)
