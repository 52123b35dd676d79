"""Bringing a snapshot of an older format up to date, in a copy that the next run commits.

A new table, or a new column that may be null, needs no code here: every stored table is conformed
to today's schema, and loses no column. Any other change is made by the version's step.
"""

import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from catacc.warehouse.manifest import Manifest
from catacc.warehouse.parquet import read_batches, read_schema, writing
from catacc.warehouse.schemas import COLUMNS, FORMAT_VERSION, MEMOS
from catacc.warehouse.snapshot import Snapshot, arrow_schema


def _from_format_1(_snapshot: Snapshot, manifest: Manifest) -> Manifest:
    """Format 2 has another reference orbit, and pools its fallbacks: no result counts as done."""
    return replace(manifest, fingerprints={})


_STEPS: dict[int, Callable[[Snapshot, Manifest], Manifest]] = {1: _from_format_1}
"""By the version that each takes to the next. A step finds today's columns, and may fill them."""


def migrate(stored: Snapshot, manifest: Manifest, folder: Path) -> tuple[Snapshot, Manifest]:
    """A copy of the snapshot in today's format, made in ``folder``, and its manifest."""
    shutil.rmtree(folder, ignore_errors=True)
    copy = Snapshot(folder)
    # Every part is written anew, so that today's checksums vouch for no byte that was never read.
    for table in set(stored.all_tables()) - {MEMOS}:
        for path in stored.files(table):
            held = read_schema(path)
            today = arrow_schema(table) if table in COLUMNS else held
            own = [field for field in held if field.name not in today.names]
            schema = pa.schema([*today, *own], today.metadata)
            _conform_part(path, copy.path(table, path.stem), schema)
    for version in range(manifest.format_version, FORMAT_VERSION):
        manifest = replace(_STEPS[version](copy, manifest), format_version=version + 1)
    return copy, manifest


def _conform_part(source: Path, target: Path, schema: pa.Schema) -> None:
    """A batch at a time, as a part of imported errors may be far larger than memory."""
    with writing(target, schema) as writer:
        for batch in read_batches(source):
            columns = [
                batch[field.name].cast(field.type)
                if field.name in batch.schema.names
                else pa.nulls(len(batch), field.type)
                for field in schema
            ]
            writer.write_batch(pa.record_batch(columns, schema=schema))
