"""Each method's errors on an object's own past, and the choice that follows from them."""

from typing import NamedTuple

import numpy as np

from catacc.accuracy.reference.filtering import SetFilter
from catacc.accuracy.reference.histories import Histories
from catacc.accuracy.timeline import DAY, Timeline, following
from catacc.arrays import BoolArray, FloatArray, IntArray, duration
from catacc.orbits.elements import rtn_axes

_AGES_D = np.array([0.0, 0.75, 1.5, 3.0, 5.0, 7.0])
_MOST_ORIGINS, _ORIGINS_EVERY_D = 12, 1.5


class Backtests(NamedTuple):
    """Forecasts from past nodes, against the orbit smoothed through the whole chain."""

    origins: IntArray
    age_d: FloatArray
    manoeuvre: BoolArray
    errors_m: FloatArray
    """(n, methods, 3): radial, in-track and cross-track."""


def origins_of(sets: SetFilter) -> IntArray:
    """The nodes to forecast from: the last of each chain, and some before it, days apart."""
    chains, nodes = sets.chains, np.arange(len(sets.rows))
    interval = (chains.times - np.datetime64(0, "us")) / DAY // _ORIGINS_EVERY_D
    nodes = nodes[(interval != following(interval)) | (nodes == chains.last_of(chains.groups))]
    spaced = Timeline(chains.groups[nodes], chains.times[nodes])
    later = spaced.last_of(spaced.groups) - np.arange(len(nodes))
    return np.asarray(nodes[later <= _MOST_ORIGINS])


def backtest(
    histories: Histories, sets: SetFilter, nodes: IntArray, estimates: FloatArray
) -> Backtests:
    """From the ``estimates`` at some nodes, to the joins nearest some ages."""
    chains, origins = sets.chains, nodes.repeat(len(_AGES_D))
    last = chains.last_of(chains.groups)
    times = chains.times[origins] + duration(np.resize(_AGES_D, len(origins)))
    targets = chains.first_after(chains.groups[origins], times) - 1
    origins, targets = np.unique([origins, targets], axis=1)
    origins, targets = origins[targets < last[origins]], targets[targets < last[origins]]

    reference = sets.at_joins(sets.smoothed()[targets], targets)
    predicted = sets.predicted(estimates[np.searchsorted(nodes, origins)], origins, targets)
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
