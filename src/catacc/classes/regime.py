"""Orbit regimes, and the size and shape of an orbit that decide them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from catacc.arrays import FloatArray, IntArray
from catacc.classes.settings import ClassSettings
from catacc.columns import STATE
from catacc.orbits.constants import EARTH_RADIUS_M, MU_EARTH_M3_S2
from catacc.orbits.elements import eccentricity_vector, orbit_normal, semi_major_axis_m


class Shape(NamedTuple):
    """What classes need to know of orbits."""

    period_min: FloatArray
    eccentricity: FloatArray
    inclination_deg: FloatArray

    def take(self, rows: IntArray) -> "Shape":
        return Shape._make(field[rows] for field in self)

    @property
    def motion_rad_s(self) -> FloatArray:
        return 2 * np.pi / (60 * self.period_min)

    @property
    def axis_m(self) -> FloatArray:
        return np.cbrt(MU_EARTH_M3_S2 / self.motion_rad_s**2)

    @property
    def perigee_height_m(self) -> FloatArray:
        return self.axis_m * (1 - self.eccentricity) - EARTH_RADIUS_M


def mean_shape(sets: pd.DataFrame) -> Shape:
    return Shape(
        1440 / sets["mean_motion_rev_day"].to_numpy(),
        sets["eccentricity"].to_numpy(),
        sets["inclination_deg"].to_numpy(),
    )


def osculating_shape(vectors: pd.DataFrame) -> Shape:
    states = vectors[STATE].to_numpy()
    return Shape(
        2 * np.pi * np.sqrt(semi_major_axis_m(states) ** 3 / MU_EARTH_M3_S2) / 60,
        np.linalg.norm(eccentricity_vector(states), axis=1),
        np.degrees(np.arccos(orbit_normal(states)[:, 2].clip(-1, 1))),
    )


def regimes(shape: Shape, settings: ClassSettings) -> NDArray[np.str_]:
    rules = {
        "LEO": shape.period_min < settings.leo_period_below_min,
        "HEO": shape.eccentricity >= settings.heo_eccentricity_from,
        "MEO": shape.period_min < settings.geo_period_from_min,
        "GEO": (shape.period_min <= settings.geo_period_to_min)
        & (shape.inclination_deg < settings.geo_inclination_below_deg),
    }
    return np.select(list(rules.values()), list(rules), default="OTHER")
