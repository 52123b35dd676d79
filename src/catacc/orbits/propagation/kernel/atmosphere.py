"""Atmospheric density, from a table of its logarithm for each day.

The table has LEVELS heights. At each, the logarithm is a sum of HARMONICS terms in local time,
longitude and time of day, each multiplied by a cubic in the sine of the latitude.
"""

from catacc.orbits.constants import EQUATORIAL_RADIUS_M, FLATTENING
from catacc.orbits.propagation.kernel._compile import compiled, inlined
from catacc.orbits.propagation.kernel._math import clipped, cos_sin, norm, slide_window, unit
from catacc.orbits.propagation.kernel.lanes import (
    Array,
    Lanes,
    Vector,
    double,
    filled,
    floor,
    load,
    single,
    sqrt,
    vector,
)
from catacc.orbits.propagation.kernel.layout import Scratch

HARMONICS, POWERS, LEVELS = 12, 4, 30
LEVEL_SIZE = HARMONICS * POWERS
WINDOW_SIZE = 4 * LEVEL_SIZE

# Levels are even in the fourth root of the height above a base: 6 km apart at first, 60 km at 400.
BASE_M, BOTTOM_M, TOP_M = 80e3, 93e3, 3000e3
ROOT_SPACING: float = ((TOP_M - BASE_M) ** 0.25 - (BOTTOM_M - BASE_M) ** 0.25) / (LEVELS - 3)
FIRST_ROOT: float = (BOTTOM_M - BASE_M) ** 0.25 - ROOT_SPACING
_DIFFERENCE_M = 200.0


@inlined
def height_m(fixed_m: Vector) -> Lanes:
    """Above the WGS 84 ellipsoid, to some metres."""
    radius_m = norm(fixed_m)
    sin = fixed_m.z / radius_m
    bulge = FLATTENING * sin * sin * (1.0 + 1.5 * FLATTENING * (1.0 - sin * sin))
    return radius_m - EQUATORIAL_RADIUS_M * (1.0 - bulge)


@inlined
def harmonics(x: Lanes, y: Lanes, z: Lanes, cos_time: Lanes, sin_time: Lanes) -> tuple[Lanes, ...]:
    """The terms, at a unit vector in ITRF and a time of day. NumPy arrays will do as well."""
    cos1, sin1 = x * cos_time - y * sin_time, x * sin_time + y * cos_time
    cos2, sin2 = cos1 * cos1 - sin1 * sin1, 2.0 * cos1 * sin1
    cos3, sin3 = cos2 * cos1 - sin2 * sin1, sin2 * cos1 + cos2 * sin1
    zonal = 0.0 * z + 1.0, z * z * z * z
    return (*zonal, cos1, sin1, cos2, sin2, cos3, sin3, x, y, cos_time, sin_time)


@inlined
def select_levels(fixed_m: Vector, day_row: Lanes, table: Array, scratch: Scratch) -> Lanes:
    """Moves the window to the four levels around a place, and returns the second of them."""
    level = clipped(floor(_level(fixed_m)), 1.0, LEVELS - 3.0)
    start = (day_row * LEVELS + level - 1.0) * LEVEL_SIZE
    slide_window(scratch.density_window, scratch.density_starts, table, start)
    return level


@compiled
def log_density(fixed_m: Vector, day_fraction: Lanes, level: Lanes, window: Array) -> Lanes:
    """The natural logarithm of kg/m^3, by cubic interpolation between the window's levels."""
    up = single(unit(fixed_m))
    cos_time, sin_time = cos_sin(single(day_fraction))
    terms = harmonics(up.x, up.y, up.z, cos_time, sin_time)
    u = _level(fixed_m) - level
    return (
        _on_level(window, 0, terms, up.z) * (u * (u - 1.0) * (u - 2.0) * (-1 / 6))
        + _on_level(window, 1, terms, up.z) * ((u + 1.0) * (u - 1.0) * (u - 2.0) * 0.5)
        + _on_level(window, 2, terms, up.z) * ((u + 1.0) * u * (u - 2.0) * -0.5)
        + _on_level(window, 3, terms, up.z) * ((u + 1.0) * u * (u - 1.0) * (1 / 6))
    )


@inlined
def log_density_gradient(
    fixed_m: Vector, day_fraction: Lanes, level: Lanes, window: Array, here: Lanes
) -> Vector:
    """Per metre along the ITRF axes, by differences from the value ``here``."""
    x, y, z = fixed_m.x, fixed_m.y, fixed_m.z
    changes = vector(
        log_density(vector(x + _DIFFERENCE_M, y, z), day_fraction, level, window) - here,
        log_density(vector(x, y + _DIFFERENCE_M, z), day_fraction, level, window) - here,
        log_density(vector(x, y, z + _DIFFERENCE_M), day_fraction, level, window) - here,
    )
    return changes * (1 / _DIFFERENCE_M)


@inlined
def _level(fixed_m: Vector) -> Lanes:
    above_base_m = clipped(height_m(fixed_m), BOTTOM_M, TOP_M) - BASE_M
    return (sqrt(sqrt(above_base_m)) - FIRST_ROOT) * (1 / ROOT_SPACING)


@inlined
def _on_level(window: Array, level: int, terms: tuple[Lanes, ...], z: Lanes) -> Lanes:
    value = filled(z, 0.0)
    for term in range(HARMONICS - 1, -1, -1):  # the largest last, to round least
        row = level * LEVEL_SIZE + term * POWERS
        cubic = load(window, row)
        for power in range(1, POWERS):
            cubic = cubic * z + load(window, row + power)
        value += cubic * terms[term]
    return double(value)
