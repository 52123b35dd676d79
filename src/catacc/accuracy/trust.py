"""How far a measured error can be trusted: the range of measured over true that trials support.

``python -m studies.element_sets`` gives the ratios behind the table, and a test holds them to it.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from catacc.accuracy.reference.histories import Histories
from catacc.accuracy.timeline import DAY
from catacc.arrays import FloatArray, IntArray, utc_times

_AT_EPOCH_BELOW_H = 9
MODERN_SETS_FROM = np.datetime64("2013-01-01", "us")
_LOW_SHORT_BELOW_D, _HIGH_SHORT_BELOW_D = 14, 45


class _Range(NamedTuple):
    at_epoch: tuple[float, float]
    later: tuple[float, float]


_RANGES = {
    "precision": _Range((0.8, 1.45), (0.9, 1.45)),
    "overlap, disturbed": _Range((0.25, 1.3), (0.45, 1.3)),
    "overlap": _Range((0.02, 0.5), (0.1, 0.7)),
    "old": _Range((0.45, 1.15), (0.6, 1.15)),
    "unchecked": _Range((0.45, 1.45), (0.45, 1.45)),
    "thrusting": _Range((0.55, 1.3), (0.7, 1.25)),
    "drag": _Range((0.65, 1.15), (0.7, 1.25)),
    "low, short": _Range((0.65, 1.2), (0.7, 1.2)),
    "high, short": _Range((0.85, 1.4), (0.85, 1.4)),
    "calm": _Range((0.85, 1.15), (0.85, 1.15)),
}
"""By the kind of vector. The first kind that fits it counts."""


def supported_ratios(
    histories: Histories, rows: IntArray, horizon_h: FloatArray, reference: NDArray[np.str_]
) -> tuple[FloatArray, FloatArray]:
    """The least and the greatest measured over true median error, for vectors like ``rows``."""
    vectors, solutions, history = (
        histories.vectors.iloc[rows],
        histories.solutions,
        histories.history[rows],
    )
    ends = solutions.times[solutions.first_of(history)], solutions.times[solutions.last_of(history)]
    return ratios_of(vectors, (ends[1] - ends[0]) / DAY, horizon_h, reference)


def ratios_of(
    vectors: pd.DataFrame, days: FloatArray, horizon_h: FloatArray, reference: NDArray[np.str_]
) -> tuple[FloatArray, FloatArray]:
    """The same for classified vectors whose histories are so many ``days`` long."""
    leo = vectors["regime"] == "LEO"
    thrusting, dragged = vectors["behaviour"] == "thrusting", vectors["edr_bin"] > 1
    fits = {
        "precision": vectors["theory"] != "sgp4",
        "overlap, disturbed": leo & (thrusting | dragged) & (reference == "overlap"),
        "overlap": reference == "overlap",
        "old": utc_times(vectors["epoch"]) < MODERN_SETS_FROM,
        "unchecked": vectors["regime"].isin(["HEO", "GEO"]),
        "thrusting": thrusting,
        "drag": dragged,
        "low, short": leo & (days < _LOW_SHORT_BELOW_D),
        "high, short": ~leo & (days < _HIGH_SHORT_BELOW_D),
    }
    places = [list(_RANGES).index(name) for name in (*fits, "calm")]
    kind = np.select([np.asarray(fit) for fit in fits.values()], places[:-1], places[-1])
    low, high = np.array(list(_RANGES.values()))[kind, (horizon_h >= _AT_EPOCH_BELOW_H) * 1].T
    return low, high
