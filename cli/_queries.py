"""The commands that ask a warehouse. None of them imports Prefect."""

import sys
from typing import Annotated

import typer

from catacc.cli._options import DEFAULT_WAREHOUSE, Format, Output, WarehousePath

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
    write_rows(answers, row_format, output, list(answers.loc[:, "tracks":].columns))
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
