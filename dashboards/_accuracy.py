"""How accurate the catalog is, how that has changed, and what its runs had to say."""

import json
from collections.abc import Iterator

import pandas as pd

from catacc.dashboards._kinds import KIND, Source
from catacc.dashboards._left_out import left_out
from catacc.dashboards._packing import RANK, Part
from catacc.dashboards._totals import catalog_totals
from catacc.dashboards.overview import in_class_order

_CLASS = ["kind", "regime", "edr_group", "horizon_h"]
_MISSED_FIRST = ["missed", "no_data", "met"]


def accuracy_parts(source: Source) -> Iterator[Part]:
    runs = source.snapshot.read("runs")
    run, accuracy = runs["run"].iloc[-1], source.read("accuracy")
    history, daily = source.read("accuracy_history"), source.read("daily_accuracy")
    before = history.loc[history["run"] == run - 1, [*_CLASS, "error_p50_m", "error_p95_m"]]
    classes = accuracy.merge(before, how="left", on=_CLASS, suffixes=("", "_before"))
    classes = in_class_order(classes).sort_values("kind", kind="stable")
    history = history[["run", *_CLASS, "vectors", "error_p50_m", "error_p95_m"]]
    yield Part({"totals": catalog_totals(source, accuracy)}, 150, "percentiles of the catalog")
    yield Part({"accuracy": classes}, 400, "rows of the table accuracy")
    yield Part({"daily": _newest_kept(daily, "day")}, 1400, "days, the newest")
    yield Part({"history": _newest_kept(history, "run")}, 600, "runs' accuracy, the newest")
    yield from _requirement_parts(source, run)
    yield from _run_parts(source, runs)


def _requirement_parts(source: Source, run: int) -> Iterator[Part]:
    """A requirement that found no data has no kind."""
    checks = source.snapshot.read("requirements").merge(source.kinds, how="left", on=KIND)
    checks = checks.drop(columns=KIND).astype({"kind": "Int64"})
    keys, found = ["requirement", "kind"], ["status", "error_m"]
    before = checks.loc[checks["run"] == run - 1, [*keys, *found]].drop_duplicates(keys)
    now = checks[checks["run"] == run].merge(before, how="left", on=keys, suffixes=("", "_before"))
    now = now.sort_values("status", key=lambda names: names.map(_MISSED_FIRST.index), kind="stable")
    past = _newest_kept(checks[["run", *keys, *found, "limit_m"]], "run")
    yield Part({"requirements": now}, 150, "checks of requirements, the missed ones first")
    yield Part({"checks": past}, 150, "runs' checks of requirements, the newest")


def _run_parts(source: Source, runs: pd.DataFrame) -> Iterator[Part]:
    warnings = pd.DataFrame({"warning": json.loads(runs["warnings"].iloc[-1])}, dtype="str")
    reasons = pd.DataFrame(left_out(source.snapshot), columns=["amount", "what", "why"])
    statuses = (
        source.read("statuses").groupby([*_CLASS, "status"], as_index=False)[["errors"]].sum()
    )
    counts = runs.drop(columns=["inputs", "settings", "warnings"])
    yield Part({"runs": counts[::-1]}, 100, "runs, the newest")
    yield Part({"warnings": warnings}, 50, "warnings of the last run")
    yield Part({"left_out": reasons}, 50, "reasons for leaving data out")
    yield Part({"statuses": statuses}, 150, "counts of errors by status")


def _newest_kept(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    ranks = rows[column].rank(method="dense", ascending=False)
    return rows.assign(**{RANK: ranks}).sort_values(column, kind="stable")
