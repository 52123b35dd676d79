"""The ways to forecast from element sets, and the sets that they are given."""

from typing import NamedTuple

import numpy as np

from catacc.accuracy.reference.filtering import SetFilter, Tuning
from catacc.accuracy.reference.histories import Histories
from catacc.accuracy.settings import EvaluationSettings
from catacc.accuracy.timeline import DAY, Timeline, following
from catacc.arrays import FloatArray, IntArray

_TUNINGS = {
    "short_fit": Tuning(along=3, across=3, motion=0.3, srp=0.1),
    "medium_fit": Tuning(srp=0.3),
    "long_fit": Tuning(along=0.15, across=0.15, srp=0.1),
}
_ALONE = Tuning(decay=0.1, srp=0.1)
METHODS = ["sgp4", "cleaned", *_TUNINGS, "no_decay"]
SGP4, CLEANED = METHODS.index("sgp4"), METHODS.index("cleaned")


class _Window(NamedTuple):
    span_d: float
    spacing_d: float
    """One set is taken from each interval this long, as the sets within it share their errors."""


_THRUSTING, _DRAGGED = _Window(9.0, 1.0), _Window(16.0, 1.0)
_CALM, _HIGH = _Window(30.0, 0.75), _Window(120.0, 1.5)
LOW_HISTORY_D, HIGH_HISTORY_D = 45.0, _HIGH.span_d
"""Older sets bear neither on a fit nor on an object's behaviour."""
_CALM_BELOW_W_KG = 3e-4


def set_filter(histories: Histories, settings: EvaluationSettings) -> SetFilter:
    """The filter over each history's recent sets."""
    vectors, history, epochs = histories.vectors, histories.history, histories.epochs
    newest = Timeline(history, epochs).last_of(history)
    high = (vectors["regime"] != "LEO").to_numpy()[newest]
    thrusting = (vectors["behaviour"] == "thrusting").to_numpy()[newest]
    calm = (abs(vectors["edr_w_kg"]) < _CALM_BELOW_W_KG).to_numpy()[newest] & ~thrusting & ~high
    kind = np.select([high, thrusting, calm], [0, 1, 2], 3)
    span_d, spacing_d = np.array([_HIGH, _THRUSTING, _CALM, _DRAGGED])[kind].T
    rows = np.flatnonzero(histories.trusted & ((epochs[newest] - epochs) / DAY <= span_d))
    interval = (epochs[rows] - np.datetime64(0, "us")) / DAY // spacing_d[rows]
    rows = rows[(interval != following(interval)) | (rows == newest[rows])]
    return SetFilter(histories, rows, calm[rows], settings)


def estimates(sets: SetFilter, nodes: IntArray) -> FloatArray:
    """The states (n, 10, k) of some nodes by each method but SGP4, from the sets up to each."""
    short, medium, long = (sets.filtered(tuning)[nodes] for tuning in _TUNINGS.values())
    alone = sets.filtered(_ALONE, alone=True)[nodes]
    cleaned = sets.anchored(alone, medium, nodes)
    return np.stack([cleaned, short, medium, long, sets.without_decay(alone)], axis=2)
