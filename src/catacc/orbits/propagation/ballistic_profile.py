"""How a vector's ballistic coefficient changes away from its epoch."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catacc.arrays import BoolArray, FloatArray
from catacc.columns import BALLISTIC_PROFILE, DRAG_SEGMENTS

Profile: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike]
"""Any of the columns of BALLISTIC_PROFILE, with NaN where one does not apply."""

RATE, LONG_TERM, HALF_LIFE, FIRST_LENGTH, LENGTH = range(5)
SEGMENTS = slice(5, 5 + len(DRAG_SEGMENTS))
"""The places in BALLISTIC_PROFILE."""


def profile_of(vectors: pd.DataFrame) -> dict[str, FloatArray]:
    """Those columns of the profile in which any of the vectors has a value."""
    given = [name for name in BALLISTIC_PROFILE if name in vectors and vectors[name].notna().any()]
    return {name: vectors[name].to_numpy(dtype=np.float64) for name in given}


def relaxation(
    ballistic_m2_kg: FloatArray, profile: FloatArray, direction: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The way from the coefficient to its long-term value, and the signed rate of decay in 1/s.

    A Gauss-Markov process forgets alike in both directions of time.
    """
    relaxes = np.isfinite(profile[:, LONG_TERM]) & (profile[:, HALF_LIFE] > 0)
    relaxes &= ~_in_segments(profile, direction)
    rate = np.divide(np.log(2), profile[:, HALF_LIFE], out=np.zeros(len(profile)), where=relaxes)
    return np.where(relaxes, profile[:, LONG_TERM] - ballistic_m2_kg, 0.0), rate * direction


def segment_steps(
    ballistic_m2_kg: FloatArray, profile: FloatArray, direction: FloatArray
) -> FloatArray:
    """The change of the coefficient into each segment, going back. The oldest has no end."""
    values = np.column_stack([ballistic_m2_kg, profile[:, SEGMENTS]])
    given = np.logical_and.accumulate(np.isfinite(values), axis=1)[:, 1:]
    given &= _in_segments(profile, direction)[:, np.newaxis]
    return np.where(given, np.diff(values, axis=1), 0.0)


def _in_segments(profile: FloatArray, direction: FloatArray) -> BoolArray:
    timed = (profile[:, LENGTH] > 0) & (profile[:, FIRST_LENGTH] >= 0)
    return np.asarray((direction < 0) & timed & np.isfinite(profile[:, SEGMENTS.start]))
