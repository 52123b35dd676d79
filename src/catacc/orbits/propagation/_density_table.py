"""NRLMSISE-00, fitted for each day and height to the harmonic terms of ``kernel.atmosphere``.

A level of a day is fitted when it is first needed, and always to the same samples.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, TypeAlias, cast

import numpy as np
import pymsis
from numpy.typing import NDArray

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray
from catacc.orbits.constants import SECONDS_PER_DAY
from catacc.orbits.earth.space_weather import Indices
from catacc.orbits.propagation.kernel import atmosphere
from catacc.orbits.propagation.kernel.atmosphere import (
    BASE_M,
    BOTTOM_M,
    FIRST_ROOT,
    LEVEL_SIZE,
    LEVELS,
    POWERS,
    ROOT_SPACING,
    TOP_M,
)

DensityTable: TypeAlias = NDArray[np.float32]
_HEIGHTS_M = BASE_M + (FIRST_ROOT + ROOT_SPACING * np.arange(LEVELS)) ** 4

# A rank-1 lattice: samples spread evenly over latitude, local time and time of day together.
_COUNT, _LOCAL_TIME_STRIDE, _TIME_STRIDE = 127, 35, 48
_SAMPLES = np.arange(_COUNT)
_LATITUDE_RAD = np.arcsin(2 * (_SAMPLES + 0.5) / _COUNT - 1)
_SECONDS = np.rint((_SAMPLES * _TIME_STRIDE % _COUNT + 0.5) / _COUNT * SECONDS_PER_DAY)
_TIME_RAD = 2 * np.pi * _SECONDS / SECONDS_PER_DAY
_LONGITUDE_RAD = (2 * np.pi * _SAMPLES * _LOCAL_TIME_STRIDE / _COUNT - _TIME_RAD) % (2 * np.pi)


def levels_between(low_m: FloatArray, high_m: FloatArray) -> tuple[IntArray, IntArray]:
    """The first level that interpolation needs in each range of heights, and one past the last."""
    low, high = np.searchsorted(_HEIGHTS_M, np.clip([low_m, high_m], BOTTOM_M, TOP_M))
    return np.maximum(low - 2, 0), high + 2


def density_table(dates: TimeArray, wanted: BoolArray, weather: list[Indices]) -> DensityTable:
    """Coefficients by date and level. Those that are not ``wanted`` may be NaN."""
    days = []
    for date, indices, levels in zip(dates, weather, wanted, strict=True):
        day = _fitted_so_far(date, indices)
        missing = levels & np.isnan(day).any(axis=1)
        if missing.any():
            day[missing] = _fit(date, indices, _HEIGHTS_M[missing])
        days.append(day)
    return np.array(days)


@lru_cache(maxsize=16384)
def _fitted_so_far(_date: np.datetime64, _indices: Indices) -> DensityTable:
    return np.full((LEVELS, LEVEL_SIZE), np.nan, dtype=np.float32)


def _fit(date: np.datetime64, indices: Indices, heights_m: FloatArray) -> FloatArray:
    count = _COUNT * len(heights_m)
    density = pymsis.calculate(
        np.repeat(date + _SECONDS.astype("timedelta64[s]"), len(heights_m)),
        np.repeat(np.degrees(_LONGITUDE_RAD), len(heights_m)),
        np.repeat(np.degrees(_LATITUDE_RAD), len(heights_m)),
        np.tile(heights_m / 1e3, _COUNT),
        np.full(count, indices.previous_flux),
        np.full(count, indices.mean_flux),
        np.full((count, 7), indices.ap),
        version=0,
    )[:, pymsis.Variable.MASS_DENSITY]
    by_level = np.ascontiguousarray(density.reshape(_COUNT, -1).T, dtype=np.float64)
    return np.array(
        [(_least_squares() * np.log(_without_failures(row))).sum(axis=1) for row in by_level]
    )


def _without_failures(density: FloatArray) -> FloatArray:
    """Put the median where NRLMSISE-00 fails: near the poles at 110 km, in the greatest storms."""
    valid = (density > 0) & (density < np.inf)
    if valid.all() or not valid.any():
        return density
    return np.where(valid, density, np.median(density[valid]))


@cache
def _least_squares() -> FloatArray:
    """The matrix that takes the samples of a level to its coefficients."""
    harmonics: Callable[..., tuple[FloatArray, ...]] = cast(Any, atmosphere.harmonics).py_func
    z, ring = np.sin(_LATITUDE_RAD), np.cos(_LATITUDE_RAD)
    x, y = ring * np.cos(_LONGITUDE_RAD), ring * np.sin(_LONGITUDE_RAD)
    terms = harmonics(x, y, z, np.cos(_TIME_RAD), np.sin(_TIME_RAD))
    design = np.hstack([term[:, np.newaxis] * np.vander(z, POWERS) for term in terms])
    return np.asarray(np.linalg.pinv(design), dtype=np.float64)
