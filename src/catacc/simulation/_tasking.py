"""How many of its chances each sensor takes. The simulator draws from this; a plan adds it up."""

from itertools import product

import numpy as np
import pandas as pd

from catacc._arrays import BoolArray, FloatArray
from catacc.simulation._random import log_between, stream
from catacc.simulation._scenario import KindShares, Scenario
from catacc.simulation._sensors import KINDS, Telescope

_SETS_OF_KINDS = np.array(list(product([False, True], repeat=len(KINDS)))[1:])


def tracks_per_day(scenario: Scenario, objects: pd.DataFrame, passes: FloatArray) -> FloatArray:
    """What each sensor gets of each object, given the ``passes`` a day between the two.

    It is what was asked, or all that geometry and weather allow if that is less. A sensor that
    this would overload cuts all its objects alike. No other sensor makes up for what one misses.
    """
    sensors, tasking = scenario.sensors, scenario.tasking
    priority, draw = stream(scenario.seed, "tasking").random((len(objects), 2)).T
    given = np.where(
        (objects["regime"] == "LEO").to_numpy()[:, np.newaxis],
        _kinds_given(tasking.near_earth, draw),
        _kinds_given(tasking.deep_space, draw),
    )[:, [KINDS.index(sensor.kind) for sensor in sensors]]
    scales = [tasking.scale * sensor.tasking_scale for sensor in sensors]
    asked = given * np.outer(log_between(tasking.tracks_per_day, priority), scales)
    tracks = np.minimum(asked, passes * clear_shares(scenario))
    load, capacity = tracks.sum(axis=0), np.array([one.capacity_tracks_day for one in sensors])
    return np.asarray(tracks * np.divide(capacity, load, np.ones_like(load), where=load > capacity))


def clear_shares(scenario: Scenario) -> FloatArray:
    """The share of its chances that the weather leaves each sensor."""
    sensors = scenario.sensors
    return np.array([one.clear_share if isinstance(one, Telescope) else 1.0 for one in sensors])


def _kinds_given(shares: KindShares, draws: FloatArray) -> BoolArray:
    """Each kind by its own chance, on condition that an object has at least one."""
    chances = np.array([getattr(shares, kind) for kind in KINDS])
    weights = np.cumsum(np.where(_SETS_OF_KINDS, chances, 1 - chances).prod(axis=1))
    return _SETS_OF_KINDS[np.searchsorted(weights, draws * weights[-1], side="right")]
