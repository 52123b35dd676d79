"""Keeping text in a CSV file from being run as a formula by a spreadsheet, and reading it back.

Such text gets an apostrophe before it. So does text that already looks guarded, such as ``'=1``,
and so taking one apostrophe off is exact. The dashboard's ``tables.js`` has the same rule.
"""

import csv
import re

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

# Some spreadsheets take the full-width signs for = + - and @ too.
_FORMULA = "'*(?:[ \u00a0]*[-=+@\uff1d\uff0b\uff0d\uff20\t\r\n])"
_TO_GUARD = re.compile(_FORMULA)
_GUARDED = re.compile(f"^'({_FORMULA})")
_NUMBER = re.compile(r"[+-](?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")


def as_csv(rows: pd.DataFrame, raw: bool = False) -> str:
    """The rows under their header, with all text guarded unless ``raw``."""
    if not raw:
        rows = rows.rename(columns=guarded)
        for place, kind in enumerate(rows.dtypes):
            if kind.kind in "Om":
                cells = rows.iloc[:, place].astype(object)
                rows.isetitem(place, cells.map(guarded, na_action="ignore").to_numpy())
    text = rows.to_csv(index=False, lineterminator="\n")
    if "\r" in text:  # Python 3.11 leaves it unquoted, and it would start a row.
        return rows.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    return text


def guarded(value: object) -> str:
    """A cell as it is written. A number with a sign stays a number."""
    text = str(value)
    return f"'{text}" if _TO_GUARD.match(text) and not _NUMBER.fullmatch(text) else text


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _GUARDED.match(cell) else cell


def unguarded_column(cells: pa.Array) -> pa.Array:
    if not pc.starts_with(cells, "'").true_count:
        return cells
    return pc.replace_substring_regex(cells, _GUARDED.pattern, r"\1", max_replacements=1)
