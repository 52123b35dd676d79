"""EGM2008 as tables of terms for the kernel, by Cunningham's (1970) solid harmonics.

A series is an array K[n, m] that stands for the real part of the sum of
K (R / r)^(n + 1) P_nm(sin latitude) exp(i m longitude). Its derivative along an axis is another
such series, one degree higher, so acceleration and gradient are summed just like a potential.
"""

from functools import cache
from importlib.resources import files
from math import factorial, prod, sqrt
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from catacc.arrays import FloatArray
from catacc.orbits.constants import EARTH_RADIUS_M, MU_EARTH_M3_S2
from catacc.orbits.propagation.kernel.gravity import COARSE_DEGREE, DISTANT_DEGREE

Series: TypeAlias = NDArray[np.complex128]


class GravityTables(NamedTuple):
    coarse: FloatArray
    fine: NDArray[np.float32]
    distant: NDArray[np.float32]
    gradient: NDArray[np.float32]
    """Of the coarse field: a table for each of the first two columns of the matrix."""


@cache
def gravity_tables(degree: int) -> GravityTables:
    x, y, _ = coarse = _derivatives(_potential(2, min(degree, COARSE_DEGREE)))
    fine = _terms(_derivatives(_potential(COARSE_DEGREE + 1, degree)))
    distant = _terms(_derivatives(_potential(COARSE_DEGREE + 1, min(degree, DISTANT_DEGREE))))
    gradient = np.array([_terms(_derivatives(x)), _terms(_derivatives(y))], dtype=np.float32)
    return GravityTables(
        _terms(coarse), fine.astype(np.float32), distant.astype(np.float32), gradient
    )


@cache
def _egm2008() -> list[tuple[int, int, complex]]:
    """Degree, order and normalised C - iS."""
    lines = (files("catacc.orbits") / "data" / "egm2008-70.csv").read_text("ascii").splitlines()
    rows = (line.split(",") for line in lines[1:])
    return [(int(n), int(m), complex(float(c), -float(s))) for n, m, c, s in rows]


def _potential(lowest: int, highest: int) -> Series:
    size = highest + 1 if highest >= lowest else 0
    series = np.zeros((size, size), dtype=np.complex128)
    for n, m, value in _egm2008():
        if lowest <= n <= highest:
            norm = sqrt((2 if m else 1) * (2 * n + 1) * factorial(n - m) / factorial(n + m))
            series[n, m] = value * norm * MU_EARTH_M3_S2 / EARTH_RADIUS_M
    return series


def _derivatives(series: Series) -> Series:
    """The three series for the derivatives along x, y and z."""
    size = len(series) + 1
    n, m = np.indices(series.shape)
    up, down, level = np.zeros((3, size, size), dtype=np.complex128)
    # Of order zero only the real part counts, and what would go to order -1 goes to order 1.
    up[1:, 1:] = -np.where(m == 0, 2 * series.real, series)
    down[1:, :-2] = (series * (n - m + 2) * (n - m + 1))[:, 1:]
    level[1:, :-1] = -series * (n - m + 1)
    return np.array([(up + down) / 2, (up - down) / 2j, level]) / EARTH_RADIUS_M


def _terms(three_series: Series) -> FloatArray:
    """Rows of three real parts, three imaginary parts and the constant of the recurrence.

    Orders run downwards, and degrees upwards within each. The coefficients take up all factors
    of P_nm that the kernel's recurrence, p[n+1] = 2 z p[n] - constant r^2 p[n-1], leaves out.
    """
    size = three_series.shape[1]
    rows = []
    for m in reversed(range(size)):
        for n in range(m, size):
            factor = prod(range(1, 2 * n, 2)) / (factorial(n - m) * 2 ** (n - m))
            values = three_series[:, n, m] * factor
            rows.append([*values.real, *values.imag, 4 * (n * n - m * m) / (4 * n * n - 1)])
    return np.array(rows)
