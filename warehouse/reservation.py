"""Being a warehouse's only writer, with a folder for unfinished work."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from catacc.exceptions import CataccError, InputError
from catacc.warehouse.manifest import MANIFEST, SNAPSHOTS, TABLES_LINK, read_manifest

DASHBOARD = Path("dashboard", "index.html")
FINISHED = Path(".work", "finished")
"""Shards that are done but not committed. They outlast a failed run, for the next to take up."""
_SCRATCH = Path(".work", "input")
_LOCK = ".lock"


def check_writable(warehouse: Path) -> None:
    """Refuse a place where a run could not commit, or would overwrite something of the user's."""
    existing = next(path for path in (warehouse, *warehouse.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError("a warehouse is a folder, but this is a file.", existing)
    if not os.access(existing, os.W_OK):
        raise InputError("the folder cannot be written to.", existing)
    if read_manifest(warehouse) is not None:
        return
    if (warehouse / TABLES_LINK).is_symlink():
        raise InputError(f"{MANIFEST} is missing. Restore it from a copy.", warehouse)
    taken = [name for name in (SNAPSHOTS, TABLES_LINK, DASHBOARD) if (warehouse / name).exists()]
    if taken and not _only_a_failed_first_run(warehouse):
        reason = f"this is not a warehouse, and already holds {taken[0]}. Name another folder."
        raise InputError(reason, warehouse)


@contextmanager
def reserved(warehouse: Path) -> Iterator[Path]:
    """A scratch folder, while other writers are refused. Blocks may be nested, and then share it.

    It lies in the warehouse, where every worker can reach it and no kill leaves it for long.
    """
    check_writable(warehouse)
    made = [path for path in (warehouse, *warehouse.absolute().parents) if not path.exists()]
    warehouse.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock((warehouse / _LOCK).resolve(), is_singleton=True)
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        reason = "another catacc run is writing to this warehouse. Try again when it has ended."
        raise CataccError(f"{warehouse}: {reason}") from None
    outermost, scratch = lock.lock_counter == 1, (warehouse / _SCRATCH).absolute()
    try:
        if outermost:
            shutil.rmtree(scratch, ignore_errors=True)
            scratch.mkdir(parents=True)
        yield scratch
    finally:
        if outermost:
            shutil.rmtree(scratch, ignore_errors=True)
            _remove_empty([warehouse / FINISHED, scratch.parent, warehouse / SNAPSHOTS])
        unused = outermost and not (warehouse / MANIFEST).exists() and not scratch.parent.exists()
        lock.release()
        if unused:
            (warehouse / _LOCK).unlink(missing_ok=True)
            _remove_empty(made)


def _only_a_failed_first_run(warehouse: Path) -> bool:
    drafts = {path.name.lstrip("0") for path in (warehouse / SNAPSHOTS).glob("*")}
    return (warehouse / FINISHED.parent).exists() and drafts <= {"1"}


def _remove_empty(folders: list[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
