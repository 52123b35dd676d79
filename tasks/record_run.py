"""The record that each run leaves of itself: its counts, requirement checks and warnings."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from catacc import __version__
from catacc.accuracy.reference.issues import late_issue_notes
from catacc.accuracy.weather import DECIDING_COLUMNS, forecast_notes
from catacc.columns import conform
from catacc.settings import Settings
from catacc.tasks._fingerprints import code_version
from catacc.tasks.earth import earth_files, store_storms
from catacc.tasks.groups import store_groups
from catacc.tasks.ingest import InputBatch, no_inputs
from catacc.tasks.requirements import check_requirements
from catacc.tasks.retention import restore_days
from catacc.units import format_length
from catacc.warehouse.commit import Draft
from catacc.warehouse.schemas import COLUMNS, FORMAT_VERSION
from catacc.warehouse.snapshot import Snapshot
from catacc.warehouse.warehouse import current_snapshot

_DECISIVE_SECTIONS = ("classes", "reference", "errors", "curves", "forces", "data")
# Ten times the median of the demo's worst class, which has the highest drag.
_IMPLAUSIBLE_AT_EPOCH_M = 5000
_ENOUGH_TO_JUDGE = 5


@dataclass(frozen=True)
class Update:
    """What a step did to one part of the ``errors`` table."""

    part: str
    fingerprint: str = ""
    output: Path | None = None
    """Where its new tables are, if it has changed."""
    resumed: bool = False
    already_stored: int = 0
    warnings: Sequence[str] = ()
    failed: int = 0
    dropped: int = 0


@dataclass(frozen=True)
class RunSummary:
    """What a run did.

    Attributes
    ----------
    run
        Its number in the warehouse, from 1.
    command
        ``assess``, ``fit`` or ``forget``.
    records
        How many were read: the sum of the next three.
    added
        Those that were new.
    already_stored
        Those that the warehouse had.
    rejected
        Bad records, skipped files, reissues of an epoch, and records that were forgotten.
    vectors
        In the warehouse after the run, as are the next three.
    objects
        Those that have errors.
    fitted
        Datasets with a curve.
    unfitted
        Datasets with too few points for one.
    missed
        Checks of a requirement that failed.
    warnings
        What was assumed or left out.
    failed
        Objects that a fault in catacc keeps from being assessed. Each run tries them again.
    """

    run: int
    command: str
    records: int
    added: int
    already_stored: int
    rejected: int
    vectors: int
    objects: int
    fitted: int
    unfitted: int
    missed: int
    warnings: tuple[str, ...]
    failed: int = 0


def record_run(
    draft: Draft,
    command: str,
    started: datetime,
    batches: Sequence[InputBatch],
    settings: Settings,
    updates: Sequence[Update],
) -> RunSummary:
    """Check the requirements, and add this run to the tables that keep a history."""
    last, snapshot = draft.last, draft.snapshot
    rejected = pd.concat([last.read_part("rejected"), *(batch.rejected() for batch in batches)])
    snapshot.write("rejected", rejected.drop_duplicates().sort_values(["file", "line", "reason"]))
    inputs = pd.concat([no_inputs(), *(batch.inputs() for batch in batches)])
    restore_days(snapshot)
    objects, group_notes = store_groups(snapshot)
    checks, check_notes = check_requirements(snapshot, settings.requirements, objects)
    checks = conform(checks.assign(run=draft.run), COLUMNS["requirements"])
    _append(draft, "inputs", inputs.assign(version=code_version()))
    _append(draft, "requirements", checks)
    _append(draft, "accuracy_history", snapshot.read("accuracy"))
    store_storms(snapshot, settings.data)

    own = inputs[~inputs["role"].isin(["truth", "objects"])]
    records = int(own["records"].sum() + own["rejected"].sum())
    already_stored = int(own.loc[own["known"], "records"].sum())
    already_stored += sum(update.already_stored for update in updates)
    # An object that begins or ceases to fail changes the count of vectors with no new input.
    gained = snapshot.count("vectors") - last.count("vectors") + sum(it.dropped for it in updates)
    added = min(max(gained, 0), records - already_stored)
    if command == "fit":
        added = int(own["records"].sum()) - already_stored
    notes = [
        *(note for batch in batches for note in batch.warnings()),
        *(note for update in updates for note in update.warnings),
        *_kept_out(inputs),
        *group_notes,
        *check_notes,
        *_migration(draft),
        *forecast_notes(snapshot.read("vectors", DECIDING_COLUMNS), settings),
        *late_issue_notes(snapshot.read("vectors", ["series", "theory", "epoch", "created"])),
        *_changed_settings(last, settings),
        *_implausible_errors(snapshot),
    ]
    summary = RunSummary(
        run=draft.run,
        command=command,
        records=records,
        added=added,
        already_stored=already_stored,
        rejected=records - added - already_stored,
        **_totals(snapshot),
        missed=int((checks["status"] == "missed").sum()),
        warnings=tuple(dict.fromkeys(notes)),
        failed=sum(update.failed for update in updates),
    )
    row = {
        **asdict(summary),
        "version": __version__,
        "shards": draft.shards,
        "shards_evaluated": sum(bool(one.output) and not one.resumed for one in updates),
        "shards_resumed": sum(one.resumed for one in updates),
        "started": started,
        "finished": datetime.now(UTC),
        "inputs": json.dumps(inputs[["role", "file", "sha256"]].fillna("").to_dict("records")),
        "settings": settings.model_dump_json(),
        "warnings": json.dumps(summary.warnings),
        **earth_files(settings.data),
    }
    _append(draft, "runs", pd.DataFrame([row]))
    return summary


def settings_as_before(warehouse: Path, given: Settings) -> Settings:
    """The last run's settings with any requirements given, unless other settings are given too."""
    if given != Settings(requirements=given.requirements, alarms=given.alarms):
        return given
    runs = current_snapshot(warehouse).read("runs")
    last = json.loads(runs["settings"].iloc[-1])
    # A later `fit` chose the curves, but not how the vectors were evaluated.
    assessed = runs.loc[runs["command"] == "assess", "settings"]
    sections = json.loads(assessed.iloc[-1]) if len(assessed) else last
    chosen = {"curves": last["curves"], "requirements": given.requirements or last["requirements"]}
    return Settings.model_validate(sections | chosen)


