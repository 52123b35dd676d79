"""A checksum of each whole file. Parquet's own cover only pages, and DuckDB skips even those."""

import time
import zlib
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from catacc.exceptions import CataccError
from catacc.warehouse.parquet import damaged

_Result = TypeVar("_Result")
_BLOCK_BYTES = 1 << 20
_CLOCK_TICK_S = 2  # Of the coarsest file system: a change within it may leave the times alone.
_TRUSTED_S = 600
_MOST_REMEMBERED = 100_000


def parts_of(snapshot: Path) -> dict[str, Path]:
    """The files in a snapshot's folder, by names like ``errors/all.parquet``."""
    paths = sorted(snapshot.glob("[!.]*/[!.]*.parquet"))
    return {path.relative_to(snapshot).as_posix(): path for path in paths}


def checksums_of(snapshot: Path) -> dict[str, str]:
    return {name: checksum(path) for name, path in parts_of(snapshot).items()}


def checksum(path: Path) -> str:
    """The size and CRC-32, which tell any flipped bit and any cut."""
    crc = 0
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            crc = zlib.crc32(block, crc)
        return f"{file.tell()}:{crc:08x}"


def verify_checksums(snapshot: Path, table: str, checksums: Mapping[str, str]) -> None:
    """Raise CataccError unless the table's files are exactly those that were committed."""
    expected = {snapshot / n: text for n, text in checksums.items() if n.startswith(f"{table}/")}
    for path, text in expected.items():
        require_part(path)
        if remembered(checksum, path) != text:
            raise damaged(path, "its checksum has changed")
    for path in (snapshot / table).glob("[!.]*.parquet"):
        if path not in expected:
            raise CataccError(f"{path} was written by no run. Move it out of the warehouse.")


def require_part(path: Path) -> None:
    if not path.is_file():
        raise CataccError(f"{path} is missing. Restore it from a copy.")


def remembered(examine: Callable[[Path], _Result], path: Path) -> _Result:
    """``examine(path)``, which is not done again for some minutes if the file is left alone."""
    stat, now = path.stat(), time.time()
    if now - max(stat.st_mtime, stat.st_ctime) < _CLOCK_TICK_S:
        return examine(path)
    state = (stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns, now // _TRUSTED_S)
    result: _Result = _examined(examine, path.absolute(), state)
    return result


@lru_cache(_MOST_REMEMBERED)
def _examined(examine: Callable[[Path], Any], path: Path, _state: object) -> Any:
    return examine(path)
