"""Solar radiation pressure on a sphere, and the Earth's shadow."""

from catacc.orbits.constants import (
    ASTRONOMICAL_UNIT_M,
    EQUATORIAL_RADIUS_M,
    FLATTENING,
    SOLAR_PRESSURE_N_M2,
    SUN_RADIUS_M,
)
from catacc.orbits.propagation.kernel._compile import inlined
from catacc.orbits.propagation.kernel._math import clipped, dot, norm, unit
from catacc.orbits.propagation.kernel.lanes import Lanes, Vector, at_least, sqrt, vector, where

_SUN_DIAMETER_RAD = 2 * SUN_RADIUS_M / ASTRONOMICAL_UNIT_M


@inlined
def radiation_pressure(position_m: Vector, step_m: Vector, sun_m: Vector) -> Vector:
    """The acceleration for Cr A/m = 1 m^2/kg, averaged over a step that covers ``step_m``.

    A step is longer than the penumbra. Sampled at one point, the shadow would start and end up to
    half a step out; averaged, it takes away the right impulse.
    """
    from_sun_m = position_m - sun_m
    inverse_m = 1.0 / norm(from_sun_m)
    pressure = (SOLAR_PRESSURE_N_M2 * ASTRONOMICAL_UNIT_M**2) * inverse_m * inverse_m
    light = _mean_light(_stretched(position_m), _stretched(step_m), unit(_stretched(from_sun_m)))
    return from_sun_m * (pressure * inverse_m * light)


@inlined
def _stretched(a: Vector) -> Vector:
    """Stretched along the pole, so that the Earth becomes a sphere."""
    return vector(a.x, a.y, a.z * (1 / (1 - FLATTENING)))


@inlined
def _mean_light(position_m: Vector, step_m: Vector, anti_sun: Vector) -> Lanes:
    """The mean share of the Sun in view, taking its rise above the limb as steady in a step."""
    before = _clearance(position_m, -0.5 * step_m, anti_sun)
    after = _clearance(position_m, 0.5 * step_m, anti_sun)
    rise = after - before
    mean = (_light_integral(after) - _light_integral(before)) / rise
    return where(abs(rise) > 1e-3, mean, clipped(0.5 * (before + after), 0.0, 1.0))


@inlined
def _clearance(position_m: Vector, shift_m: Vector, anti_sun: Vector) -> Lanes:
    """How many of the Sun's diameters show above the limb, from a shifted position."""
    square = dot(position_m, position_m)
    outward_m2 = dot(position_m, shift_m)
    # The straight shift leaves the curved orbit: it gives the direction, but not the radius.
    sin_limb = EQUATORIAL_RADIUS_M / sqrt(square + 2.0 * outward_m2)
    cos_limb = sqrt(at_least(1.0 - sin_limb * sin_limb, 0.0))
    cos_sun = at_least(dot(unit(position_m + shift_m), anti_sun), 0.0)
    sin_sun = sqrt(at_least(1.0 - cos_sun * cos_sun, 0.0))
    return 0.5 + (sin_sun * cos_limb - cos_sun * sin_limb) * (1 / _SUN_DIAMETER_RAD)


@inlined
def _light_integral(clearance: Lanes) -> Lanes:
    """The integral of a light that rises evenly from 0 to 1 across the penumbra."""
    share = clipped(clearance, 0.0, 1.0)
    return share * (clearance - 0.5 * share)
