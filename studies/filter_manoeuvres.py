"""Does the filter report a burn along the track, and keep the object? All is simulated.

Run from the repository: python -m studies.filter_manoeuvres [SEEDS]
"""

import argparse
import warnings

import numpy as np
import pandas as pd

from catacc import DataWarning
from catacc.estimation import run_filter
from experiments import sparse_tracking as sparse

BURNS_M_S = (0, 0.01, 0.1, 1, 10)
_BLUNDERS = {"range_m": 2000, "dec_deg": 0.05, "cos_east": 0.01}
_CASES = {
    "750 km": (12, [(sparse.FENCE, 40), (sparse.RADARS, 150)]),
    "GEO": (24, [(sparse.MILLSTONE, 55), (sparse.TELESCOPES, 270)]),
}
"""Days, and observations in them."""


def burned(case: str, seeds: int, seed: int = 0) -> pd.DataFrame:
    """By size of burn. One observation in a hundred is a blunder."""
    rng, (days, wanted), low = np.random.default_rng(seed), _CASES[case], case != "GEO"
    burns_m_s = np.repeat(BURNS_M_S, seeds)
    count = len(burns_m_s)
    orbits = (
        sparse.low_orbits(count, 750, 98, rng) if low else sparse.geosynchronous_orbits(count, rng)
    )
    truth = sparse.Truth(orbits, days, (0.02, 0.02), (0.2, 0.05), 24, rng, burns_m_s)
    observations = sparse.track(truth, days, wanted, rng, every_min=4 if low else 60)
    blunders = rng.random(len(observations)) < 0.01
    for name in observations.filter(_BLUNDERS):
        observations.loc[blunders, name] += _BLUNDERS[name]
    sensors = sparse.sensor_table(*(network for network, _ in wanted))
    run = run_filter(observations, sensors, truth.guesses(rng), history=False)

    found = run.events[run.events["event"] == "manoeuvre"]
    first = found.groupby("object_id").first()
    last = run.vectors.groupby("object_id").tail(1)
    errors_m = pd.Series(np.linalg.norm(truth.errors(last)[:, :3], axis=1), last["object_id"])
    final = observations.groupby("object_id")["time"].max() - pd.Timedelta(days=1)
    objects = pd.DataFrame({"burn_m_s": burns_m_s}, np.arange(count).astype(str)).assign(
        reported=lambda table: table.index.isin(first.index),
        repeated=lambda table: table.index.isin(
            found["object_id"][found["object_id"].duplicated()]
        ),
        found_m_s=first["intrack_m_s"],
        late_h=(first["end"] - truth.burn_time) / pd.Timedelta(hours=1),
        kept=last.set_index("object_id")["epoch"].reindex(final.index) > final,
        last_error_m=errors_m,
    )
    shares = dict.fromkeys(["reported", "repeated", "kept"], "mean")
    medians = dict.fromkeys(["found_m_s", "late_h", "last_error_m"], "median")
    by_size = objects.groupby("burn_m_s")
    return by_size.agg(shares | medians).assign(worst_error_m=by_size["last_error_m"].max())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int, nargs="?", default=32)
    count = parser.parse_args().seeds
    warnings.simplefilter("ignore", DataWarning)
    table = pd.concat({case: burned(case, count) for case in _CASES})
    print(f"Simulated; {count} seeds", table.round(3).to_string(), sep="\n")
