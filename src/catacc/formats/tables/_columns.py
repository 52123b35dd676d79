"""Columns that any table may have (frame, time system), and ones that seem misspelt."""

import difflib
import re
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence

import pandas as pd

from catacc.arrays import utc_times
from catacc.exceptions import DataWarning
from catacc.formats.io.cells import column_names
from catacc.formats.io.opening import Source
from catacc.formats.tables.table import Table
from catacc.orbits import DataSettings, frame_name, to_utc

FRAME_COLUMNS = ("frame", "ref_frame", "reference_frame")
CLOCK_COLUMNS = ("time_system", "time_scale")


def frames(table: Table) -> pd.Series:
    return table.choices(_first(table, FRAME_COLUMNS), frame_name, default="GCRF")


def time_systems(table: Table, data: DataSettings | None) -> pd.Series:
    def checked(text: str) -> str:
        to_utc([], text, data)
        return text.upper()

    return table.choices(_first(table, CLOCK_COLUMNS), checked, default="UTC")


def in_utc(rows: pd.DataFrame, times: Iterable[str], data: DataSettings | None) -> pd.DataFrame:
    """The rows, with those of the columns ``times`` that they have taken out of ``time_system``."""
    for scale in set(rows["time_system"].unique()) - {"UTC"}:
        for name in set(times) & set(rows):
            chosen = (rows["time_system"] == scale) & rows[name].notna()
            utc = to_utc(utc_times(rows.loc[chosen, name]), scale, data)
            rows.loc[chosen, name] = pd.to_datetime(utc, utc=True)
    return rows


def _first(table: Table, names: tuple[str, ...]) -> str:
    return next((name for name in names if name in table), names[0])


_ALIKE = 0.8


def warn_of_lookalikes(
    source: Source, known: Collection[str], optional: Sequence[str], words: Mapping[str, str]
) -> None:
    """Such a column is spelt nearly like an absent ``optional`` one, or has its ``words``."""
    names = column_names(source, known)
    absent = [name for name in optional if name not in names]
    for name in (name for name in names if name not in known):
        meant = [one for one in absent if one in words and re.search(words[one], name)]
        if meant := meant or difflib.get_close_matches(name, absent, n=1, cutoff=_ALIKE):
            message = f"{source.path}: the column {name} is not read. Should it be {meant[0]}?"
            warnings.warn(message, DataWarning, stacklevel=2)
