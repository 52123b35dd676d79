"""Typing and checking a table a column at a time, whether it is a file or a DataFrame."""

import difflib
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray, utc_times
from catacc.exceptions import DataWarning, InputError
from catacc.formats.io.cells import Cells, column_names, read_cells
from catacc.formats.io.fields import as_mask, as_numbers, as_times, to_microseconds
from catacc.formats.io.found import Found, Rejection
from catacc.formats.io.headings import warn_of_unread
from catacc.formats.io.opening import Source
from catacc.formats.io.values import (
    BLANKS,
    YEARS,
    object_identifier,
    parse_number,
    plain_numeral,
    why_no_number,
)
from catacc.orbits import DataSettings, frame_name, to_utc

FRAME_COLUMNS = ("frame", "ref_frame", "reference_frame")
CLOCK_COLUMNS = ("time_system", "time_scale")

_ALIKE = 0.8
_TRUTH_VALUES = {
    **dict.fromkeys(["true", "yes", "1", "1.0"], True),
    **dict.fromkeys(["false", "no", "0", "0.0"], False),
}


class Table:
    """The known columns of a file. Asking for one gives it a type, and notes its bad cells.

    ``headings`` are the names of all its columns, the unknown ones too.
    """

    def __init__(self, cells: Cells, name: Path | str, headings: Sequence[str] = ()) -> None:
        self._cells, self._name, self._headings = cells, name, headings
        self._faults: dict[int, str] = {}

    @classmethod
    def of(cls, source: Source, known: Collection[str]) -> "Table":
        return cls(read_cells(source, known), source.path, column_names(source, known))

    def __contains__(self, name: str) -> bool:
        return name in self._cells.columns

    def require_columns(self, names: Collection[str]) -> None:
        if missing := [name for name in names if name not in self]:
            reason = f"the table has no {', '.join(missing)}. It needs {', '.join(names)}."
            raise InputError(reason, line=self._cells.header_line)

    def require_any(self, names: Collection[str]) -> None:
        if not any(name in self for name in names):
            reason = f"the table has none of {', '.join(names)}. It needs at least one."
            raise InputError(reason, line=self._cells.header_line)

    def warn_of_lookalikes(
        self, known: Collection[str], optional: Sequence[str], words: Mapping[str, str]
    ) -> None:
        """Warn of unknown columns spelt like an absent ``optional`` one, or with its ``words``.

        So too of those that look like part of a time, a unit or a frame.
        """
        absent = [name for name in optional if name not in self._headings]
        for name in (name for name in self._headings if name not in known):
            meant = [one for one in absent if one in words and re.search(words[one], name)]
            if meant := meant or difflib.get_close_matches(name, absent, n=1, cutoff=_ALIKE):
                message = f"{self._name}: the column {name} is not read. Should it be {meant[0]}?"
                warnings.warn(message, DataWarning, stacklevel=2)
            else:
                warn_of_unread(self._name, [name], known)

    def frames(self) -> pd.Series:
        return self.choices(self._first_of(FRAME_COLUMNS), frame_name, default="GCRF")

    def time_systems(self, data: DataSettings | None) -> pd.Series:
        def checked(text: str) -> str:
            to_utc([], text, data)
            return text.upper()

        return self.choices(self._first_of(CLOCK_COLUMNS), checked, default="UTC")

    def texts(self, name: str, required: bool = False) -> pd.Series:
        texts = self._texts(name)
        cells = pd.Series(pc.if_else(pc.equal(texts, ""), None, texts), dtype="str")
        return self._checked(name, cells, required)

    def identifiers(self, name: str) -> pd.Series:
        return self.labels(name, self.plainly(object_identifier), required=True)

    def choices(self, name: str, parse: Callable[[str], str], default: str) -> pd.Series:
        """As `labels`, but as plain text, with ``default`` for an empty cell."""
        if name not in self:
            return pd.Series(pa.repeat(default, len(self._cells.lines)), dtype="str")
        labels = self.labels(name, parse, default=default).cat
        return pd.Series(labels.categories.astype("str").take(labels.codes.to_numpy()))

    def labels(
        self,
        name: str,
        parse: Callable[[str], object],
        *,
        required: bool = False,
        default: str | None = None,
    ) -> pd.Series:
        """What ``parse`` makes of each cell, as categories; its ValueError refuses a cell."""
        codes, texts = self._coded(name)
        values: list[object] = []
        faults = {}
        for code, text in enumerate(texts):
            try:
                values.append(parse(text) if text else default)
            except ValueError as error:
                values.append(default)
                faults[code] = f"{name}: {error}"
        if faults:
            rows = np.flatnonzero(np.isin(codes, list(faults)))
            self._note(rows, [faults[code] for code in codes[rows].tolist()])
        recoded, distinct = pd.factorize(pd.Series(values))
        labels = pd.Categorical.from_codes(
            recoded.astype(np.min_scalar_type(-len(values)))[codes], distinct, validate=False
        )
        return self._checked(name, pd.Series(labels, copy=False), required)

    def flags(self, name: str) -> pd.Series:
        """True or false, and null for an empty cell."""
        labels = self.labels(name, _flag).cat
        values = pd.array(list(labels.categories), dtype="boolean")
        return pd.Series(values.take(labels.codes.to_numpy(), allow_fill=True))

    def plainly(self, parse: Callable[[str], object]) -> Callable[[str], object]:
        """Wrap ``parse`` so that a label written as a local number, such as 25,544, is read too."""
        mark = self._cells.decimal_mark
        return lambda text: parse(text if text.isalnum() else plain_numeral(text, mark))

    def numbers(self, name: str, required: bool = False) -> pd.Series:
        column = self._column(name)
        if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
            values = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
            values = self._without_infinities(name, values)
        else:
            values = self._written_numbers(name)
        return self._checked(name, pd.Series(values), required)

    def numbers_within(self, name: str, low: float, high: float) -> pd.Series:
        values = self.numbers(name)
        wrong = (values < low) | (values > high)
        self.reject(wrong, f"{name} is outside {low:g} to {high:g}.")
        return values.mask(wrong)

    def times(self, name: str, required: bool = False) -> pd.Series:
        """UTC timestamps; a time with no offset is taken as UTC."""
        return self._checked(name, _utc(to_microseconds(self._instants(name))), required)

    def exact_times(self, name: str) -> tuple[pd.Series, pd.Series]:
        """Required timestamps, and the seconds that rounding to microseconds left out."""
        instants = self._instants(name)
        times = to_microseconds(instants)
        rest_s = pd.Series((instants - times) / np.timedelta64(1, "s"))
        return self._checked(name, _utc(times), required=True), rest_s

    def reject(self, bad: pd.Series | BoolArray, reason: str) -> None:
        """Mark rows as bad. Each is reported with the first fault found in it."""
        rows = np.flatnonzero(bad)
        self._note(rows, [reason] * len(rows))

    @contextmanager
    def forgiving(self) -> Iterator[None]:
        """Within this, a bad cell is left empty with a warning, and its row is kept."""
        faults, self._faults = self._faults, {}
        yield
        forgiven, self._faults = self._faults, faults
        if rows := sorted(forgiven.keys() - faults.keys()):
            lines, place = self._cells.lines, self._place(rows[0])
            count = f"Such cells were left empty in {len(rows):,} of {len(lines):,} rows."
            warnings.warn(f"{place}: {forgiven[rows[0]]} {count}", DataWarning, stacklevel=3)

    def found(self, columns: dict[str, pd.Series]) -> Found:
        """These columns, for the rows that have no fault."""
        lines, bad = self._cells.lines, list(self._faults)
        faulty = map(Rejection, lines[bad].tolist(), self._faults.values())
        rows = pd.DataFrame({**columns, "line": lines}, copy=False)
        return Found(rows.drop(index=bad) if bad else rows, [*self._cells.rejections, *faulty])

    def _place(self, row: int) -> str:
        return f"{self._name}, line {self._cells.lines[row]}"

    def _first_of(self, names: Sequence[str]) -> str:
        return next((name for name in names if name in self), names[0])

    def _without_infinities(self, name: str, values: FloatArray) -> FloatArray:
        if not (infinite := np.isinf(values)).any():
            return values
        self.reject(infinite, f"{name}: {why_no_number('inf')}")
        return np.where(infinite, np.nan, values)

    def _note(self, rows: IntArray, reasons: list[str]) -> None:
        for row, reason in zip(rows.tolist(), reasons, strict=True):
            self._faults.setdefault(row, reason)

    def _checked(self, name: str, values: pd.Series, required: bool) -> pd.Series:
        if required:
            self.reject(values.isna(), f"{name} is empty.")
        return values

    def _column(self, name: str) -> pa.Array:
        if name in self:
            return self._cells.columns[name]
        return pa.nulls(len(self._cells.lines), pa.float64())

    def _texts(self, name: str) -> pa.Array:
        return _trimmed(self._column(name))

    def _coded(self, name: str) -> tuple[IntArray, list[str]]:
        """The distinct texts of a column, of which the last is empty, and each row's among them."""
        column = self._column(name)
        if not pa.types.is_integer(column.type) and not pa.types.is_dictionary(column.type):
            column = _as_text(column)
        coded = column.dictionary_encode()
        texts = _trimmed(coded.dictionary).fill_null("").to_pylist()
        return coded.indices.fill_null(len(texts)).to_numpy(), [*texts, ""]

    def _written_numbers(self, name: str) -> FloatArray:
        texts, mark = self._texts(name), self._cells.decimal_mark
        plain = texts
        if mark == ",":  # A point may then stand between thousands, so such cells go one by one.
            plain = pc.replace_substring(pc.replace_substring(texts, ".", "?"), ",", ".")
        values = as_numbers(plain)
        rows = _not_blank(texts, np.isnan(values))
        wrong, reasons = [], []
        for row, text in zip(rows.tolist(), texts.take(rows).to_pylist(), strict=True):
            try:
                values[row] = parse_number(plain_numeral(text, mark))
            except ValueError:
                wrong.append(row)
                reasons.append(f"{name}: {why_no_number(text)}")
        self._note(np.array(wrong, dtype=np.int64), reasons)
        return values

    def _instants(self, name: str) -> TimeArray:
        column = self._column(name)
        if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
            times = column.to_numpy(zero_copy_only=False)
            days = times.astype("datetime64[D]")
            first, end = (np.datetime64(str(year), "D") for year in (YEARS.start, YEARS.stop))
            absurd = (days < first) | (days >= end)
            self.reject(absurd, f"{name} is not between {YEARS[0]} and {YEARS[-1]}.")
            return np.where(absurd, np.datetime64("NaT"), times)
        texts = self._texts(name)
        times, faults = as_times(texts)
        rows = _not_blank(texts, np.isnat(times))
        self._note(rows, [f"{name}: {faults[text]}" for text in texts.take(rows).to_pylist()])
        return times


