"""A table's cells as they were stored, whether as text, JSON or Parquet."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from catacc.arrays import IntArray
from catacc.exceptions import InputError
from catacc.formats.io.delimited import (
    ID_COLUMNS,
    TOTAL,
    Header,
    TextRow,
    column_name,
    find_decimal_mark,
    find_header,
    is_total,
    named,
    names_beside,
    split_lines,
)
from catacc.formats.io.fields import as_mask, lines_of
from catacc.formats.io.formulas import unguarded_column
from catacc.formats.io.found import Record, Rejection
from catacc.formats.io.json import JsonRow, is_json, json_names, json_rows
from catacc.formats.io.opening import Source

_NO_DIGIT_OR_COMMENT = r'^(?:[^0-9]*$|[\s"]*#)'
_MAY_BE_TOTAL = rf'^(?:[^,;\t|]*[,;\t|][\s",;|]*|[\s"]*){TOTAL}[\s"]*(?:[,;\t|]|$)'
_BUFFER_BYTES = 1 << 20


class Cells(NamedTuple):
    """The known columns, each row's line, and the lines that made no row."""

    columns: dict[str, pa.Array]
    lines: IntArray
    rejections: list[Rejection]
    header_line: int | None = None
    decimal_mark: str = ""


def column_names(source: Source, known: Collection[str]) -> list[str]:
    """The file's columns, or none unless it is a table with two or more of the ``known``."""
    if source.is_parquet:
        names = parquet_names(source, known)
    elif is_json(source):
        names = named(json_names(source), known)
    else:
        header = find_header(source, known)
        names = header.names if header else []
    return names if len(set(names) & set(known)) >= 2 else []


def all_column_names(source: Source, keys: Collection[str]) -> list[str]:
    """The columns of a table that may have any, or none unless it has one of the ``keys``."""
    if source.is_parquet:
        names = parquet_names(source, keys)
    elif is_json(source):
        names = named(json_names(source), keys)
    else:
        names = names_beside(source, keys)
    return names if set(names).intersection(keys) else []


def read_cells(source: Source, known: Collection[str]) -> Cells:
    if source.is_parquet:
        return _without_totals(next(parquet_chunks(source, known)))
    if is_json(source):
        return _json_cells(source, known)
    return next(text_chunks(source, [], known))


def stored_rows(
    source: Source, most: int | None = None
) -> tuple[list[str], list[TextRow | Rejection]]:
    """The headings of a JSON or Parquet file, and its rows as text; ``most`` limits Parquet."""
    if not source.is_parquet:
        records, rejections = _sound(json_rows(source))
        keys = list(dict.fromkeys(key for record in records for key in record.fields))
        rows = [TextRow(one.line, [one.fields.get(key, "") for key in keys]) for one in records]
        return keys, [*rows, *rejections]
    with _parquet_damage():
        file = _parquet(source)
        batches = islice(file.iter_batches(most), 1) if most else file.iter_batches()
        table = pa.Table.from_batches(batches, file.schema_arrow).flatten()
        table.validate(full=True)
        columns = [map(_stored_text, column.to_pylist()) for column in table.columns]
        cells = enumerate(map(list, zip(*columns, strict=True)), start=1)
        names = list(map(column_name, table.column_names))
        return table.column_names, [TextRow(n, row) for n, row in cells if not is_total(names, row)]


def text_chunks(start: Source, rest: Iterable[str], known: Collection[str]) -> Iterator[Cells]:
    """The cells of a file's start, and then of each block of whole lines that follows."""
    header = find_header(start, known)
    if header is None:
        raise InputError("no line names the table's columns.")
    places, mark = _places(header.names, known, header.line), find_decimal_mark(start, header)
    lines, above = lines_of(start.text)[header.line :], header.line
    blocks = iter(rest)
    while True:
        yield _text_cells(lines, above, header, places)._replace(decimal_mark=mark)
        if (block := next(blocks, None)) is None:
            return
        lines, above = lines_of(block), above + len(lines) - 1


