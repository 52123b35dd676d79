"""The sum of the forces, its derivatives, and whether an object is still in orbit."""

from typing import NamedTuple

from catacc.orbits.constants import MU_EARTH_M3_S2, MU_MOON_M3_S2, MU_SUN_M3_S2
from catacc.orbits.propagation.kernel._compile import compiled, inlined
from catacc.orbits.propagation.kernel._drag import Drag, ballistic_at, drag, drag_gradients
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
    minor_m_s2: Vector
    """The part of that whose gradient is only approximated: see ``_minor_gradient``."""
    drag_power_w_kg: Lanes
    status: Lanes
    sky: Sky
    drag_terms: Drag
    ballistic_m2_kg: Lanes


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
    """The perturbing forces. Their partials by each parameter go to ``scratch.force_partials``."""
    sky = sky_at(elapsed_s, batch.arcs, model.sky, scratch)
    fixed_m = times(sky.to_itrf, position_m)
    ballistic_m2_kg = ballistic_at(elapsed_s, step_s, batch.arcs)
    drag_terms = drag(
        position_m, velocity_m_s, step_s, ballistic_m2_kg, sky, batch.arcs, model.density, scratch
    )
    drag_m_s2 = drag_terms.per_ballistic * ballistic_m2_kg
    per_srp = radiation_pressure(position_m, velocity_m_s * step_s, sky.sun_m)

    minor = times(sky.to_gcrf, fine_harmonics(fixed_m, model.fine_field, model.distant_field))
    minor += per_srp * load(batch.arcs, SRP_M2_KG)
    if model.solid_tides:
        minor += solid_tide(position_m, sky.sun_m, MU_SUN_M3_S2)
        minor += solid_tide(position_m, sky.moon_m, MU_MOON_M3_S2)
    if model.empirical:
        minor += _empirical(
            elapsed_s, position_m, velocity_m_s, batch.empirical, scratch.force_partials
        )

    total = minor + drag_m_s2 + times(sky.to_gcrf, coarse_harmonics(fixed_m, model.coarse_field))
    if model.sun_moon:
        total += third_body(position_m, sky.sun_m, MU_SUN_M3_S2)
        total += third_body(position_m, sky.moon_m, MU_MOON_M3_S2)

    if len(scratch.force_partials):
        store(scratch.force_partials, BY_BALLISTIC, drag_terms.per_ballistic)
        store(scratch.force_partials, BY_SRP, per_srp)
    power_w_kg, status = -dot(drag_m_s2, velocity_m_s), _status(fixed_m, drag_m_s2)
    return Forces(total, minor, power_w_kg, status, sky, drag_terms, ballistic_m2_kg)


@compiled
def force_gradients(
    position_m: Vector, velocity_m_s: Vector, forces: Forces, model: Model
) -> tuple[Matrix, Matrix]:
    """The derivatives of the acceleration by position and by velocity."""
    sky = forces.sky
    by_position, by_velocity = drag_gradients(
        forces.drag_terms, forces.ballistic_m2_kg, sky.to_gcrf.z
    )
    field = coarse_gradient(times(sky.to_itrf, position_m), model.field_gradient)
    by_position += product(sky.to_gcrf, product(field, sky.to_itrf))
    by_position += attraction_gradient(position_m, MU_EARTH_M3_S2)
    by_position += _minor_gradient(position_m, velocity_m_s, forces.minor_m_s2)
    if model.sun_moon:
        by_position += attraction_gradient(position_m - sky.sun_m, MU_SUN_M3_S2)
        by_position += attraction_gradient(position_m - sky.moon_m, MU_MOON_M3_S2)
    return by_position, by_velocity


@inlined
def _minor_gradient(position_m: Vector, velocity_m_s: Vector, minor_m_s2: Vector) -> Matrix:
    """Approximates the gradient G of a small force f by the one part with a secular effect.

    Displacements soon lie along the velocity v, where G changes their energy at the rate v . G v,
    or v . df/dt. Integrated by parts that is -g . f, with g the central attraction. Without this
    term the error of the transition matrix grows as time squared, to percents in a few days.
    """
    along_gravity = dot(attraction(position_m, MU_EARTH_M3_S2), minor_m_s2)
    return diagonal(-along_gravity / at_least(dot(velocity_m_s, velocity_m_s), 1.0))


@inlined
def _empirical(
    elapsed_s: Lanes, position_m: Vector, velocity_m_s: Vector, terms: Array, force_partials: Array
) -> Vector:
    """A radial, in-track and cross-track acceleration that is linear in time."""
    radial, normal = unit(position_m), unit(cross(position_m, velocity_m_s))
    axes = matrix(radial, cross(normal, radial), normal)
    if len(force_partials) > BY_EMPIRICAL:
        _store_columns(force_partials, BY_EMPIRICAL, axes)
        _store_columns(force_partials, BY_EMPIRICAL + 3, axes * elapsed_s)
    return times(axes, load_vector(terms, 0) + load_vector(terms, 1) * elapsed_s)


@inlined
def _store_columns(rows: Array, first: int, columns: Matrix) -> None:
    store(rows, first, columns.x)
    store(rows, first + 1, columns.y)
    store(rows, first + 2, columns.z)


@inlined
def _status(fixed_m: Vector, drag_m_s2: Vector) -> Lanes:
    height = height_m(fixed_m)
    in_orbit = (height >= REENTRY_HEIGHT_M) & (dot(drag_m_s2, drag_m_s2) <= REENTRY_DRAG_M_S2**2)
    status = where(in_orbit, filled(height, OK), DECAYED)
    return where(height <= ESCAPE_HEIGHT_M, status, ESCAPED)
