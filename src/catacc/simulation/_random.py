"""Random numbers by purpose, so that a scenario's variants share their catalog and its truth."""

from typing import Literal, get_args

import numpy as np

from catacc.arrays import FloatArray

Purpose = Literal["catalog", "tasking", "air", "forces", "burns", "weather", "tracks"]


def stream(seed: int, purpose: Purpose, part: int = 0) -> np.random.Generator:
    return np.random.default_rng([seed, get_args(Purpose).index(purpose), part])


def log_between(ends: tuple[float, float] | FloatArray, shares: FloatArray) -> FloatArray:
    """Values these shares of the way from one end to the other, on a log scale."""
    return np.asarray(ends[0] * (ends[1] / ends[0]) ** shares)
