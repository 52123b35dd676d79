"""Drag in an atmosphere that turns with the Earth."""

from typing import NamedTuple

from catacc.orbits.constants import EARTH_ROTATION_RAD_S, SECONDS_PER_DAY
from catacc.orbits.propagation.kernel._compile import inlined
from catacc.orbits.propagation.kernel._math import (
    clipped,
    cross,
    diagonal,
    dot,
    exp,
    norm,
    outer,
    times,
)
from catacc.orbits.propagation.kernel.atmosphere import (
    TOP_M,
    height_m,
    log_density,
    log_density_gradient,
    select_levels,
)
from catacc.orbits.propagation.kernel.lanes import (
    Array,
    Lanes,
    Matrix,
    Vector,
    any_lane,
    at_least,
    filled,
    floor,
    load,
    where,
)
from catacc.orbits.propagation.kernel.layout import (
    BALLISTIC_M2_KG,
    BALLISTIC_RATE_M2_KG_S,
    FIRST_SEGMENT_S,
    FIRST_STEP_M2_KG,
    NEEDS_DENSITY,
    RELAXATION_PER_S,
    SEGMENT_S,
    SEGMENT_STEPS,
    TO_LONG_TERM_M2_KG,
    Scratch,
)
from catacc.orbits.propagation.kernel.sky import Sky

_LARGEST_DRAG_M_S2 = 3.0
"""The integrator looks a few steps past a re-entry, and this cap keeps those steps stable."""


class Drag(NamedTuple):
    per_ballistic: Vector
    """The acceleration for Cd A/m = 1 m^2/kg."""
    wind_m_s: Vector
    """The velocity relative to the atmosphere."""
    log_gradient: Vector
    """Of the density, per metre. Zero unless partial derivatives are wanted."""


@inlined
def ballistic_at(elapsed_s: Lanes, step_s: Lanes, arcs: Array) -> Lanes:
    """Cd A/m at a time. A jump between segments is spread over one step, as at midnight."""
    value = load(arcs, BALLISTIC_M2_KG) + load(arcs, BALLISTIC_RATE_M2_KG_S) * elapsed_s
    rate, length_s = load(arcs, RELAXATION_PER_S), load(arcs, SEGMENT_S)
    if any_lane(abs(rate) > 0.0):
        remaining = exp(clipped(-rate * elapsed_s, -40.0, 1.0))
        value += load(arcs, TO_LONG_TERM_M2_KG) * (1.0 - remaining)
    if any_lane(length_s > 0.0):
        past_s, per_step = -elapsed_s - load(arcs, FIRST_SEGMENT_S), 1.0 / abs(step_s)
        for row in range(FIRST_STEP_M2_KG, FIRST_STEP_M2_KG + SEGMENT_STEPS):
            value += load(arcs, row) * clipped(past_s * per_step + 0.5, 0.0, 1.0)
            past_s -= length_s
    return value


@inlined
def drag(
    position_m: Vector,
    velocity_m_s: Vector,
    step_s: Lanes,
    ballistic_m2_kg: Lanes,
    sky: Sky,
    arcs: Array,
    table: Array,
    scratch: Scratch,
) -> Drag:
    fixed_m = times(sky.to_itrf, position_m)
    wind_m_s = velocity_m_s - cross(sky.to_gcrf.z, position_m) * EARTH_ROTATION_RAD_S
    in_atmosphere = (height_m(fixed_m) < TOP_M) & (load(arcs, NEEDS_DENSITY) > 0.0)
    per_ballistic = gradient = filled(position_m, 0.0)
    if any_lane(in_atmosphere):
        level, window = select_levels(fixed_m, sky.day_row, table, scratch), scratch.density_window
        logarithm = log_density(fixed_m, sky.day_fraction, level, window)
        if len(scratch.force_partials):
            gradient = log_density_gradient(fixed_m, sky.day_fraction, level, window, logarithm)
            gradient = where(in_atmosphere, times(sky.to_gcrf, gradient), 0.0)
        density_kg_m3 = _across_midnight(exp(logarithm), fixed_m, step_s, sky, table, scratch)
        speed_m_s = norm(wind_m_s)
        damping = 0.5 * density_kg_m3 * speed_m_s
        excess = abs(ballistic_m2_kg) * damping * speed_m_s * (1 / _LARGEST_DRAG_M_S2)
        per_ballistic = where(in_atmosphere, wind_m_s * (-damping / at_least(excess, 1.0)), 0.0)
    return Drag(per_ballistic, wind_m_s, gradient)


@inlined
def _across_midnight(
    density_kg_m3: Lanes, fixed_m: Vector, step_s: Lanes, sky: Sky, table: Array, scratch: Scratch
) -> Lanes:
    """The density averaged over a step through midnight, where the daily indices make it jump."""
    side = 2.0 * floor(2.0 * sky.day_fraction) - 1.0
    to_midnight_s = (0.5 - abs(sky.day_fraction - 0.5)) * SECONDS_PER_DAY
    share = 0.5 - to_midnight_s / abs(step_s)
    straddles = share > 0.0
    if not any_lane(straddles):
        return density_kg_m3
    level = select_levels(fixed_m, sky.day_row + where(straddles, side, 0.0), table, scratch)
    other_kg_m3 = exp(log_density(fixed_m, sky.day_fraction, level, scratch.density_window))
    return where(straddles, density_kg_m3 + share * (other_kg_m3 - density_kg_m3), density_kg_m3)


@inlined
def drag_gradients(terms: Drag, ballistic_m2_kg: Lanes, pole: Vector) -> tuple[Matrix, Matrix]:
    """The derivatives of the acceleration by position and by velocity."""
    acceleration = terms.per_ballistic * ballistic_m2_kg
    by_speed = terms.wind_m_s * (1.0 / at_least(dot(terms.wind_m_s, terms.wind_m_s), 1.0))
    by_velocity = diagonal(dot(acceleration, by_speed)) + outer(acceleration, by_speed)
    by_position = terms.log_gradient + cross(pole, by_speed) * (2.0 * EARTH_ROTATION_RAD_S)
    return outer(acceleration, by_position), by_velocity
