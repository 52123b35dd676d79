"""Each method's errors on an object's own past, and the choice that follows from them."""

from typing import NamedTuple

import numpy as np

from catacc.accuracy.reference.filtering import SetFilter
from catacc.accuracy.reference.histories import Histories
from catacc.accuracy.timeline import DAY
from catacc.arrays import BoolArray, FloatArray, IntArray, duration
from catacc.orbits.elements import rtn_axes

_AGES_D = np.array([0.0, 0.75, 1.5, 3.0, 5.0, 7.0])
_MOST_ORIGINS = 24


class Backtests(NamedTuple):
    """Forecasts from past nodes, against the orbit smoothed through the whole chain."""

    origins: IntArray
    age_d: FloatArray
    manoeuvre: BoolArray
    errors_m: FloatArray
    """(n, methods, 3): radial, in-track and cross-track."""


def backtest(histories: Histories, sets: SetFilter, estimates: FloatArray) -> Backtests:
    """From the newest nodes of each chain, to the joins nearest some ages."""
    chains, nodes = sets.chains, np.arange(len(sets.rows))
    last = chains.last_of(chains.groups)
    origins = nodes[(nodes < last) & (nodes >= last - _MOST_ORIGINS)].repeat(len(_AGES_D))
    times = chains.times[origins] + duration(np.resize(_AGES_D, len(origins)))
    targets = chains.first_after(chains.groups[origins], times) - 1
    origins, targets = np.unique([origins, targets], axis=1)
    origins, targets = origins[targets < last[origins]], targets[targets < last[origins]]

    reference = sets.at_joins(sets.smoothed()[targets], targets)
    predicted = sets.predicted(estimates[origins], origins, targets)
    states = [histories.orbits.states(sets.rows[origins], sets.joins[targets])]
    states += [sets.at_joins(each, targets) for each in np.moveaxis(predicted, 2, 0)]
    offsets_m = np.stack(states, axis=1)[..., :3] - reference[:, np.newaxis, :3]
    arcs = histories.arc[sets.rows]
    return Backtests(
        origins,
        (sets.joins[targets] - chains.times[origins]) / DAY,
        arcs[origins] != arcs[targets + 1],
        offsets_m @ rtn_axes(reference).swapaxes(1, 2),
    )
