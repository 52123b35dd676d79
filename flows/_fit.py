"""The flow that fits curves to error tables which were evaluated elsewhere."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from catacc.flows.runtime.stages import catacc_flow, for_each, once, publish, update_curves
from catacc.flows.runtime.workers import stopped_on_failure, with_workers
from catacc.formats.io.opening import find_files
from catacc.settings import Settings, warehouse_settings
from catacc.tasks.earth import store_earth_days
from catacc.tasks.evaluate import adopt_shards, last_assessment, plan_shards, update_shard
from catacc.tasks.imports import import_errors, read_error_batch
from catacc.tasks.ingest import InputBatch, plan_batches, require_usable
from catacc.tasks.labels import read_object_tables, store_labels
from catacc.tasks.record_run import RunSummary, Update, record_run
from catacc.warehouse.commit import Draft, drafting
from catacc.warehouse.reservation import reserved


@catacc_flow
def fit_flow(
    paths: list[Path],
    warehouse: Path,
    settings: Settings | None = None,
    *,
    objects: list[Path] | None = None,
) -> RunSummary:
    """The Prefect flow behind ``fit``, to deploy or to call from a flow of your own.

    Parameters
    ----------
    paths
        Files and folders of error tables.
    warehouse
        The warehouse's folder. It is made if it does not exist.
    settings
        As ``catacc.settings.load_settings`` gives them. None for the warehouse's
        ``catacc.toml``, or else the defaults.
    objects
        Object tables: a SATCAT, or ``object_id`` and labels of your own. They stay in the
        warehouse, and a later value replaces an earlier one.

    Returns
    -------
    RunSummary
        Counts of what the run read, stored and fitted, and of the requirements missed.
    """
    started, settings = datetime.now(UTC), settings or warehouse_settings(warehouse)
    with reserved(warehouse) as scratch, with_workers():
        labels = read_object_tables(objects or [], scratch)
        batches = plan_batches("errors", find_files(paths), scratch)
        for_each("Reading errors", read_error_batch, batches)
        require_usable(batches)
        return store_and_fit(warehouse, started, batches, settings, labels)


def store_and_fit(
    warehouse: Path,
    started: datetime,
    batches: Sequence[InputBatch],
    settings: Settings,
    labels: Sequence[InputBatch] = (),
) -> RunSummary:
    """Commit a snapshot with the errors that were read and their curves, and draw the dashboard."""
    with drafting(warehouse) as draft, stopped_on_failure():
        done = [once("Storing errors", import_errors, draft, batches)]
        if draft.migrated_from:
            done += _assess_again(draft)
        if labels:
            done.append(once("Storing labels", store_labels, draft, labels))
        update_curves(draft, settings, errors_changed=True)
        inputs = [*batches, *labels]
        summary = once("Saving", record_run, draft, "fit", started, inputs, settings, done)
    publish(warehouse)
    return summary


def _assess_again(draft: Draft) -> list[Update]:
    """Evaluate a migrated warehouse's records with their own settings, not this run's."""
    settings, notes = last_assessment(draft)
    if settings is None:
        return [notes]
    store_earth_days(draft, settings.data)
    done = for_each("Measuring errors", update_shard, plan_shards(draft, []), draft, [], settings)
    adopt_shards(draft, done)
    return done
