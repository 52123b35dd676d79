"""The commands that read files and print rows, with no warehouse and no Prefect."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from catacc.cli._options import Config, Format, Inputs, Output, RawCsv, RowFormat, given
from catacc.cli._overwriting import data_files, refuse_overwriting

if TYPE_CHECKING:
    from catacc.tracking import Screening

_RESULTS = ["residual", "limit", "outlier"]
_MOST_SHOWN = 5
_UNITS = {"range_m": "m", "range_rate_m_s": "m/s"}


class _Basis(StrEnum):
    auto = "auto"
    powers = "powers"
    harmonics = "harmonics"
    components = "components"
    baseline = "baseline"


class _EphemerisFormat(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    parquet = "parquet"
    oem = "oem"


class _RecordKind(StrEnum):
    vectors = "vectors"
    observations = "observations"
    sensors = "sensors"


def convert(
    paths: Inputs,
    kind: Annotated[
        _RecordKind | None,
        typer.Option(
            case_sensitive=False,
            help="What to print of a folder that holds several kinds. By default the first it has.",
        ),
    ] = None,
    config: Config = None,
    row_format: Format = None,
    output: Output = None,
    raw_csv: RawCsv = False,
) -> None:
    """Print the vectors, observations or sensors in some files as they were understood."""
    from catacc.cli._rows import report_rejected, worth_showing, write_rows
    from catacc.formats import read_records
    from catacc.settings import load_settings

    settings = load_settings(config)
    refuse_overwriting([*paths, config, *data_files(settings)], output)
    records, rejected = read_records(paths, settings.data, kind=kind.value if kind else None)
    rows = records.drop(columns=["file", "line"], errors="ignore")
    write_rows(rows, row_format, output, worth_showing(rows), raw_csv=raw_csv)
    report_rejected(rejected)


def propagate(
    paths: Inputs,
    at: Annotated[
        str,
        typer.Option(
            metavar="-72h,18h,0h:1d:1min",
            help="Elapsed times from each epoch, singly or as FIRST:LAST:STEP.",
        ),
    ],
    config: Config = None,
    row_format: Annotated[
        _EphemerisFormat | None,
        typer.Option(
            "--format",
            case_sensitive=False,
            help="By default a table, or what the output file's name says.",
        ),
    ] = None,
    output: Output = None,
    raw_csv: RawCsv = False,
    covariance: Annotated[
        bool, typer.Option("--covariance", help="Add each state's sigmas and covariance.")
    ] = False,
) -> None:
    """Print where each vector puts its object at other times."""
    from catacc.accuracy import propagate_vectors
    from catacc.cli._rows import report_rejected, write_output, write_rows
    from catacc.formats import read_vectors, write_oem
    from catacc.settings import load_settings
    from catacc.units import parse_offsets_h

    offsets_h, settings = parse_offsets_h(at), load_settings(config)
    refuse_overwriting([*paths, config, *data_files(settings)], output)
    records, rejected = read_vectors(paths, settings.data)
    as_oem = row_format == "oem" or (not row_format and output and output.suffix.lower() == ".oem")
    rows = propagate_vectors(records, offsets_h, settings, covariance=covariance)
    if as_oem:
        write_output(write_oem(rows), output)
    else:
        write_rows(rows, RowFormat(row_format) if row_format else None, output, raw_csv=raw_csv)
    report_rejected(rejected)
    precise = records[records["theory"] == "sp"]
    for column, force in (("ballistic_m2_kg", "drag"), ("srp_m2_kg", "radiation pressure")):
        if count := precise[column].isna().sum():
            print(f"Vectors with no {column}, and so no {force}: {count:,}.", file=sys.stderr)
    for status, count in rows.loc[rows["status"] != "ok", "status"].value_counts().items():
        print(
            f"Times with no state, as the orbit is {str(status).replace('_', ' ')}: {count:,}.",
            file=sys.stderr,
        )


def screen(
    paths: Inputs,
    basis: Annotated[
        _Basis | None,
        typer.Option(
            case_sensitive=False,
            help="By default harmonics for a geosynchronous object, and powers of time for passes.",
        ),
    ] = None,
    window: Annotated[
        str | None, typer.Option(metavar="2d", help="The span of a fit; by default by the data.")
    ] = None,
    terms: Annotated[
        int | None, typer.Option(metavar="N", help="The size of the basis; by default by span.")
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(metavar="4", help="Flag what is as rare as so many sigmas.")
    ] = None,
    only_outliers: Annotated[
        bool, typer.Option("--only-outliers", help="Print just the flagged observations.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the fits and outliers, as HTML.")
    ] = None,
    config: Config = None,
    row_format: Format = None,
    output: Output = None,
    raw_csv: RawCsv = False,
) -> None:
    """Flag the ranges and range rates that stand apart from their neighbours; needs no orbit."""
    from catacc import tracking
    from catacc.cli._rows import report_rejected, worth_showing, write_output, write_rows
    from catacc.formats import read_observations
    from catacc.settings import load_settings
    from catacc.units import parse_hours

    window_h = None if window is None else parse_hours(window)
    changes = given(
        basis=basis and basis.value, window_h=window_h, terms=terms, threshold=threshold
    )
    settings = load_settings(config, screening=changes)
    refuse_overwriting([*paths, config, *data_files(settings)], output, plot)
    observations, rejected = read_observations(paths, settings.data)
    result = tracking.screen(observations, settings.screening)
    rows = result.observations.drop(columns=["file", "line"])
    shown = [*worth_showing(rows), *_RESULTS]
    write_rows(
        rows[rows["outlier"]] if only_outliers else rows, row_format, output, shown, raw_csv=raw_csv
    )
    if plot:
        from catacc.dashboards import screening_page

        write_output(screening_page(result), plot)
    report_rejected(rejected)
    _report_outliers(result)


def _report_outliers(result: "Screening") -> None:
    values = result.values
    outliers = values[values["outlier"]]
    excess = outliers["residual"].abs() / outliers["limit"]
    worst = outliers.loc[excess.nlargest(_MOST_SHOWN).index]
    lines = [
        f"{value['file']}, line {value['line']}: sensor {value['sensor']} is off by "
        f"{value['residual']:,.2f} {_UNITS[value['quantity']]}; the limit is {value['limit']:,.2f}."
        for _, value in worst.join(result.observations[["file", "line"]], on="row").iterrows()
    ]
    counts = f"Ranges and range rates: {len(values):,}. Outliers: {len(outliers):,}"
    counts += f", of which the worst {len(worst)} are named." if len(outliers) > len(worst) else "."
    if unjudged := values["limit"].isna().sum():
        counts += f" With too few neighbours to judge: {unjudged:,}."
    print(*lines, counts, sep="\n", file=sys.stderr)
