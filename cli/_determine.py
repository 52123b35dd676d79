"""The command ``determine``, which fits or filters orbits."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from catacc import CataccError, InputError
from catacc.cli._options import (
    ESTIMATORS,
    Config,
    Format,
    Inputs,
    Output,
    RawCsv,
)
from catacc.cli._overwriting import data_files, refuse_overwriting
from catacc.cli._tracking_options import (
    Every,
    Guess,
    Sensors,
    parse_days,
    parse_span_days,
    read_tables,
    sort_paths,
)
from catacc.units import format_length

if TYPE_CHECKING:
    from catacc.estimation import Determination, FilterRun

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
    sensors: Sensors,
    guess: Guess = None,
    span: Annotated[
        str, typer.Option(metavar="7d", help="Of each fit; auto goes by EDR bin and tracking.")
    ] = "auto",
    every: Every = "1d",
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
    span_d, every_d, predict_d = (
        parse_span_days(span),
        parse_days(every),
        parse_days(predict or "0"),
    )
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
    paths, sensors = sort_paths(paths, sensors, settings.data)
    tables = read_tables(paths, sensors, guess or [], settings.data)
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
