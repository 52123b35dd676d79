"""Corrections to a state that follow the curve of its orbit.

Added in Cartesian coordinates, 100 km along a low orbit raises it by 3 km, which a week later is
thousands of kilometres. Added in equinoctial elements, it does what the linearisation promised.
"""

import numpy as np

from catacc._arrays import FloatArray
from catacc.orbits._constants import MU_EARTH_M3_S2
from catacc.orbits._elements import eccentricity_vector, orbit_normal, rtn_axes, semi_major_axis_m

_SHARE = 1e-3
_KEPLER_ITERATIONS = 12


def corrected(states: FloatArray, corrections: FloatArray) -> FloatArray:
    """``states + corrections`` to first order; NaN where no closed orbit results."""
    with np.errstate(all="ignore"):
        # In each orbit's own axes the inclination is nil, far from the elements' singularity.
        axes = rtn_axes(states)
        own, change = (_turned(axes, part) for part in (states, corrections * _SHARE))
        slope = (_elements(own + change) - _elements(own - change)) / (2 * _SHARE)
        return _turned(axes.swapaxes(1, 2), _states(_elements(own) + slope))


def _turned(axes: FloatArray, states: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("nij,nkj->nki", axes, states.reshape(-1, 2, 3)).reshape(-1, 6))


def _elements(states: FloatArray) -> FloatArray:
    """Mean motion, the eccentricity's two parts, the plane's two parts, and mean longitude."""
    axis_m, normal = semi_major_axis_m(states), orbit_normal(states)
    p, q = normal[:, 0] / (1 + normal[:, 2]), -normal[:, 1] / (1 + normal[:, 2])
    plane = _plane(p, q)
    k, h = np.einsum("nij,nj->in", plane, eccentricity_vector(states))
    x, y = np.einsum("nij,nj->in", plane, states[:, :3])
    root = np.sqrt(1 - h**2 - k**2)
    beta = 1 / (1 + root)
    cosine = k + ((1 - k**2 * beta) * x - h * k * beta * y) / (axis_m * root)
    sine = h + ((1 - h**2 * beta) * y - h * k * beta * x) / (axis_m * root)
    longitude = np.arctan2(sine, cosine) + h * cosine - k * sine
    return np.column_stack([np.sqrt(MU_EARTH_M3_S2 / axis_m**3), h, k, p, q, longitude])


def _states(elements: FloatArray) -> FloatArray:
    motion, h, k, p, q, longitude = elements.T
    axis_m = np.cbrt(MU_EARTH_M3_S2 / np.where(motion > 0, motion, np.nan) ** 2)
    angle = longitude + 0.85 * np.hypot(h, k) * np.sign(np.sin(longitude - np.arctan2(h, k)))
    for _ in range(_KEPLER_ITERATIONS):
        cosine, sine = np.cos(angle), np.sin(angle)
        angle -= (angle + h * cosine - k * sine - longitude) / (1 - h * sine - k * cosine)
    cosine, sine = np.cos(angle), np.sin(angle)
    beta = 1 / (1 + np.sqrt(1 - h**2 - k**2))
    xx, xy, yy = 1 - h**2 * beta, h * k * beta, 1 - k**2 * beta
    position = axis_m * np.array([xx * cosine + xy * sine - k, yy * sine + xy * cosine - h])
    speed = motion * axis_m / (1 - h * sine - k * cosine)
    velocity = speed * np.array([xy * cosine - xx * sine, yy * cosine - xy * sine])
    return np.hstack([np.einsum("in,nij->nj", part, _plane(p, q)) for part in (position, velocity)])


def _plane(p: FloatArray, q: FloatArray) -> FloatArray:
    first, second = [1 - p**2 + q**2, 2 * p * q, -2 * p], [2 * p * q, 1 + p**2 - q**2, 2 * q]
    return np.asarray((np.array([first, second]) / (1 + p**2 + q**2)).transpose(2, 0, 1))
