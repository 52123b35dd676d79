"""Precise orbits and their aliases stay in the warehouse, and serve vectors that come later."""

from collections.abc import Mapping, Sequence

import pandas as pd

from catacc.accuracy.truth import catalog_numbers
from catacc.tasks.aliases import all_aliases
from catacc.tasks.ingest import InputBatch
from catacc.tasks.record_run import Update
from catacc.warehouse.commit import Draft
from catacc.warehouse.parquet import read_file
from catacc.warehouse.snapshot import Snapshot

_MOST_NAMED = 8


def store_truth(draft: Draft, batches: Sequence[InputBatch], aliases: Mapping[str, str]) -> None:
    """Add each new file as a part of ``truth``. A new alias replaces an older one for its id."""
    for batch in batches:
        checksums = batch.inputs().set_index("file")["sha256"]
        for file, states in batch.records().groupby("file"):
            sha256 = checksums[str(file)]
            draft.snapshot.write("truth", states.assign(sha256=sha256), sha256[:16])
    pairs = sorted(all_aliases(draft.last, aliases).items())
    draft.snapshot.write("aliases", pd.DataFrame(pairs, columns=["truth_id", "object_id"]))


def truth_of(snapshot: Snapshot, object_ids: pd.Series) -> pd.DataFrame:
    """The stored states of these objects, under their catalog numbers."""
    names = truth_names(snapshot)
    names = names[names["number"].isin(object_ids.unique())]
    if names.empty:
        return snapshot.read_part("truth")
    # Two downloads may have had one name, so a file is told by its content.
    return snapshot.query(
        "SELECT truth.* REPLACE (number AS object_id, sha256 AS file) "
        "FROM truth JOIN names USING (object_id) ORDER BY number, sha256, arc_start, time, x_m",
        names=names,
    )


def unmatched_truth(draft: Draft) -> Update:
    """A warning that names the precise orbits which belong to no object of the catalog."""
    names = truth_names(draft.snapshot)
    objects = draft.snapshot.query("SELECT DISTINCT object_id FROM vectors")["object_id"]
    unmatched = sorted(names.loc[~names["number"].isin(objects), "object_id"])
    if not unmatched:
        return Update("truth")
    more = f" and {len(unmatched) - _MOST_NAMED} more" if len(unmatched) > _MOST_NAMED else ""
    note = (
        f"No vectors match the precise orbits of {', '.join(unmatched[:_MOST_NAMED])}{more}. "
        f"Give an id its catalog number with --alias {unmatched[0]}=NUMBER."
    )
    return Update("truth", warnings=[note])


def truth_names(snapshot: Snapshot) -> pd.DataFrame:
    files = snapshot.files("truth")
    ids = [read_file(path, ["object_id"], ["object_id"])["object_id"].unique() for path in files]
    names = pd.DataFrame({"object_id": sorted({name for own in ids for name in own.to_pylist()})})
    names = names.astype("str")
    aliases = all_aliases(snapshot, None)
    return names.assign(number=catalog_numbers(names["object_id"], aliases))
