"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from catacc import InputError


class RowFormat(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    parquet = "parquet"


DEFAULT_WAREHOUSE = Path("catacc-warehouse")
ESTIMATORS = "least-squares, filter, l1, central, projective, projective-l1, combined"

Inputs = Annotated[
    list[Path],
    typer.Argument(metavar="PATH", help="Files or folders, packed or not.", readable=False),
]
WarehousePath = Annotated[
    Path, typer.Option("--warehouse", "-w", metavar="DIR", help="The warehouse.")
]
Config = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Settings, in TOML, in place of a warehouse's catacc.toml."),
]
Aliases = Annotated[
    list[str] | None,
    typer.Option(
        metavar="L51=8820|FILE",
        help="The catalog number of an id in truth or ephemerides, or a table of id and number.",
    ),
]
Objects = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="A SATCAT, or a table of `object_id` and your own labels."),
]
Dask = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on a Dask cluster: its scheduler, or `local`."),
]
Choice = Annotated[
    str | None, typer.Option(metavar="NAME", help="Needed only where the warehouse holds several.")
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
RawCsv = Annotated[
    bool,
    typer.Option("--raw-csv", help="Put no apostrophe before text that looks like a formula."),
]


def given(**options: object) -> dict[str, object]:
    """The options that the user set, to override those of a settings or scenario file."""
    return {name: value for name, value in options.items() if value is not None}


def parse_aliases(texts: list[str] | None) -> dict[str, str]:
    from catacc.formats.readers import read_aliases

    aliases: dict[str, str] = {}
    for text in texts or []:
        if Path(text).exists():
            aliases |= read_aliases(Path(text))
            continue
        truth_id, _, object_id = (part.strip() for part in text.rpartition("="))
        if not (truth_id and object_id):
            raise InputError(f'"{text}" is not an alias, nor a file. Write it like L51=8820.')
        aliases[truth_id] = object_id
    return aliases
