"""The command that finds wild ranges and range rates with no orbit."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from catacc.cli._options import Config, Format, Inputs, Output, refuse_overwriting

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
) -> None:
    """Flag the ranges and range rates that stand apart from their neighbours; needs no orbit."""
    from catacc import tracking
    from catacc.cli._files import report_rejected, worth_showing
    from catacc.cli._rows import write_output, write_rows
    from catacc.formats import read_observations
    from catacc.settings import load_settings
    from catacc.units import parse_hours

    refuse_overwriting([*paths, config], output, plot)
    chosen = {
        "basis": basis and basis.value,
        "window_h": None if window is None else parse_hours(window),
        "terms": terms,
        "threshold": threshold,
    }
    changes = {name: value for name, value in chosen.items() if value is not None}
    settings = load_settings(config, screening=changes)
    observations, rejected = read_observations(paths, settings.data)
    result = tracking.screen(observations, settings.screening)
    rows = result.observations.drop(columns=["file", "line"])
    shown = [*worth_showing(rows), *_RESULTS]
    write_rows(rows[rows["outlier"]] if only_outliers else rows, row_format, output, shown)
    if plot:
        from catacc.dashboards import screening_page

        write_output(screening_page(result), plot)
    report_rejected(rejected)
    _summarise(result)


def _summarise(result: "Screening") -> None:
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
