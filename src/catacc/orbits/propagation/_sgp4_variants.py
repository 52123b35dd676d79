"""SGP4 set up for one element set, in each of the senses that producers give an ephemeris type."""

from typing import TypeAlias

import numpy as np
from sgp4 import model, propagation
from sgp4.api import WGS72, Satrec
from sgp4.earth_gravity import wgs72

from catacc.arrays import FloatArray, IntArray

VARIANTS = ("sgp4", "brouwer", "near_earth")
_BROUWER, _NEAR_EARTH = VARIANTS.index("brouwer"), VARIANTS.index("near_earth")
_RAD_MIN_PER_REV_DAY = 2 * np.pi / 1440
_DEGREE = np.pi / 180
_KOZAI_ITERATIONS = 4  # Each gains three digits.
_NEAR_EARTH_RAD_MIN = 2 * np.pi / 100


class _NearEarth:
    """SGP4 without its deep-space terms at any period, with the attributes of a Satrec.

    The library chooses its branch by the period in minutes. The near-Earth equations hold in any
    unit of time, so they are run in a unit in which the period is short.
    """

    method = "n"

    def __init__(self, epoch_days: float, elements: tuple[float, ...], motion: float, node: float):
        self._unit_min = _NEAR_EARTH_RAD_MIN / motion
        self._record = record = model.Satrec()
        constants = wgs72._replace(
            xke=wgs72.xke * self._unit_min, tumin=wgs72.tumin / self._unit_min
        )
        propagation.sgp4init(
            constants, "i", 0, epoch_days, *elements, _NEAR_EARTH_RAD_MIN, node, record
        )
        self.a, self.em, self.nm = record.a, record.em, motion
        self.jdsatepoch = self.jdsatepochF = 0.0

    def sgp4_tsince(self, minutes: float) -> tuple[int, FloatArray, FloatArray]:
        position_km, velocity = propagation.sgp4(self._record, minutes / self._unit_min)
        self.em, self.nm = self._record.em, self._record.nm / self._unit_min
        return self._record.error, np.array(position_km), np.array(velocity) / self._unit_min

    def sgp4_array(
        self, whole: FloatArray, fraction: FloatArray
    ) -> tuple[IntArray, FloatArray, FloatArray]:
        results = map(self.sgp4_tsince, ((whole + fraction) * 1440).tolist())
        errors, positions_km, velocities_km_s = map(np.array, zip(*results, strict=True))
        return errors, positions_km, velocities_km_s


Satellite: TypeAlias = Satrec | _NearEarth


def initialised(
    epoch_days: float,
    motion_rev_day: float,
    eccentricity: float,
    inclination_deg: float,
    node_deg: float,
    perigee_deg: float,
    anomaly_deg: float,
    bstar: float,
    variant: float,
) -> Satellite:
    """``epoch_days`` counts from 1949-12-31, and ``variant`` is a place in VARIANTS."""
    motion, node = motion_rev_day * _RAD_MIN_PER_REV_DAY, node_deg * _DEGREE
    elements = (
        bstar,
        0.0,  # SGP4 does not use the two derivatives of the mean motion.
        0.0,
        eccentricity,
        perigee_deg * _DEGREE,
        inclination_deg * _DEGREE,
        anomaly_deg * _DEGREE,
    )
    satellite = Satrec()
    satellite.sgp4init(WGS72, "i", 0, epoch_days, *elements, motion, node)
    if variant == _NEAR_EARTH and satellite.method == "d":
        return _NearEarth(epoch_days, elements, motion, node)
    if variant == _BROUWER:
        # The library takes Kozai's mean motion, and its semi-major axis follows from Brouwer's.
        kozai = motion
        for _ in range(_KOZAI_ITERATIONS):
            kozai *= motion * satellite.a**1.5 / wgs72.xke
            satellite.sgp4init(WGS72, "i", 0, epoch_days, *elements, kozai, node)
    return satellite
