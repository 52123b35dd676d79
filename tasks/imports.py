"""Storing errors that were evaluated elsewhere."""

import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from catacc.accuracy.summaries import pooled
from catacc.columns import SAMPLE_KEYS
from catacc.exceptions import InputError
from catacc.formats.readers import error_chunks
from catacc.formats.reading import rejected_rows, skipped
from catacc.tasks._fingerprints import digest
from catacc.tasks.ingest import InputBatch, input_row, recording_warnings
from catacc.tasks.record_run import Update
from catacc.warehouse.commit import Draft
from catacc.warehouse.error_parts import write_error_parts
from catacc.warehouse.errors import write_errors
from catacc.warehouse.schemas import TALLIES
from catacc.warehouse.snapshot import Snapshot

IMPORTED = "imported"


def read_error_batch(batch: InputBatch) -> None:
    """Read the files a chunk at a time, unless that has been done."""
    if batch.is_read:
        return
    inputs = [input_row(batch.role, file.path, _checksum(file.path)) for file in batch.files]
    rejected: list[pd.DataFrame] = []

    def chunks() -> Iterator[pd.DataFrame]:
        for file, counts in zip(batch.files, inputs, strict=True):
            for path, (rows, rejections) in error_chunks(file):
                counts["records"] += len(rows)
                counts["rejected"] += len(rejections)
                rejected.append(rejected_rows(rejections, path))
                if len(rows):
                    yield rows.reset_index(drop=True).astype({"mix": "int64"})
            if not counts["records"] + counts["rejected"]:
                counts["rejected"] = 1
                rejected.append(rejected_rows(skipped().rejections, file.path))

    name = part_prefix([row["sha256"] for row in inputs])
    with recording_warnings() as notes:
        write_error_parts(chunks(), Snapshot(batch.folder), name)
    batch.finish(inputs, pd.concat(rejected), notes)


def part_prefix(checksums: Sequence[str | None]) -> str:
    """How the names begin of the parts that hold the errors of files which were read together."""
    return f"{IMPORTED}-{digest(*checksums)}"


def import_errors(draft: Draft, batches: Sequence[InputBatch]) -> Update:
    """Store the rows in place of any that were imported for the same classes and horizons.

    Such rows may lack an epoch, so a new error cannot be told from one that is already stored.
    """
    arrived = pd.concat([Snapshot(batch.folder).read(TALLIES) for batch in batches])
    stored = draft.last.read(TALLIES)
    stored = stored[stored["part"].str.startswith(IMPORTED)]
    replaced = stored[_shares_sample(stored, arrived) & ~stored["part"].isin(arrived["part"])]
    for part, gone in replaced.groupby("part"):
        draft.snapshot.remove(str(part))
        if len(gone) < (stored["part"] == part).sum():
            errors = draft.last.read_part("errors", str(part))
            rest = f"{IMPORTED}-{digest(part, draft.run)}"
            write_errors(draft.snapshot, errors[~_shares_sample(pooled(errors), arrived)], rest)
    for batch in batches:
        draft.snapshot.adopt(Snapshot(batch.folder))
    again = arrived["part"].isin(stored["part"]) | arrived.duplicated()
    count = replaced["errors"].sum()
    notes = [f"{count:,} errors given earlier for the same classes were replaced."] * bool(count)
    return Update(IMPORTED, already_stored=int(arrived["errors"][again].sum()), warnings=notes)


def refuse_pooling(draft: Draft) -> None:
    """Imported errors and assessed ones are unlike things, and must differ in their keys."""
    tallies = draft.snapshot.read(TALLIES)
    imported = tallies["part"].str.startswith(IMPORTED)
    if _shares_sample(tallies[imported], tallies[~imported]).any():
        raise InputError(
            "An error table and assessed vectors would be pooled under the same dataset keys. "
            "Give the table a series column of its own, or use another warehouse."
        )


def _shares_sample(rows: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    samples = others[SAMPLE_KEYS].drop_duplicates()
    found = rows[SAMPLE_KEYS].merge(samples, how="left", indicator=True)["_merge"] == "both"
    return found.set_axis(rows.index)


def _checksum(path: Path) -> str | None:
    """The file's SHA-256, or None if it cannot be opened; reading it then reports why."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None
