"""The tracking mix: which kinds of sensor have tracks in a fit."""

import numpy as np
import pandas as pd

from catacc.arrays import IntArray
from catacc.columns import TRACKS_BY_SENSOR

# Indexed by which of range (1), angles (2) and interferometer (4) have tracks.
_MIX_OF_SENSORS = np.array([0, 1, 3, 5, 2, 4, 7, 6])


def tracking_mixes(vectors: pd.DataFrame) -> IntArray:
    """The mix by which kinds of sensor have tracks; 0 where that is not known."""
    return np.asarray(_MIX_OF_SENSORS[(vectors[TRACKS_BY_SENSOR].to_numpy() > 0) @ [1, 2, 4]])
