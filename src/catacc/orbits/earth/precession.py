"""IAU 2006/2000A precession and nutation, interpolated from one evaluation a day.

The full series costs some 50 microseconds. The days are the same for every caller, so a result
does not depend on which other times were asked for.
"""

from functools import lru_cache
from typing import NamedTuple

import erfa
import numpy as np

from catacc.arrays import FloatArray
from catacc.orbits.constants import J2000_JULIAN_DATE

_NODES = np.arange(-2, 4)
_POWERS_FROM_NODES = np.linalg.inv(np.vander(_NODES))
_BLOCK_DAYS = 32


class CelestialPole(NamedTuple):
    """The pole's place in GCRF, the CIO locator s, and the equation of the origins."""

    x_rad: FloatArray
    y_rad: FloatArray
    locator_rad: FloatArray
    origins_rad: FloatArray


def celestial_pole(tt_days: FloatArray) -> CelestialPole:
    """The pole at a one-dimensional array of days of TT since J2000."""
    if not len(tt_days):
        return CelestialPole(*np.empty((4, 0)))
    whole_days = np.floor(tt_days)
    fraction = tt_days - whole_days
    block, day_in_block = np.divmod(whole_days.astype(np.int64), _BLOCK_DAYS)
    first = int(block.min())
    needed = np.bincount(block - first) > 0
    table = np.concatenate([_polynomials(first + int(k)) for k in np.flatnonzero(needed)], axis=2)
    column = (np.cumsum(needed) - 1)[block - first] * _BLOCK_DAYS + day_in_block
    angles = np.zeros((4, len(tt_days)))
    for coefficients in table:
        angles *= fraction
        angles += coefficients.take(column, axis=1)
    return CelestialPole(*angles)


@lru_cache(maxsize=2048)
def _polynomials(block: int) -> FloatArray:
    """Coefficients by power (highest first), angle and day, in the fraction of that day."""
    days = block * _BLOCK_DAYS + np.arange(_NODES[0], _BLOCK_DAYS + _NODES[-1], dtype=np.float64)
    true_of_date = erfa.pnm06a(J2000_JULIAN_DATE, days)
    x, y = erfa.bpn2xy(true_of_date)
    locator = erfa.s06(J2000_JULIAN_DATE, days, x, y)
    angles = np.array([x, y, locator, erfa.eors(true_of_date, locator)])
    windows = np.lib.stride_tricks.sliding_window_view(angles, len(_NODES), axis=1)
    return np.asarray(np.einsum("pn,adn->pad", _POWERS_FROM_NODES, windows))
