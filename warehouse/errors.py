"""Reading and writing the ``errors`` table, which may be far larger than memory.

Each part has a tally, its row counts by class and status, so that few questions need it all read.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from catacc.arrays import FloatArray
from catacc.columns import ERROR_COLUMNS, SAMPLE_KEYS, TEXT
from catacc.warehouse.parquet import filled_columns, read_file
from catacc.warehouse.schemas import ACCURACY_KEYS, TALLIES
from catacc.warehouse.snapshot import Snapshot

TALLY_KEYS = [*SAMPLE_KEYS, "status"]


def tally(errors: pd.DataFrame) -> pd.DataFrame:
    groups = errors.groupby(TALLY_KEYS, observed=True)["tracks"]
    return groups.agg(errors="size", with_density="count").reset_index()


def write_errors(snapshot: Snapshot, errors: pd.DataFrame, part: str) -> None:
    snapshot.write("errors", errors, part)
    snapshot.write(TALLIES, tally(errors).assign(part=part), part)


_CLASS = list(ACCURACY_KEYS)
_ALWAYS = ["density_source", "mix", "object_id", "tracks", "error_m"]
_WHERE_GIVEN = {"epoch", "true_error_m", "mahalanobis_squared", "true_mahalanobis_squared"}
_TEXT = [name for name, kind in ERROR_COLUMNS.items() if kind == TEXT]


def errors_by_class(snapshot: Snapshot, classes: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The measured errors of each class in turn, in as little memory as they can take.

    Text is categorical, and an optional column with no value is left out.
    """
    tallies = snapshot.read(TALLIES).merge(classes.assign(wanted=True), how="left")
    tallies["wanted"] = tallies["wanted"].notna() & (tallies["status"] == "ok")
    pieces: dict[Any, list[pa.Table]] = {keys: [] for keys in classes.itertuples(index=False)}
    for part, held in tallies.groupby("part"):
        if held["wanted"].any():
            _add_part(pieces, snapshot.path("errors", str(part)), held)
    while pieces:
        yield _as_frame(*pieces.popitem())


def _add_part(pieces: dict[Any, list[pa.Table]], path: Path, held: pd.DataFrame) -> None:
    columns = [*_ALWAYS, *sorted(_WHERE_GIVEN & filled_columns(path))]
    table = read_file(path, columns, _TEXT)
    if held["wanted"].all() and held.groupby(_CLASS).ngroups == 1:
        pieces[tuple(held[_CLASS].iloc[0])].append(table)
        return
    names = [*_CLASS, "status"]
    groups = read_file(path, names, _TEXT).to_pandas().groupby(names, observed=True).indices
    for (*keys, status), rows in groups.items():
        if status == "ok" and tuple(keys) in pieces:
            pieces[tuple(keys)].append(table.take(rows))


def _as_frame(keys: tuple[Any, ...], pieces: list[pa.Table]) -> pd.DataFrame:
    table = pa.concat_tables(pieces, promote_options="permissive")
    pieces.clear()
    empty = [name for name in table.column_names if table[name].null_count == len(table)]
    table = table.drop_columns(sorted(_WHERE_GIVEN.intersection(empty)))
    rows: pd.DataFrame = table.to_pandas(
        ignore_metadata=True, split_blocks=True, self_destruct=True
    )
    del table
    pa.default_memory_pool().release_unused()
    first = np.zeros(len(rows), dtype=np.int8)
    for name, value in zip(_CLASS, keys, strict=True):
        rows[name] = pd.Categorical.from_codes(first, pd.Index([value]))
    return rows


def errors_by_kind(
    snapshot: Snapshot, selection: Mapping[str, object], horizon_h: float, last_days: float | None
) -> Iterator[tuple[dict[str, str], FloatArray]]:
    """The measured errors in m whose columns match, for each series, theory and reference."""
    keys = {**selection, "horizon_h": horizon_h, "status": "ok"}
    conditions = {f"{name} = ?": value for name, value in keys.items()}
    if last_days:
        conditions["epoch >= (SELECT max(epoch) FROM errors) - to_seconds(?)"] = last_days * 86400
    found = snapshot.query(
        "SELECT series, theory, reference, list(error_m) AS error_m FROM errors "
        f"WHERE {' AND '.join(conditions)} GROUP BY ALL ORDER BY series, theory, reference",
        *conditions.values(),
    )
    for _, kind in found.iterrows():
        yield dict(kind.drop("error_m")), np.asarray(kind["error_m"], dtype=np.float64)
