"""The numbers of an OEM segment as ccsds-ndm has parsed it, in SI units."""

import numpy as np
import pandas as pd

AXES = ["x", "y", "z", "x_dot", "y_dot", "z_dot"]


def states_of(segment):
    entries = segment.data.state_vector
    states_km = [[getattr(entry, axis).value for axis in AXES] for entry in entries]
    return _times(entries), np.array(states_km) * 1e3


def covariances_of(segment):
    entries = segment.data.covariance_matrix
    names = [f"c{AXES[max(i, j)]}_{AXES[min(i, j)]}" for i in range(6) for j in range(6)]
    values_km2 = [[getattr(entry, name).value for name in names] for entry in entries]
    return _times(entries), np.reshape(values_km2, (-1, 6, 6)) * 1e6


def _times(entries):
    return pd.to_datetime([entry.epoch for entry in entries], utc=True).as_unit("us")
