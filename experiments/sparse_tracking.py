"""Simulated objects whose drag and radiation pressure wander, and sparse tracking of them.

The truth has gravity to degree 70, and shares nothing with the filter but the propagator and the
measurement models. Each object is one seed's worth of a study.
"""

from typing import NamedTuple

import erfa
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catacc.columns import COVARIANCE, STATE
from catacc.orbits import ForceSettings, from_coordinates, gcrf_transform, propagate
from catacc.tracking import measure

START = np.datetime64("2011-03-01", "us")
COEFFICIENTS = ["ballistic_m2_kg", "srp_m2_kg"]
SECOND, DAY = np.timedelta64(1_000_000, "us"), np.timedelta64(1, "D")
_FORCES = ForceSettings(gravity_degree=70, step_scale=0.5)
_SIGMAS = {"range_m": 30.0, "azimuth_deg": 0.02, "elevation_deg": 0.02}
_SIGMAS |= {"ra_deg": 0.001, "dec_deg": 0.001, "cos_east": 2e-4, "cos_north": 2e-4}
_LOWEST_SINE = np.sin(np.radians(10))


class Network(NamedTuple):
    places_deg: dict[str, tuple[float, float]]
    """Latitude and longitude by name."""
    quantities: tuple[str, ...]
    per_track: int


_RADAR = ("range_m", "azimuth_deg", "elevation_deg")
FENCE = Network(
    {f"fence {n}": (33.0, lon) for n, lon in enumerate([-117, -107, -94, -91, -84, -82])},
    ("cos_east", "cos_north"),
    per_track=1,
)
EGLIN = Network({"Eglin": (30.6, -86.2)}, _RADAR, per_track=3)
RADARS = EGLIN._replace(
    places_deg=EGLIN.places_deg | {"Fylingdales": (54.4, -0.7), "Kwajalein": (9.4, 167.5)}
)
MILLSTONE = Network({"Millstone": (42.6, -71.5)}, _RADAR, per_track=3)
TELESCOPES = Network(
    {"Socorro": (33.8, -106.7), "Maui": (20.7, -156.3), "Chile": (-30.2, -70.8)}
    | {"Florida": (28.2, -80.6)},
    ("ra_deg", "dec_deg"),
    per_track=4,
)


