"""What a warehouse says in brief, for the terminal, Prefect's artifact and the dashboard alike."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from catacc.caveats import caveats
from catacc.classes.labels import REGIMES
from catacc.dashboards._left_out import LeftOut, left_out
from catacc.units import format_count, format_length
from catacc.warehouse.snapshot import Snapshot
from catacc.warehouse.warehouse import current_snapshot

_THEORIES = {"sgp4": "Element sets", "sp": "Precision vectors"}
_REFERENCES = {
    "overlap": "against overlapping fits",
    "refit": "against a numerical refit",
    "given": "with errors evaluated elsewhere",
    "precise": "against precise orbits",
    "all-data": "against fits to all the data",
}

_TRUTH_ALONE = """
    SELECT series, theory, 'precise' AS reference, regime, edr_group, horizon_h,
        count(*) AS vectors, 0 AS true_vectors,
        median(true_error_m) AS error_p50_m, quantile_cont(true_error_m, 0.95) AS error_p95_m
    FROM errors WHERE true_error_m IS NOT NULL AND status IN ('ok', 'no_reference')
    GROUP BY series, theory, regime, edr_group, horizon_h
    QUALIFY NOT bool_or(bool_or(status = 'ok'))
        OVER (PARTITION BY series, theory, regime, edr_group)
"""
"""True errors, for the classes that have no measured error to set beside them."""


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
class Overview:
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


def read_overview(snapshot: Snapshot) -> Overview:
    run, accuracy = snapshot.read("runs").iloc[-1], snapshot.read("accuracy")
    if snapshot.count("truth"):
        accuracy = pd.concat([accuracy, snapshot.query(_TRUTH_ALONE)], ignore_index=True)
    kinds = snapshot.read("statuses").query("status == 'ok'")
    checks = snapshot.read("requirements")
    kinds_first = accuracy.sort_values(
        ["series", "theory", "reference"], ascending=[True, False, False]
    )
    groups = kinds_first.groupby(["series", "theory", "reference"], sort=False)
    return Overview(
        run,
        [_accuracy_table(rows) for _, rows in groups],
        left_out(snapshot),
        [*caveats(kinds), *json.loads(run.warnings)],
        [_check(row) for _, row in checks[checks["run"] == run.run].iterrows()],
    )


def kind_title(row: pd.Series) -> str:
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
    overview = read_overview(current_snapshot(warehouse))
    unmet = (check for check in overview.checks if check.verdict != "Met")
    lines = (f"  {verdict}: {requirement}; found {found}" for verdict, requirement, found in unmet)
    return "\n".join([f"{overview.run.finished:%Y-%m-%dT%H:%M:%SZ} {overview.headline}", *lines])


def overview_markdown(warehouse: Path) -> str:
    overview = read_overview(current_snapshot(warehouse))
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
