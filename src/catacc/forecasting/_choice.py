"""The choice of a method for each object, from its backtests.

A method's score is its mean log error over SGP4's, drawn towards what is usual for the kind of
object. The constants were chosen on the cases that ``python -m studies.forecasts`` marks so.
"""

import numpy as np

from catacc.accuracy.reference.filtering import SetFilter
from catacc.accuracy.reference.histories import Histories
from catacc.arrays import FloatArray, IntArray
from catacc.forecasting._backtests import Backtests
from catacc.forecasting._methods import CLEANED, SGP4

# A row for each kind of object: thrusting, high, low with hardly any drag, and other low ones.
# The columns are in the order of METHODS.
_USUAL = np.array(
    [
        [0.0, 0.1, 0.9, 0.9, 0.9, 0.9],
        [0.0, -0.3, -0.3, -0.35, 0.0, 1.0],
        [0.0, -0.4, 0.6, 0.0, 0.0, 1.0],
        [0.0, -0.4, 0.6, 0.6, 0.6, 1.0],
    ]
)
_USUAL_COUNTS_AS = 10
"""Backtests. Those of one object overlap, so it takes many to outweigh what is usual."""
_HARDLY_DRAGGED_M_D2 = 30.0
# SGP4 stays unless it is clearly beaten. The reference is itself a fit, and flatters other fits,
# most of all under drag and at short ages.
_HANDICAP = np.array([0.0, 0.1, 0.1, 0.1, 0.1, 0.1])
_HANDICAP_UNDER_DRAG = np.array([0.0, 0.1, 0.3, 0.3, 0.3, 0.3])
_MODERN_FROM = np.datetime64("2013-01-01")
"""Earlier sets were made another way, and their errors do not average out. They keep SGP4."""
_YOUNGEST_D = 1.0
_UNSEEN_M = 20.0
"""No reference tells smaller errors apart."""


def choose(histories: Histories, sets: SetFilter, tests: Backtests, newest: IntArray) -> IntArray:
    """The method of each history, whose last node is ``newest``."""
    thrusting = (histories.vectors["behaviour"] == "thrusting").to_numpy()[sets.rows[newest]]
    tested, low = histories.history[sets.rows[tests.origins]], sets.low[newest]
    gains = _log_ratios(tests)
    # No method foresees a burn. An object that thrusts has no days without one.
    fair = ~tests.manoeuvre | thrusting[tested]
    fair &= np.isfinite(gains).all(axis=1) & (tests.age_d > _YOUNGEST_D)

    dragged = low & (abs(sets.decay_m_d2[newest]) > _HARDLY_DRAGGED_M_D2)
    totals = _USUAL_COUNTS_AS * _USUAL[np.select([thrusting, ~low, ~dragged], [0, 1, 2], 3)]
    np.add.at(totals, tested[fair], gains[fair])
    counts = _USUAL_COUNTS_AS + np.bincount(tested[fair], minlength=len(newest))
    handicaps = np.where(dragged[:, np.newaxis], _HANDICAP_UNDER_DRAG, _HANDICAP)
    best = (totals / counts[:, np.newaxis] + handicaps).argmin(axis=1)
    single = sets.chains.first_of(sets.chains.groups[newest]) == newest
    best[single & (best != SGP4)] = CLEANED
    return np.where(sets.usable[newest] & (sets.chains.times[newest] >= _MODERN_FROM), best, SGP4)


def _log_ratios(tests: Backtests) -> FloatArray:
    logs = np.log(np.linalg.norm(tests.errors_m, axis=2) + _UNSEEN_M)
    return np.asarray(logs - logs[:, [SGP4]])
