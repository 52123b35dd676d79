"""The burns that an ephemeris shows without stating them."""

import numpy as np

from catacc.arrays import BoolArray, FloatArray
from catacc.formats.conversion.arcs import norm
from catacc.orbits.constants import EARTH_RADIUS_M, MU_EARTH_M3_S2

_J2 = 1.08263e-3
_OTHER_HARMONICS = 7e-5
"""Over the central attraction, at the surface."""
_TIDES_PER_S2, _RADIATION_M_S2, _ROUNDING_M_S = 5e-13, 5e-6, 2e-4
_OVER_USUAL = 5


def burning(time_s: FloatArray, states: FloatArray) -> BoolArray:
    """The steps whose change of velocity no natural force explains.

    Gravity is integrated by Simpson's rule. In low orbit this sees about 1 mm/s² over a step.
    """
    step_s = np.diff(time_s)
    position_m, velocity_m_s, span_s = states[:, :3], states[:, 3:], step_s[:, np.newaxis]
    change_m_s = np.diff(velocity_m_s, axis=0)
    middle_m = (position_m[1:] + position_m[:-1]) / 2 - change_m_s * span_s / 8
    ends_m_s2 = _gravity_m_s2(position_m)
    natural_m_s = (ends_m_s2[1:] + ends_m_s2[:-1] + 4 * _gravity_m_s2(middle_m)) * span_s / 6
    radius_m = norm(position_m)
    radius_m = np.minimum(radius_m[1:], radius_m[:-1])
    central_m_s2 = MU_EARTH_M3_S2 / radius_m**2
    truncation = (step_s**2 * central_m_s2 / radius_m) ** 2 / 30
    share = _OTHER_HARMONICS * (EARTH_RADIUS_M / radius_m) ** 2 + truncation
    allowed_m_s2 = central_m_s2 * share + _TIDES_PER_S2 * radius_m + _RADIATION_M_S2
    excess = norm(change_m_s - natural_m_s) / (allowed_m_s2 * abs(step_s) + _ROUNDING_M_S)
    if not (excess > 1).any():
        return np.zeros(len(step_s), dtype=np.bool_)
    # States that are rough throughout, or in another frame than they say, are not one long burn.
    return np.asarray(excess > max(1.0, _OVER_USUAL * float(np.nanmedian(excess))))


def _gravity_m_s2(position_m: FloatArray) -> FloatArray:
    radius_m = norm(position_m)
    central = -MU_EARTH_M3_S2 / (radius_m * radius_m**2)
    oblate = 1.5 * _J2 * (EARTH_RADIUS_M / radius_m) ** 2
    factor = central * (1 + oblate * (1 - 5 * (position_m[:, 2] / radius_m) ** 2))
    gravity_m_s2 = position_m * factor[:, np.newaxis]
    gravity_m_s2[:, 2] += 2 * central * oblate * position_m[:, 2]
    return gravity_m_s2
