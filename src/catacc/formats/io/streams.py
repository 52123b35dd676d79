"""A table of any size, a chunk of rows at a time."""

import io
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import IO

from catacc.exceptions import InputError
from catacc.formats.io.cells import Cells, gathered, parquet_chunks, parquet_names, text_chunks
from catacc.formats.io.delimited import MOST_LINES_IN_A_ROW, find_header
from catacc.formats.io.headings import warn_of_unread
from catacc.formats.io.json import is_json
from catacc.formats.io.opening import (
    LONGEST_LINE,
    Source,
    in_code_page,
    plain_text,
    require_short_lines,
    wide_encoding,
)
from catacc.formats.io.unpacking import ZIP_START, is_tar, require_real_packing, unpacking

ROWS_A_CHUNK = 1_000_000
BLOCK_CHARACTERS = 2_000_000
"""Text is split in blocks that stay in the processor's cache; the first must hold the header."""


def streamed_cells(path: Path, known: Collection[str], telling: Collection[str]) -> Iterator[Cells]:
    """The chunks of a Parquet or text table with a ``telling`` column; of anything else, none."""
    try:
        file = path.open("rb")
    except OSError:
        return
    with file:
        if not file.seekable():
            return
        require_real_packing(file)
        if file.peek(4).startswith(b"PAR1"):
            if set(names := parquet_names(path, known)).intersection(telling):
                warn_of_unread(path, names, known)
                yield from parquet_chunks(path, known, ROWS_A_CHUNK)
            return
        with unpacking(file) as stream:
            yield from _text_cells(stream, path, known, telling)


def _text_cells(
    stream: IO[bytes], path: Path, known: Collection[str], telling: Collection[str]
) -> Iterator[Cells]:
    first_bytes = stream.read(512)
    stream.seek(0)
    if first_bytes.startswith((b"PAR1", ZIP_START)) or is_tar(first_bytes):
        return
    encoding = wide_encoding(first_bytes)
    with io.TextIOWrapper(
        stream, encoding or "utf-8", "replace" if encoding else "surrogateescape"
    ) as text:
        start = Source(path, _block(text, path, BLOCK_CHARACTERS).encode())
        header = None if is_json(start) else find_header(start, known)
        if header and set(header.names).intersection(telling):
            warn_of_unread(path, header.names, known)
            blocks = _blocks(text, path, start.text.count("\n"))
            yield from gathered(text_chunks(start, blocks, known), ROWS_A_CHUNK)


def _blocks(text: IO[str], path: Path, lines_above: int) -> Iterator[str]:
    while block := _block(text, path, BLOCK_CHARACTERS):
        try:
            require_short_lines(block)
        except InputError as error:
            raise InputError(error.reason, line=lines_above + (error.line or 0)) from None
        lines_above += block.count("\n")
        yield block


def _block(text: IO[str], path: Path, characters: int) -> str:
    """Whole lines, and the whole of a row whose quoted cell goes over several."""
    parts = [text.read(characters), text.readline(LONGEST_LINE + 1)]
    quotes = sum(part.count('"') for part in parts if '"' in part)
    while quotes % 2 and len(parts) <= MOST_LINES_IN_A_ROW:
        parts.append(text.readline(LONGEST_LINE + 1))
        quotes += parts[-1].count('"')
    return plain_text(in_code_page("".join(parts), path))
