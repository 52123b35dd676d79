"""The thinning flow: refit from random subsets of tracks, then fit curves to the errors.

Prefect is imported only once the orbit fits are done, so that bad input is refused without it.
"""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from catacc import accuracy
from catacc.flows._launch import flow_options
from catacc.flows.runtime.progress import report
from catacc.flows.runtime.workers import with_workers
from catacc.formats.io.opening import find_files
from catacc.settings import Settings
from catacc.tasks.imports import read_error_batch
from catacc.tasks.ingest import input_row, plan_batches
from catacc.tasks.record_run import RunSummary
from catacc.warehouse.reservation import reserved


def run_thinning(
    tables: tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame],
    paths: Mapping[str, Sequence[Path]],
    warehouse: Path,
    settings: Settings,
    on_errors: Callable[[pd.DataFrame], None] | None = None,
    **options: Any,
) -> RunSummary:
    """Run a thinning experiment, store its errors in a warehouse, and fit their curves.

    Parameters
    ----------
    tables
        Observations, sensors and initial guesses, as ``catacc.accuracy.thin`` takes them.
    paths
        The files and folders that the run records as its inputs, by role, observations first.
    warehouse
        The warehouse's folder.
    settings
        For the orbit fits, their errors and the curves.
    on_errors
        Called with the error table before the curves are fitted.
    **options
        Passed to ``catacc.accuracy.thin``.

    Returns
    -------
    RunSummary
        As ``fit`` gives it: the records are the errors that the experiment made.
    """
    # The prefix keeps `assess` from taking the truth files for ones that the warehouse holds.
    inputs = [
        input_row(f"thin_{role}", file.path, _checksum(file.path))
        for role, given in paths.items()
        for file in (find_files(given) if given else [])
    ]
    errors = accuracy.thin(*tables, settings, progress=report, **options)
    if on_errors:
        on_errors(errors)
    with reserved(warehouse) as scratch:
        errors.to_parquet(table := scratch / "thinned-errors.parquet")
        return _launch(table, inputs, warehouse, settings)


def thin_flow(
    table: Path, inputs: list[dict[str, Any]], warehouse: Path, settings: Settings
) -> RunSummary:
    """Store the experiment's error table and fit its curves, recording ``inputs`` as its source."""
    from catacc.flows._fit import store_and_fit

    started = datetime.now(UTC)
    with reserved(warehouse) as scratch, with_workers():
        (batch,) = plan_batches("errors", find_files(table), scratch)
        read_error_batch(batch)
        # A run's counts are sums over its inputs, so the first of them is credited with the errors.
        counts = {name: batch.inputs()[name].sum() for name in ("records", "rejected")}
        batch.finish([inputs[0] | counts, *inputs[1:]], batch.rejected(), batch.warnings())
        return store_and_fit(warehouse, started, [batch], settings)


def _launch(
    table: Path, inputs: list[dict[str, Any]], warehouse: Path, settings: Settings
) -> RunSummary:
    with flow_options({"errors": [table]}, read_error_batch, warehouse, dask=None):
        from catacc.flows.runtime.stages import catacc_flow

        return catacc_flow(thin_flow)(table, inputs, warehouse, settings)


def _checksum(path: Path) -> str | None:
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return None
