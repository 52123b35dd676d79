"""The errors of any group of objects, one kind of data and one horizon at a time.

A row whose reference is a fallback counts under the reference that was asked for.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from catacc.accuracy.summaries import figures, pooled
from catacc.arrays import FloatArray, IntArray
from catacc.classes.groups import UNKNOWN
from catacc.classes.labels import BEHAVIOURS
from catacc.columns import ERROR_COLUMNS, TEXT
from catacc.warehouse.parquet import filled_columns, read_batches
from catacc.warehouse.schemas import TALLIES
from catacc.warehouse.snapshot import Snapshot

_REFERENCE = "if(fallback, 'refit', reference)"
_MEASURED = "(status = 'ok' OR status = 'manoeuvre' AND manoeuvre_error_m IS NOT NULL)"
_CHOSEN = f"""errors JOIN members USING (object_id)
    WHERE series = ? AND theory = ? AND {_REFERENCE} = ? AND horizon_h = ? AND {_MEASURED}"""
_BEHAVIOUR = f"coalesce(behaviour, '{UNKNOWN}') AS behaviour"
_ROWS = f"""
    SELECT member AS object_id, {_BEHAVIOUR}, if(status = 'ok', error_m, NULL) AS error_m,
        manoeuvre_error_m, ratio_low, ratio_high
    FROM {_CHOSEN}
"""
_BEHAVIOURS = pd.Index([UNKNOWN, *BEHAVIOURS])
_LEAST_M, _BINS = 1e-9, 50_000
_BIN = 0.001
"""The relative width of a histogram's bins, which bounds the error of its percentiles."""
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
        for group, rows in errors.groupby(
            pd.Series(pd.Categorical.from_codes(codes, pd.Index(names)))
        ):
            yield {"grouping": grouping, "group": group, **figures(rows)}


def binned_figures(
    snapshot: Snapshot, sample: Mapping[str, object], object_ids: pd.Series, groups: pd.DataFrame
) -> Iterator[dict[str, Any]]:
    """As ``exact_figures``, from a histogram of log error, so that no row is held in memory."""
    cells = groups.groupby(list(groups)).ngroup().to_numpy()
    members, seen = pd.Index(object_ids), np.zeros((len(groups), len(_BEHAVIOURS)), dtype=bool)
    shape, counts = (len(groups), len(_BEHAVIOURS), 2, _BINS), pd.Series(dtype="float64")
    for rows in _batches(snapshot, sample):
        member, ok = _places(rows["object_id"], members), rows["ok"].to_numpy()
        behaviour = np.zeros_like(member)
        if "behaviour" in rows:
            behaviour = _places(rows["behaviour"], _BEHAVIOURS).clip(0)
        seen[member[ok], behaviour[ok]] = True
        steps = (np.log1p(rows["error_m"].to_numpy() / _LEAST_M) / _BIN).astype(np.int64)
        keys = np.ravel_multi_index((cells[member], behaviour, ok, steps), shape, mode="clip")
        counts = counts.add(pd.Series(keys).value_counts(sort=False), fill_value=0)
    cell, behaviour, ok, steps = np.unravel_index(counts.index.to_numpy(np.int64), shape)
    histogram = pd.DataFrame({"ok": ok > 0, "bin": steps, "errors": counts.to_numpy(np.int64)})
    one_member = pd.Series(np.arange(len(cells))).groupby(cells).first().to_numpy()[cell]
    seen_member, seen_behaviour = np.nonzero(seen)
    for grouping in ["behaviour", *groups]:
        names, of_bins, of_seen = (
            (_BEHAVIOURS.to_numpy(), behaviour, seen_behaviour)
            if grouping == "behaviour"
            else (groups[grouping].to_numpy(), one_member, seen_member)
        )
        objects = pd.Series(seen_member).groupby(names[of_seen]).nunique()
        for group, bins in histogram.groupby(names[of_bins]):
            own = bins[bins["ok"]]
            yield {
                "grouping": grouping,
                "group": group,
                "vectors": own["errors"].sum(),
                "objects": objects.get(group, 0),
                "manoeuvre_vectors": bins["errors"].sum() - own["errors"].sum(),
                **(_percentiles(own, "error") if len(own) else {}),
                **_percentiles(bins, "with_manoeuvres"),
            }


def _batches(snapshot: Snapshot, sample: Mapping[str, object]) -> Iterator[pd.DataFrame]:
    """The sample's rows. Where ``ok`` is false, ``error_m`` is the error across a manoeuvre."""
    for part, held in snapshot.read(TALLIES).groupby("part"):
        wanted = held[SAMPLE].eq(pd.Series(sample)[SAMPLE]).all(axis=1)
        if not (wanted & held["status"].isin(["ok", "manoeuvre"])).any():
            continue
        path = snapshot.path("errors", str(part))
        varying = [name for name in [*SAMPLE, "status"] if held[name].nunique() > 1]
        optional = {"behaviour", "fallback", "manoeuvre_error_m"} & filled_columns(path)
        columns = ["object_id", "error_m", *varying, *optional]
        for batch in read_batches(path, columns, [n for n in columns if ERROR_COLUMNS[n] == TEXT]):
            rows = batch.to_pandas(ignore_metadata=True)
            rows = pooled(rows) if "reference" in rows else rows
            for name in set(varying) & set(SAMPLE):
                rows = rows[rows[name] == sample[name]]
            status = rows.get("status", held["status"].iloc[0])
            rows = rows.assign(ok=status == "ok", across=status == "manoeuvre")
            across_m = rows.get("manoeuvre_error_m", np.nan)
            error_m = rows["error_m"].where(rows["ok"]).mask(rows["across"], across_m)
            yield rows.assign(error_m=error_m)[error_m.notna()]


def _places(coded: pd.Series, names: pd.Index) -> IntArray:
    """Where each value of a categorical column is among ``names``; -1 if it is null or absent."""
    places = np.append(names.get_indexer(coded.cat.categories), -1)
    return np.take(places, coded.cat.codes.to_numpy())


def _percentiles(bins: pd.DataFrame, prefix: str) -> dict[str, float]:
    """As ``numpy.percentile``, with each error taken to be in the middle of its bin."""
    counts = bins.groupby("bin")["errors"].sum()
    last = counts.cumsum().to_numpy() - 1
    places = np.column_stack([last - counts.to_numpy() + 1, last]).ravel()
    errors_m = np.repeat(_LEAST_M * np.expm1((counts.index.to_numpy() + 0.5) * _BIN), 2)
    return {
        f"{prefix}_p{p}_m": float(np.interp(p / 100 * last[-1], places, errors_m)) for p in (50, 95)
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
