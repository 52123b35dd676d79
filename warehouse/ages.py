"""Reading the private tables of errors by age, in little memory."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd
import pyarrow as pa

from catacc.columns import NORMALISED_COLUMNS, TEXT
from catacc.warehouse.parquet import read_file
from catacc.warehouse.schemas import ACCURACY_KEYS, AGES, NORMALISED
from catacc.warehouse.snapshot import Snapshot

_KEYS = list(ACCURACY_KEYS)
_VALUES = ["object_id", "error_m", "manoeuvre_error_m"]


def aged_classes(snapshot: Snapshot) -> set[tuple[str, ...]]:
    """The series, theory, reference, regime and EDR group of each class that has errors by age."""
    names, found = _KEYS[:-1], set()
    for path in snapshot.files(AGES):
        keys = read_file(path, names, names).to_pandas(ignore_metadata=True).drop_duplicates()
        found |= set(keys.itertuples(index=False, name=None))
    return found


def errors_by_age(snapshot: Snapshot) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """The keys and the errors of each class at each age. They are held in 20 bytes a row."""
    pieces: dict[Any, list[pa.Table]] = defaultdict(list)
    for path in snapshot.files(AGES):
        table = read_file(path, [*_KEYS, *_VALUES], [*_KEYS[:-1], "object_id"])
        values = table.select(_VALUES)
        keys = table.select(_KEYS).to_pandas(ignore_metadata=True)
        for key, rows in keys.groupby(_KEYS, observed=True).indices.items():
            pieces[key].append(values.take(rows))
    while pieces:
        key, tables = pieces.popitem()
        errors = pa.concat_tables(tables).to_pandas(ignore_metadata=True)
        yield dict(zip(_KEYS, key, strict=True)), errors[errors[_VALUES[1:]].notna().any(axis=1)]


def normalised_errors(snapshot: Snapshot) -> pd.DataFrame:
    """All errors that have a covariance, in NORMALISED_COLUMNS. Text is categorical."""
    text = [name for name, kind in NORMALISED_COLUMNS.items() if kind == TEXT]
    parts = [read_file(path, list(NORMALISED_COLUMNS), text) for path in snapshot.files(NORMALISED)]
    if not (parts := [part for part in parts if len(part)]):
        return snapshot.read_part(NORMALISED)
    rows: pd.DataFrame = pa.concat_tables(parts).to_pandas(ignore_metadata=True)
    return rows
