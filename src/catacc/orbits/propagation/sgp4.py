"""Element sets as orbits, through the reference implementation of SGP4."""

from functools import cached_property

import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray, utc_times
from catacc.columns import ELEMENTS
from catacc.orbits.constants import EARTH_RADIUS_M, MU_EARTH_M3_S2, SECONDS_PER_DAY
from catacc.orbits.frames import to_gcrf
from catacc.orbits.propagation._sgp4_lifetime import Lifetimes
from catacc.orbits.propagation._sgp4_variants import VARIANTS, Satellite, initialised
from catacc.orbits.settings import DataSettings
from catacc.orbits.time import elapsed_s

DEEP_SPACE_FROM_MIN = 225
"""The period from which SGP4 adds lunar, solar and resonance terms."""

_SGP4_TIME_ORIGIN = np.datetime64("1949-12-31", "us")
_FARTHEST_OVER_APOGEE = 1.2
_ERRORS = {
    1: "the mean eccentricity is out of range",
    2: "the mean motion is not positive",
    3: "the eccentricity is out of range once the Sun's and the Moon's terms are added",
    4: "the semi-latus rectum is negative",
    6: "the object is below the ground",
}


class ElementSets:
    """Element sets, ready to be propagated with SGP4.

    Parameters
    ----------
    vectors
        Rows of a vector table whose theory is ``sgp4``, as `catacc.formats.read_vectors` gives it.
    data
        Says what the ephemeris types 2 and 3 mean. By default they are run as type 0.
    """

    def __init__(self, vectors: pd.DataFrame, data: DataSettings | None = None) -> None:
        self._epochs = utc_times(vectors["epoch"])
        days = (self._epochs - _SGP4_TIME_ORIGIN) / np.timedelta64(1, "D")
        elements = vectors[ELEMENTS[:-1]].to_numpy(dtype=np.float64)
        self._inputs = np.column_stack([days, elements, _variants(vectors, data)])
        self._satellites = [initialised(*row) for row in self._inputs.tolist()]
        self._epoch_days = np.array([(s.jdsatepoch, s.jdsatepochF) for s in self._satellites])
        motion_rad_s = vectors["mean_motion_rev_day"].to_numpy() * 2 * np.pi / SECONDS_PER_DAY
        axis_m = np.cbrt(MU_EARTH_M3_S2 / motion_rad_s**2)
        self._farthest_m = _FARTHEST_OVER_APOGEE * axis_m * (1 + vectors["eccentricity"].to_numpy())

    def states(self, index: IntArray, times: TimeArray) -> FloatArray:
        """Propagate element sets to some times.

        Parameters
        ----------
        index, times
            Row k of the result is element set ``index[k]`` at the UTC time ``times[k]``.

        Returns
        -------
        FloatArray
            (m, 6) in GCRF, in m and m/s; NaN from the first time, either side of the epoch, at
            which the orbit meets the ground or SGP4 fails.
        """
        minutes = elapsed_s(self._epochs[index], times) / 60
        return to_gcrf(self._teme_while_aloft(index, minutes), times, "TEME")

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

    @cached_property
    def _lifetimes(self) -> Lifetimes:
        return Lifetimes(self._satellites, self._inputs, self._farthest_m)

    def _teme_while_aloft(self, index: IntArray, minutes: FloatArray) -> FloatArray:
        teme = self._teme(index, minutes)
        if minutes.any():
            teme[self._lifetimes.ended(index, minutes)] = np.nan
        return teme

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
        return np.asarray((radius_m > EARTH_RADIUS_M) & (radius_m < self._farthest_m[index]))


def decay_rates(sets: ElementSets, index: IntArray) -> FloatArray:
    """The rate of the mean motion, rad/s^2, that is due to B* alone and not to resonance."""
    rates = sets.mean_motion_rates(index)
    for place, row in enumerate(index.tolist()):
        if sets._satellites[row].method == "d":
            *orbit, _, variant = sets._inputs[row]
            without_drag = [*orbit, 0.0, variant]
            rates[place] -= _motion_rate(initialised(*without_drag))
    return rates


def element_values(sets: ElementSets) -> FloatArray:
    """All that SGP4 takes from each set."""
    return sets._inputs


def fault_at_epoch(sets: ElementSets, row: int) -> str:
    """Why a set has no state at its own epoch."""
    code, position_km, _ = sets._satellites[row].sgp4_tsince(0.0)
    if code in _ERRORS:
        return f"{_ERRORS[code]} (SGP4's error {code})"
    if np.linalg.norm(position_km) * 1e3 <= EARTH_RADIUS_M:
        return _ERRORS[6]
    return "its periodic terms carry the object far beyond the apogee of these elements"


def _variants(vectors: pd.DataFrame, data: DataSettings | None) -> FloatArray:
    variants = np.zeros(len(vectors))
    if data and "ephemeris_type" in vectors:
        types = vectors["ephemeris_type"].to_numpy(dtype=np.float64, na_value=np.nan)
        for number, meant in ((2, data.ephemeris_type_2), (3, data.ephemeris_type_3)):
            variants[types == number] = VARIANTS.index(meant or "sgp4")
    return variants


def _motion_rate(satellite: Satellite) -> float:
    satellite.sgp4_tsince(0.0)
    before_rad_min = satellite.nm
    satellite.sgp4_tsince(60.0)
    return float(satellite.nm - before_rad_min) / 60 / 3600
