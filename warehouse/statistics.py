"""Statistics that are queried from the stored tables when they are shown, and not stored.

A kind of data is one series, theory and reference. Kinds are never pooled, so every result here
has a column ``kind``, as ``ByKind`` numbers them.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catacc.arrays import FloatArray
from catacc.classes.groups import OTHER, UNKNOWN
from catacc.columns import DATASET_KEYS, OBJECT_COLUMNS
from catacc.warehouse.snapshot import Snapshot

KIND = ["series", "theory", "reference"]
CLASS_KEYS = ["kind", "regime", "edr_group", "horizon_h"]
KIND_DATASET_KEYS = ["kind", *(name for name in DATASET_KEYS if name not in KIND)]
GROUP_KEYS = ["kind", "grouping", "group", "horizon_h"]
MOST_PIECES = 1_000_000
"""Reference orbits are summed up from no more pieces than this."""

_MOST_HORIZONS = 4
_MOST_MEMBERS = 15
_DESCRIBED = ["object_id", "object_name", "behaviour", "regime", "edr_group"]
_OF_OBJECT = ["error_p50", "error_p95", "with_manoeuvres_p50"]
_PERCENTILES = [1, 2, *range(5, 95, 5), 92, 95, 97, 98, 99]
_KEYS = ", ".join([*KIND, "horizon_h"])
# Relative bin widths, which bound a percentile's error. For many errors, wide bins are faster.
_FINE_BIN, _WIDE_BIN, _WIDE_FROM_ERRORS = 0.001, 0.01, 5_000_000
_HISTOGRAM = f"""
    SELECT kind, horizon_h, errors, least_m, most_m FROM (
        SELECT {_KEYS}, floor(ln(error_m + 1e-9) / ?) AS bin,
            count(*) AS errors, min(error_m) AS least_m, max(error_m) AS most_m
        FROM (SELECT * REPLACE (if(fallback, 'refit', reference) AS reference) FROM errors)
        WHERE status = 'ok' GROUP BY ALL
    ) JOIN wanted USING ({_KEYS}) ORDER BY kind, horizon_h, bin
"""
_COLUMNS = ["kind", "horizon_h", "vectors", "percentile", "error_m"]
_OF_DATASET = ["quality", "log_correlation", "points", "vectors", "objects"]
_HISTORY = ["series", "theory", "object_id"]
_LATEST = ["regime", "edr_bin", "edr_group", "object_name"]
_OBJECTS = f"""
    SELECT {", ".join(_HISTORY)},
        {", ".join(f"arg_max({name}, epoch) AS {name}" for name in _LATEST)}
    FROM vectors GROUP BY ALL
"""
_NEWEST_EPOCHS = f"""
    SELECT kind, max(epoch) AS epoch FROM (
        SELECT kind, epoch FROM vectors JOIN kinds USING (series, theory)
        WHERE kinds.reference != 'given'
        UNION ALL SELECT kind, day FROM daily_accuracy JOIN kinds USING ({", ".join(KIND)})
    ) GROUP BY kind ORDER BY kind
"""
# Parts hold objects by a hash of their names, so the first pieces are a fair sample.
_PIECES = f"""
    SELECT {", ".join(KIND)}, regime, edr_group,
        count(*) AS pieces, count(DISTINCT object_id) AS objects,
        median(overlap) AS overlap_p50, median(abutment_m) AS abutment_p50_m,
        quantile_cont(abutment_m, 0.95) AS abutment_p95_m, median(sigma_m) AS sigma_p50_m,
        count(*) FILTER (manoeuvre_follows) AS manoeuvres
    FROM (FROM reference_pieces LIMIT {MOST_PIECES}) JOIN objects USING ({", ".join(_HISTORY)})
    GROUP BY ALL ORDER BY ALL
"""


@dataclass(frozen=True)
class ByKind:
    """A snapshot whose rows name their kind by a number, from 0 for the one with most errors."""

    snapshot: Snapshot
    kinds: pd.DataFrame

    @classmethod
    def of(cls, snapshot: Snapshot) -> "ByKind":
        statuses = snapshot.read("statuses")
        usable = statuses["errors"].where(statuses["status"] == "ok", 0)
        sizes = statuses.assign(errors=usable).groupby(KIND)["errors"].sum()
        kinds = sizes.sort_values(ascending=False, kind="stable").reset_index()[KIND]
        return cls(snapshot, kinds.reset_index(names="kind"))

    def read(self, table: str) -> pd.DataFrame:
        return self.numbered(self.snapshot.read(table))

    def numbered(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows in order of kind, with its number in place of its keys."""
        numbers = {keys: kind for kind, keys in enumerate(_kind_keys(self.kinds))}
        kinds = np.array([numbers.get(keys, -1) for keys in _kind_keys(rows)], dtype=np.int64)
        order = np.argsort(kinds, kind="stable")[np.sum(kinds < 0) :]
        return rows.drop(columns=KIND).iloc[order].reset_index(drop=True).assign(kind=kinds[order])


