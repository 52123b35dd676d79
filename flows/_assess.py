"""The assessment flow: ingest, evaluate, fit curves, record the run, draw the dashboard."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path

from catacc.flows._forget import drop_old_vectors
from catacc.flows.runtime.stages import catacc_flow, for_each, once, publish, update_curves
from catacc.flows.runtime.workers import stopped_on_failure, with_workers
from catacc.formats.io.companions import with_fetched_satcats
from catacc.formats.io.opening import InputFile, find_files
from catacc.formats.readers import without_truth
from catacc.settings import Settings, warehouse_settings
from catacc.tasks.copies import store_copies
from catacc.tasks.earth import store_earth_days
from catacc.tasks.evaluate import adopt_shards, plan_shards, update_shard
from catacc.tasks.ingest import InputBatch, plan_batches, read_batch, require_usable
from catacc.tasks.labels import read_object_tables, store_labels
from catacc.tasks.record_run import RunSummary, record_run, settings_as_before
from catacc.tasks.truth import store_truth, unmatched_truth
from catacc.warehouse.commit import drafting
from catacc.warehouse.reservation import reserved


@catacc_flow
def assess_flow(
    paths: list[Path],
    warehouse: Path,
    settings: Settings | None = None,
    *,
    truth: list[Path] | None = None,
    aliases: dict[str, str] | None = None,
    objects: list[Path] | None = None,
    series: str | None = None,
) -> RunSummary:
    """The Prefect flow behind ``assess``, to deploy or to call from a flow of your own.

    Parameters
    ----------
    paths
        Files and folders of element sets or state vectors, packed or not.
    warehouse
        The warehouse's folder. It is made if it does not exist.
    settings
        As ``catacc.settings.load_settings`` gives them. None for the warehouse's
        ``catacc.toml``, or else the defaults.
    truth
        Files and folders of precise orbits, for true errors. They stay in the warehouse.
    aliases
        Catalog numbers of ids in ``truth`` or ephemerides, like ``{"L51": "8820"}``. They stay too.
    objects
        Object tables: a SATCAT, or ``object_id`` and labels of your own. They stay in the
        warehouse, and a later value replaces an earlier one. With these, ``paths`` may be empty.
    series
        A name for the provider of these vectors, in place of any in the files.

    Returns
    -------
    RunSummary
        Counts of what the run read, stored and fitted, and of the requirements missed.
    """
    started, settings = datetime.now(UTC), settings or warehouse_settings(warehouse)
    with reserved(warehouse) as scratch, with_workers():
        labels = read_object_tables(with_fetched_satcats(objects or [], paths), scratch)
        only_labels = labels and not paths
        settings = settings_as_before(warehouse, settings) if only_labels else settings
        truth_files = find_files(truth) if truth else []
        files = [] if only_labels else without_truth(find_files(paths), truth_files)
        vectors = read_inputs("vectors", files, warehouse, settings, series, aliases)
        precise = read_inputs("truth", truth_files, warehouse, settings)
        require_usable([*vectors, *precise])
        return update_warehouse(
            warehouse, started, vectors, precise, aliases or {}, labels, settings
        )


def read_inputs(
    role: str,
    files: Sequence[InputFile],
    warehouse: Path,
    settings: Settings,
    series: str | None = None,
    aliases: Mapping[str, str] | None = None,
) -> list[InputBatch]:
    """Read files of one role, vectors or truth, into the warehouse's scratch folder."""
    with reserved(warehouse) as scratch:
        batches = plan_batches(role, files, scratch, series)
        for_each(f"Reading {role}", read_batch, batches, warehouse, settings.data, aliases)
    return batches


def update_warehouse(
    warehouse: Path,
    started: datetime,
    vectors: Sequence[InputBatch],
    precise: Sequence[InputBatch],
    aliases: Mapping[str, str],
    labels: Sequence[InputBatch],
    settings: Settings,
) -> RunSummary:
    """Evaluate what has changed, commit the next snapshot, and draw the dashboard."""
    with drafting(warehouse) as draft, stopped_on_failure():
        if precise or aliases:
            once("Storing precise orbits", store_truth, draft, precise, aliases)
        store_earth_days(draft, settings.data)
        shards = plan_shards(draft, vectors)
        done = for_each("Measuring errors", update_shard, shards, draft, vectors, settings)
        adopt_shards(draft, done)
        update_curves(draft, settings, errors_changed=any(shard.output for shard in done))
        if any(shard.already_stored for shard in done):
            once("Saving", store_copies, draft, vectors)
        done += drop_old_vectors(draft, settings)
        if labels:
            done.append(once("Storing labels", store_labels, draft, labels))
        inputs, done = [*vectors, *precise, *labels], [*done, unmatched_truth(draft)]
        summary = once("Saving", record_run, draft, "assess", started, inputs, settings, done)
    publish(warehouse)
    return summary
