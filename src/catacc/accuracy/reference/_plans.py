"""The burns in operators' ephemerides, and where the plans of successive issues part."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from catacc.accuracy.predictions import Orbits
from catacc.accuracy.timeline import Timeline, row_medians
from catacc.arrays import BoolArray, FloatArray, TimeArray, duration
from catacc.orbits.constants import EARTH_RADIUS_M, J2, MU_EARTH_M3_S2, SECONDS_PER_DAY
from catacc.orbits.elements import orbit_normal

NEVER = np.datetime64("NaT", "us")
_LONGEST_S = 16 * SECONDS_PER_DAY
_ENERGIES_A_REVOLUTION, _FEWEST_REVOLUTIONS = 24, 3
_BURN_SIGMAS, _LEAST_BURN_M_S = 6, 0.02
_WINDOW, _BURN_SAMPLES, _LONGEST_STEP_S = 12, 4, 1800.0
"""Two issues are compared over a low orbit's revolution before a burn, and one after it."""
_LEAST_CHANGE_M_S, _STEP_OVER_SCATTER = 0.005, 8
"""A steady drift, as from drag, makes a step of 4.6 times its scatter."""
_BEYOND_DRAG_M_S, _RAMP_OVER_SCATTER = 0.3, 3
_NEIGHBOURS, _NEIGHBOURS_WITHIN_D, _FEWEST_NEIGHBOURS = 10, 60.0, 3
_JUMP_OVER_USUAL, _LEAST_JUMP_M_S, _LEAST_LONE_JUMP_M_S = 10, 0.02, 0.1


class Plans(NamedTuple):
    """A value for each issue. A time is NaT where there is no such event."""

    edr_w_kg: FloatArray
    first_burn: TimeArray
    changed: TimeArray
    """From when the next issue has another plan than this one."""
    surprised: BoolArray
    """Whether the next issue starts on an orbit that this one's plan did not lead to."""


def read_plans(orbits: Orbits, issues: Timeline, ends: TimeArray, period_s: FloatArray) -> Plans:
    """For issues in the order of ``orbits``, at their starts."""
    count, starts = len(ends), issues.times
    edr_w_kg, burn_s, change_s, jump_m_s = np.full((4, count), np.nan)
    for row in range(count):
        times = _grid(starts[row], ends[row], period_s[row] / _ENERGIES_A_REVOLUTION)
        states = orbits.states(np.full(len(times), row), times)
        edr_w_kg[row], burn_s[row] = _decay_and_burn(states, period_s[row])
    next_starts = np.full(count, NEVER)
    for row in issues.followed():
        step_s = min(period_s[row] / _WINDOW, _LONGEST_STEP_S)
        next_starts[row] = starts[row + 1]
        times = _grid(starts[row + 1], ends[row : row + 2].min(), step_s)
        both = orbits.states(np.repeat([row, row + 1], len(times)), np.r_[times, times])
        apart_m_s = _velocities_apart_m_s(both[: len(times)], both[len(times) :], step_s)
        jump_m_s[row], change_s[row] = _jump_m_s(apart_m_s), _first_step(apart_m_s) * step_s

    edr_w_kg = np.nan_to_num(row_medians(_near(issues, edr_w_kg)))
    speed_m_s = np.cbrt(2 * np.pi * MU_EARTH_M3_S2 / period_s)
    all_drag_m_s = abs(edr_w_kg) / speed_m_s * ((next_starts - starts) / np.timedelta64(1, "s"))
    usual_m_s = row_medians(_near(issues, jump_m_s), at_least=_FEWEST_NEIGHBOURS)
    least_m_s = np.maximum(_JUMP_OVER_USUAL * usual_m_s, _LEAST_JUMP_M_S)
    least_m_s = np.nan_to_num(least_m_s, nan=_LEAST_LONE_JUMP_M_S)
    surprised = jump_m_s > np.maximum(least_m_s, all_drag_m_s)
    changed = _after(next_starts, np.where(surprised, 0, change_s))
    return Plans(edr_w_kg, _after(starts, burn_s), changed, surprised)


def _near(issues: Timeline, values: FloatArray) -> FloatArray:
    return issues.neighbourhoods(values, _NEIGHBOURS, _NEIGHBOURS_WITHIN_D)


def _after(times: TimeArray, seconds: FloatArray) -> TimeArray:
    later = times + duration(np.nan_to_num(seconds) / SECONDS_PER_DAY)
    return np.where(np.isnan(seconds), NEVER, later)


def _grid(start: np.datetime64, end: np.datetime64, step_s: float) -> TimeArray:
    span_s = min(float((end - start) / np.timedelta64(1, "s")), _LONGEST_S)
    return np.asarray(start + duration(np.arange(0, span_s, step_s) / SECONDS_PER_DAY))


