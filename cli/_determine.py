"""The commands that fit orbits to observations: ``determine`` and ``thin``."""

import re
import sys
from collections.abc import Callable
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from catacc import CataccError, InputError
from catacc.cli._options import (
    DEFAULT_WAREHOUSE,
    ESTIMATORS,
    Aliases,
    Config,
    Format,
    Inputs,
    Output,
    RawCsv,
    WarehousePath,
    parse_aliases,
)
from catacc.cli._overwriting import data_files, refuse_overwriting, refuse_writing_into
from catacc.units import format_length, parse_hours, parse_length_m

if TYPE_CHECKING:
    import pandas as pd

    from catacc.estimation import Determination, FilterRun
    from catacc.orbits import DataSettings

_Sensors = Annotated[
    list[Path], typer.Option(metavar="PATH", help="Sensor tables, or SINEX stations.")
]
_Guess = Annotated[
    list[Path] | None,
    typer.Option(metavar="PATH", help="Element sets or vectors; by default, orbits are found."),
]
_Every = Annotated[str, typer.Option(metavar="1d", help="The time between updates.")]

_MOST_SHOWN = 10
_PREDICT_EVERY_D = 1 / 24
_EVENTS = {
    "manoeuvre": "a suspected manoeuvre",
    "cross-tag": "a suspected cross-tag",
    "divergence": "the start did not fit, and the filter recovered",
    "unresolved": "observations were rejected, and none has fitted since",
}


class _Empirical(StrEnum):
    none = "none"
    constant = "constant"
    linear = "linear"


class _Editing(StrEnum):
    ratio = "ratio"
    rms = "rms"
    none = "none"


def _filter_option(meaning: str, metavar: str = "FILE") -> Any:
    return typer.Option(metavar=metavar, help=meaning, rich_help_panel="With --estimator filter")


def determine(
    paths: Inputs,
    sensors: _Sensors,
    guess: _Guess = None,
    span: Annotated[
        str, typer.Option(metavar="7d", help="Of each fit; auto goes by EDR bin and tracking.")
    ] = "auto",
    every: _Every = "1d",
    estimator: Annotated[
        str, typer.Option(metavar="NAME", help=f"One of {ESTIMATORS}.")
    ] = "least-squares",
    empirical: Annotated[
        _Empirical | None, typer.Option(help="Also estimate accelerations of unknown cause.")
    ] = None,
    biases: Annotated[
        bool, typer.Option("--biases", help="Also estimate each sensor's biases.")
    ] = False,
    editing: Annotated[
        _Editing | None, typer.Option(help="How outliers are told; by default ratio.")
    ] = None,
    screen: Annotated[
        bool, typer.Option("--screen", help="First leave out what `screen` flags.")
    ] = False,
    residuals: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write residuals, with outliers marked.")
    ] = None,
    events: Annotated[
        Path | None, _filter_option("Write suspected manoeuvres and cross-tags.")
    ] = None,
    history: Annotated[Path | None, _filter_option("Write filtered and smoothed states.")] = None,
    checks: Annotated[
        Path | None, _filter_option("Write tests of whiteness and consistency.")
    ] = None,
    plot: Annotated[
        Path | None, _filter_option("Draw ratios, sigmas and parameters, as HTML.")
    ] = None,
    predict: Annotated[
        str | None, _filter_option("Add hourly predictions to the history, to so far ahead.", "9d")
    ] = None,
    save: Annotated[Path | None, _filter_option("Save the filter, to resume it later.")] = None,
    resume: Annotated[Path | None, _filter_option("Go on from a saved filter.")] = None,
    config: Config = None,
    row_format: Format = None,
    output: Output = None,
    raw_csv: RawCsv = False,
) -> None:
    """Fit orbits to observations in moving windows, or filter them, and write a vector table."""
    from catacc import estimation
    from catacc.cli._rows import write_rows
    from catacc.columns import STATE
    from catacc.estimation.engine import check_request
    from catacc.estimation.windows.inputs import FILTER
    from catacc.settings import load_settings

    chosen = {"empirical": empirical and empirical.value, "biases": biases}
    chosen_editing = {"editing": {"method": editing.value}} if editing else {}
    changes = {name: value for name, value in chosen.items() if value} | chosen_editing
    settings = load_settings(config, estimation=changes)
    span_d, every_d, predict_d = _span_days(span), _days(every), _days(predict or "0")
    check_request(estimator, span_d, every_d)
    files = {"events": events, "history": history, "checks": checks, "plot": plot}
    inputs = [*paths, *sensors, *(guess or []), config, *data_files(settings)]
    refuse_overwriting([*inputs, resume], output, residuals, *files.values())
    # A filter that is resumed day after day is saved in its own place.
    if not (save and resume and save.exists() and resume.exists() and save.samefile(resume)):
        refuse_overwriting(inputs, save)
    if estimator != FILTER:
        _refuse_filter_options(**files, predict=predict, save=save, resume=resume)
    if predict and not (history or plot):
        raise InputError("Predictions go into the history. Add --history FILE or --plot FILE.")

    saved = estimation.FilterState.load(resume) if resume else None
    paths, sensors = _sort_paths(paths, sensors, settings.data)
    tables = _read_tables(paths, sensors, guess or [], settings.data)
    options: dict[str, Any] = {"span_d": span_d, "every_d": every_d, "screen": screen}
    options["residuals"] = bool(residuals or plot)
    result: Determination | FilterRun
    if estimator == FILTER:
        result = estimation.run_filter(
            *tables,
            settings,
            **options,
            resume=saved,
            history=bool(history or checks or plot),
            predict_every_d=_PREDICT_EVERY_D if predict or plot else None,
            predict_d=predict_d,
        )
        _write_diagnostics(result, raw_csv, **files)
    else:
        result = estimation.determine(*tables, settings, estimator=estimator, **options)
    _summarise(result)
    if residuals:
        write_rows(result.residuals, None, residuals, raw_csv=raw_csv)
    # A resumed filter may well have nothing new.
    if result.vectors.empty and not resume:
        raise CataccError("No window gave a vector.")
    shown = ["object_id", "epoch", *STATE, "tracks", "observations", "residual_rms"]
    shown += list(result.vectors.filter(regex="^(bound_factor|at_.*_bound_m)$").columns)
    write_rows(result.vectors, row_format, output, shown, raw_csv=raw_csv)
    # Last, so that a run that could not write its vectors can be repeated.
    if save and isinstance(result, estimation.FilterRun):
        result.state.save(save)


