"""Regime, energy dissipation rate (EDR) bin and group, fit span, and tracking mix."""

from itertools import pairwise
from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, PositiveFloat

from catacc._arrays import FloatArray, IntArray
from catacc._classes import EDR_GROUPS
from catacc._columns import STATE, TRACKS_BY_SENSOR
from catacc._section import Section
from catacc.orbits._constants import EARTH_RADIUS_M, MU_EARTH_M3_S2
from catacc.orbits._elements import eccentricity_vector, orbit_normal, semi_major_axis_m

_GROUP_OF_BIN = np.array(EDR_GROUPS)[[0, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4]]
_REGIMES_WITH_DRAG = ("LEO", "HEO")
# Indexed by which of range (1), angles (2) and interferometer (4) have tracks.
_MIX_OF_SENSORS = np.array([0, 1, 3, 5, 2, 4, 7, 6])


def _rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if any(low >= high for low, high in pairwise(values)):
        raise ValueError("each value must be above the one before")
    return values


_Edges = Annotated[
    tuple[PositiveFloat, ...], Field(min_length=10, max_length=10), AfterValidator(_rising)
]
_Spans = Annotated[tuple[PositiveFloat, ...], Field(min_length=11, max_length=11)]


class ClassSettings(Section):
    """Regimes after Hejduk et al. (AAS 13-240); EDR bins and fit spans as NASA CARA has them."""

    leo_period_below_min: PositiveFloat = 225
    heo_eccentricity_from: float = Field(default=0.25, gt=0, lt=1)
    geo_period_from_min: PositiveFloat = 1300
    geo_period_to_min: PositiveFloat = 1800
    geo_inclination_below_deg: PositiveFloat = 15
    edr_edges_w_kg: _Edges = (1e-7, 6e-4, 1e-3, 1.5e-3, 2e-3, 3e-3, 6e-3, 9e-3, 0.015, 0.05)
    """The upper edges, inclusive, of bins 0 to 9."""
    shortest_span_d: _Spans = (14, 3.5, 1.5, 1.5, 1.5, 1.5, 1.25, 1.25, 1.25, 1.25, 1.25)
    longest_span_d: _Spans = (30, 18, 17, 15, 14, 12, 11, 10, 8, 8, 7)
    """By bin. Bin 0's is a limit on a span that grows with the period."""


class Shape(NamedTuple):
    """What classes need to know of orbits."""

    period_min: FloatArray
    eccentricity: FloatArray
    inclination_deg: FloatArray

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


def edr_bins(edr_w_kg: FloatArray, regime: NDArray[np.str_], settings: ClassSettings) -> IntArray:
    """The bin of the absolute value; 0 in the regimes that have no drag."""
    bins = np.searchsorted(settings.edr_edges_w_kg, np.abs(edr_w_kg), side="left")
    return np.where(np.isin(regime, _REGIMES_WITH_DRAG), bins, 0)


def edr_groups(bins: IntArray) -> NDArray[np.str_]:
    return _GROUP_OF_BIN[bins]


def shortest_span_d(bins: IntArray, settings: ClassSettings) -> FloatArray:
    return np.array(settings.shortest_span_d, dtype=np.float64)[bins]


def longest_span_d(bins: IntArray, shape: Shape, settings: ClassSettings) -> FloatArray:
    by_period = (bins == 0) | ((bins == 1) & (shape.eccentricity > settings.heo_eccentricity_from))
    span_d = np.minimum(14.009 + 0.0098 * shape.period_min, settings.longest_span_d[0])
    return np.where(by_period, span_d, np.array(settings.longest_span_d)[bins])


def tracking_mixes(vectors: pd.DataFrame) -> IntArray:
    """The mix by which kinds of sensor have tracks; 0 where that is not known."""
    return np.asarray(_MIX_OF_SENSORS[(vectors[TRACKS_BY_SENSOR].to_numpy() > 0) @ [1, 2, 4]])
