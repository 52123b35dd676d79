"""Equinoctial elements whose mean motion comes from the orbit's energy, with J2.

An osculating mean motion swings by kilometres a day within each revolution. This one does not, so
a shift along the orbit changes the mean longitude alone, and errors in the elements are nearly
independent.
"""

import numpy as np

from catacc.arrays import FloatArray
from catacc.orbits.constants import EARTH_RADIUS_M, J2, MU_EARTH_M3_S2, SECONDS_PER_DAY
from catacc.orbits.elements import equinoctial_elements, equinoctial_states, semi_major_axis_m

LONGITUDE, MOTION, SHAPE_AND_PLANE = 2, 3, [0, 1, 4, 5]
"""Columns. Times the semi-major axis, each is a displacement in m; the mean motion, in m a day."""

_UNITS = np.array([1, 1, 1, SECONDS_PER_DAY, 2, 2])
_STEPS = np.array([1, 1, 1, 1e-3, 1e-3, 1e-3])
_ITERATIONS = 3


def elements_of(states: FloatArray) -> FloatArray:
    elements = equinoctial_elements(states)
    elements[:, MOTION] = _energy_motion_rad_s(states)
    return np.asarray(elements * _UNITS)


def states_of(elements: FloatArray) -> FloatArray:
    osculating = elements / _UNITS
    for _ in range(_ITERATIONS):
        found_rad_s = _energy_motion_rad_s(equinoctial_states(osculating))
        osculating[:, MOTION] += elements[:, MOTION] / SECONDS_PER_DAY - found_rad_s
    return equinoctial_states(osculating)


def difference(elements: FloatArray, others: FloatArray) -> FloatArray:
    change = elements - others
    change[:, LONGITUDE] = (change[:, LONGITUDE] + np.pi) % (2 * np.pi) - np.pi
    return change


def jacobians(states: FloatArray, elements: FloatArray) -> FloatArray:
    """The derivatives (n, 6, 6) of the elements by the state, by finite differences."""
    columns = [difference(elements_of(states + step), elements) for step in np.diag(_STEPS)]
    return np.asarray(np.stack(columns, axis=2) / _STEPS)


def _energy_motion_rad_s(states: FloatArray) -> FloatArray:
    radius_m = np.linalg.norm(states[:, :3], axis=1)
    oblateness = J2 * EARTH_RADIUS_M**2 / radius_m**3 * (1 - 3 * (states[:, 2] / radius_m) ** 2)
    return np.asarray(np.sqrt(MU_EARTH_M3_S2 * (1 / semi_major_axis_m(states) + oblateness) ** 3))
