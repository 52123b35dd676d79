"""Tables that ``catacc fetch`` put in a folder of vectors: they are neither vectors nor bad input.

A hidden mark lies beside each, so that a user's own file of the same name is still reported.
"""

from collections.abc import Sequence
from pathlib import Path

SATCAT_FILE = "satcat.csv"


def mark_companion(path: Path) -> None:
    _mark(path).touch()


def is_companion(path: Path) -> bool:
    return _mark(path).exists()


def without_companions(files: list[Path]) -> list[Path]:
    """A folder's other files. If it has none, the user must have meant the fetched ones."""
    others = [path for path in files if not is_companion(path)]
    return others or [path for path in files if path.name == SATCAT_FILE] or files


def with_fetched_satcats(objects: Sequence[Path], folders: Sequence[Path]) -> list[Path]:
    """Object tables, after any fetched SATCAT in the folders, so that their labels prevail."""
    satcats = [folder / SATCAT_FILE for folder in (*folders, *objects) if folder.is_dir()]
    fetched = [path for path in satcats if path.is_file() and is_companion(path)]
    return [*(path for path in fetched if path not in objects), *objects]


def _mark(path: Path) -> Path:
    return path.with_name(f".{path.name}.fetched")
