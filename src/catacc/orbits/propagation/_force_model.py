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


class TableRows(NamedTuple):
    """What each row of the daily tables stands for. Days count from DAY_ZERO."""

    days: IntArray
    issued: IntArray | None
    """The day on which its space weather is forecast. None for the weather as the file has it."""


class Coverage(NamedTuple):
    """The rows of the daily tables, and the heights, that each arc may visit."""

    first_row: IntArray
    last_row: IntArray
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


def table_rows(
    first_day: IntArray, last_day: IntArray, issue_day: IntArray | None
) -> tuple[TableRows, IntArray]:
    """The rows that arcs over these days need, and each arc's first. Its others follow that one."""
    origins = np.zeros_like(first_day) if issue_day is None else issue_day
    issues, group = np.unique(origins, return_inverse=True)
    # Each forecast has its own stretch of one axis of days.
    earliest = (first_day - origins).min()
    stretch = (last_day - origins).max() - earliest + 2
    first, last = (group * stretch + day - origins - earliest for day in (first_day, last_day))
    opened, closed = (np.bincount(at, minlength=len(issues) * stretch) for at in (first, last + 1))
    places = np.flatnonzero(np.cumsum(opened - closed))
    issued = issues[places // stretch]
    rows = TableRows(issued + earliest + places % stretch, None if issue_day is None else issued)
    return rows, np.searchsorted(places, first)


def force_model(job: Job, rows: TableRows, coverage: Coverage) -> Model:
    return Model(
        *gravity_tables(job.forces.gravity_degree),
        sky=sky_table(rows.days, earth_orientation(job.data)).ravel(),
        density=_density(rows, coverage, job.data).ravel(),
        sun_moon=job.forces.sun_moon,
        solid_tides=job.forces.solid_tides,
        empirical=job.empirical,
    )


def _density(rows: TableRows, coverage: Coverage, data: DataSettings | None) -> DensityTable:
    """The density table, fitted only for the days and heights that the arcs cover."""
    in_atmosphere = coverage.needs_density & (coverage.low_m < TOP_M)
    if not in_atmosphere.any():
        return np.full(WINDOW_SIZE, np.nan, dtype=np.float32)
    levels = levels_between(coverage.low_m, coverage.high_m)
    boxes = np.vstack([coverage.first_row, coverage.last_row + 1, *levels])[:, in_atmosphere]
    wanted = np.zeros((len(rows.days), LEVELS), dtype=np.bool_)
    for first_row, end_row, first_level, end_level in np.unique(boxes, axis=1).T:
        wanted[first_row:end_row, first_level:end_level] = True
    dates, weather = DAY_ZERO + rows.days.astype("timedelta64[D]"), space_weather(data)
    if rows.issued is None:
        return density_table(dates, wanted, weather.on(dates))
    indices = []
    for day in np.unique(rows.issued):
        indices += weather.as_known(DAY_ZERO + np.timedelta64(day, "D"), dates[rows.issued == day])
    return density_table(dates, wanted, indices)
