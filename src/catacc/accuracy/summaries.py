"""The errors of one class at one horizon, summed up. No result depends on the order of the rows."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, utc_times
from catacc.columns import NUMBER, OPTIONAL_WHOLE, WHOLE

_WORST_OBJECTS = 20


FIGURES = {
    **dict.fromkeys(["vectors", "objects"], WHOLE),
    **dict.fromkeys(["error_p50_m", "error_p95_m", "trusted_from_m", "trusted_to_m"], NUMBER),
    "manoeuvre_vectors": OPTIONAL_WHOLE,
    **dict.fromkeys(["with_manoeuvres_p50_m", "with_manoeuvres_p95_m"], NUMBER),
}
"""What is said of any group of errors. The first six rest on the rows of status ``ok``; the true
median is expected between the two ``trusted`` values. The last two take in ``manoeuvre_vectors``
more, whose errors are across a manoeuvre."""


def figures(errors: pd.DataFrame) -> dict[str, Any]:
    """The FIGURES of some rows, each of which has ``error_m`` or else ``manoeuvre_error_m``."""
    error_m = errors["error_m"].to_numpy()
    is_across = np.isnan(error_m)
    ok = errors[~is_across] if is_across.any() else errors
    found = {**_counts(ok), "manoeuvre_vectors": int(is_across.sum())}
    found |= _percentiles(ok["error_m"]) if len(ok) else {}
    whole: dict[str, Any] = found
    if is_across.any():
        whole = _percentiles(errors["error_m"].fillna(errors["manoeuvre_error_m"]))
    found |= {f"with_manoeuvres_p{p}_m": whole[f"error_p{p}_m"] for p in (50, 95)}
    if "ratio_low" in ok and ok["ratio_low"].notna().all():
        found["trusted_from_m"] = (ok["error_m"] / ok["ratio_high"]).median()
        found["trusted_to_m"] = (ok["error_m"] / ok["ratio_low"]).median()
    return found


def accuracy(errors: pd.DataFrame) -> pd.DataFrame:
    checked = _with_truth(errors)
    truth = {"true_vectors": len(checked), **_against_truth(checked)}
    return pd.DataFrame([{**truth, **_counts(errors), **_percentiles(errors["error_m"])}])


def calibration(errors: pd.DataFrame) -> pd.DataFrame:
    """Measured against true error, by mix and by octave of density: 4 to under 8, and so on."""
    checked = _with_truth(errors)
    tracks = checked["tracks"]
    octave = tracks.mask(tracks > 0, 2 ** np.floor(np.log2(tracks.where(tracks > 0))))
    keys = ["density_source", "mix", "tracks_from"]
    bands = checked.assign(tracks_from=octave).groupby(keys, dropna=False, observed=True)
    table = pd.DataFrame(
        {**dict(zip(keys, values, strict=True)), **_counts(rows), **_against_truth(rows)}
        for values, rows in bands
    )
    return table.assign(tracks_below=2 * table["tracks_from"]) if len(table) else table


def daily_accuracy(errors: pd.DataFrame) -> pd.DataFrame:
    """By the UTC day of the vectors' epochs."""
    return pd.DataFrame(
        {"day": day, "vectors": len(error_m), **_percentiles(error_m)}
        for day, error_m in _by_day(errors)
    )


def worst_objects(errors: pd.DataFrame) -> pd.DataFrame:
    """The objects whose median errors are largest."""
    medians_m = errors.groupby("object_id", observed=True, sort=False)["error_m"].median()
    worst = errors["object_id"].isin(medians_m.nlargest(_WORST_OBJECTS, keep="all").index)
    objects = (
        errors[worst]
        .groupby("object_id", observed=True, sort=False)
        .agg(
            vectors=("error_m", "size"),
            tracks=("tracks", "median"),
            error_p50_m=("error_m", "median"),
            error_max_m=("error_m", "max"),
        )
    )
    table = objects.reset_index().astype({"object_id": "str"})
    return table.sort_values(["error_p50_m", "object_id"], ascending=[False, True])[:_WORST_OBJECTS]


def _by_day(errors: pd.DataFrame) -> Iterator[tuple[np.datetime64, FloatArray]]:
    if "epoch" not in errors:
        return
    codes, days = pd.factorize(utc_times(errors["epoch"]).astype("datetime64[D]").view(np.int64))
    order = np.argsort(codes.astype(np.min_scalar_type(len(days))), kind="stable")
    groups = np.split(errors["error_m"].to_numpy()[order], np.cumsum(np.bincount(codes))[:-1])
    for day, error_m in zip(days.view("datetime64[D]"), groups, strict=True):
        if not np.isnat(day):
            yield day, error_m


def _with_truth(errors: pd.DataFrame) -> pd.DataFrame:
    if "true_error_m" not in errors:
        return errors[:0].assign(true_error_m=np.nan)
    return errors[errors["true_error_m"].notna()]


def _counts(errors: pd.DataFrame) -> dict[str, Any]:
    return {"vectors": len(errors), "objects": errors["object_id"].nunique()}


def _percentiles(error_m: pd.Series | FloatArray) -> dict[str, float]:
    return dict(zip(("error_p50_m", "error_p95_m"), np.percentile(error_m, [50, 95]), strict=True))


def _against_truth(errors: pd.DataFrame) -> dict[str, float]:
    if errors.empty:
        return {}
    measured_m, true_m = errors["error_m"].median(), errors["true_error_m"].median()
    differences_m = abs(errors["error_m"] - errors["true_error_m"])
    return {
        "error_p50_m": measured_m,
        "true_error_p50_m": true_m,
        "ratio": measured_m / true_m if true_m else np.nan,
        "mean_difference_m": math.fsum(differences_m) / len(errors),
    }
