"""The manoeuvres that divide histories into arcs, as a table."""

import numpy as np
import pandas as pd

from catacc.accuracy.reference.histories import Histories
from catacc.classes.regime import mean_shape
from catacc.columns import HISTORY_KEYS


def list_manoeuvres(histories: Histories) -> pd.DataFrame:
    """MANOEUVRE_COLUMNS. Jumps in a row count as one: each solution took in a part of it.

    Precision vectors have no ``axis_change_m``, as an osculating axis swings by more than a burn.
    """
    solutions = histories.solutions
    jumps = np.zeros(len(solutions.times) + 1, dtype=np.int8)
    steps = solutions.followed()
    jumps[steps + 1] = np.diff(histories.solution_arcs)[steps] > 0
    before, after = (np.flatnonzero(np.diff(jumps) == edge) for edge in (1, -1))
    rows = histories.solution_rows
    axis_m = mean_shape(histories.vectors).axis_m
    return (
        histories.vectors[HISTORY_KEYS]
        .iloc[rows[before]]
        .assign(
            earliest=solutions.times[before],
            latest=solutions.times[after],
            axis_change_m=axis_m[rows[after]] - axis_m[rows[before]],
        )
    )
