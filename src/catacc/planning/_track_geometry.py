"""What a track would measure in each of a sensor's passes, as observation equations."""

from typing import NamedTuple, cast

import numpy as np

from catacc.arrays import Float32Array, FloatArray, IntArray, duration
from catacc.orbits.constants import SECONDS_PER_DAY
from catacc.planning._partials import LinearModel, Places
from catacc.simulation.passes import Orbits, Passes, sensor_states, site_m
from catacc.simulation.scenario import Fence, Optical, Pointed, Radar, Sensor


class Tracks(NamedTuple):
    """One track in each pass of a sensor. Values are in units of their noise."""

    owner: IntArray
    end_s: FloatArray
    responses: Float32Array
    """(tracks, values, 9), as ``LinearModel.responses`` gives them."""
    biases: FloatArray
    """(values): the error that the fit is not told of."""


def possible_tracks(
    model: LinearModel, orbits: Orbits, sensor: Sensor, passes: Passes, shares: FloatArray
) -> Tracks:
    """The tracks that begin these ``shares`` of the way through their passes.

    Two points, a standard deviation either side of the middle, stand for a track's observations.
    They hold the same information about a position and its rate.
    """
    count, track_s = (1, 0.0)
    if isinstance(sensor, Pointed):
        count, track_s = sensor.observations_per_track, sensor.track_s
    length_s = np.minimum(track_s, passes.end_s - passes.start_s) * (count > 1)
    middle_s = passes.start_s + shares * (passes.end_s - passes.start_s - length_s) + length_s / 2
    has_rate = isinstance(sensor, Radar) and sensor.range_rate_sigma_m_s
    apart_s = (np.linspace(0, 1, count).std() * length_s).clip(1)
    sides = [-1, 1] if count > 1 or has_rate else [0]

    points = []
    for side in sides:
        seconds = middle_s + side * apart_s
        places = model.places(passes.owner, seconds)
        times = orbits.start + duration(seconds / SECONDS_PER_DAY)
        gradients = _gradients(sensor, places, sensor_states(sensor, times, orbits.data)[:, :3].T)
        points.append(_at_time(model.responses(places, gradients), side * apart_s - length_s / 2))
    weight = np.sqrt(count / len(sides))
    responses, biases = weight * np.hstack(points), np.zeros(points[0].shape[1])
    if isinstance(sensor, Radar):
        biases[0] = weight * sensor.systematic_range_m / sensor.range_sigma_m
    biases = np.tile(biases, len(sides))
    if isinstance(sensor, Radar) and sensor.range_rate_sigma_m_s:
        scale = np.sqrt(count) * sensor.range_sigma_m / sensor.range_rate_sigma_m_s / (2 * apart_s)
        rates = (points[1] - points[0])[:, :1] * scale[:, np.newaxis, np.newaxis]
        responses, biases = np.hstack([responses, rates]), np.r_[biases, 0]
    return Tracks(passes.owner, middle_s + length_s / 2, responses.astype(np.float32), biases)


def _at_time(responses: Float32Array, offset_s: FloatArray) -> Float32Array:
    """Add the drift between the end of a track and a point in it to the semi-major axis's part."""
    responses[..., 0] += responses[..., 6] * (offset_s / SECONDS_PER_DAY)[:, np.newaxis]
    return responses


def _gradients(sensor: Sensor, places: Places, sensor_m: FloatArray) -> Float32Array:
    """(values, 3, n): each value's change in sigmas for a metre along each axis. Range is first."""
    sight_m = -np.einsum("ijn,jn->in", places.axes, sensor_m)
    sight_m[0] += places.radius_m
    range_m = np.linalg.norm(sight_m, axis=0)
    sight = sight_m / range_m
    if isinstance(sensor, Fence):
        lon, up = np.radians(sensor.lon_deg), site_m(sensor) / np.linalg.norm(site_m(sensor))
        east = np.array([-np.sin(lon), np.cos(lon), 0])
        baselines = np.einsum("ijn,kj->kin", places.axes, [east, np.cross(up, east)])
        across = baselines - sight * (baselines * sight).sum(axis=1, keepdims=True)
        return np.asarray(across / (range_m * sensor.cosine_sigma), dtype=np.float32)
    turn = np.arctan2(sight[1], sight[0])
    level = np.array([-np.sin(turn), np.cos(turn), np.zeros_like(turn)])
    sigma_m = range_m * np.radians(cast("Radar | Optical", sensor).angle_sigma_deg)
    rows = [level / sigma_m, np.cross(sight, level, axis=0) / sigma_m]
    if isinstance(sensor, Radar):
        rows.insert(0, sight / sensor.range_sigma_m)
    return np.array(rows, dtype=np.float32)
