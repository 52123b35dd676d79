"""All the estimators, by density and kind of error: ``thin`` on simulated radar tracking.

Run from the repository: python -m studies.estimators [DRAWS] [--seed N]
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd

from catacc import DataWarning
from catacc.accuracy import thin
from catacc.settings import load_settings
from catacc.simulation import load_scenario, simulate

ESTIMATORS = ["least-squares", "l1", "filter", "central", "projective", "combined"]
TRACKS, HORIZONS_H, SPAN_D, OBJECTS = [4, 8, 32], [0, 18], 4, 12
KINDS = {
    "gaussian": {},
    "uniform": {"noise": {"distribution": "uniform"}},
    "systematic": {"noise": {"distribution": "uniform"}, "systematic_sigmas": 0.87},
    "blunders": {"noise": {"outlier_share": 0.1}},
    "drag": {"truth": {"unknown_forces": True}},
}


def simulation(seed, noise=None, truth=None, systematic_sigmas=0.0):
    """Low orbits of moderate drag, tracked by the default network's radars."""
    radars = [
        {"name": one.name, "systematic_range_m": (-1) ** k * systematic_sigmas * one.range_sigma_m}
        for k, one in enumerate(load_scenario().radar)
    ]
    only_leo = {
        "leo_shares": [0, 0, 1, 0, 0],
        "heo_shares": [0] * 5,
        "meo_share": 0,
        "geo_share": 0,
    }
    scenario = load_scenario(
        seed=seed,
        days=6,
        catalog={"objects": OBJECTS, **only_leo},
        tasking={"tracks_per_day": [2, 2], "leo_mixes": {1: 1}},
        truth={"unknown_forces": False, **(truth or {})},
        noise=noise or {},
        fits={"span_d": [SPAN_D] * 5},
        radar=radars,
    )
    return simulate(scenario)


def scores(simulated, estimator, draws, seed):
    """Gaussian errors have no bound, so there it is taken as four sigmas."""
    settings = load_settings(
        errors={"horizons_h": HORIZONS_H}, estimation={"bounds": {"sigmas": 4}}
    )
    started = time.process_time()
    errors = thin(
        simulated.observations,
        simulated.sensors,
        simulated.vectors,
        settings,
        spans_d=[SPAN_D],
        estimators=[estimator],
        tracks=TRACKS,
        draws=draws,
        seed=seed,
        truth=simulated.truth,
    )
    return errors.assign(estimator=estimator, cpu_s=time.process_time() - started)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("draws", type=int, nargs="?", default=100)
    parser.add_argument("--estimators", nargs="+", default=ESTIMATORS)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    for kind in options.kinds:
        simulated = simulation(options.seed, **KINDS[kind])
        errors = pd.concat(
            scores(simulated, name, options.draws, options.seed) for name in options.estimators
        )
        errors = errors[errors["status"].isin(["ok", "fit_failed"])].fillna({"error_m": np.inf})
        medians = errors.groupby(["horizon_h", "tracks", "estimator"])["error_m"].median().unstack()
        by_estimator = errors.groupby("estimator")
        medians.loc[("failed, %", ""), :] = 100 * by_estimator["error_m"].agg(
            lambda own: np.isinf(own).mean()
        )
        medians.loc[("CPU, s", ""), :] = by_estimator["cpu_s"].first()
        print(f"Simulated, {kind}: median error in metres, a failed fit counting as infinite")
        print(medians[options.estimators].round(1).to_string(), "\n", flush=True)


if __name__ == "__main__":
    main()
