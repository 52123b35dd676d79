"""Pass prediction: when each sensor could track each object.

Orbits are mean elements with secular J2 rates, evaluated in single precision. That is fast, and
good to some tens of kilometres.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

import erfa
import numpy as np
from scipy.spatial.transform import Rotation

from catacc.arrays import BoolArray, Float32Array, FloatArray, IntArray, TimeArray, duration
from catacc.orbits import DataSettings, from_gcrf
from catacc.orbits.calendar import days_since_j2000
from catacc.orbits.constants import (
    ASTRONOMICAL_UNIT_M,
    EARTH_RADIUS_M,
    EARTH_ROTATION_RAD_S,
    J2,
    J2000_JULIAN_DATE,
    MU_EARTH_M3_S2,
    SECONDS_PER_DAY,
)
from catacc.orbits.elements import eccentricity_vector, orbit_normal
from catacc.simulation._visibility import GroundView, OrbitView, Positions, Sky, dot
from catacc.simulation.scenario import Fence, OnGround, Sensor, SpaceTelescope
from catacc.simulation.sizes import Sizes
from catacc.tracking.orbiting import secular_rates_rad_s, secular_states

_J2_M2 = J2 * EARTH_RADIUS_M**2
_KEPLER_STEP_RAD, _KEPLER_ITERATIONS = 0.01, 20


class MeanElements(NamedTuple):
    """Keplerian elements at the start of each leg, by object and leg. NaN after decay.

    The node is measured in the Earth-fixed frame, and the anomaly is the mean anomaly.
    """

    axis_m: FloatArray
    eccentricity: FloatArray
    inclination_rad: FloatArray
    node_rad: FloatArray
    perigee_rad: FloatArray
    anomaly_rad: FloatArray

    def take(self, objects: IntArray) -> "MeanElements":
        return MeanElements._make(values[objects] for values in self)


def mean_elements(states: FloatArray, times: TimeArray, data: DataSettings | None) -> MeanElements:
    """The elements of GCRF states (objects, legs, 6), at the UTC times when the legs start."""
    fixed = from_gcrf(states, times, "ITRF", data).reshape(-1, 6)
    fixed[:, 3:] += np.cross([0, 0, EARTH_ROTATION_RAD_S], fixed[:, :3])
    normal, towards_perigee = orbit_normal(fixed), eccentricity_vector(fixed)
    node = np.arctan2(normal[:, 0], -normal[:, 1])
    to_node = np.column_stack([np.cos(node), np.sin(node), np.zeros_like(node)])
    ahead = np.cross(normal, to_node)
    perigee, argument_of_latitude = (
        np.arctan2(np.vecdot(vector, ahead), np.vecdot(vector, to_node))
        for vector in (towards_perigee, fixed[:, :3])
    )
    e = np.linalg.norm(towards_perigee, axis=1)
    e[e >= 1] = np.nan
    true = argument_of_latitude - perigee
    eccentric = np.arctan2(np.sqrt(1 - e**2) * np.sin(true), e + np.cos(true))
    inclination = np.arccos(normal[:, 2].clip(-1, 1))
    elements = (_mean_axis_m(fixed, e, inclination), e, inclination, node, perigee)
    mean = eccentric - e * np.sin(eccentric)
    return MeanElements._make(values.reshape(states.shape[:2]) for values in (*elements, mean))


def positions_km(legs: MeanElements, offsets_s: FloatArray) -> Float32Array:
    """Earth-fixed positions (3, objects, times), at these offsets into each leg in turn."""
    seconds = offsets_s.astype(np.float32)

    def single(values: FloatArray) -> Float32Array:
        return values[..., np.newaxis].astype(np.float32)

    node, perigee, anomaly = (
        single(angle) + single(rate) * seconds
        for angle, rate in zip(legs[3:], _rates_rad_s(legs), strict=True)
    )
    e, axis_km = single(legs.eccentricity), single(legs.axis_m / 1e3)
    eccentric = _eccentric_anomaly(anomaly, e)
    along: Float32Array = np.asarray(axis_km * (np.cos(eccentric) - e))
    across = axis_km * np.sqrt(1 - e**2) * np.sin(eccentric)
    to_node, ahead = _rotated(along, across, perigee)
    inclination = single(legs.inclination_rad)
    x, y = _rotated(to_node, ahead * np.cos(inclination), node)
    return np.stack([x, y, ahead * np.sin(inclination)]).reshape(3, len(x), -1)


def _rotated(
    x: Float32Array, y: Float32Array, angle: Float32Array
) -> tuple[Float32Array, Float32Array]:
    cos, sin = np.cos(angle), np.sin(angle)
    return x * cos - y * sin, x * sin + y * cos


def _eccentric_anomaly(mean: Float32Array, e: Float32Array) -> Float32Array:
    """Solve Kepler's equation by Newton's method. Each value stops alone, whatever its batch."""
    excess, moving = e * np.sin(mean), np.broadcast_to(e > _KEPLER_STEP_RAD / 2, mean.shape)
    for _ in range(_KEPLER_ITERATIONS):
        if not moving.any():
            break
        eccentric = mean + excess
        step = moving * (e * np.sin(eccentric) - excess) / (1 - e * np.cos(eccentric))
        excess, moving = (excess + step).clip(-e, e), abs(step) > _KEPLER_STEP_RAD
    return np.asarray(mean + excess)


def _mean_axis_m(states: FloatArray, e: FloatArray, inclination: FloatArray) -> FloatArray:
    """The mean semi-major axis, from the energy.

    The osculating one is 10 km off, which would put the object 350 km along track in 6 hours.
    """
    radius_m = np.linalg.norm(states[:, :3], axis=1)
    j2_term = _J2_M2 / radius_m**3 * (1 - 3 * (states[:, 2] / radius_m) ** 2)
    inverse = 2 / radius_m - np.vecdot(states[:, 3:], states[:, 3:]) / MU_EARTH_M3_S2 + j2_term
    mean_j2_term = _J2_M2 * inverse**3 * (1 - 1.5 * np.sin(inclination) ** 2) / (1 - e**2) ** 1.5
    return np.asarray(1 / (inverse - mean_j2_term))


def _rates_rad_s(legs: MeanElements) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Secular rates of the Earth-fixed node, the argument of perigee and the mean anomaly."""
    node, perigee, anomaly = secular_rates_rad_s(*legs[:3])
    return node - EARTH_ROTATION_RAD_S, perigee, anomaly


