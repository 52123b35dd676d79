"""A user's DataFrames, put through the parsers and checks of table files.

Each function keeps the rows, their order and index, and any extra columns. A table that is in
catacc's own form comes back as it was. A fault raises InputError, naming the row by its index.
Unlike a file's reader, these let empty and infinite cells pass unless they say otherwise, as their
callers set such rows aside with a status or a reason.
"""

import warnings
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from catacc.arrays import FloatArray, IntArray, utc_times
from catacc.columns import (
    COVARIANCE,
    ELEMENTS,
    ERROR_COLUMNS,
    FORCE_COVARIANCE,
    FULL_COVARIANCE,
    MEASURED,
    OBSERVATION_COLUMNS,
    POSITION,
    STATE,
    VECTOR_COLUMNS,
)
from catacc.exceptions import DataWarning, InputError
from catacc.formats.conversion.covariances import covariances_in_gcrf
from catacc.formats.conversion.measurements import WEATHER_LIMITS, impossible
from catacc.formats.conversion.states import UNIT_HINT, state_faults, states_in_gcrf
from catacc.formats.conversion.truth import truth_faults, without_filler_velocities
from catacc.formats.element_sets.mean_elements import other_theories, out_of_range, states_at_epoch
from catacc.formats.io.cells import Cells
from catacc.formats.io.delimited import named
from catacc.formats.tables import observations, sensors, truth, vectors
from catacc.formats.tables.errors import CLASS_PARSERS, Parser, parse_errors, reject_negative
from catacc.formats.tables.table import CLOCK_COLUMNS, FRAME_COLUMNS, Table, in_utc
from catacc.orbits import DataSettings

_SHAPE_ELEMENTS = ELEMENTS[:3]
"""Mean motion, eccentricity and inclination. The other angles are sound at any size."""
_APPLIED_ONCE = {*FRAME_COLUMNS, *CLOCK_COLUMNS}
"""Dropped once they are applied, so that a second check converts nothing again."""


def checked_vectors(
    table: pd.DataFrame, data: DataSettings | None = None, *, keep_unusable: bool = False
) -> pd.DataFrame:
    """Vectors in SI units, UTC and GCRF. An element set that has no state is given its own.

    A row that has no id, epoch or Earth orbit is refused. With ``keep_unusable`` it is left for
    the caller to set aside, unless its state seems to be in the wrong unit.
    """
    if _is_empty(table):
        return table
    checked = {"object_id", "epoch", "theory", "ephemeris_type", *STATE, *ELEMENTS, *vectors.COUNTS}
    has_clock = not set(CLOCK_COLUMNS).isdisjoint(named(map(str, table), vectors.KNOWN))
    checked |= set(vectors.TIMES_IN_TIME_SYSTEM if has_clock else ())
    as_given = {*_typed_already(table, VECTOR_COLUMNS) - checked, "density_source"}
    frame = _Frame(table, "vectors", vectors.KNOWN, as_given)
    frame.require_columns(["epoch"] if keep_unusable else ["object_id", "epoch"])
    rows = pd.DataFrame(vectors.parse(frame, data), copy=False)
    frame.raise_first_fault()
    if not (is_set := rows["theory"] == "sgp4").all():
        frame.require_columns(vectors.state_columns(frame).values())
    rows = in_utc(rows, vectors.TIMES_IN_TIME_SYSTEM, data)
    if (rotated := (rows["frame"] != "GCRF") & rows["epoch"].notna()).any():
        rows = _vectors_in_gcrf(frame.with_given(rows, FULL_COVARIANCE), rotated & ~is_set, data)
    if not keep_unusable:
        for name in ("object_id", "epoch", *STATE):
            needed = ~is_set if name in STATE else True
            frame.reject(rows[name].isna() & needed, f"{name} is empty.")
    faults = state_faults(rows.loc[~is_set, STATE] if is_set.any() else rows)
    frame.reject_rows(faults[faults.str.contains(UNIT_HINT)] if keep_unusable else faults)
    for name in _SHAPE_ELEMENTS if is_set.any() else ():
        frame.reject_rows(out_of_range(rows.loc[is_set, name]))
    if "ephemeris_type" in rows:
        frame.reject_rows(other_theories(rows.loc[is_set, "ephemeris_type"]))
    frame.raise_first_fault()
    if (stateless := is_set & (rows["x_m"].isna() | rotated) & rows["epoch"].notna()).any():
        rows.loc[stateless, STATE] = states_at_epoch(rows[stateless], data)
    return frame.result(rows, added=[*STATE, *(FULL_COVARIANCE if rotated.any() else ())])


