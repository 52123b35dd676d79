"""The errors of any group of objects, one kind of data and one horizon at a time.

A row whose reference is a fallback counts under the reference that was asked for.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from catacc.accuracy.summaries import figures
from catacc.arrays import FloatArray
from catacc.classes.groups import UNKNOWN
from catacc.warehouse.snapshot import Snapshot

_REFERENCE = "if(fallback, 'refit', reference)"
_MEASURED = "(status = 'ok' OR status = 'manoeuvre' AND manoeuvre_error_m IS NOT NULL)"
_ERROR_M = "if(status = 'ok', error_m, manoeuvre_error_m)"
_CHOSEN = f"""errors JOIN members USING (object_id)
    WHERE series = ? AND theory = ? AND {_REFERENCE} = ? AND horizon_h = ? AND {_MEASURED}"""
_BEHAVIOUR = f"coalesce(behaviour, '{UNKNOWN}') AS behaviour"
_ROWS = f"""
    SELECT member AS object_id, {_BEHAVIOUR}, if(status = 'ok', error_m, NULL) AS error_m,
        manoeuvre_error_m, ratio_low, ratio_high
    FROM {_CHOSEN}
"""
_BIN = 0.001
"""The relative width of a histogram's bins, which bounds the error of its percentiles."""
_HISTOGRAM = f"""
    SELECT cell, {_BEHAVIOUR}, status = 'ok' AS ok, floor(ln({_ERROR_M} + 1e-9) / {_BIN}) AS bin,
        count(*) AS errors, min({_ERROR_M}) AS least_m, max({_ERROR_M}) AS most_m
    FROM {_CHOSEN} GROUP BY ALL
"""
_PRESENT = f"SELECT DISTINCT member, {_BEHAVIOUR} FROM {_CHOSEN} AND status = 'ok'"
SAMPLE = ["series", "theory", "reference", "horizon_h"]


def measured_errors(
    snapshot: Snapshot, sample: Mapping[str, object], object_ids: pd.Series
) -> pd.DataFrame:
    """The rows of one SAMPLE as ``figures`` takes them. An id is its index in ``object_ids``."""
    members = pd.DataFrame({"object_id": object_ids, "member": object_ids.index.astype("int32")})
    return snapshot.query(_ROWS, *(sample[name] for name in SAMPLE), members=members)


def exact_figures(errors: pd.DataFrame, groups: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """FIGURES by behaviour, and by each column of ``groups``, whose index is that of the ids."""
    behaviours, errors = errors["behaviour"], errors.drop(columns="behaviour")
    for grouping in ["behaviour", *groups]:
        codes, names = (behaviours if grouping == "behaviour" else groups[grouping]).factorize()
        if grouping != "behaviour":
            codes = codes[groups.index.get_indexer(pd.Index(errors["object_id"]))]
        for code, rows in errors.groupby(codes):
            yield {"grouping": grouping, "group": names.to_numpy()[code], **figures(rows)}


def binned_figures(
    snapshot: Snapshot, sample: Mapping[str, object], object_ids: pd.Series, groups: pd.DataFrame
) -> Iterator[dict[str, Any]]:
    """As ``exact_figures``, from a histogram of log error, so that no row is held in memory."""
    groups = groups.assign(cell=groups.groupby(list(groups)).ngroup(), member=groups.index)
    members = groups[["cell", "member"]].assign(object_id=object_ids)
    keys, cells = [sample[name] for name in SAMPLE], groups.drop_duplicates("cell")
    histogram = snapshot.query(_HISTOGRAM, *keys, members=members).merge(cells, on="cell")
    present = snapshot.query(_PRESENT, *keys, members=members).merge(groups, on="member")
    for grouping in ["behaviour", *groups.columns[:-2]]:
        objects = present.groupby(grouping)["member"].nunique()
        for group, bins in histogram.groupby(grouping):
            ok = bins[bins["ok"]]
            yield {
                "grouping": grouping,
                "group": group,
                "vectors": ok["errors"].sum(),
                "objects": objects.get(group, 0),
                "manoeuvre_vectors": bins["errors"].sum() - ok["errors"].sum(),
                **(_percentiles(ok, "error") if len(ok) else {}),
                **_percentiles(bins, "with_manoeuvres"),
            }


def _percentiles(bins: pd.DataFrame, prefix: str) -> dict[str, float]:
    """As ``numpy.percentile``, with the errors of a bin spaced evenly between its extremes."""
    bins = bins.groupby("bin").agg({"errors": "sum", "least_m": "min", "most_m": "max"})
    last = bins["errors"].cumsum() - 1
    places = np.column_stack([last - bins["errors"] + 1, last]).ravel()
    errors_m = bins[["least_m", "most_m"]].to_numpy().ravel()
    return {
        f"{prefix}_p{p}_m": float(np.interp(p / 100 * places[-1], places, errors_m))
        for p in (50, 95)
    }


def errors_by_kind(
    snapshot: Snapshot,
    selection: Mapping[str, object],
    last_days: float | None,
    objects: pd.DataFrame | None,
) -> Iterator[tuple[dict[str, str], FloatArray, FloatArray]]:
    """For each series, theory and reference: its errors in m, and those across a manoeuvre.

    Only rows whose columns match ``selection`` count, and only those of ``objects`` if given.
    """
    conditions = {f"{name} = ?": value for name, value in selection.items()}
    if last_days:
        conditions["epoch >= (SELECT max(epoch) FROM errors) - to_seconds(?)"] = last_days * 86400
    chosen = "" if objects is None else "SEMI JOIN chosen USING (series, theory, object_id)"
    found = snapshot.query(
        f"SELECT series, theory, {_REFERENCE} AS asked, "
        "coalesce(list(error_m) FILTER (status = 'ok'), []) AS error_m, "
        "coalesce(list(manoeuvre_error_m) FILTER (status <> 'ok'), []) AS across_m "
        f"FROM errors {chosen} WHERE {' AND '.join([_MEASURED, *conditions])} "
        "GROUP BY ALL ORDER BY series, theory, asked",
        *conditions.values(),
        **({} if objects is None else {"chosen": objects[["series", "theory", "object_id"]]}),
    )
    for series, theory, reference, *errors_m in found.itertuples(index=False):
        ok_m, across_m = (np.asarray(each, dtype=np.float64) for each in errors_m)
        yield {"series": series, "theory": theory, "reference": reference}, ok_m, across_m