def gathered(parts: Iterable[Cells], rows: int) -> Iterator[Cells]:
    """Join small parts of a text table into chunks of at least ``rows`` rows."""
    waiting: list[Cells] = []
    for part in parts:
        waiting.append(part)
        if sum(len(each.lines) + len(each.rejections) for each in waiting) >= rows:
            whole, waiting = _joined(waiting), []
            yield whole
    if waiting:
        yield _joined(waiting)


def parquet_names(file: Source | Path, known: Collection[str]) -> list[str]:
    with _parquet_damage():
        return named(_parquet(file).schema_arrow.names, known)


def parquet_chunks(
    file: Source | Path, known: Collection[str], rows: int | None = None
) -> Iterator[Cells]:
    """Cells in chunks of ``rows`` rows, or all at once. A "line" is a row's number from 1."""
    places = _places(parquet_names(file, known), known, None)
    with _parquet_damage():
        schema = _parquet(file).schema_arrow
        wanted = [schema.names[place] for place in places.values()]
        if nested := [name for name in wanted if pa.types.is_nested(schema.field(name).type)]:
            raise InputError(f"the column {nested[0]} holds lists or records, not plain values.")
        reader = _parquet(file, read_dictionary=wanted)
        whole = rows is None or reader.metadata.num_rows <= rows
        above = 0
        for batch in (
            [reader.read(wanted, use_threads=False)]
            if whole
            else _batches(reader, wanted, rows or 0)
        ):
            columns = dict(zip(places, map(_plain_column, batch.columns), strict=True))
            yield Cells(columns, np.arange(above + 1, above + len(batch) + 1), [])
            above += len(batch)


def _stored_text(value: object) -> str:
    if isinstance(value, list):
        return "\n".join(map(_stored_text, value))
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    return "" if value is None else str(value).strip()


def _without_totals(cells: Cells) -> Cells:
    name = next((name for name in cells.columns if name in ID_COLUMNS), None)
    if name is None or not pa.types.is_dictionary((ids := cells.columns[name]).type):
        return cells
    totals = pc.match_substring_regex(ids.dictionary, f"^{TOTAL}$")
    if not totals.true_count:
        return cells
    kept = np.flatnonzero(~as_mask(totals.take(ids.indices)))
    columns = {name: column.take(kept) for name, column in cells.columns.items()}
    return cells._replace(columns=columns, lines=cells.lines[kept])


def _joined(parts: list[Cells]) -> Cells:
    names = parts[0].columns
    return parts[0]._replace(
        columns={name: pa.concat_arrays([part.columns[name] for part in parts]) for name in names},
        lines=np.concatenate([part.lines for part in parts]),
        rejections=[rejection for part in parts for rejection in part.rejections],
    )


def _batches(reader: pq.ParquetFile, names: list[str], rows: int) -> Iterator[pa.Table]:
    """Batches of dictionaries stop at each row group's end, so small ones are gathered."""
    waiting: list[pa.RecordBatch] = []
    count = 0
    for batch in reader.iter_batches(rows, columns=names, use_threads=False):
        waiting.append(batch)
        count += len(batch)
        if count >= 0.75 * rows:
            yield pa.Table.from_batches(waiting)
            waiting, count = [], 0
    if waiting:
        yield pa.Table.from_batches(waiting)


def _parquet(file: Source | Path, read_dictionary: list[str] | None = None) -> pq.ParquetFile:
    stored = pa.BufferReader(file.content) if isinstance(file, Source) else file
    return pq.ParquetFile(
        stored, read_dictionary=read_dictionary, pre_buffer=False, buffer_size=_BUFFER_BYTES
    )


@contextmanager
def _parquet_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise InputError(f"the Parquet file is damaged or cut short ({error}).") from None


def _plain_column(stored: pa.ChunkedArray) -> pa.Array:
    """In one piece, and with text as text: some writers store it as plain bytes."""
    column = stored.chunk(0) if stored.num_chunks == 1 else stored.combine_chunks()
    if not pa.types.is_dictionary(column.type):
        column.validate(full=True)
        return column
    texts = column.dictionary.cast(pa.large_string())
    texts.validate(full=True)
    return pa.DictionaryArray.from_arrays(column.indices, texts, safe=False)


