"""How well the advice recovers the gain from tracking, where hard objects get more tracks.

Run as ``python -m studies.advice [--seed N]``. All data are simulated.
"""

import argparse

import numpy as np
import pandas as pd

from catacc.curves import fit_curves
from catacc.planning import predict
from experiments.curves import tasked

TRACKS = np.array([6.0, 30.0])
SAMPLES = 20
CASES = {
    "power": {},
    "root": {"law": "root"},
    "exponential": {"law": "exponential"},
    "no gain": {"law": "none"},
    "spread narrows": {"spread_slope": -0.3},
    "density varies by 10 %": {"variation": 0.1},
    "30 objects": {"objects": 30},
    "5 objects": {"objects": 5, "vectors_each": 200},
    "density never varies": {"variation": 0.0},
}


def trials(case, rng):
    for _ in range(SAMPLES):
        errors, true_m = tasked(rng, **CASES[case])
        tables = fit_curves(errors)
        for percentile in tables.advice["percentile"]:
            query, truth_m = (
                {"percentile": percentile, "tracks": TRACKS},
                true_m(TRACKS, percentile),
            )
            advice, observed = (predict(tables, query, as_observed=flag) for flag in (False, True))
            ratios = (one["error_m"].to_numpy() / truth_m for one in (advice, observed))
            miss, observed_miss = (abs(few / many - 1) for few, many in ratios)
            yield {
                "case": case,
                "percentile": percentile,
                "miss": miss,
                "within_15": miss <= 0.15,
                "observed_miss": observed_miss,
                "covered": ((advice["low_m"] <= truth_m) & (truth_m <= advice["high_m"])).mean(),
                "helps": float(advice["tracking_helps"].iloc[0]),
            }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=7)
    rng = np.random.default_rng(parser.parse_args().seed)
    rows = pd.DataFrame(row for case in CASES for row in trials(case, rng))
    print(rows.groupby(["case", "percentile"], sort=False).mean().round(2).to_string())


if __name__ == "__main__":
    main()
