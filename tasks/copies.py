"""Which other files hold a stored record, so that it outlasts the forgetting of the first."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from catacc.columns import conform
from catacc.tasks.bans import identities, matching
from catacc.tasks.ingest import InputBatch
from catacc.warehouse.commit import Draft
from catacc.warehouse.parquet import count_rows
from catacc.warehouse.schemas import COLUMNS, COPIES
from catacc.warehouse.snapshot import Snapshot

_ROWS_A_PART = 200_000


def store_copies(draft: Draft, batches: Sequence[InputBatch]) -> None:
    """Note where this run's records were read. Only a run that met stored ones needs to."""
    parts = [path for path in draft.last.files(COPIES) if path.stem.startswith("run")]
    open_parts = [path.stem for path in parts[-1:] if count_rows(path) < _ROWS_A_PART]
    part = open_parts[0] if open_parts else f"run-{draft.run:06d}"
    rows = [draft.last.read_part(COPIES, part), *(sightings(one.records()) for one in batches)]
    draft.snapshot.write(COPIES, pd.concat(rows).drop_duplicates(["content", "file"]), part)


def sightings(records: pd.DataFrame) -> pd.DataFrame:
    return conform(records.assign(content=identities(records)), COLUMNS[COPIES])


def other_homes(snapshot: Snapshot, leaving: pd.DataFrame, rules: pd.DataFrame) -> pd.DataFrame:
    """Of the sightings that leave, the file, line and source of one that no rule covers."""
    parts = (snapshot.read_part(COPIES, path.stem) for path in snapshot.files(COPIES))
    seen = pd.concat([leaving, *(rows[rows["content"].isin(leaving["content"])] for rows in parts)])
    twins = seen.merge(identical_files(snapshot))
    names = twins["twin"].map(lambda file: Path(file).name)
    seen = pd.concat([seen, twins.assign(file=twins["twin"], source=names)])
    homes = seen[~matching(seen, rules)].sort_values(["file", "line"]).drop_duplicates("content")
    return homes.set_index("content")[["file", "line", "source"]]


def identical_files(snapshot: Snapshot) -> pd.DataFrame:
    """Each file, and any twin that has had all of its contents. A twin is counted, but not read."""
    inputs = conform(snapshot.read("inputs"), COLUMNS["inputs"])[["file", "sha256", "series"]]
    inputs = inputs.fillna({"series": ""}).dropna().drop_duplicates()
    inputs["contents"] = inputs.groupby("file")["sha256"].transform("size")
    pairs = inputs.merge(inputs.drop(columns="contents").rename(columns={"file": "twin"}))
    shared = pairs.query("file != twin").groupby(["file", "twin", "contents"]).size()
    return shared.reset_index(name="shared").query("shared == contents")[["file", "twin"]]


def drop_copies(snapshot: Snapshot, rules: pd.DataFrame) -> None:
    for path in snapshot.files(COPIES):
        rows = snapshot.read_part(COPIES, path.stem)
        if (gone := matching(rows, rules)).any():
            snapshot.write(COPIES, rows[~gone], path.stem)
