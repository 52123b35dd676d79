"""Reading input into a scratch folder, a batch of files at a time. No warehouse is touched."""

import hashlib
import json
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from catacc import __version__
from catacc._columns import conform
from catacc._exceptions import DataWarning, InputError
from catacc.formats._error_tables import ERROR_KIND
from catacc.formats._opening import InputFile, Paths, Source, find_files, open_source
from catacc.formats._reading import Kind, combine, read_file, require_records
from catacc.formats._truth import truth_kind
from catacc.formats._vectors import vector_kind
from catacc.orbits import DataSettings
from catacc.warehouse._manifest import read_manifest
from catacc.warehouse._schemas import COLUMNS, shards_of
from catacc.warehouse._warehouse import current_snapshot

_BATCH_BYTES, _BATCH_FILES = 1_000_000, 200
_ROWS_A_GROUP = 8192


@dataclass(frozen=True)
class Batch:
    """Files that hold one ``role`` of input, and the folder into which they are read."""

    role: str
    files: tuple[InputFile, ...]
    folder: Path

    def records(self, shard: int | None = None) -> pd.DataFrame:
        filters = None if shard is None else [("shard", "=", shard)]
        rows = pd.read_parquet(self.folder / "records.parquet", filters=filters)
        return rows.drop(columns="shard")

    def rejected(self) -> pd.DataFrame:
        return pd.read_parquet(self.folder / "rejected.parquet")

    def inputs(self) -> pd.DataFrame:
        """A row for each file. ``known`` marks one that the warehouse has read before."""
        return pd.read_parquet(self.folder / "inputs.parquet")

    def warnings(self) -> list[str]:
        return list(json.loads((self.folder / "warnings.json").read_bytes()))

    @property
    def is_read(self) -> bool:
        return (self.folder / "warnings.json").exists()


def plan_batches(role: str, paths: Paths, scratch: Path) -> list[Batch]:
    groups: list[list[InputFile]] = []
    size = _BATCH_BYTES
    for file in find_files(paths):
        if size >= _BATCH_BYTES or len(groups[-1]) >= _BATCH_FILES:
            groups.append([])
            size = 0
        groups[-1].append(file)
        size += file.path.stat().st_size
    return [Batch(role, tuple(files), scratch / digest(role, files)) for files in groups]


def read_batch(batch: Batch, warehouse: Path, data: DataSettings) -> None:
    """Read the files, unless that has been done. One whose content is stored is only counted."""
    if batch.is_read:
        return
    kind, known = _kind(batch.role, data), _known_inputs(warehouse, batch.role)
    readings, inputs = [], []
    with recording_warnings() as notes:
        for file in batch.files:
            source = _opened(file)
            sha256 = source.sha256 if source else None
            row = {"role": batch.role, "file": str(file.path), "sha256": sha256}
            if sha256 in known:
                inputs.append({**row, "records": known[sha256], "rejected": 0, "known": True})
                continue
            readings.append(reading := read_file(file, kind, source))
            counts = {"records": len(reading.records), "rejected": len(reading.rejected)}
            inputs.append({**row, **counts, "known": False})
    records, rejected = combine(readings, kind)
    records = records.assign(shard=shards_of(records["object_id"]))
    batch.folder.mkdir(parents=True, exist_ok=True)
    records.sort_values("shard", kind="stable").to_parquet(
        batch.folder / "records.parquet", index=False, row_group_size=_ROWS_A_GROUP
    )
    rejected.to_parquet(batch.folder / "rejected.parquet")
    pd.DataFrame(inputs).to_parquet(batch.folder / "inputs.parquet")
    (batch.folder / "warnings.json").write_text(json.dumps(notes), encoding="utf-8")


def require_usable(batches: Sequence[Batch]) -> None:
    """Raise InputError if any file or folder that the user named held nothing usable."""
    files = [file for batch in batches for file in batch.files]
    counts = [count for batch in batches for count in batch.inputs()["records"]]
    require_records(files, counts, pd.concat([batch.rejected() for batch in batches]))


@contextmanager
def recording_warnings() -> Iterator[list[str]]:
    """A list that holds the text of each DataWarning, once, when the block has ended."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        yield notes
    notes.extend(dict.fromkeys(str(one.message) for one in caught if one.category is DataWarning))


def digest(*things: object) -> str:
    return hashlib.sha256(repr(things).encode(errors="replace")).hexdigest()[:16]


def _kind(role: str, data: DataSettings) -> Kind:
    return {"vectors": vector_kind(data), "truth": truth_kind(data), "errors": ERROR_KIND}[role]


def _opened(file: InputFile) -> Source | None:
    """None for a file that cannot be opened; reading it then reports why."""
    try:
        return open_source(file.path)
    except InputError:
        return None


def _known_inputs(warehouse: Path, role: str) -> dict[str | None, int]:
    """Record counts by checksum. Error tables replace one another, so they are always read."""
    inputs = conform(pd.DataFrame(), COLUMNS["inputs"])
    if role != "errors" and read_manifest(warehouse):
        inputs = current_snapshot(warehouse).read("inputs")
    same_reader = (inputs["role"] == role) & (inputs["version"] == __version__)
    inputs = inputs[same_reader & (inputs["records"] > 0)]
    return dict(zip(inputs["sha256"], inputs["records"], strict=True))
