"""A shard's memo as a Parquet file. Losing it costs time, and nothing else."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catacc.accuracy.memo import Entries, Memo
from catacc.exceptions import CataccError
from catacc.warehouse.parquet import read_file, write_file


def read_memo(path: Path, physics: str) -> Memo:
    """What was computed under these ``physics``, a fingerprint of the forces and their data."""
    try:
        table = read_file(path, encoded=["kind", "physics"])
    except CataccError:
        return Memo({})
    table = table.filter(pc.field("physics") == physics)
    known = {}
    for kind in table["kind"].unique().to_pylist():
        rows = table.filter(pc.field("kind") == kind)
        values = pc.list_flatten(rows["values"]).to_numpy().reshape(len(rows), -1)
        known[kind] = Entries(rows["key"].to_numpy(), values)
    return Memo(known)


def write_memo(path: Path, memo: Memo, physics: str) -> None:
    tables = [
        pa.table(
            {
                "physics": pa.repeat(physics, len(keys)),
                "kind": pa.repeat(kind, len(keys)),
                "key": keys,
                "values": pa.ListArray.from_arrays(
                    np.arange(len(keys) + 1) * values.shape[1], values.ravel()
                ),
            }
        )
        for kind, (keys, values) in memo.used().items()
    ]
    if tables:
        write_file(path, pa.concat_tables(tables))
