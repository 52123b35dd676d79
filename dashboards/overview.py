"""A warehouse's overview as text, for the terminal, a log and Prefect's artifact."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from catacc.classes.labels import REGIMES
from catacc.units import format_count, format_length
from catacc.warehouse.overview import LeftOut, read_overview
from catacc.warehouse.statistics import KIND
from catacc.warehouse.warehouse import current_snapshot

_THEORIES = {"sgp4": "Element sets", "sp": "Precision vectors"}
_REFERENCES = {
    "overlap": "against overlapping fits",
    "refit": "against a numerical refit",
    "given": "with errors evaluated elsewhere",
    "precise": "against precise orbits",
    "all-data": "against fits to all the data",
}


class AccuracyTable(NamedTuple):
    """One kind of data as text: a row for each class, and a column for each horizon."""

    title: str
    header: list[str]
    rows: list[list[str]]
    true_rows: list[list[str]]
    """Under the same header, for the classes that have precise orbits."""

    @property
    def parts(self) -> list[tuple[str, list[list[str]]]]:
        true = "Median true error, and in brackets the measured median over it"
        parts = [("Median / 95th percentile error", self.rows), (true, self.true_rows)]
        return [(caption, rows) for caption, rows in parts if rows]


class Check(NamedTuple):
    """A requirement against one kind of data."""

    verdict: str
    requirement: str
    found: str


@dataclass(frozen=True)
class OverviewText:
    """An overview with its tables and checks formatted."""

    run: pd.Series
    accuracy: list[AccuracyTable]
    left_out: list[LeftOut]
    notes: list[str]
    checks: list[Check]

    @property
    def headline(self) -> str:
        run = self.run
        held = f"{format_count(run.vectors, 'vectors')} of " if run.vectors else "errors of "
        objects = format_count(run.objects, "objects")
        curves = format_count(run.fitted, "fitted curves")
        return (
            f"Run {run.run} read {format_count(run.records, 'records')}: {run.added:,} added, "
            f"{run.already_stored:,} already stored, {run.rejected:,} rejected. "
            f"The warehouse holds {held}{objects}, and {curves}."
        )


def overview_text(warehouse: Path) -> OverviewText:
    run, accuracy, checks, left_out, notes = read_overview(current_snapshot(warehouse))
    kinds = accuracy.sort_values(KIND, ascending=[True, False, False]).groupby(KIND, sort=False)
    tables = [_accuracy_table(rows) for _, rows in kinds]
    return OverviewText(run, tables, left_out, notes, [_check(row) for _, row in checks.iterrows()])


def kind_title(row: pd.Series) -> str:
    """A series, theory and reference in words, like "Element sets, against later sets"."""
    theory, reference = row["theory"], row["reference"]
    how = _REFERENCES.get(reference, f"against {reference}")
    if (theory, reference) == ("sgp4", "overlap"):
        how = "against later sets"
    series = f" ({row['series']})" if row["series"] else ""
    return f"{_THEORIES.get(theory, theory)}{series}, {how}"


def in_class_order(rows: pd.DataFrame) -> pd.DataFrame:
    by_group = rows.sort_values("edr_group", kind="stable")
    return by_group.sort_values("regime", key=lambda names: names.map(REGIMES.index), kind="stable")


def overview_line(warehouse: Path) -> str:
    """A run as a line of a log, and one more for each requirement that it did not meet."""
    overview = overview_text(warehouse)
    unmet = (check for check in overview.checks if check.verdict != "Met")
    lines = (f"  {verdict}: {requirement}; found {found}" for verdict, requirement, found in unmet)
    return "\n".join([f"{overview.run.finished:%Y-%m-%dT%H:%M:%SZ} {overview.headline}", *lines])


def overview_markdown(warehouse: Path) -> str:
    overview = overview_text(warehouse)
    blocks = ["# Catalog accuracy", overview.headline]
    if overview.checks:
        checks = (
            f"- **{c.verdict}** {_escaped(f'{c.requirement}: {c.found}')}" for c in overview.checks
        )
        blocks += ["## Requirements", "\n".join(checks)]
    for table in overview.accuracy:
        blocks.append(f"## {_escaped(table.title)}")
        for caption, rows in table.parts:
            lines = [table.header, ["---"] * len(table.header), *rows]
            blocks += [caption, "\n".join(f"| {' | '.join(line)} |" for line in lines)]
    reasons = (f"- {item.counted}: {_escaped(item.why)}" for item in overview.left_out)
    blocks += ["## Left out", "\n".join(reasons) or "Nothing.", *map(_escaped, overview.notes)]
    return "\n\n".join(blocks)


def _check(row: pd.Series) -> Check:
    if row["status"] == "no_data":
        return Check("Not checked", row["requirement"], "no error of this class at this horizon")
    found = f"{format_length(row['error_m'])} over {row['vectors']:,} vectors. {kind_title(row)}"
    return Check("Met" if row["status"] == "met" else "MISSED", row["requirement"], found)


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|])", r"\\\1", text)


def _accuracy_table(numbers: pd.DataFrame) -> AccuracyTable:
    numbers, horizons_h = in_class_order(numbers), sorted(numbers["horizon_h"].unique())
    median, high, true = (
        numbers[f"{name}_m"].map(format_length)
        for name in ("error_p50", "error_p95", "true_error_p50")
    )
    measured = numbers.assign(cell=median + " / " + high)
    checked = numbers.assign(
        cell=true + numbers["ratio"].map(" ({:.2f})".format).replace(" (nan)", ""),
        vectors=numbers["true_vectors"].where(numbers["reference"] != "precise", 0),
    )
    header = ["Regime", "EDR", "Vectors", *(f"{hours:g} h" for hours in horizons_h)]
    rows = (_class_rows(table[table["vectors"] > 0], horizons_h) for table in (measured, checked))
    return AccuracyTable(kind_title(numbers.iloc[0]), header, *rows)


def _class_rows(table: pd.DataFrame, horizons_h: list[float]) -> list[list[str]]:
    rows = []
    for keys, one in table.groupby(["regime", "edr_group"], sort=False):
        cells = dict(zip(one["horizon_h"], one["cell"], strict=True))
        by_horizon = (cells.get(hours, "") for hours in horizons_h)
        rows.append([*map(str, keys), f"{one['vectors'].max():,}", *by_horizon])
    return rows
