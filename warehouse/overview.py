"""A warehouse in brief: its last run, its accuracy, and what is in no result and why."""

import json
from typing import NamedTuple

import pandas as pd

from catacc.caveats import caveats
from catacc.units import format_count
from catacc.warehouse.snapshot import Snapshot

_STATUSES = {
    "no_reference": "no reference orbit covers that time (a gap, or the end of the history)",
    "manoeuvre": "a manoeuvre, or a fit poor enough to look like one, lies before the reference",
    "decayed": "the orbit decays before that time",
    "repeated": "the same solution is scored under another epoch",
    "fit_failed": "the fit failed, or most fits at its density did",
}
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
    """A count of records, files, errors or datasets that are in no result, and the reason."""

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
    notes = [*caveats(kinds), *json.loads(run.warnings)]
    return Overview(run, accuracy, checks[checks["run"] == run.run], left_out(snapshot), notes)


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
    statuses = counts["errors"].drop("ok", errors="ignore").sort_values(ascending=False)
    found = [
        *(LeftOut(statuses[name], "errors", _STATUSES.get(name, name)) for name in statuses.index),
        LeftOut(unknown, "errors", "density unknown, so they count in their class but in no curve"),
        LeftOut(unfitted, "datasets", "too few points for a curve, listed in the table unfitted"),
    ]
    return [item for item in found if item.amount]
