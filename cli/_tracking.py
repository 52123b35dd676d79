"""The commands that work on observations."""

import re
import sys
import tempfile
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from catacc import CataccError, InputError
from catacc.cli._options import DEFAULT_WAREHOUSE, Config, Format, Inputs, Output, WarehousePath

if TYPE_CHECKING:
    import pandas as pd

    from catacc.estimation import Determination
    from catacc.orbits import DataSettings

_MOST_SHOWN = 10


class _Empirical(StrEnum):
    none = "none"
    constant = "constant"
    linear = "linear"


class _Editing(StrEnum):
    ratio = "ratio"
    rms = "rms"
    none = "none"


Sensors = Annotated[
    list[Path], typer.Option(metavar="PATH", help="Sensor tables, or SINEX stations.")
]
Guess = Annotated[
    list[Path], typer.Option(metavar="PATH", help="Element sets or vectors to start from.")
]
Every = Annotated[str, typer.Option(metavar="1d", help="The time between updates.")]


def determine(
    paths: Inputs,
    sensors: Sensors,
    guess: Guess,
    span: Annotated[
        str, typer.Option(metavar="7d", help="Of each fit; auto goes by EDR bin and tracking.")
    ] = "auto",
    every: Every = "1d",
    estimator: Annotated[str, typer.Option(metavar="NAME")] = "least-squares",
    empirical: Annotated[
        _Empirical | None, typer.Option(help="Also estimate accelerations of unknown cause.")
    ] = None,
    biases: Annotated[
        bool, typer.Option("--biases", help="Also estimate each sensor's biases.")
    ] = False,
    editing: Annotated[
        _Editing | None, typer.Option(help="How outliers are told; by default ratio.")
    ] = None,
    residuals: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write residuals, with outliers marked.")
    ] = None,
    config: Config = None,
    row_format: Format = None,
    output: Output = None,
) -> None:
    """Fit orbits to observations in moving windows, and write them as a vector table."""
    from catacc import estimation
    from catacc._columns import STATE
    from catacc.cli._rows import write_rows
    from catacc.estimation._gathering import check_request
    from catacc.settings import load_settings

    chosen = {"empirical": empirical and empirical.value, "biases": biases}
    chosen_editing = {"editing": {"method": editing.value}} if editing else {}
    changes = {name: value for name, value in chosen.items() if value} | chosen_editing
    settings = load_settings(config, estimation=changes)
    span_d, every_d = _span_d(span), _days(every)
    check_request(estimator, span_d, every_d)
    result = estimation.determine(
        *_read(paths, sensors, guess, settings.data),
        settings,
        span_d=span_d,
        every_d=every_d,
        estimator=estimator,
        residuals=residuals is not None,
    )
    _summarise(result)
    if result.vectors.empty:
        raise CataccError("No window gave a vector.")
    shown = ["object_id", "epoch", *STATE, "tracks", "observations", "residual_rms"]
    write_rows(result.vectors, row_format, output, shown)
    if residuals:
        write_rows(result.residuals, None, residuals)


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
        typer.Option(metavar="NAME,NAME", help="Estimators to compare; by default least-squares."),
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
    seed: Annotated[int, typer.Option(metavar="N")] = 0,
    truth: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Precise orbits; by default, fits to all the data."),
    ] = None,
    alias: Annotated[
        list[str] | None,
        typer.Option(metavar="L51=8820", help="The catalog number of an id in the truth."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the error table here too."),
    ] = None,
    warehouse: WarehousePath = DEFAULT_WAREHOUSE,
    config: Config = None,
) -> None:
    """Refit from random subsets of tracks, and fit curves of accuracy against density."""
    from catacc import accuracy, flows
    from catacc.cli._rows import write_rows
    from catacc.cli._runs import _alias
    from catacc.cli._terminal import print_overview, showing_progress
    from catacc.flows._progress import report
    from catacc.formats import read_truth
    from catacc.settings import load_settings
    from catacc.warehouse._reservation import check_writable

    settings, noise_m, every_d = load_settings(config), _metres(noise), _days(every)
    spans_d = [_span_d(text) for text in _listed(span or ["7d"])]
    check_writable(warehouse)
    tables = _read(paths, sensors, guess, settings.data)
    with showing_progress(), tempfile.TemporaryDirectory(prefix="catacc-") as folder:
        errors = accuracy.thin(
            *tables,
            settings,
            spans_d=spans_d,
            every_d=every_d,
            estimators=_listed(estimator or ["least-squares"]),
            noise_m=noise_m,
            points_per_track=points_per_track,
            draws=draws,
            seed=seed,
            truth=read_truth(truth, settings.data).records if truth else None,
            aliases=dict(map(_alias, alias or [])),
            progress=report,
        )
        if output:
            write_rows(errors, None, output)
        errors.to_parquet(table := Path(folder, "thinned-errors.parquet"))
        flows.fit(table, warehouse, settings)
    print_overview(warehouse)


def _read(
    paths: list[Path], sensors: list[Path], guesses: list[Path], data: "DataSettings"
) -> tuple["pd.DataFrame", "pd.DataFrame", "pd.DataFrame"]:
    from catacc.cli._files import _report
    from catacc.formats import read_observations, read_sensors, read_vectors

    # Of "--sensors a b", the parser gives b to the observations.
    strays = [path for path in paths[1:] if _holds_only_sensors(path, sensors, data)]
    observed = read_observations([path for path in paths if path not in strays], data)
    placed, guessed = read_sensors([*sensors, *strays]), read_vectors(guesses, data)
    for reading in (observed, placed, guessed):
        _report(reading.rejected)
    return observed.records, placed.records, guessed.records


def _holds_only_sensors(path: Path, sensors: list[Path], data: "DataSettings") -> bool:
    from catacc.formats import read_observations, read_sensors

    def readable(read: Callable[[], object]) -> bool:
        try:
            read()
        except InputError:
            return False
        return True

    return not readable(lambda: read_observations(path, data)) and readable(
        lambda: read_sensors([*sensors, path])
    )


def _summarise(result: "Determination") -> None:
    vectors, failed = result.vectors, result.failed
    lines = [
        f"Observations left out: {count:,}. {reason}"
        for reason, count in result.rejected["reason"].value_counts()[:_MOST_SHOWN].items()
    ]
    lines += [
        f"No vector for {object_id} from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}: {reason}."
        for object_id, start, end, reason in failed[:_MOST_SHOWN].itertuples(index=False)
    ]
    counts = f"Vectors: {len(vectors):,}. Objects: {vectors['object_id'].nunique():,}."
    counts += f" Failed windows: {len(failed):,}."
    if len(vectors):
        counts += f" Median residual RMS: {vectors['residual_rms'].median():.2f} sigmas."
    print(*lines, counts, sep="\n", file=sys.stderr)


def _listed(texts: list[str]) -> list[str]:
    return [item.strip() for text in texts for item in text.split(",")]


def _span_d(text: str) -> float | None:
    return None if text.strip().lower() == "auto" else _days(text)


def _days(text: str) -> float:
    from catacc._units import parse_hours

    return parse_hours(text) / 24


def _metres(text: str) -> float:
    if not (found := re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(k?m)\s*|0", text, re.ASCII)):
        raise InputError(f'"{text}" is not a length. Write it like 30m or 2km.')
    return float(found[1] or 0) * (1000 if found[2] == "km" else 1)


COMMANDS: list[Callable[..., None]] = [determine, thin]
