"""Runs a batch of arcs to their last outputs, and ends those that cannot go on."""

import math

from catacc.orbits.propagation.kernel._compile import compiled, entry_point, inlined
from catacc.orbits.propagation.kernel._math import dot, polynomial
from catacc.orbits.propagation.kernel.integrator import advance, start, step_at, weighted
from catacc.orbits.propagation.kernel.lanes import (
    WIDTH,
    Array,
    Lanes,
    Vector,
    any_lane,
    lane,
    load,
    load_vector,
    store,
    where,
)
from catacc.orbits.propagation.kernel.layout import (
    FIRST_PARTIAL,
    INVALID,
    OK,
    ORBIT,
    TIME_AND_WORK,
    ArcBatch,
    Model,
    Outputs,
    Scratch,
)
from catacc.orbits.propagation.kernel.weights import (
    CENTRE,
    FIRST_SUM,
    NODES,
    OUTPUT_BOUNDS,
    OUTPUT_POLYNOMIALS,
    SLOTS,
)

_NEWTON_ITERATIONS = 2
_SHORTEST_STEP_S = 1e-3
"""No orbit needs one so short. An arc whose time advances by less has broken down."""


@entry_point
def run_batch(model: Model, batch: ArcBatch, outputs: Outputs, scratch: Scratch) -> None:
    """Integrate a batch, interpolating outputs at the central node, where that errs least."""
    for arc in range(WIDTH):
        _schedule_next(arc, batch, outputs, scratch)
    start(model, batch, scratch)
    oldest = 0
    while any_lane(abs(load(scratch.due_s, 0)) >= 0.0):
        from_s = weighted(scratch.memory[TIME_AND_WORK], OUTPUT_BOUNDS[oldest, 0]).x
        to_s = weighted(scratch.memory[TIME_AND_WORK], OUTPUT_BOUNDS[oldest, 1]).x
        _end_failed_arcs(_status(oldest, to_s - from_s, scratch), batch, outputs, scratch)
        while any_lane(abs(load(scratch.due_s, 0)) <= abs(to_s)):
            _find_weights(oldest, from_s, to_s, scratch)
            _write_outputs(abs(to_s) - abs(load(scratch.due_s, 0)), batch, outputs, scratch)
        advance(oldest, model, batch, scratch)
        oldest = (oldest + 1) % NODES


@inlined
def _schedule_next(arc: int, batch: ArcBatch, outputs: Outputs, scratch: Scratch) -> None:
    output = batch.next_output[arc]
    ended = output == batch.end_output[arc]
    scratch.due_s[0, arc] = math.nan if ended else outputs.offsets_s[output]


@inlined
def _status(oldest: int, step_s: Lanes, scratch: Scratch) -> Lanes:
    """The status at the central node; INVALID if the integration has broken down."""
    velocity = load_vector(scratch.memory[ORBIT], FIRST_SUM)
    valid = (dot(velocity, velocity) < math.inf) & (abs(step_s) > _SHORTEST_STEP_S)
    return where(valid, load(scratch.statuses, (oldest + CENTRE) % NODES), INVALID)


@inlined
def _end_failed_arcs(status: Lanes, batch: ArcBatch, outputs: Outputs, scratch: Scratch) -> None:
    if not any_lane((status > OK) & (abs(load(scratch.due_s, 0)) >= 0.0)):
        return
    for arc in range(WIDTH):
        if lane(status, arc) != OK:
            for output in range(batch.next_output[arc], batch.end_output[arc]):
                outputs.status[outputs.rows[output]] = lane(status, arc)
            batch.next_output[arc] = batch.end_output[arc]
            scratch.due_s[0, arc] = math.nan


@compiled
def _find_weights(oldest: int, from_s: Lanes, to_s: Lanes, scratch: Scratch) -> None:
    """Interpolation weights for each arc's next output, placed in the step by Newton's method."""
    due_s, time_and_work = load(scratch.due_s, 0), scratch.memory[TIME_AND_WORK]
    place = (due_s - from_s) / (to_s - from_s)
    for iteration in range(_NEWTON_ITERATIONS + 1):
        if iteration:
            miss_s = due_s - weighted(time_and_work, scratch.weights[1]).x
            place += miss_s / weighted(time_and_work, scratch.weights[2]).x
        for derivative in range(3):
            for slot in range(SLOTS):
                weight = polynomial(OUTPUT_POLYNOMIALS[oldest, derivative, slot], place)
                store(scratch.weights[derivative], slot, weight)


@compiled
def _write_outputs(margin_s: Lanes, batch: ArcBatch, outputs: Outputs, scratch: Scratch) -> None:
    """Write the next output of each arc whose ``margin_s`` past that output is not negative."""
    for_position, for_velocity = scratch.weights[0], scratch.weights[1]
    per_second = 1.0 / step_at(weighted(scratch.memory[ORBIT], for_position), batch.arcs)
    for item in range(len(scratch.memory)):
        position = weighted(scratch.memory[item], for_position)
        velocity = weighted(scratch.memory[item], for_velocity)
        for arc in range(WIDTH):
            if lane(margin_s, arc) >= 0.0:
                row = outputs.rows[batch.next_output[arc]]
                if item == ORBIT:
                    _write_six(outputs.states[row], position, velocity * per_second, arc)
                elif item == TIME_AND_WORK:
                    outputs.drag_work_j_kg[row] = lane(velocity.y, arc)
                else:
                    column = outputs.transition[row, :, item - FIRST_PARTIAL]
                    _write_six(column, position, velocity * per_second, arc)
    for arc in range(WIDTH):
        if lane(margin_s, arc) >= 0.0:
            batch.next_output[arc] += 1
            _schedule_next(arc, batch, outputs, scratch)


@inlined
def _write_six(six: Array, first: Vector, second: Vector, arc: int) -> None:
    six[0], six[1], six[2] = lane(first.x, arc), lane(first.y, arc), lane(first.z, arc)
    six[3], six[4], six[5] = lane(second.x, arc), lane(second.y, arc), lane(second.z, arc)
