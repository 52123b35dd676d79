"""How far cleaned element sets are off, and how far an orbit strays from the force model.

The constants were chosen on Sentinel-3A, Ajisai, LAGEOS-1, the ISS, GPS in 2025 and the operators'
sets of Starlink and OneWeb. ``python -m studies.element_sets`` reports on those and on the others.
"""

from typing import NamedTuple

import numpy as np

from catacc.accuracy.reference._cleaning import BALLISTIC, SRP, THRUST
from catacc.accuracy.reference._mean_elements import LONGITUDE, MOTION, SHAPE_AND_PLANE
from catacc.accuracy.timeline import Timeline, following, preceding, row_medians
from catacc.arrays import BoolArray, FloatArray
from catacc.orbits.gauss_markov import correlation, innovation_share

UNCORRECTED, STATES = 9, 10
"""The smoother's last state is the share of the sets' slow correction that does not apply: 0 for a
set that was fitted over the presumed span, and 1 for one fitted over a day."""
DECAY = 6
"""A set's own rate of the mean motion is measured after its six elements."""


class _Regime(NamedTuple):
    """Sigmas. The first three are over the semi-major axis."""

    longitude: float
    motion_a_day: float
    drift_a_root_day: float
    """Of the eccentricity and the plane."""
    calmest_m_d2: float
    half_life_d: float
    """Of the drag that the model misses, and of thrust."""


# A calm low orbit's sets are fitted over many days, and smooth away resonances of a kilometre.
_LOW = _Regime(1.5e-4, 1.5e-4, 2e-6, calmest_m_d2=5.0, half_life_d=np.log(2))
_HIGH = _Regime(1e-5, 2e-5, 1e-6, calmest_m_d2=1.0, half_life_d=10 * np.log(2))
_SCATTER_OVER_AXIS = np.array([1e-5, 1e-5, 1.5e-5, 4e-5, 1e-5, 1e-5])
"""Of each element, from one set to the next."""
_DRAG_VARIES_BY = 0.2
# Sigmas for each m/d^2 of activity. A set takes in days of thrust, and so knows little of one hour.
_LONGITUDE_D2, _THRUSTING_LONGITUDE_D2, _MOTION_D, _DECAY = 0.4, 1.1, 0.4, 0.5
_MOST_LONGITUDE_OVER_JUMPS = 1.5
"""Sets that agree with each other cannot all be far off, however hard an orbit is raised."""
_MOTION_WALK, _SHAPE_WALK = 0.5, 0.01
_DECAY_SIGMA_M_D2 = 100.0
_OUTLIER_SIGMAS, _SIGMAS_A_MEDIAN = 3.0, 1.48
_PRIOR_SIGMAS = {BALLISTIC: 0.5, SRP: 0.3, UNCORRECTED: 0.5}
_EACH_SIDE, _WITHIN_D = 4, 10.0


class Conditions(NamedTuple):
    """What the noise depends on, for each node or for the link from it to the next."""

    axis_m: FloatArray
    low: BoolArray
    thrusting: BoolArray
    decay_m_d2: FloatArray
    days: FloatArray
    jumps: FloatArray
    """(n, 6): from the cleaned set to the next, at their join; NaN where there is no link."""
    manoeuvre: BoolArray


class Noise(NamedTuple):
    """Variances in the smoother's units."""

    prior: FloatArray
    measurement: FloatArray
    process: FloatArray
    """Of the elements at the join, and then of the other states."""
    thrust_kept: FloatArray
    """The share of a node's thrust that lasts to the next: it is a Gauss-Markov process."""
    half_life_d: FloatArray


def noise_model(nodes: Timeline, given: Conditions) -> Noise:
    """All noise grows with the activity: how much the rate of the mean motion varies, in m/d^2."""

    def usual(values: FloatArray) -> FloatArray:
        return np.nan_to_num(row_medians(nodes.neighbourhoods(abs(values), _EACH_SIDE, _WITHIN_D)))

    axis_m, days, decay_m_d2 = given.axis_m, given.days, given.decay_m_d2
    regime = _Regime(*np.where(given.low[:, np.newaxis], _LOW, _HIGH).T)
    change = np.where(np.isnan(given.jumps[:, 0]), np.nan, following(decay_m_d2) - decay_m_d2)
    level = _DRAG_VARIES_BY * np.maximum(usual(decay_m_d2), abs(decay_m_d2))
    activity = level**2 + usual(change) ** 2 + regime.calmest_m_d2**2

    found = _SIGMAS_A_MEDIAN * np.column_stack([usual(jumps) for jumps in given.jumps.T])
    scatter = np.outer(axis_m, _SCATTER_OVER_AXIS) ** 2
    measurement = np.column_stack([scatter, _DECAY**2 * activity + _DECAY_SIGMA_M_D2**2])
    most = (_MOST_LONGITUDE_OVER_JUMPS * found[:, LONGITUDE]) ** 2
    under_thrust = np.minimum(_THRUSTING_LONGITUDE_D2**2 * activity, most)
    along = np.where(given.thrusting, under_thrust, _LONGITUDE_D2**2 * activity)
    measurement[:, LONGITUDE] = (regime.longitude * axis_m) ** 2 + along
    measurement[:, MOTION] = (regime.motion_a_day * axis_m) ** 2 + _MOTION_D**2 * activity

    process, kept = np.zeros((len(days), STATES)), correlation(days, regime.half_life_d)
    drift = (regime.drift_a_root_day * axis_m) ** 2 + _SHAPE_WALK**2 * activity
    process[:, SHAPE_AND_PLANE] = (drift * days)[:, np.newaxis]
    process[:, MOTION] = _MOTION_WALK**2 * activity * days
    process[:, THRUST] = activity * innovation_share(kept)

    expected = 2 * scatter + process[:, :6]
    expected[:, MOTION] += activity * (2 * _MOTION_D**2 + days**2)
    expected[:, LONGITUDE] += 2 * along + expected[:, MOTION] * days**2 / 4
    stray, burn = _outliers(given, _OUTLIER_SIGMAS**2 * np.maximum(expected, found**2))
    measurement[:, :6] += stray
    process[:, :6] += burn
    # What a random walk of the mean motion adds to the longitude, seen from the middle of the link.
    process[:, LONGITUDE] += process[:, MOTION] * days**2 / 12

    prior = np.empty((len(days), STATES))
    prior[:, :6], prior[:, THRUST] = 1e4 * measurement[:, :6], activity
    prior[:, list(_PRIOR_SIGMAS)] = np.square(list(_PRIOR_SIGMAS.values()))
    return Noise(prior, measurement, process, kept, regime.half_life_d * np.ones_like(days))


def _outliers(given: Conditions, limit: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Squared jumps beyond a limit. There and back is the set's fault; the rest is a burn's."""
    jumps = np.nan_to_num(given.jumps)
    before = preceding(jumps)
    stray = (np.where(before * jumps < 0, np.minimum(before**2, jumps**2), 0) - limit).clip(0)
    explained = stray + following(stray) + np.where(given.manoeuvre[:, np.newaxis], 0, limit)
    return stray, (jumps**2 - explained).clip(0)
