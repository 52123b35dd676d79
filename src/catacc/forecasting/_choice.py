"""The choice of a method for each object, from its backtests.

A method's score is its mean log error over SGP4's, drawn towards what is usual for the kind of
object. The constants were chosen on the cases that ``python -m studies.forecasts`` marks so.
"""

import numpy as np

from catacc.accuracy.reference.filtering import SetFilter
from catacc.accuracy.reference.histories import Histories
from catacc.arrays import FloatArray, IntArray
from catacc.forecasting._backtests import Backtests
from catacc.forecasting._methods import SGP4

# In the order of METHODS.
_USUAL_LOW = np.array([0.0, -0.4, 0.6, 0.6, 0.6, 1.0])
_USUAL_HIGH = np.array([0.0, -0.3, -0.3, -0.35, 0.0, 1.0])
_USUAL_THRUSTING = np.array([0.0, 0.1, 0.9, 0.9, 0.9, 0.9])
_USUAL_COUNTS_AS = 10
"""Backtests. Those of one object overlap, so that ten are worth about three."""
# SGP4 stays unless it is clearly beaten. The reference is itself a fit, and flatters other fits,
# most of all in low orbit and at short ages.
_HANDICAP_LOW = np.array([0.0, 0.1, 0.3, 0.3, 0.3, 0.3])
_HANDICAP_HIGH = np.array([0.0, 0.1, 0.1, 0.1, 0.1, 0.1])
_YOUNGEST_D = 1.0
_UNSEEN_M = 20.0
"""No reference tells smaller errors apart."""


def choose(histories: Histories, sets: SetFilter, tests: Backtests, newest: IntArray) -> IntArray:
    """The method of each history, whose last node is ``newest``."""
    thrusting = (histories.vectors["behaviour"] == "thrusting").to_numpy()[sets.rows[newest]]
    tested, low = histories.history[sets.rows[tests.origins]], sets.low[newest, np.newaxis]
    gains = _log_ratios(tests)
    # No method foresees a burn. An object that thrusts has no days without one.
    fair = ~tests.manoeuvre | thrusting[tested]
    fair &= np.isfinite(gains).all(axis=1) & (tests.age_d > _YOUNGEST_D)

    usual = np.where(low, _USUAL_LOW, _USUAL_HIGH)
    totals = _USUAL_COUNTS_AS * np.where(thrusting[:, np.newaxis], _USUAL_THRUSTING, usual)
    np.add.at(totals, tested[fair], gains[fair])
    counts = _USUAL_COUNTS_AS + np.bincount(tested[fair], minlength=len(newest))
    scores = totals / counts[:, np.newaxis] + np.where(low, _HANDICAP_LOW, _HANDICAP_HIGH)
    return np.where(sets.usable[newest], scores.argmin(axis=1), SGP4)


def _log_ratios(tests: Backtests) -> FloatArray:
    logs = np.log(np.linalg.norm(tests.errors_m, axis=2) + _UNSEEN_M)
    return np.asarray(logs - logs[:, [SGP4]])
