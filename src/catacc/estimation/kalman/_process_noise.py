"""White accelerations that stand for the forces that the model lacks.

For gravity this follows Wright (1981): along a circular path, the error of each degree has an
autocorrelation whose integral is the same radially and across the track, and nil along it.
"""

from functools import cache

import numpy as np

from catacc.arrays import FloatArray
from catacc.estimation.settings import DeterminationSettings
from catacc.orbits.constants import EARTH_RADIUS_M, MU_EARTH_M3_S2

_DEGREES = np.arange(2, 301)
_KAULA = 0.7e-5
"""A coefficient of degree n is about this over n squared."""
_CHANGING = 1e-9
"""And this over n is what ocean tides and moving water change it by."""
_ALONG_TRACK_SHARE = 0.01
"""Of the variance. Energy does not wander in a steady field, but resonances make it seem to."""
_LOG_HEIGHTS_M = np.linspace(np.log(50e3), np.log(2e9), 200)
_SUNLIGHT_N_M2 = 4.56e-6
_SHAPE_MEMORY_S = 3600.0


def noise_densities(
    radius_m: FloatArray, srp_m2_kg: FloatArray, settings: DeterminationSettings
) -> FloatArray:
    """(..., 3) in m^2/s^3: radial, in-track and cross-track."""
    own, heights = settings.estimation.filter, np.log((radius_m - EARTH_RADIUS_M).clip(1))
    gravity = np.exp(np.interp(heights, _LOG_HEIGHTS_M, _logs(settings.forces.gravity_degree)))
    shape = 2 * _SHAPE_MEMORY_S * (own.shape_noise * _SUNLIGHT_N_M2 * srp_m2_kg) ** 2
    shares = own.gravity_noise**2 * np.array([1, _ALONG_TRACK_SHARE, 1])
    return np.asarray(gravity[..., np.newaxis] * shares + shape[..., np.newaxis])


@cache
def _logs(degree: int) -> FloatArray:
    n, radius_m = _DEGREES, EARTH_RADIUS_M + np.exp(_LOG_HEIGHTS_M)[:, np.newaxis]
    variances = (2 * n + 1) * ((_CHANGING / n) ** 2 + (n > degree) * (_KAULA / n**2) ** 2)
    radial_m_s2 = MU_EARTH_M3_S2 / radius_m**2 * (n + 1) * (EARTH_RADIUS_M / radius_m) ** n
    memory_s = 2 / (n + 0.5) * np.sqrt(radius_m**3 / MU_EARTH_M3_S2)
    return np.asarray(np.log(np.sum(variances * radial_m_s2**2 * memory_s, axis=1)))
