"""What object tables say stays in the warehouse, and serves objects that come later."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from catacc.formats.io.opening import find_files, open_source
from catacc.formats.readers import read_labels
from catacc.formats.reading import rejected_rows
from catacc.tasks.ingest import InputBatch, input_row, plan_batches, recording_warnings
from catacc.tasks.record_run import Update
from catacc.warehouse.commit import Draft
from catacc.warehouse.schemas import LABELS

_LABELS_FILE = "labels.parquet"


def read_object_tables(paths: Sequence[Path], scratch: Path) -> list[InputBatch]:
    """Read the files into the scratch folder, unless that has been done. Any fault is refused."""
    batches = plan_batches("objects", find_files(paths) if paths else [], scratch)
    for batch in (batch for batch in batches if not batch.is_read):
        with recording_warnings() as notes:
            tables = {file.path: read_labels(file.path) for file in batch.files}
        inputs = [
            input_row(batch.role, path, open_source(path).sha256)
            | {"records": labels["object_id"].nunique()}
            for path, labels in tables.items()
        ]
        batch.folder.mkdir(parents=True, exist_ok=True)
        named = (labels.assign(file=str(path)) for path, labels in tables.items())
        pd.concat(named).to_parquet(batch.folder / _LABELS_FILE, index=False)
        batch.finish(inputs, rejected_rows([], batch.folder), notes)
    return batches


def store_labels(draft: Draft, batches: Sequence[InputBatch]) -> Update:
    """A later cell replaces an earlier one of its object and column; an empty one removes it."""
    given = pd.concat([pd.read_parquet(batch.folder / _LABELS_FILE) for batch in batches])
    labels = pd.concat([draft.last.read_part(LABELS), given])
    labels = labels.drop_duplicates(["object_id", "label"], keep="last").dropna(subset="value")
    draft.snapshot.write(LABELS, labels.sort_values(["object_id", "label"]))
    held = draft.snapshot.query("SELECT DISTINCT object_id FROM errors")["object_id"]
    notes = [
        f'{file}: none of its ids, such as "{ids.iloc[0]}", is that of an object in the '
        "warehouse. Objects go by their catalog numbers. Its labels are kept for later ones."
        for file, ids in given.groupby("file")["object_id"]
        if not ids.isin(held).any()
    ]
    return Update(LABELS, warnings=notes)
