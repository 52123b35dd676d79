"""Dropping old vectors, and keeping the daily summaries that were made of them."""

from datetime import UTC, datetime

import pandas as pd

from catacc.columns import conform
from catacc.settings import RetentionSettings
from catacc.tasks.copies import drop_copies
from catacc.warehouse.commit import Draft
from catacc.warehouse.schemas import COLUMNS, KEPT_DAYS
from catacc.warehouse.snapshot import Snapshot

_SLACK = 0.1
"""The share of the span by which vectors may be overdue, as each drop evaluates all that stay."""
_EDGE_D = 30
"""How far into the history the loss of earlier vectors is taken to change the errors."""
_SPAN = """
    SELECT min(first) AS oldest, quantile_disc(last, 0.9) AS newest
    FROM (SELECT min(epoch) AS first, max(epoch) AS last FROM vectors GROUP BY object_id)
"""


def due_cutoff(snapshot: Snapshot, settings: RetentionSettings) -> pd.Timestamp | None:
    """The midnight before which vectors are now to go, if any are.

    Age counts from the data and not the clock, so a feed that stops empties no warehouse. Nor does
    one wrong epoch: the newest is that which a tenth of the objects have reached.
    """
    if settings.keep_d is None or not snapshot.count("vectors"):
        return None
    oldest, newest = snapshot.query(_SPAN).iloc[0]
    span = pd.Timedelta(days=settings.keep_d)
    cutoff = pd.Timestamp(min(newest, datetime.now(UTC)) - span).tz_convert(UTC).floor("D")
    return cutoff if oldest < cutoff - _SLACK * span else None


def keep_days(draft: Draft, cutoff: pd.Timestamp, keep_d: float) -> None:
    """Set aside the summaries that the drop would change, and ban what is older than the cutoff."""
    snapshot = draft.snapshot
    restore_days(snapshot)
    assessed = snapshot.query("SELECT DISTINCT series, theory FROM vectors")
    kinds = pd.concat([assessed, snapshot.read(KEPT_DAYS)[list(assessed)]]).drop_duplicates()
    days = snapshot.read("daily_accuracy").merge(kinds)
    edge = cutoff + pd.Timedelta(days=min(_EDGE_D, keep_d // 2))
    snapshot.write(KEPT_DAYS, days[(days["day"] < edge) | _kept(days, snapshot.read(KEPT_DAYS))])
    rule = pd.DataFrame([{"run": draft.run, "before": cutoff, "retention": True}])
    rule, rules = conform(rule, COLUMNS["forgotten"]), draft.last.read_part("forgotten")
    replaced = rules["retention"] & rules["undone"].isna()
    snapshot.write("forgotten", pd.concat([rules[~replaced], rule]))
    drop_copies(snapshot, rule)


def from_cutoff(cutoff: pd.Timestamp, stored: pd.DataFrame) -> pd.DataFrame | None:
    """The records that stay, or None if all do."""
    old = stored["epoch"] < cutoff
    return stored[~old] if old.any() else None


def restore_days(snapshot: Snapshot) -> None:
    """Put the kept days into ``daily_accuracy``, in place of what their remaining vectors give."""
    if (kept := snapshot.read(KEPT_DAYS)).empty:
        return
    days = snapshot.read("daily_accuracy")
    days = pd.concat([kept, days[~_kept(days, kept)]])
    order = ["series", "theory", "reference", "regime", "edr_group", "horizon_h", "day"]
    snapshot.write("daily_accuracy", days.sort_values(order))


def _kept(days: pd.DataFrame, kept: pd.DataFrame) -> pd.Series:
    keys = ["series", "theory", "day"]
    found = pd.MultiIndex.from_frame(days[keys]).isin(pd.MultiIndex.from_frame(kept[keys]))
    return pd.Series(found, index=days.index)
