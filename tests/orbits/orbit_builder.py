"""States for the propagator's tests, and a short way to run them."""

import numpy as np
from scipy.spatial.transform import Rotation

from catacc.orbits import ForceSettings, add_elapsed, propagate

MU = 3.986004415e14
RADIUS_M = 6378137.0
EPOCH = np.datetime64("2019-07-04T07:30", "us")
HOUR_S, DAY_S = 3600.0, 86400.0
POINT_MASS = {"gravity_degree": 0, "sun_moon": False, "solid_tides": False}


def orbit(perigee_km, apogee_km, inclination_deg=51.0, anomaly_deg=40.0, node_deg=20.0):
    perigee_m, apogee_m = RADIUS_M + 1e3 * perigee_km, RADIUS_M + 1e3 * apogee_km
    e = (apogee_m - perigee_m) / (apogee_m + perigee_m)
    semilatus_m = perigee_m * (1 + e)
    cos, sin = np.cos(np.radians(anomaly_deg)), np.sin(np.radians(anomaly_deg))
    position = semilatus_m / (1 + e * cos) * np.array([cos, sin, 0])
    velocity = np.sqrt(MU / semilatus_m) * np.array([-sin, e + cos, 0])
    turn = Rotation.from_euler("ZXZ", [node_deg, inclination_deg, 70], degrees=True)
    return turn.apply([position, velocity]).ravel()


def propagate_all(states, offsets_s, epoch=EPOCH, ballistic=None, srp=None, forces=None, **options):
    """Every state at every offset; the rows of one state follow each other."""
    states, offsets_s = np.atleast_2d(states), np.atleast_1d(offsets_s)
    return propagate(
        states,
        epoch,
        np.repeat(np.arange(len(states)), len(offsets_s)),
        add_elapsed(epoch, np.tile(offsets_s, len(states))),
        ballistic_m2_kg=ballistic,
        srp_m2_kg=srp,
        forces=ForceSettings(**(forces or {})),
        **{"threads": 1, **options},
    )


def distance_m(states, others):
    return np.linalg.norm((np.asarray(states) - others)[..., :3], axis=-1)
