"""The commands that ask a warehouse. None of them imports Prefect."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from catacc.cli._options import DEFAULT_WAREHOUSE, Choice, Format, Output, WarehousePath
from catacc.units import parse_length_m

if TYPE_CHECKING:
    import pandas as pd

_Regime = Annotated[str, typer.Option(metavar="NAME", help="LEO, HEO, MEO, GEO or OTHER.")]
_Horizon = Annotated[str, typer.Option(metavar="18h", help="The time since epoch.")]
_EdrGroup = Annotated[str | None, typer.Option(metavar="GROUP", help="0, 1, 2-4, 5-7 or 8-10.")]
_Mix = Annotated[int | None, typer.Option(metavar="N", help="Tracking mix; 0 for element sets.")]
_Percentile = Annotated[float, typer.Option(metavar="N", help="Of the class's errors.")]


def predict(
    regime: _Regime,
    tracks: Annotated[
        list[float], typer.Option(metavar="N", help="Per fit span. May be given several times.")
    ],
    horizon: _Horizon,
    edr_group: _EdrGroup = None,
    mix: _Mix = None,
    percentile: _Percentile = 50,
    series: Choice = None,
    theory: Choice = None,
    density_source: Choice = None,
    reference: Choice = None,
    warehouse: WarehousePath = DEFAULT_WAREHOUSE,
    row_format: Format = None,
    output: Output = None,
) -> None:
    """Read a curve: the error to expect of a class of objects at a tracking density."""
    from catacc import planning
    from catacc.cli._rows import write_rows
    from catacc.units import parse_hours
    from catacc.warehouse import Warehouse

    kind = {"series": series, "theory": theory, "density_source": density_source}
    dataset = {"reference": reference, "regime": regime, "edr_group": edr_group, "mix": mix}
    place = {"horizon_h": parse_hours(horizon), "percentile": percentile, "tracks": tracks}
    answers = planning.predict(Warehouse(warehouse), {**kind, **dataset, **place})
    write_rows(answers, row_format, output, _shown(answers, "tracks"))
    say_caveats(answers, *_cautions(answers))


def require(
    regime: _Regime,
    error: Annotated[
        list[str], typer.Option(metavar="500m", help="The limit. May be given several times.")
    ],
    horizon: _Horizon,
    edr_group: _EdrGroup = None,
    mix: _Mix = None,
    percentile: _Percentile = 50,
    series: Choice = None,
    theory: Choice = None,
    density_source: Choice = None,
    reference: Choice = None,
    warehouse: WarehousePath = DEFAULT_WAREHOUSE,
    row_format: Format = None,
    output: Output = None,
) -> None:
    """Read a curve backwards: the tracks that a class needs, or that no amount is enough."""
    from catacc import planning
    from catacc.cli._rows import write_rows
    from catacc.units import format_length, parse_hours
    from catacc.warehouse import Warehouse

    kind = {"series": series, "theory": theory, "density_source": density_source}
    dataset = {"reference": reference, "regime": regime, "edr_group": edr_group, "mix": mix}
    place = {"horizon_h": parse_hours(horizon), "percentile": percentile}
    limits = {"error_m": [parse_length_m(text) for text in error]}
    answers = planning.require(Warehouse(warehouse), {**kind, **dataset, **place, **limits})
    write_rows(answers, row_format, output, _shown(answers, "error_m"))
    beyond = [
        f"No amount of tracking is enough for {format_length(wanted_m)}: over the densities that "
        f"were fitted, the curve comes no lower than {format_length(best_m)}."
        for wanted_m, best_m in answers.loc[~answers["attainable"], ["error_m", "best_m"]].values
    ]
    say_caveats(answers, *beyond, *_cautions(answers))


def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="DuckDB SQL; try `SHOW TABLES`.")],
    warehouse: WarehousePath = DEFAULT_WAREHOUSE,
    row_format: Format = None,
    output: Output = None,
) -> None:
    """Query the warehouse's tables, read-only."""
    from catacc.cli._rows import write_rows
    from catacc.warehouse import Warehouse

    write_rows(Warehouse(warehouse).sql(query), row_format, output)


def say_caveats(answers: "pd.DataFrame", *notes: str) -> None:
    from catacc.caveats import caveats

    always = "Curves describe populations, not single objects."
    print(*notes, *caveats(answers), always, sep="\n", file=sys.stderr)


def _shown(answers: "pd.DataFrame", first: str) -> list[str]:
    """The columns to print: not the keys, which the user typed, nor an empty calibration."""
    unmeasured = ["calibration_ratio"] if answers["calibration_ratio"].isna().all() else []
    names = list(answers.columns)
    return [name for name in names[names.index(first) :] if name not in unmeasured]


def _cautions(answers: "pd.DataFrame") -> list[str]:
    applies = {
        "An extrapolated row lies outside the densities that were fitted.": answers["extrapolated"],
        "Quality 1 means that the curve does not fit its points.": answers["quality"] == 1,
        "The calibration ratio is the measured median error over the true one. It has not been "
        "applied.": answers["calibration_ratio"].notna(),
    }
    return [text for text, rows in applies.items() if rows.any()]
