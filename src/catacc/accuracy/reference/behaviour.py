"""Passive objects, those that manoeuvre now and then, and those that thrust: from history alone."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from catacc.accuracy.timeline import DAY, Timeline, following, preceding
from catacc.arrays import BoolArray, FloatArray, IntArray, duration
from catacc.classes.labels import BEHAVIOURS
from catacc.classes.regime import Shape

_THRUST_WITHIN_D, _MANOEUVRE_WITHIN_D = 15.0, 45.0
_BASELINE_D = 0.75
_FEWEST_BURNS = 3
_DAYS_A_BURN = 6.0
"""An object that burns more often than this thrusts: few predictions of it go undisturbed."""
_SHARE_OF_BURNS = 0.25
"""So does one with a burn between this share of its solutions, however seldom those come."""
# Above the scatter of the sets of passive objects, in low and in deep space.
_LOW_BOOST_M, _HIGH_BOOST_M, _HIGH_FROM_MIN = 6.0, 300.0, 225
# Radiation pressure and resonance raise an orbit steadily, and by at most this many boosts a day.
_NATURAL_BOOSTS_A_DAY = 10
_SUN_AND_MOON_HIDE_BOOSTS_FROM_ECCENTRICITY = 0.25


def boosts(sets: Timeline, shape: Shape) -> BoolArray:
    """Whether the mean orbit rises from each element set to the next, as nothing natural does.

    Such burns can be so frequent that they are the object's usual jump, and so pass for noise.
    """
    rows = sets.followed()
    rise_m, days = np.full((2, len(sets.times)), np.nan)
    rise_m[rows], days[rows] = np.diff(shape.axis_m)[rows], np.diff(sets.times)[rows] / DAY
    rate_m_d = rise_m / days
    trend_m_d = np.fmin(preceding(rate_m_d), following(rate_m_d))
    smallest_m = np.where(shape.period_min < _HIGH_FROM_MIN, _LOW_BOOST_M, _HIGH_BOOST_M)
    natural_m_d = np.nan_to_num(trend_m_d).clip(0, _NATURAL_BOOSTS_A_DAY * smallest_m)
    round_enough = shape.eccentricity < _SUN_AND_MOON_HIDE_BOOSTS_FROM_ECCENTRICITY
    rises = rise_m - natural_m_d * days > smallest_m * np.fmax(days, 1)
    # Sets a few hours apart may differ by more than drag takes in that time, but not in a day.
    day_before = sets.first_after(sets.groups, following(sets.times) - duration(_BASELINE_D)) - 1
    day_before = np.maximum(day_before, sets.first_of(sets.groups))
    higher = following(shape.axis_m) - shape.axis_m[day_before] > smallest_m
    return np.asarray(round_enough & rises & higher)


def behaviours(solutions: Timeline, manoeuvre: BoolArray, boost: BoolArray) -> NDArray[np.str_]:
    """Each solution's behaviour, by the manoeuvres and boosts that follow those around it."""

    def count(events: BoolArray, within_d: float) -> tuple[IntArray, IntArray, FloatArray]:
        """Of events, of the steps between solutions, and of the days that those cover."""
        first = solutions.first_from(solutions.groups, solutions.times - duration(within_d))
        last = solutions.first_after(solutions.groups, solutions.times + duration(within_d)) - 1
        before = np.r_[0, np.cumsum(events)]
        days = (solutions.times[last] - solutions.times[first]) / DAY
        return before[last] - before[first], last - first, days

    # Several solutions may each take in a part of one burn, so a day counts once.
    days_of = pd.DataFrame({"history": solutions.groups, "day": solutions.times.astype("M8[D]")})
    burn = manoeuvre | boost
    burn[burn] = ~days_of[burn].duplicated().to_numpy()
    burns, steps, days = count(burn, _THRUST_WITHIN_D)
    often = (burns * _DAYS_A_BURN >= days) | (burns >= _SHARE_OF_BURNS * steps)
    thrusting = often & (burns >= _FEWEST_BURNS)
    manoeuvring = (count(manoeuvre, _MANOEUVRE_WITHIN_D)[0] > 0) | (burns > 1)
    return np.array(BEHAVIOURS)[np.where(thrusting, 2, manoeuvring)]
