"""Bringing shards of objects up to date."""

import json
import shutil
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd
from pydantic import ValidationError

from catacc.accuracy import EvaluationSettings
from catacc.accuracy.isolation import evaluate_each
from catacc.accuracy.memo import remembering
from catacc.accuracy.reissues import CONTENT, by_content
from catacc.exceptions import InputError
from catacc.files import replace_file
from catacc.settings import Settings
from catacc.tasks._fingerprints import digest, physics_fingerprint
from catacc.tasks.earth import earth_files, earth_fingerprint, with_current_states
from catacc.tasks.ingest import InputBatch, recording_warnings
from catacc.tasks.record_run import Update
from catacc.tasks.truth import truth_of
from catacc.warehouse.checksums import checksum, checksums_of
from catacc.warehouse.commit import Draft
from catacc.warehouse.errors import write_errors
from catacc.warehouse.memos import read_memo, write_memo
from catacc.warehouse.schemas import AGES, MEMOS, NORMALISED
from catacc.warehouse.shards import Shard, shards_for
from catacc.warehouse.snapshot import Snapshot

_NOTES, _CHECKSUMS = "notes.json", "checksums.json"
_RETRY = "failed"
"""Stored in place of a fingerprint, so that the next run evaluates the shard again."""


def last_assessment(draft: Draft) -> tuple[Settings | None, Update]:
    """The settings with which the stored vectors were assessed, or a warning of why not."""
    runs = draft.last.read_part("runs").query("command == 'assess'")
    if runs.empty:
        return None, Update("migration")
    try:
        settings = Settings.model_validate_json(runs["settings"].iloc[-1])
        earth_files(settings.data)
    except (InputError, ValidationError) as error:
        note = (
            f"The stored vectors keep their errors of format {draft.migrated_from} until the next "
            f"assess, as the settings of the last one no longer serve: {error}"
        )
        return None, Update("migration", warnings=[note])
    return settings, Update("migration")


def plan_shards(draft: Draft, batches: Sequence[InputBatch]) -> list[Shard]:
    inputs = [batch.inputs() for batch in batches]
    arriving = sum(rows.loc[~rows["known"], "records"].sum() for rows in inputs)
    files = [*draft.last.files("records"), *(path for one in batches for path in one.parts())]
    size = sum(path.stat().st_size for path in files)
    return shards_for(draft.last.count("records") + arriving, draft.shards, size)


def update_shard(
    shard: Shard,
    draft: Draft,
    batches: Sequence[InputBatch],
    settings: EvaluationSettings,
    revise: Callable[[pd.DataFrame], pd.DataFrame | None] | None = None,
) -> Update:
    """Add the shard's new records and evaluate it, unless nothing that it rests on has changed.

    ``revise`` is given all its stored records. If it returns others, even none, these replace them
    and the whole history is evaluated again.
    """
    before = shard.among(draft.shards)
    stored = draft.last.read_part("records", before.part)
    stored = stored[shard.holds(stored["object_id"])]
    revised = revise(stored) if revise else None
    stored = stored if revised is None else revised
    stored = with_current_states(stored, draft.last, settings.data)
    arrived = pd.concat([stored[:0], *(batch.records(shard) for batch in batches)])
    rivals = stored.loc[stored["epoch"].isin(arrived["epoch"]), CONTENT]
    known = _hashes(arrived[CONTENT]).isin(_hashes(rivals)).to_numpy()
    records = pd.concat([stored, arrived[~known]], ignore_index=True)
    truth, physics = truth_of(draft.snapshot, records["object_id"]), physics_fingerprint(settings)
    precise = truth[["object_id", "file"]].drop_duplicates().values.tolist()
    rules = settings.model_dump(include={"classes", "reference", "errors"})
    fingerprint = digest(physics, rules, precise, earth_fingerprint(records, settings))
    update = Update(shard.part, fingerprint, already_stored=int(known.sum()))
    unchanged = known.all() and draft.fingerprints.get(shard.part) == update.fingerprint
    if revised is None and (records.empty or unchanged):
        return update

    folder = draft.finished / digest(shard, update.fingerprint, _hashes(records).sum())
    if folder.exists() and not _is_whole(folder):
        shutil.rmtree(folder, ignore_errors=True)
    if not (resumed := folder.exists()):
        memo = read_memo(draft.last.path(MEMOS, before.part), physics)
        with recording_warnings() as notes, remembering(memo):
            (evaluation, ages, manoeuvres, normalised), failed = evaluate_each(
                records, settings, truth
            )
        tables = {**evaluation._asdict(), AGES: ages, "manoeuvres": manoeuvres}
        tables[NORMALISED] = normalised
        tables["records"] = by_content(records, ["file", "line"])
        draft.finished.mkdir(parents=True, exist_ok=True)
        own = Snapshot(Path(tempfile.mkdtemp(dir=draft.finished)))
        write_errors(own, tables.pop("errors"), shard.part)
        for table, rows in tables.items():
            own.write(table, rows, shard.part)
        write_memo(own.path(MEMOS, shard.part), memo, physics)
        replace_file(own.folder / _NOTES, json.dumps({"warnings": notes, "failed": len(failed)}))
        replace_file(own.folder / _CHECKSUMS, _checksums(own.folder))
        _hand_in(own.folder, folder)
    return replace(
        update, output=folder, resumed=resumed, **json.loads((folder / _NOTES).read_bytes())
    )


def adopt_shards(draft: Draft, updates: Sequence[Update]) -> None:
    """Put the shards' tables into the draft.

    Only the flow does this: a worker that was given up for lost may still be writing.
    """
    if len(updates) != draft.shards:
        draft.snapshot.remove("shard-*")
    others = {name: text for name, text in draft.fingerprints.items() if "shard" not in name}
    draft.fingerprints = others | {
        update.part: _RETRY if update.failed else update.fingerprint for update in updates
    }
    draft.shards = len(updates)
    for update in updates:
        if update.output:
            draft.snapshot.adopt(Snapshot(update.output))


def _checksums(folder: Path) -> str:
    return json.dumps({**checksums_of(folder), _NOTES: checksum(folder / _NOTES)})


def _is_whole(folder: Path) -> bool:
    """Whether a shard that a failed run left is as it was written."""
    try:
        return (folder / _CHECKSUMS).read_bytes() == _checksums(folder).encode()
    except OSError:
        return False


def _hand_in(unfinished: Path, folder: Path) -> None:
    """Rename a finished shard into place atomically, unless another worker was first."""
    shutil.copymode(unfinished.parent, unfinished)
    with suppress(OSError):
        unfinished.rename(folder)


def _hashes(rows: pd.DataFrame) -> pd.Series:
    return pd.util.hash_pandas_object(rows, index=False)