_LOW_STEP_S, _HIGH_STEP_S, _HIGH_PERIGEE_M = 90.0, 600.0, 15e6
_MAX_PASS_S = 7200.0
"""A longer time in view is divided into several passes, each of which may be tracked."""
_SAMPLES_AT_ONCE = 200_000
_WGS84 = 1


class Orbits(NamedTuple):
    """Some objects' mean elements over consecutive legs of ``leg_s`` seconds from ``start``."""

    legs: MeanElements
    start: np.datetime64
    leg_s: float
    data: DataSettings | None
    sizes: Sizes | None = None
    """``Sizes.of`` the catalog's objects. Only sensors that have a sensitivity need them."""

    def take(self, objects: IntArray) -> "Orbits":
        sizes = None if self.sizes is None else self.sizes.take(objects)
        return self._replace(legs=self.legs.take(objects), sizes=sizes)


class Passes(NamedTuple):
    """Intervals in which a sensor can track an object, in seconds. A fence's is an instant."""

    owner: IntArray
    sensor: IntArray
    start_s: FloatArray
    end_s: FloatArray

    def take(self, rows: IntArray | BoolArray) -> "Passes":
        return Passes._make(column[rows] for column in self)


def find_passes(orbits: Orbits, sensors: Sequence[Sensor]) -> Passes:
    """All passes, sorted by object, sensor and time."""
    nothing = Passes(*np.zeros((2, 0), dtype=np.int64), *np.zeros((2, 0)))
    found = Passes._make(map(np.concatenate, zip(nothing, *_passes(orbits, sensors), strict=True)))
    order = np.lexsort((found.start_s, found.sensor, found.owner))
    return found.take(order)


