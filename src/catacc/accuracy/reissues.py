"""One vector for each epoch, chosen by content so that the order of arrival does not matter."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from catacc.columns import HISTORY_KEYS, REJECTED_COLUMNS, VECTOR_COLUMNS, conform

_EPOCH_KEYS = [*HISTORY_KEYS, "epoch"]
_LATEST_FIRST = ["created", "fit_end"]
_OTHER_CONTENT = [
    name for name in VECTOR_COLUMNS if name not in (*_EPOCH_KEYS, *_LATEST_FIRST, "source")
]
CONTENT = [*_EPOCH_KEYS, *_LATEST_FIRST, *_OTHER_CONTENT]
"""The columns that say what a record is, as against where it was read."""


class Issues(NamedTuple):
    kept: pd.DataFrame
    reissues: pd.DataFrame


def by_content(
    records: pd.DataFrame, then: Sequence[str], falling: Sequence[str] = ()
) -> pd.DataFrame:
    """Sorted by CONTENT and ``then``. Only records that share an epoch are compared in full."""
    keys = records[_EPOCH_KEYS].reset_index(drop=True).sort_values(_EPOCH_KEYS)
    rows, tied = keys.index.to_numpy(copy=True), keys.duplicated(keep=False).to_numpy()
    if tied.any():
        order, ties = [*CONTENT, *then], records.take(rows[tied]).set_axis(pd.Index(rows[tied]))
        rows[tied] = ties.sort_values(order, ascending=[n not in falling for n in order]).index
    return records.take(rows)


def drop_reissues(records: pd.DataFrame) -> Issues:
    """The records to keep, by object and epoch, and the file, line and reason of the others.

    The one created last is kept, then the one with the latest data, then the lowest by value.
    """
    ranked = by_content(records, ["source", "file", "line"], falling=_LATEST_FIRST)
    again = ranked.duplicated(_EPOCH_KEYS)
    others = ranked[again]
    reason = (
        "reissue: object "
        + others["object_id"]
        + " has another record for "
        + others["epoch"].dt.strftime("%Y-%m-%dT%H:%M:%S.%f").astype("str")
        + ", which was kept."
    )
    return Issues(
        ranked[~again].reset_index(drop=True),
        conform(others.assign(reason=reason), REJECTED_COLUMNS),
    )
