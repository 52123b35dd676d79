"""Linear algebra, elementary functions and table look-ups, in all lanes at once."""

import math

from catacc.orbits.propagation.kernel._compile import compiled, inlined
from catacc.orbits.propagation.kernel.lanes import (
    WIDTH,
    Array,
    Lanes,
    Matrix,
    Vector,
    any_lane,
    at_least,
    at_most,
    filled,
    floor,
    lane,
    load,
    matrix,
    sqrt,
    store,
    vector,
)


@inlined
def dot(a: Vector, b: Vector) -> Lanes:
    return a.x * b.x + a.y * b.y + a.z * b.z


@inlined
def norm(a: Vector) -> Lanes:
    return sqrt(dot(a, a))


@inlined
def unit(a: Vector) -> Vector:
    return a * (1.0 / norm(a))


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return vector(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@inlined
def times(m: Matrix, a: Vector) -> Vector:
    return m.x * a.x + m.y * a.y + m.z * a.z


@inlined
def product(m: Matrix, n: Matrix) -> Matrix:
    return matrix(times(m, n.x), times(m, n.y), times(m, n.z))


@inlined
def transposed(m: Matrix) -> Matrix:
    return matrix(
        vector(m.x.x, m.y.x, m.z.x), vector(m.x.y, m.y.y, m.z.y), vector(m.x.z, m.y.z, m.z.z)
    )


@inlined
def outer(a: Vector, b: Vector) -> Matrix:
    return matrix(a * b.x, a * b.y, a * b.z)


@inlined
def diagonal(value: Lanes) -> Matrix:
    zero = filled(value, 0.0)
    return matrix(vector(value, zero, zero), vector(zero, value, zero), vector(zero, zero, value))


@inlined
def clipped(value: Lanes, low: Lanes | float, high: Lanes | float) -> Lanes:
    """Within the bounds, even for NaN."""
    return at_most(at_least(value, low), high)


@inlined
def polynomial(coefficients: Array, x: Lanes) -> Lanes:
    """By Horner's rule; the highest power comes first."""
    value = filled(x, 0.0)
    for power in range(len(coefficients)):
        value = value * x + load(coefficients, power)
    return value


@inlined
def cos_sin(turns: Lanes) -> tuple[Lanes, Lanes]:
    """Taylor series for a quarter of the angle, doubled twice. Good to 1e-14."""
    angle = (turns - floor(turns + 0.5)) * (math.pi / 2)
    square = angle * angle
    cos = sin = filled(turns, 1.0)
    for n in range(14, 0, -2):
        cos = 1.0 - cos * square * (1 / (n * (n - 1)))
        sin = 1.0 - sin * square * (1 / (n * (n + 1)))
    sin *= angle
    for _ in range(2):
        cos, sin = cos * cos - sin * sin, 2.0 * cos * sin
    return cos, sin


@inlined
def exp(x: Lanes) -> Lanes:
    """Taylor series for x / 256, squared eight times. Good to 1e-7 for |x| < 50."""
    value = filled(x, 1.0)
    for n in range(7, 0, -1):
        value = 1.0 + value * (x * (1 / (256 * n)))
    for _ in range(8):
        value *= value
    return value


@compiled
def slide_window(window: Array, starts: Array, table: Array, wanted: Lanes) -> None:
    """Gives each lane of ``window`` the stretch of a flat table that starts at ``wanted``.

    ``starts`` remembers what the window shows. Lanes seldom move on, so nearly every look-up is
    a plain load from the window rather than a gather from the table.
    """
    wanted = clipped(wanted, 0.0, float(len(table) - len(window)))
    if not any_lane(abs(wanted - load(starts, 0)) > 0.0):
        return
    for arc in range(WIDTH):
        start = int(lane(wanted, arc))
        if start != starts[0, arc]:
            stretch = table[start:]
            for row in range(len(window)):
                window[row, arc] = stretch[row]
    store(starts, 0, wanted)
