"""Splits a request into arcs, each running one way from one vector, and runs them in batches."""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from catacc._arrays import BoolArray, FloatArray, IntArray
from catacc.orbits._air_table import AirTable, air_table, levels_between
from catacc.orbits._calendar import tai_from_utc
from catacc.orbits._constants import EQUATORIAL_RADIUS_M, SECONDS_PER_DAY
from catacc.orbits._earth_orientation import earth_orientation
from catacc.orbits._gravity_field import gravity_tables
from catacc.orbits._job import Job, Vectors
from catacc.orbits._kernel import _atmosphere, _layout, _sky
from catacc.orbits._kernel._batch import run_batch
from catacc.orbits._kernel._gravity import FINE_FIELD_REACH_M
from catacc.orbits._kernel._lanes import WIDTH
from catacc.orbits._kernel._layout import Batch, Model, Outputs, Scratch
from catacc.orbits._kernel._weights import NODES, SLOTS
from catacc.orbits._settings import DataSettings
from catacc.orbits._sky_table import DAY_ZERO, sky_table
from catacc.orbits._space_weather import space_weather
from catacc.orbits._steps import choose_steps, conics

_DAY = np.timedelta64(1, "D")
_HEIGHT_MARGIN_M = 50e3
"""How far an orbit is expected to stray from its osculating perigee and apogee."""
_AIR_WINDOW = _atmosphere.LEVELS_IN_WINDOW * _atmosphere.LEVEL_SIZE


class _Arcs(NamedTuple):
    vectors: Vectors
    first_output: IntArray
    end_output: IntArray
    span_s: FloatArray


def integrate(job: Job, rows: IntArray) -> None:
    """Fills these rows of the job's results.

    Density is first tabulated only at the heights where the orbits start. An arc that leaves them
    meets NaN and ends as invalid, so such arcs are run again with the whole atmosphere.
    """
    for whole_atmosphere in (False, True):
        if len(rows):
            job.status[rows] = _layout.OK
            _run(job, rows, whole_atmosphere)
            rows = rows[job.status[rows] == _layout.INVALID]


def feel_air(states: FloatArray) -> BoolArray:
    """Which orbits may dip into the atmosphere."""
    return conics(states).perigee_m < EQUATORIAL_RADIUS_M + _atmosphere.TOP_M + _HEIGHT_MARGIN_M


def _run(job: Job, rows: IntArray, whole_atmosphere: bool) -> None:
    arcs, outputs = _split(job, rows)
    vectors, columns = arcs.vectors, job.transition.shape[2]
    orbits = conics(vectors.states)
    steps = choose_steps(orbits, job.forces)
    epoch_day, time_of_day = np.divmod(tai_from_utc(vectors.epochs) - DAY_ZERO, _DAY)
    fraction = time_of_day / _DAY
    days = _days_touched(epoch_day, fraction, arcs.span_s, NODES * steps.longest_s)
    needs_air = (vectors.ballistic_m2_kg != 0) | (columns > 0)

    constants = np.empty((_layout.ARC_CONSTANTS, len(fraction)))
    constants[_layout.LONGEST_STEP_S] = np.copysign(steps.longest_s, arcs.span_s)
    constants[_layout.STRETCH_M15] = steps.stretch_m15
    constants[_layout.EPOCH_ROW] = np.searchsorted(days, epoch_day)
    constants[_layout.EPOCH_FRACTION] = fraction
    constants[_layout.BALLISTIC_M2_KG] = vectors.ballistic_m2_kg
    constants[_layout.SRP_M2_KG] = vectors.srp_m2_kg
    constants[_layout.NEEDS_AIR] = needs_air

    air = _air(days, vectors.states[needs_air], whole_atmosphere, job.data)
    model = Model(
        *gravity_tables(job.forces.gravity_degree),
        sky=sky_table(days, earth_orientation(job.data)).ravel(),
        air=air.ravel(),
        sun_moon=job.forces.sun_moon,
        solid_tides=job.forces.solid_tides,
        empirical=job.empirical,
    )

    def run(members: IntArray) -> None:
        run_batch(model, _batch(arcs, constants, members, columns), outputs, _scratch(columns))

    # A batch costs as much as its dearest arc, so like goes with like.
    step_count = np.abs(arcs.span_s) / steps.typical_s
    order = np.lexsort((-step_count, orbits.perigee_m > FINE_FIELD_REACH_M))
    batches = [order[first : first + WIDTH] for first in range(0, len(order), WIDTH)]
    with ThreadPoolExecutor(job.threads or _core_count()) as pool:
        list(pool.map(run, batches))


