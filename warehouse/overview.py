"""A warehouse in brief: its last run, its accuracy, and what is in no result and why."""

import json
from typing import NamedTuple

import pandas as pd

from catacc.caveats import FLOOR, caveats
from catacc.units import format_count
from catacc.warehouse.snapshot import Snapshot

_STATUSES = {
    "no_reference": "no reference orbit then (a gap, or the history's end)",
    "manoeuvre": "across a manoeuvre, or what looks like one, and not measured",
    "decayed": "the orbit decays before that time",
    "not_covered": "the ephemeris has no state at that time",
    "repeated": "the same solution is scored under another epoch",
    "fit_failed": "the fit failed, or most fits at its density did",
}
_ACROSS = 'across a manoeuvre, so only in the figures "with manoeuvres"'
_OF_FORMAT_1 = (
    "An earlier release stored these figures, with no range for the true error. They may "
    "understate it. The next run of assess measures them again."
)
_THRUSTING = (
    "SELECT count(*), count(tracks) FROM errors WHERE status = 'ok' AND behaviour = 'thrusting'"
)
_MOST_REASONS = 6
# Reasons that differ only in their particulars are counted together, with one example.
_CAUSES = r"""
    SELECT reissue, count(*) AS records,
        if(reissue, '', regexp_replace(reason, '"[^"]*"|[-+]?\d[\d.e+-]*', '', 'g')) AS cause,
        min({'file': file, 'line': line, 'reason': reason}) AS example
    FROM (SELECT *, starts_with(reason, 'reissue') AS reissue FROM rejected)
    GROUP BY reissue, cause ORDER BY records DESC, cause
"""
# True errors, for the classes that have no measured error to set beside them.
_TRUTH_ALONE = """
    SELECT series, theory, 'precise' AS reference, regime, edr_group, horizon_h,
        count(*) AS vectors, 0 AS true_vectors,
        median(true_error_m) AS error_p50_m, quantile_cont(true_error_m, 0.95) AS error_p95_m
    FROM errors WHERE true_error_m IS NOT NULL AND status IN ('ok', 'no_reference')
    GROUP BY series, theory, regime, edr_group, horizon_h
    QUALIFY NOT bool_or(bool_or(status = 'ok'))
        OVER (PARTITION BY series, theory, regime, edr_group)
"""


class LeftOut(NamedTuple):
    """A count of records, files, errors or datasets that some or all results lack, and why."""

    amount: int
    what: str
    why: str

    @property
    def counted(self) -> str:
        return format_count(self.amount, self.what)


class Overview(NamedTuple):
    """What a summary of the last run shows."""

    run: pd.Series
    """The last row of the table ``runs``."""
    accuracy: pd.DataFrame
    """The table ``accuracy``, and true errors for the classes that have only those."""
    groups: pd.DataFrame
    """The table ``group_accuracy``."""
    checks: pd.DataFrame
    """The run's rows of the table ``requirements``."""
    left_out: list[LeftOut]
    notes: list[str]
    """Caveats on the data, and the run's warnings."""


def read_overview(snapshot: Snapshot) -> Overview:
    run, accuracy = snapshot.read("runs").iloc[-1], snapshot.read("accuracy")
    if snapshot.count("truth"):
        accuracy = pd.concat([accuracy, snapshot.query(_TRUTH_ALONE)], ignore_index=True)
    checks, kinds = snapshot.read("requirements"), snapshot.read("statuses").query("status == 'ok'")
    of_figures = [text for text in caveats(kinds) if text != FLOOR]
    notes = [*of_figures, *unranged_notes(accuracy), *json.loads(run.warnings)]
    groups, checks = snapshot.read("group_accuracy"), checks[checks["run"] == run.run]
    return Overview(run, accuracy, groups, checks, left_out(snapshot), notes)


def unranged_notes(accuracy: pd.DataFrame) -> list[str]:
    """What to say of rows of ``accuracy`` that were measured before figures had their ranges."""
    of_sets = (accuracy["theory"] == "sgp4") & accuracy["reference"].isin(["refit", "overlap"])
    return [_OF_FORMAT_1] * bool((of_sets & accuracy["manoeuvre_vectors"].isna()).any())


def left_out(snapshot: Snapshot) -> list[LeftOut]:
    """Rejected input, times with no error, and datasets with no curve, counted by cause."""
    return [*_rejected(snapshot), *_without_error(snapshot)]


def _rejected(snapshot: Snapshot) -> list[LeftOut]:
    if not snapshot.count("rejected"):
        return []
    causes = snapshot.query(_CAUSES)
    reissues, bad = causes.loc[causes["reissue"], "records"], causes[~causes["reissue"]]
    found = [LeftOut(count, "records", "reissues of an epoch") for count in reissues]
    for count, example in bad[["records", "example"]][:_MOST_REASONS].to_numpy():
        file, line, reason = example["file"], example["line"], example["reason"]
        place = file if pd.isna(line) else f"{file}, line {line:.0f}"
        what = "files" if reason.startswith("file skipped") else "records"
        found.append(LeftOut(count, what, f"{'such as ' * (count > 1)}{place}: {reason}"))
    if others := bad["records"][_MOST_REASONS:].sum():
        found.append(LeftOut(others, "records", "other causes, listed in the table rejected"))
    return found


def _without_error(snapshot: Snapshot) -> list[LeftOut]:
    counts = snapshot.read("statuses").groupby("status")[["errors", "with_density"]].sum()
    ok = counts.reindex(["ok"], fill_value=0).iloc[0]
    unknown, unfitted = ok["errors"] - ok["with_density"], snapshot.count("unfitted")
    thrusting = 0
    if (snapshot.read("group_accuracy")["group"] == "thrusting").any():
        thrusting, with_density = snapshot.query(_THRUSTING).iloc[0]
        unknown -= thrusting - with_density
    across = int(snapshot.read("accuracy")["manoeuvre_vectors"].sum())
    statuses = counts["errors"].drop("ok", errors="ignore")
    statuses = (statuses - across * (statuses.index == "manoeuvre")).sort_values(ascending=False)
    found = [
        *(LeftOut(statuses[name], "errors", _STATUSES.get(name, name)) for name in statuses.index),
        LeftOut(across, "errors", _ACROSS),
        LeftOut(
            thrusting, "errors", "of thrusting objects: in the figures, but in no density curve"
        ),
        LeftOut(unknown, "errors", "of unknown density: in the figures, but in no density curve"),
        LeftOut(unfitted, "datasets", "no density curve; the table unfitted says why"),
    ]
    return [item for item in found if item.amount]
