"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class RowFormat(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    parquet = "parquet"


DEFAULT_WAREHOUSE = Path("catacc-warehouse")

Inputs = Annotated[
    list[Path],
    typer.Argument(metavar="PATH...", help="Files or folders, gzipped or not.", readable=False),
]
WarehousePath = Annotated[
    Path, typer.Option("--warehouse", "-w", metavar="DIR", help="The warehouse.")
]
Config = Annotated[Path | None, typer.Option(metavar="FILE", help="Settings, in TOML.")]
Dask = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on a Dask cluster: its scheduler, or `local`."),
]
Format = Annotated[
    RowFormat | None,
    typer.Option(
        "--format",
        case_sensitive=False,
        help="By default a table, or what the output file's name says.",
    ),
]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output."),
]