def _append(draft: Draft, table: str, rows: pd.DataFrame) -> None:
    rows = conform(rows.assign(run=draft.run), COLUMNS[table])
    draft.snapshot.write(table, pd.concat([draft.last.read_part(table), rows]))


def _totals(snapshot: Snapshot) -> dict[str, int]:
    objects, fitted = snapshot.query(
        "SELECT (SELECT count(DISTINCT object_id) FROM errors), "
        "(SELECT count(*) FROM curves WHERE selected)"
    ).iloc[0]
    counts = {table: snapshot.count(table) for table in ("vectors", "unfitted")}
    return {**counts, "objects": int(objects), "fitted": int(fitted)}


def _kept_out(inputs: pd.DataFrame) -> list[str]:
    if (rows := inputs[inputs["forgotten"].fillna(0) > 0]).empty:
        return []
    return [
        f"Left out as forgotten: {rows['forgotten'].sum():,} of the records read, such as from "
        f"{rows['file'].iloc[0]}. The table forgotten has each ban, and `catacc forget --undo RUN` "
        "lifts one."
    ]


def _migration(draft: Draft) -> list[str]:
    note = (
        f"The warehouse was upgraded from format {draft.migrated_from} to {FORMAT_VERSION}. A "
        "change from the last run's figures may be one of method, and not of the catalog."
    )
    return [note] if draft.migrated_from else []


def _changed_settings(last: Snapshot, settings: Settings) -> list[str]:
    """Warn of settings that differ from the last run's, as a forgotten option would."""
    if (runs := last.read_part("runs")).empty:
        return []
    before, now = json.loads(runs["settings"].iloc[-1]), settings.model_dump(mode="json")
    changes = [
        f"{section}.{name} from {json.dumps(before[section][name])} to {json.dumps(value)}"
        for section in _DECISIVE_SECTIONS
        for name, value in now[section].items()
        if before.get(section, {}).get(name, value) != value
    ]
    return [f"Settings changed since the last run: {'; '.join(changes)}."] * bool(changes)


def _implausible_errors(snapshot: Snapshot) -> list[str]:
    """Warn of vectors far off at their own epochs, as a wrong frame, time or unit makes them."""
    classes = snapshot.read("accuracy").query(
        "theory == 'sp' and reference == 'overlap' and horizon_h == 0 and edr_group != '8-10' "
        f"and vectors >= {_ENOUGH_TO_JUDGE} and error_p50_m > {_IMPLAUSIBLE_AT_EPOCH_M}"
    )
    return [
        f"Precision vectors in {worst['regime']} are off by {format_length(worst['error_p50_m'])} "
        "at their own epochs (median), far more than fitted orbits are. Check the input's frame, "
        "time system, seconds of the epoch, and coefficients (in m2/kg)."
        for _, worst in classes.nlargest(1, "error_p50_m").iterrows()
    ]
