"""Seeded random streams, and the distributions of measurement noise, each of unit variance."""

from collections.abc import Callable
from typing import Literal, NamedTuple, get_args

import numpy as np

from catacc.arrays import FloatArray

Purpose = Literal["catalog", "tasking", "air", "forces", "burns", "weather", "tracks", "sizes"]


def stream(seed: int, purpose: Purpose, part: int = 0) -> np.random.Generator:
    """A generator for one purpose, so that a scenario's variants share their catalog and truth."""
    return np.random.default_rng([seed, get_args(Purpose).index(purpose), part])


def log_interpolate(ends: tuple[float, float] | FloatArray, shares: FloatArray) -> FloatArray:
    """Values these shares of the way from one end to the other, on a log scale."""
    return np.asarray(ends[0] * (ends[1] / ends[0]) ** shares)


_CUT = 3.0
_SIGMA_AFTER_CUT = 0.9865783925581086


class Distribution(NamedTuple):
    """How to draw noise of unit variance, and its largest absolute value (NaN if unbounded)."""

    draw: Callable[[np.random.Generator, int], FloatArray]
    bound: float


def _truncated(random: np.random.Generator, count: int) -> FloatArray:
    values = random.standard_normal(count)
    while (beyond := abs(values) > _CUT).any():
        values[beyond] = random.standard_normal(beyond.sum())
    return values / _SIGMA_AFTER_CUT


DISTRIBUTIONS = {
    "gaussian": Distribution(lambda random, count: random.standard_normal(count), np.nan),
    "uniform": Distribution(lambda random, count: 3**0.5 * random.uniform(-1, 1, count), 3**0.5),
    "triangular": Distribution(
        lambda random, count: 6**0.5 * random.triangular(-1, 0, 1, count), 6**0.5
    ),
    "truncated": Distribution(_truncated, _CUT / _SIGMA_AFTER_CUT),
}
