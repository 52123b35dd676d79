"""Element sets as orbits, through the reference implementation of SGP4."""

import numpy as np
import pandas as pd
from sgp4.api import WGS72, Satrec

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray, utc_times
from catacc.columns import ELEMENTS
from catacc.orbits.constants import EARTH_RADIUS_M, MU_EARTH_M3_S2, SECONDS_PER_DAY
from catacc.orbits.frames import to_gcrf
from catacc.orbits.time import elapsed_s

DEEP_SPACE_FROM_MIN = 225
"""The period from which SGP4 adds lunar, solar and resonance terms."""

_SGP4_TIME_ORIGIN = np.datetime64("1949-12-31", "us")
_RAD_MIN_PER_REV_DAY = 2 * np.pi / 1440
_DECAYS_QUICKLY_BELOW_M = 400e3
_FARTHEST_OVER_APOGEE = 1.2


class ElementSets:
    """Element sets, ready to be propagated with SGP4.

    Parameters
    ----------
    vectors
        Rows of a vector table whose theory is ``sgp4``, as `catacc.formats.read_vectors` gives it.
    """

    def __init__(self, vectors: pd.DataFrame) -> None:
        self._epochs = utc_times(vectors["epoch"])
        days = (self._epochs - _SGP4_TIME_ORIGIN) / np.timedelta64(1, "D")
        self._inputs = np.column_stack([days, vectors[ELEMENTS[:-1]].to_numpy(dtype=np.float64)])
        self._satellites = [_satellite(*row) for row in self._inputs.tolist()]
        self._epoch_days = np.array([(s.jdsatepoch, s.jdsatepochF) for s in self._satellites])
        motion_rad_s = vectors["mean_motion_rev_day"].to_numpy() * 2 * np.pi / SECONDS_PER_DAY
        axis_m = np.cbrt(MU_EARTH_M3_S2 / motion_rad_s**2)
        eccentricity = vectors["eccentricity"].to_numpy()
        self._apogee_m = axis_m * (1 + eccentricity)
        self._low = axis_m * (1 - eccentricity) < EARTH_RADIUS_M + _DECAYS_QUICKLY_BELOW_M

    def states(self, index: IntArray, times: TimeArray) -> FloatArray:
        """Propagate element sets to some times.

        Parameters
        ----------
        index, times
            Row k of the result is element set ``index[k]`` at the UTC time ``times[k]``.

        Returns
        -------
        FloatArray
            (m, 6) in GCRF, in m and m/s; NaN once an orbit has decayed.
        """
        minutes = elapsed_s(self._epochs[index], times) / 60
        teme = self._teme(index, minutes)
        # Past re-entry SGP4's drag polynomial turns round and, with no error code, gives orbits
        # again. So a low orbit must also exist three quarters of the way to each time.
        low = np.flatnonzero(self._low[index] & (minutes != 0))
        teme[low[np.isnan(self._teme(index[low], minutes[low] * 0.75)[:, 0])]] = np.nan
        return to_gcrf(teme, times, "TEME")

    def mean_motion_rates(self, index: IntArray) -> FloatArray:
        """The rate of the mean motion that B* implies, over the hour after the epoch.

        Parameters
        ----------
        index
            The element sets, counted from 0.

        Returns
        -------
        FloatArray
            A rate for each, in rad/s^2.
        """
        return np.array([_motion_rate(self._satellites[row]) for row in index], dtype=np.float64)

    def _teme(self, index: IntArray, minutes: FloatArray) -> FloatArray:
        """One array call for each set."""
        states = np.empty((len(index), 6))
        if not len(index):
            return states
        order = np.argsort(index, kind="stable")
        index_in_order = index[order]
        whole, fraction = self._epoch_days[index_in_order].T.copy()
        fraction += minutes[order] / 1440
        firsts = np.flatnonzero(np.diff(index_in_order, prepend=-1))
        bounds = zip(firsts.tolist(), [*firsts[1:].tolist(), len(index)], strict=True)
        results = [
            self._satellites[row].sgp4_array(whole[first:end], fraction[first:end])
            for row, (first, end) in zip(index_in_order[firsts].tolist(), bounds, strict=True)
        ]
        errors, positions_km, velocities_km_s = map(np.concatenate, zip(*results, strict=True))
        states[order] = np.hstack([positions_km, velocities_km_s]) * 1e3
        states[order[errors != 0]] = np.nan
        states[~self._in_orbit(index, states)] = np.nan
        return states

    def _in_orbit(self, index: IntArray, states: FloatArray) -> BoolArray:
        radius_m = np.linalg.norm(states[:, :3], axis=1)
        farthest_m = _FARTHEST_OVER_APOGEE * self._apogee_m[index]
        return np.asarray((radius_m > EARTH_RADIUS_M) & (radius_m < farthest_m))


def decay_rates(sets: ElementSets, index: IntArray) -> FloatArray:
    """The rate of the mean motion, rad/s^2, that is due to B* alone and not to resonance."""
    rates = sets.mean_motion_rates(index)
    for place, row in enumerate(index.tolist()):
        if sets._satellites[row].method == "d":
            without_drag = [*sets._inputs[row, :-1], 0.0]
            rates[place] -= _motion_rate(_satellite(*without_drag))
    return rates


def element_values(sets: ElementSets) -> FloatArray:
    """All that SGP4 takes from each set."""
    return sets._inputs


def _motion_rate(satellite: Satrec) -> float:
    satellite.sgp4_tsince(0.0)
    before_rad_min = satellite.nm
    satellite.sgp4_tsince(60.0)
    return float(satellite.nm - before_rad_min) / 60 / 3600


def _satellite(
    epoch_days: float,
    motion_rev_day: float,
    eccentricity: float,
    inclination_deg: float,
    node_deg: float,
    perigee_deg: float,
    anomaly_deg: float,
    bstar: float,
) -> Satrec:
    degree = np.pi / 180
    satellite = Satrec()
    satellite.sgp4init(
        WGS72,
        "i",
        0,
        epoch_days,
        bstar,
        0.0,  # SGP4 does not use the two derivatives of the mean motion.
        0.0,
        eccentricity,
        perigee_deg * degree,
        inclination_deg * degree,
        anomaly_deg * degree,
        motion_rev_day * _RAD_MIN_PER_REV_DAY,
        node_deg * degree,
    )
    return satellite
