"""A track is one sensor's observations of one object with no gap of 20 minutes or more."""

import numpy as np
import pandas as pd

from catacc.arrays import IntArray, TimeArray, utc_times

TRACK_GAP = np.timedelta64(20, "m")


def number_tracks(observations: pd.DataFrame) -> IntArray:
    """Each observation's track, counted from 0 by object, then sensor, then time.

    The rows need ``object_id``, ``sensor`` and ``time``, and may come in any order.
    """
    pairs = observations.groupby(["object_id", "sensor"], dropna=False).ngroup()
    return tracks_within(np.asarray(pairs, dtype=np.int64), utc_times(observations["time"]))


def tracks_within(groups: IntArray, times: TimeArray) -> IntArray:
    order = np.lexsort((times, groups))
    starts = (np.diff(groups[order]) != 0) | (np.diff(times[order]) >= TRACK_GAP)
    tracks = np.zeros(len(order), dtype=np.int64)
    tracks[order[1:]] = np.cumsum(starts)
    return tracks
