"""The integration step for each orbit, chosen from its initial state alone."""

from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray
from catacc.orbits.constants import EQUATORIAL_RADIUS_M, MU_EARTH_M3_S2
from catacc.orbits.settings import ForceSettings

# Set by halving the step on random orbits of every kind, for an error under a metre in 72 hours.
_BASE_STEPS, _HARMONIC_STEPS, _HARMONIC_SCALE_HEIGHT_M = 76.0, 12.0, 400e3
_NEAR_CIRCULAR, _MORE_STEPS_IF_ECCENTRIC = 0.2, 1.85
_LONGEST_AT_PERIGEE_S, _LONGEST_S = 600.0, 1800.0


class Conics(NamedTuple):
    """The osculating orbits of some states."""

    perigee_m: FloatArray
    apogee_m: FloatArray
    """Infinite for an open orbit."""
    eccentricity: FloatArray


class Steps(NamedTuple):
    """At a radius r the step is ``longest_s / (1 + stretch_m15 / r**1.5)``."""

    longest_s: FloatArray
    stretch_m15: FloatArray
    typical_s: FloatArray


def osculating_conics(states: FloatArray) -> Conics:
    position, velocity = states[:, :3], states[:, 3:]
    semilatus_m = np.square(np.cross(position, velocity)).sum(axis=1) / MU_EARTH_M3_S2
    radius_m = np.linalg.norm(position, axis=1)
    inverse_axis = 2 / radius_m - np.square(velocity).sum(axis=1) / MU_EARTH_M3_S2
    eccentricity = np.sqrt(np.maximum(1 - semilatus_m * inverse_axis, 0))
    with np.errstate(divide="ignore"):
        apogee_m = (1 + eccentricity) / np.maximum(inverse_axis, 0)
    return Conics(semilatus_m / (1 + eccentricity), apogee_m, eccentricity)


def choose_steps(orbits: Conics, forces: ForceSettings) -> Steps:
    """A fixed step for a near-circular orbit; otherwise one that grows from perigee as r^1.5."""
    perigee_m = np.maximum(orbits.perigee_m, EQUATORIAL_RADIUS_M)
    fixed = orbits.eccentricity < _NEAR_CIRCULAR
    revolution_s = (
        2 * np.pi * perigee_m * np.sqrt(perigee_m / MU_EARTH_M3_S2 / (1 + orbits.eccentricity))
    )
    count = _steps_per_revolution(perigee_m, forces) * np.where(fixed, 1, _MORE_STEPS_IF_ECCENTRIC)
    at_perigee_s = np.minimum(revolution_s / count, _LONGEST_AT_PERIGEE_S)

    longest_s = np.where(fixed, at_perigee_s, _LONGEST_S)
    stretch_m15 = (longest_s / at_perigee_s - 1) * perigee_m * np.sqrt(perigee_m)
    middle_m = (perigee_m + orbits.apogee_m) / 2
    typical_s = longest_s / (1 + stretch_m15 / (middle_m * np.sqrt(middle_m)))
    return Steps(_rounded_to_six_bits(longest_s * forces.step_scale), stretch_m15, typical_s)


def _rounded_to_six_bits(step_s: FloatArray) -> FloatArray:
    """Rounded steps add up exactly, and do not change when a fit corrects the state a little."""
    mantissa, exponent = np.frexp(step_s)
    return np.asarray(np.ldexp(np.rint(mantissa * 64) / 64, exponent))


def _steps_per_revolution(perigee_m: FloatArray, forces: ForceSettings) -> FloatArray:
    """Enough for two-body motion, and more for the harmonics, which fade with height."""
    fading = np.exp((EQUATORIAL_RADIUS_M - perigee_m) / _HARMONIC_SCALE_HEIGHT_M)
    degree = max(forces.gravity_degree, 16)  # drag needs short steps low down in any field
    return np.asarray(_BASE_STEPS + _HARMONIC_STEPS * np.sqrt(degree) * fading)
