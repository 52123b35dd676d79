"""Earth orientation: IERS ``finals2000A``, and CelesTrak's ``EOP-All.csv`` and ``EOP-All.txt``."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from catacc.exceptions import InputError
from catacc.formats.earth._daily import has_sections, read_days, section_rows, table_of
from catacc.formats.io.cells import Cells, column_names
from catacc.formats.io.fields import as_mask, lines_of
from catacc.formats.io.found import Found
from catacc.formats.io.opening import Source
from catacc.formats.tables.table import Table
from catacc.orbits.calendar import MJD_ZERO

_FINALS_COLUMNS = {
    "mjd": (7, 15),
    "data_type": (16, 17),
    "x": (18, 27),
    "y": (37, 46),
    "ut1_utc": (58, 68),
    "dx": (97, 106),
    "dy": (116, 125),
}
_FINALS_LINE = re.compile(r"^[ \d]{6} \d{5}\.\d\d [IP ] ", re.MULTILINE)
_BARE_DATE = r"^[ .0-9]{0,15}\s*$"
_TEXT_WORDS = "year month day mjd x y ut1_utc lod dpsi deps dx dy dat".split()  # noqa: SIM905
_KNOWN = ("date", *_FINALS_COLUMNS)
_LIMITS = {"x": (2, "arcseconds"), "y": (2, "arcseconds"), "ut1_utc": (100, "seconds")}
_MJD_RANGE = (30_000, 100_000)
_MAS = 1e-3


def read(path: Path) -> pd.DataFrame:
    """``date``, ``ut1_utc`` in s, ``x``, ``y``, ``dx`` and ``dy`` in arcseconds, and ``line``.

    ``forecast`` marks the rows that are predicted.
    """
    return read_days(path, _find, "IERS finals2000A, or CelesTrak's EOP-All.csv or EOP-All.txt")


def _find(source: Source) -> Found | None:
    if _FINALS_LINE.search(source.head[:4096]):
        return _parse(_finals(source), offset_unit_arcsec=_MAS)
    if has_sections(source):
        return _parse(_text(source))
    if not column_names(source, _KNOWN):
        return None
    table = Table.of(source, _KNOWN)
    table.require_columns(_LIMITS)
    table.require_any(["mjd", "date"])
    return _parse(table)


def _finals(source: Source) -> Table:
    """Blank lines are passed over, and so are the bare dates that end the file."""
    lines = lines_of(source.text)
    filled = np.flatnonzero(~as_mask(pc.match_substring_regex(lines, _BARE_DATE)))
    lines = lines.take(filled)
    columns = {name: pc.utf8_slice_codeunits(lines, *at) for name, at in _FINALS_COLUMNS.items()}
    return Table(Cells(columns, filled + 1, [], None, "."), source.path)


def _text(source: Source) -> Table:
    rows = {}
    for line, section, words in section_rows(source):
        if len(words) != len(_TEXT_WORDS):
            reason = f"the row has {len(words)} values, and is no row of CelesTrak's EOP-All.txt."
            raise InputError(reason, line=line)
        rows[line] = [*words, "O" if section.endswith("OBSERVED") else "P"]
    return table_of(rows, [*_TEXT_WORDS, "data_type"], source.path)


def _parse(table: Table, offset_unit_arcsec: float = 1.0) -> Found:
    columns = {"date": _dates(table)}
    for name, (limit, unit) in _LIMITS.items():
        columns[name] = table.numbers(name, required=True)
        reason = f"{name} is outside -{limit} to {limit}. Give it in {unit}."
        table.reject(columns[name].abs() > limit, reason)
    offsets = {name: table.numbers(name).fillna(0) * offset_unit_arcsec for name in ("dx", "dy")}
    columns["forecast"] = table.choices("data_type", str.upper, default="O").isin(["P"])
    return table.found(columns | offsets)


def _dates(table: Table) -> pd.Series:
    """From the modified Julian date if there is one, as no spreadsheet rewrites that."""
    if "mjd" not in table:
        return table.times("date", required=True)
    mjd = table.numbers("mjd", required=True)
    sound = mjd.between(*_MJD_RANGE)
    table.reject(~sound, "mjd is no modified Julian date.")
    days = mjd.where(sound, 0).to_numpy().astype("timedelta64[D]")
    return pd.Series(pd.to_datetime(MJD_ZERO + days, utc=True))
