"""Passes."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import erfa
import numpy as np
from numpy.typing import NDArray

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray, duration
from catacc.orbits import DataSettings, from_gcrf
from catacc.orbits.calendar import days_since_j2000
from catacc.orbits.constants import (
    EARTH_RADIUS_M,
    EARTH_ROTATION_RAD_S,
    J2,
    J2000_JULIAN_DATE,
    MU_EARTH_M3_S2,
    SECONDS_PER_DAY,
)
from catacc.orbits.elements import eccentricity_vector, orbit_normal
from catacc.simulation.scenario import Pointed, Sensor, Telescope

Coarse: TypeAlias = NDArray[np.float32]

_J2_M2 = J2 * EARTH_RADIUS_M**2
_KEPLER_STEP_RAD, _KEPLER_ITERATIONS = 0.01, 20


class Legs(NamedTuple):
    """Ellipses that turn under J2, by object and leg. Angles are at the leg's start, from the
    Earth-fixed axes; NaN stands for an object that is gone."""

    axis_m: FloatArray
    eccentricity: FloatArray
    inclination_rad: FloatArray
    node_rad: FloatArray
    perigee_rad: FloatArray
    anomaly_rad: FloatArray

    def take(self, objects: IntArray) -> "Legs":
        return Legs._make(values[objects] for values in self)


def legs_from(states: FloatArray, times: TimeArray, data: DataSettings | None) -> Legs:
    """From GCRF states (objects, legs, 6) at the UTC times at which the legs start."""
    fixed = from_gcrf(states, times, "ITRF", data).reshape(-1, 6)
    fixed[:, 3:] += np.cross([0, 0, EARTH_ROTATION_RAD_S], fixed[:, :3])
    normal, towards_perigee = orbit_normal(fixed), eccentricity_vector(fixed)
    node = np.arctan2(normal[:, 0], -normal[:, 1])
    to_node = np.column_stack([np.cos(node), np.sin(node), np.zeros_like(node)])
    ahead = np.cross(normal, to_node)
    perigee, latitude = (
        np.arctan2(np.vecdot(vector, ahead), np.vecdot(vector, to_node))
        for vector in (towards_perigee, fixed[:, :3])
    )
    e = np.linalg.norm(towards_perigee, axis=1)
    e[e >= 1] = np.nan
    true = latitude - perigee
    eccentric = np.arctan2(np.sqrt(1 - e**2) * np.sin(true), e + np.cos(true))
    inclination = np.arccos(normal[:, 2].clip(-1, 1))
    elements = (_mean_axis_m(fixed, e, inclination), e, inclination, node, perigee)
    mean = eccentric - e * np.sin(eccentric)
    return Legs._make(values.reshape(states.shape[:2]) for values in (*elements, mean))


def positions_km(legs: Legs, offsets_s: FloatArray) -> Coarse:
    """Earth-fixed positions (3, objects, times), at these offsets into each leg in turn."""
    seconds = offsets_s.astype(np.float32)

    def coarse(values: FloatArray) -> Coarse:
        return values[..., np.newaxis].astype(np.float32)

    node, perigee, anomaly = (
        coarse(angle) + coarse(rate) * seconds
        for angle, rate in zip(legs[3:], _rates_rad_s(legs), strict=True)
    )
    e, axis_km = coarse(legs.eccentricity), coarse(legs.axis_m / 1e3)
    eccentric = _eccentric_anomaly(anomaly, e)
    along: Coarse = np.asarray(axis_km * (np.cos(eccentric) - e))
    across = axis_km * np.sqrt(1 - e**2) * np.sin(eccentric)
    to_node, ahead = _turned(along, across, perigee)
    inclination = coarse(legs.inclination_rad)
    x, y = _turned(to_node, ahead * np.cos(inclination), node)
    return np.stack([x, y, ahead * np.sin(inclination)]).reshape(3, len(x), -1)


def _turned(x: Coarse, y: Coarse, angle: Coarse) -> tuple[Coarse, Coarse]:
    cos, sin = np.cos(angle), np.sin(angle)
    return x * cos - y * sin, x * sin + y * cos


def _eccentric_anomaly(mean: Coarse, e: Coarse) -> Coarse:
    """Newton's method. Each value stops by itself, so that it does not depend on its company."""
    excess, moving = e * np.sin(mean), np.broadcast_to(e > _KEPLER_STEP_RAD / 2, mean.shape)
    for _ in range(_KEPLER_ITERATIONS):
        if not moving.any():
            break
        eccentric = mean + excess
        step = moving * (e * np.sin(eccentric) - excess) / (1 - e * np.cos(eccentric))
        excess, moving = (excess + step).clip(-e, e), abs(step) > _KEPLER_STEP_RAD
    return np.asarray(mean + excess)


