"""Gravitation: point masses, the Earth's spherical harmonics and its solid tides."""

from catacc.orbits.constants import EARTH_RADIUS_M
from catacc.orbits.propagation.kernel._compile import compiled, inlined
from catacc.orbits.propagation.kernel._math import diagonal, dot, norm, outer
from catacc.orbits.propagation.kernel.lanes import (
    Array,
    Mask,
    Matrix,
    Vector,
    any_lane,
    double,
    filled,
    matrix,
    single,
    sqrt,
    vector,
    where,
)

COARSE_DEGREE = 8
"""Higher degrees are some millionths of gravity, so single precision serves for them."""
FINE_FIELD_REACH_M, DISTANT_DEGREE = 5 * EARTH_RADIUS_M, 10
"""Beyond this radius, the degrees above this one give less than 1e-12 m/s^2 and are left out."""
SERIES_SCALE = 2.0**50
"""Keeps (R / r)^70 within the range of single precision, out to the reach of the fine field."""
LOVE_NUMBER = 0.30


@inlined
def attraction(offset_m: Vector, mu_m3_s2: float) -> Vector:
    """Of a point mass, on a body at this offset from it."""
    square = dot(offset_m, offset_m)
    return offset_m * (-mu_m3_s2 / (square * sqrt(square)))


@inlined
def attraction_gradient(offset_m: Vector, mu_m3_s2: float) -> Matrix:
    inverse_square = 1.0 / dot(offset_m, offset_m)
    strength = mu_m3_s2 * inverse_square * sqrt(inverse_square)
    return outer(offset_m, offset_m * (3.0 * strength * inverse_square)) - diagonal(strength)


@inlined
def third_body(position_m: Vector, body_m: Vector, mu_m3_s2: float) -> Vector:
    """A body's pull on the satellite, less its pull on the Earth."""
    return attraction(position_m - body_m, mu_m3_s2) + attraction(body_m, mu_m3_s2)


@inlined
def solid_tide(position_m: Vector, body_m: Vector, mu_m3_s2: float) -> Vector:
    """The pull of the degree-2 bulge that a body raises, permanent part included."""
    inverse_m, body_inverse_m = 1.0 / norm(position_m), 1.0 / norm(body_m)
    up, towards = position_m * inverse_m, body_m * body_inverse_m
    cos = dot(up, towards)
    both = inverse_m * body_inverse_m
    strength = (1.5 * LOVE_NUMBER * EARTH_RADIUS_M**5 * mu_m3_s2) * both * both * both * inverse_m
    return (up * (1.0 - 5.0 * cos * cos) + towards * (2.0 * cos)) * strength


@inlined
def coarse_harmonics(fixed_m: Vector, table: Array) -> Vector:
    """The Earth's field from degree 2 to COARSE_DEGREE. Position and result are in ITRF."""
    return _series(_inverted(fixed_m), table)


@inlined
def fine_harmonics(fixed_m: Vector, table: Array, distant_table: Array) -> Vector:
    """The higher degrees."""
    point, square = _inverted(fixed_m), dot(fixed_m, fixed_m)
    near, far = square < FINE_FIELD_REACH_M**2, square >= FINE_FIELD_REACH_M**2
    return _series_in(near, point, table) + _series_in(far, point, distant_table)


@inlined
def coarse_gradient(fixed_m: Vector, tables: Array) -> Matrix:
    """In ITRF. The matrix is symmetric and has no trace, so two columns give the third."""
    point = single(_inverted(fixed_m))
    x, y = double(_series(point, tables[0])), double(_series(point, tables[1]))
    return matrix(x, y, vector(x.z, y.z, -x.x - y.y))


@inlined
def _inverted(fixed_m: Vector) -> Vector:
    """The inversion R^2 r / |r|^2 of a point in the Earth's sphere, in Earth radii."""
    return fixed_m * (EARTH_RADIUS_M / dot(fixed_m, fixed_m))


@inlined
def _series_in(lanes: Mask, point: Vector, table: Array) -> Vector:
    """The series in single precision in some lanes, and zero in the others."""
    if not any_lane(lanes):
        return filled(point, 0.0)
    return double(_series(single(where(lanes, point, 0.0)), table))


@compiled
def _series(point: Vector, table: Array) -> Vector:
    """Three sums of solid harmonics at once, with terms as ``_gravity_field`` lays them out.

    Degrees go by the recurrence of Legendre's polynomials, and orders by Horner's rule in
    x + iy, which has no singularity at the poles.
    """
    square, twice_z = dot(point, point), 2.0 * point.z
    real = imaginary = filled(point, 0.0)
    row = degrees = 0
    while row < len(table):
        degrees += 1
        real, imaginary = real * point.x - imaginary * point.y, real * point.y + imaginary * point.x
        legendre, previous = filled(square, SERIES_SCALE), filled(square, 0.0)
        terms = table[row:]
        for degree in range(degrees):
            term = terms[degree]
            real += vector(term[0], term[1], term[2]) * legendre
            imaginary += vector(term[3], term[4], term[5]) * legendre
            legendre, previous = twice_z * legendre - term[6] * previous, square * legendre
        row += degrees
    return real * (sqrt(square) * (1 / SERIES_SCALE))
