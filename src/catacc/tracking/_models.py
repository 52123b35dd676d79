"""The measurement models: one function for each quantity, with its partials by the state.

The partials leave out light time and the atmosphere, which change them by a part in 10,000 or, for
an elevation near the horizon, by a few per cent.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray
from catacc.orbits.constants import EARTH_ROTATION_RAD_S, MU_EARTH_M3_S2
from catacc.tracking._troposphere import Air

LIGHT_M_S = 299792458.0
_EAST, _NORTH, _UP = range(3)
_HALF_STEP_S = 0.01


class View(NamedTuple):
    """Objects as sensors receive them, in GCRF."""

    direction: FloatArray
    """From the sensor at reception to where the object was when the signal left it."""
    distance_m: FloatArray
    velocity_m_s: FloatArray
    """Of the object, when the signal left it."""
    site_velocity_m_s: FloatArray
    horizon: FloatArray
    star_shift: FloatArray
    """What aberration adds to the direction of a right ascension and declination."""
    air: Air

    @property
    def sin_elevation(self) -> FloatArray:
        return _dot(self.direction, self.horizon[:, _UP])

    @property
    def apparent(self) -> FloatArray:
        """The direction with diurnal aberration, as east, north and up."""
        seen = _unit(self.direction + self.site_velocity_m_s / LIGHT_M_S)
        return np.asarray(np.einsum("nij,nj->ni", self.horizon, seen))

    @property
    def turning_rad_s(self) -> FloatArray:
        relative_m_s = self.velocity_m_s - self.site_velocity_m_s
        return self.across(relative_m_s)

    def across(self, vectors: FloatArray) -> FloatArray:
        """The gradient, by the object's position, of the direction's product with each vector."""
        along = self.direction * _dot(self.direction, vectors)[:, np.newaxis]
        return (vectors - along) / self.distance_m[:, np.newaxis]


class Modelled(NamedTuple):
    values: FloatArray
    by_position: FloatArray
    by_velocity: FloatArray | float = 0.0


def downlink(states: FloatArray, site_m: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The first three fields of a view, from the states at the time of reception."""
    position_m, velocity_m_s = states[:, :3], states[:, 3:]
    gravity_m_s2 = position_m * (-MU_EARTH_M3_S2 / _norm(position_m) ** 3)[:, np.newaxis]
    line_m = position_m - site_m
    distance_m = _norm(line_m)
    delay_s = (distance_m / (LIGHT_M_S + _dot(line_m, velocity_m_s) / distance_m))[:, np.newaxis]
    line_m -= (velocity_m_s - gravity_m_s2 * (delay_s / 2)) * delay_s
    distance_m = _norm(line_m)
    return line_m / distance_m[:, np.newaxis], distance_m, velocity_m_s - gravity_m_s2 * delay_s


def _range(view: View) -> Modelled:
    geometric_m = (view.distance_m + _norm(_uplink_m(view))) / 2
    return Modelled(geometric_m + view.air.delay_m(view.sin_elevation), view.direction)


def _range_rate(view: View) -> Modelled:
    """The derivative of the range by the time of reception."""
    down, up, site_m_s = view.direction, _unit(_uplink_m(view)), view.site_velocity_m_s
    trip_s = 2 * view.distance_m[:, np.newaxis] / LIGHT_M_S
    sender_m_s = site_m_s - _turned_by_earth(site_m_s) * trip_s
    down_m_s = _dot(down, view.velocity_m_s - site_m_s)
    down_m_s /= 1 + _dot(down, view.velocity_m_s) / LIGHT_M_S
    up_m_s = _dot(up, view.velocity_m_s - sender_m_s) * (1 - down_m_s / LIGHT_M_S)
    up_m_s /= 1 - _dot(up, sender_m_s) / LIGHT_M_S

    turning, zenith, sine = view.turning_rad_s, view.horizon[:, _UP], view.sin_elevation
    rise = (_dot(turning, zenith) + _dot(down, _turned_by_earth(zenith))) * _HALF_STEP_S
    air_m_s = (view.air.delay_m(sine + rise) - view.air.delay_m(sine - rise)) / (2 * _HALF_STEP_S)
    return Modelled((down_m_s + up_m_s) / 2 + air_m_s, turning, down)


def _azimuth(view: View) -> Modelled:
    east, north, _ = view.apparent.T
    return _longitude(view, north, east, view.horizon[:, _NORTH], view.horizon[:, _EAST])


def _elevation(view: View) -> Modelled:
    sine = view.apparent[:, _UP]
    vacuum = _latitude(view, sine, view.horizon[:, _UP])
    return vacuum._replace(values=vacuum.values + np.degrees(view.air.bending_rad(sine)))


def _right_ascension(view: View) -> Modelled:
    x, y, _ = _unit(view.direction + view.star_shift).T
    return _longitude(view, x, y, *np.eye(3)[:2, np.newaxis])


def _declination(view: View) -> Modelled:
    sine = _unit(view.direction + view.star_shift)[:, 2]
    return _latitude(view, sine, np.eye(3)[2:])


def _cos_east(view: View) -> Modelled:
    """By Snell's law, level layers of air leave the phase across a level baseline as it was."""
    return Modelled(view.apparent[:, _EAST], view.across(view.horizon[:, _EAST]))


def _cos_north(view: View) -> Modelled:
    return Modelled(view.apparent[:, _NORTH], view.across(view.horizon[:, _NORTH]))


MODELS: tuple[Callable[[View], Modelled], ...] = (
    *(_range, _range_rate, _azimuth, _elevation),
    *(_right_ascension, _declination, _cos_east, _cos_north),
)
"""In the order of ``MEASURED``."""


def _longitude(
    view: View, x: FloatArray, y: FloatArray, x_axis: FloatArray, y_axis: FloatArray
) -> Modelled:
    gradient = x[:, np.newaxis] * y_axis - y[:, np.newaxis] * x_axis
    gradient /= ((x**2 + y**2).clip(1e-18) * view.distance_m)[:, np.newaxis]
    return Modelled(np.degrees(np.arctan2(y, x)), np.degrees(gradient))


def _latitude(view: View, sine: FloatArray, pole: FloatArray) -> Modelled:
    gradient = view.across(pole) / np.sqrt((1 - sine**2).clip(1e-18))[:, np.newaxis]
    return Modelled(np.degrees(np.arcsin(sine.clip(-1, 1))), np.degrees(gradient))


def _uplink_m(view: View) -> FloatArray:
    """From where the sensor was when it sent the signal, to the object."""
    distance_m = view.distance_m[:, np.newaxis]
    return view.direction * distance_m + view.site_velocity_m_s * (2 * distance_m / LIGHT_M_S)


def _turned_by_earth(vectors: FloatArray) -> FloatArray:
    """The rate of a vector that is fixed to the Earth, near enough for small corrections."""
    return np.asarray(EARTH_ROTATION_RAD_S * vectors[:, [1, 0, 2]] * [-1.0, 1.0, 0.0])


def _dot(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("...i,...i->...", first, second))


def _norm(vectors: FloatArray) -> FloatArray:
    return np.sqrt(_dot(vectors, vectors))


def _unit(vectors: FloatArray) -> FloatArray:
    return vectors / _norm(vectors)[:, np.newaxis]