def _decay_and_burn(states: FloatArray, period_s: float) -> tuple[float, float]:
    """The EDR between burns, and the seconds to the first burn, from each revolution's energy."""
    radius_m, speed_m_s = (np.linalg.norm(part, axis=1) for part in np.hsplit(states, 2))
    bulge = J2 * (EARTH_RADIUS_M / radius_m) ** 2 * (1.5 * (states[:, 2] / radius_m) ** 2 - 0.5)
    energy_j_kg = speed_m_s**2 / 2 - MU_EARTH_M3_S2 / radius_m * (1 - bulge)
    whole = len(states) - len(states) % _ENERGIES_A_REVOLUTION
    gains_j_kg = np.diff(energy_j_kg[:whole].reshape(-1, _ENERGIES_A_REVOLUTION).mean(axis=1))
    if (known := np.isfinite(gains_j_kg)).sum() < _FEWEST_REVOLUTIONS:
        return np.nan, np.nan
    odd_j_kg = abs(gains_j_kg - np.median(gains_j_kg[known]))
    sigma_j_kg = 1.4826 * np.median(odd_j_kg[known])
    burn = odd_j_kg > max(_BURN_SIGMAS * sigma_j_kg, _LEAST_BURN_M_S * np.nanmean(speed_m_s))
    first_s = (burn.argmax() + 1) * period_s if burn.any() else np.nan
    return float(-gains_j_kg[known & ~burn].mean() / period_s), float(first_s)


def _velocities_apart_m_s(one: FloatArray, other: FloatArray, step_s: float) -> FloatArray:
    """The delta-v (n - 1, 4) between two orbits: along the track, and as the tilt of the plane.

    It is their difference in angular momentum over the radius, which only a force changes. Its
    size comes from the positions, as interpolated velocities are too rough for a small burn.
    """
    radii_m = np.linalg.norm([one[:, :3], other[:, :3]], axis=2)
    momenta = np.linalg.norm([np.cross(it[:, :3], it[:, 3:]) for it in (one, other)], axis=2)
    climb_m_s = np.mean([(it[:, :3] * it[:, 3:]).sum(axis=1) for it in (one, other)] / radii_m, 0)
    normal, rate_rad_s = orbit_normal(other), (momenta / radii_m**2).mean(axis=0)
    sine = (np.cross(other[:, :3], one[:, :3]) * normal).sum(axis=1)
    lead_s = np.arctan2(sine, (one[:, :3] * other[:, :3]).sum(axis=1)) / rate_rad_s
    higher = (radii_m[0] - radii_m[1] - lead_s * climb_m_s) / radii_m[1]
    half_turn_rad = (rate_rad_s[1:] * step_s / 2).clip(max=1)
    # This makes the trapezoid rule exact for what varies once a revolution.
    mean_higher = (higher[1:] + higher[:-1]) / 2 * np.tan(half_turn_rad) / half_turn_rad
    speed_m_s = np.cbrt(MU_EARTH_M3_S2 * rate_rad_s[1:])
    parts = [np.diff(lead_s) / step_s + 2 * mean_higher, (orbit_normal(one) - normal)[1:]]
    return np.asarray(np.column_stack(parts) * speed_m_s[:, np.newaxis])


def _jump_m_s(apart_m_s: FloatArray) -> float:
    """How far apart the orbits are at first, where a step has too little before it to be seen."""
    means = pd.DataFrame(apart_m_s[: 2 * _WINDOW]).groupby(lambda row: row // _WINDOW).mean()
    return float(np.linalg.norm(means, axis=1).max()) if len(means) else np.nan


def _first_step(apart_m_s: FloatArray) -> float:
    """The sample at which the first lasting step begins, or NaN."""
    lag = _WINDOW + _BURN_SAMPLES
    if len(apart_m_s) < lag + _WINDOW:
        return np.nan
    windows = sliding_window_view(apart_m_s, _WINDOW, axis=0)
    means, variances = windows.mean(axis=2), windows.var(axis=2)
    squares, scatters = (means[lag:] - means[:-lag]) ** 2, (variances[lag:] + variances[:-lag]) / 2
    step, scatter = (np.sqrt(np.add.reduceat(it, [0, 1], axis=1)) for it in (squares, scatters))
    sudden = (step > _LEAST_CHANGE_M_S) & (step > _STEP_OVER_SCATTER * scatter)
    strong = (step > _BEYOND_DRAG_M_S) & (step > _RAMP_OVER_SCATTER * scatter)
    found = np.flatnonzero((sudden | strong).any(axis=1))
    return float(found[0] + _WINDOW) if len(found) else np.nan
