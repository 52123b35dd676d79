"""Is the process noise for gravity the right size? The simulated truth has no other unknown force.

Run from the repository: python -m studies.filter_gravity [SEEDS]
"""

import argparse

import numpy as np
import pandas as pd

from catacc.estimation import DeterminationSettings, run_filter
from catacc.orbits import to_coordinates
from studies import _sparse_tracking as sparse
from studies.filter_sparse import AXES

DAYS = 8
_HELD = {"model": "gauss-markov", "sigma": 0}


def errors_in_sigmas(
    height_km: float, tilt_deg: float, degrees: list[int], seeds: int, seed: int = 1
) -> pd.DataFrame:
    """By the degree of the filter's field, the RMS of its predictions' errors between tracks."""
    rng = np.random.default_rng(seed)
    # Heights differ, so that no one resonance decides the result.
    heights_km = rng.uniform(height_km - 50, height_km + 50, seeds)
    orbits = np.vstack([sparse.low_orbits(1, one, tilt_deg, rng) for one in heights_km])
    truth = sparse.Truth(orbits, DAYS, (0, 0), (0, 0), 48, rng)
    observations = sparse.track(truth, DAYS, [(sparse.RADARS, 15 * DAYS)], rng)
    tables, rows = (observations, sparse.sensor_table(sparse.RADARS), truth.guesses(rng)), {}
    for degree in degrees:
        settings = DeterminationSettings.model_validate(
            {
                "forces": {"gravity_degree": degree},
                "estimation": {"filter": {"drag": _HELD, "radiation": _HELD}},
            }
        )
        history = run_filter(*tables, settings, predict_every_d=0.25).history
        history = history[(history["stage"] == "predicted") & (history["epoch"].dt.day > 2)]
        true_states = truth.states(history["object_id"], history["epoch"])
        errors_m = to_coordinates(true_states, "curvilinear", origin=history[sparse.STATE])[:, :3]
        ratios = errors_m / history[[f"{axis}_sigma_m" for axis in AXES]].to_numpy()
        rows[degree] = np.sqrt(np.mean(ratios**2, axis=0))
    return pd.DataFrame(rows, index=AXES).T


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int, nargs="?", default=16)
    count = parser.parse_args().seeds
    cases = [(400, 35), (400, 97), (800, 98), (1400, 63)]
    table = pd.concat({case: errors_in_sigmas(*case, [36, 16], count) for case in cases})
    print("Simulated", table.rename_axis(["km", "tilt", "degree"]).round(2).to_string(), sep="\n")
