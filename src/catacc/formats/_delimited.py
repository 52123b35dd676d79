"""Text tables, whichever delimiter they use and whatever title stands above their header."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import islice
from typing import NamedTuple

from catacc.formats._found import Rejection
from catacc.formats._numerals import decimal_mark, plain_numeral
from catacc.formats._opening import Source

_DELIMITERS = ",;\t|"
_LINES_ABOVE_HEADER = 50
_START_CHARACTERS = 1_000_000
_ROWS_THAT_SHOW_DECIMAL_MARK = 1000
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$)")  # but not a spreadsheet's #N/A or #DIV/0!


class Header(NamedTuple):
    line: int
    delimiter: str
    names: list[str]


class TextRow(NamedTuple):
    line: int
    cells: list[str]


def column_name(text: str) -> str:
    """``Object ID`` and ``OBJECT_ID`` both name ``object_id``."""
    return re.sub(r"[\W_]+", "_", text.strip().lower()).strip("_")


def find_header(source: Source, known: Collection[str]) -> Header | None:
    """The first line that names two or more of the ``known`` columns."""
    if source.is_parquet:
        return None
    lines = islice(io.StringIO(source.text[:_START_CHARACTERS]), _LINES_ABOVE_HEADER)
    for number, line in enumerate(lines, start=1):
        for delimiter in (mark for mark in _DELIMITERS if mark in line):
            names = [column_name(cell) for cell in line[:65536].split(delimiter)]
            if len(set(names) & set(known)) >= 2:
                return Header(number, delimiter, names)
    return None


def text_rows(source: Source, header: Header) -> Iterator[TextRow | Rejection]:
    """The rows under the header, but for empty ones and repeats of the header."""
    width = len(header.names)
    named = max(n for n, name in enumerate(header.names, start=1) if name)
    mark = _decimal_mark(source.text, header)
    for line, cells in _split(source.text, header):
        if not any(cells) or _COMMENT.match(cells[0]):
            continue
        if column_name(cells[0]) == header.names[0] and [*map(column_name, cells)] == header.names:
            continue
        if len(cells) < named or any(cells[width:]):
            yield Rejection(line, f"the row has {len(cells)} cells, but the header has {width}.")
            continue
        if mark is not None:
            cells = [plain_numeral(cell, mark) for cell in cells]
        yield TextRow(line, (cells + [""] * (width - named))[:width])


def _split(text: str, header: Header) -> Iterator[TextRow]:
    """A line at a time, so that a stray quotation mark costs one row and not the rest."""
    lines = islice(enumerate(text.split("\n"), start=1), header.line, None)
    for number, line in lines:
        cells = line.split(header.delimiter)
        if '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=header.delimiter, skipinitialspace=True))
        yield TextRow(number, [cell.strip() for cell in cells])


def _decimal_mark(text: str, header: Header) -> str | None:
    """The table's decimal mark, empty if it shows none; None where no cell can hold a comma."""
    if header.delimiter == "," and '"' not in text:
        return None
    rows = islice(_split(text[:_START_CHARACTERS], header), _ROWS_THAT_SHOW_DECIMAL_MARK)
    return decimal_mark(cell for row in rows for cell in row.cells)
