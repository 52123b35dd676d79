"""Checks of the feed. Each gives its fault in words, or nothing if there is none."""

import os
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd

from catacc.formats.reading import SKIPPED
from catacc.tasks.ingest import InputBatch
from catacc.warehouse.warehouse import current_snapshot

_MOST_NAMED = 10
_FURTHEST_AHEAD = timedelta(days=1)
"""An epoch further in the future is a prediction or a slip, and would hide a feed that stopped."""


def unused_files(batches: Sequence[InputBatch]) -> list[str]:
    """A line for each file that was not used, or only in part. Reissues are dropped later."""
    lines = []
    for batch in batches:
        rejected = batch.rejected()
        for file in batch.inputs().query("rejected > 0").to_dict("records"):
            # An archive's members are named as if it were a folder.
            own = rejected[(rejected["file"] + os.sep).str.startswith(file["file"] + os.sep)]
            place, line, reason = own.iloc[0][["file", "line", "reason"]]
            place += "" if pd.isna(line) else f", line {int(line)}"
            more = f" ({len(own) - 1:,} more in the table rejected)" * (len(own) > 1)
            lead = "Used in part" if file["records"] else "Not used"
            lines.append(f"{lead}: {place}: {reason.removeprefix(SKIPPED)}{more}")
    return lines


def nothing_usable(batches: Sequence[InputBatch]) -> str:
    if not batches or any(batch.inputs()["records"].any() for batch in batches):
        return ""
    lines = unused_files(batches)
    more = [f"And {len(lines) - _MOST_NAMED:,} more."] * (len(lines) > _MOST_NAMED)
    return "\n".join(["None of the new files is usable.", *lines[:_MOST_NAMED], *more])


def too_old(warehouse: Path, max_age_h: float | None, now: datetime) -> str:
    if max_age_h is None:
        return ""
    query = "SELECT max(epoch) FROM vectors WHERE epoch <= ?"
    newest = current_snapshot(warehouse).query(query, now + _FURTHEST_AHEAD).iloc[0].iloc[0]
    if pd.isna(newest):
        return "There is no data up to today, and max_age_h asks for some."
    if (age_h := (now - newest) / timedelta(hours=1)) <= max_age_h:
        return ""
    return (
        f"The newest data, of {newest:%Y-%m-%d %H:%M} UTC, is {age_h:,.1f} h old; "
        f"max_age_h is {max_age_h:g}."
    )
