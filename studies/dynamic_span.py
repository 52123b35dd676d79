"""The dynamic span against fixed spans, on a simulated catalog: median true error by class.

Every span is fitted to the same observations. The best fixed span of a class is chosen with
hindsight, for each horizon, from those within the limits of the class's EDR bins. A second
table has what segmented drag and the dynamic span each gain over the default fixed spans.

Run from the repository: python -m studies.dynamic_span [OBJECTS] [--seeds N ...]
"""

import argparse
import warnings

import numpy as np
import pandas as pd

from catacc import DataWarning
from catacc.arrays import duration, utc_times
from catacc.classes.labels import EDR_GROUPS
from catacc.columns import TRACKS_BY_SENSOR
from catacc.estimation.engine import LEAST_SQUARES
from catacc.estimation.settings import DragSegmentSettings
from catacc.estimation.windows.guesses import Guesses
from catacc.settings import load_settings
from catacc.simulation import load_scenario
from catacc.simulation._fits import fit_vectors
from catacc.simulation.run import tracked_catalog

HORIZONS_H = [0, 18, 72]
_WITH_DRAG = [[3.5, 5, 9, 14, 18], [1.5, 2.5, 4, 7, 14], [1.25, 2, 3, 5, 10], [1.25, 2, 3, 5, 7]]
FIXED_D = dict(zip(EDR_GROUPS, [[14, 17, 21, 28], *_WITH_DRAG], strict=True))
USUAL_D = dict(zip(EDR_GROUPS, load_scenario().fits.span_d, strict=True))
CLASS = ["regime", "edr_group"]
UPDATE = ["seed", "owner", "update", "horizon_h"]


def true_errors(objects, seed, settings, iterate):
    """A row for each update, horizon and span. A failed fit has an infinite error."""
    scenario = load_scenario(
        seed=seed,
        days=12,
        catalog={"objects": objects, "leo_shares": [1] * 5, "heo_shares": [1] * 5}
        | {"meo_share": 1, "geo_share": 1},
        fits={"span_d": [28] * 5, "dynamic_span": True, "every_h": 72, "iterate": iterate},
    )
    run = tracked_catalog(scenario, settings, LEAST_SQUARES)
    observed = run.observed(0, objects)
    fixed = scenario.model_copy(
        update={"fits": scenario.fits.model_copy(update={"dynamic_span": False})}
    )
    tables = [_errors(run, scenario, observed, run.objects).assign(span="dynamic")]
    for rank in range(max(map(len, FIXED_D.values()))):
        spans_d = {group: each[rank] for group, each in FIXED_D.items() if rank < len(each)}
        span_d = run.objects["edr_group"].map(spans_d).fillna(0)
        catalog = run.objects.assign(span_d=np.minimum(span_d, run.objects["span_d"]))
        errors = _errors(run, fixed, observed, catalog)
        tables.append(errors.assign(span=errors["edr_group"].map(spans_d)))
    plain = run._replace(settings=_without_segments(settings))
    usual_d = run.objects["edr_group"].map(USUAL_D)
    usual = _errors(plain, fixed, observed, run.objects.assign(span_d=usual_d))
    unsegmented = [
        usual.assign(span=usual["edr_group"].map(USUAL_D)),
        _errors(plain, scenario, observed, run.objects).assign(span="dynamic"),
    ]
    return pd.concat(
        [pd.concat(tables).assign(segments=True), pd.concat(unsegmented).assign(segments=False)]
    ).assign(seed=seed)


def _without_segments(settings):
    estimation = settings.estimation.model_copy(
        update={"drag_segments": DragSegmentSettings(enabled=False)}
    )
    return settings.model_copy(update={"estimation": estimation})


def _errors(run, scenario, observed, catalog):
    fits = fit_vectors(scenario, observed, catalog, run.truth, run.settings, LEAST_SQUARES)
    owner = fits["owner"].to_numpy()
    good = np.flatnonzero(fits["failure"] == "")
    epochs, orbits = utc_times(fits["epoch"]), Guesses(fits.iloc[good], run.settings)
    days = (epochs - run.truth.starts[0]) / np.timedelta64(1, "D")
    known = catalog[CLASS].iloc[owner].reset_index(drop=True)
    known = known.assign(
        owner=owner,
        update=np.searchsorted(scenario.update_days, days),
        used_d=(fits["fit_end"] - fits["fit_start"]) / pd.Timedelta(days=1),
        tracks=fits[TRACKS_BY_SENSOR].sum(axis=1),
    )
    tables = []
    for horizon_h in HORIZONS_H:
        times, error_m = epochs[good] + duration(horizon_h / 24), np.full(len(fits), np.inf)
        misses = orbits.states(np.arange(len(good)), times) - run.truth.states(owner[good], times)
        error_m[good] = np.linalg.norm(misses[:, :3], axis=1)
        tables.append(known.assign(horizon_h=horizon_h, error_m=error_m))
    return pd.concat(tables)


def compared(errors):
    """A fixed span is set against the dynamic one on the updates that it has enough tracks for.

    It is left out of a class where those are under four fifths of all.
    """
    keys = [*CLASS, "horizon_h"]
    errors = errors[errors["segments"]].dropna(subset="span").drop_duplicates([*UPDATE, "span"])
    dynamic = errors[errors["span"] == "dynamic"]
    pairs = errors[errors["span"] != "dynamic"].merge(
        dynamic[[*UPDATE, "error_m"]].rename(columns={"error_m": "dynamic_m"}), on=UPDATE
    )
    by_span = pairs.groupby([*keys, "span"])
    medians = by_span[["error_m", "dynamic_m"]].median().assign(pairs=by_span.size())
    medians = medians.assign(ratio=medians["dynamic_m"] / medians["error_m"]).reset_index("span")
    table = dynamic.groupby(keys).agg(
        fits=("error_m", "size"), span_d=("used_d", "median"), error_m=("error_m", "median")
    )
    medians = medians.join(table["fits"])
    best = medians[medians["pairs"] >= 0.8 * medians["fits"]].sort_values("ratio")
    best = best.groupby(keys).last()
    return table.assign(best_d=best["span"], over_best=best["ratio"])


def gains(errors):
    """The median error with neither, and the ratios to it, on the updates that all four fit."""
    dynamic = errors["span"] == "dynamic"
    usual = errors["span"] == errors["edr_group"].map(USUAL_D)
    names = np.array([["neither", "segments"], ["dynamic", "both"]])
    errors = errors.assign(way=names[dynamic.astype(int), errors["segments"].astype(int)])
    paired = errors[dynamic | usual].pivot_table("error_m", [*CLASS, *UPDATE], "way").dropna()
    medians = paired.groupby([*CLASS, "horizon_h"]).median()
    ratios = medians[["segments", "dynamic", "both"]].div(medians["neither"], axis=0)
    return ratios.assign(neither_m=medians["neither"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("objects", type=int, nargs="?", default=120)
    parser.add_argument("--seeds", type=int, nargs="+", default=[31, 32])
    parser.add_argument("--iterate", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    errors = pd.concat(
        true_errors(options.objects, seed, load_settings(), options.iterate)
        for seed in options.seeds
    )
    print("Simulated: the dynamic span's median true error, and its ratio to that of fixed spans")
    print(compared(errors).round(2).to_string())
    print("Simulated: median true error, over that of a fixed span with one ballistic coefficient")
    print(gains(errors).round(2).to_string())


if __name__ == "__main__":
    main()
