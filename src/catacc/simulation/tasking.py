"""Which passes the sensors track. A plan uses the mean rates, and the simulator draws from them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.classes.labels import MIXES
from catacc.orbits.constants import SECONDS_PER_DAY
from catacc.simulation._noise import log_interpolate, stream
from catacc.simulation.passes import Passes
from catacc.simulation.scenario import Pointed, Scenario, Sensor, TaskingSection, Telescope

_MEASURES = {"radar": "range", "telescope": "angles", "fence": "interferometer"}
# Steps of an additive sequence that fills the unit square evenly: 1/p and 1/p^2, where p^3 = p + 1.
# Unlike independent draws, it gives even a small group of objects its share of each mix and rate.
_EVEN_STEPS = np.array([[0.7548776662466927], [0.5698402909980532]])


def tracks_per_day(
    scenario: Scenario, objects: pd.DataFrame, passes: FloatArray, lost: int | None = None
) -> FloatArray:
    """Mean tracks a day by object and sensor, given the ``passes`` a day between the two.

    It is the rate requested, or all that geometry and weather allow if that is less. An overloaded
    sensor scales down all its objects alike. ``passes`` has a column for each of the scenario's
    ``tasked_sensors``, and the result for each of its ``sensors``. ``lost`` is the index of one
    more that gives nothing. With ``tasking.make_up``, the others take on the tracks of the lost.
    """
    sensors, tasking, working = scenario.tasked_sensors, scenario.tasking, len(scenario.sensors)
    offsets = stream(scenario.seed, "tasking").random((2, 1))
    priority, draw = (offsets + _EVEN_STEPS * np.arange(len(objects))) % 1
    takes = np.array([[_MEASURES[one.kind] in mix for one in sensors] for mix in MIXES.values()])
    given = takes[_mixes_asked(tasking, objects["regime"], draw)]
    scales = [tasking.scale * sensor.tasking_scale for sensor in sensors]
    asked = given * np.outer(log_interpolate(tasking.tracks_per_day, priority), scales)
    usable = np.where(asked > 0, passes * _clear_shares(sensors), 0)
    capacity = np.array([one.capacity_tracks_day for one in sensors])
    tracks = _within_capacity(np.minimum(asked, usable), capacity)
    gone = [number >= working or number == lost for number in range(len(sensors))]
    missing = tracks[:, gone].sum(axis=1)
    tracks[:, gone] = usable[:, gone] = 0
    if tasking.make_up and missing.any():
        tracks += _made_up(missing, usable - tracks, capacity - tracks.sum(axis=0))
    return tracks[:, :working]


def _within_capacity(tracks: FloatArray, capacity: FloatArray) -> FloatArray:
    load = tracks.sum(axis=0)
    return np.asarray(tracks * np.divide(capacity, load, np.ones_like(load), where=load > capacity))


def _made_up(missing: FloatArray, unused: FloatArray, spare: FloatArray) -> FloatArray:
    """Each object's ``missing`` tracks, shared among the sensors by their ``unused`` passes of it.

    What exceeds a sensor's ``spare`` capacity is offered again to those that still have some.
    """
    extra, has_room = np.zeros_like(unused), spare > 0
    while has_room.any():
        free = (unused - extra).clip(0) * has_room
        wanted, total = (missing - extra.sum(axis=1)).clip(0), free.sum(axis=1)
        share = np.divide(wanted, total, np.ones_like(total), where=total > wanted)
        asked, room = free * share[:, np.newaxis], (spare - extra.sum(axis=0)).clip(0)
        extra += _within_capacity(asked, room)
        if not (filled := asked.sum(axis=0) > room).any():
            break
        has_room &= ~filled
    return extra


def clear_shares(scenario: Scenario) -> FloatArray:
    """For each sensor, the share of its passes that the weather allows."""
    return _clear_shares(scenario.sensors)


def _clear_shares(sensors: Sequence[Sensor]) -> FloatArray:
    return np.array([one.clear_share if isinstance(one, Telescope) else 1.0 for one in sensors])


def _mixes_asked(tasking: TaskingSection, regimes: pd.Series, draws: FloatArray) -> IntArray:
    """The mix requested for each object, from its regime's shares and a draw between 0 and 1."""
    mixes = np.zeros(len(draws), dtype=np.int64)
    tables = {"LEO": tasking.leo_mixes, "HEO": tasking.heo_mixes, "MEO": tasking.meo_mixes}
    for regime, rows in regimes.groupby(regimes).indices.items():
        shares = tables.get(str(regime), tasking.geo_mixes)
        totals = np.cumsum([shares.get(mix, 0) for mix in MIXES])
        mixes[rows] = np.searchsorted(totals, draws[rows] * totals[-1], side="right")
    return mixes


def tracks_taken(
    scenario: Scenario,
    passes: Passes,
    probabilities: FloatArray,
    start: np.datetime64,
    random: np.random.Generator,
) -> Passes:
    """Draw the tracks, given the probability by object and sensor that a clear pass is tracked."""
    taken = random.random(len(passes.owner)) < probabilities[passes.owner, passes.sensor]
    taken &= _in_clear_weather(scenario, passes, start)
    taken &= passes.end_s <= scenario.tracked_d * SECONDS_PER_DAY
    owner, sensor, start_s, end_s = passes.take(taken)
    wanted_s = np.array(
        [one.track_s if isinstance(one, Pointed) else 0 for one in scenario.sensors]
    )
    length_s = np.minimum(wanted_s[sensor], end_s - start_s)
    start_s = start_s + random.random(len(owner)) * (end_s - start_s - length_s)
    return Passes(owner, sensor, start_s, start_s + length_s)


def _in_clear_weather(scenario: Scenario, passes: Passes, start: np.datetime64) -> BoolArray:
    """Whether each pass is clear. A telescope's weather holds from one local noon to the next."""
    shape = (len(scenario.sensors), int(scenario.tracked_d) + 3)
    clear = stream(scenario.seed, "weather").random(shape) < clear_shares(scenario)[:, np.newaxis]
    utc_d = (start - start.astype("datetime64[D]")) / np.timedelta64(1, "D")
    lon_deg = [one.lon_deg if isinstance(one, Telescope) else 0 for one in scenario.sensors]
    since_noon_d = (utc_d + 0.5 + np.array(lon_deg) / 360) % 1
    night = since_noon_d[passes.sensor] + passes.start_s / SECONDS_PER_DAY
    return np.asarray(clear[passes.sensor, night.astype(np.int64).clip(max=shape[1] - 1)])
