"""Tables of errors that were evaluated elsewhere."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import pandas as pd

from catacc.classes.labels import parse_behaviour, parse_edr_group, parse_mix, parse_regime
from catacc.columns import ERROR_COLUMNS, NUMBER
from catacc.formats.io.cells import column_names
from catacc.formats.io.found import Found
from catacc.formats.io.opening import Source
from catacc.formats.tables.table import Table
from catacc.orbits import DataSettings

ERROR_DEFAULTS = {
    "series": "",
    "theory": "sp",
    "density_source": "tracks",
    "reference": "given",
    "status": "ok",
}
"""What an empty cell, or a column that is not there, stands for."""

Parser: TypeAlias = Callable[[str], object]
CLASS_PARSERS: dict[str, Parser] = {
    "regime": parse_regime,
    "edr_group": parse_edr_group,
    "mix": parse_mix,
}
REQUIRED = ("object_id", "regime", "edr_group", "mix", "tracks", "horizon_h", "error_m")
TELLING = {"horizon_h", "error_m"}


def recognises(source: Source) -> bool:
    return not TELLING.isdisjoint(column_names(source, ERROR_COLUMNS))


def read(source: Source, _data: DataSettings | None) -> Found:
    return errors_in(Table.of(source, ERROR_COLUMNS))


def errors_in(table: Table) -> Found:
    table.require_columns(REQUIRED)
    table.warn_of_lookalikes(ERROR_COLUMNS, [], {})
    columns = parse_errors(table)
    needed = columns["status"] == "ok" if "status" in columns else True
    table.reject(columns["error_m"].isna() & needed, "error_m is empty.")
    reject_negative(table, columns)
    return table.found(columns)


def parse_errors(
    table: Table, classes: Mapping[str, Parser] = CLASS_PARSERS
) -> dict[str, pd.Series]:
    """Those columns of an error table that are there, with labels in their standard spelling."""
    columns = {"object_id": table.identifiers("object_id")}
    if "epoch" in table:
        columns["epoch"] = table.times("epoch")
    for name, parse in classes.items():
        columns[name] = table.labels(name, table.plainly(parse), required=True)
    for name in (name for name in ERROR_DEFAULTS if name in table):
        spelt = str if name == "series" else str.lower
        columns[name] = table.labels(name, spelt, default=ERROR_DEFAULTS[name])
    for name in (name for name, kind in ERROR_COLUMNS.items() if kind == NUMBER and name in table):
        columns[name] = table.numbers(name, required=name == "horizon_h")
    with table.forgiving():  # A user's own column may have one of these names.
        if "behaviour" in table:
            columns["behaviour"] = table.labels("behaviour", parse_behaviour)
        if "fallback" in table:
            columns["fallback"] = table.flags("fallback")
    return columns


def reject_negative(table: Table, columns: Mapping[str, pd.Series]) -> None:
    for name in (name for name in ("error_m", "manoeuvre_error_m", "tracks") if name in columns):
        table.reject(columns[name] < 0, f"{name} is negative.")
    for name in (name for name in ("ratio_low", "ratio_high") if name in columns):
        table.reject(columns[name] <= 0, f"{name} is not above zero.")
