"""The record that each run leaves of itself."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime

import pandas as pd

from catacc import __version__
from catacc._columns import conform
from catacc.settings import Settings
from catacc.tasks._staging import Batch
from catacc.warehouse._commit import Draft
from catacc.warehouse._schemas import COLUMNS
from catacc.warehouse._snapshot import Snapshot


@dataclass(frozen=True)
class Update:
    """What a step did to one part of the ``errors`` table."""

    part: str
    fingerprint: str = ""
    evaluated: bool = False
    already_stored: int = 0
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class RunSummary:
    """What a run did. ``records`` is the sum of ``added``, ``already_stored`` and ``rejected``."""

    run: int
    command: str
    records: int
    added: int
    already_stored: int
    rejected: int
    """Bad records, skipped files, and reissues of an epoch."""
    vectors: int
    """In the warehouse after the run, as are the next three."""
    objects: int
    fitted: int
    unfitted: int
    warnings: tuple[str, ...]


def record_run(
    draft: Draft,
    command: str,
    started: datetime,
    batches: Sequence[Batch],
    settings: Settings,
    updates: Sequence[Update],
) -> RunSummary:
    """Add this run to ``rejected``, ``inputs`` and ``runs``."""
    last, snapshot = draft.last, draft.snapshot
    rejected = pd.concat([last.read_part("rejected"), *(batch.rejected() for batch in batches)])
    snapshot.write("rejected", rejected.drop_duplicates().sort_values(["file", "line", "reason"]))
    inputs = pd.concat([batch.inputs() for batch in batches])
    _append(draft, "inputs", inputs.assign(run=draft.run, version=__version__))

    own = inputs[inputs["role"] != "truth"]
    records = int(own["records"].sum() + own["rejected"].sum())
    already_stored = int(own.loc[own["known"], "records"].sum())
    already_stored += sum(update.already_stored for update in updates)
    vectors, objects, fitted, unfitted = _totals(snapshot)
    added = int(own["records"].sum()) if command == "fit" else vectors - _vectors(last)
    notes = [
        *(note for batch in batches for note in batch.warnings()),
        *(note for update in updates for note in update.warnings),
    ]
    summary = RunSummary(
        *(draft.run, command, records, added, already_stored, records - added - already_stored),
        *(vectors, objects, fitted, unfitted, tuple(dict.fromkeys(notes))),
    )
    row = {
        **asdict(summary),
        "version": __version__,
        "started": started,
        "finished": datetime.now(UTC),
        "inputs": json.dumps(inputs[["role", "file", "sha256"]].fillna("").to_dict("records")),
        "settings": settings.model_dump_json(),
        "warnings": json.dumps(summary.warnings),
    }
    _append(draft, "runs", pd.DataFrame([row]))
    return summary


def _append(draft: Draft, table: str, rows: pd.DataFrame) -> None:
    rows = conform(rows, COLUMNS[table])
    draft.snapshot.write(table, pd.concat([draft.last.read_part(table), rows]))


def _vectors(snapshot: Snapshot) -> int:
    return len(snapshot.read("vectors", ["mix"])) if snapshot.files("vectors") else 0


def _totals(snapshot: Snapshot) -> list[int]:
    totals = snapshot.query(
        "SELECT (SELECT count(*) FROM vectors), (SELECT count(DISTINCT object_id) FROM errors), "
        "(SELECT count(*) FROM curves WHERE selected), (SELECT count(*) FROM unfitted)"
    )
    return [int(total) for total in totals.iloc[0]]