def checked_truth(table: pd.DataFrame, data: DataSettings | None = None) -> pd.DataFrame:
    """Precise orbits in SI units, UTC and GCRF. Rows that name no ``file`` get an empty name.

    Implausible states are left out with a warning, unless they are most, and split their arcs.
    """
    table = _checked_states(table, "truth", "arc_start", data)
    if len(table):
        table = _plausible_truth(table)
    return table.fillna({"file": ""}) if "file" in table else table.assign(file="")


def checked_ephemeris(table: pd.DataFrame) -> pd.DataFrame:
    """Propagated states, as `checked_truth` gives precise ones, with their ids as they were."""
    checked = _checked_states(table, "states", "epoch", None)
    return checked.assign(object_id=table["object_id"].array) if "object_id" in table else checked


def checked_observations(table: pd.DataFrame, data: DataSettings | None = None) -> pd.DataFrame:
    """Observations in SI units and UTC.

    An impossible value is an outlier, which screening and the estimators mark. It is refused here
    if most of its sensor's values of that quantity are impossible, as in the wrong unit.
    """
    if _is_empty(table):
        return table
    checked = {"object_id", "time", "sensor", "time_offset_s", *MEASURED, *WEATHER_LIMITS}
    as_given = _typed_already(table, OBSERVATION_COLUMNS) - checked
    frame = _Frame(table, "observations", observations.KNOWN, as_given)
    frame.require_columns(["time", "sensor"])
    rows = pd.DataFrame(observations.parse(frame, data), copy=False)
    measured = [name for name in MEASURED if name in rows]
    for name in measured:
        if len(faults := impossible(name, rows[name].replace([np.inf, -np.inf], np.nan))):
            is_wrong = pd.Series(rows.index.isin(faults.index)).where(rows[name].notna())
            share = is_wrong.astype(float).groupby(rows["sensor"]).transform("mean")
            frame.reject_rows(faults[share[faults.index] > 0.5])
    frame.raise_first_fault()
    offset_s = rows.pop("time_offset_s")
    if (offset_s.fillna(0.0) != 0).any():
        rows["time_offset_s"] = offset_s
    return frame.result(in_utc(rows, ["time"], data), added=[*measured, "time_offset_s"])


def checked_sensors(table: pd.DataFrame) -> pd.DataFrame:
    """Sensors in SI units, with ITRF positions. A sensor with no name or place is refused."""
    if _is_empty(table):
        return table
    table = table.drop(columns=[n for n in POSITION if n in table and table[n].isna().all()])
    periods = list(table.select_dtypes(["datetime", "datetimetz"]).columns)  # May end in any year.
    frame = _Frame(table, "sensors", sensors.KNOWN, periods, allow_empty=False)
    rows = pd.DataFrame(sensors.parse(frame), copy=False)
    frame.raise_first_fault()
    return frame.result(rows, added=list(rows.select_dtypes("number").columns))


def checked_errors(table: pd.DataFrame) -> pd.DataFrame:
    """Errors with their labels in standard spelling. Only rows of status ``ok`` can be at fault.

    No column is required, as callers need different ones. A class that is not one of catacc's is
    kept, with a warning.
    """
    if _is_empty(table):
        return table
    as_given = _typed_already(table, ERROR_COLUMNS) & {"epoch", "series"}
    frame = _Frame(table, "errors", ERROR_COLUMNS, as_given)
    classes = {name: _or_own(parse) for name, parse in CLASS_PARSERS.items() if name in frame}
    columns = parse_errors(frame, classes)
    reject_negative(frame, columns)
    frame.raise_first_fault(among=columns["status"] == "ok" if "status" in columns else None)
    return frame.result(pd.DataFrame(columns, copy=False))


