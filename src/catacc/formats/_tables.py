"""Users' own tables, as CSV, JSON or Parquet, read a column at a time."""

import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from catacc._columns import TIME
from catacc._exceptions import DataWarning, InputError
from catacc.formats._delimited import column_name, find_header, text_rows
from catacc.formats._found import Found, Record, Rejection
from catacc.formats._json import is_json, json_names, json_rows
from catacc.formats._numerals import why_no_number
from catacc.formats._opening import Source
from catacc.formats._values import YEARS, object_identifier, parse_time

_PARQUET_DAMAGE = (pa.ArrowException, OSError, ValueError)
_BLANKS = [
    "",
    *(
        case(word)
        for word in ("na", "n/a", "nan", "nat", "null", "none")
        for case in (str.lower, str.upper, str.title)
    ),
    "NaN",
    "NaT",
]


def column_names(source: Source, known: Collection[str]) -> list[str]:
    """The file's columns, or none unless it is a table with two or more of the ``known``."""
    if source.is_parquet:
        names = [column_name(name) for name in _parquet(source).schema_arrow.names]
    elif is_json(source):
        names = json_names(source)
    else:
        header = find_header(source, known)
        names = header.names if header else []
    return names if len(set(names) & set(known)) >= 2 else []


class Table:
    """The ``known`` columns of a file. Asking for one gives it a type, and notes its bad cells.

    In a Parquet file, "line" counts rows from 1.
    """

    def __init__(self, source: Source, known: Collection[str]) -> None:
        self._rejections: list[Rejection] = []
        self._header_line: int | None = None
        self._path = source.path
        cells, lines = self._read(source, known)
        wanted = cells.columns[cells.columns.isin(known)]
        if wanted.has_duplicates:
            reason = f"the column {wanted[wanted.duplicated()][0]} is there twice."
            raise InputError(reason, line=self._header_line)
        self._cells = cells[wanted]
        self._lines = pd.Series(lines, dtype="int64")
        self._faults: dict[int, str] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._cells

    def require_columns(self, names: Collection[str]) -> None:
        if missing := [name for name in names if name not in self]:
            reason = f"the table has no {', '.join(missing)}. It needs {', '.join(names)}."
            raise InputError(reason, line=self._header_line)

    def require_any(self, names: Collection[str]) -> None:
        if not any(name in self for name in names):
            reason = f"the table has none of {', '.join(names)}. It needs at least one."
            raise InputError(reason, line=self._header_line)

    def texts(self, name: str, required: bool = False) -> pd.Series:
        cells = self._column(name).astype("str").str.strip()
        return self._checked(name, cells.mask(cells == ""), required)

    def identifiers(self, name: str) -> pd.Series:
        return self.parsed(name, object_identifier, required=True).astype("str")

    def numbers(self, name: str, required: bool = False) -> pd.Series:
        cells = self._column(name)
        if not pd.api.types.is_numeric_dtype(cells):
            cells = self._without_blanks(name)
        try:
            values = cells.astype("float64")
        except ValueError:
            values = cells.where(pd.to_numeric(cells, errors="coerce").notna()).astype("float64")
        wrong = cells.notna() & ~np.isfinite(values)
        self.reject(wrong, cells[wrong].map(lambda cell: f"{name}: {why_no_number(str(cell))}"))
        return self._checked(name, values.mask(wrong), required)

    def numbers_within(self, name: str, low: float, high: float) -> pd.Series:
        values = self.numbers(name)
        wrong = (values < low) | (values > high)
        self.reject(wrong, f"{name} is outside {low:g} to {high:g}.")
        return values.mask(wrong)

    def times(self, name: str, required: bool = False) -> pd.Series:
        """UTC timestamps; a time with no offset is taken as UTC."""
        cells = self._column(name)
        if not pd.api.types.is_datetime64_any_dtype(cells):
            cells = self._parse_each(name, self._without_blanks(name), parse_time)
        times = pd.to_datetime(cells, utc=True)
        absurd = times.notna() & ~times.dt.year.between(YEARS[0], YEARS[-1])
        self.reject(absurd, f"{name} is not between {YEARS[0]} and {YEARS[-1]}.")
        times = times.mask(absurd).dt.round("us")
        return self._checked(name, times.astype(pd.api.types.pandas_dtype(TIME)), required)

    def parsed(
        self, name: str, parse: Callable[[str], object], required: bool = False
    ) -> pd.Series:
        """What ``parse`` makes of each cell that is not blank; its ValueError refuses one."""
        return self._parse_each(name, self.texts(name, required), parse)

    def choices(self, name: str, parse: Callable[[str], str], default: str) -> pd.Series:
        """One of a few names in each row, as ``parse`` spells it."""
        return self.parsed(name, parse).astype("str").fillna(default)

    def reject(self, bad: pd.Series, reason: str | pd.Series) -> None:
        """Mark rows as bad. Each is reported with the first fault found in it."""
        reasons = pd.Series(reason, index=bad.index[bad])
        for row, text in zip(reasons.index.tolist(), reasons.tolist(), strict=True):
            self._faults.setdefault(row, text)

    @contextmanager
    def forgiving(self) -> Iterator[None]:
        """Within this, a bad cell is left empty with a warning, and its row is kept."""
        faults, self._faults = self._faults, {}
        yield
        forgiven, self._faults = self._faults, faults
        if rows := sorted(forgiven.keys() - faults.keys()):
            place = f"{self._path}, line {self._lines[rows[0]]}"
            count = f"Such cells were left empty in {len(rows):,} of {len(self._lines):,} rows."
            warnings.warn(f"{place}: {forgiven[rows[0]]} {count}", DataWarning, stacklevel=3)

    def found(self, columns: dict[str, pd.Series]) -> Found:
        """These columns, for the rows that have no fault."""
        faulty = map(Rejection, self._lines[list(self._faults)].tolist(), self._faults.values())
        rows = pd.DataFrame({**columns, "line": self._lines}).drop(index=list(self._faults))
        return Found(rows, [*self._rejections, *faulty])

    def _column(self, name: str) -> pd.Series:
        return self._cells[name] if name in self else pd.Series(np.nan, index=self._lines.index)

    def _without_blanks(self, name: str) -> pd.Series:
        cells = self.texts(name)
        return cells.mask(cells.isin(_BLANKS))

    def _checked(self, name: str, values: pd.Series, required: bool) -> pd.Series:
        if required:
            self.reject(values.isna(), f"{name} is empty.")
        return values

    def _parse_each(self, name: str, cells: pd.Series, parse: Callable[[str], object]) -> pd.Series:
        values, faults = {}, {}
        for text in cells.dropna().unique():
            try:
                values[text] = parse(text)
            except ValueError as error:
                faults[text] = f"{name}: {error}"
        wrong = cells.isin(faults)
        self.reject(wrong, cells[wrong].map(faults))
        return cells.map(values)

    def _read(self, source: Source, known: Collection[str]) -> tuple[pd.DataFrame, Sequence[int]]:
        if source.is_parquet:
            return self._read_parquet(source, known)
        return self._read_json(source) if is_json(source) else self._read_text(source, known)

    def _read_json(self, source: Source) -> tuple[pd.DataFrame, list[int]]:
        rows = self._sound(json_rows(source))
        cells = pd.DataFrame([row.fields for row in rows], dtype="str")
        return cells.rename(columns=column_name), [row.line for row in rows]

    def _sound(self, records: Iterable[Record | Rejection]) -> list[Record]:
        sound = []
        for record in records:
            if isinstance(record, Rejection):
                self._rejections.append(record)
            else:
                sound.append(record)
        return sound

    def _read_parquet(self, source: Source, known: Collection[str]) -> tuple[pd.DataFrame, range]:
        file = _parquet(source)
        wanted = [name for name in file.schema_arrow.names if column_name(name) in known]
        try:
            stored = file.read(wanted)
            stored = stored.cast(pa.schema(map(_bytes_as_text, stored.schema)))
            stored.validate(full=True)
            cells = stored.replace_schema_metadata().to_pandas()
        except _PARQUET_DAMAGE as error:
            raise InputError(f"the Parquet file is damaged ({error}).") from None
        return cells.rename(columns=column_name), range(1, len(cells) + 1)

    def _read_text(self, source: Source, known: Collection[str]) -> tuple[pd.DataFrame, list[int]]:
        header = find_header(source, known)
        if header is None:
            raise InputError("no line names the table's columns.")
        self._header_line = header.line
        rows = self._sound(text_rows(source, header))
        cells = pd.DataFrame([row.cells for row in rows], columns=header.names, dtype="str")
        return cells, [row.line for row in rows]


def _bytes_as_text(field: pa.Field) -> pa.Field:
    """Some writers store text as plain bytes."""
    is_bytes = pa.types.is_binary(field.type) or pa.types.is_large_binary(field.type)
    return field.with_type(pa.large_string()) if is_bytes else field


def _parquet(source: Source) -> pq.ParquetFile:
    try:
        return pq.ParquetFile(pa.BufferReader(source.content))
    except _PARQUET_DAMAGE as error:
        raise InputError(f"the Parquet file is damaged or cut short ({error}).") from None
