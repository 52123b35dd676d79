"""The groups of objects that are forecast together, and their recent records.

A class's errors inform each covariance within a group. So a group depends only on the catalog's
ids: not on the cores, on the objects asked for, or on whether files or a warehouse hold them.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from catacc.columns import HISTORY_KEYS, RECORD_COLUMNS, conform
from catacc.exceptions import InputError
from catacc.forecasting.forecasts import HISTORY_D, ISSUE_HISTORY_D
from catacc.formats.io.values import object_identifier
from catacc.warehouse.parquet import read_batches, read_file
from catacc.warehouse.shards import object_hashes
from catacc.warehouse.warehouse import current_snapshot

_MOST_OBJECTS = 200
"""In the average group. A week of their states and covariances has to fit in a worker."""


@dataclass(frozen=True)
class Group:
    objects: list[str]
    wanted: list[str]
    """Those whose forecasts are given out."""
    source: pd.DataFrame | list[Path]
    """Their records, or the parts of a warehouse that hold them."""

    def records(self) -> pd.DataFrame:
        if isinstance(self.source, pd.DataFrame):
            return conform(self.source, RECORD_COLUMNS)
        parts = [rows for path in self.source for rows in _stored(path, self.objects)]
        return conform(pd.concat(parts, ignore_index=True), RECORD_COLUMNS)


def groups_of_records(records: pd.DataFrame, wanted: Sequence[str] = ()) -> list[Group]:
    # Most columns of element sets are empty, and would be copied with each group.
    filled = [name for name in records if records[name].notna().any()]
    records = records.loc[_is_recent(records), filled]
    rows = records.groupby("object_id").indices
    return [
        Group(objects, asked, records.take([row for one in objects for row in rows[one]]))
        for objects, asked in _split(map(str, rows), wanted, "these files")
    ]


def groups_of_warehouse(warehouse: Path, wanted: Sequence[str] = ()) -> list[Group]:
    """Only the ids are read here. All of an object's records are in one part."""
    part_of = {
        one: path.absolute()
        for path in current_snapshot(warehouse).files("records")
        for one in read_file(path, ["object_id"])["object_id"].unique().to_pylist()
    }
    return [
        Group(objects, asked, sorted({part_of[one] for one in objects}))
        for objects, asked in _split(part_of, wanted, str(warehouse))
    ]


def _split(
    ids: Iterable[str], wanted: Sequence[str], place: str
) -> list[tuple[list[str], list[str]]]:
    """Each group that holds a wanted object: all its objects, and those wanted."""
    objects = pd.Series(sorted(ids), dtype="str")
    asked = set(map(object_identifier, wanted)) or set(objects)
    if unknown := sorted(asked.difference(objects)):
        raise InputError(
            f"There is no vector of object {', '.join(unknown)} in {place}. "
            "Give the catalog number, or the id as the column object_id has it."
        )
    if objects.empty:
        return []
    bits = max(0, math.ceil(math.log2(len(objects) / _MOST_OBJECTS)))
    # The leading bits, as for shards, so that a group lies in few parts.
    groups = [own.tolist() for _, own in objects.groupby(object_hashes(objects) >> (32 - bits))]
    return [(own, sorted(asked.intersection(own))) for own in groups if asked.intersection(own)]


def _stored(path: Path, objects: list[str]) -> Iterable[pd.DataFrame]:
    keys = read_file(path, [*HISTORY_KEYS, "epoch"]).to_pandas()
    needed, start = (keys["object_id"].isin(objects) & _is_recent(keys)).to_numpy(), 0
    for batch in read_batches(path):
        yield batch.filter(pa.array(needed[start : start + len(batch)])).to_pandas()
        start += len(batch)


def _is_recent(records: pd.DataFrame) -> pd.Series:
    newest = records.groupby(HISTORY_KEYS, dropna=False)["epoch"].transform("max")
    days = np.where(records["theory"] == "ephemeris", ISSUE_HISTORY_D, HISTORY_D)
    return records["epoch"] >= newest - pd.to_timedelta(days, unit="D")
