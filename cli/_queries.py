"""The commands that ask a warehouse. None of them imports Prefect."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from catacc.cli._options import DEFAULT_WAREHOUSE, Choice, Format, Output, RawCsv, WarehousePath
from catacc.cli._overwriting import refuse_writing_into
from catacc.units import parse_length_m

if TYPE_CHECKING:
    import pandas as pd

_GOOD_FIT = 0.25
_REGIME_OPTION = typer.Option(metavar="NAME", help="LEO, HEO, MEO, GEO or OTHER.")
_Regime = Annotated[str, _REGIME_OPTION]
_Horizon = Annotated[str, typer.Option(metavar="18h", help="The time since epoch.")]
_EdrGroup = Annotated[str | None, typer.Option(metavar="GROUP", help="0, 1, 2-4, 5-7 or 8-10.")]
_Mix = Annotated[int | None, typer.Option(metavar="N", help="Tracking mix; 0 for element sets.")]
_Percentile = Annotated[float, typer.Option(metavar="N", help="Of the class's errors.")]
_AsObserved = Annotated[
    bool,
    typer.Option("--as-observed", help="Use the curve through the population, which may rise."),
]


def predict(
    horizon: _Horizon,
    regime: Annotated[str | None, _REGIME_OPTION] = None,
    tracks: Annotated[
        list[float] | None,
        typer.Option(metavar="N", help="Per fit span. May be given several times."),
    ] = None,
    edr_group: _EdrGroup = None,
    mix: _Mix = None,
    percentile: _Percentile = 50,
    series: Choice = None,
    theory: Choice = None,
    density_source: Choice = None,
    reference: Choice = None,
    as_observed: _AsObserved = False,
    warehouse: WarehousePath = DEFAULT_WAREHOUSE,
    row_format: Format = None,
    output: Output = None,
    raw_csv: RawCsv = False,
) -> None:
    """The error to expect of each class at any horizon, or with --tracks at a tracking density."""
    from catacc import planning
    from catacc.cli._rows import write_rows
    from catacc.units import parse_hours
    from catacc.warehouse import Warehouse

    refuse_writing_into(warehouse, output)
    kind = {"series": series, "theory": theory, "density_source": density_source}
    dataset = {"reference": reference, "regime": regime, "edr_group": edr_group, "mix": mix}
    place = {"horizon_h": parse_hours(horizon), "percentile": percentile, "tracks": tracks or None}
    query = {**kind, **dataset, **place}
    answers = planning.predict(Warehouse(warehouse), query, as_observed=as_observed)
    if tracks:
        write_rows(answers, row_format, output, _shown(answers, "tracks"), raw_csv=raw_csv)
        say_caveats(answers, *_cautions(answers, as_observed))
    else:
        write_rows(answers, row_format, output, _shown_of_growth(answers), raw_csv=raw_csv)
        say_caveats(answers.assign(density_source=""), *_cautions_of_growth(answers))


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
    as_observed: _AsObserved = False,
    warehouse: WarehousePath = DEFAULT_WAREHOUSE,
    row_format: Format = None,
    output: Output = None,
    raw_csv: RawCsv = False,
) -> None:
    """Read a curve backwards: the tracks that a class needs, or that no amount is enough."""
    from catacc import planning
    from catacc.cli._rows import write_rows
    from catacc.units import format_length, parse_hours
    from catacc.warehouse import Warehouse

    refuse_writing_into(warehouse, output)
    kind = {"series": series, "theory": theory, "density_source": density_source}
    dataset = {"reference": reference, "regime": regime, "edr_group": edr_group, "mix": mix}
    place = {"horizon_h": parse_hours(horizon), "percentile": percentile}
    limits = {"error_m": [parse_length_m(text) for text in error]}
    query = {**kind, **dataset, **place, **limits}
    answers = planning.require(Warehouse(warehouse), query, as_observed=as_observed)
    write_rows(answers, row_format, output, _shown(answers, "error_m"), raw_csv=raw_csv)
    beyond = [
        f"No amount of tracking is enough for {format_length(wanted_m)}: over the densities that "
        f"were fitted, the curve comes no lower than {format_length(best_m)}."
        for wanted_m, best_m in answers.loc[~answers["attainable"], ["error_m", "best_m"]].values
    ]
    say_caveats(answers, *beyond, *_cautions(answers, as_observed))


def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="DuckDB SQL; try `SHOW TABLES`.")],
    warehouse: WarehousePath = DEFAULT_WAREHOUSE,
    row_format: Format = None,
    output: Output = None,
    raw_csv: RawCsv = False,
) -> None:
    """Query the warehouse's tables, read-only."""
    from catacc.cli._rows import write_rows
    from catacc.warehouse import Warehouse

    refuse_writing_into(warehouse, output)
    write_rows(Warehouse(warehouse).sql(query), row_format, output, raw_csv=raw_csv)


