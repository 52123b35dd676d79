"""Writing a file so that a reader, or a crash, finds the old content or the new, whole."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

WAREHOUSE_SETTINGS = "catacc.toml"
"""The user's file of default settings in a warehouse."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A hidden file to write, which takes the place of ``path`` if the block ends without error."""
    unfinished = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        yield unfinished
        flush_to_disk(unfinished)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def replace_file(path: Path, text: str) -> None:
    with replacing(path) as unfinished:
        unfinished.write_text(text, encoding="utf-8")


def flush_to_disk(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())
