"""The arrays that the library passes around."""

from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

BoolArray: TypeAlias = NDArray[np.bool_]
FloatArray: TypeAlias = NDArray[np.float64]
Float32Array: TypeAlias = NDArray[np.float32]
IntArray: TypeAlias = NDArray[np.int64]
TimeArray: TypeAlias = NDArray[np.datetime64]
"""Times as ``datetime64[us]``, in UTC unless a name says otherwise."""


def utc_times(column: pd.Series) -> TimeArray:
    """A table's UTC timestamps as an array."""
    return column.to_numpy(dtype="datetime64[us]")


def duration(days: ArrayLike) -> NDArray[np.timedelta64]:
    """Days, whole or not, as something to add to times."""
    return np.asarray(np.rint(np.multiply(days, 86400e6)), dtype="timedelta64[us]")
