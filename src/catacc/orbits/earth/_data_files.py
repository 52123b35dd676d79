"""Reading a file of Earth data once, and again only when it changes."""

import gzip
import zlib
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import TypeVar, cast

from catacc.exceptions import InputError

Table = TypeVar("Table")
_GZIP_MAGIC = b"\x1f\x8b"


def load(path: Path, parse: Callable[[list[str], Path], Table]) -> Table:
    """What ``parse`` makes of the file's lines; the same object while the file is unchanged."""
    try:
        status = path.stat()
        return cast(Table, _load_version(path, parse, status.st_mtime_ns, status.st_size))
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read ({cause}).", path) from None


@lru_cache(maxsize=8)
def _load_version(
    path: Path, parse: Callable[[list[str], Path], object], _modified_ns: int, _size: int
) -> object:
    content = path.read_bytes()
    if content.startswith(_GZIP_MAGIC):
        content = gzip.decompress(content)
    return parse(content.decode("utf-8-sig", errors="replace").splitlines(), path)
