"""The errors of one class at one horizon, summed up. No result depends on the order of the rows."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, IntArray, utc_times
from catacc.classes.labels import BEHAVIOURS

_WORST_OBJECTS, _FEWEST_TO_RANK = 20, 5
_CANDIDATES = 200
"""Objects of a class whose figures are worked out, as some will be ranked in another class."""


def pooled(errors: pd.DataFrame) -> pd.DataFrame:
    """The rows under the reference that was asked for, which is the refit where one fell back.

    Fallbacks tend to be the large errors: counted apart, they would flatter the rest.
    """
    if "fallback" not in errors or not (fell_back := errors["fallback"].isin([True])).any():
        return errors
    used = errors["reference"] if "reference" in errors else pd.Series(None, errors.index, "str")
    return errors.assign(reference=used.astype("str").mask(fell_back.to_numpy(bool), "refit"))


def undisturbed(errors: pd.DataFrame) -> pd.DataFrame:
    """Those of some measured rows that are not across a manoeuvre."""
    is_across = errors["error_m"].isna()
    return errors[~is_across] if is_across.any() else errors


def figures(errors: pd.DataFrame) -> dict[str, Any]:
    """The FIGURES of some rows, each of which has ``error_m`` or else ``manoeuvre_error_m``."""
    ok = undisturbed(errors)
    found = {**_counts(ok), **_with_and_without(ok["error_m"].to_numpy(), _suffered_m(errors))}
    if "ratio_low" in ok and ok["ratio_low"].notna().all():
        found["trusted_from_m"] = (ok["error_m"] / ok["ratio_high"]).median()
        found["trusted_to_m"] = (ok["error_m"] / ok["ratio_low"]).median()
    return found


def accuracy(errors: pd.DataFrame) -> pd.DataFrame:
    """The FIGURES, and measured against true error over the rows that have both."""
    checked = _with_truth(errors)
    truth = {"true_vectors": len(checked), **_against_truth(checked)}
    truth["true_rows_error_p50_m"] = truth.pop("error_p50_m", np.nan)
    fallbacks = errors["fallback"][errors["error_m"].notna()].sum() if "fallback" in errors else 0
    return pd.DataFrame([{**truth, **figures(errors), "fallback_vectors": fallbacks}])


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
    suffered_m, is_ok = _suffered_m(errors), errors["error_m"].notna().to_numpy()
    return pd.DataFrame(
        {"day": day, **_with_and_without(suffered_m[rows[is_ok[rows]]], suffered_m[rows])}
        for day, rows in _by_day(errors)
    )


def worst_candidates(errors: pd.DataFrame) -> pd.DataFrame:
    """The figures of the objects with the largest median errors, and the others' ``vectors``.

    An object whose vectors differ in behaviour is given the most active one.
    """
    rows = errors.filter(["object_id", "tracks", "error_m", "behaviour"])
    rows["suffered_m"] = pd.Series(_suffered_m(errors), rows.index, copy=False)
    each = rows.groupby("object_id", observed=True, sort=False)["suffered_m"]
    counts = each.count()
    largest = each.median()[counts >= _FEWEST_TO_RANK].nlargest(_CANDIDATES, keep="all").index
    rows = rows[rows["object_id"].isin(largest)]
    by_activity = pd.CategoricalDtype(list(BEHAVIOURS), ordered=True)
    behaviour = rows.reindex(columns=["behaviour"])["behaviour"].astype("str").astype(by_activity)
    objects = (
        rows.assign(behaviour=behaviour, is_across=rows["error_m"].isna())
        .groupby("object_id", observed=True, sort=False)
        .agg(
            vectors=("error_m", "count"),
            tracks=("tracks", "median"),
            error_p50_m=("error_m", "median"),
            error_max_m=("error_m", "max"),
            behaviour=("behaviour", "max"),
            manoeuvre_vectors=("is_across", "sum"),
            with_manoeuvres_p50_m=("suffered_m", "median"),
            with_manoeuvres_max_m=("suffered_m", "max"),
        )
    )
    others = counts[counts >= _FEWEST_TO_RANK].drop(largest).reset_index(name="vectors")
    return pd.concat(
        [part.astype({"object_id": "str"}) for part in (objects.reset_index(), others)]
    )


def worst_objects(candidates: pd.DataFrame) -> pd.DataFrame:
    """Of all classes' candidates, each class's worst, errors across manoeuvres included.

    At each horizon an object is ranked only in the class in which it has most vectors.
    """
    sample, classes = ["series", "theory", "reference", "horizon_h"], ["regime", "edr_group"]
    rows = candidates.assign(most=candidates["vectors"] + candidates["manoeuvre_vectors"].fillna(0))
    rows = rows.sort_values(["most", *classes], ascending=False)
    rows = rows.drop_duplicates([*sample, "object_id"]).dropna(subset="with_manoeuvres_p50_m")
    ranked = rows.sort_values(["with_manoeuvres_p50_m", "object_id"], ascending=[False, True])
    return ranked.groupby([*sample, *classes]).head(_WORST_OBJECTS).drop(columns="most")


def _by_day(errors: pd.DataFrame) -> Iterator[tuple[np.datetime64, IntArray]]:
    if "epoch" not in errors:
        return
    codes, days = pd.factorize(utc_times(errors["epoch"]).astype("datetime64[D]").view(np.int64))
    order = np.argsort(codes.astype(np.min_scalar_type(len(days))), kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(codes))[:-1])
    for day, rows in zip(days.view("datetime64[D]"), groups, strict=True):
        if not np.isnat(day):
            yield day, rows


def _with_truth(errors: pd.DataFrame) -> pd.DataFrame:
    if "true_error_m" not in errors:
        return errors[:0].assign(true_error_m=np.nan)
    return errors[errors["true_error_m"].notna() & errors["error_m"].notna()]


def _counts(errors: pd.DataFrame) -> dict[str, Any]:
    return {"vectors": len(errors), "objects": errors["object_id"].nunique()}


def _suffered_m(errors: pd.DataFrame) -> FloatArray:
    """Each row's error, whether or not it is across a manoeuvre."""
    if "manoeuvre_error_m" not in errors:
        return errors["error_m"].to_numpy()
    return errors["error_m"].fillna(errors["manoeuvre_error_m"]).to_numpy()


def _with_and_without(ok_m: FloatArray, suffered_m: FloatArray) -> dict[str, float]:
    across = len(suffered_m) - len(ok_m)
    without_m = np.percentile(ok_m, [50, 95]) if len(ok_m) else np.full(2, np.nan)
    with_m = np.percentile(suffered_m, [50, 95]) if across else without_m
    return {
        "vectors": len(ok_m),
        "error_p50_m": without_m[0],
        "error_p95_m": without_m[1],
        "manoeuvre_vectors": across,
        "with_manoeuvres_p50_m": with_m[0],
        "with_manoeuvres_p95_m": with_m[1],
    }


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