def in_utc(rows: pd.DataFrame, times: Iterable[str], data: DataSettings | None) -> pd.DataFrame:
    """Convert the columns ``times``, in place, from each row's ``time_system`` to UTC."""
    for scale in set(rows["time_system"].unique()) - {"UTC"}:
        for name in set(times) & set(rows):
            chosen = (rows["time_system"] == scale) & rows[name].notna()
            utc = to_utc(utc_times(rows.loc[chosen, name]), scale, data)
            rows.loc[chosen, name] = pd.to_datetime(utc, utc=True)
    return rows


def _flag(text: str) -> bool:
    if text.lower() not in _TRUTH_VALUES:
        raise ValueError(f'"{text}" is neither true nor false.')
    return _TRUTH_VALUES[text.lower()]


def _as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
    try:
        return column.cast(pa.large_string())
    except pa.ArrowException:
        raise InputError(f"a column of type {column.type} cannot be read as text.") from None


def _trimmed(column: pa.Array) -> pa.Array:
    return pc.ascii_trim_whitespace(_as_text(column))


def _not_blank(texts: pa.Array, among: BoolArray) -> IntArray:
    rows = np.flatnonzero(among)
    words = pc.ascii_lower(texts.take(rows)).fill_null("")
    return rows[~as_mask(pc.is_in(words, pa.array(BLANKS, pa.large_string())))]


def _utc(times: TimeArray) -> pd.Series:
    return pd.Series(pd.DatetimeIndex(times, tz="UTC"))
