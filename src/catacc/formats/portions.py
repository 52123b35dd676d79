"""Reading a large file a portion at a time, as records take twenty times the room of their text."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

import pyarrow as pa
import pyarrow.parquet as pq

from catacc.columns import STATE
from catacc.exceptions import InputError
from catacc.formats.io.delimited import find_header
from catacc.formats.io.opening import InputFile, Source
from catacc.formats.reading import Kind, Reading, read_file

_CHARACTERS, _ROWS = 8_000_000, 50_000
_BETWEEN_SETS = re.compile(r"^2 .{66,}\n(?=(.*\n){0,2}1 .{66,}\n2 )", re.MULTILINE)
_BETWEEN_ROWS = re.compile(r"\n(?=[^\s#])")
_TABLE_COLUMNS = ("epoch", "object_id", "mean_motion", "eccentricity", *STATE)
_ISO_ROW = re.compile(r".*\d{4}-\d\d-\d\d[T ]\d")
_START = 4096


def read_portions(file: InputFile, kind: Kind, source: Source | None) -> Iterator[Reading]:
    """What ``read_file`` gives, in parts. Element sets, Parquet and plain CSV can be divided."""
    for portion, lines_above in _portions(source):
        with _counting_from(lines_above):
            reading = read_file(file, kind, portion)
        yield Reading._make(rows.assign(line=rows["line"] + lines_above) for rows in reading)


def _portions(source: Source | None) -> Iterator[tuple[Source | None, int]]:
    """Parts that can each be read as a file, and the offset of each one's line numbers."""
    if source and source.is_parquet:
        yield from _of_parquet(source)
    elif source and len(source.content) > _CHARACTERS and not source.is_archive:
        yield from _of_text(source)
    else:
        yield source, 0


def _of_text(source: Source) -> Iterator[tuple[Source, int]]:
    try:
        text = source.text
    except InputError:  # Reading it whole says why.
        yield source, 0
        return
    header, boundary = _header(source), None
    if header:
        boundary = _BETWEEN_ROWS
    elif _BETWEEN_SETS.search(text, 0, _START) and "=" not in text[:_START]:
        boundary = _BETWEEN_SETS
    lines_above = 0
    for start, end in pairwise([0, *(_cuts(text, boundary) if boundary else []), len(text)]):
        repeated = header if start else ""
        portion = Source(source.path, (repeated + text[start:end]).encode())
        yield portion, lines_above - repeated.count("\n")
        lines_above += text.count("\n", start, end)


def _header(source: Source) -> str:
    """The header line of a CSV table with ISO dates; otherwise empty.

    Other tables are read whole, as one row may settle the date order or decimal mark of the rest.
    """
    header = find_header(source, _TABLE_COLUMNS)
    if header is None or (header.line, header.delimiter) != (1, ","):
        return ""
    return f"{header.text}\n" if _ISO_ROW.match(source.text, len(header.text) + 1) else ""


def _cuts(text: str, boundary: re.Pattern[str]) -> Iterator[int]:
    start = 0
    for target in range(_CHARACTERS, len(text) - _CHARACTERS // 4, _CHARACTERS):
        found = boundary.search(text, max(start, target))
        # An odd number of quotes may be a cell that goes on in the next line.
        if found and not text.count('"', start, found.end()) % 2:
            yield (start := found.end())


def _of_parquet(source: Source) -> Iterator[tuple[Source, int]]:
    try:
        table = pq.ParquetFile(pa.BufferReader(source.content), page_checksum_verification=True)
        divisible = table.metadata.num_rows > _ROWS and sum(map(len, table.iter_batches(_ROWS)))
    except (pa.ArrowException, OSError):  # Reading it whole says why.
        divisible = False
    if not divisible:
        yield source, 0
        return
    rows_above = 0
    for rows in table.iter_batches(_ROWS):
        content = io.BytesIO()
        pq.write_table(pa.table(rows), content, compression="none", use_dictionary=False)
        yield Source(source.path, content.getvalue()), rows_above
        rows_above += len(rows)


@contextmanager
def _counting_from(lines_above: int) -> Iterator[None]:
    """Reissue a portion's warnings with the line numbers of the whole file."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    for one in caught:
        text = re.sub(r"(?<=, line )\d+", lambda n: str(int(n[0]) + lines_above), str(one.message))
        warnings.warn(text, one.category, stacklevel=1)
