"""The commands that read files and print rows, with no warehouse and no Prefect."""

import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from catacc import InputError
from catacc.cli._options import Config, Format, Inputs, Output, RowFormat, refuse_overwriting

if TYPE_CHECKING:
    import pandas as pd

_MOST_REJECTIONS_SHOWN = 20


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
) -> None:
    """Print the vectors, observations or sensors in some files as they were understood."""
    from catacc.cli._rows import write_rows
    from catacc.formats import read_records
    from catacc.settings import load_settings

    refuse_overwriting([*paths, config], output)
    records, rejected = read_records(
        paths, load_settings(config).data, kind=kind.value if kind else None
    )
    rows = records.drop(columns=["file", "line"], errors="ignore")
    write_rows(rows, row_format, output, worth_showing(rows))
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
) -> None:
    """Print where each vector puts its object at other times."""
    from catacc.accuracy import propagate_vectors
    from catacc.cli._rows import write_output, write_rows
    from catacc.formats import read_vectors, write_oem
    from catacc.settings import load_settings
    from catacc.units import parse_offsets_h

    refuse_overwriting([*paths, config], output)
    offsets_h, settings = parse_offsets_h(at), load_settings(config)
    records, rejected = read_vectors(paths, settings.data)
    rows = propagate_vectors(records, offsets_h, settings)
    if row_format == "oem" or (not row_format and output and output.suffix.lower() == ".oem"):
        write_output(write_oem(rows), output)
    else:
        write_rows(rows, RowFormat(row_format) if row_format else None, output)
    report_rejected(rejected)
    precise = records[records["theory"] == "sp"]
    for column, force in (("ballistic_m2_kg", "drag"), ("srp_m2_kg", "radiation pressure")):
        if count := precise[column].isna().sum():
            print(f"Vectors with no {column}, and so no {force}: {count:,}.", file=sys.stderr)
    for status, count in rows.loc[rows["status"] != "ok", "status"].value_counts().items():
        print(f"Times with no state, as the orbit is {status}: {count:,}.", file=sys.stderr)


def worth_showing(rows: "pd.DataFrame") -> list[str]:
    from catacc.columns import MEASURED, STATE

    if "theory" in rows:
        return ["object_id", "epoch", "theory", *STATE, "object_name"]
    names = ["object_id", "time", "sensor", *MEASURED] if "time" in rows else list(rows.columns)
    return [name for name in names if rows[name].notna().any()]


def report_rejected(rejected: "pd.DataFrame") -> None:
    shown = rejected[:_MOST_REJECTIONS_SHOWN].fillna({"line": 0})
    for file, line, reason in shown.itertuples(index=False):
        print(InputError(reason, file, line), file=sys.stderr)
    if len(rejected):
        more = f", of which the first {len(shown)} are shown" if len(rejected) > len(shown) else ""
        print(f"Rejected: {len(rejected):,}{more}.", file=sys.stderr)
