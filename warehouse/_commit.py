"""Writing a warehouse: a run drafts the next snapshot, and commits all of it or nothing."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import filelock
import pandas as pd

from catacc._exceptions import CataccError, InputError
from catacc.warehouse._manifest import MANIFEST, SNAPSHOTS, Manifest, read_manifest, write_manifest
from catacc.warehouse._schemas import COLUMNS
from catacc.warehouse._snapshot import Snapshot
from catacc.warehouse._warehouse import current_snapshot

TABLES_LINK = "tables"
DASHBOARD = Path("dashboard", "index.html")
_LOCK = ".lock"


@dataclass(frozen=True)
class Draft:
    """The next snapshot, which starts as the last one, and what is known to be done in it."""

    run: int
    snapshot: Snapshot
    last: Snapshot
    """Steps add to what this holds, so that one which is run again adds nothing twice."""
    fingerprints: dict[str, str]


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
def drafting(warehouse: Path) -> Iterator[Draft]:
    """The draft is committed when the block ends, and thrown away if it raises."""
    check_writable(warehouse)
    warehouse.mkdir(parents=True, exist_ok=True)
    with _only_writer(warehouse):
        last = read_manifest(warehouse) or Manifest()
        manifest = Manifest(run=last.run + 1, fingerprints=dict(last.fingerprints))
        snapshot = Snapshot(manifest.snapshot(warehouse).absolute())
        previous = Snapshot(last.snapshot(warehouse).absolute())
        try:
            _begin(snapshot, current_snapshot(warehouse) if last.run else None)
            yield Draft(manifest.run, snapshot, previous, manifest.fingerprints)
        except BaseException:
            shutil.rmtree(snapshot.folder, ignore_errors=True)
            raise
        write_manifest(warehouse, manifest)
        _point_tables_at(warehouse, snapshot.folder)
        # The last snapshot stays for whoever is still reading it.
        for old in (warehouse / SNAPSHOTS).iterdir():
            if old.name.isdigit() and int(old.name) < last.run:
                shutil.rmtree(old, ignore_errors=True)


def _only_a_failed_first_run(warehouse: Path) -> bool:
    drafts = {path.name for path in (warehouse / SNAPSHOTS).glob("*")}
    return (warehouse / _LOCK).exists() and drafts <= {Manifest(run=1).snapshot(warehouse).name}


@contextmanager
def _only_writer(warehouse: Path) -> Iterator[None]:
    lock = filelock.FileLock(warehouse / _LOCK)
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        reason = "another catacc run is writing to this warehouse. Try again when it has ended."
        raise CataccError(f"{warehouse}: {reason}") from None
    try:
        yield
    finally:
        lock.release()


def _begin(draft: Snapshot, last: Snapshot | None) -> None:
    shutil.rmtree(draft.folder, ignore_errors=True)
    if last:
        shutil.copytree(last.folder, draft.folder, copy_function=_link_or_copy)
    draft.folder.mkdir(parents=True, exist_ok=True)
    for table in COLUMNS:
        if not draft.files(table):
            draft.write(table, pd.DataFrame())


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def _point_tables_at(warehouse: Path, snapshot: Path) -> None:
    """Keep one unchanging path to the current tables, for programs other than catacc."""
    link, new = warehouse / TABLES_LINK, warehouse / f".{TABLES_LINK}"
    _remove(new)
    try:
        new.symlink_to(Path(SNAPSHOTS, snapshot.name), target_is_directory=True)
    except OSError:
        shutil.copytree(snapshot, new, copy_function=_link_or_copy)
    # Only a link can replace a link in one step. A warehouse that was copied may hold a folder.
    if not (link.is_symlink() and new.is_symlink()):
        _remove(link)
    new.replace(link)


def _remove(path: Path) -> None:
    with suppress(FileNotFoundError):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()
