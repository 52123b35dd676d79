"""What a state says of its two-body orbit."""

import numpy as np

from catacc._arrays import FloatArray
from catacc.orbits._constants import MU_EARTH_M3_S2


def semi_major_axis_m(states: FloatArray) -> FloatArray:
    """The osculating semi-major axis; negative for an orbit that escapes."""
    radius_m = np.linalg.norm(states[:, :3], axis=1)
    speed_squared = np.sum(states[:, 3:] ** 2, axis=1)
    return np.asarray(1 / (2 / radius_m - speed_squared / MU_EARTH_M3_S2))


def eccentricity_vector(states: FloatArray) -> FloatArray:
    position, velocity = states[:, :3], states[:, 3:]
    momentum = np.cross(position, velocity)
    return np.asarray(np.cross(velocity, momentum) / MU_EARTH_M3_S2 - unit_vectors(position))


def orbit_normal(states: FloatArray) -> FloatArray:
    return unit_vectors(np.cross(states[:, :3], states[:, 3:]))


def rtn_axes(states: FloatArray) -> FloatArray:
    """Matrices (n, 3, 3) whose rows are the radial, in-track and cross-track directions."""
    radial, normal = unit_vectors(states[:, :3]), orbit_normal(states)
    return np.stack([radial, np.cross(normal, radial), normal], axis=1)


def unit_vectors(vectors: FloatArray) -> FloatArray:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
