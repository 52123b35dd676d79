"""Orbits that are quick to follow over the ground, and good to some tens of kilometres."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from catacc.arrays import FloatArray, IntArray, TimeArray
from catacc.orbits import DataSettings, from_gcrf
from catacc.orbits.constants import EARTH_RADIUS_M, EARTH_ROTATION_RAD_S, J2, MU_EARTH_M3_S2
from catacc.orbits.elements import eccentricity_vector, orbit_normal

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
