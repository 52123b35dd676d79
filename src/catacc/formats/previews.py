"""Refusing a wrong file from its first lines, before anything slow is started.

A preview only raises suspicion. The refusal is that of the whole file's reader, so a preview never
costs a file that could be read.
"""

import io
import warnings
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from catacc.exceptions import InputError
from catacc.formats._foreign import binary_nature
from catacc.formats._registry import Holds, find_records, formats_in
from catacc.formats.io.found import Found
from catacc.formats.io.opening import InputFile, Source, open_source
from catacc.formats.io.unpacking import first_bytes, is_packed
from catacc.formats.readers import error_chunks
from catacc.formats.reading import findings, refuse_unusable, skipped, sources_in
from catacc.orbits import DataSettings

__all__ = ["Holds", "refuse_wrong_files"]

_START_BYTES = 32768
_MOST_PREVIEWED = 4


def refuse_wrong_files(
    files: Sequence[InputFile], holds: Holds, data: DataSettings | None = None
) -> None:
    """Raise InputError if a file or folder that was named plainly holds no such records.

    Of many, the first few are looked at, and the first with each ending.
    """
    endings: set[str] = set()
    with warnings.catch_warnings(action="ignore"):  # The reading proper gives them.
        for number, (given, group) in enumerate(groupby(files, lambda file: file.given)):
            is_new = given.suffix not in endings and len(endings) < 2 * _MOST_PREVIEWED
            if number >= _MOST_PREVIEWED and not is_new:
                continue
            endings.add(given.suffix)
            own = list(group)
            if not any(_is_promising(file, holds, data) for file in own):
                refuse_unusable(given, _findings(own, holds, data))


def _is_promising(file: InputFile, holds: Holds, data: DataSettings | None) -> bool:
    if not file.path.is_file():  # A pipe can be read only once.
        return True
    try:
        return any(
            source is None or _may_hold(source, whole, holds, data)
            for source, whole in _previews(file.path)
        )
    except (InputError, OSError, pa.ArrowException):
        return False


def _may_hold(source: Source, whole: bool, holds: Holds, data: DataSettings | None) -> bool:
    try:
        if not formats_in(source, holds):
            return False
        return not find_records(source, holds, data).rows.empty or not whole
    except InputError:
        return False


def _previews(path: Path) -> Iterator[tuple[Source | None, bool]]:
    """The start of each file within, and whether that is all of it; None where that is slow."""
    with path.open("rb") as file:
        if file.peek(4).startswith(b"PAR1"):
            content = io.BytesIO()
            pq.write_table(pq.read_schema(file).empty_table(), content)
            yield Source(path, content.getvalue()), False
            return
        for start in first_bytes(file, _START_BYTES):
            if not is_packed(start):
                whole = len(start) < _START_BYTES
                lines = start if whole else start[: start.rfind(b"\n") + 1] or start
                yield Source(path, lines), whole
            elif start.startswith(b"PK") and path.stat().st_size < _START_BYTES:
                sources = (source for _, source in sources_in(open_source(path)))
                yield from ((source, False) for source in sources if isinstance(source, Source))
            else:
                yield None, False


def _findings(
    files: Sequence[InputFile], holds: Holds, data: DataSettings | None
) -> Iterator[tuple[Path, Found]]:
    for file in files:
        if nature := _binary_nature(file.path):
            yield file.path, skipped(InputError(f"this is {nature}"))
        elif holds == "errors":
            yield from error_chunks(file)
        else:
            yield from findings(file, lambda source: find_records(source, holds, data))


def _binary_nature(path: Path) -> str | None:
    """A film or a database may be far too large to load just to be named."""
    try:
        with path.open("rb") as file:
            return binary_nature(file.read(512))
    except OSError:
        return None
