"""Text tables, whichever delimiter they use and whatever title stands above their header."""

import csv
import io
import re
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from catacc.formats.io.formulas import unguarded
from catacc.formats.io.found import Rejection
from catacc.formats.io.opening import Source
from catacc.formats.io.values import decimal_mark, plain_numeral

MOST_LINES_IN_A_ROW = 20
_DELIMITERS = ",;\t|"
_LINES_ABOVE_HEADER = 50
_LONGEST_HEADER = 65536
_START_CHARACTERS = 1_000_000
_ROWS_THAT_SHOW_DECIMAL_MARK = 1000
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$)")  # but not a spreadsheet's #N/A or #DIV/0!

TOTAL = (
    r"(?:(?i:(?:grand|sub)?[ -]?total[set]?|totaal|average|summe|gesamt|somme)|[Ss]um|[Mm]ean"
    r"|(?i:итого|всего)|合计|合計|总计|總計|합계)"
    r"(?:\s*[:(].*| (?i:of |for |all|sensor|object|row|count|\d+ ).*)?"
)
"""What a spreadsheet or a person writes at the start of a row that sums up the others."""
ID_COLUMNS = frozenset({"object_id", "norad_cat_id", "norad_id", "sensor", "id"})
_TOTAL = re.compile(TOTAL)
_TIME_COLUMNS = ("epoch", "time", "tca")


class Header(NamedTuple):
    line: int
    text: str
    delimiter: str
    names: list[str]


class TextRow(NamedTuple):
    line: int
    cells: list[str]


def column_name(text: str) -> str:
    """``Object ID`` and ``OBJECT_ID`` both name ``object_id``."""
    return re.sub(r"[\W_]+", "_", text.strip().lower()).strip("_")


def named(headings: Iterable[str], known: Collection[str]) -> list[str]:
    """The column that each heading names. ``ObjectId`` is known by its letters alone."""
    by_letters = {name.replace("_", ""): name for name in known}
    by_letters |= {f"{name}utc": name for name in ("epoch", "time") if name in known}
    return [by_letters.get(name.replace("_", ""), name) for name in map(column_name, headings)]


def is_total(names: Sequence[str], cells: Sequence[str]) -> bool:
    """Whether a row sums up the others, as the word in place of its id or in its first cell shows.

    A row with an id and a time of its own is a record, whatever it is called.
    """
    first = next(filter(None, cells), "")
    ids = [cell for name, cell in zip(names, cells, strict=False) if name in ID_COLUMNS]
    if ids and _TOTAL.fullmatch(ids[0]):
        return True
    if not _TOTAL.fullmatch(first):
        return False
    times = [cell for name, cell in zip(names, cells, strict=False) if name in _TIME_COLUMNS]
    if times or not any(ids):
        return not any(times)
    # Beside a count or a sum of ids, the word stands in a column of names or of no name.
    column = names[cells.index(first)]
    return not column or column.endswith("name")


def find_header(source: Source, known: Collection[str]) -> Header | None:
    """Of the first lines, the one that names most of the ``known`` columns, and at least two."""
    if source.is_parquet:
        return None
    lines = islice(io.StringIO(source.text[:_START_CHARACTERS]), _LINES_ABOVE_HEADER)
    best, most = None, 1
    for number, line in enumerate(lines, start=1):
        for delimiter in (mark for mark in _DELIMITERS if mark in line):
            names = named(_cells(line[:_LONGEST_HEADER], delimiter), known)
            if (count := len(set(names).intersection(known))) > most:
                best, most = Header(number, line.rstrip("\n"), delimiter, names), count
        if most > 2:
            break
    return best


def names_beside(source: Source, keys: Collection[str]) -> list[str]:
    """The columns of the first line that names one of the ``keys``; none if no line does."""
    for line in islice(io.StringIO(source.text[:_START_CHARACTERS]), _LINES_ABOVE_HEADER):
        splits = (named(_cells(line[:_LONGEST_HEADER], mark), keys) for mark in _DELIMITERS)
        if found := [names for names in splits if set(names).intersection(keys)]:
            return max(found, key=len)
    return []


def find_decimal_mark(source: Source, header: Header) -> str:
    """The mark that the table's first rows show; empty if they show none."""
    lines = islice(io.StringIO(source.text[:_START_CHARACTERS]), header.line, None)
    rows = (_cells(line, header.delimiter) for line in islice(lines, _ROWS_THAT_SHOW_DECIMAL_MARK))
    return decimal_mark({cell for row in rows for cell in row})


def text_rows(source: Source, header: Header) -> Iterator[TextRow | Rejection]:
    """The rows under the header, with their numbers in plain form."""
    lines = islice(enumerate(source.text.split("\n"), start=1), header.line, None)
    plain = header.delimiter == "," and '"' not in source.text
    mark = "" if plain else find_decimal_mark(source, header)
    has_guards = "'" in source.text
    for row in split_lines(lines, header):
        if isinstance(row, Rejection):
            yield row
        elif plain:
            yield TextRow(row.line, list(map(unguarded, row.cells))) if has_guards else row
        else:
            yield TextRow(row.line, [plain_numeral(unguarded(cell), mark) for cell in row.cells])


def split_lines(lines: Iterable[tuple[int, str]], header: Header) -> Iterator[TextRow | Rejection]:
    """The rows in numbered lines, but for empty ones, comments, totals and repeated headers."""
    width = len(header.names)
    needed = max(n for n, name in enumerate(header.names, start=1) if name)
    for line, text in _with_broken_cells_joined(lines, header):
        cells = _cells(text, header.delimiter)
        if not any(cells) or _COMMENT.match(cells[0]) or _repeats(cells, header):
            continue
        if is_total(header.names, cells):
            continue
        if len(cells) < needed or any(cells[width:]):
            yield Rejection(line, f"the row has {len(cells)} cells, but the header has {width}.")
        else:
            yield TextRow(line, (cells + [""] * (width - needed))[:width])


def _cells(line: str, delimiter: str) -> list[str]:
    cells = line.split(delimiter)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _repeats(cells: list[str], header: Header) -> bool:
    first, own = (column_name(text).replace("_", "") for text in (cells[0], header.names[0]))
    return first == own and named(cells, header.names) == header.names


def _with_broken_cells_joined(
    lines: Iterable[tuple[int, str]], header: Header
) -> Iterator[tuple[int, str]]:
    """Lines are joined only if that makes one whole row, so a stray quote costs no other row."""
    waiting = deque(lines)
    while waiting:
        number, text = waiting.popleft()
        if text.count('"') % 2 and (rest := _rest_of_row(number, text, waiting, header)):
            text = " ".join([text, *(waiting.popleft()[1] for _ in range(rest))])
        yield number, text


def _rest_of_row(number: int, text: str, below: Iterable[tuple[int, str]], header: Header) -> int:
    """How many of the lines below finish a row that stops inside a quoted cell; or 0."""
    parts, width = [text], len(header.names)
    for line, part in islice(below, MOST_LINES_IN_A_ROW - 1):
        if line != number + len(parts):
            break
        parts.append(part)
        if part.count('"') % 2:
            full_rows = sum(each.count(header.delimiter) >= width - 1 for each in parts)
            whole = len(_cells(" ".join(parts), header.delimiter)) == width
            return len(parts) - 1 if whole and full_rows < 2 else 0
    return 0
