"""Bringing one shard of objects up to date."""

from collections.abc import Sequence

import pandas as pd

from catacc import __version__
from catacc.accuracy import EvaluationSettings, evaluate
from catacc.accuracy._reissues import CONTENT
from catacc.formats._opening import open_source
from catacc.tasks._provenance import Update
from catacc.tasks._staging import Batch, digest, recording_warnings
from catacc.tasks._truth import truth_of
from catacc.warehouse._commit import Draft
from catacc.warehouse._schemas import shard_part


def update_shard(
    shard: int, draft: Draft, batches: Sequence[Batch], settings: EvaluationSettings
) -> Update:
    """Add the shard's new records and evaluate it, unless nothing that it rests on has changed."""
    part = shard_part(shard)
    stored = draft.last.read_part("records", part)
    arrived = pd.concat([batch.records(shard) for batch in batches], ignore_index=True)
    known = _content_hashes(arrived).isin(_content_hashes(stored))
    records = pd.concat([stored, arrived[~known]], ignore_index=True)
    truth = truth_of(draft, records["object_id"])
    fingerprint = _fingerprint(settings, truth)
    if records.empty or (known.all() and draft.fingerprints.get(part) == fingerprint):
        return Update(part, fingerprint, already_stored=int(known.sum()))

    with recording_warnings() as notes:
        evaluation = evaluate(records, settings, truth)
    draft.snapshot.write("records", records.sort_values([*CONTENT, "file", "line"]), part)
    for table, rows in evaluation._asdict().items():
        draft.snapshot.write(table, rows, part)
    return Update(part, fingerprint, True, int(known.sum()), notes)


def _content_hashes(records: pd.DataFrame) -> pd.Series:
    return pd.util.hash_pandas_object(records[CONTENT], index=False)


def _fingerprint(settings: EvaluationSettings, truth: pd.DataFrame) -> str:
    values = settings.model_dump(include=set(EvaluationSettings.model_fields) - {"data"})
    data_files = [path and open_source(path).sha256 for _, path in settings.data]
    precise = truth[["object_id", "file"]].drop_duplicates().values.tolist()
    return digest(__version__, values, data_files, precise)
