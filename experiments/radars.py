"""The simulated radars and orbits of Khutorovsky et al. (IV), with realisations of the errors."""

from typing import NamedTuple

import erfa
import numpy as np
import pandas as pd

from catacc.columns import POSITION, STATE
from catacc.estimation import determine
from catacc.orbits import ForceSettings, add_elapsed, from_gcrf, propagate
from catacc.orbits.elements import rtn_axes
from catacc.settings import load_settings
from catacc.simulation._noise import DISTRIBUTIONS
from catacc.tracking import measure

START = np.datetime64("2010-03-01", "us")
RANGE_SIGMA_M, ANGLE_SIGMA_DEG = 150.0, np.degrees(0.003)
AXES = ["radial", "intrack", "crosstrack"]
STEP_S, POINTS_PER_PASS = 5, 11
_LONGITUDES, _LATITUDES = np.array([0, 0.6, -0.6]), np.array([0.7, 1.0, 0.75])
_PLACES_M = erfa.gd2gc(erfa.WGS84, _LONGITUDES, _LATITUDES, 0.0)
_COEFFICIENTS = {"ballistic_m2_kg": 0.022, "srp_m2_kg": 0.013}
_ZONE_DEG = (5, 60)
SENSORS = pd.DataFrame(_PLACES_M, columns=POSITION).assign(
    sensor=["1", "2", "3"], range_sigma_m=RANGE_SIGMA_M, angle_sigma_deg=ANGLE_SIGMA_DEG
)


class Orbit(NamedTuple):
    """A circular one, inclined at 57 degrees."""

    height_m: float = 800e3
    gravity_degree: int = 70

    def states(self, times):
        radius_m, tilt = 6378e3 + self.height_m, np.radians(57)
        speed_m_s = np.sqrt(3.986004415e14 / radius_m)
        first = [radius_m, 0, 0, 0, speed_m_s * np.cos(tilt), speed_m_s * np.sin(tilt)]
        forces, index = ForceSettings(gravity_degree=self.gravity_degree), np.zeros(len(times), int)
        return propagate([first], [START], index, times, forces=forces, **_COEFFICIENTS).states

    def passes(self, radars, days=10):
        """Every five seconds in which a radar sees the object, numbered by ``passage``."""
        times = START + np.arange(0, days * 86400, STEP_S) * np.timedelta64(1, "s")
        fixed_m, tables = from_gcrf(self.states(times), times, "ITRF")[:, :3], []
        for radar in range(radars):
            up = erfa.s2c(_LONGITUDES[radar], _LATITUDES[radar])
            distance_m, direction = erfa.pn(fixed_m - _PLACES_M[radar])
            elevation_deg = np.degrees(np.arcsin(direction @ up))
            passage = np.cumsum(np.diff(elevation_deg > 0, prepend=False)) * radars + radar
            table = pd.DataFrame({"time": times, "passage": passage, "distance_m": distance_m})
            table = table.assign(sensor=str(radar + 1), height_deg=elevation_deg)
            tables.append(table[table["height_deg"].between(*_ZONE_DEG)])
        return pd.concat(tables, ignore_index=True)

    def closest_approaches(self, radars, days=10):
        """Fifty seconds of each pass, as near as the radar's zone allows."""
        passes = self.passes(radars, days)
        nearest = passes.loc[passes.groupby("passage")["distance_m"].transform("idxmin"), "time"]
        away = abs(passes["time"] - nearest.to_numpy())
        return passes[away.groupby(passes["passage"]).rank(method="first") <= POINTS_PER_PASS]