class _Frame(Table):
    """A DataFrame's known columns, but for those that are to stay ``as_given``."""

    def __init__(
        self,
        table: pd.DataFrame,
        what: str,
        known: Collection[str],
        as_given: Collection[str],
        allow_empty: bool = True,
    ) -> None:
        # "Object ID" stands for object_id, unless the table has that column too.
        names = named(map(str, table), known)
        pairs = zip(table, names, strict=True)
        renamed = {old: new for old, new in pairs if new in known and new not in table}
        self._given = table.rename(columns=renamed) if renamed else table
        self._as_given, self._allow_empty = as_given, allow_empty
        self._one_of_each: dict[str, IntArray] = {}
        read = [str(name) for name in self._given if name in known]
        if twice := [name for name in set(read) if read.count(name) > 1]:
            raise InputError(f"the column {twice[0]} is there twice.", f"the {what}")
        columns = {name: _to_arrow(self._given[name]) for name in read if name not in as_given}
        super().__init__(Cells(columns, np.arange(len(table)), []), f"the {what}", names)

    def require_columns(self, names: Collection[str]) -> None:
        try:
            super().require_columns(names)
        except InputError as error:
            raise InputError(error.reason, self._name) from None

    def reject_rows(self, reasons: pd.Series) -> None:
        self._note(reasons.index.to_numpy(), reasons.tolist())

    def raise_first_fault(self, among: pd.Series | None = None) -> None:
        if rows := [row for row in self._faults if among is None or among.iloc[row]]:
            count = f" In all, {len(rows):,} rows have faults." if len(rows) > 1 else ""
            raise InputError(self._faults[min(rows)] + count, self._place(min(rows)))

    def with_given(self, rows: pd.DataFrame, names: Collection[str]) -> pd.DataFrame:
        """The parsed rows, with those of these columns that were left as given."""
        left = (name for name in names if name in self._as_given)
        return rows.assign(**{name: self._given[name].to_numpy() for name in left})

    def result(self, rows: pd.DataFrame, added: Collection[str] = ()) -> pd.DataFrame:
        """The given table with the parsed columns that differ, and those ``added`` to it."""
        changed = {
            name: _plain(rows[name]).array
            for name in map(str, rows)
            if name not in _APPLIED_ONCE
            and (not self._same(name, rows[name]) if name in self else name in added)
        }
        applied = [name for name in _APPLIED_ONCE if name in self]
        return self._given.drop(columns=applied).assign(**changed)

    def _same(self, name: str, parsed: pd.Series) -> bool:
        """Whether parsing changed no value, so that the given column can keep its type."""
        given = self._given[name]
        if name in self._one_of_each:
            samples = (each.array[self._one_of_each[name]] for each in (given, parsed))
            before, after = (each.to_numpy(object, na_value=None) for each in samples)
            return np.array_equal(before, after)
        if parsed.dtype.kind == "f" and given.dtype.kind in "iuf":
            bits = given.to_numpy(dtype=np.float64, na_value=np.nan).view(np.int64)
            return np.array_equal(bits, parsed.to_numpy().view(np.int64))
        return given.dtype == parsed.dtype and bool(given.array.equals(parsed.array))

    def _coded(self, name: str) -> tuple[IntArray, list[str]]:
        """Also note a row of each distinct label, as it shows what became of all such rows."""
        codes, texts = super()._coded(name)
        self._one_of_each[name] = np.zeros(len(texts), dtype=np.int64)
        self._one_of_each[name][codes] = np.arange(len(codes))
        return codes, texts

    def _place(self, row: int) -> str:
        return f"{self._name}, row {self._given.index[row]}"

    def _checked(self, name: str, values: pd.Series, required: bool) -> pd.Series:
        return super()._checked(name, values, required and not self._allow_empty)

    def _without_infinities(self, name: str, values: FloatArray) -> FloatArray:
        return values


