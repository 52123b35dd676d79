"""The flow that takes records out of a warehouse, and the stage that drops those of old age."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from catacc.flows.runtime.stages import for_each, once, publish, update_curves
from catacc.flows.runtime.workers import stopped_on_failure, with_workers
from catacc.settings import Settings
from catacc.tasks.earth import store_earth_days
from catacc.tasks.evaluate import adopt_shards, plan_shards, update_shard
from catacc.tasks.forget import remove_rejections, remove_selection
from catacc.tasks.forget_selection import Selection
from catacc.tasks.record_run import RunSummary, Update, record_run, settings_as_before
from catacc.tasks.retention import due_cutoff, from_cutoff, keep_days
from catacc.warehouse.commit import Draft, drafting


def forget_flow(warehouse: Path, selection: Selection, undo: int | None) -> RunSummary:
    """Commit a snapshot without the selection. The caller has held the warehouse since choosing."""
    started, settings = datetime.now(UTC), settings_as_before(warehouse, Settings())
    with with_workers():
        with drafting(warehouse) as draft, stopped_on_failure():
            once("Forgetting", remove_selection, draft, selection, undo)
            store_earth_days(draft, settings.data)
            shards, revise = plan_shards(draft, []), selection.revise
            done = for_each("Measuring errors", update_shard, shards, draft, [], settings, revise)
            adopt_shards(draft, done)
            update_curves(draft, settings, errors_changed=undo is None or _any_changed(done))
            note = (
                f"Forgot {selection.in_words()}. `catacc forget --undo {draft.run}` lifts the ban."
            )
            if undo is not None:
                note = f"The ban of run {undo} is lifted. Assess the files to bring them back."
            done.insert(0, Update("forgotten", warnings=[note, *selection.notes]))
            summary = once("Saving", record_run, draft, "forget", started, [], settings, done)
            once("Saving", remove_rejections, draft, selection)
        publish(warehouse)
    return summary


def drop_old_vectors(draft: Draft, settings: Settings) -> list[Update]:
    """Apply ``[retention]`` to a draft whose errors and summaries are up to date."""
    keep_d, cutoff = settings.retention.keep_d, due_cutoff(draft.snapshot, settings.retention)
    if keep_d is None or cutoff is None:
        return []
    once("Keeping daily summaries", keep_days, draft, cutoff, keep_d)
    again, held = replace(draft, last=draft.snapshot), draft.snapshot.count("vectors")
    shards, revise = plan_shards(again, []), partial(from_cutoff, cutoff)
    done = for_each("Dropping old vectors", update_shard, shards, again, [], settings, revise)
    adopt_shards(draft, done)
    update_curves(draft, settings, errors_changed=True)
    dropped = held - draft.snapshot.count("vectors")
    note = (
        f"[retention] dropped the vectors before {cutoff:%Y-%m-%d}, {dropped:,} in all, and kept "
        "their daily summaries."
    )
    return [Update("forgotten", warnings=[note], dropped=dropped)]


def _any_changed(shards: list[Update]) -> bool:
    return any(shard.output for shard in shards)
