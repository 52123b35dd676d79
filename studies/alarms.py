"""False alarms and power of the test for a worse class: python -m studies.alarms [--data DATA].

Without DATA the histories are simulated. With it, the folder of public data that the tests read,
a fifth of the real debris is fed to a warehouse day by day, and judged after each.
"""

import argparse
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from catacc.accuracy.worsening import CLASS, worsened_classes
from catacc.flows.alarms.accuracy import judge_classes
from catacc.flows.alarms.state import Alarms
from catacc.formats import read_vectors
from catacc.settings import Settings
from catacc.warehouse.changes import days_until, newest_errors, object_changes
from catacc.warehouse.warehouse import current_snapshot
from experiments.catalogs import saved
from experiments.warehouses import assess_here

RULES = Settings().alarms
SIZES = (15, 30, 100, 300)
CLASSES, TRIALS = 12, 200
FIRST_DAYS = 10


def simulated_changes(random, shared_sigma):
    """Daily Gaussian errors that persist, times a lognormal factor that a class shares."""

    def persisting(*shape):
        return lfilter([0.8], [1, -0.6], random.normal(size=(*shape, 40)))[..., -days:]

    days, recent = int(RULES.baseline_d + RULES.recent_d), int(RULES.recent_d)
    member = np.repeat(np.arange(CLASSES), np.resize(SIZES, CLASSES))
    sizes = np.log(abs(persisting(len(member)))) + shared_sigma * persisting(CLASSES)[member]
    log_ratio = sizes[:, -recent:].mean(axis=1) - sizes[:, :-recent].mean(axis=1)
    return pd.DataFrame({**dict.fromkeys(CLASS, member), "log_ratio": log_ratio})


def simulated():
    random = np.random.default_rng(0)
    for shared_sigma in (0, 0.2, 0.4):
        runs = (simulated_changes(random, shared_sigma) for _ in range(TRIALS))
        false = sum(worsened_classes(run, RULES.worse_ratio)["worse"].any() for run in runs)
        print(f"Shared daily sigma {shared_sigma}: false alarms in {false} of {TRIALS} runs")
    print(power([simulated_changes(random, 0.2) for _ in range(TRIALS // 4)], "objects"))


def power(runs, by):
    """The share of classes that are found if all their recent errors are multiplied."""
    found = {}
    for factor in (2, 3, 5):
        grown = (run.assign(log_ratio=run["log_ratio"] + np.log(factor)) for run in runs)
        classes = pd.concat(worsened_classes(run, RULES.worse_ratio) for run in grown)
        found[f"x{factor}"] = classes.groupby(by)["worse"].mean().round(2)
    return pd.DataFrame({"objects": classes.groupby(by)["objects"].median(), **found})


def real(data, folder):
    sets = read_vectors(data / "element-sets" / "debris-2026-08.tle.gz").records
    sets = sets[sets["object_id"].astype(int) % 5 == 0]
    first = sets["epoch"].quantile(0.01).floor("D") + pd.Timedelta(days=FIRST_DAYS)
    runs, standing = [], "{}"
    for day, rows in sets.groupby(sets["epoch"].dt.floor("D").clip(lower=first)):
        with mock.patch("catacc.flows._assess.publish"):
            assess_here(saved(rows, folder / f"{day:%m%d}.parquet"), folder / "w")
        snapshot, alarms = current_snapshot(folder / "w"), Alarms.model_validate_json(standing)
        judge_classes(alarms, snapshot, Settings())
        standing = alarms.model_dump_json()
        ((series, horizon_h, end),) = newest_errors(snapshot)
        recent = days_until(end, RULES.recent_d)
        baseline = days_until(recent[0], RULES.baseline_d)
        runs.append(object_changes(snapshot, series, horizon_h, baseline, recent))
        ratios = worsened_classes(runs[-1], RULES.worse_ratio)["ratio"].round(2).tolist()
        print(f"{day:%Y-%m-%d} {ratios}", *alarms.news(), sep="\n  ", flush=True)
    for ratio in (1, 1.25, RULES.worse_ratio):
        count = sum(worsened_classes(run, ratio)["worse"].any() for run in runs)
        print(f"worse_ratio {ratio}: a class is worse in {count} of {len(runs)} runs")
    print(power(runs, ["regime", "edr_group"]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    if data := parser.parse_args().data:
        with tempfile.TemporaryDirectory() as folder:
            real(data, Path(folder))
    else:
        simulated()
