"""Storing errors that were evaluated elsewhere."""

from collections.abc import Sequence

import pandas as pd

from catacc._exceptions import InputError
from catacc._keys import SAMPLE_KEYS
from catacc.tasks._provenance import Update
from catacc.tasks._staging import Batch
from catacc.warehouse._commit import Draft
from catacc.warehouse._schemas import SHARDS, shard_part

_IMPORTED = "imported"


def import_errors(draft: Draft, batches: Sequence[Batch]) -> Update:
    """Store the rows in place of any that were imported for the same classes and horizons.

    They need have no epoch, so nothing else could tell a new error from one seen before.
    """
    arrived = pd.concat([batch.records() for batch in batches], ignore_index=True)
    stored = draft.last.read_part("errors", _IMPORTED)
    replaced = _shares_sample(stored, arrived)
    errors = pd.concat([stored[~replaced], arrived], ignore_index=True)
    order = [*SAMPLE_KEYS, "object_id", "epoch", "tracks", "error_m"]
    draft.snapshot.write("errors", errors.sort_values(order), _IMPORTED)
    note = f"{replaced.sum():,} errors given earlier for the same classes were replaced."
    return Update(_IMPORTED, warnings=[note] if replaced.any() else [])


def refuse_pooling(draft: Draft) -> None:
    """Imported errors and assessed ones are unlike things, and must differ in their keys."""
    imported = draft.snapshot.read_part("errors", _IMPORTED)[SAMPLE_KEYS].drop_duplicates()
    for shard in range(SHARDS if len(imported) else 0):
        if _shares_sample(imported, draft.snapshot.read_part("errors", shard_part(shard))).any():
            raise InputError(
                "An error table and assessed vectors would be pooled under the same dataset keys. "
                "Give the table a series column of its own, or use another warehouse."
            )


def _shares_sample(rows: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    samples = others[SAMPLE_KEYS].drop_duplicates()
    return rows[SAMPLE_KEYS].merge(samples, how="left", indicator=True)["_merge"] == "both"
