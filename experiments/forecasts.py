"""Forecasts from past dates of real histories, against precise orbits or later sets."""

import numpy as np
import pandas as pd

from catacc.accuracy import EvaluationSettings, evaluate, propagate_vectors
from catacc.accuracy.reference import element_sets
from catacc.accuracy.reissues import drop_reissues
from catacc.accuracy.truth import catalog_numbers, true_positions_m
from catacc.arrays import utc_times
from catacc.columns import POSITION, RECORD_COLUMNS, conform
from catacc.forecasting.forecasts import as_of, forecasts
from experiments import real_catalogs, true_errors

HORIZONS_H = [0.0, 18.0, 72.0]
_NEAR_H = np.array([0.0, 0.4, 0.8, 1.2])
"""Each horizon is sampled round the orbit, as epochs all lie at the ascending node."""
OFFSETS_H = np.add.outer(HORIZONS_H, _NEAR_H).ravel()


def cut_histories(data, name, dates, objects):
    """A case's histories as they stood at some sets that truth follows, and that truth."""
    sets, truth, aliases, _ = true_errors.load(data, name)
    truth = truth.assign(object_id=catalog_numbers(truth["object_id"], aliases))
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


def true_forecast_errors(data, name, dates=40, objects=40, alone=False):
    """Errors against a case's truth. ``manoeuvre`` says that later sets show one in between."""
    histories, truth = cut_histories(data, name, dates, objects)
    if alone:
        histories = histories.sort_values("epoch").groupby(["series", "object_id"]).tail(1)
    found = forecasts(histories, OFFSETS_H)
    states = found.states
    errors = _errors(found, true_positions_m(truth, states["object_id"], utc_times(states["time"])))
    sets = true_errors.load(data, name).sets
    later = evaluate(
        sets[sets["object_id"].isin(errors["object_id"])], real_catalogs.OVERLAP
    ).errors
    keys = ["object_id", "epoch", "horizon_h"]
    later = later.assign(manoeuvre=later["status"] == "manoeuvre")[[*keys, "manoeuvre"]]
    return errors.merge(later, on=keys)


def later_forecast_errors(sets, days_back):
    """Errors of forecasts from some days before a catalog's end, against its refitted reference."""
    end, settings = sets["epoch"].quantile(0.99), EvaluationSettings()
    found = forecasts(as_of(sets, [end - pd.Timedelta(days=d) for d in days_back]), OFFSETS_H)
    whole = drop_reissues(conform(sets, RECORD_COLUMNS).fillna({"series": ""})).kept
    histories = element_sets.histories(whole, settings)
    method = element_sets.reference_methods(histories, settings)[0]
    keys = pd.MultiIndex.from_frame(whole[["object_id", "epoch"]])
    rows = keys.get_indexer(pd.MultiIndex.from_frame(found.states[["object_id", "epoch"]]))
    times = utc_times(found.states["time"])
    pieces = method.choose(rows, histories.arc[rows], times)
    reference_m, served = np.full((len(rows), 3), np.nan), pieces >= 0
    reference_m[served] = method.reference.states(pieces[served], times[served])[:, :3]
    return _errors(found, reference_m)


def _errors(found, true_m):
    def error_m(states):
        return np.linalg.norm(states[POSITION].to_numpy() - true_m, axis=1)

    labels = found.objects[["regime", "edr_group", "behaviour"]]
    errors = found.states.join(labels, on="history").assign(
        horizon_h=np.resize(np.repeat(HORIZONS_H, len(_NEAR_H)), len(true_m)),
        error_m=error_m(found.states),
        sgp4_error_m=error_m(propagate_vectors(found.objects, OFFSETS_H)),
    )
    # A forecast that fails where SGP4 does not counts against it.
    return errors.dropna(subset="sgp4_error_m").fillna({"error_m": np.inf})


def ratios(errors):
    """The median error over SGP4's, by horizon."""
    medians = errors.groupby("horizon_h")[["error_m", "sgp4_error_m"]].median()
    return medians["error_m"] / medians["sgp4_error_m"]
