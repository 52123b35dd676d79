"""A track is one sensor's observations of one object with no gap of 20 minutes or more."""

import numpy as np
import pandas as pd

from catacc.arrays import IntArray, utc_times

TRACK_GAP = np.timedelta64(20, "m")


def number_tracks(observations: pd.DataFrame) -> IntArray:
    """Number the tracks of some observations. A gap of 20 minutes or more starts a new one.

    Parameters
    ----------
    observations
        A table with ``object_id``, ``sensor`` and ``time`` (UTC), in any order.

    Returns
    -------
    IntArray
        Each observation's track, counted from 0 by object, then sensor, then time.

    Examples
    --------
    >>> times = pd.to_datetime([0, 1, 30], unit="m", utc=True)
    >>> number_tracks(pd.DataFrame({"object_id": "1", "sensor": "A", "time": times})).tolist()
    [0, 0, 1]
    """
    pairs = observations.groupby(["object_id", "sensor"], dropna=False).ngroup()
    groups, times = np.asarray(pairs, dtype=np.int64), utc_times(observations["time"])
    order = np.lexsort((times, groups))
    starts = (np.diff(groups[order]) != 0) | (np.diff(times[order]) >= TRACK_GAP)
    tracks = np.zeros(len(order), dtype=np.int64)
    tracks[order[1:]] = np.cumsum(starts)
    return tracks
