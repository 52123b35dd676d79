"""Finding new input, and reading it in batches into a scratch folder. No warehouse is changed."""

import json
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from catacc.accuracy.truth import numbered_ephemerides
from catacc.columns import conform
from catacc.exceptions import DataWarning, InputError
from catacc.files import replace_file
from catacc.formats.io.companions import is_companion
from catacc.formats.io.opening import InputFile, Source, open_source, visible_files
from catacc.formats.portions import read_portions
from catacc.formats.readers import truth_kind, vector_kind
from catacc.formats.reading import Kind, Reading, combine, require_records
from catacc.orbits import DataSettings
from catacc.tasks._fingerprints import code_version, digest
from catacc.tasks.aliases import all_aliases, stored_under_alias
from catacc.tasks.bans import Bans
from catacc.warehouse.manifest import read_manifest
from catacc.warehouse.schemas import COLUMNS
from catacc.warehouse.shards import Shard, object_hashes
from catacc.warehouse.warehouse import current_snapshot

_BATCH_BYTES, _BATCH_FILES = 1_000_000, 200
_ENOUGH_BATCHES = 128
"""Past this, batches grow: each costs a task, and every shard looks into each."""
_ROWS_A_GROUP, _ROWS_WORTH_A_FILE = 4096, 15_000
_BYTES_A_GROUP, _BYTES_WORTH_A_FILE = 1_000_000, 32_000_000
"""The same limits for the trajectories of ephemerides."""
_UNFINISHED = (".crdownload", ".filepart", ".part", ".partial", ".tmp", "~")
_QUIET_S = 10.0
_KINDS = {"vectors": vector_kind, "truth": truth_kind}
_INPUT_COLUMNS = {
    **{name: kind for name, kind in COLUMNS["inputs"].items() if name not in ("run", "version")},
    "known": "bool",
}


@dataclass(frozen=True)
class InputBatch:
    """Files that hold one ``role`` of input, and the folder into which they are read."""

    role: str
    files: tuple[InputFile, ...]
    folder: Path
    series: str | None = None
    """The name that all their vectors get, in place of any of their own."""

    def records(self, shard: Shard | None = None) -> pd.DataFrame:
        hashes = (shard or Shard(0, 1)).hashes
        filters = [("hash", ">=", hashes.start), ("hash", "<", hashes.stop)]
        return pd.read_parquet(self.folder / "records", filters=filters).drop(columns="hash")

    def parts(self) -> list[Path]:
        return sorted((self.folder / "records").glob("*.parquet"))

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

    def finish(
        self, inputs: list[dict[str, Any]], rejected: pd.DataFrame, notes: list[str]
    ) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        rejected.to_parquet(self.folder / "rejected.parquet", index=False)
        conform(pd.DataFrame(inputs), _INPUT_COLUMNS).to_parquet(self.folder / "inputs.parquet")
        replace_file(self.folder / "warnings.json", json.dumps(notes))


def series_label(name: str | None) -> str | None:
    """A series' name as a table's cell would give it."""
    if name is not None and not name.strip():
        raise InputError("A series needs a name, like --series operator.")
    return name and name.strip()


def new_files(
    folder: Path, role: str, warehouse: Path, series: str | None = None
) -> list[InputFile]:
    """A watched folder's new or changed files. One still being written waits for the next run."""
    if not folder.is_dir():
        raise InputError("there is no such folder to watch.", folder)
    read = set(stored_inputs(warehouse, role, series)[["file", "stamp"]].itertuples(index=False))
    new = {
        path: seen
        for path, seen in _stamps(folder, warehouse).items()
        if (str(path), seen) not in read
    }
    if new:
        # A copy may keep an old time, and a share have its own clock: only waiting tells.
        time.sleep(_QUIET_S)
    now = _stamps(folder, warehouse) if new else {}
    return [InputFile(path, folder) for path, seen in new.items() if now.get(path) == seen]


def _stamps(folder: Path, warehouse: Path) -> dict[Path, str]:
    stamps, own = {}, warehouse.resolve()
    for path in sorted(visible_files(folder)):
        if path.name.lower().endswith(_UNFINISHED) or path.resolve().is_relative_to(own):
            continue
        if is_companion(path):
            continue
        with suppress(FileNotFoundError):
            stamps[path] = stamp(path)
    return stamps


