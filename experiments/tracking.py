"""Simulated radar tracking of low orbits, under the forces that the fit knows."""

from typing import NamedTuple

import erfa
import numpy as np
import pandas as pd

from catacc.columns import COVARIANCE, STATE
from catacc.orbits import from_gcrf, propagate
from catacc.tracking import measure
from catacc.tracking.observations import angle_scale_factors

START = np.datetime64("2024-03-01", "us")
COEFFICIENT_M2_KG = 0.02
SIGMAS = {
    "range_m": 10.0,
    "range_rate_m_s": 0.1,
    "azimuth_deg": 0.01,
    "elevation_deg": 0.01,
    "ra_deg": 0.01,
    "dec_deg": 0.01,
    "cos_east": 1e-4,
    "cos_north": 1e-4,
}
RADAR = ["range_m", "azimuth_deg", "elevation_deg"]
_PLACES_DEG = [(-86, 31), (0, 54), (167, 9), (115, -30)]
_STEP_S = 120


class Scene(NamedTuple):
    observations: pd.DataFrame
    sensors: pd.DataFrame
    truth: pd.DataFrame

    def true_states(self, object_ids, times):
        return propagate(
            self.truth[STATE],
            np.full(len(self.truth), START),
            object_ids.astype(int),
            pd.Series(times).to_numpy(dtype="datetime64[us]"),
            ballistic_m2_kg=COEFFICIENT_M2_KG,
            srp_m2_kg=COEFFICIENT_M2_KG,
        ).states

    def errors(self, vectors):
        return vectors[STATE].to_numpy() - self.true_states(vectors["object_id"], vectors["epoch"])

    def errors_m(self, vectors):
        return np.linalg.norm(self.errors(vectors)[:, :3], axis=1)

    def squared_distances(self, vectors):
        """Each state's error, weighed by its own covariance."""
        covariance, (row, column) = np.empty((len(vectors), 6, 6)), np.tril_indices(6)
        covariance[:, row, column] = covariance[:, column, row] = vectors[COVARIANCE]
        errors = self.errors(vectors)
        return np.sum(errors * np.linalg.solve(covariance, errors[..., None])[..., 0], axis=1)


def simulate(objects=1, days=2, quantities=RADAR, seed=0):
    random = np.random.default_rng(seed)
    places_m = erfa.gd2gc(erfa.WGS84, *np.radians(_PLACES_DEG).T, 100.0)
    sensors = pd.DataFrame(places_m, columns=STATE[:3]).assign(
        sensor=list("ABCD"),
        range_sigma_m=SIGMAS["range_m"],
        range_rate_sigma_m_s=SIGMAS["range_rate_m_s"],
        angle_sigma_deg=SIGMAS["azimuth_deg"],
        cosine_sigma=SIGMAS["cos_east"],
    )
    scene = Scene(pd.DataFrame(), sensors, _orbits(objects, random))
    steps = START + np.arange(1, days * 86400 // _STEP_S) * np.timedelta64(_STEP_S, "s")
    owner, times = np.repeat(np.arange(objects), len(steps)), np.tile(steps, objects)
    states = scene.true_states(owner, times)
    lines_m = from_gcrf(states, times, "ITRF")[:, None, :3] - places_m
    sine = np.sum(lines_m * places_m, axis=2) / np.linalg.norm(lines_m, axis=2) / 6371e3
    seen, site = np.nonzero(sine > 0.25)
    observations = pd.DataFrame(
        {"object_id": owner[seen].astype(str), "time": pd.to_datetime(times[seen], utc=True)}
    ).assign(sensor=sensors["sensor"].to_numpy()[site])
    exact = measure(observations, sensors, states[seen])
    noise = (
        random.normal(size=exact.shape)
        * list(SIGMAS.values())
        * angle_scale_factors(exact.to_numpy())
    )
    return scene._replace(observations=observations.join((exact + noise)[quantities]))


def _orbits(count, random):
    radius_m = 6378e3 + random.uniform(550e3, 900e3, count)
    node, tilt = random.uniform(0, 2 * np.pi, count), np.radians(random.uniform(55, 110, count))
    ahead = np.c_[-np.sin(node) * np.cos(tilt), np.cos(node) * np.cos(tilt), np.sin(tilt)]
    position_m = erfa.s2c(node, 0.0) * radius_m[:, None]
    velocity_m_s = ahead * np.sqrt(3.986004415e14 / radius_m)[:, None]
    return pd.DataFrame(np.c_[position_m, velocity_m_s], columns=STATE).assign(
        object_id=np.arange(count).astype(str),
        epoch=pd.Timestamp(START, tz="UTC"),
        ballistic_m2_kg=COEFFICIENT_M2_KG,
        srp_m2_kg=COEFFICIENT_M2_KG,
    )
