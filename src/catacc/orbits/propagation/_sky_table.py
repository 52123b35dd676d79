"""Polynomials for each day of TAI: the Sun, the Moon and the Earth's orientation.

Days count from 1 January 2000 and are fitted in fixed blocks, so that a day's coefficients do not
depend on which other days were asked for.
"""

from functools import lru_cache

import erfa
import numpy as np

from catacc.arrays import FloatArray, IntArray
from catacc.orbits.calendar import shifted, utc_from_tai
from catacc.orbits.constants import (
    ASTRONOMICAL_UNIT_M,
    J2000_JULIAN_DATE,
    SECONDS_PER_DAY,
    TT_MINUS_TAI_S,
)
from catacc.orbits.earth.orientation import EarthOrientation, celestial_pole
from catacc.orbits.propagation.kernel.sky import TERMS

DAY_ZERO = np.datetime64("2000-01-01", "us")
_BLOCK_DAYS = 8
_FRACTIONS = (1 + np.polynomial.chebyshev.chebpts1(TERMS)) / 2
_POWERS_FROM_VALUES = np.linalg.inv(np.vander(_FRACTIONS))


def sky_table(days: IntArray, orientation: EarthOrientation) -> FloatArray:
    """Coefficients by day, quantity and power, in the order of ``kernel.sky``."""
    places = (divmod(day, _BLOCK_DAYS) for day in days.tolist())
    return np.array([_block(block, orientation)[day] for block, day in places])


@lru_cache(maxsize=2048)
def _block(block: int, orientation: EarthOrientation) -> FloatArray:
    day = np.repeat(block * _BLOCK_DAYS + np.arange(_BLOCK_DAYS), TERMS)
    fraction = np.tile(_FRACTIONS, _BLOCK_DAYS)
    tt_days = day - 0.5 + fraction + TT_MINUS_TAI_S / SECONDS_PER_DAY
    earth_from_sun, _, _ = erfa.ufunc.epv00(J2000_JULIAN_DATE, tt_days)
    sun_m = -earth_from_sun["p"] * ASTRONOMICAL_UNIT_M
    moon_m = erfa.moon98(J2000_JULIAN_DATE, tt_days)["p"] * ASTRONOMICAL_UNIT_M

    pole = celestial_pole(tt_days)
    tai = shifted(np.array(DAY_ZERO), (day + fraction) * SECONDS_PER_DAY)
    measured = orientation.at(utc_from_tai(tai))
    ut1_fraction = fraction + measured.ut1_minus_tai_s / SECONDS_PER_DAY
    spin_rad = erfa.era00(J2000_JULIAN_DATE - 0.5 + day, ut1_fraction)
    spin_rad += erfa.sp00(J2000_JULIAN_DATE, tt_days) - pole.locator_rad
    spin_turns = np.unwrap(spin_rad.reshape(-1, TERMS)).ravel() / (2 * np.pi)

    celestial = pole.x_rad + measured.offset_x_rad, pole.y_rad + measured.offset_y_rad
    values = np.column_stack(
        [sun_m, moon_m, *celestial, measured.pole_x_rad, measured.pole_y_rad, spin_turns]
    )
    by_day = values.reshape(_BLOCK_DAYS, TERMS, -1)
    return np.ascontiguousarray(np.einsum("pn,dnq->dqp", _POWERS_FROM_VALUES, by_day))
