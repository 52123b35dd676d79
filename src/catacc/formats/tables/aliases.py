"""Alias tables: the catalog number of each id that precise orbits use."""

import re

from catacc.columns import TEXT
from catacc.formats.io.cells import all_column_names
from catacc.formats.io.found import Found
from catacc.formats.io.opening import Source
from catacc.formats.tables.table import Table
from catacc.orbits import DataSettings

ALIAS_COLUMNS = {"id": TEXT, "number": TEXT}
# An object may go by a name. These are no name, but what a spreadsheet made of a number.
_SPOILT = re.compile(r"#.*|n/?a|nan|null|none|-?inf|[-+]?\d[\d.,]*(?:e[-+]\d+)?", re.IGNORECASE)


def recognises(source: Source) -> bool:
    return set(ALIAS_COLUMNS) <= set(all_column_names(source, ALIAS_COLUMNS))


def read(source: Source, _data: DataSettings | None) -> Found:
    table = Table.of(source, ALIAS_COLUMNS)
    ids, numbers = (table.identifiers(name).astype("str") for name in ALIAS_COLUMNS)
    spoilt = numbers.map(_is_spoilt, na_action="ignore").fillna(False).astype(bool)
    table.reject(spoilt, "number is not a catalog number. Write it in plain digits, like 8820.")
    other = ids.duplicated() & (numbers != numbers.groupby(ids).transform("first"))
    table.reject(other, "an earlier row gives another number for this id.")
    return table.found({"id": ids, "number": numbers})


def _is_spoilt(number: str) -> bool:
    return not (number.isascii() and number.isdigit()) and bool(_SPOILT.fullmatch(number))