def passes_per_day(orbits: Orbits, sensors: Sequence[Sensor]) -> FloatArray:
    """The mean number of passes a day, by object and sensor, whatever the weather."""
    objects, legs = orbits.legs.axis_m.shape
    counts = np.zeros((objects, len(sensors)))
    for passes in _passes(orbits, sensors):
        np.add.at(counts, (passes.owner, passes.sensor), 1)
    return np.asarray(counts * SECONDS_PER_DAY / (legs * orbits.leg_s))


def site_m(sensor: OnGround) -> FloatArray:
    """The sensor's place in the ITRF."""
    lon, lat = np.radians([sensor.lon_deg, sensor.lat_deg])
    return np.asarray(erfa.gd2gc(_WGS84, lon, lat, sensor.height_m))


def sensor_states(sensor: Sensor, times: TimeArray, data: DataSettings | None) -> FloatArray:
    """The ITRF states (times, 6) of any sensor, on the ground or in orbit, in m and m/s."""
    if isinstance(sensor, OnGround):
        return np.tile(np.r_[site_m(sensor), 0, 0, 0], (len(times), 1))
    if not isinstance(sensor, SpaceTelescope):
        raise TypeError(f"The sensor {sensor.name} has neither a site nor an orbit.")
    radius_m = EARTH_RADIUS_M + 1e3 * sensor.altitude_km
    angles_deg = [sensor.node_deg, sensor.inclination_deg, sensor.argument_of_latitude_deg]
    in_plane = [[radius_m, 0, 0], [0, np.sqrt(MU_EARTH_M3_S2 / radius_m), 0]]
    state = Rotation.from_euler("ZXZ", angles_deg, degrees=True).apply(in_plane).ravel()
    seconds = (times - np.datetime64(sensor.epoch.replace(tzinfo=None))) / np.timedelta64(1, "s")
    return from_gcrf(secular_states(np.tile(state, (len(times), 1)), seconds), times, "ITRF", data)


def _view(
    sensor: Sensor, times: TimeArray, sky: Sky, data: DataSettings | None
) -> GroundView | OrbitView:
    if isinstance(sensor, SpaceTelescope):
        return OrbitView(sensor, _single(sensor_states(sensor, times, data)[:, :3].T / 1e3), sky)
    return GroundView(cast(OnGround, sensor), site_m(cast(OnGround, sensor)) / 1e3, sky)


def _sizes(orbits: Orbits, sensors: Sequence[Sensor]) -> Sizes:
    count = len(orbits.legs.axis_m)
    if orbits.sizes is not None and len(orbits.sizes.size_m) == count:
        return orbits.sizes
    if any(sensor.has_sensitivity for sensor in sensors):
        raise ValueError("A sensor with a sensitivity needs the size of each object in the orbits.")
    return Sizes(*np.full((2, count), np.nan))


