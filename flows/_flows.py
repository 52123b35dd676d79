"""The flows: what runs in which order."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from prefect import State, flow
from prefect.artifacts import create_markdown_artifact
from prefect.states import Failed
from prefect.task_runners import ThreadPoolTaskRunner

from catacc.dashboards import draw_dashboard
from catacc.dashboards.overview import overview_line, overview_markdown
from catacc.flows.runtime.stages import for_each, once
from catacc.flows.runtime.workers import WORKERS, stopped_on_failure, with_workers
from catacc.formats.io.opening import InputFile, find_files
from catacc.settings import Settings, load_settings
from catacc.tasks.evaluate import adopt_shards, plan_shards, update_shard
from catacc.tasks.fit_curves import (
    curves_fingerprint,
    plan_class_groups,
    store_summaries,
    summarise_classes,
)
from catacc.tasks.imports import import_errors, read_error_batch, refuse_pooling
from catacc.tasks.ingest import InputBatch, plan_batches, read_batch, require_usable
from catacc.tasks.record_run import RunSummary, record_run
from catacc.tasks.truth import store_truth, unmatched_truth
from catacc.tasks.watching import new_files
from catacc.warehouse.commit import Draft, drafting
from catacc.warehouse.reservation import reserved

_catacc_flow = flow(task_runner=ThreadPoolTaskRunner(max_workers=WORKERS), persist_result=False)


@_catacc_flow
def assess_flow(
    paths: list[Path],
    warehouse: Path,
    settings: Settings | None = None,
    *,
    truth: list[Path] | None = None,
    aliases: dict[str, str] | None = None,
) -> RunSummary:
    """Add vectors to a warehouse, and bring every table and the dashboard up to date."""
    started, settings = datetime.now(UTC), settings or Settings()
    with reserved(warehouse), with_workers():
        vectors = _read("vectors", find_files(paths), warehouse, settings)
        precise = _read("truth", find_files(truth) if truth else [], warehouse, settings)
        require_usable([*vectors, *precise])
        return _bring_up_to_date(warehouse, started, vectors, precise, aliases or {}, settings)


@_catacc_flow
def fit_flow(paths: list[Path], warehouse: Path, settings: Settings | None = None) -> RunSummary:
    """Fit curves to errors that were evaluated elsewhere."""
    started, settings = datetime.now(UTC), settings or Settings()
    with reserved(warehouse) as scratch, with_workers():
        batches = plan_batches("errors", find_files(paths), scratch)
        for_each("Reading errors", read_error_batch, batches)
        require_usable(batches)
        with drafting(warehouse) as draft, stopped_on_failure():
            stored = once("Storing errors", import_errors, draft, batches)
            _fit_curves(draft, settings, errors_changed=True)
            summary = once("Saving", record_run, draft, "fit", started, batches, settings, [stored])
        _publish(warehouse)
    return summary


@_catacc_flow
def watch_flow(
    watch: Path, warehouse: Path, config: Path | None = None, *, truth: Path | None = None
) -> RunSummary | State[Any]:
    """Assess a folder's files that are new and complete. A missed requirement fails the run."""
    started, settings = datetime.now(UTC), load_settings(config)
    with reserved(warehouse), with_workers():
        vectors = _read("vectors", new_files(watch, "vectors", warehouse), warehouse, settings)
        arrived = new_files(truth, "truth", warehouse) if truth else []
        precise = _read("truth", arrived, warehouse, settings)
        summary = _bring_up_to_date(warehouse, started, vectors, precise, {}, settings)
    print(overview_line(warehouse), flush=True)
    if summary.missed:
        return Failed(name="Missed", message=f"Requirements missed: {summary.missed}.")
    return summary


def _read(
    role: str, files: Sequence[InputFile], warehouse: Path, settings: Settings
) -> list[InputBatch]:
    with reserved(warehouse) as scratch:
        batches = plan_batches(role, files, scratch)
        for_each(f"Reading {role}", read_batch, batches, warehouse, settings.data)
    return batches


def _bring_up_to_date(
    warehouse: Path,
    started: datetime,
    vectors: Sequence[InputBatch],
    precise: Sequence[InputBatch],
    aliases: Mapping[str, str],
    settings: Settings,
) -> RunSummary:
    with drafting(warehouse) as draft, stopped_on_failure():
        if precise or aliases:
            once("Storing precise orbits", store_truth, draft, precise, aliases)
        shards = plan_shards(draft, vectors)
        done = for_each("Measuring errors", update_shard, shards, draft, vectors, settings)
        adopt_shards(draft, done)
        _fit_curves(draft, settings, errors_changed=any(shard.output for shard in done))
        inputs, done = [*vectors, *precise], [*done, unmatched_truth(draft)]
        summary = once("Saving", record_run, draft, "assess", started, inputs, settings, done)
    _publish(warehouse)
    return summary


def _fit_curves(draft: Draft, settings: Settings, errors_changed: bool) -> None:
    fingerprint = curves_fingerprint(settings.curves)
    if errors_changed or draft.fingerprints.get("curves") != fingerprint:
        refuse_pooling(draft)
        groups = plan_class_groups(draft)
        fitted = for_each("Fitting curves", summarise_classes, groups, draft, settings.curves)
        once("Saving", store_summaries, draft, fitted)
        draft.fingerprints["curves"] = fingerprint


def _publish(warehouse: Path) -> None:
    once("Drawing the dashboard", draw_dashboard, warehouse)
    create_markdown_artifact(overview_markdown(warehouse), key="catacc-summary")