class Truth:
    """Orbits that are propagated in legs, over each of which the two coefficients are constant.

    These are Gauss-Markov processes about ``usual_m2_kg``, with ``sigmas`` as shares of it.
    ``burns_m_s`` are made along the velocity, half way through the days, at ``burn_time``.
    """

    def __init__(
        self,
        states: np.ndarray,
        days: float,
        usual_m2_kg: tuple[float, float],
        sigmas: tuple[float, float],
        half_life_h: float,
        rng: np.random.Generator,
        burns_m_s: ArrayLike = 0.0,
    ) -> None:
        self.usual_m2_kg, self.count = np.array(usual_m2_kg), len(states)
        self._leg = round(min(half_life_h / 3, 6) * 3600) * SECOND
        kept = 0.5 ** (self._leg / SECOND / 3600 / half_life_h)
        wander, starts, coefficients = rng.normal(size=(self.count, 2)), [], []
        legs = int(days * 86400 * SECOND / self._leg) + 1
        self.burn_time = pd.Timestamp(START + legs // 2 * self._leg, tz="UTC")
        for leg in range(legs):
            if leg == legs // 2:
                states[:, 3:] *= (1 + burns_m_s / np.linalg.norm(states[:, 3:], axis=1))[:, None]
            starts.append(states)
            coefficients.append(self.usual_m2_kg * (1 + wander * sigmas))
            epoch, every = START + leg * self._leg, np.arange(self.count)
            states = _fly(states, coefficients[-1], epoch, every, epoch + self._leg)
            wander = kept * wander + np.sqrt(1 - kept**2) * rng.normal(size=wander.shape)
        self._starts, self._coefficients = np.array(starts), np.array(coefficients)

    def states(self, objects: ArrayLike, times: ArrayLike) -> np.ndarray:
        times = pd.Series(times).to_numpy(dtype="datetime64[us]")
        keys = (times - START) // self._leg * self.count + np.asarray(objects, dtype=int)
        keys, index = np.unique(keys, return_inverse=True)
        legs, own = np.divmod(keys, self.count)
        starts, coefficients = self._starts[legs, own], self._coefficients[legs, own]
        return _fly(starts, coefficients, START + legs * self._leg, index, times)

    def errors(self, table: pd.DataFrame) -> np.ndarray:
        """Of vectors, or of rows of a filter's history."""
        return table[STATE].to_numpy() - self.states(table["object_id"], table["epoch"])

    def guesses(self, rng: np.random.Generator, factors: ArrayLike = (1, 1)) -> pd.DataFrame:
        """With errors and a covariance to match, and ``factors`` on the usual coefficients."""
        motion_rad_s = np.linalg.norm(self._starts[0, 0, 3:]) / np.linalg.norm(
            self._starts[0, 0, :3]
        )
        sigmas = 100 * np.repeat([1, motion_rad_s], 3)
        table = pd.DataFrame(rng.normal(self._starts[0], sigmas), columns=STATE)
        table[COVARIANCE] = np.diag(sigmas**2)[np.tril_indices(6)]
        table[COEFFICIENTS] = self.usual_m2_kg * factors
        return table.assign(object_id=table.index.astype(str), epoch=pd.Timestamp(START, tz="UTC"))


def low_orbits(
    count: int, height_km: float, tilt_deg: float, rng: np.random.Generator
) -> np.ndarray:
    shape = np.tile([6378e3 + height_km * 1e3, 0.001, np.radians(tilt_deg)], (count, 1))
    return from_coordinates(np.c_[shape, rng.uniform(0, 2 * np.pi, (count, 3))], "keplerian")


def geosynchronous_orbits(count: int, rng: np.random.Generator) -> np.ndarray:
    """At 7.5 degrees, near the longitude of 105 W where they stay by themselves."""
    node, perigee = rng.uniform(0, 2 * np.pi, (2, count))
    x, y = gcrf_transform(np.array([START]), "ITRF")[0, :2, 0]
    anomaly = np.arctan2(y, x) - np.radians(105) - node - perigee
    shape = np.tile([42166e3, 3e-4, np.radians(7.5)], (count, 1))
    return from_coordinates(np.c_[shape, node, perigee, anomaly], "keplerian")


def sensor_table(*networks: Network) -> pd.DataFrame:
    places = {name: place for one in networks for name, place in one.places_deg.items()}
    latitude, longitude = np.radians(list(places.values())).T
    table = pd.DataFrame(erfa.gd2gc(erfa.WGS84, longitude, latitude, 0.0), columns=STATE[:3])
    return table.assign(sensor=list(places))


def track(
    truth: Truth,
    days: float,
    wanted: list[tuple[Network, int]],
    rng: np.random.Generator,
    every_min: int = 2,
) -> pd.DataFrame:
    """About so many observations of each object by each network, 10 s apart within a track.

    A sensor has one chance of a track in each hour in which it sees the object.
    """
    marks = START + np.arange(1, days * 1440 // every_min) * every_min * 60 * SECOND
    objects = np.repeat(np.arange(truth.count), len(marks))
    positions_m = truth.states(objects, np.tile(marks, truth.count))[:, :3]
    to_gcrf, tables = gcrf_transform(marks, "ITRF")[:, :3, :3], []
    fixed_m = np.einsum("tji,ntj->nti", to_gcrf, positions_m.reshape(truth.count, -1, 3))
    for network, count in wanted:
        chances = _chances(fixed_m, marks, sensor_table(network)).sample(frac=1, random_state=rng)
        chances = chances.drop_duplicates(["object_id", "sensor", "hour"]).drop(columns="hour")
        tracks = chances.groupby("object_id").head(round(count / network.per_track))
        rows = pd.concat(
            [
                tracks.assign(time=tracks["time"] + 10 * n * SECOND)
                for n in range(network.per_track)
            ],
            ignore_index=True,
        )
        tables.append(observed(rows, network, truth.states(rows["object_id"], rows["time"]), rng))
    return pd.concat(tables, ignore_index=True)


def observed(
    rows: pd.DataFrame, network: Network, states: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    """The ``object_id``, ``time`` and ``sensor`` of ``rows``, with noisy values of ``states``."""
    exact = measure(rows, sensor_table(network), states)
    noise = pd.DataFrame(rng.normal(size=exact.shape), exact.index, exact.columns) * pd.Series(
        _SIGMAS
    )
    noise["azimuth_deg"] /= np.cos(np.radians(exact["elevation_deg"]))
    noise["ra_deg"] /= np.cos(np.radians(exact["dec_deg"]))
    return rows[["object_id", "time", "sensor"]].join((exact + noise)[list(network.quantities)])


def _chances(fixed_m: np.ndarray, marks: np.ndarray, sensors: pd.DataFrame) -> pd.DataFrame:
    places_m = sensors[STATE[:3]].to_numpy()
    lines_m = fixed_m[:, :, np.newaxis] - places_m
    sine = (lines_m * places_m).sum(axis=3) / np.linalg.norm(lines_m, axis=3) / 6371e3
    objects, mark, sensor = np.nonzero(sine > _LOWEST_SINE)
    times = pd.to_datetime(marks[mark], utc=True)
    columns = {"object_id": objects.astype(str), "time": times, "hour": times.floor("h")}
    return pd.DataFrame(columns).assign(sensor=sensors["sensor"].to_numpy()[sensor])


def _fly(
    states: np.ndarray,
    coefficients: np.ndarray,
    epochs: ArrayLike,
    index: ArrayLike,
    times: ArrayLike,
) -> np.ndarray:
    ballistic, srp = coefficients.T
    return propagate(
        states, epochs, index, times, ballistic_m2_kg=ballistic, srp_m2_kg=srp, forces=_FORCES
    ).states
