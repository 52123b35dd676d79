"""The accuracy of one kind of data, as tables of text with a column for each horizon."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import pandas as pd

from catacc.accuracy.scales import FEWEST_TO_JUDGE
from catacc.classes.groups import UNKNOWN
from catacc.columns import DIRECTIONS
from catacc.units import format_length

_MOST_HORIZONS = 3
"""More would not fit in 80 columns, so they go in a further table."""
_NOTABLE_SHIFT = 0.1
_WITH_MANOEUVRES = "+ manoeuvres"

_Cell = Callable[[pd.Series], str]


class TextTable(NamedTuple):
    """A table whose last ``optional`` columns may be left off, from the first, to fit a screen."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    optional: int = 0


def text_tables(classes: pd.DataFrame, groups: pd.DataFrame) -> Iterator[TextTable]:
    """The whole catalog, each class, each behaviour, and the classes that have precise orbits."""
    horizons_h = sorted(classes["horizon_h"].unique())
    classes = classes.assign(group=classes["regime"] + " " + classes["edr_group"])
    catalog, behaviours = (groups[groups["grouping"] == name] for name in ("catalog", "behaviour"))
    behaviours = behaviours if (behaviours["group"] != UNKNOWN).any() else behaviours[:0]
    checked = (classes["true_vectors"] > 0) & (classes["reference"] != "precise")
    for first in range(0, len(horizons_h), _MOST_HORIZONS):
        hours = horizons_h[first : first + _MOST_HORIZONS]
        tables = [
            _whole_catalog(catalog, hours),
            _by_group("Regime, EDR", classes, hours)._replace(caption=_caption(classes)),
            _by_group("Behaviour", behaviours, hours),
            _against_truth(classes[checked], hours),
        ]
        yield from (table for table in tables if table.rows)


def realism_tables(realism: pd.DataFrame) -> list[TextTable]:
    """From ``realism_by_age``: a table of scales, with a row for each regime and age; or none."""
    rows = []
    for _, own in realism.groupby(["regime", "horizon_h"]):
        by_direction = own.set_index("direction").to_dict("index")
        whole = by_direction["all"]
        count = whole["vectors"] + whole["manoeuvre_vectors"]
        scales = (by_direction[name]["with_manoeuvres_scale"] for name in [*DIRECTIONS, "all"])
        rows.append(
            [
                f"{whole['regime']}, {whole['horizon_h']:g} h",
                f"{count:,}",
                *(f"{scale:.3g}" for scale in scales),
                f"{100 * whole['with_manoeuvres_inside_95']:.0f} %",
            ]
        )
    caption = (
        "The factor that would make the sigmas right, changes of plan included. Above 1 they are "
        f"too small. Under {FEWEST_TO_JUDGE} vectors say little."
    )
    header = ["Covariance", "Vectors", "Radial", "In-track", "Cross-track", "All", "In 95 %"]
    return [TextTable(caption, header, rows)] * bool(rows)


def _whole_catalog(catalog: pd.DataFrame, horizons_h: list[float]) -> TextTable:
    lines: dict[str, _Cell] = {
        "Median error": _length("error_p50_m"),
        "  true median expected": _trusted,
        "95th percentile": _length("error_p95_m"),
    }
    if catalog["manoeuvre_vectors"].sum():
        lines["Median with manoeuvres"] = _length("with_manoeuvres_p50_m")
        lines["95th with manoeuvres"] = _length("with_manoeuvres_p95_m")
    rows = [[name, *_cells(catalog, horizons_h, cell)] for name, cell in lines.items()]
    header = ["Whole catalog", *_headings(horizons_h)]
    return TextTable("", header, [row for row in rows if any(row[1:])])


def _by_group(name: str, figures: pd.DataFrame, horizons_h: list[float]) -> TextTable:
    rows = []
    for group, own in figures.groupby("group", sort=False):
        medians = _cells(own, horizons_h, _median)
        highs = _cells(own, horizons_h, _length("error_p95_m"))
        rows.append([str(group), f"{own['vectors'].max():,}", *medians, *highs])
        if _shifted(own).any():
            medians, highs = (
                _cells(own, horizons_h, _length(f"with_manoeuvres_p{p}_m")) for p in (50, 95)
            )
            rows.append([_WITH_MANOEUVRES, "", *medians, *highs])
    highs = [f"95th, {heading}" for heading in _headings(horizons_h)]
    return TextTable("", [name, "Vectors", *_headings(horizons_h), *highs], rows, len(highs))


def _shifted(figures: pd.DataFrame) -> pd.Series:
    """Where the errors across manoeuvres move the median notably, or are the only errors."""
    with_m, without_m = figures["with_manoeuvres_p50_m"], figures["error_p50_m"].fillna(0)
    return abs(with_m - without_m) > _NOTABLE_SHIFT * without_m


def _caption(classes: pd.DataFrame) -> str:
    caption = "Median error"
    if classes["trusted_from_m"].notna().any():
        caption += " (and where the true median is expected)"
    if classes["manoeuvre_vectors"].sum():
        caption += (
            f'. "{_WITH_MANOEUVRES}" takes in the errors across them, where that moves a median '
            f"by {100 * _NOTABLE_SHIFT:g} %"
        )
    return f"{caption}."


def _against_truth(classes: pd.DataFrame, horizons_h: list[float]) -> TextTable:
    def cell(row: pd.Series) -> str:
        text = format_length(row["true_error_p50_m"])
        if pd.notna(measured_m := row["true_rows_error_p50_m"]):
            text = f"{_in_unit_of(text, measured_m, 3)}/{text}"
        return f"{text} ({row['ratio']:.2f})" if pd.notna(row["ratio"]) else text

    rows = [
        [str(group), f"{own['true_vectors'].max():,}", *_cells(own, horizons_h, cell)]
        for group, own in classes.groupby("group", sort=False)
    ]
    caption = "Measured/true median (and ratio), over just the vectors with precise orbits."
    return TextTable(caption, ["Class", "Vectors", *_headings(horizons_h)], rows)


def _headings(horizons_h: list[float]) -> list[str]:
    return [f"{hours:g} h" for hours in horizons_h]


def _cells(figures: pd.DataFrame, horizons_h: list[float], cell: _Cell) -> list[str]:
    cells = {row["horizon_h"]: cell(row) for _, row in figures.iterrows()}
    return [cells.get(hours, "") for hours in horizons_h]


def _length(column: str) -> _Cell:
    return lambda row: format_length(row[column])


def _median(row: pd.Series) -> str:
    median = format_length(row["error_p50_m"])
    return f"{median} ({span.split()[0]})" if (span := _trusted(row)) else median


def _trusted(row: pd.Series) -> str:
    """To two figures, in the unit of the median."""
    if pd.isna(row["trusted_from_m"]):
        return ""
    median = format_length(row["error_p50_m"])
    low, high = (_in_unit_of(median, row[f"trusted_{end}_m"], 2) for end in ("from", "to"))
    return f"{low}-{high} {median.split()[1]}"


def _in_unit_of(length: str, metres: float, digits: int) -> str:
    amount = metres / (1000 if length.endswith("km") else 1)
    return f"{float(f'{amount:.{digits}g}'):g}"
