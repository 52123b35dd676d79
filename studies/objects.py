"""How far each object's outlook can be trusted: python -m studies.objects [WAREHOUSE].

Without a warehouse, the test for a worse object is tried on simulated histories. With one, on its
real errors; and errors are predicted from those before them, for every second object. The
others served to choose the weights.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from catacc.accuracy.object_worsening import AGE_H, RECENT_D, worsened_objects
from catacc.accuracy.outlook import class_numbers, outlook
from catacc.columns import GROWTH_AGES_H
from catacc.warehouse.recent_errors import recent_errors
from catacc.warehouse.warehouse import current_snapshot
from experiments.object_histories import simulated_errors

TRIALS, FACTORS, CHANGED_SHARE = 200, (3, 10, 30), 0.02
LAST_DAYS = 10
CASES = {
    "Independent days": {"persistence": 0},
    "Correlated days": {},
    "Strongly correlated": {"persistence": 0.9},
    "A storm": {"storm": 10},
    "Wild vectors": {"wild_share": 0.03},
    "Twenty objects": {"sizes": [20]},
}


def power(errors_m, last_days, classes, random):
    """The share that is found, of a few tested objects whose recent errors are multiplied."""
    changed = random.random(len(errors_m)) < max(CHANGED_SHARE, 1 / len(errors_m))
    found = {}
    for factor in FACTORS:
        grown_m = errors_m.copy()
        grown_m[changed, :RECENT_D] *= factor
        found[factor] = worsened_objects(grown_m, last_days, classes)["worse"][changed].dropna()
    return pd.DataFrame(found)


def simulated():
    random = np.random.default_rng(1)
    for name, case in CASES.items():
        runs = [simulated_errors(random, **case) for _ in range(TRIALS)]
        false = sum(worsened_objects(*run)["worse"].any() for run in runs)
        found = pd.concat(power(*run, random) for run in runs[: TRIALS // 20]).mean()
        print(f"{name}: false alarms in {false} of {TRIALS} runs; found", found.round(2).to_dict())


def worse_in(recent, objects):
    """As if the test had been run on each of the last days."""
    age, classes = GROWTH_AGES_H.index(AGE_H), class_numbers(objects)
    errors_m = np.where(recent.across_manoeuvre[age], np.nan, recent.errors_m[age])
    runs = [(errors_m[:, day:], recent.last_days - day, classes) for day in range(LAST_DAYS)]
    for day, run in enumerate(runs):
        worse = worsened_objects(*run)["worse"].dropna()
        named = objects["object_id"][worse.index[worse]].tolist()
        print(f"{day} days back: {len(worse)} of {len(objects)} objects tested; worse: {named}")
    random = np.random.default_rng(0)
    print("Found", pd.concat(power(*run, random) for run in runs).mean().round(2).to_dict())


def held_out(recent, objects):
    """Each object's last errors, against what those that were known at their epochs gave."""
    trials, chosen = [], objects.index % 2 == 1
    for age_h, errors_m in zip(GROWTH_AGES_H, recent.errors_m, strict=True):
        lag_d = int(np.ceil(age_h / 24))
        for day in range(lag_d, lag_d + 5):
            known = outlook(errors_m[:, day + lag_d + 1 :], class_numbers(objects))
            trial = objects.assign(age_h=age_h, error_m=errors_m[:, day], **known._asdict())
            trials.append(trial[chosen].dropna(subset=["error_m", "expected_p95_m"]))
    rows = pd.concat(trials)
    return rows.assign(
        under_p50=rows["error_m"] < rows["expected_p50_m"],
        under_p95=rows["error_m"] < rows["expected_p95_m"],
        miss=abs(np.log(rows["error_m"] / rows["expected_p50_m"])),
        class_miss=abs(np.log(rows["error_m"] / rows["class_p50_m"])),
    )


def real(warehouse):
    snapshot = current_snapshot(warehouse)
    objects = snapshot.read("objects")
    recent = recent_errors(snapshot, objects)
    worse_in(recent, objects)
    rows = held_out(recent, objects)
    figures = ["under_p50", "under_p95", "miss", "class_miss"]
    for keys in (["age_h"], ["regime", "edr_group"], ["behaviour"]):
        groups = rows.groupby(keys)
        print(groups[figures].mean().round(2).assign(objects=groups["object_id"].nunique()))
    print(rows[figures].mean().round(3).to_dict())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("warehouse", type=Path, nargs="?")
    if warehouse := parser.parse_args().warehouse:
        real(warehouse)
    else:
        simulated()
