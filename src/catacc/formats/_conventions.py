"""The columns in which a table may name its frame and its time scale."""

from collections.abc import Iterable

import pandas as pd

from catacc._arrays import utc_times
from catacc.formats._tables import Table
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
