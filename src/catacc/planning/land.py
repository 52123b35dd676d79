"""Where the land is, from Natural Earth's coarsest coastline, and a grid of sites on it."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, FloatArray

_OUTLINE = Path(__file__).parent / "data" / "land.csv"
_LATITUDES_DEG = (-60, 84)  # Antarctica is left out.


@cache
def land_outline() -> pd.DataFrame:
    """The corners of each closed ``ring`` of coast, as ``lon_deg`` and ``lat_deg``."""
    return pd.read_csv(_OUTLINE)


def on_land(lat_deg: float, lon_deg: FloatArray) -> BoolArray:
    """Which points of one parallel have an odd number of coasts to their west."""
    ring, lon, lat = land_outline().to_numpy().T
    edges = np.flatnonzero((ring[:-1] == ring[1:]) & ((lat[:-1] > lat_deg) != (lat[1:] > lat_deg)))
    along = (lat_deg - lat[edges]) / (lat[edges + 1] - lat[edges])
    crossings_deg = np.sort(lon[edges] + along * (lon[edges + 1] - lon[edges]))
    return np.asarray(np.searchsorted(crossings_deg, lon_deg) % 2 == 1)


def land_grid(spacing_deg: int) -> list[tuple[float, float]]:
    """The latitude and longitude of one site in each cell of about equal area that holds land.

    It is the land nearest to the cell's centre, in whole degrees, so coasts and islands have sites.
    """
    lon_deg, sites = np.arange(-179.0, 180), []
    for south_deg in range(*_LATITUDES_DEG, spacing_deg):
        middle_deg = south_deg + spacing_deg / 2
        shrink = np.cos(np.radians(middle_deg))
        width_deg = 360 / max(1, round(360 * shrink / spacing_deg))
        points = pd.concat(
            pd.DataFrame({"lat_deg": float(lat_deg), "lon_deg": lon_deg[on_land(lat_deg, lon_deg)]})
            for lat_deg in range(south_deg, south_deg + spacing_deg)
        ).reset_index(drop=True)
        cell, east_deg = np.divmod(points["lon_deg"] + 180, width_deg)
        off_centre_deg = np.hypot(
            shrink * (east_deg - width_deg / 2), points["lat_deg"] - middle_deg
        )
        nearest = pd.Series(off_centre_deg).groupby(cell).idxmin()
        sites += [(lat, lon) for lat, lon in points.loc[nearest].to_numpy().tolist()]
    return sites
