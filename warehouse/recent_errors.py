"""The last weeks of each object's errors by age, as arrays that do not grow with history."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from catacc.accuracy.outlook import WINDOW_D
from catacc.arrays import FloatArray, IntArray, utc_times
from catacc.columns import GROWTH_AGES_H, HISTORY_KEYS
from catacc.warehouse.parquet import read_file
from catacc.warehouse.schemas import AGES
from catacc.warehouse.snapshot import Snapshot

_COLUMNS = [*HISTORY_KEYS, "epoch", "horizon_h", "error_m", "manoeuvre_error_m"]


class RecentErrors(NamedTuple):
    """Indexed by age, by object, and by the days before the object's last measured vector."""

    errors_m: FloatArray
    across_manoeuvre: NDArray[np.bool_]
    last_days: IntArray
    """The day of that vector, counted from 1970."""


def recent_errors(snapshot: Snapshot, objects: pd.DataFrame) -> RecentErrors:
    """For the rows of ``objects``, in their order. All of an object's errors are in one part."""
    shape = (len(GROWTH_AGES_H), len(objects), WINDOW_D)
    errors_m, across = np.full(shape, np.nan), np.zeros(shape, dtype=bool)
    last_days = np.full(len(objects), np.iinfo(np.int32).min, dtype=np.int64)
    histories = pd.MultiIndex.from_frame(objects[HISTORY_KEYS])
    for path in snapshot.files(AGES):
        rows = read_file(path, _COLUMNS, HISTORY_KEYS).to_pandas(ignore_metadata=True)
        members = histories.get_indexer(pd.MultiIndex.from_frame(rows[HISTORY_KEYS]))
        rows, members = rows[members >= 0], members[members >= 0]
        days = utc_times(rows["epoch"]).astype("datetime64[D]").astype(np.int64)
        np.maximum.at(last_days, members, days)
        days_back = last_days[members] - days
        rows = rows[kept := days_back < WINDOW_D]
        places = np.searchsorted(GROWTH_AGES_H, rows["horizon_h"]), members[kept], days_back[kept]
        errors_m[places] = rows["error_m"].fillna(rows["manoeuvre_error_m"])
        across[places] = rows["error_m"].isna()
    return RecentErrors(errors_m, across, last_days)
