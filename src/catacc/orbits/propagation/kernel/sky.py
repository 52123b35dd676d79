"""The Earth's orientation and the positions of the Sun and Moon, from a polynomial for each day."""

from typing import NamedTuple

from catacc.orbits.constants import SECONDS_PER_DAY
from catacc.orbits.propagation.kernel._compile import inlined
from catacc.orbits.propagation.kernel._math import cos_sin, slide_window, transposed
from catacc.orbits.propagation.kernel.lanes import (
    Array,
    Lanes,
    Matrix,
    Vector,
    floor,
    load,
    matrix,
    vector,
)
from catacc.orbits.propagation.kernel.layout import EPOCH_FRACTION, EPOCH_ROW, Scratch

TERMS = 6
SUN, MOON, CELESTIAL_POLE, POLAR_MOTION, SPIN_TURNS, QUANTITIES = 0, 3, 6, 8, 10, 11
"""A day of the table has TERMS coefficients, highest power first, for each of these."""


class Sky(NamedTuple):
    day_row: Lanes
    day_fraction: Lanes
    sun_m: Vector
    moon_m: Vector
    to_gcrf: Matrix
    """From ITRF."""
    to_itrf: Matrix


@inlined
def sky_at(elapsed_s: Lanes, arcs: Array, table: Array, scratch: Scratch) -> Sky:
    days = load(arcs, EPOCH_FRACTION) + elapsed_s * (1 / SECONDS_PER_DAY)
    row, fraction = load(arcs, EPOCH_ROW) + floor(days), days - floor(days)
    window = scratch.sky_window
    slide_window(window, scratch.sky_starts, table, row * (QUANTITIES * TERMS))
    sun_m, moon_m = _body_position(window, SUN, fraction), _body_position(window, MOON, fraction)
    to_gcrf = _earth_axes(window, fraction)
    return Sky(row, fraction, sun_m, moon_m, to_gcrf, transposed(to_gcrf))


@inlined
def _value(window: Array, quantity: int, fraction: Lanes) -> Lanes:
    value = load(window, quantity * TERMS)
    for term in range(1, TERMS):
        value = value * fraction + load(window, quantity * TERMS + term)
    return value


@inlined
def _body_position(window: Array, body: int, fraction: Lanes) -> Vector:
    return vector(
        _value(window, body, fraction),
        _value(window, body + 1, fraction),
        _value(window, body + 2, fraction),
    )


@inlined
def _earth_axes(window: Array, fraction: Lanes) -> Matrix:
    """The ITRF axes in GCRF, after the IERS Conventions (2010), equations 5.3 to 5.10."""
    x, y = _value(window, CELESTIAL_POLE, fraction), _value(window, CELESTIAL_POLE + 1, fraction)
    tilt = x * x + y * y
    a = 0.5 + 0.125 * tilt
    origin = vector(1.0 - a * x * x, -a * x * y, -x)
    east = vector(-a * x * y, 1.0 - a * y * y, -y)
    pole = vector(x, y, 1.0 - a * tilt)

    cos, sin = cos_sin(_value(window, SPIN_TURNS, fraction))
    origin, east = origin * cos + east * sin, east * cos - origin * sin

    x, y = _value(window, POLAR_MOTION, fraction), _value(window, POLAR_MOTION + 1, fraction)
    return matrix(origin + pole * x, east - pole * y, pole - origin * x + east * y)
