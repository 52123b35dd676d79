"""How many of its chances each sensor takes. The simulator draws from this; a plan adds it up."""

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, IntArray
from catacc.classes.labels import MIXES
from catacc.simulation._random import log_between, stream
from catacc.simulation.scenario import Scenario, TaskingSection
from catacc.simulation.sensors import Telescope

_MEASURES = {"radar": "range", "telescope": "angles", "fence": "interferometer"}
# Steps of an additive sequence that fills the unit square evenly: 1/p and 1/p^2, where p^3 = p + 1.
# Unlike independent draws, it gives even a small group of objects its share of each mix and rate.
_EVEN_STEPS = np.array([[0.7548776662466927], [0.5698402909980532]])


def tracks_per_day(scenario: Scenario, objects: pd.DataFrame, passes: FloatArray) -> FloatArray:
    """What each sensor gets of each object, given the ``passes`` a day between the two.

    It is what was asked, or all that geometry and weather allow if that is less. A sensor that
    this would overload cuts all its objects alike. No other sensor makes up for what one misses.
    """
    sensors, tasking = scenario.sensors, scenario.tasking
    offsets = stream(scenario.seed, "tasking").random((2, 1))
    priority, draw = (offsets + _EVEN_STEPS * np.arange(len(objects))) % 1
    takes = np.array([[_MEASURES[one.kind] in mix for one in sensors] for mix in MIXES.values()])
    given = takes[_mixes_asked(tasking, objects["regime"], draw)]
    scales = [tasking.scale * sensor.tasking_scale for sensor in sensors]
    asked = given * np.outer(log_between(tasking.tracks_per_day, priority), scales)
    tracks = np.minimum(asked, passes * clear_shares(scenario))
    load, capacity = tracks.sum(axis=0), np.array([one.capacity_tracks_day for one in sensors])
    return np.asarray(tracks * np.divide(capacity, load, np.ones_like(load), where=load > capacity))


def clear_shares(scenario: Scenario) -> FloatArray:
    """The share of its chances that the weather leaves each sensor."""
    sensors = scenario.sensors
    return np.array([one.clear_share if isinstance(one, Telescope) else 1.0 for one in sensors])


def _mixes_asked(tasking: TaskingSection, regimes: pd.Series, draws: FloatArray) -> IntArray:
    mixes = np.zeros(len(draws), dtype=np.int64)
    tables = {"LEO": tasking.leo_mixes, "HEO": tasking.heo_mixes, "MEO": tasking.meo_mixes}
    for regime, rows in regimes.groupby(regimes).indices.items():
        shares = tables.get(str(regime), tasking.geo_mixes)
        totals = np.cumsum([shares.get(mix, 0) for mix in MIXES])
        mixes[rows] = np.searchsorted(totals, draws[rows] * totals[-1], side="right")
    return mixes
