"""Messages that are the rows of a table or the records of JSON, under the rules of every table."""

import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import lru_cache

from catacc.exceptions import DataWarning
from catacc.formats.ccsds.messages import Entry, Message
from catacc.formats.io.cells import column_names, stored_rows
from catacc.formats.io.delimited import TextRow, find_header, named, text_rows
from catacc.formats.io.found import Rejection
from catacc.formats.io.headings import warn_of_unread
from catacc.formats.io.json import is_json
from catacc.formats.io.opening import Source
from catacc.formats.io.values import (
    BLANKS,
    decimal_mark,
    is_day_first,
    parse_time,
    plain_numeral,
)

_TIME_KEY = re.compile(r"(SAT[12]_)?(.*EPOCH.*|TCA|CREATION_DATE|TIME_LASTOB_.*)")
_CAMEL_HUMP = re.compile("(?<=[a-z0-9])(?=[A-Z][a-z])")
_LOCAL_NUMBER = re.compile(r"[-+]?[\d. ']*,[\d,.]+([eE][-+]?\d+)?")
_BLANKS = {spelt for blank in BLANKS for spelt in (blank, blank.upper(), blank.title())} | {"NaN"}
_ROWS_THAT_SHOW_DECIMAL_MARK = 1000


def is_table(source: Source, telling: Collection[str]) -> bool:
    """Whether the file is a table, or JSON, with two or more of the ``telling`` columns."""
    return not source.head.startswith("<") and bool(column_names(source, telling))


def table_messages(
    source: Source,
    telling: Collection[str],
    known: Collection[str] = (),
    optional: Mapping[str, Callable[[str], object]] | None = None,
    *,
    name_unread: bool = False,
) -> Iterator[Message | Rejection]:
    """A message for each row.

    The ``telling`` columns show which line is the header. These and the ``known`` ones may be in
    any spelling. A cell that its parser in ``optional`` refuses is left empty, with a warning.
    ``name_unread`` is for a reader that does not itself look at the keywords that it passes over.
    """
    known = (*telling, *known)
    headings, records = _rows(source, telling)
    keys = [name.upper() for name in named(map(_with_underscores, headings), known)]
    yield from (record for record in records if isinstance(record, Rejection))
    rows = [record for record in records if isinstance(record, TextRow)]
    for place, key in enumerate(keys):
        if _TIME_KEY.fullmatch(key):
            _settle_date_order(rows, place)
    _empty_bad_cells(source, keys, rows, optional or {})
    # Space-Track gives the unit of X in a column of its own, X_UNIT.
    places = {key: place for place, key in enumerate(keys)}
    units = {key: places[f"{key}_UNIT"] for key in keys if f"{key}_UNIT" in places}
    columns = [(key, n, units.get(key)) for n, key in enumerate(keys) if n not in units.values()]
    if name_unread:
        warn_of_unread(source.path, (key.lower() for key, _, _ in columns), known)
    for line, written in rows:
        cells = ["" if cell in _BLANKS else cell for cell in written]
        entries = [
            Entry(key, cells[place], line, "" if unit is None else cells[unit])
            for key, place, unit in columns
        ]
        yield Message(entries, line)


@lru_cache(maxsize=1024)
def _with_underscores(heading: str) -> str:
    return _CAMEL_HUMP.sub("_", heading)


def _rows(source: Source, telling: Collection[str]) -> tuple[list[str], list[TextRow | Rejection]]:
    if not (source.is_parquet or is_json(source)) and (header := find_header(source, telling)):
        return header.names, list(text_rows(source, header))
    headings, records = stored_rows(source)
    rows = [record for record in records if isinstance(record, TextRow)]
    start = {cell for row in rows[:_ROWS_THAT_SHOW_DECIMAL_MARK] for cell in row.cells}
    if any(map(_LOCAL_NUMBER.fullmatch, start)):
        mark = decimal_mark(start)
        for row in rows:
            row.cells[:] = [
                plain_numeral(cell, mark) if "," in cell else cell for cell in row.cells
            ]
    return headings, records


def _settle_date_order(rows: list[TextRow], place: int) -> None:
    """Respell dates such as 03/04/2026 in the order that others in their column prove."""
    if (day_first := is_day_first(row.cells[place] for row in rows)) is None:
        return
    for row in rows:
        try:
            row.cells[place] = str(parse_time(row.cells[place], day_first))
        except ValueError:  # The reader of the message says why.
            continue


def _empty_bad_cells(
    source: Source,
    keys: list[str],
    rows: list[TextRow],
    optional: Mapping[str, Callable[[str], object]],
) -> None:
    faults: dict[int, str] = {}
    for place, key in ((place, key) for place, key in enumerate(keys) if key in optional):
        reasons = {}
        for cell in {row.cells[place] for row in rows} - _BLANKS:
            try:
                optional[key](cell)
            except ValueError as error:
                reasons[cell] = f"{key}: {error}"
        for number, row in enumerate(rows if reasons else ()):
            if row.cells[place] in reasons:
                faults.setdefault(number, reasons[row.cells[place]])
                row.cells[place] = ""
    if faults:
        count = f"Such cells were left empty in {len(faults):,} of {len(rows):,} rows."
        where = f"{source.path}, line {rows[min(faults)].line}"
        warnings.warn(f"{where}: {faults[min(faults)]} {count}", DataWarning, stacklevel=2)
