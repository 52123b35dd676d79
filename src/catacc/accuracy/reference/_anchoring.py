"""A numerical orbit, moved along its track until it follows an element set's own prediction.

A public set in low orbit is nearer the truth over the days after its epoch than a numerical orbit
that starts from it: it behaves as a fit through a precise prediction. Only its slow motion along
the track is worth keeping, and a quadratic in time holds that.
"""

import numpy as np

from catacc.accuracy.predictions import NumericalOrbits
from catacc.accuracy.reference._mean_elements import LONGITUDE, difference, elements_of
from catacc.arrays import FloatArray, IntArray, duration
from catacc.orbits import ElementSets

_FROM_D, _TO_D, _SAMPLES = -0.5, 3.25, 48
_GOLDEN_TURN = (3 - 5**0.5) / 2
_STEPS = np.arange(_SAMPLES)
# Uneven, so that the samples go round an orbit of any period.
_DAYS = _FROM_D + (_TO_D - _FROM_D) / _SAMPLES * (_STEPS + _STEPS**2 * _GOLDEN_TURN % 1)
_M_DAILY = np.arange(1, 5)
_SCATTER_M, _DECAY_ERRS_BY = 100.0, 0.1


def along_track_fit(
    sets: ElementSets,
    rows: IntArray,
    orbits: NumericalOrbits,
    axis_m: FloatArray,
    decay_m_d2: FloatArray,
) -> FloatArray:
    """The lead (n, 3) of the sets ``rows`` over ``orbits``: in m, m/d and m/d^2. NaN after decay.

    SGP4's errors m times a day, and once and twice a revolution, are fitted as nuisances.
    """
    index = np.arange(len(rows)).repeat(_SAMPLES)
    times = (orbits.epochs[:, np.newaxis] + duration(_DAYS)).ravel()
    with np.errstate(all="ignore"):
        nominal = elements_of(orbits.states(index, times))
        lead = difference(elements_of(sets.states(rows[index], times)), nominal)[:, LONGITUDE]
    lead_m = lead.reshape(-1, _SAMPLES, 1) * axis_m.reshape(-1, 1, 1)
    longitude = np.nan_to_num(nominal[:, LONGITUDE]).reshape(-1, _SAMPLES, 1)
    days = np.broadcast_to(_DAYS[:, np.newaxis], longitude.shape)
    angles = np.concatenate([2 * np.pi * days * _M_DAILY, longitude * [1, 2]], axis=2)
    # The third unknown is in units of its a priori sigma, so a set with no decay gains none.
    sigma_m_d2 = _DECAY_ERRS_BY * abs(decay_m_d2)
    slow = [np.ones_like(days), days, days**2 / 2 * sigma_m_d2.reshape(-1, 1, 1)]
    design = np.concatenate([*slow, np.cos(angles), np.sin(angles)], axis=2)
    prior = np.diag(np.r_[0, 0, _SCATTER_M**2, np.full(2 * angles.shape[2], 0.1)])
    transposed = design.swapaxes(1, 2)
    solution = np.linalg.solve(transposed @ design + prior, transposed @ lead_m)[:, :3, 0]
    solution[:, 2] *= sigma_m_d2
    return solution