class Case(NamedTuple):
    """Each realisation of the errors is an object of its own, on the same true orbit."""

    orbit: Orbit
    observations: pd.DataFrame
    sensors: pd.DataFrame
    guess_off_m: float = 0.0
    """In each axis."""

    @property
    def epoch(self):
        return self.observations["time"].to_numpy(dtype="datetime64[us]").max()

    def fit(self, estimator, gravity_degree=None, **estimation):
        """As in Khutorovsky et al., the coefficients are known."""
        state = self.orbit.states([self.epoch]) + np.repeat([self.guess_off_m, 0], 3)
        guesses = self.observations[["object_id"]].drop_duplicates()
        guesses = guesses.assign(
            epoch=self.epoch, **_COEFFICIENTS, **dict(zip(STATE, *state, strict=True))
        )
        settings = load_settings(
            forces={"gravity_degree": gravity_degree or self.orbit.gravity_degree},
            estimation={"ballistic_sigma_m2_kg": 0, "srp_sigma_m2_kg": 0, **estimation},
        )
        tables = (self.observations, self.sensors, guesses, settings)
        return determine(*tables, span_d=30, every_d=366, estimator=estimator, residuals=False)

    def errors_m(self, vectors, hours, gravity_degree=None):
        """(vectors, hours, axes), of each prediction so long after the last observation."""
        times, count = add_elapsed(self.epoch, np.multiply(hours, 3600)), len(vectors)
        predicted = propagate(
            vectors[STATE],
            vectors["epoch"].to_numpy(dtype="datetime64[us]"),
            np.repeat(np.arange(count), len(hours)),
            np.tile(times, count),
            forces=ForceSettings(gravity_degree=gravity_degree or self.orbit.gravity_degree),
            **_COEFFICIENTS,
        ).states
        return self._along_axes(predicted[:, :3].reshape(count, len(hours), 3), times)

    def central_errors_m(self, vectors, hours):
        """Likewise, of the central estimates of position."""
        names = [f"at_{each:g}h_{name}" for each in hours for name in POSITION]
        positions_m = vectors[names].to_numpy().reshape(len(vectors), len(hours), 3)
        return self._along_axes(positions_m, add_elapsed(self.epoch, np.multiply(hours, 3600)))

    def inside(self, vectors, hours):
        """For each vector, whether the truth is in all of its intervals."""
        (state,) = self.orbit.states([self.epoch])
        low, high = (
            vectors[[name.replace("_", f"_{end}_", 1) for name in STATE]].to_numpy()
            for end in ("low", "high")
        )
        bounds_m = vectors[[f"at_{each:g}h_{axis}_bound_m" for each in hours for axis in AXES]]
        errors_m = abs(self.central_errors_m(vectors, hours)).reshape(bounds_m.shape)
        return np.c_[low <= state, state <= high, errors_m <= bounds_m].all(axis=1)

    def _along_axes(self, positions_m, times):
        true = self.orbit.states(times)
        return np.einsum("hij,vhj->vhi", rtn_axes(true), positions_m - true[:, :3])


def realise(orbit, schedule, distribution, count, random, systematic=False):
    """A systematic range error is half the noise's bound, with a random sign for each radar."""
    rows = schedule[["time", "sensor"]].assign(object_id="")
    exact = measure(rows, SENSORS, orbit.states(rows["time"].to_numpy()))
    owner, place = np.divmod(np.arange(count * len(rows)), len(rows))
    table = rows.join(exact[["range_m", "azimuth_deg", "elevation_deg"]]).iloc[place]
    table = table.assign(object_id=owner.astype(str)).reset_index(drop=True)

    draw, bound = DISTRIBUTIONS[distribution]
    offset_m = systematic * np.nan_to_num(bound) * RANGE_SIGMA_M / 2
    signs = random.choice([-1, 1], (count, len(SENSORS)))[owner, table["sensor"].astype(int) - 1]
    table["range_m"] += RANGE_SIGMA_M * draw(random, len(table)) + offset_m * signs
    table["elevation_deg"] += ANGLE_SIGMA_DEG * draw(random, len(table))
    on_sky_deg = ANGLE_SIGMA_DEG * draw(random, len(table))
    table["azimuth_deg"] += on_sky_deg / np.cos(np.radians(table["elevation_deg"]))
    sensors = SENSORS.assign(
        range_bound_m=bound * RANGE_SIGMA_M + offset_m, angle_bound_deg=bound * ANGLE_SIGMA_DEG
    )
    return Case(orbit, table, sensors)
