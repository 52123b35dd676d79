"""A few days of simulated radar tracking, and ways to run the filter on it."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.estimation import DeterminationSettings, run_filter
from experiments import sparse_tracking as sparse

DAYS = 4
BURNS = {"0": 0.0, "1": 0.0, "2": 0.2}


class Scene(NamedTuple):
    truth: sparse.Truth
    observations: pd.DataFrame
    sensors: pd.DataFrame
    guesses: pd.DataFrame

    def of(self, object_id):
        return self.observations[self.observations["object_id"] == object_id].sort_values("time")

    def run(self, observations, guesses=None, estimation=None, options=None, **section):
        guesses = self.guesses if guesses is None else guesses
        chosen = settings(estimation, **section)
        return run_filter(observations, self.sensors, guesses, chosen, **options or {})

    def errors_m(self, table):
        return np.linalg.norm(self.truth.errors(table)[:, :3], axis=1)


def settings(estimation=None, **section):
    return DeterminationSettings.model_validate(
        {"estimation": {**(estimation or {}), "filter": section}}
    )


@cache
def scene():
    rng = np.random.default_rng(1)
    orbits = sparse.low_orbits(len(BURNS), 750, 98, rng)
    truth = sparse.Truth(
        orbits, DAYS, (0.02, 0.02), (0.2, 0.05), 24, rng, np.array([*BURNS.values()])
    )
    observations = sparse.track(truth, DAYS, [(sparse.RADARS, 84)], rng)
    return Scene(truth, observations, sparse.sensor_table(sparse.RADARS), truth.guesses(rng))