def _places(names: list[str], known: Collection[str], line: int | None) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, name in enumerate(names):
        if name in known and places.setdefault(name, place) != place:
            raise InputError(f"the column {name} is there twice.", line=line)
    return places


def _json_cells(source: Source, known: Collection[str]) -> Cells:
    rows, rejections = _sound(json_rows(source))
    keys = list(dict.fromkeys(key for row in rows for key in row.fields))
    spellings: dict[str, list[str]] = {}
    for key, name in zip(keys, named(keys, known), strict=True):
        if name in known:
            spellings.setdefault(name, []).append(key)
    columns = {name: _json_column(rows, name, spelt) for name, spelt in spellings.items()}
    if not rows:
        names = set(named(json_names(source), known)).intersection(known)
        columns = dict.fromkeys(names, pa.nulls(0, pa.large_string()))
    return Cells(columns, np.array([row.line for row in rows], dtype=np.int64), rejections)


def _json_column(rows: list[JsonRow], name: str, keys: list[str]) -> pa.Array:
    """Records may spell a key differently, but none may give it two values."""
    cells = [row.fields.get(keys[0]) for row in rows]
    for key in keys[1:]:
        for number, row in enumerate(rows):
            if cell := row.fields.get(key):
                if cells[number] and cells[number] != cell:
                    raise InputError(f"the column {name} is there twice.", line=row.line)
                cells[number] = cell
    return pa.array(cells, pa.large_string())


def _text_cells(lines: pa.Array, above: int, header: Header, places: dict[str, int]) -> Cells:
    """Ordinary lines are split all at once, and the others one by one."""
    width = len(header.names)
    unquoted = _without_needless_quotes(lines, header.delimiter)
    split = pc.split_pattern(unquoted, header.delimiter)
    odd = pc.list_value_length(split).to_numpy() != width
    odd |= as_mask(pc.match_substring_regex(lines, _NO_DIGIT_OR_COMMENT))
    odd |= as_mask(pc.equal(lines, header.text))
    odd |= as_mask(pc.match_substring_regex(lines, _MAY_BE_TOTAL))
    odd_at, at = np.flatnonzero(odd), np.flatnonzero(~odd)
    numbered = zip((odd_at + above + 1).tolist(), lines.take(odd_at).to_pylist(), strict=True)
    rows, rejections = _sound(split_lines(numbered, header))
    starts, numbers = split.offsets.to_numpy()[at], at + above + 1
    columns = {name: split.values.take(starts + place) for name, place in places.items()}
    if rows:
        numbers = np.concatenate([numbers, [row.line for row in rows]])
        order = np.argsort(numbers, kind="stable")
        for name, place in places.items():
            added = pa.array([row.cells[place] for row in rows], pa.large_string())
            columns[name] = pa.concat_arrays([columns[name], added]).take(order)
        numbers = numbers[order]
    columns = {name: unguarded_column(cells) for name, cells in columns.items()}
    return Cells(columns, numbers, rejections, header.line)


def _without_needless_quotes(lines: pa.Array, delimiter: str) -> pa.Array:
    """Strip quotes that guard no delimiter. Other quoted lines are emptied, for the slow path."""
    if not pc.match_substring_regex(lines, '"').true_count:
        return lines
    mark = re.escape(delimiter)
    cell = f'(?: *"[^"{mark}]*" *|[^"{mark}]*)'
    simple = pc.match_substring_regex(lines, f"^{cell}(?:{mark}{cell})*$")
    return pc.if_else(simple, pc.replace_substring(lines, '"', ""), "")


def _sound(records: Iterable[Record | Rejection]) -> tuple[list[Record], list[Rejection]]:
    sound, rejections = [], []
    for record in records:
        if isinstance(record, Rejection):
            rejections.append(record)
        else:
            sound.append(record)
    return sound, rejections