def _split(job: Job, rows: IntArray) -> tuple[_Arcs, Outputs]:
    offsets_s = job.offsets_s[rows]
    arc = 2 * job.owner[rows] + (offsets_s > 0)
    order = np.lexsort((np.abs(offsets_s), arc))
    rows, offsets_s = rows[order], offsets_s[order]
    first = np.flatnonzero(np.diff(arc[order], prepend=-1))
    end = np.append(first[1:], len(rows))
    vectors = Vectors._make(column[job.owner[rows[first]]] for column in job.vectors)
    outputs = Outputs(offsets_s, rows, job.states, job.drag_work_j_kg, job.transition, job.status)
    return _Arcs(vectors, first, end, offsets_s[end - 1]), outputs


def _days_touched(
    epoch_day: IntArray, fraction: FloatArray, span_s: FloatArray, margin_s: FloatArray
) -> IntArray:
    """The sorted days that any arc covers, with a margin for the nodes beyond its two ends."""
    ends_s = np.array([np.minimum(span_s, 0) - margin_s, np.maximum(span_s, 0) + margin_s])
    first, last = epoch_day + np.floor(fraction + ends_s / SECONDS_PER_DAY).astype(np.int64)
    origin, count = first.min(), last.max() - first.min() + 2
    opened = np.bincount(first - origin, minlength=count)
    closed = np.bincount(last + 1 - origin, minlength=count)
    return np.asarray(origin + np.flatnonzero(np.cumsum(opened - closed)))


def _air(days: IntArray, states: FloatArray, whole: bool, data: DataSettings | None) -> AirTable:
    orbits = conics(states[feel_air(states)])
    if whole and len(states):
        levels = levels_between(0, np.inf)
    elif len(orbits.perigee_m):
        levels = levels_between(
            orbits.perigee_m.min() - EQUATORIAL_RADIUS_M - _HEIGHT_MARGIN_M,
            orbits.apogee_m.max() - EQUATORIAL_RADIUS_M + _HEIGHT_MARGIN_M,
        )
    else:
        return np.full(_AIR_WINDOW, np.nan, dtype=np.float32)
    return air_table(DAY_ZERO + days * _DAY, levels, space_weather(data))


def _batch(arcs: _Arcs, constants: FloatArray, members: IntArray, columns: int) -> Batch:
    """Spare lanes repeat arcs of the batch, and have no outputs."""
    lanes = np.resize(members, WIDTH)
    initial = np.zeros((_layout.FIRST_PARTIAL + columns, 6, WIDTH))
    initial[_layout.ORBIT] = arcs.vectors.states[lanes].T
    initial[_layout.FIRST_PARTIAL :] = np.eye(columns, 6)[..., np.newaxis]
    first, end = arcs.first_output[lanes], arcs.end_output[lanes]
    return Batch(
        arcs=np.ascontiguousarray(constants[:, lanes]),
        positions=initial[:, :3].copy(),
        velocities=initial[:, 3:].copy(),
        empirical=arcs.vectors.empirical[lanes].T.copy().reshape(2, 3, WIDTH),
        next_output=np.where(np.arange(WIDTH) < len(members), first, end),
        end_output=end,
    )


def _scratch(columns: int) -> Scratch:
    return Scratch(
        memory=_lanes(_layout.FIRST_PARTIAL + columns, SLOTS + 1, 3),
        fates=_lanes(SLOTS + 1),
        pushes=_lanes(columns, 3),
        weights=_lanes(3, SLOTS),
        due_s=_lanes(1),
        sky_window=_lanes(_sky.QUANTITIES * _sky.TERMS),
        sky_starts=np.full((1, WIDTH), -1.0),
        air_window=_lanes(_AIR_WINDOW, dtype=np.float32),
        air_starts=np.full((1, WIDTH), -1.0),
    )


def _lanes(*shape: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no load of a register straddles two."""
    size = int(np.prod(shape)) * WIDTH
    spare = np.zeros(size + WIDTH, dtype=dtype)
    first = -spare.ctypes.data % 64 // spare.itemsize
    return spare[first : first + size].reshape(*shape, WIDTH)


def _core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
