"""Gauss-Jackson integration with one evaluation of the forces for each step.

The independent variable counts steps, and time is integrated along with the orbit. On an
eccentric orbit the step grows as r^1.5 (a Sundman transformation). Velocities and accelerations
whose names carry no unit are per step.
"""

from typing import NamedTuple, cast

import numpy as np

from catacc.orbits.constants import MU_EARTH_M3_S2
from catacc.orbits.propagation.kernel._compile import compiled, inlined
from catacc.orbits.propagation.kernel._forces import force_gradients, forces_at
from catacc.orbits.propagation.kernel._math import dot, times
from catacc.orbits.propagation.kernel.gravity import attraction
from catacc.orbits.propagation.kernel.lanes import (
    Array,
    Lanes,
    Matrix,
    Vector,
    filled,
    load,
    load_vector,
    sqrt,
    store,
    vector,
)
from catacc.orbits.propagation.kernel.layout import (
    FIRST_PARTIAL,
    LONGEST_STEP_S,
    ORBIT,
    STRETCH_M15,
    TIME_AND_WORK,
    ArcBatch,
    Model,
    Scratch,
)
from catacc.orbits.propagation.kernel.weights import (
    CENTRE,
    FIRST_SUM,
    KNOWN_POSITION,
    KNOWN_VELOCITY,
    MIDPOINT_FITS,
    MIDPOINT_RULES,
    NODES,
    POSITION,
    POSITION_SHARE,
    SECOND_SUM,
    SHORT_PERIOD_WEIGHTS,
    SLOTS,
    START_RULES,
    STEP_RULES,
    VELOCITY,
    VELOCITY_SHARE,
)

_START_SWEEPS, _FINAL_SWEEPS = 9, 4
_CORRECTIONS = 2
MEMORY_SLOTS = SLOTS + 3
"""The startup needs three slots of its own."""

# Arguments of _evaluate are NumPy's scalars: for each Python constant, numba would compile it anew.
_FIRST_POSITION, _FIRST_VELOCITY, _SPARE = cast(list[int], np.arange(SLOTS, MEMORY_SLOTS))
_EXPLICIT, _CORRECTED = np.bool_(False), np.bool_(True)


class _StepSize(NamedTuple):
    step_s: Lanes
    growth: Lanes
    """The relative change of the step from one to the next."""


@inlined
def weighted(memory: Array, weights: Array) -> Vector:
    """One integrated vector, or its rate, at the place that the weights stand for."""
    total = load_vector(memory, 0) * load(weights, 0)
    for slot in range(1, SLOTS):
        total += load_vector(memory, slot) * load(weights, slot)
    return total


@inlined
def step_at(position_m: Vector, arcs: Array) -> Lanes:
    """The step size in seconds at a position."""
    square = dot(position_m, position_m)
    power = sqrt(square * sqrt(square))
    return load(arcs, LONGEST_STEP_S) * (power / (power + load(arcs, STRETCH_M15)))


@inlined
def start(model: Model, batch: ArcBatch, scratch: Scratch) -> None:
    """The startup: iterates to find the nodes on both sides of the epoch."""
    step_s = step_at(load_vector(batch.positions, ORBIT), batch.arcs)
    for item in range(len(scratch.memory)):
        store(scratch.memory[item], _FIRST_POSITION, load_vector(batch.positions, item))
        store(scratch.memory[item], _FIRST_VELOCITY, load_vector(batch.velocities, item) * step_s)
    _anchor(scratch.memory)
    for sweep in range(_START_SWEEPS + _FINAL_SWEEPS):
        if sweep == _START_SWEEPS:
            _remove_short_periods(model, batch, scratch)
        for node in range(NODES):
            rule = START_RULES[node if sweep else CENTRE]
            _evaluate(rule, _EXPLICIT, node, model, batch, scratch)
            _anchor(scratch.memory)


@inlined
def advance(oldest: int, model: Model, batch: ArcBatch, scratch: Scratch) -> None:
    """Takes a step. The new node replaces the one in slot ``oldest``."""
    _evaluate(STEP_RULES[oldest], _CORRECTED, oldest, model, batch, scratch)
    for item in range(len(scratch.memory)):
        memory = scratch.memory[item]
        _add(memory, FIRST_SUM, load_vector(memory, oldest))
        _add(memory, SECOND_SUM, load_vector(memory, FIRST_SUM))


