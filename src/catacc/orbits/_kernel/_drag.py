"""Drag in an atmosphere that turns with the Earth."""

from typing import NamedTuple

from catacc.orbits._constants import EARTH_ROTATION_RAD_S
from catacc.orbits._kernel._atmosphere import (
    TOP_M,
    find_air,
    height_m,
    log_density,
    log_density_gradient,
)
from catacc.orbits._kernel._compile import inlined
from catacc.orbits._kernel._lanes import (
    Array,
    Lanes,
    Matrix,
    Vector,
    any_lane,
    at_least,
    filled,
    load,
    where,
)
from catacc.orbits._kernel._layout import BALLISTIC_M2_KG, NEEDS_AIR, Scratch
from catacc.orbits._kernel._math import cross, diagonal, dot, exp, norm, outer, times
from catacc.orbits._kernel._sky import Sky

_STRONGEST_M_S2 = 3.0
"""The integrator looks a few steps past a re-entry, and this cap keeps those steps tame."""


class Drag(NamedTuple):
    push: Vector
    """The acceleration for Cd A/m = 1 m^2/kg."""
    wind_m_s: Vector
    """The velocity through the air."""
    log_gradient: Vector
    """Of the density, per metre. Zero unless partial derivatives are wanted."""


@inlined
def drag(
    position_m: Vector, velocity_m_s: Vector, sky: Sky, arcs: Array, table: Array, scratch: Scratch
) -> Drag:
    fixed_m = times(sky.to_itrf, position_m)
    wind_m_s = velocity_m_s - cross(sky.to_gcrf.z, position_m) * EARTH_ROTATION_RAD_S
    in_air = (height_m(fixed_m) < TOP_M) & (load(arcs, NEEDS_AIR) > 0.0)
    push = gradient = filled(position_m, 0.0)
    if any_lane(in_air):
        level, window = find_air(fixed_m, sky.day_row, table, scratch), scratch.air_window
        logarithm = log_density(fixed_m, sky.day_fraction, level, window)
        speed_m_s = norm(wind_m_s)
        braking = 0.5 * exp(logarithm) * speed_m_s
        excess = abs(load(arcs, BALLISTIC_M2_KG)) * braking * speed_m_s * (1 / _STRONGEST_M_S2)
        push = where(in_air, wind_m_s * (-braking / at_least(excess, 1.0)), 0.0)
        if len(scratch.pushes):
            gradient = log_density_gradient(fixed_m, sky.day_fraction, level, window, logarithm)
            gradient = where(in_air, times(sky.to_gcrf, gradient), 0.0)
    return Drag(push, wind_m_s, gradient)


@inlined
def drag_gradients(air: Drag, ballistic_m2_kg: Lanes, pole: Vector) -> tuple[Matrix, Matrix]:
    """The derivatives of the acceleration by position and by velocity."""
    acceleration = air.push * ballistic_m2_kg
    by_speed = air.wind_m_s * (1.0 / at_least(dot(air.wind_m_s, air.wind_m_s), 1.0))
    by_velocity = diagonal(dot(acceleration, by_speed)) + outer(acceleration, by_speed)
    by_place = air.log_gradient + cross(pole, by_speed) * (2.0 * EARTH_ROTATION_RAD_S)
    return outer(acceleration, by_place), by_velocity
