"""The lines of element sets in the cells of a table or the strings of JSON, under any names."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa

from catacc.columns import MEASURED
from catacc.exceptions import InputError
from catacc.formats.element_sets.mean_elements import as_vectors
from catacc.formats.element_sets.tle import elements_in
from catacc.formats.io.cells import column_names, stored_rows
from catacc.formats.io.delimited import TextRow, column_name, is_total
from catacc.formats.io.formulas import unguarded
from catacc.formats.io.found import Found, Rejection
from catacc.formats.io.json import ELEMENT_LINE, is_json
from catacc.formats.io.opening import Source
from catacc.orbits import DataSettings

_DELIMITERS = ",;\t|"
_LINE_START = re.compile(rf"(?<![\w.+-])(?={ELEMENT_LINE.pattern})")
_LINE_BREAK = re.compile(r"[\r\n]+|(?:\\r)?\\n|<br */?>")
_FIRST_LINE = r"1 +[A-Z]?\d{1,9}[A-Z ] .{8} [ \d]{5}\.\d{4}"
# What shows that a line stands in a cell: something before it, or a quote or more cells after.
_IN_A_CELL = re.compile(
    rf'^(?!#)(?:[ \t]*\S.*[\t ]|.*[,;|"]|.*\\n){_FIRST_LINE}'
    rf'|^[ \t]*{_FIRST_LINE}.{{39,45}}(?:[,;|"]|\\n|[ \t]2 +\w+ )'
    r'|^2 +\w+ .{60,66}"',
    re.MULTILINE,
)
_NAME_COLUMNS = ("objectname", "satname", "satellitename", "name", "tleline0", "line0", "tle0")
_OF_OTHER_TABLES = ("x_m", "x_km", "error_m", "range_km", *MEASURED)
_ROWS_LOOKED_AT = 1000
_NEAR_CHARACTERS = 200


def recognises(source: Source) -> bool:
    if source.is_parquet or is_json(source):
        rows = stored_rows(source, _ROWS_LOOKED_AT if source.is_parquet else None)[1]
        cells = (cell for row in rows if isinstance(row, TextRow) for cell in row.cells)
        found = any(map(ELEMENT_LINE.search, cells))
    else:
        found = _first_set_is_in_cells(source.head)
    names = column_names(source, ("object_id", "epoch", *_OF_OTHER_TABLES)) if found else ()
    return found and set(_OF_OTHER_TABLES).isdisjoint(names)


def read(source: Source, data: DataSettings | None) -> Found:
    headings, rows = stored_rows(source) if source.is_parquet or is_json(source) else _split(source)
    names = [column_name(heading).replace("_", "") for heading in headings]
    name_places = [names.index(name) for name in _NAME_COLUMNS if name in names]
    lines: list[str] = []
    numbers: list[int] = []
    rejections = [row for row in rows if isinstance(row, Rejection)]
    for row in (row for row in rows if isinstance(row, TextRow)):
        if not (found := _lines_in(row.cells, name_places)):
            rejections.append(Rejection(row.line, "the row holds no line of an element set."))
        lines += found
        numbers += [row.line] * len(found)
    sets = elements_in(pa.array(lines, pa.large_string()), np.array(numbers, dtype=np.int64))
    return as_vectors(Found(sets.rows, rejections + sets.rejections), data, source.path)


def _first_set_is_in_cells(text: str) -> bool:
    if not (line := ELEMENT_LINE.search(text)):
        return False
    start = max(text.rfind("\n", 0, line.start()) + 1, line.start() - _NEAR_CHARACTERS)
    return bool(_IN_A_CELL.search(text[start : line.end() + _NEAR_CHARACTERS]))


def _lines_in(cells: list[str], name_places: list[int]) -> list[str]:
    """A row's element lines, after its name if it has one."""
    lines = [line for cell in cells if ELEMENT_LINE.search(cell) for line in _lines_of(cell)]
    if len(lines) > 1 and all(map(ELEMENT_LINE.match, lines)):
        lines = list(dict.fromkeys(lines)) if len(set(lines)) == 2 else lines
        lines = sorted(lines) if len(lines) == 2 else lines
    if lines and lines[0].startswith("1 ") and ELEMENT_LINE.match(lines[0]):
        names = (cells[place] for place in name_places if place < len(cells))
        if name := next(filter(None, names), None):
            return [f"0 {name.removeprefix('0 ')}", *lines]
    return lines


def _lines_of(cell: str) -> Iterator[str]:
    """A cell's lines, also where only a space or a mark stands between them."""
    for text in _LINE_BREAK.split(cell):
        starts = [found.start() for found in _LINE_START.finditer(text)]
        for start, end in pairwise([0, *starts, len(text)]):
            if line := text[start:end].strip(f" '\"[]{_DELIMITERS}"):
                yield line


def _split(source: Source) -> tuple[list[str], list[TextRow | Rejection]]:
    """The header's cells, if there is one, and the rows below it."""
    bare = re.sub(r'"[^"]*"', "", source.head)
    reader = csv.reader(
        io.StringIO(source.text), delimiter=max(_DELIMITERS, key=bare.count), skipinitialspace=True
    )
    rows, line = [], 1
    try:
        for cells in reader:
            if any(cells) and not cells[0].startswith("#"):
                rows.append(TextRow(line, [unguarded(cell.strip()) for cell in cells]))
            line = reader.line_num + 1
    except csv.Error:
        raise InputError("a quote is never closed.", line=line) from None
    holding = (n for n, row in enumerate(rows) if any(map(ELEMENT_LINE.search, row.cells)))
    first = next(holding, 0)
    # Of the rows above the first set, the header is the first of the fullest.
    top = max(range(first), key=lambda n: sum(map(bool, rows[n].cells)), default=-1)
    header = rows[top].cells if top >= 0 else []
    names = list(map(column_name, header))
    below = (row for row in rows[top + 1 :] if row.cells != header)
    return header, [
        row
        for row in below
        if any(map(ELEMENT_LINE.search, row.cells)) or not is_total(names, row.cells)
    ]
