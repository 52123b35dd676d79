"""The measurement models: one function for each quantity, with its partials by the state.

The partials leave out light time and the atmosphere, which change them by a part in 10,000 or, for
an elevation near the horizon, by a few per cent.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray
from catacc.orbits.constants import EARTH_ROTATION_RAD_S, MU_EARTH_M3_S2
from catacc.tracking._troposphere import Troposphere

LIGHT_M_S = 299792458.0
_EAST, _NORTH, _UP = range(3)
_HALF_STEP_S = 0.01


class LineOfSight(NamedTuple):
    """The geometry from sensors to objects, corrected for light time, in GCRF."""

    direction: FloatArray
    """From the sensor at reception to where the object was when the signal left it."""
    distance_m: FloatArray
    velocity_m_s: FloatArray
    """The object's velocity when the signal left it."""
    site_velocity_m_s: FloatArray
    horizon: FloatArray
    aberration: FloatArray
    """What aberration adds to the direction of a right ascension and declination."""
    troposphere: Troposphere

    @property
    def sin_elevation(self) -> FloatArray:
        return _dot(self.direction, self.horizon[:, _UP])

    @property
    def apparent(self) -> FloatArray:
        """The direction with diurnal aberration, as east, north and up."""
        seen = _unit(self.direction + self.site_velocity_m_s / LIGHT_M_S)
        return np.asarray(np.einsum("nij,nj->ni", self.horizon, seen))

    @property
    def angular_rate_rad_s(self) -> FloatArray:
        relative_m_s = self.velocity_m_s - self.site_velocity_m_s
        return self.projection_gradient(relative_m_s)

    def projection_gradient(self, vectors: FloatArray) -> FloatArray:
        """The gradient, by the object's position, of the direction's product with each vector."""
        along = self.direction * _dot(self.direction, vectors)[:, np.newaxis]
        return (vectors - along) / self.distance_m[:, np.newaxis]


class Modelled(NamedTuple):
    values: FloatArray
    by_position: FloatArray
    by_velocity: FloatArray | float = 0.0


