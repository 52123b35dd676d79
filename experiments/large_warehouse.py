"""A small warehouse's tables, repeated to the size of a large one's. The numbers are made up."""

from itertools import islice, product

import numpy as np
import pandas as pd

from catacc.classes.labels import EDR_GROUPS, REGIMES
from catacc.columns import DATASET_KEYS
from experiments.warehouses import editing

GROUPS = pd.DataFrame(
    product(REGIMES[:3], EDR_GROUPS[:4], [0.0, 18.0, 72.0]),
    columns=["regime", "edr_group", "horizon_h"],
)


def enlarge(warehouse, datasets, points, days, runs):
    with editing(warehouse) as snapshot:
        _enlarge(snapshot, datasets, points, days, runs)


def _enlarge(snapshot, datasets, points, days, runs):
    random = np.random.default_rng(0)
    first = snapshot.read("curves")[DATASET_KEYS][-1:]
    every = product(range(1, 1000), range(1, 8), GROUPS.itertuples(index=False))
    keys = pd.DataFrame(
        {"percentile": step / 10, "mix": mix, **group._asdict()}
        for step, mix, group in islice(every, datasets)
    )

    def repeat(table, rows, *over):
        for one in over:
            rows = one.merge(rows.drop(columns=list(one)), how="cross")
        for name in rows.filter(regex="_m$|^[abcd]$"):
            rows[name] *= random.uniform(1, 1.01, len(rows))
        snapshot.write(table, rows)

    for table in ("curves", "bands", "bias", "advice", "advice_bands"):
        repeat(table, snapshot.read(table).merge(first), keys)
    densities = pd.DataFrame({"tracks": np.sort(random.uniform(1, 300, points))})
    repeat("points", snapshot.read("points").merge(first)[:1], densities, keys)
    one = snapshot.read("accuracy")[-1:]
    dates = pd.DataFrame({"day": pd.date_range("2006", periods=days, tz="UTC")})
    numbers = pd.DataFrame({"run": range(1, runs + 1)})
    repeat("accuracy", one, GROUPS)
    repeat("daily_accuracy", one.assign(day=0), GROUPS, dates)
    repeat("accuracy_history", one.assign(run=0), GROUPS, numbers)
    repeat("runs", snapshot.read("runs")[-1:], numbers)
