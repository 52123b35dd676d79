"""What a sensor can see: its field of regard, and whether an object is strong or bright enough.

Vectors are Earth-fixed and in single precision, with their three components on the first axis.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, Float32Array, FloatArray
from catacc.orbits.constants import EARTH_RADIUS_M
from catacc.simulation.scenario import OnGround, Optical, Radio, SpaceTelescope, Steered, Telescope
from catacc.simulation.sizes import Sizes

_EARTH_KM = EARTH_RADIUS_M / 1e3
_SUN_MAGNITUDE = -26.74
_ALBEDO = 0.175


class Sky(NamedTuple):
    """The direction of the Sun and the position of the Moon, (3, times)."""

    sun: Float32Array
    moon_km: Float32Array


class Positions:
    """The positions (3, objects, times) of a batch of objects, and their sizes."""

    def __init__(self, position_km: Float32Array, sizes: Sizes, sun: Float32Array) -> None:
        self.position_km, self.sizes, self.sun = position_km, sizes, sun
        self.radius_km2: Float32Array = dot(position_km, position_km)
        radii_km2 = np.fmin.reduce(self.radius_km2, None), np.fmax.reduce(self.radius_km2, None)
        self.lowest_km, self.highest_km = np.sqrt(radii_km2)

    @cached_property
    def sunlit(self) -> BoolArray:
        sunward_km = dot(self.sun[:, np.newaxis], self.position_km)
        return np.asarray((sunward_km > 0) | (self.radius_km2 - sunward_km**2 > _EARTH_KM**2))


class GroundView:
    """A sensor on a spherical Earth, which tilts its horizon by 0.2 degrees at most."""

    def __init__(self, sensor: OnGround, place_km: FloatArray, sky: Sky) -> None:
        self.sensor, self.radius_km = sensor, float(np.linalg.norm(place_km))
        up, lon = place_km / self.radius_km, np.radians(sensor.lon_deg)
        east = np.array([-np.sin(lon), np.cos(lon), 0])
        azimuth = np.radians(sensor.azimuth_deg) if isinstance(sensor, Steered) else 0.0
        facing = np.cos(azimuth) * np.cross(up, east) + np.sin(azimuth) * east
        self.up, self.facing = up.astype(np.float32), facing.astype(np.float32)
        darker_deg = sensor.sun_below_deg if isinstance(sensor, Telescope) else -90
        self._dark = dot(self.up, sky.sun) <= -np.sin(np.radians(darker_deg))

    def may_meet(self, positions: Positions) -> bool:
        """Whether any of the objects can come within the sensor's range limits."""
        near = positions.lowest_km - self.radius_km <= self.sensor.max_range_km
        far = positions.highest_km >= np.hypot(self.sensor.min_range_km, self.radius_km)
        return bool(near and far)

    def sees(self, positions: Positions) -> BoolArray:
        """By object and time."""
        rcs_m2 = positions.sizes.rcs_m2[:, np.newaxis]
        seen = self.covers(positions.position_km, positions.radius_km2, rcs_m2)
        if isinstance(self.sensor, Telescope):
            seen &= self._dark & positions.sunlit
            place_km = np.broadcast_to(self.radius_km * self.up[:, np.newaxis], positions.sun.shape)
            _drop_faint(seen, self.sensor, place_km, positions)
        return seen

    def covers(
        self, position_km: Float32Array, radius_km2: Float32Array, rcs_m2: FloatArray
    ) -> BoolArray:
        """Whether each position is in the sensor's sector, above its mask and within its reach."""
        sensor, up_km = self.sensor, dot(self.up, position_km) - self.radius_km
        range_km2 = radius_km2 - (2 * self.radius_km * up_km + self.radius_km**2)
        sine = float(np.sin(np.radians(sensor.min_elevation_deg)))
        seen = up_km * abs(up_km) >= sine**2 * range_km2
        seen &= range_km2 <= sensor.max_range_km**2
        if sensor.min_range_km:
            seen &= range_km2 >= sensor.min_range_km**2
        if isinstance(sensor, Radio) and sensor.reference_rcs_m2 and sensor.reference_range_km:
            # The echo goes as the cross-section over the fourth power of range.
            reach_km = sensor.reference_range_km * (rcs_m2 / sensor.reference_rcs_m2) ** 0.25
            seen &= range_km2 <= (reach_km**2).astype(np.float32)
        if isinstance(sensor, Steered) and sensor.azimuth_width_deg < 360:
            cosine = float(np.cos(np.radians(sensor.azimuth_width_deg / 2)))
            ahead_km = dot(self.facing, position_km)
            seen &= ahead_km * abs(ahead_km) >= cosine * abs(cosine) * (range_km2 - up_km**2)
        return np.asarray(seen)


