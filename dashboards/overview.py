"""A warehouse's overview as text, for the terminal, a log and Prefect's artifact."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from catacc.accuracy.requirements import finding
from catacc.classes.groups import HEIGHTS, OTHER, UNKNOWN
from catacc.classes.labels import BEHAVIOURS, REGIMES
from catacc.dashboards.text_tables import TextTable, realism_tables, text_tables
from catacc.units import format_count, format_length
from catacc.warehouse.overview import LeftOut, read_overview
from catacc.warehouse.statistics import KIND
from catacc.warehouse.warehouse import current_snapshot

_THEORIES = {"sgp4": "Element sets", "sp": "Precision vectors", "ephemeris": "Ephemerides"}
_REFERENCES = {
    "overlap": "against overlapping fits",
    "refit": "against a numerical refit",
    "stitched": "against later issues",
    "given": "with errors evaluated elsewhere",
    "precise": "against precise orbits",
    "all-data": "against fits to all the data",
}


class Accuracy(NamedTuple):
    """One kind of data, as text."""

    title: str
    tables: list[TextTable]


class Check(NamedTuple):
    """A requirement against one kind of data."""

    verdict: str
    requirement: str
    found: str


@dataclass(frozen=True)
class OverviewText:
    """An overview with its tables and checks formatted."""

    run: pd.Series
    accuracy: list[Accuracy]
    left_out: list[LeftOut]
    notes: list[str]
    checks: list[Check]

    @property
    def headline(self) -> str:
        run = self.run
        held = f"{format_count(run.vectors, 'vectors')} of " if run.vectors else "errors of "
        objects = format_count(run.objects, "objects")
        curves = format_count(run.fitted, "fitted curves")
        read = (
            f"read {format_count(run.records, 'records')}: {run.added:,} added, "
            f"{run.already_stored:,} already stored, {run.rejected:,} rejected"
        )
        did = "changed what is forgotten" if run.command == "forget" else read
        return f"Run {run.run} {did}. The warehouse holds {held}{objects}, and {curves}."


def overview_text(warehouse: Path) -> OverviewText:
    snapshot = current_snapshot(warehouse)
    run, accuracy, groups, checks, left_out, notes = read_overview(snapshot)
    realism = snapshot.read("realism_by_age").query("theory == 'ephemeris'")
    kinds = accuracy.sort_values(KIND, ascending=[True, False, False]).groupby(KIND, sort=False)
    groups, tables = in_group_order(groups), []
    for _, rows in kinds:
        kind = rows[KIND].drop_duplicates()
        own = [*text_tables(in_class_order(rows), groups.merge(kind))]
        tables.append(Accuracy(kind_title(rows.iloc[0]), own + realism_tables(realism.merge(kind))))
    verdicts = [_check(row, notes) for _, row in checks.iterrows()]
    return OverviewText(run, tables, left_out, notes, verdicts)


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


def in_group_order(groups: pd.DataFrame) -> pd.DataFrame:
    """Behaviours and heights in their own order, other groups by size, and the rest last."""
    places = {
        (grouping, name): place
        for grouping, names in (("behaviour", BEHAVIOURS), ("height", HEIGHTS))
        for place, name in enumerate(names)
    }
    keys = pd.DataFrame(
        {
            "rest": groups["group"].isin([OTHER, UNKNOWN]),
            "place": [
                places.get(pair, 0)
                for pair in zip(groups["grouping"], groups["group"], strict=True)
            ],
            "size": -groups.groupby(["grouping", "group"])["vectors"].transform("sum"),
        }
    )
    return groups.loc[keys.sort_values(["rest", "place", "size"]).index]


def overview_line(warehouse: Path) -> str:
    """A run as a line of a log, and one more for each requirement that it did not meet."""
    overview = overview_text(warehouse)
    unmet = (check for check in overview.checks if check.verdict != "Met")
    lines = (f"  {verdict}: {requirement}; found {found}" for verdict, requirement, found in unmet)
    return "\n".join([f"{overview.run.finished:%Y-%m-%dT%H:%M:%SZ} {overview.headline}", *lines])


def overview_markdown(warehouse: Path) -> str:
    overview = overview_text(warehouse)
    blocks = ["# Catalog accuracy", overview.headline]
    for title, tables in overview.accuracy:
        blocks.append(f"## {_escaped(title)}")
        for caption, header, rows, _ in tables:
            lines = [header, ["---"] * len(header), *rows]
            blocks += [caption] * bool(caption)
            blocks.append("\n".join(f"| {' | '.join(line)} |" for line in lines))
    if overview.checks:
        checks = (
            f"- **{c.verdict}** {_escaped(f'{c.requirement}: {c.found}')}" for c in overview.checks
        )
        blocks += ["## Requirements", "\n".join(checks)]
    reasons = (f"- {item.counted}: {_escaped(item.why)}" for item in overview.left_out)
    blocks += ["## Left out", "\n".join(reasons) or "Nothing.", *map(_escaped, overview.notes)]
    return "\n\n".join(blocks)


def _check(row: pd.Series, notes: list[str]) -> Check:
    if row["status"] == "no_data":
        start = f'The requirement "{row["requirement"]}" is not checked: '
        causes = (f"that {note.removeprefix(start)}" for note in notes if note.startswith(start))
        cause = next(causes, "no error of this class at this horizon")
        return Check("Not checked", row["requirement"], cause)
    found = f"{finding(row)} over {row['vectors']:,} vectors"
    without = format_length(row["without_manoeuvres_m"])
    if without and without != format_length(row["error_m"]):
        found += f" ({without} without manoeuvres)"
    found += f". {kind_title(row)}"
    return Check("Met" if row["status"] == "met" else "MISSED", row["requirement"], found)


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|])", r"\\\1", text)
