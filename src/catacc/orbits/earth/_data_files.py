"""Reading a file of Earth data once, and again only when it changes; and naming its gaps."""

import warnings
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, TypeVar, cast

import numpy as np

from catacc.arrays import TimeArray
from catacc.exceptions import DataWarning, EarthDataError, InputError

Table = TypeVar("Table")
DAY = np.timedelta64(1, "D")


def load(path: Path, read: Callable[[Path], Table]) -> Table:
    """What ``read`` makes of the file; the same object while the file is unchanged."""
    try:
        status = path.stat()
    except OSError as error:
        raise EarthDataError(f"cannot be read ({error.strerror}).", path) from None
    version = status.st_mtime_ns, status.st_size, status.st_ino
    return cast(Table, _load_version(path, read, version))


@lru_cache(maxsize=8)
def _load_version(path: Path, read: Callable[[Path], object], _version: object) -> object:
    try:
        return read(path)
    except InputError as error:
        raise EarthDataError(error.reason, error.file or path, error.line) from None


class Gaps(NamedTuple):
    """The first and last day of each run of days that a file lacks."""

    path: Path
    first: TimeArray
    last: TimeArray

    @classmethod
    def between(cls, dates: TimeArray, path: Path) -> "Gaps":
        before = np.flatnonzero(np.diff(dates) > DAY)
        return cls(path, dates[before] + DAY, dates[before + 1] - DAY)

    def warn_if_needed(self, ends: tuple[TimeArray, TimeArray], subject: str) -> None:
        """Name each gap that a span between the two ``ends`` comes within a day of."""
        if not len(self.first):
            return
        start, stop = np.minimum(*ends), np.maximum(*ends)
        for first, last in zip(self.first, self.last, strict=True):
            if np.any((stop > first - DAY) & (start < last + 2 * DAY)):
                warnings.warn(
                    f"{self.path}: the {subject} data has a gap from {first.astype('M8[D]')} to "
                    f"{last.astype('M8[D]')}, and some times need those days. Values are "
                    "interpolated across it, and may be far off. Name a whole file under [data].",
                    DataWarning,
                    stacklevel=3,
                )
