"""The filter on simulated sparse tracking.

Run from the repository: python -m studies.filter PART [SEEDS]
"""

import argparse
import warnings

import numpy as np
import pandas as pd

from catacc import DataWarning
from catacc.ephemerides import propagate_vectors
from catacc.estimation import determine, run_filter
from experiments import filter_simulated, filter_vasicek, sparse_tracking

_VASICEK_CASES = {
    "750 km, 20 %, 90 min": filter_vasicek.Case("drag", 1.5, 0.2, 30),
    "750 km, 4 %, 1 d": filter_vasicek.Case("drag", 24, 0.04, 30),
    "GEO, 2 %, 7 d": filter_vasicek.Case("radiation", 168, 0.02, 120),
    "GEO, 2 %, 12 h": filter_vasicek.Case("radiation", 12, 0.02, 120),
}
"""The half-lives are those of Seago et al., "Examples", which gives only the first sigma."""
_BURNS_M_S = (0, 0.01, 0.1, 1, 10)
_BLUNDERS = {"range_m": 2000, "dec_deg": 0.05, "cos_east": 0.01}
_BURN_CASES = {
    "750 km": (12, [(sparse_tracking.FENCE, 40), (sparse_tracking.RADARS, 150)]),
    "GEO": (24, [(sparse_tracking.MILLSTONE, 55), (sparse_tracking.TELESCOPES, 270)]),
}
"""Days, and observations in them."""


def sparse(seeds=64):
    """Is the covariance realistic at 350 km, with two weeks of fence and radar tracking?"""
    truth, run = filter_simulated.filtered(seeds)
    print(filter_simulated.summary(run).round(4).to_string())
    print("\nShare of times within the 99 % bounds")
    print(filter_simulated.coverage(truth, run).round(3).to_string())


def vasicek(seeds=32):
    """Does the long-term bias find a coefficient that was started low? Medians over the seeds."""
    rows = {
        name: filter_vasicek.summary(filter_vasicek.compare(case, seeds))
        for name, case in _VASICEK_CASES.items()
    }
    print(pd.DataFrame(rows).T.round(2).to_string())


def cross_tags(seeds=64):
    """A day of a neighbour's observations under a geosynchronous object's number."""
    rows = {f"{km} km": filter_simulated.cross_tagged(seeds, km * 1e3) for km in (3, 10, 30, 100)}
    print(pd.DataFrame(rows).T.round(3).to_string())


def manoeuvres(seeds=32):
    """Does the filter report an in-track burn, and keep the object?"""
    print(pd.concat({case: _burned(case, seeds) for case in _BURN_CASES}).round(3).to_string())


def gravity(seeds=16):
    """Is the process noise for gravity the right size? The truth has no other unknown force."""
    rows = {
        (height_km, tilt_deg): filter_simulated.errors_in_sigmas(
            height_km, tilt_deg, [36, 16], seeds
        )
        for height_km, tilt_deg in [(400, 35), (400, 97), (800, 98), (1400, 63)]
    }
    print(pd.concat(rows).rename_axis(["km", "inclination", "degree"]).round(2).to_string())


def _burned(case: str, seeds: int, seed: int = 0) -> pd.DataFrame:
    """By size of burn. One observation in a hundred is a blunder."""
    rng, (days, wanted), low = np.random.default_rng(seed), _BURN_CASES[case], case != "GEO"
    burns_m_s = np.repeat(_BURNS_M_S, seeds)
    count = len(burns_m_s)
    orbits = (
        sparse_tracking.low_orbits(count, 750, 98, rng)
        if low
        else sparse_tracking.geosynchronous_orbits(count, rng)
    )
    truth = sparse_tracking.Truth(orbits, days, (0.02, 0.02), (0.2, 0.05), 24, rng, burns_m_s)
    observations = sparse_tracking.track(truth, days, wanted, rng, every_min=4 if low else 60)
    blunders = rng.random(len(observations)) < 0.01
    for name in observations.filter(_BLUNDERS):
        observations.loc[blunders, name] += _BLUNDERS[name]
    sensors = sparse_tracking.sensor_table(*(network for network, _ in wanted))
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


def few_tracks(seeds=24):
    """What is the filter's memory worth? Median error in metres after 18 h, with a 4-day span."""
    rng, days, network = np.random.default_rng(0), 14, sparse_tracking.RADARS
    orbits = sparse_tracking.low_orbits(seeds, 750, 98, rng)
    truth = sparse_tracking.Truth(orbits, days + 1, (0.02, 0.02), (0.2, 0.05), 24, rng)
    for count in (42, 84):
        observations = sparse_tracking.track(truth, days, [(network, count)], rng, every_min=4)
        tables, figures = (sparse_tracking.sensor_table(network), truth.guesses(rng)), {}
        for estimator in ("least-squares", "filter"):
            vectors = determine(observations, *tables, span_d=4, estimator=estimator).vectors
            vectors = vectors[vectors["epoch"] > vectors["epoch"].min() + pd.Timedelta(days=4)]
            later = propagate_vectors(vectors, [18])
            errors_m = np.linalg.norm(
                truth.errors(later.assign(epoch=later["time"]))[:, :3], axis=1
            )
            figures[estimator] = {
                "vectors": len(vectors),
                "tracks": vectors["tracks"].median(),
                "error_m": np.median(errors_m),
            }
        print(pd.DataFrame(figures).round().to_string())


def main():
    every = (sparse, vasicek, cross_tags, manoeuvres, gravity, few_tracks)
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("seeds", type=int, nargs="?")
    options = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    study = parts[options.part]
    print(f"Simulated. {study.__doc__}")
    if options.seeds:
        study(options.seeds)
    else:
        study()


if __name__ == "__main__":
    main()
