"""A simulated history of element sets, for the demo.

Each object decays steadily in a circular orbit. Each set is that orbit with errors drawn at
random, larger where sets are rarer and drag is stronger. The curves that come of it show the
pipeline at work, and say nothing of any real catalog.
"""

import numpy as np
import pandas as pd
from sgp4.api import WGS72, Satrec

from catacc._arrays import FloatArray, duration, utc_times
from catacc._caveats import SIMULATED
from catacc._columns import STATE
from catacc.orbits import ElementSets

_START = np.datetime64("2025-03-01", "us")
_SGP4_TIME_ORIGIN = np.datetime64("1949-12-31", "us")
_REV_DAY_PER_RAD_MIN = 1440 / (2 * np.pi)
_FAMILIES = ((14.1, 1e-4), (14.9, 7e-4), (15.2, 1e-3))
"""Mean motion in revolutions a day, and B*."""
_ORBIT_RADIUS_M = 7e6


def simulate_element_sets(objects: int = 240, days: float = 40, seed: int = 0) -> pd.DataFrame:
    """A vector table of element sets."""
    random = np.random.default_rng(seed)
    histories = [_history(number, days, random) for number in range(objects)]
    sets = pd.concat(histories, ignore_index=True)
    sets[STATE] = ElementSets(sets).states(np.arange(len(sets)), utc_times(sets["epoch"]))
    return sets


def _history(number: int, days: float, random: np.random.Generator) -> pd.DataFrame:
    motion_rev_day, bstar = _FAMILIES[number % len(_FAMILIES)]
    sets_a_day = np.exp(random.uniform(np.log(0.3), np.log(3.5)))
    elapsed_d = np.cumsum(random.gamma(6, 1 / (6 * sets_a_day), int(2 * days * sets_a_day)))
    elapsed_d = elapsed_d[elapsed_d < days]
    inclination_deg, node_deg, anomaly_deg = random.uniform([50, 0, 0], [100, 360, 360])
    truth = _satellite(motion_rev_day, bstar, inclination_deg, node_deg, anomaly_deg)
    motion, node, latitude = np.array([_mean_elements(truth, day) for day in elapsed_d]).T
    rate = (np.array([_mean_elements(truth, day + 0.5)[0] for day in elapsed_d]) - motion) / 0.5

    def noise(sigma: float) -> FloatArray:
        return random.normal(0, sigma * (0.5 + 1 / sets_a_day), len(elapsed_d))

    hundred_metres_deg = np.degrees(100 / _ORBIT_RADIUS_M)
    drag_error = 1 + noise(0.02)
    return pd.DataFrame(
        {
            "object_name": f"SIMULATED {number + 1}",
            "object_id": str(900_000_001 + number),
            "epoch": _START + duration(elapsed_d),
            "series": SIMULATED,
            "theory": "sgp4",
            "mean_motion_rev_day": motion + noise(1e-6),
            "eccentricity": 1e-6,
            "inclination_deg": inclination_deg + noise(hundred_metres_deg / 3),
            "ascending_node_deg": (node + noise(hundred_metres_deg / 3)) % 360,
            "perigee_argument_deg": 0.0,
            "mean_anomaly_deg": (latitude + noise(hundred_metres_deg)) % 360,
            "bstar": bstar * drag_error,
            "half_mean_motion_dot_rev_day2": rate / 2 * drag_error,
        }
    )


def _satellite(
    motion_rev_day: float, bstar: float, inclination_deg: float, node_deg: float, anomaly_deg: float
) -> Satrec:
    satellite, epoch_days = Satrec(), (_START - _SGP4_TIME_ORIGIN) / np.timedelta64(1, "D")
    inclination, node, anomaly = np.radians([inclination_deg, node_deg, anomaly_deg])
    motion_rad_min = motion_rev_day / _REV_DAY_PER_RAD_MIN
    satellite.sgp4init(
        WGS72, "i", 0, epoch_days, bstar, 0, 0, 1e-6, 0, inclination, anomaly, motion_rad_min, node
    )
    return satellite


def _mean_elements(satellite: Satrec, elapsed_d: float) -> tuple[float, float, float]:
    """Mean motion as a set states it, node, and argument of latitude."""
    satellite.sgp4_tsince(0)
    as_stated = satellite.no_kozai / satellite.nm * _REV_DAY_PER_RAD_MIN
    satellite.sgp4_tsince(elapsed_d * 1440)
    latitude = satellite.om + satellite.mm
    return satellite.nm * as_stated, np.degrees(satellite.Om), np.degrees(latitude)
