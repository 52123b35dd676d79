"""Whether a comparison finds the known ratios of simulated providers, under each reference."""

import argparse

import numpy as np
import pandas as pd
from scipy.stats import foldnorm

from catacc.accuracy import compare
from experiments.catalogs import two_body
from experiments.providers import provider

QUALITY_M = {"good": (100, 0), "twin": (100, 0), "noisy": (300, 0), "smooth": (10, 600)}
"""Each provider's sigma and bias along the track."""
CASES = [
    (["good", "twin"], "consensus"),
    (["good", "noisy"], "consensus"),
    (["good", "noisy", "smooth"], "consensus"),
    (["good", "smooth"], "consensus"),
    (["good", "smooth"], "smooth"),
]


def true_median_m(name):
    sigma_m, bias_m = QUALITY_M[name]
    return foldnorm.median(bias_m / sigma_m, scale=sigma_m)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds, settings = parser.parse_args().seeds, two_body(errors={"horizons_h": [18]})
    tables = []
    for seed in range(11, 11 + seeds):
        made = (provider(name, *own, objects=20, seed=seed) for name, own in QUALITY_M.items())
        records = pd.concat(made, ignore_index=True)
        for names, reference in CASES:
            rows = compare(records, names, settings, reference=reference)
            rows = rows.query("level == 'catalog'").dropna(subset="ratio")
            true = np.array([true_median_m(name) for name in rows["series"]])
            tables.append(rows.assign(case=" ".join(names), true=true / true_median_m(names[0])))
    keys = ["case", "reference", "series"]
    rows = pd.concat(tables).eval("covered = ratio_low <= true <= ratio_high").groupby(keys)
    means = rows[["true", "ratio", "covered", "ratio_least", "ratio_most"]].mean().round(2)
    print(means.assign(verdicts=rows["verdict"].unique().map(", ".join)).to_string())


if __name__ == "__main__":
    main()