class OrbitView:
    """A telescope in orbit, at ``place_km`` (3, times). It looks away from Sun, Moon and Earth."""

    def __init__(self, sensor: SpaceTelescope, place_km: Float32Array, sky: Sky) -> None:
        self.sensor, self._place_km = sensor, place_km
        self._radius_km = _EARTH_KM + sensor.altitude_km
        to_moon_km = sky.moon_km - place_km
        limb_deg = np.degrees(np.arcsin(_EARTH_KM / self._radius_km))
        self._excluded = [
            (sky.sun, sensor.sun_exclusion_deg),
            (to_moon_km / np.linalg.norm(to_moon_km, axis=0), sensor.moon_exclusion_deg),
            (-place_km / self._radius_km, limb_deg + sensor.limb_exclusion_deg),
        ]

    def may_meet(self, positions: Positions) -> bool:
        near = positions.lowest_km - self._radius_km <= self.sensor.max_range_km
        return bool(near and positions.highest_km + self._radius_km >= self.sensor.min_range_km)

    def sees(self, positions: Positions) -> BoolArray:
        """By object and time."""
        line_km = positions.position_km - self._place_km[:, np.newaxis]
        range_km = np.sqrt(dot(line_km, line_km))
        seen = (range_km >= self.sensor.min_range_km) & (range_km <= self.sensor.max_range_km)
        seen &= positions.sunlit
        for towards, angle_deg in self._excluded:
            cosine = float(np.cos(np.radians(angle_deg)))
            seen &= dot(towards[:, np.newaxis], line_km) <= cosine * range_km
        _drop_faint(seen, self.sensor, self._place_km, positions)
        return np.asarray(seen)


def visual_magnitude(size_m: FloatArray, range_m: FloatArray, phase_rad: FloatArray) -> FloatArray:
    """Of a sunlit, diffuse sphere of diameter ``size_m``. The phase angle is 0 when it is full."""
    lit = (np.sin(phase_rad) + (np.pi - phase_rad) * np.cos(phase_rad)).clip(1e-12) / np.pi
    flux = 2 / 3 * _ALBEDO * lit * (size_m / 2 / range_m) ** 2
    return np.asarray(_SUN_MAGNITUDE - 2.5 * np.log10(flux))


def _drop_faint(
    seen: BoolArray, sensor: Optical, place_km: Float32Array, positions: Positions
) -> None:
    if sensor.limiting_magnitude is None:
        return
    rows, steps = np.nonzero(seen)
    back_km = place_km[:, steps] - positions.position_km[:, rows, steps]
    range_km = np.linalg.norm(back_km, axis=0)
    phase_rad = np.arccos((dot(positions.sun[:, steps], back_km) / range_km).clip(-1, 1))
    magnitude = visual_magnitude(positions.sizes.size_m[rows], 1e3 * range_km, phase_rad)
    seen[rows, steps] = magnitude <= sensor.limiting_magnitude


def dot(direction: Float32Array, vectors: Float32Array) -> Float32Array:
    return np.asarray(np.einsum("i...,i...->...", direction, vectors))
