"""Forecasts from past dates of real histories, against precise orbits or later sets."""

import numpy as np
import pandas as pd

from catacc.accuracy.truth import catalog_numbers
from experiments import true_errors

HORIZONS_H = [0.0, 18.0, 72.0]
_NEAR_H = np.array([0.0, 0.4, 0.8, 1.2])
"""Each horizon is sampled round the orbit, as epochs all lie at the ascending node."""
OFFSETS_H = np.add.outer(HORIZONS_H, _NEAR_H).ravel()


def cut_histories(data, name, dates=12, objects=12):
    """A case's histories as they stood at some sets that truth follows, and that truth."""
    sets, truth, aliases, _ = true_errors.load(data, name)
    truth = truth.assign(object_id=catalog_numbers(truth["object_id"], aliases))
    if "file" not in truth:
        truth["file"] = ""
    ids = np.intersect1d(sets["object_id"].unique(), truth["object_id"].unique())
    parts = []
    for object_id in ids[:: -(-len(ids) // objects)]:
        own = sets[sets["object_id"] == object_id]
        times = truth.loc[truth["object_id"] == object_id, "time"]
        epochs = own["epoch"].drop_duplicates().sort_values()
        epochs = epochs[epochs.between(times.min() - pd.Timedelta(hours=74), times.max())]
        for epoch in epochs.iloc[:: max(1, len(epochs) // dates)]:
            parts.append(own[own["epoch"] <= epoch].assign(series=epoch.isoformat()))
    return pd.concat(parts, ignore_index=True), truth