def downlink(states: FloatArray, site_m: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Direction, distance and the object's velocity after light time, from states at reception."""
    position_m, velocity_m_s = states[:, :3], states[:, 3:]
    gravity_m_s2 = position_m * (-MU_EARTH_M3_S2 / _norm(position_m) ** 3)[:, np.newaxis]
    line_m = position_m - site_m
    distance_m = _norm(line_m)
    delay_s = (distance_m / (LIGHT_M_S + _dot(line_m, velocity_m_s) / distance_m))[:, np.newaxis]
    line_m -= (velocity_m_s - gravity_m_s2 * (delay_s / 2)) * delay_s
    distance_m = _norm(line_m)
    return line_m / distance_m[:, np.newaxis], distance_m, velocity_m_s - gravity_m_s2 * delay_s


def _range(sight: LineOfSight) -> Modelled:
    geometric_m = (sight.distance_m + _norm(_uplink_m(sight))) / 2
    return Modelled(geometric_m + sight.troposphere.delay_m(sight.sin_elevation), sight.direction)


def _range_rate(sight: LineOfSight) -> Modelled:
    """The derivative of the range by the time of reception."""
    down, up, site_m_s = sight.direction, _unit(_uplink_m(sight)), sight.site_velocity_m_s
    trip_s = 2 * sight.distance_m[:, np.newaxis] / LIGHT_M_S
    sender_m_s = site_m_s - _earth_rotation_rate(site_m_s) * trip_s
    down_m_s = _dot(down, sight.velocity_m_s - site_m_s)
    down_m_s /= 1 + _dot(down, sight.velocity_m_s) / LIGHT_M_S
    up_m_s = _dot(up, sight.velocity_m_s - sender_m_s) * (1 - down_m_s / LIGHT_M_S)
    up_m_s /= 1 - _dot(up, sender_m_s) / LIGHT_M_S

    angular_rate, zenith, sine = (
        sight.angular_rate_rad_s,
        sight.horizon[:, _UP],
        sight.sin_elevation,
    )
    rise = (_dot(angular_rate, zenith) + _dot(down, _earth_rotation_rate(zenith))) * _HALF_STEP_S
    delay_rate_m_s = (
        sight.troposphere.delay_m(sine + rise) - sight.troposphere.delay_m(sine - rise)
    ) / (2 * _HALF_STEP_S)
    return Modelled((down_m_s + up_m_s) / 2 + delay_rate_m_s, angular_rate, down)


def _azimuth(sight: LineOfSight) -> Modelled:
    east, north, _ = sight.apparent.T
    return _longitude(sight, north, east, sight.horizon[:, _NORTH], sight.horizon[:, _EAST])


def _elevation(sight: LineOfSight) -> Modelled:
    sine = sight.apparent[:, _UP]
    vacuum = _latitude(sight, sine, sight.horizon[:, _UP])
    return vacuum._replace(
        values=vacuum.values + np.degrees(sight.troposphere.refraction_rad(sine))
    )


def _right_ascension(sight: LineOfSight) -> Modelled:
    x, y, _ = _unit(sight.direction + sight.aberration).T
    return _longitude(sight, x, y, *np.eye(3)[:2, np.newaxis])


def _declination(sight: LineOfSight) -> Modelled:
    sine = _unit(sight.direction + sight.aberration)[:, 2]
    return _latitude(sight, sine, np.eye(3)[2:])


def _cos_east(sight: LineOfSight) -> Modelled:
    """By Snell's law, horizontal layers do not change the phase across a horizontal baseline."""
    return Modelled(sight.apparent[:, _EAST], sight.projection_gradient(sight.horizon[:, _EAST]))


def _cos_north(sight: LineOfSight) -> Modelled:
    return Modelled(sight.apparent[:, _NORTH], sight.projection_gradient(sight.horizon[:, _NORTH]))


MODELS: tuple[Callable[[LineOfSight], Modelled], ...] = (
    _range,
    _range_rate,
    _azimuth,
    _elevation,
    _right_ascension,
    _declination,
    _cos_east,
    _cos_north,
)
"""In the order of ``MEASURED``."""


def _longitude(
    sight: LineOfSight, x: FloatArray, y: FloatArray, x_axis: FloatArray, y_axis: FloatArray
) -> Modelled:
    gradient = x[:, np.newaxis] * y_axis - y[:, np.newaxis] * x_axis
    gradient /= ((x**2 + y**2).clip(1e-18) * sight.distance_m)[:, np.newaxis]
    return Modelled(np.degrees(np.arctan2(y, x)), np.degrees(gradient))


def _latitude(sight: LineOfSight, sine: FloatArray, pole: FloatArray) -> Modelled:
    gradient = sight.projection_gradient(pole) / np.sqrt((1 - sine**2).clip(1e-18))[:, np.newaxis]
    return Modelled(np.degrees(np.arcsin(sine.clip(-1, 1))), np.degrees(gradient))


def _uplink_m(sight: LineOfSight) -> FloatArray:
    """From where the sensor was when it sent the signal, to the object."""
    distance_m = sight.distance_m[:, np.newaxis]
    return sight.direction * distance_m + sight.site_velocity_m_s * (2 * distance_m / LIGHT_M_S)


def _earth_rotation_rate(vectors: FloatArray) -> FloatArray:
    """The rate of a vector that is fixed to the Earth, near enough for small corrections."""
    return np.asarray(EARTH_ROTATION_RAD_S * vectors[:, [1, 0, 2]] * [-1.0, 1.0, 0.0])


def _dot(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("...i,...i->...", first, second))


def _norm(vectors: FloatArray) -> FloatArray:
    return np.sqrt(_dot(vectors, vectors))


def _unit(vectors: FloatArray) -> FloatArray:
    return vectors / _norm(vectors)[:, np.newaxis]
