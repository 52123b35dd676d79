"""Gathers the tables that some arcs will read into the kernel's force model."""

from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.orbits.constants import EQUATORIAL_RADIUS_M
from catacc.orbits.earth.orientation import earth_orientation
from catacc.orbits.earth.space_weather import space_weather
from catacc.orbits.propagation._density_table import DensityTable, density_table, levels_between
from catacc.orbits.propagation._gravity_field import gravity_tables
from catacc.orbits.propagation._request import Job
from catacc.orbits.propagation._sky_table import DAY_ZERO, sky_table
from catacc.orbits.propagation.kernel.atmosphere import LEVELS, TOP_M, WINDOW_SIZE
from catacc.orbits.propagation.kernel.layout import Model
from catacc.orbits.propagation.steps import Conics
from catacc.orbits.settings import DataSettings

_HEIGHT_MARGIN_M = 50e3
"""How far an orbit is expected to stray from its osculating perigee and apogee."""


class Coverage(NamedTuple):
    """The days and heights that each arc may visit."""

    first_day: IntArray
    last_day: IntArray
    low_m: FloatArray
    high_m: FloatArray
    needs_density: BoolArray


def expected_heights_m(orbits: Conics) -> tuple[FloatArray, FloatArray]:
    return (
        orbits.perigee_m - EQUATORIAL_RADIUS_M - _HEIGHT_MARGIN_M,
        orbits.apogee_m - EQUATORIAL_RADIUS_M + _HEIGHT_MARGIN_M,
    )


def enters_atmosphere(orbits: Conics) -> BoolArray:
    return expected_heights_m(orbits)[0] < TOP_M


def days_touched(coverage: Coverage) -> IntArray:
    """The days that any arc covers, in order: the rows of the daily tables."""
    origin = coverage.first_day.min()
    count = coverage.last_day.max() - origin + 2
    opened = np.bincount(coverage.first_day - origin, minlength=count)
    closed = np.bincount(coverage.last_day + 1 - origin, minlength=count)
    return np.asarray(origin + np.flatnonzero(np.cumsum(opened - closed)))


def force_model(job: Job, days: IntArray, coverage: Coverage) -> Model:
    return Model(
        *gravity_tables(job.forces.gravity_degree),
        sky=sky_table(days, earth_orientation(job.data)).ravel(),
        density=_density(days, coverage, job.data).ravel(),
        sun_moon=job.forces.sun_moon,
        solid_tides=job.forces.solid_tides,
        empirical=job.empirical,
    )


def _density(days: IntArray, coverage: Coverage, data: DataSettings | None) -> DensityTable:
    """The density table, fitted only for the days and heights that the arcs cover."""
    in_atmosphere = coverage.needs_density & (coverage.low_m < TOP_M)
    if not in_atmosphere.any():
        return np.full(WINDOW_SIZE, np.nan, dtype=np.float32)
    rows = np.searchsorted(days, [coverage.first_day, coverage.last_day + 1])
    boxes = np.vstack([rows, *levels_between(coverage.low_m, coverage.high_m)])[:, in_atmosphere]
    wanted = np.zeros((len(days), LEVELS), dtype=np.bool_)
    for first_row, end_row, first_level, end_level in np.unique(boxes, axis=1).T:
        wanted[first_row:end_row, first_level:end_level] = True
    return density_table(DAY_ZERO + days.astype("timedelta64[D]"), wanted, space_weather(data))