def _kind_keys(rows: pd.DataFrame) -> Iterator[tuple[str, ...]]:
    return zip(*(rows[name].tolist() for name in KIND), strict=True)


def newest_epochs(source: ByKind) -> pd.DataFrame:
    """Each kind's newest vector; or, of errors that were evaluated elsewhere, their last day."""
    if source.kinds.empty:
        return pd.DataFrame(columns=["kind", "epoch"])
    return source.snapshot.query(_NEWEST_EPOCHS, kinds=source.kinds)


def catalog_totals(source: ByKind, accuracy: pd.DataFrame) -> pd.DataFrame:
    """Error percentiles over all classes, for each kind at up to four of its horizons.

    They come from a histogram of log error, so the errors are never all in memory.
    """
    if (accuracy := accuracy[accuracy["vectors"] > 0]).empty:
        return pd.DataFrame(columns=_COLUMNS)
    wanted = pd.DataFrame(
        {"kind": kind, "horizon_h": horizon_h}
        for kind, horizons_h in accuracy.groupby("kind")["horizon_h"]
        for horizon_h in _evenly_chosen(np.unique(horizons_h))
    )
    width = _FINE_BIN if accuracy["vectors"].sum() < _WIDE_FROM_ERRORS else _WIDE_BIN
    histogram = source.snapshot.query(_HISTOGRAM, width, wanted=wanted.merge(source.kinds))
    rows = [
        (*keys, bins["errors"].sum(), percentile, error_m)
        for keys, bins in histogram.groupby(["kind", "horizon_h"])
        for percentile, error_m in zip(_PERCENTILES, _percentiles_m(bins), strict=True)
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _evenly_chosen(values: FloatArray) -> FloatArray:
    places = np.linspace(0, len(values) - 1, min(len(values), _MOST_HORIZONS))
    return np.take(values, places.round().astype(int))


def _percentiles_m(bins: pd.DataFrame) -> FloatArray:
    """As ``numpy.percentile``, with the errors of a bin spaced evenly between its extremes."""
    last = bins["errors"].cumsum() - 1
    first = last - bins["errors"] + 1
    places = np.array(_PERCENTILES) / 100 * last.iloc[-1]
    errors_m = np.interp(
        places, _interleaved(first, last), _interleaved(bins["least_m"], bins["most_m"])
    )
    return np.asarray(errors_m)


def _interleaved(even: ArrayLike, odd: ArrayLike) -> FloatArray:
    return np.column_stack([even, odd]).ravel()


def accuracy_changes(source: ByKind, run: int) -> pd.DataFrame:
    """The table ``accuracy``, with the percentiles of the run before ``run`` as ``*_before``."""
    history = source.read("accuracy_history")
    before = history.loc[history["run"] == run - 1, [*CLASS_KEYS, "error_p50_m", "error_p95_m"]]
    return source.read("accuracy").merge(
        before, how="left", on=CLASS_KEYS, suffixes=("", "_before")
    )


def requirement_checks(source: ByKind, run: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A run's checks, with the previous run's findings as ``*_before``; and the checks of all runs.

    A requirement that found no data has no kind.
    """
    checks = source.snapshot.read("requirements").merge(source.kinds, how="left", on=KIND)
    checks = checks.drop(columns=KIND).astype({"kind": "Int64"})
    keys, found = ["requirement", "kind"], ["status", "error_m"]
    before = checks.loc[checks["run"] == run - 1, [*keys, *found]].drop_duplicates(keys)
    now = checks[checks["run"] == run].merge(before, how="left", on=keys, suffixes=("", "_before"))
    return now, checks[["run", *keys, *found, "limit_m"]]


def status_counts(source: ByKind) -> pd.DataFrame:
    """The number of errors of each status, by class and horizon."""
    statuses = source.read("statuses").groupby([*CLASS_KEYS, "status"], as_index=False)
    return statuses[["errors"]].sum()


def list_datasets(source: ByKind, curves: pd.DataFrame, bands: pd.DataFrame) -> pd.DataFrame:
    """A numbered row for each dataset: the fitted ones first, and the largest first among those."""
    fitted = (
        curves.loc[curves["selected"], [*KIND_DATASET_KEYS, *_OF_DATASET]]
        .merge(source.read("bias")[[*KIND_DATASET_KEYS, "biased", "total_bias"]], how="left")
        .merge(
            bands[[*KIND_DATASET_KEYS, "resampled"]].drop_duplicates(KIND_DATASET_KEYS), how="left"
        )
    )
    by_size = (
        rows.sort_values("vectors", ascending=False, kind="stable")
        for rows in (fitted, source.read("unfitted"))
    )
    return pd.concat(by_size, ignore_index=True).reset_index(names="dataset")


def latest_classes(snapshot: Snapshot) -> pd.DataFrame:
    """Each object's class and name at its newest epoch, by series and theory."""
    columns = [*_HISTORY, *_LATEST]
    held = snapshot.query(_OBJECTS) if snapshot.files("vectors") else pd.DataFrame(columns=columns)
    return held.astype({**dict.fromkeys(columns, "str"), "edr_bin": "int64"})


def population(source: ByKind, objects: pd.DataFrame) -> pd.DataFrame:
    """Objects by regime and EDR bin. Imported errors have no vectors, and so only an EDR group."""
    sizes = objects.groupby(["series", "theory", "regime", "edr_group", "edr_bin"]).size()
    by_bin = source.kinds.merge(sizes.reset_index(name="objects"))
    groups = source.read("accuracy").groupby(["kind", "regime", "edr_group"], as_index=False)
    by_group = groups[["objects"]].max()
    by_group = by_group[~by_group["kind"].isin(by_bin["kind"])]
    rows = pd.concat([by_bin, by_group]).astype({"edr_bin": "Int64"})
    columns = ["kind", "regime", "edr_group", "edr_bin", "objects"]
    return rows[columns].sort_values("kind", kind="stable")


def worst_objects(source: ByKind, objects: pd.DataFrame) -> pd.DataFrame:
    """The table ``worst_objects`` with the objects' names, the largest median error first.

    That median takes in the errors across manoeuvres, where those were measured.
    """
    names = objects[[*_HISTORY, "object_name"]]
    worst = source.numbered(source.snapshot.read("worst_objects").merge(names, how="left"))
    return _worst_first(worst)


def _worst_first(objects: pd.DataFrame) -> pd.DataFrame:
    suffered_m = objects["with_manoeuvres_p50_m"].fillna(objects["error_p50_m"])
    return objects.loc[suffered_m.dropna().sort_values(ascending=False, kind="stable").index]


def worst_members(source: ByKind, groups: pd.DataFrame) -> pd.DataFrame:
    """From the table ``objects``, the worst of each group and horizon in ``groups``."""
    main_kinds = source.kinds.drop_duplicates(["series", "theory"])
    stored = source.snapshot.read("objects")
    found = [pd.DataFrame(columns=GROUP_KEYS)]
    for _, own in groups.groupby(["kind", "horizon_h"]):
        kind, horizon_h = own["kind"].iloc[0], own["horizon_h"].iloc[0]
        at = f"{horizon_h:g}h".replace(".", "_")
        figures = {f"{name}_{at}_m": f"{name}_m" for name in _OF_OBJECT}
        if not set(figures) <= set(stored):
            continue
        objects = stored.merge(main_kinds.loc[main_kinds["kind"] == kind, ["series", "theory"]])
        worst = _worst_first(objects[[*_DESCRIBED, *figures]].rename(columns=figures))
        for grouping in own.loc[own["grouping"] != "catalog", "grouping"].unique():
            names = objects["object_type" if grouping == "type" else grouping]
            group = names.fillna(UNKNOWN if grouping in OBJECT_COLUMNS else OTHER)
            rows = worst.assign(kind=kind, grouping=grouping, group=group, horizon_h=horizon_h)
            found.append(rows.loc[worst.index].groupby("group").head(_MOST_MEMBERS))
    return pd.concat(found[1:] or found, ignore_index=True)


def reference_summaries(source: ByKind, objects: pd.DataFrame) -> pd.DataFrame:
    """Overlaps, abutment errors and manoeuvres of the reference orbits' pieces, by class."""
    if not source.snapshot.files("reference_pieces"):
        return pd.DataFrame()
    return source.numbered(source.snapshot.query(_PIECES, objects=objects))
