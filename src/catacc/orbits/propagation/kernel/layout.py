"""What Python hands to the kernel, and what it gets back."""

from typing import NamedTuple

from catacc.orbits.propagation.kernel.lanes import Array

OK, DECAYED, ESCAPED, INVALID = range(4)
STATUS_NAMES = ("ok", "decayed", "escaped", "invalid")

ORBIT, TIME_AND_WORK, FIRST_PARTIAL = range(3)
"""The vectors that are integrated: position, time and work, and one for each partial derivative.

Time and work obey first-order equations, so their "velocity" holds time (x) and drag work (y).
"""

BY_BALLISTIC, BY_SRP, BY_EMPIRICAL = 6, 7, 8
"""Columns of the state transition matrix, after the six of the initial state."""

# Rows of ArcBatch.arcs.
SEGMENT_STEPS = 11
(
    LONGEST_STEP_S,  # negative for an arc that runs backwards
    STRETCH_M15,  # the step is the longest one over 1 + this / r^1.5
    EPOCH_ROW,  # the row of the daily tables that holds the epoch
    EPOCH_FRACTION,  # of that day
    BALLISTIC_M2_KG,  # at the epoch
    BALLISTIC_RATE_M2_KG_S,
    TO_LONG_TERM_M2_KG,  # from that to its long-term value
    RELAXATION_PER_S,  # negative for an arc that runs backwards
    FIRST_SEGMENT_S,
    SEGMENT_S,  # 0 for an arc without drag segments
    SRP_M2_KG,
    NEEDS_DENSITY,  # 1 where the density is wanted, for drag or for its partial derivative
    FIRST_STEP_M2_KG,  # the changes of Cd A/m from each segment to the one before it
) = range(13)
ARC_CONSTANTS = FIRST_STEP_M2_KG + SEGMENT_STEPS


class Model(NamedTuple):
    """The force model, which all arcs share."""

    coarse_field: Array
    fine_field: Array
    distant_field: Array
    field_gradient: Array
    sky: Array
    density: Array
    sun_moon: bool
    solid_tides: bool
    empirical: bool


class ArcBatch(NamedTuple):
    """WIDTH arcs, each leading one way from its epoch. The last axis runs over them."""

    arcs: Array
    """(ARC_CONSTANTS, WIDTH), with the rows named above."""
    positions: Array
    """(vectors, 3, WIDTH) at the epoch."""
    velocities: Array
    empirical: Array
    """(2, 3, WIDTH): radial, in-track and cross-track acceleration at the epoch, and its rate."""
    next_output: Array
    """The first of each arc's outputs that is still to be written."""
    end_output: Array


class Outputs(NamedTuple):
    """One row for each time asked for, by arc and then by distance from the epoch."""

    offsets_s: Array
    rows: Array
    """Where each belongs in the arrays below."""
    states: Array
    drag_work_j_kg: Array
    transition: Array
    status: Array


class Scratch(NamedTuple):
    """The working memory of one batch."""

    memory: Array
    """(vectors, slots, 3, WIDTH): the integrator's back points (nodes) and sums."""
    statuses: Array
    """(slots, WIDTH): the status at each node."""
    force_partials: Array
    """(columns, 3, WIDTH): the partial derivative of the acceleration by each parameter."""
    weights: Array
    """(3, slots, WIDTH), for an output between nodes."""
    due_s: Array
    """(1, WIDTH): the offset of each arc's next output, or NaN once it has ended."""
    sky_window: Array
    sky_starts: Array
    density_window: Array
    density_starts: Array