def _passes(orbits: Orbits, sensors: Sequence[Sensor]) -> Iterator[Passes]:
    """The passes of each batch of objects over each sensor. Similar orbits share a batch."""
    axis_m, eccentricity = orbits.legs.axis_m[:, 0], orbits.legs.eccentricity[:, 0]
    sizes = _sizes(orbits, sensors)
    high = axis_m * (1 - eccentricity) > _HIGH_PERIGEE_M
    by_shape = np.lexsort((axis_m, np.ceil(np.log10(eccentricity.clip(0.005) / 0.005))))
    for members, longest_s in ((~high, _LOW_STEP_S), (high, _HIGH_STEP_S)):
        if not members.any():
            continue
        steps = int(np.ceil(orbits.leg_s / longest_s))
        step_s, samples = orbits.leg_s / steps, steps * orbits.legs.axis_m.shape[1]
        times = orbits.start + duration(step_s * np.arange(samples) / SECONDS_PER_DAY)
        sky = _sky(times, orbits.data)
        views = [_view(one, times, sky, orbits.data) for one in sensors]
        objects = by_shape[members[by_shape]]
        offsets_s = step_s * np.arange(steps, dtype=np.float64)
        at_once = max(1, _SAMPLES_AT_ONCE // samples)
        for few in np.split(objects, range(at_once, len(objects), at_once)):
            position_km = positions_km(orbits.legs.take(few), offsets_s)
            positions = Positions(position_km, sizes.take(few), sky.sun)
            for number, view in enumerate(views):
                if not view.may_meet(positions):
                    continue
                if isinstance(view, GroundView) and isinstance(view.sensor, Fence):
                    rows, first, last = _crossings(view, positions, step_s)
                else:
                    rows, first, last = _intervals(view.sees(positions), step_s)
                yield Passes(few[rows], np.full(len(rows), number), first, last)


def _intervals(in_view: BoolArray, step_s: float) -> tuple[IntArray, FloatArray, FloatArray]:
    """Object, start and end of each run of two or more steps in view, the long ones divided."""
    count, samples = in_view.shape
    seen = np.zeros((count, samples + 2), dtype=bool)
    seen[:, 1:-1] = in_view
    rows, edges = np.divmod(np.flatnonzero(seen[:, 1:] != seen[:, :-1]), samples + 1)
    start_s, length_s = edges[::2] * step_s, (edges[1::2] - edges[::2] - 1) * step_s
    parts = np.ceil(length_s / _MAX_PASS_S).astype(np.int64)
    interval = np.repeat(np.arange(len(parts)), parts)
    part_s, part = length_s[interval] / parts[interval], ranks_within(parts)
    return (
        rows[::2][interval],
        start_s[interval] + part * part_s,
        start_s[interval] + (part + 1) * part_s,
    )


def _crossings(
    site: GroundView, positions: Positions, step_s: float
) -> tuple[IntArray, FloatArray, FloatArray]:
    """Object and time (as both start and end) of each crossing of a fence's plane in view."""
    north_km = dot(site.facing, positions.position_km)
    crossed = north_km[:, 1:] * north_km[:, :-1] < 0
    rows, steps = np.divmod(np.flatnonzero(crossed), crossed.shape[1])
    share = north_km[rows, steps] / (north_km[rows, steps] - north_km[rows, steps + 1])
    before, after = positions.position_km[:, rows, steps], positions.position_km[:, rows, steps + 1]
    position_km = before + share * (after - before)
    seen = site.covers(position_km, dot(position_km, position_km), positions.sizes.rcs_m2[rows])
    times_s = (steps + share)[seen] * step_s
    return rows[seen], times_s, times_s


def ranks_within(counts: IntArray) -> IntArray:
    """The ranges from 0 to each count, concatenated: [2, 3] gives [0, 1, 0, 1, 2]."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def _sky(times: TimeArray, data: DataSettings | None) -> Sky:
    days = days_since_j2000(times)
    nodes = np.arange(np.floor(days[0]), days[-1] + 1)
    earth_au = erfa.ufunc.epv00(J2000_JULIAN_DATE, nodes)[0]["p"]
    moon_au = erfa.moon98(J2000_JULIAN_DATE, nodes)["p"]  # A day's chord is within 0.1 degrees.
    states = np.zeros((2, len(days), 6))
    for body, at_nodes in zip(states, (-earth_au, moon_au), strict=True):
        body[:, :3] = np.column_stack([np.interp(days, nodes, axis) for axis in at_nodes.T])
    sun, moon = (from_gcrf(body, times, "ITRF", data)[:, :3].T for body in states)
    return Sky(
        _single(sun / np.linalg.norm(sun, axis=0)), _single(moon * ASTRONOMICAL_UNIT_M / 1e3)
    )


def _single(values: FloatArray) -> Float32Array:
    return np.ascontiguousarray(values, dtype=np.float32)
