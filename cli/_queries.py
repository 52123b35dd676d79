"""The commands that print rows. None of them imports Prefect."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from catacc import InputError
from catacc.cli._options import DEFAULT_WAREHOUSE, Config, Format, Inputs, Output, WarehousePath

if TYPE_CHECKING:
    import pandas as pd

_MOST_REJECTIONS_SHOWN = 20
_Choice = Annotated[str | None, typer.Option(help="Needed only where the warehouse holds several.")]


def predict(
    regime: Annotated[str, typer.Option(help="LEO, HEO, MEO, GEO or OTHER.")],
    tracks: Annotated[list[float], typer.Option(help="Per fit span. May be given several times.")],
    horizon: Annotated[str, typer.Option(help="Time since epoch, such as 0h or 18h.")],
    edr_group: Annotated[str | None, typer.Option(help="0, 1, 2-4, 5-7 or 8-10.")] = None,
    mix: Annotated[int | None, typer.Option(help="Tracking mix; 0 for element sets.")] = None,
    percentile: Annotated[float, typer.Option(help="Of the class's errors.")] = 50,
    series: _Choice = None,
    theory: _Choice = None,
    density_source: _Choice = None,
    reference: _Choice = None,
    warehouse: WarehousePath = DEFAULT_WAREHOUSE,
    row_format: Format = None,
    output: Output = None,
) -> None:
    """Read a curve: the error to expect of a class of objects at a tracking density."""
    from catacc import planning
    from catacc._caveats import caveats
    from catacc._units import parse_hours
    from catacc.cli._rows import write_rows
    from catacc.warehouse import Warehouse

    kind = {"series": series, "theory": theory, "density_source": density_source}
    dataset = {"reference": reference, "regime": regime, "edr_group": edr_group, "mix": mix}
    place = {"horizon_h": parse_hours(horizon), "percentile": percentile, "tracks": tracks}
    answers = planning.predict(Warehouse(warehouse), {**kind, **dataset, **place})
    write_rows(answers, row_format, output, list(answers.loc[:, "tracks":]))
    print(*caveats(answers), "Curves describe populations, not objects.", sep="\n", file=sys.stderr)


def sql(
    query: Annotated[str, typer.Argument(help="DuckDB SQL. `SHOW TABLES` lists the tables.")],
    warehouse: WarehousePath = DEFAULT_WAREHOUSE,
    row_format: Format = None,
    output: Output = None,
) -> None:
    """Query the warehouse's tables, read-only."""
    from catacc.cli._rows import write_rows
    from catacc.warehouse import Warehouse

    write_rows(Warehouse(warehouse).sql(query), row_format, output)


def convert(
    paths: Inputs, config: Config = None, row_format: Format = None, output: Output = None
) -> None:
    """Print the vectors in some files as they were understood: SI units, UTC and GCRF."""
    from catacc._columns import STATE, VECTOR_COLUMNS
    from catacc.cli._rows import write_rows
    from catacc.formats import read_vectors
    from catacc.settings import load_settings

    records, rejected = read_vectors(paths, load_settings(config).data)
    shown = ["object_id", "epoch", "theory", *STATE, "object_name"]
    write_rows(records[list(VECTOR_COLUMNS)], row_format, output, shown)
    report_rejections(rejected)


def report_rejections(rejected: "pd.DataFrame") -> None:
    shown = rejected[:_MOST_REJECTIONS_SHOWN].fillna({"line": 0})
    for file, line, reason in shown.itertuples(index=False):
        print(InputError(reason, file, line), file=sys.stderr)
    if len(rejected):
        more = f", of which the first {len(shown)} are shown" if len(rejected) > len(shown) else ""
        print(f"Rejected: {len(rejected):,}{more}.", file=sys.stderr)