def _mean_axis_m(states: FloatArray, e: FloatArray, inclination: FloatArray) -> FloatArray:
    """From the energy. The osculating axis is 10 km off, which would be 350 km along in 6 hours."""
    radius_m = np.linalg.norm(states[:, :3], axis=1)
    bulge = _J2_M2 / radius_m**3 * (1 - 3 * (states[:, 2] / radius_m) ** 2)
    inverse = 2 / radius_m - np.vecdot(states[:, 3:], states[:, 3:]) / MU_EARTH_M3_S2 + bulge
    mean_bulge = _J2_M2 * inverse**3 * (1 - 1.5 * np.sin(inclination) ** 2) / (1 - e**2) ** 1.5
    return np.asarray(1 / (inverse - mean_bulge))


def _rates_rad_s(legs: Legs) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Of the node (over the ground), the perigee and the mean anomaly."""
    motion, roundness = np.sqrt(MU_EARTH_M3_S2 / legs.axis_m**3), 1 - legs.eccentricity**2
    drift = 1.5 * motion * _J2_M2 / (legs.axis_m * roundness) ** 2
    sin_squared = np.sin(legs.inclination_rad) ** 2
    return (
        -drift * np.cos(legs.inclination_rad) - EARTH_ROTATION_RAD_S,
        drift * (2 - 2.5 * sin_squared),
        motion + drift * np.sqrt(roundness) * (1 - 1.5 * sin_squared),
    )


_LOW_STEP_S, _HIGH_STEP_S, _HIGH_PERIGEE_M = 90.0, 600.0, 15e6
_CHANCE_EVERY_S = 7200.0
"""A pass that lasts longer gives more than one chance of a track."""
_SAMPLES_AT_ONCE = 200_000
_WGS84 = 1


class Course(NamedTuple):
    """Where some objects go: legs of one length, each beginning where the last one ends."""

    legs: Legs
    start: np.datetime64
    leg_s: float
    data: DataSettings | None


class Passes(NamedTuple):
    """Chances of a track, in seconds from the start. That of a fence is an instant."""

    owner: IntArray
    sensor: IntArray
    start_s: FloatArray
    end_s: FloatArray

    def take(self, rows: IntArray | BoolArray) -> "Passes":
        return Passes._make(column[rows] for column in self)


def find_passes(course: Course, sensors: Sequence[Sensor]) -> Passes:
    """By object, sensor and time."""
    nothing = Passes(*np.zeros((2, 0), dtype=np.int64), *np.zeros((2, 0)))
    found = Passes._make(map(np.concatenate, zip(nothing, *_passes(course, sensors), strict=True)))
    order = np.lexsort((found.start_s, found.sensor, found.owner))
    return found.take(order)


def passes_per_day(course: Course, sensors: Sequence[Sensor]) -> FloatArray:
    """The chances that each object gives each sensor, in good weather or bad."""
    objects, legs = course.legs.axis_m.shape
    counts = np.zeros((objects, len(sensors)))
    for passes in _passes(course, sensors):
        np.add.at(counts, (passes.owner, passes.sensor), 1)
    return np.asarray(counts * SECONDS_PER_DAY / (legs * course.leg_s))


def site_m(sensor: Sensor) -> FloatArray:
    """The sensor's place in the ITRF."""
    lon, lat = np.radians([sensor.lon_deg, sensor.lat_deg])
    return np.asarray(erfa.gd2gc(_WGS84, lon, lat, sensor.height_m))


