"""Running a flow with nothing set up.

These functions stand apart from their flows so that a wrong file is refused before Prefect starts,
and input is read while Prefect is still being imported and its server started.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from catacc.exceptions import CataccError
from catacc.flows.runtime.dask import dask_runner, require_dask
from catacc.flows.runtime.progress import report
from catacc.flows.runtime.server import connected, import_prefect, start_server
from catacc.flows.runtime.workers import WORKERS, in_worker, start_workers, stopped_on_failure
from catacc.formats.io.companions import with_fetched_satcats
from catacc.formats.io.opening import PathArgument, Paths, find_files
from catacc.formats.previews import Holds, refuse_wrong_files
from catacc.orbits import DataSettings
from catacc.settings import Settings, warehouse_settings
from catacc.tasks.forget_selection import Request, Selection, select
from catacc.tasks.imports import read_error_batch
from catacc.tasks.ingest import InputBatch, plan_batches, read_batch, require_usable, series_label
from catacc.tasks.labels import read_object_tables
from catacc.tasks.record_run import RunSummary
from catacc.warehouse.reservation import reserved
from catacc.warehouse.warehouse import DEFAULT_PATH, current_snapshot


def assess(
    paths: Paths,
    warehouse: PathArgument = DEFAULT_PATH,
    settings: Settings | None = None,
    *,
    truth: Paths = (),
    aliases: Mapping[str, str] | None = None,
    objects: Paths = (),
    series: str | None = None,
    dask: str | None = None,
) -> RunSummary:
    """Add vectors to a warehouse, and bring every table and the dashboard up to date.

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
    dask
        A Dask scheduler's address, or ``"local"``. None runs a process on each core.

    Returns
    -------
    RunSummary
        Counts of what the run read, stored and fitted, and of the requirements missed.

    Raises
    ------
    InputError
        If a file or folder holds nothing usable. The warehouse is then unchanged.
    """
    inputs, folder, settings = (
        as_list(paths),
        Path(warehouse),
        settings or warehouse_settings(warehouse),
    )
    precise, names = as_list(truth), {name: str(text) for name, text in (aliases or {}).items()}
    tables = with_fetched_satcats(as_list(objects), inputs)
    roles: dict[Holds, list[Path]] = {"vectors": inputs} if inputs or not tables else {}
    roles |= {"truth": precise} if precise else {}
    if not roles:
        current_snapshot(folder)
    reader = partial(read_batch, warehouse=folder, data=settings.data, aliases=names)
    series = series_label(series)
    with flow_options(roles, reader, folder, dask, tables, settings.data, series) as options:
        from catacc.flows._assess import assess_flow

        run = assess_flow.with_options(**options)
        return run(
            inputs, folder, settings, truth=precise, aliases=names, objects=tables, series=series
        )


def fit(
    paths: Paths,
    warehouse: PathArgument = DEFAULT_PATH,
    settings: Settings | None = None,
    *,
    objects: Paths = (),
    dask: str | None = None,
) -> RunSummary:
    """Store tables of errors that were evaluated elsewhere, and fit their curves.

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
    dask
        A Dask scheduler's address, or ``"local"``. None runs a process on each core.

    Returns
    -------
    RunSummary
        Counts of what the run read, stored and fitted, and of the requirements missed.
    """
    inputs, folder, settings = (
        as_list(paths),
        Path(warehouse),
        settings or warehouse_settings(warehouse),
    )
    tables = as_list(objects)
    with flow_options({"errors": inputs}, read_error_batch, folder, dask, tables) as options:
        from catacc.flows._fit import fit_flow

        return fit_flow.with_options(**options)(inputs, folder, settings, objects=tables)


def forget(
    warehouse: PathArgument = DEFAULT_PATH,
    *,
    before: str | date | None = None,
    objects: str | int | Sequence[str | int] = (),
    series: str | Sequence[str] = (),
    files: Paths = (),
    undo: int | None = None,
    dask: str | None = None,
) -> RunSummary:
    """Take records out of a warehouse, and keep them out, as one run with the last settings.

    A record goes if it meets each of the four selectors that is given.

    Parameters
    ----------
    warehouse
        The warehouse's folder.
    before
        A date or time, in UTC unless it says otherwise. Selects the earlier epochs.
    objects
        Catalog numbers or other ids.
    series
        Names of series. ``""`` is the one that has no name.
    files
        Files that were read, by their paths or names. They need no longer exist.
    undo
        In place of these, the number of a run whose ban to lift. Its records can then be assessed.
    dask
        A Dask scheduler's address, or ``"local"``. None runs a process on each core.

    Returns
    -------
    RunSummary
        What the warehouse now holds. The first of its warnings counts what was taken out.

    Raises
    ------
    InputError
        If nothing matches. The warehouse is then unchanged.
    """
    folder, paths = Path(warehouse), _texts(as_list(files))
    request = Request(before, _texts(objects), _texts(series), paths, undo)
    current_snapshot(folder)
    with reserved(folder):
        return _run_forget(folder, select(current_snapshot(folder), request), undo, dask)


def _run_forget(
    warehouse: Path, selection: Selection, undo: int | None, dask: str | None
) -> RunSummary:
    with flow_options({}, read_error_batch, warehouse, dask) as options:
        from catacc.flows._forget import forget_flow
        from catacc.flows.runtime.stages import catacc_flow

        def forget() -> RunSummary:
            # Prefect would store a flow's arguments, and a selection holds tables.
            return forget_flow(warehouse, selection, undo)

        return catacc_flow(forget).with_options(**options)()


def _texts(given: str | int | Sequence[object]) -> list[str]:
    return [str(given)] if isinstance(given, str | int) else [str(one) for one in given]


def as_list(paths: Paths) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | PathLike) else [Path(path) for path in paths]


@contextmanager
def flow_options(
    inputs: Mapping[Holds, Sequence[Path]],
    reader: Callable[[InputBatch], None],
    warehouse: Path,
    dask: str | None,
    objects: Sequence[Path] = (),
    data: DataSettings | None = None,
    series: str | None = None,
) -> Iterator[dict[str, Any]]:
    """Reserve the warehouse, connect to Prefect, and yield the options to run the flow with."""
    files = {role: find_files(paths) for role, paths in inputs.items()}
    if dask:
        require_dask()
    with reserved(warehouse) as scratch:
        for role in files:
            refuse_wrong_files(files[role], role, data)
        read_object_tables(objects, scratch)
        start_server()
        if dask:
            report("Starting Prefect and Dask")
            with connected(), dask_runner(dask) as runner:
                yield {"task_runner": runner}
            return
        report("Reading input while Prefect starts")
        batches = [
            batch for role in files for batch in plan_batches(role, files[role], scratch, series)
        ]
        _read_while_prefect_starts(batches, reader)
        with connected():
            yield {}


def _read_while_prefect_starts(
    batches: Sequence[InputBatch], reader: Callable[[InputBatch], None]
) -> None:
    with ThreadPoolExecutor(WORKERS) as threads, stopped_on_failure():
        # Not from a thread: starting a process fails while another thread changes the environment.
        start_workers()
        reads = [threads.submit(in_worker, reader, batch) for batch in batches]
        import_prefect()
        for read in reads:
            # Any other failure is left to the flow's task, which has retries.
            if isinstance(error := read.exception(), CataccError):
                raise error
    if all(batch.is_read for batch in batches):
        require_usable(batches)