def plan_batches(
    role: str, files: Sequence[InputFile], scratch: Path, series: str | None = None
) -> list[InputBatch]:
    series = series if role == "vectors" else None
    groups: list[list[InputFile]] = []
    sizes = [file.path.stat().st_size for file in files]
    size = limit = max(_BATCH_BYTES, sum(sizes) // _ENOUGH_BATCHES)
    for file, own in zip(files, sizes, strict=True):
        if size >= limit or len(groups[-1]) >= _BATCH_FILES:
            groups.append([])
            size = 0
        groups[-1].append(file)
        size += own
    return [
        InputBatch(role, tuple(files), scratch / digest(role, files, series), series)
        for files in groups
    ]


def read_batch(
    batch: InputBatch, warehouse: Path, data: DataSettings, aliases: Mapping[str, str] | None = None
) -> None:
    """Read the files, unless that has been done. One whose content is stored is only counted."""
    if batch.is_read:
        return
    kind, known = _KINDS[batch.role](data), _known_inputs(warehouse, batch.role, batch.series)
    snapshot = current_snapshot(warehouse) if read_manifest(warehouse) else None
    bans, numbers = Bans.of(snapshot) if snapshot else None, all_aliases(snapshot, aliases)
    if renamed := stored_under_alias(snapshot, aliases):
        known = {}
    inputs: list[dict[str, Any]] = []

    def readings() -> Iterator[Reading]:
        for file in batch.files:
            source = _opened(file)
            inputs.append(
                row := input_row(batch.role, file.path, source.sha256 if source else None)
            )
            row["series"] = batch.series
            if row["sha256"] in known:
                row.update(records=known[row["sha256"]], known=True)
                continue
            for reading in read_portions(file, kind, source):
                row["records"] += len(reading.records)
                row["rejected"] += len(reading.rejected)
                named = _in_series(reading, batch.series, file.path)
                if batch.role == "vectors":
                    named = named._replace(records=numbered_ephemerides(named.records, numbers))
                yield _without_forgotten(named, bans, row) if bans else named

    (batch.folder / "records").mkdir(parents=True, exist_ok=True)
    rejections = []
    with recording_warnings() as notes:
        for note in renamed:
            warnings.warn(note, DataWarning, stacklevel=2)
        for number, (records, rejected) in enumerate(_gathered(readings(), kind)):
            records = records.assign(hash=object_hashes(records["object_id"]))
            path = batch.folder / "records" / f"{number:06d}.parquet"
            records = records.sort_values("hash", kind="stable")
            fitting = 1 + len(records) * _BYTES_A_GROUP // max(_trajectory_bytes(records), 1)
            records.to_parquet(path, index=False, row_group_size=min(_ROWS_A_GROUP, fitting))
            rejections.append(rejected)
    batch.finish(inputs, pd.concat(rejections), notes)


def _in_series(reading: Reading, series: str | None, path: Path) -> Reading:
    if series is None:
        return reading
    if reading.records["series"].nunique() > 1:
        note = f'{path} names several series, and all are stored as "{series}".'
        warnings.warn(note, DataWarning, stacklevel=2)
    return Reading(reading.records.assign(series=series), reading.rejected)


def _without_forgotten(reading: Reading, bans: Bans, row: dict[str, Any]) -> Reading:
    """Leave out what is banned, and count it in the file's row of ``inputs``."""
    records, rejected = reading
    banned = bans.cover(row["role"], records, Path(row["file"]), row["sha256"])
    if not banned.any():
        return reading
    row["forgotten"] += int(banned.sum())
    return Reading(records[~banned], rejected[:0] if banned.all() else rejected)


def _gathered(readings: Iterable[Reading], kind: Kind) -> Iterator[Reading]:
    """Join small readings, so that each fills a Parquet file. At least one is yielded."""
    waiting: list[Reading] = []
    count = size = 0
    for reading in readings:
        if count >= _ROWS_WORTH_A_FILE or size >= _BYTES_WORTH_A_FILE:
            yield combine(waiting, kind)
            waiting, count, size = [], 0, 0
        waiting.append(reading)
        count += len(reading.records)
        size += _trajectory_bytes(reading.records)
    yield combine(waiting, kind)


def _trajectory_bytes(records: pd.DataFrame) -> int:
    return sum(map(len, records["trajectory"].dropna())) if "trajectory" in records else 0


def input_row(role: str, path: Path, sha256: str | None) -> dict[str, Any]:
    row = {"role": role, "file": str(path), "sha256": sha256, "stamp": stamp(path)}
    return {**row, "records": 0, "rejected": 0, "forgotten": 0, "known": False}


def no_inputs() -> pd.DataFrame:
    return conform(pd.DataFrame(), _INPUT_COLUMNS)


def stamp(path: Path) -> str:
    """Size and time of change, which tell a file from its last version without reading it."""
    status = path.stat()
    return f"{status.st_size}:{status.st_mtime_ns}"


def stored_inputs(warehouse: Path, role: str, series: str | None = None) -> pd.DataFrame:
    """The files that this version of the readers has been through, since a ban was last lifted."""
    inputs = _inputs_since(warehouse, ["undone"])
    inputs = inputs[inputs["series"].fillna("") == (series or "")]
    return inputs[(inputs["role"] == role) & (inputs["version"] == code_version())]


def require_usable(batches: Sequence[InputBatch]) -> None:
    """Raise InputError if any file or folder that the user named held nothing usable."""
    if not (files := [file for batch in batches for file in batch.files]):
        return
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


def _opened(file: InputFile) -> Source | None:
    """The file's content, or None if one in a folder cannot be opened; reading it says why."""
    try:
        return open_source(file.path)
    except InputError:
        if file.named:
            raise
        return None


def _known_inputs(warehouse: Path, role: str, series: str | None) -> dict[str | None, int]:
    """Record counts by checksum, of the files whose records are all stored."""
    inputs = stored_inputs(warehouse, role, series).query("records > 0")
    intact = inputs["run"].isin(_inputs_since(warehouse, ["run", "undone"])["run"])
    inputs = inputs[intact & (inputs["forgotten"].fillna(0) == 0)]
    return dict(zip(inputs["sha256"], inputs["records"], strict=True))


def _inputs_since(warehouse: Path, events: list[str]) -> pd.DataFrame:
    """The inputs after the last run that these columns of ``forgotten`` name."""
    if not read_manifest(warehouse):
        return conform(pd.DataFrame(), COLUMNS["inputs"])
    snapshot = current_snapshot(warehouse)
    inputs = conform(snapshot.read("inputs"), COLUMNS["inputs"])
    runs = snapshot.read("forgotten")[events].fillna(0).to_numpy(dtype=int)
    return inputs[inputs["run"] > int(runs.max(initial=0))]