class _Site:
    """A sensor on a round Earth, which tilts its horizon by 0.2 degrees at most."""

    def __init__(self, sensor: Sensor, sun: Coarse) -> None:
        place_km = site_m(sensor) / 1e3
        self.sensor, self.radius_km = sensor, float(np.linalg.norm(place_km))
        up, lon = place_km / self.radius_km, np.radians(sensor.lon_deg)
        east = np.array([-np.sin(lon), np.cos(lon), 0])
        azimuth = np.radians(sensor.azimuth_deg) if isinstance(sensor, Pointed) else 0.0
        facing = np.cos(azimuth) * np.cross(up, east) + np.sin(azimuth) * east
        self.up, self.facing = up.astype(np.float32), facing.astype(np.float32)
        darker_deg = sensor.sun_below_deg if isinstance(sensor, Telescope) else -90
        self.dark = _along(self.up, sun) <= -np.sin(np.radians(darker_deg))

    def sees(self, position_km: Coarse, radius_km2: Coarse) -> BoolArray:
        sensor, up_km = self.sensor, _along(self.up, position_km) - self.radius_km
        range_km2 = radius_km2 - (2 * self.radius_km * up_km + self.radius_km**2)
        sine = float(np.sin(np.radians(sensor.min_elevation_deg)))
        seen = up_km * abs(up_km) >= sine**2 * range_km2
        seen &= range_km2 <= sensor.max_range_km**2
        if sensor.min_range_km:
            seen &= range_km2 >= sensor.min_range_km**2
        if isinstance(sensor, Pointed) and sensor.azimuth_width_deg < 360:
            cosine = float(np.cos(np.radians(sensor.azimuth_width_deg / 2)))
            ahead_km = _along(self.facing, position_km)
            seen &= ahead_km * abs(ahead_km) >= cosine * abs(cosine) * (range_km2 - up_km**2)
        return np.asarray(seen)


class _Flight:
    """A few objects at each step."""

    def __init__(self, position_km: Coarse, sun: Coarse) -> None:
        self.position_km, self._sun = position_km, sun
        self.radius_km2: Coarse = _along(position_km, position_km)
        radii_km2 = np.fmin.reduce(self.radius_km2, None), np.fmax.reduce(self.radius_km2, None)
        self._lowest_km, self._highest_km = np.sqrt(radii_km2)

    def may_meet(self, site: _Site) -> bool:
        """Whether any of them comes within its ranges at all."""
        near = self._lowest_km - site.radius_km <= site.sensor.max_range_km
        return bool(near and self._highest_km >= np.hypot(site.sensor.min_range_km, site.radius_km))

    @cached_property
    def sunlit(self) -> BoolArray:
        sunward_km = _along(self._sun[:, np.newaxis], self.position_km)
        clear = self.radius_km2 - sunward_km**2 > (EARTH_RADIUS_M / 1e3) ** 2
        return np.asarray((sunward_km > 0) | clear)


