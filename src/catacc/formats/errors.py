"""Tables of errors that were evaluated elsewhere."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from catacc.classes.labels import parse_edr_group, parse_mix, parse_regime
from catacc.columns import ERROR_COLUMNS, NUMBER
from catacc.exceptions import InputError
from catacc.formats._unusable import describe_unusable
from catacc.formats.io.cells import column_names
from catacc.formats.io.found import Found
from catacc.formats.io.opening import InputFile, Paths, Source
from catacc.formats.io.streams import streamed_cells
from catacc.formats.reading import Kind, Reading, findings, read_paths, skipped
from catacc.formats.tables.table import Table

ERROR_DEFAULTS = {
    "series": "",
    "theory": "sp",
    "density_source": "tracks",
    "reference": "given",
    "status": "ok",
}
"""What an empty cell, or a column that is not there, stands for."""

Parser: TypeAlias = Callable[[str], object]
CLASS_PARSERS: dict[str, Parser] = {
    "regime": parse_regime,
    "edr_group": parse_edr_group,
    "mix": parse_mix,
}
_REQUIRED = ("object_id", "regime", "edr_group", "mix", "tracks", "horizon_h", "error_m")
_TELLING = {"horizon_h", "error_m"}


def read_errors(paths: Paths) -> Reading:
    """The rows of error tables, as CSV, JSON or Parquet, with the columns of ``errors``."""
    return read_paths(paths, ERROR_KIND)


def error_chunks(file: InputFile) -> Iterator[tuple[Path, Found]]:
    """A file's errors, about a million rows at a time, each with the file or member it is from.

    Labels are categorical, and optional columns that the file lacks are left out: see
    ERROR_DEFAULTS. Damage late in a file raises InputError after some chunks.
    """
    started = False
    try:
        for cells in streamed_cells(file.path, ERROR_COLUMNS, _TELLING):
            found, started = _errors_in(Table(cells, file.path)), True
            yield file.path, found
    except InputError as error:
        if file.named or started:
            raise InputError(error.reason, file.path, error.line) from None
        yield file.path, skipped(error)
        return
    if not started:
        yield from findings(file, _given_errors)


def _find_errors(source: Source) -> Found:
    rows, rejections = _given_errors(source)
    absent = {name: value for name, value in ERROR_DEFAULTS.items() if name not in rows}
    return Found(rows.assign(**absent), rejections)


def _given_errors(source: Source) -> Found:
    if not _TELLING.intersection(column_names(source, ERROR_COLUMNS)):
        raise InputError(describe_unusable(source, f"a table with {', '.join(_REQUIRED)}"))
    return _errors_in(Table.of(source, ERROR_COLUMNS))


def _errors_in(table: Table) -> Found:
    table.require_columns(_REQUIRED)
    columns = parse_errors(table)
    needed = columns["status"] == "ok" if "status" in columns else True
    table.reject(columns["error_m"].isna() & needed, "error_m is empty.")
    reject_negative(table, columns)
    return table.found(columns)


def parse_errors(
    table: Table, classes: Mapping[str, Parser] = CLASS_PARSERS
) -> dict[str, pd.Series]:
    """Those columns of an error table that are there, with labels in their standard spelling."""
    columns = {"object_id": table.identifiers("object_id")}
    if "epoch" in table:
        columns["epoch"] = table.times("epoch")
    for name, parse in classes.items():
        columns[name] = table.labels(name, table.plainly(parse), required=True)
    for name in (name for name in ERROR_DEFAULTS if name in table):
        spelt = str if name == "series" else str.lower
        columns[name] = table.labels(name, spelt, default=ERROR_DEFAULTS[name])
    for name in (name for name, kind in ERROR_COLUMNS.items() if kind == NUMBER and name in table):
        columns[name] = table.numbers(name, required=name == "horizon_h")
    return columns


def reject_negative(table: Table, columns: Mapping[str, pd.Series]) -> None:
    for name in (name for name in ("error_m", "tracks") if name in columns):
        table.reject(columns[name] < 0, f"{name} is negative.")


ERROR_KIND = Kind(ERROR_COLUMNS, _find_errors)
