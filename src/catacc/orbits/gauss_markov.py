"""The first-order Gauss-Markov process, by which drag departs from its long-term value."""

import numpy as np
from numpy.typing import ArrayLike

from catacc.arrays import FloatArray


def correlation(apart: ArrayLike, half_life: ArrayLike) -> FloatArray:
    """The share of a departure that is left after a time, given in the unit of the half-life."""
    return np.asarray(0.5 ** np.divide(apart, half_life))


def innovation_share(kept: ArrayLike) -> FloatArray:
    """The share of the steady variance that is new, after a step that keeps ``kept``."""
    return np.asarray(1 - np.square(kept))
