"""States in m and m/s from osculating elements as CCSDS orders them, in km and degrees.

The order is semi-major axis, eccentricity, inclination, node, argument of perigee and anomaly.
"""

import math
from collections.abc import Sequence

import erfa
import numpy as np

from catacc.orbits.constants import MU_EARTH_M3_S2

_NEWTON_STEPS = 50


def state_from_true_anomaly(elements: Sequence[float]) -> list[float]:
    axis_m, eccentricity = _ellipse(elements)
    inclination, node, perigee, anomaly = map(math.radians, elements[2:])
    parameter_m = axis_m * (1 - eccentricity**2)
    cos, sin = math.cos(anomaly), math.sin(anomaly)
    position = parameter_m / (1 + eccentricity * cos) * np.array([cos, sin, 0])
    velocity = math.sqrt(MU_EARTH_M3_S2 / parameter_m) * np.array([-sin, eccentricity + cos, 0])
    into_plane = erfa.rz(perigee, erfa.rx(inclination, erfa.rz(node, np.eye(3))))
    return [*position @ into_plane, *velocity @ into_plane]


def state_from_mean_anomaly(elements: Sequence[float]) -> list[float]:
    _, eccentricity = _ellipse(elements)
    mean = math.radians(elements[5] % 360)
    eccentric = math.pi  # from here Newton's method converges for every ellipse
    for _ in range(_NEWTON_STEPS):
        excess = eccentric - eccentricity * math.sin(eccentric) - mean
        eccentric -= excess / (1 - eccentricity * math.cos(eccentric))
    across = math.sqrt(1 - eccentricity**2) * math.sin(eccentric)
    true = math.atan2(across, math.cos(eccentric) - eccentricity)
    return state_from_true_anomaly([*elements[:5], math.degrees(true)])


def _ellipse(elements: Sequence[float]) -> tuple[float, float]:
    axis_km, eccentricity = elements[:2]
    if not (1 < axis_km < 1e9 and 0 <= eccentricity < 1):
        raise ValueError(f"a = {axis_km:g} km and e = {eccentricity:g} are no Earth orbit.")
    return axis_km * 1e3, eccentricity
