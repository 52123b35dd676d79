"""The linear model of covariance analysis: how an orbit and its measurements follow its parameters.

Departures from a Keplerian orbit are the solutions of Yamanaka and Ankersen (2002), which hold at
any eccentricity. Drag and radiation pressure change those at their orbit-averaged rates. Time is in
days from the update, so that tracks are at negative times.
"""

from typing import NamedTuple

import numpy as np

from catacc.arrays import Float32Array, FloatArray, IntArray
from catacc.orbits.constants import MU_EARTH_M3_S2, SECONDS_PER_DAY, SOLAR_PRESSURE_N_M2
from catacc.simulation.passes import (
    Orbits,
    _eccentric_anomaly,
    _rates_rad_s,
    _sky,
)

DRAG_EDGES_D = np.array(
    [-60, -13, -10, -8, -6.5, -5.25, -4.25, -3.25, -2.5, -1.75, -1.25, -0.75, -0.35, 0]
)
SRP_EDGES_D = np.array([-60, -11, -7, -4, -2, 0])
"""Each force departs from its long-term value by a constant between two edges."""

ELEMENTS, DRAG, SRP, BIAS = slice(0, 6), 6, 7, 8
"""The first parameters: six in metres, the decay of the semi-major axis in m/day, the coefficient
of radiation pressure in m^2/kg, and the sensors' uncalibrated biases, whose true value is 1."""
FIRST_DEPARTURE = 9
PARAMETERS = FIRST_DEPARTURE + len(DRAG_EDGES_D) + len(SRP_EDGES_D) - 2
_SCALE_HEIGHT_M = 50e3


class Places(NamedTuple):
    """Objects at times, on the last axis."""

    owner: IntArray
    cos: Float32Array
    sin: Float32Array
    """Of the true anomaly."""
    radius_m: Float32Array
    axes: Float32Array
    """(3, 3, n): the radial, in-track and cross-track directions, Earth-fixed."""


class LinearModel:
    """The partials of some objects' positions."""

    def __init__(self, orbits: Orbits) -> None:
        self._elements = np.array(orbits.legs)[..., 0]
        self._rates_rad_s = np.array(_rates_rad_s(orbits.legs))[..., 0]
        axis_m, e = self._elements[:2]
        self.motion_rad_s = np.sqrt(MU_EARTH_M3_S2 / axis_m**3)
        # In an eccentric orbit, drag acts at perigee and leaves its height as it was.
        circularising = (1 - e) * np.minimum(1, axis_m * e / (2 * _SCALE_HEIGHT_M))
        speed = self.motion_rad_s * SECONDS_PER_DAY / np.sqrt(1 - e**2)
        self._constants = np.array(
            [e, speed, circularising, *self._srp_rates_m_day(orbits)], dtype=np.float32
        )

    def _srp_rates_m_day(self, orbits: Orbits) -> FloatArray:
        """How 1 m^2/kg changes the eccentricity, turns the perigee and tilts the plane."""
        e = self._elements[1]
        start = self.places(np.arange(len(e)), np.zeros(len(e)))
        sun = _sky(np.array([orbits.start]), orbits.data).sun[:, 0]
        radial, intrack, normal = np.einsum("ijn,j->in", start.axes, -sun)
        to_perigee = radial * start.cos - intrack * start.sin
        ahead = radial * start.sin + intrack * start.cos
        rate = 1.5 * SOLAR_PRESSURE_N_M2 * SECONDS_PER_DAY / self.motion_rad_s
        root = np.sqrt(1 - e**2)
        return np.asarray(rate * [root * ahead, -root * to_perigee, -e * normal / root])

    def places(self, owner: IntArray, seconds: FloatArray) -> Places:
        axis_m, e, inclination = self._elements[:3, owner].astype(np.float32)
        angles = self._elements[3:, owner] + self._rates_rad_s[:, owner] * seconds
        node, perigee, mean = (angles % (2 * np.pi)).astype(np.float32)
        eccentric = _eccentric_anomaly(mean, e)
        ratio = 1 - e * np.cos(eccentric)
        cos, sin = (np.cos(eccentric) - e) / ratio, np.sqrt(1 - e**2) * np.sin(eccentric) / ratio
        to_node = np.array([np.cos(node), np.sin(node), np.zeros_like(node)])
        cos_i, sin_i = np.cos(inclination), np.sin(inclination)
        ahead = np.array([-to_node[1] * cos_i, to_node[0] * cos_i, sin_i])
        normal = np.array([to_node[1] * sin_i, -to_node[0] * sin_i, cos_i])
        latitude = perigee + np.arctan2(sin, cos)
        cos_u, sin_u = np.cos(latitude), np.sin(latitude)
        axes = np.array([cos_u * to_node + sin_u * ahead, cos_u * ahead - sin_u * to_node, normal])
        return Places(owner, cos, sin, axis_m * ratio, axes)

    def responses(self, places: Places, directions: Float32Array) -> Float32Array:
        """How the position moves along ``directions`` (k, 3, n), given on the axes of ``places``.

        The result (n, k, 9) is for each element, for a day's drift from a metre of semi-major axis,
        for a metre of decay, and for a day of radiation pressure.
        """
        e, speed, circularising, *srp = self._constants[:, places.owner]
        cos, sin, (radial, intrack, normal) = places.cos, places.sin, directions.swapaxes(0, 1)
        rho = 1 + e * cos
        ratio, lever = (1 - e**2) / rho, 1 + 1 / rho
        size, shape = radial * ratio, intrack * sin * lever - radial * cos
        apse, tilt = -radial * sin - intrack * cos * lever, normal * ratio * sin
        columns = [
            *(size, intrack * ratio, shape, apse, tilt, normal * ratio * cos),
            -1.5 * speed * (radial * e * sin + intrack * rho),
            size + circularising * shape,
            srp[0] * shape + srp[1] * apse + srp[2] * tilt,
        ]
        return np.ascontiguousarray(np.transpose(columns), dtype=np.float32)


def partials(
    responses: Float32Array, days: FloatArray, future_edges_d: FloatArray | None = None
) -> FloatArray:
    """The partials (n, k, parameters) of responses at ``days``.

    With ``future_edges_d``, the departures of drag after the update follow the other parameters.
    """
    edges_d = DRAG_EDGES_D if future_edges_d is None else np.r_[DRAG_EDGES_D, future_edges_d]
    past, count = len(DRAG_EDGES_D) - 1, PARAMETERS + len(edges_d) - len(DRAG_EDGES_D)
    drag = np.r_[FIRST_DEPARTURE : FIRST_DEPARTURE + past, PARAMETERS:count]
    at = days[:, np.newaxis]
    reached, begun = at.clip(edges_d[:-1], edges_d[1:]), np.clip(0, edges_d[:-1], edges_d[1:])
    srp = at.clip(SRP_EDGES_D[:-1], SRP_EDGES_D[1:]) - SRP_EDGES_D[1:]

    drift, decay, pressure = (growth := np.zeros((3, len(days), count)))
    drift[:, 0], drift[:, DRAG], decay[:, DRAG], pressure[:, SRP] = days, days**2 / 2, days, days
    decay[:, drag] = reached - begun
    drift[:, drag] = (reached - begun) * (at - (reached + begun) / 2)
    pressure[:, FIRST_DEPARTURE + past : PARAMETERS] = srp
    result = responses[..., 6:].astype(np.float64) @ growth.swapaxes(0, 1)
    result[..., ELEMENTS] += responses[..., :6]
    return np.asarray(result)
