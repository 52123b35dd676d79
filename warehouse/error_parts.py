"""Error tables of any size, sorted as they are read into a file for each class and horizon."""

from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from itertools import groupby

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from catacc.accuracy.summaries import pooled
from catacc.arrays import IntArray
from catacc.columns import ERROR_COLUMNS, TEXT, conform
from catacc.formats.tables.errors import ERROR_DEFAULTS
from catacc.warehouse.errors import TALLY_KEYS, is_across_manoeuvre
from catacc.warehouse.parquet import writing
from catacc.warehouse.schemas import ACCURACY_KEYS, TALLIES
from catacc.warehouse.snapshot import Snapshot

_MOST_OPEN_FILES, _ROWS_A_GROUP = 128, 50_000
_CODED_TEXT = pa.dictionary(pa.int32(), pa.string())
_SCHEMA = pa.schema(
    field.with_type(_CODED_TEXT) if ERROR_COLUMNS[field.name] == TEXT else field
    for field in pa.Schema.from_pandas(conform(pd.DataFrame(), ERROR_COLUMNS))
)


class _PartWriter(ExitStack):
    """Holds each part's rows back until they fill a row group."""

    def __init__(self, snapshot: Snapshot) -> None:
        super().__init__()
        self._snapshot = snapshot
        self._files: dict[str, pq.ParquetWriter] = {}
        self._waiting: dict[str, list[pa.Table]] = defaultdict(list)

    def add(self, table: pa.Table, rows_by_part: dict[str, IntArray]) -> None:
        for part, rows in rows_by_part.items():
            self._waiting[part].append(table.take(rows))
            if sum(map(len, self._waiting[part])) >= _ROWS_A_GROUP:
                self._write(part)

    def write_the_rest(self) -> None:
        for part in list(self._waiting):
            self._write(part)

    def _write(self, part: str) -> None:
        if part not in self._files:
            path = self._snapshot.path("errors", part)
            self._files[part] = self.enter_context(writing(path, _SCHEMA))
        # Chunks of several files may differ in their columns, and in the width of their codes.
        for _, alike in groupby(self._waiting.pop(part), lambda table: table.schema):
            rows = pa.concat_tables(alike).combine_chunks()
            self._files[part].write_table(_completed(rows))


def write_error_parts(chunks: Iterable[pd.DataFrame], snapshot: Snapshot, name: str) -> None:
    """Parts of ``errors`` whose names start with ``name``, and their tallies."""
    parts: dict[object, str] = {}
    tallies = []
    with _PartWriter(snapshot) as writer, ThreadPoolExecutor(1) as thread:
        written: Future[None] = thread.submit(lambda: None)
        for chunk in chunks:
            tally, groups = _tally(chunk)
            classes = tally[list(ACCURACY_KEYS)].assign(ok=tally["status"] == "ok")
            tally["part"] = [
                parts.setdefault(keys, f"{name}-{len(parts) % _MOST_OPEN_FILES:03d}")
                for keys in classes.itertuples(index=False)
            ]
            tallies.append(tally)
            rows_by_part = {
                str(part): np.concatenate([groups[number] for number in own.index])
                for part, own in tally.groupby("part")
            }
            written.result()
            written = thread.submit(writer.add, pa.Table.from_pandas(chunk), rows_by_part)
        written.result()
        writer.write_the_rest()
    for part, rows in pd.concat(tallies).groupby("part") if tallies else []:
        snapshot.write(TALLIES, rows.groupby([*TALLY_KEYS, "part"]).sum().reset_index(), str(part))


def _tally(chunk: pd.DataFrame) -> tuple[pd.DataFrame, list[IntArray]]:
    """The chunk's tally, and the rows behind each of its lines."""
    if "fallback" in chunk and "reference" not in chunk:
        chunk = chunk.assign(reference=ERROR_DEFAULTS["reference"])
    chunk = pooled(chunk)
    given = [name for name in TALLY_KEYS if name in chunk]
    numbers = _group_numbers(chunk[given])
    counts = np.bincount(numbers)
    order = np.argsort(numbers.astype(np.min_scalar_type(len(counts))), kind="stable")
    groups = np.split(order, np.cumsum(counts)[:-1])
    keys = chunk[given].iloc[[rows[0] for rows in groups]]
    absent = {name: value for name, value in ERROR_DEFAULTS.items() if name not in chunk}
    tally = conform(keys.assign(**absent), {name: ERROR_COLUMNS[name] for name in TALLY_KEYS})
    with_density = np.bincount(numbers, chunk["tracks"].notna()).astype(np.int64)
    across = np.bincount(numbers[is_across_manoeuvre(chunk)], minlength=len(counts))
    return tally.assign(errors=counts, with_density=with_density, across_manoeuvres=across), groups


def _group_numbers(keys: pd.DataFrame) -> IntArray:
    """As ``groupby(sort=False).ngroup()``, which takes several times as long over categories."""
    numbers, count = np.zeros(len(keys), dtype=np.int64), 1
    for _, column in keys.items():
        coded = isinstance(column.dtype, pd.CategoricalDtype)
        codes, values = (column.cat.codes, column.cat.categories) if coded else column.factorize()
        if count > len(keys):  # Closing the gaps keeps the product within 64 bits.
            numbers, count = pd.factorize(numbers)[0], len(keys)
        numbers *= len(values)
        numbers += np.asarray(codes)
        count *= len(values)
    return pd.factorize(numbers)[0]


def _completed(table: pa.Table) -> pa.Table:
    def column(field: pa.Field) -> pa.Array:
        if field.name in table.column_names and table[field.name].null_count < len(table):
            return table[field.name].cast(field.type)
        if field.name in ERROR_DEFAULTS:
            first = np.zeros(len(table), dtype=np.int32)
            return pa.DictionaryArray.from_arrays(first, [ERROR_DEFAULTS[field.name]])
        return pa.nulls(len(table), field.type)

    return pa.table([column(field) for field in _SCHEMA], schema=_SCHEMA)
