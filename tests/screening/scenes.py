"""Simulated ranges and range rates of two-body orbits, in closed form."""

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

MU_M3_S2, EARTH_M, SPIN_RAD_S = 3.986004418e14, 6378e3, 7.292115e-5
START = pd.Timestamp("2026-04-03", tz="UTC")
SYNCHRONOUS_M = (MU_M3_S2 / SPIN_RAD_S**2) ** (1 / 3)
NOISE = {"range_m": 20.0, "range_rate_m_s": 0.2}


def _line_of_sight(seconds, axis_m, eccentricity, inclination_deg):
    mean = np.sqrt(MU_M3_S2 / axis_m**3) * seconds
    anomaly = mean + eccentricity * np.sin(mean)
    for _ in range(30):
        anomaly -= (anomaly - eccentricity * np.sin(anomaly) - mean) / (
            1 - eccentricity * np.cos(anomaly)
        )
    in_plane = axis_m * np.column_stack(
        [np.cos(anomaly) - eccentricity, np.sqrt(1 - eccentricity**2) * np.sin(anomaly), 0 * mean]
    )
    place = Rotation.from_euler("zx", [-60, inclination_deg], degrees=True).apply(in_plane)
    turn, latitude = SPIN_RAD_S * seconds - 0.8, np.radians(35)
    up = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn + np.tan(latitude)])
    up *= np.cos(latitude)
    sight = place - EARTH_M * up
    range_m = np.linalg.norm(sight, axis=1)
    return range_m, np.sum(sight * up, axis=1) / range_m


def tracked(seconds, axis_m, eccentricity=0.001, inclination_deg=60, seed=0):
    """What a radar at 35 degrees north measures above 10 degrees, with NOISE."""
    orbit = (axis_m, eccentricity, inclination_deg)
    seconds = np.asarray(seconds, dtype=float)
    seconds = seconds[_line_of_sight(seconds, *orbit)[1] > np.sin(np.radians(10))]
    before, now, after = (_line_of_sight(seconds + step, *orbit)[0] for step in (-0.05, 0, 0.05))
    random = np.random.default_rng(seed)
    true = {"range_m": now, "range_rate_m_s": (after - before) / 0.1}
    return pd.DataFrame(
        {
            "object_id": "22",
            "sensor": "RADAR",
            "time": START + pd.to_timedelta(np.rint(seconds * 1e6), "us"),
            **{name: true[name] + random.normal(0, NOISE[name], len(now)) for name in true},
        }
    )


def _clusters():
    """43 irregular clusters in eight days, as ATS-6 had in section 4.0 of the L1 outlier note."""
    starts = np.sort(np.random.default_rng(0).uniform(0, 8 * 86400, 43))
    return (starts[:, None] + np.arange(0, 120, 20)).ravel()


SCENES = {
    "low passes": lambda: tracked(np.arange(0, 4 * 86400, 20), 7100e3),
    "medium passes": lambda: tracked(np.arange(0, 4 * 86400, 300), 26_000e3),
    "transfer orbit": lambda: tracked(np.arange(0, 4 * 86400, 240), 24_400e3, 0.72, 7),
    "geostationary": lambda: tracked(np.arange(0, 20 * 86400, 3600), SYNCHRONOUS_M, 3e-4, 0.1),
    "geostationary clusters": lambda: tracked(_clusters(), SYNCHRONOUS_M, 3e-4, 1),
    "inclined synchronous": lambda: tracked(np.arange(0, 8 * 86400, 1800), SYNCHRONOUS_M, 0.07, 30),
}


def spoiled(observations, quantity, share=0.05, seed=1):
    """With some values moved by 100 to 10,000 sigmas, and which they are."""
    random, count = np.random.default_rng(seed), len(observations)
    moved = random.permutation(count) < share * count
    offsets = random.choice([-1, 1], count) * 10 ** random.uniform(2, 4, count) * NOISE[quantity]
    return observations.assign(**{quantity: observations[quantity] + moved * offsets}), moved
