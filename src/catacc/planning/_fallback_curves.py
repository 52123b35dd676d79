"""Straight lines through the points of datasets that have too few for a curve.

A catalog's 95th percentile lies in its small, thinly tracked classes, which are the last to get
curves. Their own few points say more of them than any other class's curve does.
"""

from typing import Any

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray
from catacc.columns import DATASET_KEYS, KIND_KEYS

_STEEPEST = 4.0


def with_fallback_curves(curves: pd.DataFrame, points: pd.DataFrame) -> pd.DataFrame:
    """Curves of one kind, and rows like theirs, but not ``fitted``, for the rest of its points."""
    points = points.merge(curves[[*KIND_KEYS, "horizon_h"]].drop_duplicates())
    points = points.merge(curves[DATASET_KEYS], how="left", indicator=True)
    usable = (points["_merge"] == "left_only") & (points[["tracks", "error_m"]] > 0).all(axis=1)
    points = points[usable]
    values = points[["tracks", "error_m", "vectors"]].to_numpy(dtype=np.float64)
    groups = list(points.groupby(DATASET_KEYS).indices.values())
    keys = points[DATASET_KEYS].iloc[[rows[0] for rows in groups]].to_dict("records")
    sketches = [own | _power_law(*values[rows].T) for own, rows in zip(keys, groups, strict=True)]
    return pd.DataFrame([*curves.assign(fitted=True).to_dict("records"), *sketches])


def _power_law(tracks: FloatArray, error_m: FloatArray, vectors: FloatArray) -> dict[Any, Any]:
    """Level beyond the points, and throughout if there is only one."""
    logs = np.log([tracks, error_m])
    centre = np.average(logs, axis=1, weights=vectors)
    across, up = logs - centre[:, np.newaxis]
    slope = vectors @ (across * up) / (vectors @ across**2) if len(tracks) > 1 else 0.0
    exponent = np.clip(slope, -_STEEPEST, _STEEPEST)
    return {
        **{"fitted": False, "form": "power", "linear_term": False},
        **{"a": 0.0, "b": np.exp(centre[1] - exponent * centre[0]), "c": exponent},
        **dict.fromkeys(["tracks_min", "flat_below_tracks"], tracks.min()),
        **dict.fromkeys(["tracks_max", "flat_above_tracks"], tracks.max()),
    }