def _passes(course: Course, sensors: Sequence[Sensor]) -> Iterator[Passes]:
    axis_m, eccentricity = course.legs.axis_m[:, 0], course.legs.eccentricity[:, 0]
    high = axis_m * (1 - eccentricity) > _HIGH_PERIGEE_M
    like_with_like = np.lexsort((axis_m, np.ceil(np.log10(eccentricity.clip(0.005) / 0.005))))
    for members, longest_s in ((~high, _LOW_STEP_S), (high, _HIGH_STEP_S)):
        if not members.any():
            continue
        steps = int(np.ceil(course.leg_s / longest_s))
        step_s, samples = course.leg_s / steps, steps * course.legs.axis_m.shape[1]
        sun = _sun_directions(course, step_s * np.arange(samples))
        sites, objects = (
            [_Site(one, sun) for one in sensors],
            like_with_like[members[like_with_like]],
        )
        offsets_s = step_s * np.arange(steps, dtype=np.float64)
        at_once = max(1, _SAMPLES_AT_ONCE // samples)
        for few in np.split(objects, range(at_once, len(objects), at_once)):
            flight = _Flight(positions_km(course.legs.take(few), offsets_s), sun)
            for number, site in enumerate(sites):
                if flight.may_meet(site):
                    pointed = isinstance(site.sensor, Pointed)
                    rows, first, last = (_spells if pointed else _crossings)(site, flight, step_s)
                    yield Passes(few[rows], np.full(len(rows), number), first, last)


def _spells(site: _Site, flight: _Flight, step_s: float) -> tuple[IntArray, FloatArray, FloatArray]:
    """Runs of two or more steps in view, the long ones cut into equal parts."""
    count, samples = flight.radius_km2.shape
    seen = np.zeros((count, samples + 2), dtype=bool)
    seen[:, 1:-1] = site.sees(flight.position_km, flight.radius_km2)
    if isinstance(site.sensor, Telescope):
        seen[:, 1:-1] &= site.dark & flight.sunlit
    rows, edges = np.divmod(np.flatnonzero(seen[:, 1:] != seen[:, :-1]), samples + 1)
    start_s, length_s = edges[::2] * step_s, (edges[1::2] - edges[::2] - 1) * step_s
    parts = np.ceil(length_s / _CHANCE_EVERY_S).astype(np.int64)
    spell = np.repeat(np.arange(len(parts)), parts)
    part_s, part = length_s[spell] / parts[spell], ranks_within(parts)
    return rows[::2][spell], start_s[spell] + part * part_s, start_s[spell] + (part + 1) * part_s


def _crossings(
    site: _Site, flight: _Flight, step_s: float
) -> tuple[IntArray, FloatArray, FloatArray]:
    north_km = _along(site.facing, flight.position_km)
    crossed = north_km[:, 1:] * north_km[:, :-1] < 0
    rows, steps = np.divmod(np.flatnonzero(crossed), crossed.shape[1])
    share = north_km[rows, steps] / (north_km[rows, steps] - north_km[rows, steps + 1])
    before, after = flight.position_km[:, rows, steps], flight.position_km[:, rows, steps + 1]
    position_km = before + share * (after - before)
    seen = site.sees(position_km, _along(position_km, position_km))
    times_s = (steps + share)[seen] * step_s
    return rows[seen], times_s, times_s


def ranks_within(counts: IntArray) -> IntArray:
    """0 up to each count in turn."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def _along(direction: Coarse, vectors: Coarse) -> Coarse:
    return np.asarray(np.einsum("i...,i...->...", direction, vectors))


def _sun_directions(course: Course, seconds: FloatArray) -> Coarse:
    """Earth-fixed unit vectors (3, times)."""
    times = course.start + duration(seconds / SECONDS_PER_DAY)
    days = days_since_j2000(times)
    nodes = np.arange(np.floor(days[0]), days[-1] + 1)
    earth_au = erfa.ufunc.epv00(J2000_JULIAN_DATE, nodes)[0]["p"]
    states = np.zeros((len(days), 6))
    states[:, :3] = np.column_stack([np.interp(days, nodes, -axis) for axis in earth_au.T])
    sun = from_gcrf(states, times, "ITRF", course.data)[:, :3].T
    return np.ascontiguousarray(sun / np.linalg.norm(sun, axis=0), dtype=np.float32)
