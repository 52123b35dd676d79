"""Writing rows: as a table for people, or as CSV, JSON or Parquet."""

import gzip
import json
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from catacc import InputError
from catacc.arrays import utc_times
from catacc.cli._options import RowFormat
from catacc.columns import MEASURED, STATE
from catacc.formats.io.formulas import as_csv

_MOST_REJECTIONS_SHOWN = 20
_NOT_WRITTEN = (".xlsx", ".xls", ".zip", ".bz2", ".xz")
_NOT_ROWS = (".oem", ".opm", ".omm", ".tle", ".tdm", ".sp3", ".xml", ".html")


def write_rows(
    rows: pd.DataFrame,
    row_format: RowFormat | None,
    output: Path | None,
    table_columns: Sequence[str] | None = None,
    *,
    raw_csv: bool = False,
) -> None:
    """Write to a file or standard output. Only a table is cut down to ``table_columns``."""
    if not row_format and output and output.suffix.lower() in _NOT_ROWS:
        raise InputError("these rows cannot be written in that format. Try .csv.", output)
    row_format = row_format or format_of(output)
    if row_format == RowFormat.parquet:
        if output is None:
            raise InputError("Parquet needs a file: add -o FILE.")
        write_output(rows.to_parquet(index=False), output)
        return
    rows = rows.drop(columns="trajectory", errors="ignore")
    if row_format == RowFormat.table:
        write_output(as_table(with_text_times(rows[list(table_columns or rows)])), output)
    elif row_format == RowFormat.csv:
        write_output(as_csv(with_text_times(rows), raw_csv), output)
    else:
        write_output(_as_json(with_text_times(rows)), output)


def write_output(content: str | bytes, output: Path | None) -> None:
    encoded = content if isinstance(content, bytes) else content.encode()
    if output is None:
        sys.stdout.buffer.write(encoded)
        sys.stdout.buffer.flush()
        return
    if output.suffix.lower() in _NOT_WRITTEN:
        raise InputError("such files are not written. Name a .csv, .json or .parquet file.", output)
    if output.suffix.lower() == ".gz":
        encoded = gzip.compress(encoded, compresslevel=6, mtime=0)
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        output.write_bytes(encoded)
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror}).", output) from None


def format_of(output: Path | None) -> RowFormat:
    if output is not None and output.suffix.lower() == ".gz":
        output = output.with_suffix("")
    if output is None or output.suffix.lower() == ".txt":
        return RowFormat.table
    return RowFormat.__members__.get(output.suffix.lower().lstrip("."), RowFormat.csv)


def with_text_times(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.copy()
    for name in rows.select_dtypes("datetimetz"):
        texts = np.datetime_as_string(utc_times(rows[name]), timezone="UTC")
        rows[name] = pd.Series(texts, index=rows.index).where(rows[name].notna())
    return rows


def _as_json(rows: pd.DataFrame) -> str:
    """A JSON array with a row on each line. pandas' writer would round to 15 decimals."""
    lines = (json.dumps(_plain(row), default=str) for row in rows.to_dict("records"))
    return "[" + ",\n".join(lines) + "]\n"


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if value is pd.NaT or value is pd.NA else value


def as_table(rows: pd.DataFrame) -> str:
    """Aligned columns, never cut or wrapped."""
    columns = []
    for name, values in rows.items():
        cells = [str(name), *map(_cell, values.tolist())]
        width = max(map(len, cells))
        pad = str.rjust if pd.api.types.is_numeric_dtype(values) else str.ljust
        columns.append([pad(cell, width) for cell in (cells[0], "-" * width, *cells[1:])])
    return "".join("  ".join(line).rstrip() + "\n" for line in zip(*columns, strict=True))


def _cell(value: Any) -> str:
    if (value := _plain(value)) is None:
        return ""
    if isinstance(value, float):
        return (
            f"{value:.3f}".rstrip("0").rstrip(".") if 100 <= abs(value) < 1e15 else f"{value:.6g}"
        )
    return str(value)


def worth_showing(rows: pd.DataFrame) -> list[str]:
    """The columns of vectors, observations or sensors that a printed table has room for."""
    if "theory" in rows:
        return ["object_id", "epoch", "theory", *STATE, "object_name"]
    names = ["object_id", "time", "sensor", *MEASURED] if "time" in rows else list(rows.columns)
    return [name for name in names if rows[name].notna().any()]


def report_rejected(rejected: pd.DataFrame) -> None:
    shown = rejected[:_MOST_REJECTIONS_SHOWN].fillna({"line": 0})
    for file, line, reason in shown.itertuples(index=False):
        print(InputError(reason, file, line), file=sys.stderr)
    if len(rejected):
        more = f", of which the first {len(shown)} are shown" if len(rejected) > len(shown) else ""
        print(f"Rejected: {len(rejected):,}{more}.", file=sys.stderr)
