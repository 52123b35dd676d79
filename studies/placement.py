"""Does full simulation confirm the site that ``place`` ranks first?

The network is six of the default's sensors, in North America and Hawaii. It is simulated as it is,
and with a new sensor at the best, middle and worst site of the grid. The search uses seed 0,
and the simulations another, so another catalog, weather and noise.

Run from the repository: python -m studies.placement [radar|telescope] [--mixed]
"""

import argparse
import warnings

import numpy as np
import pandas as pd

from catacc import DataWarning
from catacc.planning import place
from catacc.planning._candidates import on_grid
from catacc.simulation import load_scenario
from experiments.networks import as_held, simulated_errors

KEPT = ["Alder", "Birch", "Fir", "Juniper", "Merlin", "Nightjar"]
HORIZON_H = 18
_NONE = {"leo_shares": [0] * 5, "heo_shares": [0] * 5, "meo_share": 0, "geo_share": 0}
# What each kind is bought for. The median of the mixed catalog is too noisy to tell sites apart.
CATALOGS = {
    "radar": {**_NONE, "leo_shares": [1, 4, 0, 0, 0]},
    "telescope": {**_NONE, "meo_share": 1},
}


def network(shares, objects, seed, **new):
    return load_scenario(
        remove=[one.name for one in load_scenario().sensors if one.name not in KEPT],
        catalog={"objects": objects, **shares},
        tasking={} if not shares else {"leo_mixes": {1: 1}, "meo_mixes": {3: 1}},
        days=16,
        seed=seed,
        truth={"ephemeris": "scored"},
        **new,
    )


def held_errors_m(scenario):
    """By update and object. Infinite where the object is lost."""
    errors = simulated_errors(scenario).query(f"horizon_h == {HORIZON_H}")
    return as_held(scenario, errors).to_numpy().reshape(-1, scenario.catalog.objects)


def simulated_figures(before_m, after_m):
    """The noise of the gain is from resampling the objects."""

    def gain(objects):
        return 1 - np.median(after_m[:, objects]) / np.median(before_m[:, objects])

    count = before_m.shape[1]
    draws = np.random.default_rng(0).integers(count, size=(200, count))
    return {
        "simulated_gain": gain(slice(None)),
        "simulated_sigma": np.std([gain(objects) for objects in draws]),
        "simulated_m": np.median(after_m),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", nargs="?", choices=["radar", "telescope"], default="radar")
    parser.add_argument("--objects", type=int, default=60)
    parser.add_argument("--mixed", action="store_true", help="the default catalog, of all regimes")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    shares = {} if options.mixed else CATALOGS[options.kind]
    planned = network(shares, 460, 0)
    rows = place(None, planned, options.kind, horizon_h=HORIZON_H)
    ranked = rows.query("level == 'candidate'").set_index("sensor")
    tried = ranked.iloc[[0, len(ranked) // 2, -1]][["rank", "gain", "gain_sigma", "error_m"]]
    sensors = {one.sensor.name: one.sensor.model_dump() for one in on_grid(planned, [options.kind])}
    before_m, found = held_errors_m(network(shares, options.objects, options.seed)), {}
    for name in tried.index:
        larger = network(shares, options.objects, options.seed, **{options.kind: [sensors[name]]})
        found[name] = simulated_figures(before_m, held_errors_m(larger))
    print(f"At present: {rows['error_m'][0]:.0f} m planned, {np.median(before_m):.0f} m simulated")
    print(tried.join(pd.DataFrame(found).T).round(3).to_string())


if __name__ == "__main__":
    main()
