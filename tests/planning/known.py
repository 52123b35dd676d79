"""Simulated errors whose percentiles are known exactly at every density."""

import numpy as np
import pandas as pd
from scipy import stats

from catacc.curves import CurveSettings

SETTINGS = CurveSettings(resamples=20)
SPREAD = 0.8
DENSITIES = np.arange(4, 61, 2)
LEO = {"regime": "LEO", "edr_group": "1", "mix": 1, "horizon_h": 18.0}
GEO = {"regime": "GEO", "edr_group": "0", "mix": 3, "horizon_h": 18.0}


def median_m(tracks, scale=1):
    return scale * (40 + 1200 / np.asarray(tracks, dtype=float))


def errors(keys, scale=1, each=41, densities=DENSITIES):
    """Log-normal, with the 50th and 95th percentile of each density exact if it has 41 vectors."""
    deviates = stats.norm.ppf(np.linspace(0, 1, each).clip(0.01, 0.99))
    tracks = np.repeat(densities, each)
    error_m = median_m(tracks, scale) * np.exp(SPREAD * np.tile(deviates, len(densities)))
    object_id = np.arange(len(tracks)).astype(str)
    return pd.DataFrame({**keys, "object_id": object_id, "tracks": tracks, "error_m": error_m})


def catalog(scale=1):
    """LEO has both curves, GEO only its median, and LEO's mix 4 too few points for either."""
    geo, few = errors(GEO, 5 * scale, each=11), errors({**LEO, "mix": 4}, densities=[8, 9])
    return pd.concat([errors(LEO, scale), geo, few], ignore_index=True)
