"""Reading and writing the ``errors`` table, which may be far larger than memory.

Each part has a tally, its row counts by class and status, so that few questions need it all read.
In tallies and classes, a row that fell back counts under the reference that was asked for.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from catacc.accuracy.summaries import pooled
from catacc.arrays import BoolArray
from catacc.columns import ERROR_COLUMNS, SAMPLE_KEYS, TEXT
from catacc.warehouse.parquet import filled_columns, read_file
from catacc.warehouse.schemas import ACCURACY_KEYS, TALLIES
from catacc.warehouse.snapshot import Snapshot

TALLY_KEYS = [*SAMPLE_KEYS, "status"]


def tally(errors: pd.DataFrame) -> pd.DataFrame:
    rows = pooled(errors).assign(across=is_across_manoeuvre(errors))
    counts = rows.groupby(TALLY_KEYS, observed=True).agg(
        errors=("tracks", "size"),
        with_density=("tracks", "count"),
        across_manoeuvres=("across", "sum"),
    )
    return counts.reset_index()


def is_across_manoeuvre(errors: pd.DataFrame) -> BoolArray:
    """Which rows hold an error that was measured across a manoeuvre."""
    if "status" not in errors or "manoeuvre_error_m" not in errors:
        return np.zeros(len(errors), dtype=bool)
    return np.asarray((errors["status"] == "manoeuvre") & errors["manoeuvre_error_m"].notna())


def measured_tallies(snapshot: Snapshot) -> pd.DataFrame:
    """The tallies, with the count of rows that hold an error of either sort as ``measured``."""
    tallies = snapshot.read(TALLIES)
    across = tallies["across_manoeuvres"].fillna(0).astype("int64")
    return tallies.assign(measured=tallies["errors"].where(tallies["status"] == "ok", across))


def write_errors(snapshot: Snapshot, errors: pd.DataFrame, part: str) -> None:
    snapshot.write("errors", errors, part)
    snapshot.write(TALLIES, tally(errors).assign(part=part), part)


_CLASS = list(ACCURACY_KEYS)
_ALWAYS = ["density_source", "mix", "object_id", "tracks", "error_m"]
_WHERE_GIVEN = {
    *("epoch", "true_error_m", "mahalanobis_squared", "true_mahalanobis_squared"),
    *("behaviour", "manoeuvre_error_m", "fallback", "ratio_low", "ratio_high"),
}
_TEXT = [name for name, kind in ERROR_COLUMNS.items() if kind == TEXT]


def errors_by_class(snapshot: Snapshot, classes: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The measured errors of each class in turn, in as little memory as they can take.

    A row across a manoeuvre has a null ``error_m``. Text is categorical, and an optional column
    with no value is left out.
    """
    tallies = measured_tallies(snapshot).merge(classes.assign(wanted=True), how="left")
    tallies["wanted"] = tallies["wanted"].notna() & (tallies["measured"] > 0)
    pieces: dict[Any, list[pa.Table]] = {keys: [] for keys in classes.itertuples(index=False)}
    for part, held in tallies.groupby("part"):
        if held["wanted"].any():
            _add_part(pieces, snapshot.path("errors", str(part)), held)
    while pieces:
        yield _as_frame(*pieces.popitem())


def _add_part(pieces: dict[Any, list[pa.Table]], path: Path, held: pd.DataFrame) -> None:
    columns = [*_ALWAYS, *sorted(_WHERE_GIVEN & filled_columns(path))]
    table = read_file(path, columns, _TEXT)
    if (held["wanted"] & (held["status"] == "ok")).all() and held.groupby(_CLASS).ngroups == 1:
        pieces[tuple(held[_CLASS].iloc[0])].append(table)
        return
    names = [*_CLASS, "status"]
    labels = pooled(read_file(path, [*names, "fallback"], _TEXT).to_pandas())
    groups: dict[Any, Any] = labels.groupby(names, observed=True).indices
    for (*keys, status), rows in groups.items():
        if tuple(keys) not in pieces:
            continue
        if status == "ok":
            pieces[tuple(keys)].append(table.take(rows))
        elif status == "manoeuvre" and "manoeuvre_error_m" in columns:
            across = table.take(rows).filter(pc.field("manoeuvre_error_m").is_valid())
            none = pa.nulls(len(across), pa.float64())
            pieces[tuple(keys)].append(_with_column(across, "error_m", none))


def _with_column(table: pa.Table, name: str, values: pa.Array) -> pa.Table:
    return table.set_column(table.column_names.index(name), name, values)


def _as_frame(keys: tuple[Any, ...], pieces: list[pa.Table]) -> pd.DataFrame:
    table = pa.concat_tables(pieces, promote_options="permissive")
    pieces.clear()
    empty = [name for name in table.column_names if table[name].null_count == len(table)]
    table = table.drop_columns(sorted(_WHERE_GIVEN.intersection(empty)))
    if "fallback" in table.column_names:  # With a null, pandas would hold it as objects.
        table = _with_column(table, "fallback", table["fallback"].fill_null(False))
    rows: pd.DataFrame = table.to_pandas(
        ignore_metadata=True, split_blocks=True, self_destruct=True
    )
    del table
    pa.default_memory_pool().release_unused()
    first = np.zeros(len(rows), dtype=np.int8)
    for name, value in zip(_CLASS, keys, strict=True):
        rows[name] = pd.Categorical.from_codes(first, pd.Index([value]))
    return rows
