"""What the readers of precise orbits share: GCRF, and stretches that may be interpolated."""

import numpy as np
import pandas as pd

from catacc.arrays import utc_times
from catacc.columns import POSITION, STATE
from catacc.formats.conversion.states import states_in_gcrf
from catacc.formats.io.found import Found
from catacc.orbits import DataSettings
from catacc.orbits.constants import EARTH_RADIUS_M


def as_truth(found: Found, data: DataSettings | None) -> Found:
    """Rows of one segment or product, with GCRF states and each one's ``arc_start``.

    They come with a ``frame``, and a ``step`` that counts the times at which a state is due. A
    stretch ends where an object misses a step, and before a row that is marked ``after_break``.
    """
    if found.rows.empty:
        return found
    with np.errstate(over="ignore"):
        radius_m = np.linalg.norm(found.rows[POSITION].to_numpy(), axis=1)
    inside = pd.Series(radius_m < EARTH_RADIUS_M, index=found.rows.index)
    found = found.without(inside, "the position is inside the Earth.")
    absurd = pd.Series(~np.isfinite(radius_m), index=inside.index)[~inside]
    rows, rejections = found.without(absurd, "the position is not a number.")
    rows = rows.assign(arc_start=_arc_starts(rows))
    rows[STATE] = states_in_gcrf(rows, utc_times(rows["time"]), data)
    return Found(rows, rejections)


def _arc_starts(rows: pd.DataFrame) -> pd.Series:
    before = rows.groupby("object_id")[["step", "time"]].shift()
    follows = (rows["step"] == before["step"] + 1) & (rows["time"] > before["time"])
    starts = rows["time"].where(~follows | rows["after_break"])
    return starts.groupby(rows["object_id"]).ffill()
