"""From the sizes of errors to a covariance of position and velocity that obeys orbital motion."""

from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray
from catacc.orbits.constants import MU_EARTH_M3_S2
from catacc.orbits.elements import rtn_axes, semi_major_axis_m

_DRIFT_CORRELATION = 0.8
"""Of the in-track error with its rate. Under 1, as drag varies and burns come at any time."""
_AXIS_OVER_ECCENTRICITY = 0.05
"""An orbit fitted over many turns knows its size far better than its shape."""
_SAG_SIGMAS_SQUARED = 4.0
"""The radial sigma holds the orbit's sag below its tangent at two in-track sigmas."""


class Sigmas(NamedTuple):
    """Standard deviations, as averages round the orbit."""

    radial_m: FloatArray
    intrack_m: FloatArray
    crosstrack_m: FloatArray
    drift_m_s: FloatArray
    """The rate at which ``intrack_m`` grows."""


def orbital_covariances(states: FloatArray, sigmas: Sigmas) -> FloatArray:
    """GCRF covariances (n, 6, 6), as a sum of independent changes of the orbit's elements.

    Each change gives a neighbouring Keplerian orbit, so position and velocity are correlated as
    they must be: an object that is ahead has its velocity turned inward, and lies lower.
    """
    position, velocity = states[:, :3], states[:, 3:]
    radius_m = np.linalg.norm(position, axis=1, keepdims=True)
    axis_m = semi_major_axis_m(states)[:, np.newaxis]
    motion_rad_s = np.sqrt(MU_EARTH_M3_S2 / axis_m**3)
    radial_m, intrack_m, crosstrack_m, drift_m_s = (part[:, np.newaxis] for part in sigmas)
    up, forward, _ = rtn_axes(states).swapaxes(0, 1)

    ahead = np.hstack([velocity, -MU_EARTH_M3_S2 * up / radius_m**2]) / (motion_rad_s * axis_m)
    larger = np.hstack([position, -velocity / 2]) / axis_m

    def at_same_energy(moved: FloatArray, faster: FloatArray) -> FloatArray:
        work = moved * up / radius_m**2 + faster * velocity / MU_EARTH_M3_S2
        higher_m = 2 * axis_m**2 * work.sum(axis=1, keepdims=True)
        return np.asarray(np.hstack([moved, faster]) - higher_m * larger)

    lower_m = drift_m_s / (1.5 * motion_rad_s)
    shape_m = _remainder(radial_m, lower_m)
    # An error of eccentricity moves the object twice as far along the track as up or down.
    phase_m = _remainder(intrack_m, 2 * shape_m)
    sag_m = _SAG_SIGMAS_SQUARED * phase_m**2 / (2 * axis_m)
    free_axis_m = np.hypot(
        np.sqrt(1 - _DRIFT_CORRELATION**2) * lower_m, _AXIS_OVER_ECCENTRICITY * shape_m
    )
    changes = [
        phase_m * ahead - _DRIFT_CORRELATION * lower_m * larger,
        free_axis_m * larger,
        shape_m * at_same_energy(up, -motion_rad_s * forward),
        shape_m * at_same_energy(2 * forward, -motion_rad_s * up),
        crosstrack_m / axis_m * _turned(states, forward),
        crosstrack_m / axis_m * _turned(states, up),
        -np.minimum(sag_m, axis_m) * states / axis_m,
    ]
    roots = np.stack(changes, axis=2)
    return np.asarray(roots @ roots.swapaxes(1, 2))


def _remainder(whole: FloatArray, part: FloatArray) -> FloatArray:
    """Near the root of whole^2 - part^2, but smooth and positive however large the part is."""
    return np.asarray(whole**2 / np.hypot(whole, part))


def _turned(states: FloatArray, axes: FloatArray) -> FloatArray:
    return np.hstack([np.cross(axes, states[:, :3]), np.cross(axes, states[:, 3:])])
