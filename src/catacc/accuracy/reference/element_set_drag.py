"""The energy dissipation rate of element sets."""

import numpy as np
import pandas as pd

from catacc.accuracy.timeline import DAY, Timeline, row_medians
from catacc.arrays import BoolArray, FloatArray, duration
from catacc.classes.edr import edr_from_mean_motion
from catacc.classes.regime import Shape
from catacc.orbits import ElementSets
from catacc.orbits.constants import SECONDS_PER_DAY

_RAD_S2_PER_REV_DAY2 = 2 * np.pi / SECONDS_PER_DAY**2
_ATMOSPHERE_ENDS_M = 2000e3
# An eccentric orbit spends minutes at perigee, and the Sun and Moon hide what drag does there.
_ECCENTRIC_ORBITS_FEEL_DRAG_BELOW_M = 1000e3
_SLOPE_BASELINES_D = (4, 6, 8, 10, 12, 14)
_SHORTEST_BASELINE_D = 2


def element_set_edr(
    sets: pd.DataFrame, orbits: ElementSets, shape: Shape, epochs: Timeline, leo: BoolArray
) -> FloatArray:
    """The value given, or else what the mean motion implies; zero above the atmosphere."""
    n_dot = 2 * sets["half_mean_motion_dot_rev_day2"].to_numpy() * _RAD_S2_PER_REV_DAY2
    unstated = np.flatnonzero(np.nan_to_num(n_dot) == 0)
    n_dot[unstated] = orbits.mean_motion_rates(unstated)
    slope = _mean_motion_slope(shape.motion_rad_s, epochs)
    n_dot = np.where(leo | np.isnan(slope), n_dot, slope)
    ceiling_m = np.where(leo, _ATMOSPHERE_ENDS_M, _ECCENTRIC_ORBITS_FEEL_DRAG_BELOW_M)
    implied = edr_from_mean_motion(shape.motion_rad_s, n_dot)
    implied = np.where(shape.perigee_height_m < ceiling_m, np.nan_to_num(implied), 0.0)
    given = sets["edr_w_kg"].to_numpy()
    return np.where(np.isnan(given), implied, given)


def _mean_motion_slope(n_rad_s: FloatArray, epochs: Timeline) -> FloatArray:
    """The median slope from sets of the fortnight before; NaN where there are none."""
    slopes = np.full((len(n_rad_s), len(_SLOPE_BASELINES_D)), np.nan)
    for column, baseline_d in enumerate(_SLOPE_BASELINES_D):
        earlier = epochs.first_from(epochs.groups, epochs.times - duration(baseline_d))
        days = (epochs.times - epochs.times[earlier]) / DAY
        far = days >= _SHORTEST_BASELINE_D
        slopes[far, column] = (n_rad_s - n_rad_s[earlier])[far] / (days[far] * SECONDS_PER_DAY)
    return row_medians(slopes)
