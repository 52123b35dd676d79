"""The choice of a method for each object, from its backtests."""

import numpy as np

from catacc.accuracy.reference.filtering import SetFilter
from catacc.accuracy.reference.histories import Histories
from catacc.arrays import IntArray
from catacc.forecasting._backtests import Backtests
from catacc.forecasting._methods import METHODS, SGP4


def choose(histories: Histories, sets: SetFilter, tests: Backtests, newest: IntArray) -> IntArray:
    """The method of each history, whose last node is ``newest``."""
    history = histories.history[sets.rows]
    logs = np.log(np.linalg.norm(tests.errors_m, axis=2) + 20)
    gains = logs - logs[:, [SGP4]]
    fair = np.isfinite(gains).all(axis=1) & (tests.age_d > 0.7)
    scores = np.zeros((len(newest), len(METHODS)))
    np.add.at(scores, history[tests.origins[fair]], gains[fair])
    return np.where(sets.usable[newest], scores.argmin(axis=1), SGP4)
