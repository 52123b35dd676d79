"""Energy dissipation rate (EDR): its bins and groups, and each bin's fit spans."""

import numpy as np
from numpy.typing import NDArray

from catacc.arrays import FloatArray, IntArray
from catacc.classes.labels import EDR_GROUPS
from catacc.classes.regime import Shape
from catacc.classes.settings import ClassSettings
from catacc.orbits.constants import MU_EARTH_M3_S2

_GROUP_OF_BIN = np.array(EDR_GROUPS)[[0, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4]]
_REGIMES_WITH_DRAG = ("LEO", "HEO")


def edr_bins(edr_w_kg: FloatArray, regime: NDArray[np.str_], settings: ClassSettings) -> IntArray:
    """The bin of the absolute value; 0 in the regimes that have no drag."""
    bins = np.searchsorted(settings.edr_edges_w_kg, np.abs(edr_w_kg), side="left")
    return np.where(np.isin(regime, _REGIMES_WITH_DRAG), bins, 0)


def edr_groups(bins: IntArray) -> NDArray[np.str_]:
    return _GROUP_OF_BIN[bins]


def shortest_span_d(bins: IntArray, settings: ClassSettings) -> FloatArray:
    return np.array(settings.shortest_span_d, dtype=np.float64)[bins]


def longest_span_d(bins: IntArray, shape: Shape, settings: ClassSettings) -> FloatArray:
    by_period = (bins == 0) | ((bins == 1) & (shape.eccentricity > settings.heo_eccentricity_from))
    span_d = np.minimum(14.009 + 0.0098 * shape.period_min, settings.longest_span_d[0])
    return np.where(by_period, span_d, np.array(settings.longest_span_d)[bins])


def edr_from_mean_motion(n_rad_s: FloatArray, n_dot_rad_s2: FloatArray) -> FloatArray:
    """Energy dissipation rate in W/kg implied by a rising mean motion.

    Follows from E = -mu / 2a. Only meaningful where drag acts: higher up,
    resonances change the mean motion without removing energy.
    """
    semi_major_axis_m = np.cbrt(MU_EARTH_M3_S2 / n_rad_s**2)
    return np.asarray(MU_EARTH_M3_S2 * n_dot_rad_s2 / (3 * semi_major_axis_m * n_rad_s))
