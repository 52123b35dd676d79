"""Which files of a watched folder are ready to be read."""

import time
from contextlib import suppress
from pathlib import Path

from catacc.exceptions import InputError
from catacc.formats.io.opening import InputFile, visible_files
from catacc.tasks.ingest import stamp, stored_inputs

_UNFINISHED = (".crdownload", ".filepart", ".part", ".partial", ".tmp", "~")
_QUIET_S = 10.0


def new_files(folder: Path, role: str, warehouse: Path) -> list[InputFile]:
    """Those that are new or changed. One that is still being written is left for the next run."""
    if not folder.is_dir():
        raise InputError("there is no such folder to watch.", folder)
    read = set(stored_inputs(warehouse, role)[["file", "stamp"]].itertuples(index=False))
    new = {
        path: seen
        for path, seen in _stamps(folder, warehouse).items()
        if (str(path), seen) not in read
    }
    if new:
        # A copy may keep an old time, and a share have its own clock: only waiting tells.
        time.sleep(_QUIET_S)
    now = _stamps(folder, warehouse) if new else {}
    return [InputFile(path, folder) for path, seen in new.items() if now.get(path) == seen]


def _stamps(folder: Path, warehouse: Path) -> dict[Path, str]:
    stamps, own = {}, warehouse.resolve()
    for path in sorted(visible_files(folder)):
        if path.name.lower().endswith(_UNFINISHED) or path.resolve().is_relative_to(own):
            continue
        with suppress(FileNotFoundError):
            stamps[path] = stamp(path)
    return stamps
