"""``dashboard/objects/``: the data of each object's page, which the browser loads when asked.

A page that was opened from disk can load scripts and nothing else, so each file is one call of
``received`` in ``templates/loading.js``. A file is replaced whole and needs no other to be
understood, so a reader who comes during a run, or after a crash, never gets a mixture.
"""

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from catacc.columns import HISTORY_KEYS, OBJECT_COLUMNS, conform
from catacc.dashboards._packing import as_binary_json, as_json
from catacc.files import replace_file
from catacc.warehouse.recent import Recent, read_recent
from catacc.warehouse.schemas import LABELS
from catacc.warehouse.shards import Shard, object_hashes
from catacc.warehouse.snapshot import Snapshot
from catacc.warehouse.statistics import latest_classes

OBJECTS_FOLDER = "objects"

_MOST_BUCKETS, _OBJECTS_A_BUCKET = 256, 128
_BUCKETS_A_QUERY = 16
_LIST = "list"


def write_object_files(snapshot: Snapshot, folder: Path) -> set[str]:
    """Write the buckets, and then the list that says which holds an object. Returns their names."""
    objects = _objects(snapshot)
    wanted = min(max(len(objects) / _OBJECTS_A_BUCKET, 1), _MOST_BUCKETS)
    count = 2 ** math.ceil(math.log2(wanted))
    objects["bucket"] = object_hashes(objects["object_id"]) // len(Shard(0, count).hashes)
    objects = objects.sort_values("bucket", kind="stable", ignore_index=True)
    run = int(snapshot.read("runs")["run"].iloc[-1])

    folder.mkdir(parents=True, exist_ok=True)
    written = {_write(folder, name, run, own) for name, own in _buckets(snapshot, objects, count)}
    listed = objects.groupby("object_id", sort=False)[["object_name", "bucket"]].first()
    listed["bucket"] = listed["bucket"].map({n: Shard(n, count).part for n in range(count)})
    return written | {_write(folder, _LIST, run, {"objects": as_json(listed.reset_index())})}


def remove_other_buckets(folder: Path, written: set[str]) -> None:
    """Remove the buckets of an earlier drawing that this one did not replace."""
    for path in folder.glob("shard-*-of-*.js"):
        if path.stem not in written:
            path.unlink(missing_ok=True)


def _objects(snapshot: Snapshot) -> pd.DataFrame:
    """The table ``objects`` without the user's labels, or what format 1 has in its place."""
    stored = snapshot.read("objects")
    if stored.empty:
        return conform(latest_classes(snapshot), OBJECT_COLUMNS)
    measured = stored.select_dtypes("float").columns
    return stored[[name for name in stored if name in OBJECT_COLUMNS or name in measured]]


def _buckets(
    snapshot: Snapshot, objects: pd.DataFrame, count: int
) -> Iterator[tuple[str, dict[str, str]]]:
    """Each bucket's name and tables. Only a few are in memory at a time."""
    labels = snapshot.read_part(LABELS)
    labels = labels[~labels["label"].isin(list(OBJECT_COLUMNS))]
    labels = objects[["object_id"]].reset_index(names="history").merge(labels)
    queries = max(count // _BUCKETS_A_QUERY, 1)
    for number, batch in objects.groupby(objects["bucket"] // _BUCKETS_A_QUERY):
        recent = read_recent(snapshot, Shard(int(str(number)), queries), batch[HISTORY_KEYS])
        for _, own in batch.groupby("bucket"):
            name = Shard(own["bucket"].iloc[0], count).part
            own_recent = Recent(*(_rows_of(own, rows) for rows in recent))
            yield name, _tables(own, own_recent, _rows_of(own, labels))


def _rows_of(objects: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of consecutive objects, with ``history`` counted from the first of them."""
    start, stop = np.searchsorted(rows["history"], [objects.index[0], objects.index[-1] + 1])
    own = rows.iloc[start:stop]
    return own.assign(history=own["history"] - objects.index[0])


def _tables(objects: pd.DataFrame, recent: Recent, labels: pd.DataFrame) -> dict[str, str]:
    return {
        "objects": as_json(objects.drop(columns="bucket")),
        "labels": as_json(labels.drop(columns="object_id")),
        "ages": as_json(recent.ages),
        "days": as_binary_json(recent.days, exact=["height_m"]),
        "errors": as_binary_json(recent.errors),
        "manoeuvres": as_binary_json(recent.manoeuvres),
    }


def _write(folder: Path, name: str, run: int, tables: Mapping[str, str]) -> str:
    members = ",".join(f"{json.dumps(table)}:{text}" for table, text in tables.items())
    replace_file(folder / f"{name}.js", f'received("{name}",{run},{{{members}}});\n')
    return name