def say_caveats(answers: "pd.DataFrame", *notes: str) -> None:
    from catacc.caveats import caveats

    always = "Curves describe populations, not single objects."
    print(*notes, *caveats(answers), always, sep="\n", file=sys.stderr)


def _shown(answers: "pd.DataFrame", first: str) -> list[str]:
    """The columns to print: not the keys, which the user typed, nor what the notes say."""
    hidden = ["calibration_ratio"] if answers["calibration_ratio"].isna().all() else []
    hidden += ["tracking_helps", "basis"]
    names = list(answers.columns)
    return [name for name in names[names.index(first) :] if name not in hidden]


def _cautions(answers: "pd.DataFrame", as_observed: bool) -> list[str]:
    observed, helps = answers["basis"] == "as observed", answers["tracking_helps"].fillna(True)
    applies = {
        "Tracking makes no measurable difference to this class over the densities that were "
        "fitted, so the curve is flat. That is no reason to track it less.": ~helps,
        "Objects' own densities vary too little to show the effect of tracking, so this compares "
        "different objects. If hard ones get more tracks, it understates the gain.": (
            answers["basis"] == "across objects"
        ),
        "This warehouse has no table `advice` until `assess` or `fit` next runs on it.": (
            observed & (not as_observed)
        ),
        "This is the curve as observed: it also shows which objects get more tracks.": observed,
        "An extrapolated row lies outside the densities that were fitted.": answers["extrapolated"],
        "Quality 1 means that the curve does not fit its points.": answers["quality"] == 1,
        "The calibration ratio is the measured median error over the true one. It has not been "
        "applied.": answers["calibration_ratio"].notna(),
    }
    return [text for text, rows in applies.items() if rows.any()]


def _shown_of_growth(answers: "pd.DataFrame") -> list[str]:
    """The columns to print: the class, any other key that tells rows apart, and the figures."""
    kinds = [name for name in ("series", "theory", "reference") if answers[name].nunique() > 1]
    trusted = [name for name in ("trusted_from_m", "trusted_to_m") if answers[name].notna().any()]
    figures = ["error_m", "low_m", "high_m", *trusted, "with_manoeuvres_m", "vectors", "objects"]
    return [*kinds, "regime", "edr_group", *figures, "extrapolated"]


def _cautions_of_growth(answers: "pd.DataFrame") -> list[str]:
    def classes(rows: "pd.Series") -> str:
        names = answers["regime"] + " " + answers["edr_group"]
        if answers["series"].nunique() > 1:
            names += ' of "' + answers["series"] + '"'
        return ", ".join(names[rows].unique())

    outside, rough = answers["extrapolated"], answers["misfit"] > _GOOD_FIT
    unbounded = answers["low_m"].isna() & ~outside
    ages = answers.loc[outside, ["youngest_h", "oldest_h"]].drop_duplicates()
    measured = " or ".join(f"{first:g} to {last:g} h" for first, last in ages.to_numpy())
    applies = {
        f"Where marked, this is an extrapolation: the measured ages are {measured}.": outside,
        f"Too few objects for a band: {classes(unbounded)}.": unbounded,
        f"The fit misses a measured age by over {_GOOD_FIT:.0%}: {classes(rough)}.": rough,
        "low_m to high_m is the confidence band of the measured error. The true median is expected "
        "from trusted_from_m to trusted_to_m.": answers["trusted_from_m"].notna(),
        "error_m leaves out the errors across a manoeuvre; with_manoeuvres_m takes them in.": (
            answers["with_manoeuvres_m"] != answers["error_m"]
        ),
    }
    return [text for text, rows in applies.items() if rows.any()]
