"""Element sets as orbits, through the reference implementation of SGP4."""

import numpy as np
import pandas as pd
from sgp4.api import WGS72, Satrec

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray, utc_times
from catacc.columns import ELEMENTS
from catacc.orbits.constants import EARTH_RADIUS_M, MU_EARTH_M3_S2, SECONDS_PER_DAY
from catacc.orbits.frames import to_gcrf
from catacc.orbits.time import elapsed_s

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
        rows = np.column_stack([days, vectors[ELEMENTS[:-1]].to_numpy()])
        self._satellites = [_satellite(*row) for row in rows.tolist()]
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

        def mean_motion_rad_s(satellite: Satrec, minutes: float) -> float:
            satellite.sgp4_tsince(minutes)
            return float(satellite.nm) / 60

        satellites = [self._satellites[row] for row in index]
        changes = [mean_motion_rad_s(one, 60.0) - mean_motion_rad_s(one, 0.0) for one in satellites]
        return np.array(changes, dtype=np.float64) / 3600

    def _teme(self, index: IntArray, minutes: FloatArray) -> FloatArray:
        states = np.full((len(index), 6), np.nan)
        for start in range(0, len(index), 65536):
            part = slice(start, start + 65536)
            results = (
                self._satellites[row].sgp4_tsince(minute)
                for row, minute in zip(index[part].tolist(), minutes[part].tolist(), strict=True)
            )
            rows = np.array([(error, *r_km, *v_km_s) for error, r_km, v_km_s in results])
            states[part] = np.where(rows[:, :1] == 0, rows[:, 1:] * 1e3, np.nan)
        states[~self._in_orbit(index, states)] = np.nan
        return states

    def _in_orbit(self, index: IntArray, states: FloatArray) -> BoolArray:
        radius_m = np.linalg.norm(states[:, :3], axis=1)
        farthest_m = _FARTHEST_OVER_APOGEE * self._apogee_m[index]
        return np.asarray((radius_m > EARTH_RADIUS_M) & (radius_m < farthest_m))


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