def thin(
    paths: Inputs,
    sensors: _Sensors,
    guess: _Guess = None,
    span: Annotated[
        list[str] | None, typer.Option(metavar="3d,7d", help="Spans to compare; by default 7d.")
    ] = None,
    every: _Every = "1d",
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
        _days(every),
    )
    spans_d = [_span_days(text) for text in _listed(span or ["7d"])]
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
    paths, sensors = _sort_paths(paths, sensors, settings.data)
    tables = _read_tables(paths, sensors, guess, settings.data)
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


def _read_tables(
    paths: list[Path], sensors: list[Path], guesses: list[Path], data: "DataSettings"
) -> tuple["pd.DataFrame", "pd.DataFrame", "pd.DataFrame"]:
    import pandas as pd

    from catacc.cli._rows import report_rejected
    from catacc.formats import read_observations, read_sensors, read_vectors

    observed, placed = read_observations(paths, data), read_sensors(sensors)
    guessed = [read_vectors(guesses, data)] if guesses else []
    for reading in (observed, placed, *guessed):
        report_rejected(reading.rejected)
    return observed.records, placed.records, guessed[0].records if guessed else pd.DataFrame()


def _sort_paths(
    paths: list[Path], sensors: list[Path], data: "DataSettings"
) -> tuple[list[Path], list[Path]]:
    """The paths of observations and of sensors. Of ``--sensors a b``, the parser misplaces b."""
    strays = [path for path in paths[1:] if _holds_only_sensors(path, sensors, data)]
    return [path for path in paths if path not in strays], [*sensors, *strays]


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


def _span_days(text: str) -> float | None:
    return None if text.strip().lower() == "auto" else _days(text)


def _days(text: str) -> float:
    return parse_hours(text) / 24


def _listed(texts: list[str]) -> list[str]:
    return [item.strip() for text in texts for item in text.split(",")]


def _track_count(text: str) -> int:
    if not re.fullmatch(r"\d{1,9}", text, re.ASCII):
        raise InputError(f'"{text}" is not a number of tracks. Write them like 4,8,16.')
    return int(text)


def _refuse_filter_options(**options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"Only the filter takes --{name}. Add --estimator filter.")


def _write_diagnostics(
    run: "FilterRun",
    raw_csv: bool,
    events: Path | None,
    history: Path | None,
    checks: Path | None,
    plot: Path | None,
) -> None:
    from catacc.cli._rows import write_output, write_rows

    for table, path in ((run.events, events), (run.history, history), (run.checks, checks)):
        if path:
            write_rows(table, None, path, raw_csv=raw_csv)
    if plot:
        from catacc.dashboards.filter_plots import filter_page

        write_output(filter_page(run), plot)
    lines = [
        f"Object {event.object_id}, {event.start:%Y-%m-%d %H:%M} to {event.end:%Y-%m-%d %H:%M}: "
        f"{_EVENTS[str(event.event)]}."
        for event in run.events[:_MOST_SHOWN].itertuples()
    ]
    if len(run.events) > _MOST_SHOWN:
        lines.append(f"Events: {len(run.events):,}. --events FILE lists them all.")
    for line in lines:
        print(line, file=sys.stderr)


def _summarise(result: "Determination | FilterRun") -> None:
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
        variance_m2 = vectors.reindex(columns=["cov_x_x", "cov_y_y", "cov_z_z"]).sum(axis=1)
        if (variance_m2 > 0).all():
            median, worst = map(format_length, variance_m2.quantile([0.5, 1]) ** 0.5)
            counts += f" Position sigma: {median} at the median, {worst} at worst."
    print(*lines, counts, sep="\n", file=sys.stderr)
