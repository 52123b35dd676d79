"""The flows: what runs in which order."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from prefect import flow
from prefect.artifacts import create_markdown_artifact
from prefect.task_runners import ThreadPoolTaskRunner

from catacc.dashboards import draw_dashboard
from catacc.dashboards._overview import overview_markdown
from catacc.flows._stages import for_each, once
from catacc.flows._workers import WORKERS, stopped_on_failure
from catacc.settings import Settings
from catacc.tasks._accuracy import store_accuracy
from catacc.tasks._curves import curves_fingerprint, fit_samples, plan_sample_groups, store_curves
from catacc.tasks._imports import import_errors, refuse_pooling
from catacc.tasks._provenance import RunSummary, record_run
from catacc.tasks._shards import update_shard
from catacc.tasks._staging import Batch, plan_batches, read_batch, require_usable
from catacc.tasks._truth import store_truth, unmatched_truth
from catacc.warehouse._commit import Draft, drafting
from catacc.warehouse._schemas import SHARDS

_SHARDS = range(SHARDS)
_catacc_flow = flow(task_runner=ThreadPoolTaskRunner(max_workers=WORKERS), persist_result=False)


@_catacc_flow
def assess_flow(
    paths: list[Path],
    warehouse: Path,
    settings: Settings | None = None,
    *,
    truth: list[Path] | None = None,
    aliases: dict[str, str] | None = None,
    scratch: Path | None = None,
) -> RunSummary:
    """Add vectors to a warehouse, and bring every table and the dashboard up to date."""
    started, settings = datetime.now(UTC), settings or Settings()
    with _scratch_folder(scratch) as scratch:
        vectors = _read("vectors", paths, warehouse, settings, scratch)
        precise = _read("truth", truth, warehouse, settings, scratch) if truth else []
        with drafting(warehouse) as draft, stopped_on_failure():
            if precise or aliases:
                once("Storing precise orbits", store_truth, draft, precise, aliases or {})
            done = for_each("Measuring errors", update_shard, _SHARDS, draft, vectors, settings)
            draft.fingerprints.update({shard.part: shard.fingerprint for shard in done})
            _fit_curves(draft, settings, errors_changed=any(shard.evaluated for shard in done))
            inputs, done = [*vectors, *precise], [*done, unmatched_truth(draft)]
            summary = once("Saving", record_run, draft, "assess", started, inputs, settings, done)
    _publish(warehouse)
    return summary


@_catacc_flow
def fit_flow(
    paths: list[Path],
    warehouse: Path,
    settings: Settings | None = None,
    *,
    scratch: Path | None = None,
) -> RunSummary:
    """Fit curves to errors that were evaluated elsewhere."""
    started, settings = datetime.now(UTC), settings or Settings()
    with _scratch_folder(scratch) as scratch:
        batches = _read("errors", paths, warehouse, settings, scratch)
        with drafting(warehouse) as draft, stopped_on_failure():
            stored = once("Storing errors", import_errors, draft, batches)
            _fit_curves(draft, settings, errors_changed=True)
            summary = once("Saving", record_run, draft, "fit", started, batches, settings, [stored])
    _publish(warehouse)
    return summary


def _read(
    role: str, paths: Sequence[Path], warehouse: Path, settings: Settings, scratch: Path
) -> list[Batch]:
    batches = plan_batches(role, paths, scratch)
    with stopped_on_failure():
        for_each(f"Reading {role}", read_batch, batches, warehouse, settings.data)
    require_usable(batches)
    return batches


def _fit_curves(draft: Draft, settings: Settings, errors_changed: bool) -> None:
    fingerprint = curves_fingerprint(settings.curves)
    if errors_changed or draft.fingerprints.get("curves") != fingerprint:
        refuse_pooling(draft)
        groups = plan_sample_groups(draft)
        fitted = for_each("Fitting curves", fit_samples, groups, draft, settings.curves)
        once("Saving", store_curves, draft, fitted)
        once("Saving", store_accuracy, draft)
        draft.fingerprints["curves"] = fingerprint


def _publish(warehouse: Path) -> None:
    once("Drawing the dashboard", draw_dashboard, warehouse)
    create_markdown_artifact(overview_markdown(warehouse), key="catacc-summary")


@contextmanager
def _scratch_folder(given: Path | None) -> Iterator[Path]:
    """The caller's folder, where input may already have been read, or else a temporary one."""
    if given:
        yield given
        return
    with tempfile.TemporaryDirectory(prefix="catacc-") as folder:
        yield Path(folder)
