"""Small simulated catalogs whose errors are known in closed form."""

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation
from sgp4.api import WGS72, Satrec

from catacc.settings import load_settings

MU_M3_S2 = 3.986004415e14
START = pd.Timestamp("2024-03-01", tz="UTC")
STATE = ["x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"]
RADIUS_M, EARTH_RADIUS_M = 7.2e6, 6378137.0


def two_body(**sections):
    """Settings under which a circular orbit stays a circle."""
    forces = {"gravity_degree": 0, "sun_moon": False, "solid_tides": False}
    return load_settings(forces=forces, **sections)


def on_circle(days, ahead_m=0.0, radius_m=RADIUS_M, inclination_deg=50):
    """States on a two-body circle, moved along it by ``ahead_m``."""
    rate = np.sqrt(MU_M3_S2 / radius_m**3)
    angle = (rate * 86400 * np.asarray(days, dtype=float) + ahead_m / radius_m)[:, np.newaxis]
    tilt = np.radians(inclination_deg)
    first, second = np.array([1, 0, 0]), np.array([0, np.cos(tilt), np.sin(tilt)])
    outward = np.cos(angle) * first + np.sin(angle) * second
    forward = np.cos(angle) * second - np.sin(angle) * first
    return np.hstack([radius_m * outward, radius_m * rate * forward])


def random_states(perigee_km, apogee_km, inclination_deg, count):
    """Orbits of one shape, with random nodes, perigees and anomalies."""
    node, argument, anomaly = np.random.default_rng(1).uniform(0, 2 * np.pi, (3, count))
    perigee_m, apogee_m = EARTH_RADIUS_M + 1e3 * perigee_km, EARTH_RADIUS_M + 1e3 * apogee_km
    e = (apogee_m - perigee_m) / (apogee_m + perigee_m)
    cos, sin, zero = np.cos(anomaly), np.sin(anomaly), np.zeros(count)
    position = perigee_m * (1 + e) / (1 + e * cos) * np.array([cos, sin, zero])
    velocity = np.sqrt(MU_M3_S2 / (perigee_m * (1 + e))) * np.array([-sin, e + cos, zero])
    angles = np.column_stack([node, zero + np.radians(inclination_deg), argument])
    turn = Rotation.from_euler("ZXZ", angles)
    return np.hstack([turn.apply(position.T), turn.apply(velocity.T)])


def times(days):
    return (START + pd.to_timedelta(np.asarray(days, dtype=float), unit="D")).round("us")


def vectors(days, ahead_m=0.0, object_id="1", span_d=4, tracks=20, **orbit):
    """Precision vectors, each fitted over the ``span_d`` days that end at its epoch."""
    days = np.asarray(days, dtype=float)
    table = pd.DataFrame(on_circle(days, np.asarray(ahead_m), **orbit), columns=STATE)
    return table.assign(
        object_id=object_id,
        epoch=times(days),
        fit_start=times(days - span_d),
        fit_end=times(days),
        ballistic_m2_kg=0.0,
        srp_m2_kg=0.0,
        tracks_range=tracks,
    )


def catalog(objects=12, days=16, seed=0):
    """Daily vectors with in-track errors that fall as tracks rise."""
    random, each_day = np.random.default_rng(seed), np.arange(days)
    histories = []
    for number in range(objects):
        tracks = random.integers(3, 40, days)
        ahead_m = random.normal(0, 20 + 300 / tracks)
        histories.append(vectors(each_day, ahead_m, str(100 + number), tracks=tracks))
    return pd.concat(histories, ignore_index=True)


def element_sets(days, ahead_deg=0.0, object_id="1", motion_rev_day=13.0, n_dot=0.0):
    """Sets of one drag-free SGP4 orbit, each moved along it by ``ahead_deg``."""
    satellite, epoch_d = Satrec(), (START - pd.Timestamp("1949-12-31", tz="UTC")).days
    motion_rad_min = motion_rev_day * 2 * np.pi / 1440
    satellite.sgp4init(WGS72, "i", 1, epoch_d, 0, 0, 0, 1e-6, 0, 1.0, 0, motion_rad_min, 0)
    minutes = 1440 * np.asarray(days, dtype=float)
    anomaly_deg = np.degrees((satellite.mdot + satellite.argpdot) * minutes) + ahead_deg
    return pd.DataFrame(
        {
            "object_id": object_id,
            "epoch": times(days),
            "theory": "sgp4",
            "mean_motion_rev_day": motion_rev_day,
            "eccentricity": 1e-9,
            "inclination_deg": np.degrees(1.0),
            "ascending_node_deg": np.degrees(satellite.nodedot * minutes) % 360,
            "perigee_argument_deg": 0.0,
            "mean_anomaly_deg": anomaly_deg % 360,
            "bstar": 0.0,
            "half_mean_motion_dot_rev_day2": n_dot / 2,
        }
    )


def as_omm(sets):
    """The sets under the column names of CelesTrak's CSV."""
    names = "NORAD_CAT_ID EPOCH MEAN_MOTION ECCENTRICITY INCLINATION RA_OF_ASC_NODE"
    names += " ARG_OF_PERICENTER MEAN_ANOMALY BSTAR MEAN_MOTION_DOT"
    return sets.drop(columns="theory").set_axis(names.split(), axis=1)


def error_table(objects=60, seed=0, **keys):
    """Errors whose median is exactly 50 + 400 / tracks, at 20 densities."""
    tracks = np.repeat(np.arange(1, 21), objects)
    factors = np.tile(np.exp(np.linspace(-1, 1, objects)), 20)
    table = pd.DataFrame({"tracks": tracks, "error_m": (50 + 400 / tracks) * factors})
    table["object_id"] = np.random.default_rng(seed).integers(1, objects, len(table))
    return table.assign(**{"regime": "LEO", "edr_group": "1", "mix": 1, "horizon_h": 18, **keys})


def saved(table, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".csv":
        table.to_csv(path, index=False)
    else:
        table.to_parquet(path)
    return path
