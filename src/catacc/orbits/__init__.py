"""Time scales, frames, Earth data, the numerical propagator and covariance coordinates.

Times are ``datetime64[us]`` in UTC, and states are rows of six in metres and metres per second.
"""

from catacc.orbits.covariance import (
    Gaussian,
    from_coordinates,
    to_coordinates,
    transform_covariance,
)
from catacc.orbits.frames import frame_name, from_gcrf, gcrf_transform, to_gcrf
from catacc.orbits.propagation.numerical import Trajectory, propagate
from catacc.orbits.propagation.sgp4 import ElementSets
from catacc.orbits.settings import DataSettings, ForceSettings
from catacc.orbits.time import add_elapsed, elapsed_s, from_utc, to_utc

__all__ = [
    "DataSettings",
    "ElementSets",
    "ForceSettings",
    "Gaussian",
    "Trajectory",
    "add_elapsed",
    "elapsed_s",
    "frame_name",
    "from_coordinates",
    "from_gcrf",
    "from_utc",
    "gcrf_transform",
    "propagate",
    "to_coordinates",
    "to_gcrf",
    "to_utc",
    "transform_covariance",
]
