"""From states in the frame that a file gave, to vectors in GCRF.

A reader gives each row a ``frame`` as `frame_name` spells it. It may add a ``frame_epoch``, at
which a frame of date is held still, and a covariance with its ``covariance_frame`` and, if that
has an epoch of its own, ``covariance_frame_epoch``.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from catacc.arrays import BoolArray, FloatArray, TimeArray, utc_times
from catacc.columns import FULL_COVARIANCE, STATE
from catacc.formats.conversion.covariances import covariances_in_gcrf, frame_times
from catacc.formats.io.found import Found
from catacc.orbits import DataSettings, to_gcrf
from catacc.orbits.constants import EARTH_RADIUS_M, MU_EARTH_M3_S2

_FARTHEST_M = 2e9
"""Beyond this the Sun, not the Earth, holds an object."""
_FASTEST_KM_S = 12
UNIT_HINT = "looks like"
"""What the reason holds when a state seems to be in the wrong unit."""


def as_vectors(found: Found, data: DataSettings | None) -> Found:
    """Special-perturbations vectors in GCRF, less the states that are no Earth orbit."""
    if found.rows.empty:
        return found
    rows = found.rows.assign(theory="sp")
    rows[STATE] = states_in_gcrf(rows, utc_times(rows["epoch"]), data)
    rows, rejections = Found(rows, found.rejections).without_rows(state_faults(rows))
    if "covariance_frame" in rows:
        covariances = covariances_in_gcrf(rows, data)
        rows = rows.drop(columns=FULL_COVARIANCE, errors="ignore").join(covariances)
    return Found(rows, rejections)


def states_in_gcrf(rows: pd.DataFrame, times: TimeArray, data: DataSettings | None) -> FloatArray:
    states = rows[STATE].to_numpy(dtype=np.float64, copy=True)
    for frame in rows["frame"].unique():
        chosen = (rows["frame"] == frame).to_numpy()
        when = frame_times(rows, frame, times)[chosen]
        with np.errstate(over="ignore"):
            states[chosen] = to_gcrf(states[chosen], when, frame, data)
    return states


def state_faults(rows: pd.DataFrame, need_velocity: bool = True) -> pd.Series:
    """Why states are no Earth orbits, for the rows where they are not, by their index."""
    bad, reasons = _faults(rows[STATE].to_numpy(), need_velocity)
    return pd.Series(reasons, index=rows.index[bad], dtype="str")


def faults_of_states(states: FloatArray, need_velocity: bool = True) -> NDArray[np.object_]:
    """As `state_faults`, with an empty reason for each sound state."""
    every = np.full(len(states), "", dtype=object)
    bad, every_bad = _faults(states, need_velocity)
    every[bad] = every_bad
    return every


def _faults(states: FloatArray, need_velocity: bool) -> tuple[BoolArray, list[str]]:
    with np.errstate(all="ignore"):
        radius_m = np.linalg.norm(states[:, :3], axis=1)
        speed_m_s = np.linalg.norm(states[:, 3:], axis=1)
        bound = (speed_m_s >= _FASTEST_KM_S) & (speed_m_s < _escape_speed_m_s(radius_m))
    if not need_velocity:
        bound |= np.isnan(speed_m_s)
    bad = ~(bound & (radius_m >= EARTH_RADIUS_M) & (radius_m < _FARTHEST_M))
    return bad, list(map(_fault, radius_m[bad].tolist(), speed_m_s[bad].tolist()))


def _escape_speed_m_s(radius_m: FloatArray | float) -> FloatArray:
    return np.asarray(np.sqrt(2 * MU_EARTH_M3_S2 / radius_m))


def _fault(radius_m: float, speed_m_s: float) -> str:
    if radius_m == 0:
        return "the position is all zero."
    if radius_m < EARTH_RADIUS_M:
        if EARTH_RADIUS_M < radius_m * 1e3 < _FARTHEST_M and not speed_m_s >= _FASTEST_KM_S:
            return (
                f"the position is {radius_m:,.0f} m from the Earth's centre, so the state looks "
                "like km given as metres. In a table, name its columns x_km to vz_km_s."
            )
        return f"the position is inside the Earth, {radius_m / 1e3:,.0f} km from its centre."
    if not radius_m < _FARTHEST_M:
        hint = " It looks like metres given as km." if radius_m < _FARTHEST_M * 1e3 else ""
        return f"the position is {radius_m / 1e3:.3g} km away, beyond any Earth orbit.{hint}"
    if speed_m_s < _FASTEST_KM_S:
        hint = (
            " It looks like km/s given as m/s, or is Earth-fixed and needs its frame."
            if speed_m_s
            else ""
        )
        return f"the speed is {speed_m_s:.3g} m/s, too slow for an orbit.{hint}"
    slowed = _FASTEST_KM_S < speed_m_s / 1e3 < _escape_speed_m_s(radius_m)
    hint = " It looks like m/s given as km/s." if slowed and speed_m_s > _FASTEST_KM_S * 1e4 else ""
    return (
        f"the state escapes the Earth: its speed is {speed_m_s / 1e3:.4g} km/s, "
        f"and the escape speed there {_escape_speed_m_s(radius_m) / 1e3:.4g} km/s.{hint}"
    )
