"""Splits a request into arcs, each running one way from one vector, and runs them in batches."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from catacc.arrays import FloatArray, IntArray
from catacc.orbits.calendar import tai_from_utc
from catacc.orbits.constants import SECONDS_PER_DAY
from catacc.orbits.propagation import ballistic_profile as profile
from catacc.orbits.propagation._force_model import (
    Coverage,
    expected_heights_m,
    force_model,
    table_rows,
)
from catacc.orbits.propagation._request import Job, Vectors
from catacc.orbits.propagation._sky_table import DAY_ZERO
from catacc.orbits.propagation.kernel import atmosphere, layout, sky
from catacc.orbits.propagation.kernel.batch import run_batch
from catacc.orbits.propagation.kernel.gravity import FINE_FIELD_REACH_M
from catacc.orbits.propagation.kernel.integrator import MEMORY_SLOTS
from catacc.orbits.propagation.kernel.lanes import WIDTH
from catacc.orbits.propagation.kernel.layout import ArcBatch, Outputs, Scratch
from catacc.orbits.propagation.kernel.weights import NODES, SLOTS
from catacc.orbits.propagation.steps import Conics, choose_steps, osculating_conics

_DAY = np.timedelta64(1, "D")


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
            job.status[rows] = layout.OK
            _run(job, rows, whole_atmosphere)
            rows = rows[job.status[rows] == layout.INVALID]


def _run(job: Job, rows: IntArray, whole_atmosphere: bool) -> None:
    arcs, outputs = _split(job, rows)
    vectors, columns = arcs.vectors, job.transition.shape[2]
    orbits = osculating_conics(vectors.states)
    steps = choose_steps(orbits, job.forces)
    epoch_day, time_of_day = np.divmod(tai_from_utc(vectors.epochs) - DAY_ZERO, _DAY)
    fraction = time_of_day / _DAY

    margin_s = NODES * steps.longest_s
    ends_s = np.array(
        [np.minimum(arcs.span_s, 0) - margin_s, np.maximum(arcs.span_s, 0) + margin_s]
    )
    first_day, last_day = epoch_day + np.floor(fraction + ends_s / SECONDS_PER_DAY).astype(np.int64)
    low_m, high_m = expected_heights_m(orbits)
    if whole_atmosphere:
        low_m, high_m = np.zeros_like(low_m), np.full_like(high_m, np.inf)
    needs_density = vectors.dragged | (columns > 0)
    issue_day = (vectors.epochs - DAY_ZERO) // _DAY if job.known_weather else None
    daily_rows, first_row = table_rows(first_day, last_day, issue_day)
    coverage = Coverage(first_row, first_row + last_day - first_day, low_m, high_m, needs_density)
    model = force_model(job, daily_rows, coverage)

    constants = np.empty((layout.ARC_CONSTANTS, len(fraction)))
    constants[layout.LONGEST_STEP_S] = np.copysign(steps.longest_s, arcs.span_s)
    constants[layout.STRETCH_M15] = steps.stretch_m15
    constants[layout.EPOCH_ROW] = first_row + epoch_day - first_day
    constants[layout.EPOCH_FRACTION] = fraction
    _set_ballistic(constants, vectors, np.sign(arcs.span_s))
    constants[layout.SRP_M2_KG] = vectors.srp_m2_kg
    constants[layout.NEEDS_DENSITY] = needs_density

    def run(members: IntArray) -> None:
        run_batch(model, _batch(arcs, constants, members, columns), outputs, _scratch(columns))

    with ThreadPoolExecutor(job.threads or _core_count()) as pool:
        list(pool.map(run, _group_by_cost(np.abs(arcs.span_s) / steps.typical_s, orbits)))


def _set_ballistic(constants: FloatArray, vectors: Vectors, direction: FloatArray) -> None:
    ballistic_m2_kg, given = vectors.ballistic_m2_kg, vectors.ballistic_profile
    steps_m2_kg = profile.segment_steps(ballistic_m2_kg, given, direction)
    constants[layout.BALLISTIC_M2_KG] = ballistic_m2_kg + steps_m2_kg[:, 0]
    constants[layout.BALLISTIC_RATE_M2_KG_S] = np.nan_to_num(given[:, profile.RATE])
    constants[[layout.TO_LONG_TERM_M2_KG, layout.RELAXATION_PER_S]] = profile.relaxation(
        ballistic_m2_kg, given, direction
    )
    constants[[layout.FIRST_SEGMENT_S, layout.SEGMENT_S]] = np.where(
        steps_m2_kg.any(axis=1), given[:, [profile.FIRST_LENGTH, profile.LENGTH]].T, 0.0
    )
    constants[layout.FIRST_STEP_M2_KG :] = steps_m2_kg[:, 1:].T


def _group_by_cost(step_count: FloatArray, orbits: Conics) -> list[IntArray]:
    """The arcs of each batch. A batch costs as much as its slowest arc, so like arcs share one."""
    order = np.lexsort((-step_count, orbits.perigee_m > FINE_FIELD_REACH_M))
    return [order[first : first + WIDTH] for first in range(0, len(order), WIDTH)]


def _split(job: Job, rows: IntArray) -> tuple[_Arcs, Outputs]:
    """Group output rows into arcs, one for each vector and direction, in order of time span."""
    offsets_s = job.offsets_s[rows]
    arc = 2 * job.vector_index[rows] + (offsets_s > 0)
    order = np.lexsort((np.abs(offsets_s), arc))
    rows, offsets_s = rows[order], offsets_s[order]
    first = np.flatnonzero(np.diff(arc[order], prepend=-1))
    end = np.append(first[1:], len(rows))
    vectors = Vectors._make(column[job.vector_index[rows[first]]] for column in job.vectors)
    outputs = Outputs(offsets_s, rows, job.states, job.drag_work_j_kg, job.transition, job.status)
    return _Arcs(vectors, first, end, offsets_s[end - 1]), outputs


def _batch(arcs: _Arcs, constants: FloatArray, members: IntArray, columns: int) -> ArcBatch:
    """The kernel's input for some arcs. Spare lanes repeat arcs, and have no outputs."""
    lanes = np.resize(members, WIDTH)
    initial = np.zeros((layout.FIRST_PARTIAL + columns, 6, WIDTH))
    initial[layout.ORBIT] = arcs.vectors.states[lanes].T
    initial[layout.FIRST_PARTIAL :] = np.eye(columns, 6)[..., np.newaxis]
    first, end = arcs.first_output[lanes], arcs.end_output[lanes]
    return ArcBatch(
        arcs=np.ascontiguousarray(constants[:, lanes]),
        positions=initial[:, :3].copy(),
        velocities=initial[:, 3:].copy(),
        empirical=arcs.vectors.empirical[lanes].T.copy().reshape(2, 3, WIDTH),
        next_output=np.where(np.arange(WIDTH) < len(members), first, end),
        end_output=end,
    )


def _scratch(columns: int) -> Scratch:
    return Scratch(
        memory=_aligned_zeros(layout.FIRST_PARTIAL + columns, MEMORY_SLOTS, 3),
        statuses=_aligned_zeros(MEMORY_SLOTS),
        force_partials=_aligned_zeros(columns, 3),
        weights=_aligned_zeros(3, SLOTS),
        due_s=_aligned_zeros(1),
        sky_window=_aligned_zeros(sky.QUANTITIES * sky.TERMS),
        sky_starts=np.full((1, WIDTH), -1.0),
        density_window=_aligned_zeros(atmosphere.WINDOW_SIZE, dtype=np.float32),
        density_starts=np.full((1, WIDTH), -1.0),
    )


def _aligned_zeros(*shape: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no load of a register straddles two."""
    size = math.prod(shape) * WIDTH
    spare = np.zeros(size + WIDTH, dtype=dtype)
    first = -spare.ctypes.data % 64 // spare.itemsize
    return spare[first : first + size].reshape(*shape, WIDTH)


def _core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
