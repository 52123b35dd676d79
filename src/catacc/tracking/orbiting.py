"""Sensors in orbit: a state, carried along its ellipse as J2 turns the node and the perigee."""

import numpy as np

from catacc.arrays import FloatArray
from catacc.orbits.constants import EARTH_RADIUS_M, J2, MU_EARTH_M3_S2
from catacc.orbits.elements import orbit_normal

_KEPLER_ITERATIONS, _KEPLER_TOLERANCE_RAD = 50, 1e-12


def secular_rates_rad_s(
    axis_m: FloatArray, eccentricity: FloatArray, inclination_rad: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Rates of the inertial node, the argument of perigee and the mean anomaly under J2."""
    motion, one_less_e2 = np.sqrt(MU_EARTH_M3_S2 / axis_m**3), 1 - eccentricity**2
    drift = 1.5 * motion * (J2 * EARTH_RADIUS_M**2) / (axis_m * one_less_e2) ** 2
    sin_squared = np.sin(inclination_rad) ** 2
    return (
        -drift * np.cos(inclination_rad),
        drift * (2 - 2.5 * sin_squared),
        motion + drift * np.sqrt(one_less_e2) * (1 - 1.5 * sin_squared),
    )


def secular_states(states: FloatArray, seconds: FloatArray) -> FloatArray:
    """GCRF states (n, 6), each so many seconds on. Their elements are taken as mean elements."""
    from scipy.spatial.transform import Rotation  # Importing the package must stay quick.

    position_m, velocity_m_s = states[:, :3], states[:, 3:]
    radius_m, normal = np.linalg.norm(position_m, axis=1), orbit_normal(states)
    axis_m = 1 / (2 / radius_m - np.vecdot(velocity_m_s, velocity_m_s) / MU_EARTH_M3_S2)
    motion = np.sqrt(MU_EARTH_M3_S2 / axis_m**3)
    e_cos, e_sin = 1 - radius_m / axis_m, np.vecdot(position_m, velocity_m_s) / (motion * axis_m**2)
    e, first = np.hypot(e_cos, e_sin), np.arctan2(e_sin, e_cos)
    rates = secular_rates_rad_s(axis_m, e, np.arccos(normal[:, 2].clip(-1, 1)))
    node, perigee, anomaly = (rate * seconds for rate in rates)
    eccentric = _eccentric_anomaly((first - e_sin + anomaly) % (2 * np.pi), e)

    # Lagrange's f and g, by the change in eccentric anomaly, which holds for a circle too.
    sine, versine = np.sin(eccentric - first), 1 - np.cos(eccentric - first)
    before, after = 1 - e_cos, 1 - e * np.cos(eccentric)
    f, g = 1 - versine / before, (before * sine + e_sin * versine) / motion
    f_dot, g_dot = -motion * sine / (before * after), 1 - versine / after
    turn = Rotation.from_rotvec(np.outer(node, [0, 0, 1]))
    turn *= Rotation.from_rotvec(normal * perigee[:, np.newaxis])
    return np.hstack(
        [
            turn.apply(a[:, np.newaxis] * position_m + b[:, np.newaxis] * velocity_m_s)
            for a, b in ((f, g), (f_dot, g_dot))
        ]
    )


def _eccentric_anomaly(mean: FloatArray, e: FloatArray) -> FloatArray:
    """Newton's method from pi, which converges for any mean anomaly from 0 to 2 pi."""
    eccentric = np.full_like(mean, np.pi)
    for _ in range(_KEPLER_ITERATIONS):
        step = (eccentric - e * np.sin(eccentric) - mean) / (1 - e * np.cos(eccentric))
        eccentric -= step
        if not (abs(step) > _KEPLER_TOLERANCE_RAD).any():
            break
    return eccentric
