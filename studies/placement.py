"""Does full simulation confirm the site that ``place`` ranks first?

The network is six of the default's sensors, in North America and Hawaii. It is simulated as it is,
and with a new sensor at the best, middle and worst site of the grid. The search uses seed 0,
and the simulations other seeds, so other catalogs, weather and noise.

Run from the repository: python -m studies.placement [radar|telescope] [--objects N] [--seeds N]
"""

import argparse
import warnings

import numpy as np
import pandas as pd

from catacc import DataWarning
from catacc.planning import place
from catacc.planning._candidates import on_grid
from catacc.simulation import load_scenario
from experiments.networks import simulated_errors

KEPT = ["Alder", "Birch", "Fir", "Juniper", "Merlin", "Nightjar"]
HORIZON_H = 18


def network(objects, seed, **new):
    return load_scenario(
        remove=[one.name for one in load_scenario().sensors if one.name not in KEPT],
        catalog={"objects": objects},
        days=8,
        seed=seed,
        truth={"ephemeris": "scored"},
        **new,
    )


def simulated_median_m(scenarios):
    """Every object weighs the same, and one that never has a vector is a miss."""
    errors_m, weights = [], []
    for scenario in scenarios:
        errors = simulated_errors(scenario).query(f"horizon_h == {HORIZON_H}")
        by_object = errors.groupby("object_id", observed=True)["error_m"]
        errors_m += [*errors["error_m"], np.inf]
        weights += [*1 / by_object.transform("size"), scenario.catalog.objects - by_object.ngroups]
    return np.quantile(errors_m, 0.5, weights=weights, method="inverted_cdf")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", nargs="?", choices=["radar", "telescope"], default="radar")
    parser.add_argument("--objects", type=int, default=150)
    parser.add_argument("--seeds", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)

    def median_m(**new):
        seeds = range(1, options.seeds + 1)
        return simulated_median_m(network(options.objects, seed, **new) for seed in seeds)

    planned = network(460, 0)
    rows = place(None, planned, options.kind, horizon_h=HORIZON_H)
    ranked = rows.query("level == 'candidate'")
    tried = ranked.iloc[[0, len(ranked) // 2, -1]]
    sensors = {one.sensor.name: one.sensor.model_dump() for one in on_grid(planned, [options.kind])}
    before_m = median_m()
    after_m = pd.Series({n: median_m(**{options.kind: [sensors[n]]}) for n in tried["sensor"]})
    table = tried.set_index("sensor")[["rank", "gain", "gain_sigma", "error_m"]]
    print(f"At present: {rows['error_m'].iloc[0]:.0f} m planned, {before_m:.0f} m simulated")
    table = table.assign(simulated_m=after_m, simulated_gain=1 - after_m / before_m)
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
