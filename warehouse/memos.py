"""A shard's memo as a Parquet file. Losing it costs time, and nothing else.

Every run reads and writes it whole, so a row holds many entries as plain bytes.
"""

from pathlib import Path

import numpy as np
import pyarrow as pa

from catacc.accuracy.memo import Entries, Memo
from catacc.exceptions import CataccError
from catacc.warehouse.parquet import read_file, write_file

_BYTES_A_ROW = 1 << 20
_SCHEMA = pa.schema(
    {"physics": pa.string(), "kind": pa.string(), "keys": pa.binary(), "values": pa.binary()}
)


def read_memo(path: Path, physics: str) -> Memo:
    """What was computed under these ``physics``, a fingerprint of the forces and their data."""
    try:
        rows = read_file(path, _SCHEMA.names).to_pandas()
    except CataccError:
        return Memo({})
    known = {}
    for kind, own in rows[rows["physics"] == physics].groupby("kind"):
        keys = np.frombuffer(b"".join(own["keys"]), "<u8")
        values = np.frombuffer(b"".join(own["values"]), "<f8")
        known[str(kind)] = Entries(keys, values.reshape(len(keys), -1))
    return Memo(known)


def write_memo(path: Path, memo: Memo, physics: str) -> None:
    rows = [
        {
            "physics": physics,
            "kind": kind,
            "keys": keys[first : first + count].astype("<u8").tobytes(),
            "values": values[first : first + count].astype("<f8").tobytes(),
        }
        for kind, (keys, values) in memo.used().items()
        for count in [_BYTES_A_ROW // (values.itemsize * values.shape[1])]
        for first in range(0, len(keys), count)
    ]
    if rows:
        write_file(path, pa.Table.from_pylist(rows, _SCHEMA))