@inlined
def _remove_short_periods(model: Model, batch: ArcBatch, scratch: Scratch) -> None:
    """Removes from the initial values the motion whose period is too short for the step.

    It comes from the highest harmonics, and is found from the forces midway between the nodes.
    Mistaken for part of the smooth orbit, it would be by far the largest error of a low orbit.
    """
    for midpoint in range(NODES - 1):
        _evaluate(MIDPOINT_RULES[midpoint], _EXPLICIT, _SPARE, model, batch, scratch)
        for item in range(len(scratch.memory)):
            memory = scratch.memory[item]
            excess = load_vector(memory, _SPARE) - weighted(memory, MIDPOINT_FITS[midpoint])
            _add(memory, _FIRST_POSITION, excess * -SHORT_PERIOD_WEIGHTS[midpoint, POSITION])
            _add(memory, _FIRST_VELOCITY, excess * -SHORT_PERIOD_WEIGHTS[midpoint, VELOCITY])


@compiled
def _anchor(memories: Array) -> None:
    """Sets the sums so that the central node has the initial values."""
    rule = START_RULES[CENTRE]
    for item in range(len(memories)):
        memory = memories[item]
        miss = load_vector(memory, _FIRST_VELOCITY) - weighted(memory, rule[VELOCITY])
        _add(memory, FIRST_SUM, miss)
        miss = load_vector(memory, _FIRST_POSITION) - weighted(memory, rule[POSITION])
        _add(memory, SECOND_SUM, miss)


@inlined
def _add(memory: Array, slot: int, amount: Vector) -> None:
    store(memory, slot, load_vector(memory, slot) + amount)


@compiled
def _evaluate(
    rule: Array, correct: np.bool_, slot: int, model: Model, batch: ArcBatch, scratch: Scratch
) -> None:
    """Stores in ``slot`` the accelerations of all vectors at the node that ``rule`` predicts.

    Corrections repeat only the central attraction, which is cheap and nearly all that changes.
    """
    orbit, time_and_work = scratch.memory[ORBIT], scratch.memory[TIME_AND_WORK]
    position_m, velocity = weighted(orbit, rule[POSITION]), weighted(orbit, rule[VELOCITY])
    elapsed_s, step_s = weighted(time_and_work, rule[VELOCITY]).x, step_at(position_m, batch.arcs)
    velocity_m_s = velocity * (1.0 / step_s)
    forces = forces_at(elapsed_s, position_m, velocity_m_s, step_s, model, batch, scratch)

    acceleration, size = _motion(position_m, velocity, forces.perturbation_m_s2, batch.arcs)
    if correct:
        known_m = weighted(orbit, rule[KNOWN_POSITION])
        known_velocity = weighted(orbit, rule[KNOWN_VELOCITY])
        for _ in range(_CORRECTIONS):
            position_m = known_m + acceleration * POSITION_SHARE
            velocity = known_velocity + acceleration * VELOCITY_SHARE
            acceleration, size = _motion(position_m, velocity, forces.perturbation_m_s2, batch.arcs)

    work_j_kg = forces.drag_power_w_kg * size.step_s
    store(orbit, slot, acceleration)
    store(time_and_work, slot, vector(size.step_s, work_j_kg, filled(work_j_kg, 0.0)))
    store(scratch.statuses, slot, forces.status)
    if len(scratch.force_partials):
        gradients = force_gradients(position_m, velocity_m_s, forces, model)
        _variational(rule, VELOCITY_SHARE if correct else 0.0, slot, gradients, size, scratch)


@inlined
def _motion(
    position_m: Vector, velocity: Vector, perturbation_m_s2: Vector, arcs: Array
) -> tuple[Vector, _StepSize]:
    """The equation of motion, with steps in place of time."""
    step_s = step_at(position_m, arcs)
    radial_rate = dot(position_m, velocity) / dot(position_m, position_m)
    growth = 1.5 * radial_rate * (1.0 - step_s / load(arcs, LONGEST_STEP_S))
    acceleration_m_s2 = attraction(position_m, MU_EARTH_M3_S2) + perturbation_m_s2
    return acceleration_m_s2 * (step_s * step_s) + velocity * growth, _StepSize(step_s, growth)


@inlined
def _variational(
    rule: Array,
    velocity_share: float,
    slot: int,
    gradients: tuple[Matrix, Matrix],
    size: _StepSize,
    scratch: Scratch,
) -> None:
    """The variational equations, on the orbit's own steps, so that they hold at fixed times.

    They are linear, so the corrected velocity can be solved for; a predicted one is unstable.
    """
    square_s2 = size.step_s * size.step_s
    by_position, by_velocity = gradients[0] * square_s2, gradients[1] * size.step_s
    feedback = 1.0 / (1.0 - size.growth * velocity_share)
    for column in range(len(scratch.force_partials)):
        memory = scratch.memory[FIRST_PARTIAL + column]
        acceleration = times(by_position, weighted(memory, rule[POSITION]))
        acceleration += load_vector(scratch.force_partials, column) * square_s2
        velocity = weighted(memory, rule[KNOWN_VELOCITY]) + acceleration * velocity_share
        velocity *= feedback
        store(memory, slot, acceleration + times(by_velocity, velocity) + velocity * size.growth)
