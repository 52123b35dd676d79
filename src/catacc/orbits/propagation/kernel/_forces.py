"""The sum of the forces, its derivatives, and whether an object is still in orbit."""

from typing import NamedTuple

from catacc.orbits.constants import MU_EARTH_M3_S2, MU_MOON_M3_S2, MU_SUN_M3_S2
from catacc.orbits.propagation.kernel._compile import compiled, inlined
from catacc.orbits.propagation.kernel._drag import Drag, drag, drag_gradients
from catacc.orbits.propagation.kernel._math import cross, diagonal, dot, product, times, unit
from catacc.orbits.propagation.kernel._radiation import radiation_pressure
from catacc.orbits.propagation.kernel.atmosphere import height_m
from catacc.orbits.propagation.kernel.gravity import (
    attraction,
    attraction_gradient,
    coarse_gradient,
    coarse_harmonics,
    fine_harmonics,
    solid_tide,
    third_body,
)
from catacc.orbits.propagation.kernel.lanes import (
    Array,
    Lanes,
    Matrix,
    Vector,
    at_least,
    filled,
    load,
    load_vector,
    matrix,
    store,
    where,
)
from catacc.orbits.propagation.kernel.layout import (
    BALLISTIC_M2_KG,
    BY_BALLISTIC,
    BY_EMPIRICAL,
    BY_SRP,
    DECAYED,
    ESCAPED,
    OK,
    SRP_M2_KG,
    ArcBatch,
    Model,
    Scratch,
)
from catacc.orbits.propagation.kernel.sky import Sky, sky_at

REENTRY_HEIGHT_M = 100e3
REENTRY_DRAG_M_S2 = 1.0
ESCAPE_HEIGHT_M = 1.5e9
"""About the radius of the Earth's Hill sphere."""


class Forces(NamedTuple):
    perturbation_m_s2: Vector
    """Everything but the Earth's central attraction."""
    faint_m_s2: Vector
    """The part of that which is not worth an exact gradient."""
    drag_power_w_kg: Lanes
    fate: Lanes
    sky: Sky
    air: Drag


@compiled
def forces_at(
    elapsed_s: Lanes,
    position_m: Vector,
    velocity_m_s: Vector,
    step_s: Lanes,
    model: Model,
    batch: ArcBatch,
    scratch: Scratch,
) -> Forces:
    """Also notes in ``scratch.pushes`` the acceleration for a unit of each parameter."""
    sky = sky_at(elapsed_s, batch.arcs, model.sky, scratch)
    fixed_m = times(sky.to_itrf, position_m)
    air = drag(position_m, velocity_m_s, step_s, sky, batch.arcs, model.air, scratch)
    drag_m_s2 = air.push * load(batch.arcs, BALLISTIC_M2_KG)
    sunlight = radiation_pressure(position_m, velocity_m_s * step_s, sky.sun_m)

    faint = times(sky.to_gcrf, fine_harmonics(fixed_m, model.fine_field, model.distant_field))
    faint += sunlight * load(batch.arcs, SRP_M2_KG)
    if model.solid_tides:
        faint += solid_tide(position_m, sky.sun_m, MU_SUN_M3_S2)
        faint += solid_tide(position_m, sky.moon_m, MU_MOON_M3_S2)
    if model.empirical:
        faint += _empirical(elapsed_s, position_m, velocity_m_s, batch.empirical, scratch.pushes)

    total = faint + drag_m_s2 + times(sky.to_gcrf, coarse_harmonics(fixed_m, model.coarse_field))
    if model.sun_moon:
        total += third_body(position_m, sky.sun_m, MU_SUN_M3_S2)
        total += third_body(position_m, sky.moon_m, MU_MOON_M3_S2)

    if len(scratch.pushes):
        store(scratch.pushes, BY_BALLISTIC, air.push)
        store(scratch.pushes, BY_SRP, sunlight)
    return Forces(total, faint, -dot(drag_m_s2, velocity_m_s), _fate(fixed_m, drag_m_s2), sky, air)


@compiled
def force_gradients(
    position_m: Vector, velocity_m_s: Vector, forces: Forces, model: Model, arcs: Array
) -> tuple[Matrix, Matrix]:
    """The derivatives of the acceleration by position and by velocity."""
    sky = forces.sky
    by_position, by_velocity = drag_gradients(
        forces.air, load(arcs, BALLISTIC_M2_KG), sky.to_gcrf.z
    )
    field = coarse_gradient(times(sky.to_itrf, position_m), model.field_gradient)
    by_position += product(sky.to_gcrf, product(field, sky.to_itrf))
    by_position += attraction_gradient(position_m, MU_EARTH_M3_S2)
    by_position += _faint_gradient(position_m, velocity_m_s, forces.faint_m_s2)
    if model.sun_moon:
        by_position += attraction_gradient(position_m - sky.sun_m, MU_SUN_M3_S2)
        by_position += attraction_gradient(position_m - sky.moon_m, MU_MOON_M3_S2)
    return by_position, by_velocity


@inlined
def _faint_gradient(position_m: Vector, velocity_m_s: Vector, faint_m_s2: Vector) -> Matrix:
    """Stands in for the gradient G of a faint force f, in the one respect that builds up.

    Displacements soon lie along the velocity v, where G changes their energy at the rate v . G v,
    or v . df/dt. Integrated by parts that is -g . f, with g the central attraction. Without this
    term the error of the transition matrix grows as time squared, to percents in a few days.
    """
    pull = dot(attraction(position_m, MU_EARTH_M3_S2), faint_m_s2)
    return diagonal(-pull / at_least(dot(velocity_m_s, velocity_m_s), 1.0))


@inlined
def _empirical(
    elapsed_s: Lanes, position_m: Vector, velocity_m_s: Vector, terms: Array, pushes: Array
) -> Vector:
    """A radial, in-track and cross-track acceleration that is linear in time."""
    radial, normal = unit(position_m), unit(cross(position_m, velocity_m_s))
    axes = matrix(radial, cross(normal, radial), normal)
    if len(pushes):
        _store_columns(pushes, BY_EMPIRICAL, axes)
        _store_columns(pushes, BY_EMPIRICAL + 3, axes * elapsed_s)
    return times(axes, load_vector(terms, 0) + load_vector(terms, 1) * elapsed_s)


@inlined
def _store_columns(rows: Array, first: int, columns: Matrix) -> None:
    store(rows, first, columns.x)
    store(rows, first + 1, columns.y)
    store(rows, first + 2, columns.z)


@inlined
def _fate(fixed_m: Vector, drag_m_s2: Vector) -> Lanes:
    height = height_m(fixed_m)
    flying = (height >= REENTRY_HEIGHT_M) & (dot(drag_m_s2, drag_m_s2) <= REENTRY_DRAG_M_S2**2)
    fate = where(flying, filled(height, OK), DECAYED)
    return where(height <= ESCAPE_HEIGHT_M, fate, ESCAPED)
