"""A day of a neighbour's observations under a geosynchronous object's number. All is simulated.

Run from the repository: python -m studies.filter_cross_tags [SEEDS]
"""

import argparse

import numpy as np
import pandas as pd

from catacc.estimation import determine, run_filter
from catacc.orbits import from_coordinates
from studies import _sparse_tracking as sparse

DAYS, SWAPPED_DAY = 20, 12
_TRACKING = [(sparse.MILLSTONE, 46), (sparse.TELESCOPES, 225)]
"""At the rate of the paper's geosynchronous case."""


def cross_tagged(seeds: int, apart_m: float, seed: int = 0) -> pd.Series:
    """The neighbour is so far ahead on the same orbit."""
    rng = np.random.default_rng(seed)
    orbits = sparse.geosynchronous_orbits(seeds, rng)
    truth = sparse.Truth(orbits, DAYS, (0.0, 0.02), (0, 0.05), 48, rng)
    observations = sparse.track(truth, DAYS, _TRACKING, rng, every_min=60)
    for network, _ in _TRACKING:
        rows = observations[
            _swapped(observations) & observations["sensor"].isin(network.places_deg)
        ]
        own = truth.states(rows["object_id"], rows["time"])
        ahead = from_coordinates(
            np.tile([0, apart_m, 0, 0, 0, 0], (len(own), 1)), "curvilinear", origin=own
        )
        observations.update(sparse.observed(rows, network, ahead, rng)[list(network.quantities)])
    tables = observations, sparse.sensor_table(*(one for one, _ in _TRACKING)), truth.guesses(rng)

    run = run_filter(*tables, history=False)
    last_seen = observations.groupby("object_id")["time"].max()
    foreign, events = _swapped(run.residuals), run.events
    hit = run.residuals.loc[foreign, "object_id"].nunique()
    batch = determine(*tables, span_d=7, residuals=False).vectors
    figures = {
        "foreign rejected": run.residuals.loc[foreign, "outlier"].mean(),
        "own rejected": run.residuals.loc[~foreign, "outlier"].mean(),
        "reported": events.loc[events["event"] == "cross-tag", "object_id"].nunique() / hit,
        "other events": (events["event"] != "cross-tag").sum(),
        "kept": (run.vectors.groupby("object_id")["epoch"].max() == last_seen).mean(),
        "worst m": _worst_error_m(truth, run.vectors),
        "batch worst m": _worst_error_m(truth, batch),
    }
    return pd.Series(figures)


def _swapped(table: pd.DataFrame) -> pd.Series:
    return table["time"].dt.day == SWAPPED_DAY


def _worst_error_m(truth: sparse.Truth, vectors: pd.DataFrame) -> float:
    later = vectors[vectors["epoch"].dt.day >= SWAPPED_DAY]
    return np.linalg.norm(truth.errors(later)[:, :3], axis=1).max()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int, nargs="?", default=64)
    count = parser.parse_args().seeds
    table = pd.DataFrame({f"{km} km": cross_tagged(count, km * 1e3) for km in (3, 10, 30, 100)})
    print(f"Simulated; {count} seeds", table.T.round(3).to_string(), sep="\n")