def _checked_states(
    table: pd.DataFrame, what: str, arc: str, data: DataSettings | None
) -> pd.DataFrame:
    if _is_empty(table):
        return table
    frame = _Frame(table, what, truth.KNOWN - {"arc_start"} | {arc}, as_given=())
    rows = pd.DataFrame(truth.parse(frame, data, arc), copy=False)
    frame.raise_first_fault()
    rows = in_utc(rows, ["time", arc], data)
    if (rotated := (rows["frame"] != "GCRF") & rows["time"].notna()).any():
        chosen = rows[rotated]
        rows.loc[rotated, STATE] = states_in_gcrf(chosen, utc_times(chosen["time"]), data)
    faults = state_faults(rows.dropna(subset=POSITION), need_velocity=False)
    frame.reject_rows(faults[faults.str.contains(f"{UNIT_HINT}|inside the Earth|all zero")])
    frame.raise_first_fault()
    given = vectors.state_columns(frame)
    return frame.result(rows, added=[name for name in STATE if given[name] in frame])


def _plausible_truth(table: pd.DataFrame) -> pd.DataFrame:
    names = ["object_id", "time", "arc_start", *STATE, *(["file"] if "file" in table else [])]
    every = table.reindex(columns=names).reset_index(drop=True)
    rows = every.dropna(subset=["time", "arc_start", *POSITION])
    if rows.empty:
        return table
    faults, starts = truth_faults(without_filler_velocities(rows))
    if not starts.equals(rows["arc_start"]):
        table = table.assign(arc_start=starts.reindex(every.index).array)
    if faults.empty:
        return table
    first = InputError(faults.iloc[0], f"the truth, row {table.index[faults.index[0]]}")
    if len(faults) > len(rows) / 2:
        raise first
    note = f"{first} Implausible states were left out: {len(faults):,} of {len(rows):,}."
    warnings.warn(note, DataWarning, stacklevel=3)
    return table[~every.index.isin(faults.index)]


def _vectors_in_gcrf(
    rows: pd.DataFrame, chosen: pd.Series, data: DataSettings | None
) -> pd.DataFrame:
    """A covariance is in the frame of its state."""
    rows.loc[chosen, STATE] = states_in_gcrf(rows[chosen], utc_times(rows["epoch"][chosen]), data)
    if COVARIANCE[0] in rows:
        rotated = covariances_in_gcrf(rows.assign(covariance_frame=rows["frame"])[chosen], data)
        names = FULL_COVARIANCE if rows.columns.isin(FORCE_COVARIANCE).any() else COVARIANCE
        rows = rows.assign(**{name: np.nan for name in names if name not in rows}).copy()
        rows.loc[chosen, names] = rotated[names]
    return rows


def _or_own(parse: Parser) -> Parser:
    def label(text: str) -> object:
        try:
            return parse(text)
        except ValueError as error:
            note = f"the errors: {error} It is kept as a class of its own."
            warnings.warn(note, DataWarning, stacklevel=2)
            return text

    return label


def _is_empty(table: pd.DataFrame) -> bool:
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"Give a DataFrame, such as a reader's .records, not {type(table)}.")
    return not len(table)


def _typed_already(table: pd.DataFrame, columns: Mapping[str, str]) -> set[str]:
    return {
        str(name) for name, dtype in table.dtypes.items() if columns.get(str(name)) == str(dtype)
    }


def _to_arrow(column: pd.Series) -> pa.Array:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "f":
        return pa.array(column.to_numpy(dtype=np.float64))  # NaN stays NaN, and nothing is copied.
    try:
        cells = pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # Its cells are of several types.
        cells = pa.array(column.astype("str"), from_pandas=True)
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def _plain(column: pd.Series) -> pd.Series:
    """Labels as text or numbers, and not as categories."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return column
    if isinstance(column.cat.categories.dtype, pd.StringDtype):
        return column.astype("str")
    return pd.Series(np.asarray(column)).infer_objects()
