"""Writing a warehouse: a run drafts the next snapshot, and commits all of it or nothing."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from catacc.warehouse.checksums import checksum, parts_of
from catacc.warehouse.manifest import (
    SNAPSHOTS,
    TABLES_LINK,
    Manifest,
    read_manifest,
    write_manifest,
)
from catacc.warehouse.migrations import migrate
from catacc.warehouse.reservation import FINISHED, reserved
from catacc.warehouse.schemas import COLUMNS, FORMAT_VERSION, MEMOS
from catacc.warehouse.snapshot import Snapshot, link_or_copy
from catacc.warehouse.warehouse import current_snapshot


@dataclass
class Draft:
    """The next snapshot, which starts as the last one, and what is known to be done in it."""

    run: int
    snapshot: Snapshot
    last: Snapshot
    """Steps add to what this holds, so that one which is run again adds nothing twice."""
    finished: Path
    shards: int
    fingerprints: dict[str, str]
    migrated_from: int | None = None
    """The stored format, if it is an older one. Both snapshots here are of today's."""


@contextmanager
def drafting(warehouse: Path) -> Iterator[Draft]:
    """The draft is committed when the block ends, and thrown away if it raises."""
    with reserved(warehouse) as scratch:
        last, folder = read_manifest(warehouse) or Manifest(), warehouse.absolute()
        previous = Snapshot(last.snapshot(folder))
        older = last.format_version if last.format_version < FORMAT_VERSION else None
        if older:
            previous, last = migrate(current_snapshot(folder), last, scratch / "migrated")
        elif last.run:
            _verify(previous, last)
        manifest = replace(last, run=last.run + 1)
        snapshot = Snapshot(manifest.snapshot(folder))
        draft = Draft(
            manifest.run,
            snapshot,
            previous,
            folder / FINISHED,
            last.shards,
            dict(last.fingerprints),
            older,
        )
        try:
            _begin(snapshot, previous if last.run else None)
            yield draft
            checksums = _checksums(snapshot, previous, last.checksums)
        except BaseException:
            shutil.rmtree(snapshot.folder, ignore_errors=True)
            raise
        done = replace(
            manifest, shards=draft.shards, fingerprints=draft.fingerprints, checksums=checksums
        )
        write_manifest(warehouse, done)
        _point_tables_at(warehouse, snapshot.folder)
        shutil.rmtree(draft.finished, ignore_errors=True)
        # The last snapshot stays for whoever is still reading it.
        for old in (warehouse / SNAPSHOTS).iterdir():
            if old.name.isdigit() and int(old.name) < last.run:
                shutil.rmtree(old, ignore_errors=True)


def _verify(last: Snapshot, manifest: Manifest) -> None:
    """A run builds on no damaged file. A damaged memo is dropped, which costs only time."""
    stored = replace(last, committed=manifest)
    stored.verify(table for table in stored.all_tables() if table != MEMOS)
    for path in last.files(MEMOS):
        if checksum(path) != manifest.checksums.get(f"{MEMOS}/{path.name}"):
            path.unlink()


def _checksums(draft: Snapshot, last: Snapshot, known: Mapping[str, str]) -> dict[str, str]:
    """A file that was taken over keeps its checksum, even if it was damaged during the run."""
    before = parts_of(last.folder)
    return {
        name: known[name]
        if name in known and name in before and path.samefile(before[name])
        else checksum(path)
        for name, path in parts_of(draft.folder).items()
    }


def _begin(draft: Snapshot, last: Snapshot | None) -> None:
    shutil.rmtree(draft.folder, ignore_errors=True)
    if last:
        shutil.copytree(last.folder, draft.folder, copy_function=link_or_copy)
    for table in COLUMNS:
        if not draft.files(table):
            draft.write(table, pd.DataFrame())


def _point_tables_at(warehouse: Path, snapshot: Path) -> None:
    """Keep one unchanging path to the current tables, for programs other than catacc."""
    link, new = warehouse / TABLES_LINK, warehouse / f".{TABLES_LINK}"
    _remove(new)
    try:
        new.symlink_to(Path(SNAPSHOTS, snapshot.name), target_is_directory=True)
    except OSError:
        shutil.copytree(snapshot, new, copy_function=link_or_copy)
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
