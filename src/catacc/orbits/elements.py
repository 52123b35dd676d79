"""Two-body quantities of states (n, 6): orbital elements and local axes. In m, s and radians."""

import numpy as np

from catacc.arrays import FloatArray
from catacc.orbits.constants import EARTH_RADIUS_M, MU_EARTH_M3_S2

_KEPLER_ITERATIONS = 12


def semi_major_axis_m(states: FloatArray) -> FloatArray:
    """The osculating semi-major axis; negative for an orbit that escapes."""
    radius_m = np.linalg.norm(states[:, :3], axis=1)
    speed_squared = np.sum(states[:, 3:] ** 2, axis=1)
    return np.asarray(1 / (2 / radius_m - speed_squared / MU_EARTH_M3_S2))


def eccentricity_vector(states: FloatArray) -> FloatArray:
    position, velocity = states[:, :3], states[:, 3:]
    momentum = np.cross(position, velocity)
    return np.asarray(np.cross(velocity, momentum) / MU_EARTH_M3_S2 - unit_vectors(position))


def perigee_height_m(states: FloatArray) -> FloatArray:
    eccentricity = np.linalg.norm(eccentricity_vector(states), axis=1)
    return np.asarray(semi_major_axis_m(states) * (1 - eccentricity) - EARTH_RADIUS_M)


def orbit_normal(states: FloatArray) -> FloatArray:
    return unit_vectors(np.cross(states[:, :3], states[:, 3:]))


def rtn_axes(states: FloatArray) -> FloatArray:
    """Matrices (n, 3, 3) whose rows are the radial, in-track and cross-track directions."""
    radial, normal = unit_vectors(states[:, :3]), orbit_normal(states)
    return np.stack([radial, np.cross(normal, radial), normal], axis=1)


def unit_vectors(vectors: FloatArray) -> FloatArray:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def equinoctial_elements(states: FloatArray) -> FloatArray:
    """af, ag, mean longitude, mean motion, chi and psi: the order of a VCM."""
    axis_m, normal = semi_major_axis_m(states), orbit_normal(states)
    chi, psi = normal[:, 0] / (1 + normal[:, 2]), -normal[:, 1] / (1 + normal[:, 2])
    plane = _equinoctial_axes(chi, psi)
    af, ag = np.einsum("nij,nj->in", plane, eccentricity_vector(states))
    x, y = np.einsum("nij,nj->in", plane, states[:, :3])
    root = np.sqrt(1 - af**2 - ag**2)
    beta = 1 / (1 + root)
    cosine = af + ((1 - af**2 * beta) * x - af * ag * beta * y) / (axis_m * root)
    sine = ag + ((1 - ag**2 * beta) * y - af * ag * beta * x) / (axis_m * root)
    longitude = np.arctan2(sine, cosine) + ag * cosine - af * sine
    return np.column_stack([af, ag, longitude, np.sqrt(MU_EARTH_M3_S2 / axis_m**3), chi, psi])


def equinoctial_states(elements: FloatArray) -> FloatArray:
    """The inverse of ``equinoctial_elements``."""
    af, ag, longitude, motion, chi, psi = elements.T
    axis_m = np.cbrt(MU_EARTH_M3_S2 / np.where(motion > 0, motion, np.nan) ** 2)
    # From Danby's start, Newton's method converges for every ellipse.
    angle = longitude + 0.85 * np.hypot(af, ag) * np.sign(np.sin(longitude - np.arctan2(ag, af)))
    for _ in range(_KEPLER_ITERATIONS):
        cosine, sine = np.cos(angle), np.sin(angle)
        angle -= (angle + ag * cosine - af * sine - longitude) / (1 - ag * sine - af * cosine)
    cosine, sine = np.cos(angle), np.sin(angle)
    beta = 1 / (1 + np.sqrt(1 - af**2 - ag**2))
    xx, xy, yy = 1 - ag**2 * beta, af * ag * beta, 1 - af**2 * beta
    position = axis_m * np.array([xx * cosine + xy * sine - af, yy * sine + xy * cosine - ag])
    speed = motion * axis_m / (1 - ag * sine - af * cosine)
    velocity = speed * np.array([xy * cosine - xx * sine, yy * cosine - xy * sine])
    plane = _equinoctial_axes(chi, psi)
    return np.hstack([np.einsum("in,nij->nj", part, plane) for part in (position, velocity)])


def keplerian_elements(states: FloatArray) -> FloatArray:
    """Semi-major axis, eccentricity, inclination, node, argument of perigee and mean anomaly."""
    af, ag, longitude, _, chi, psi = equinoctial_elements(states).T
    node, perigee = np.arctan2(chi, psi), np.arctan2(ag, af)
    shape = [semi_major_axis_m(states), np.hypot(af, ag), 2 * np.arctan(np.hypot(chi, psi))]
    return np.column_stack([*shape, node, perigee - node, longitude - perigee])


def keplerian_states(elements: FloatArray) -> FloatArray:
    """The inverse of ``keplerian_elements``."""
    axis_m, eccentricity, inclination, node, argument, anomaly = elements.T
    perigee, tilt = node + argument, np.tan(inclination / 2)
    af, ag = eccentricity * np.cos(perigee), eccentricity * np.sin(perigee)
    chi, psi = tilt * np.sin(node), tilt * np.cos(node)
    motion = np.sqrt(MU_EARTH_M3_S2 / axis_m**3)
    return equinoctial_states(np.column_stack([af, ag, perigee + anomaly, motion, chi, psi]))


def _equinoctial_axes(chi: FloatArray, psi: FloatArray) -> FloatArray:
    first = [1 - chi**2 + psi**2, 2 * chi * psi, -2 * chi]
    second = [2 * chi * psi, 1 + chi**2 - psi**2, 2 * psi]
    return np.asarray((np.array([first, second]) / (1 + chi**2 + psi**2)).transpose(2, 0, 1))
