"""The tables that go into the page, each with the room that it may take."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from catacc import caveats
from catacc.accuracy.providers.comparison import comparison_notes
from catacc.classes.edr import edr_groups
from catacc.curves import comparison
from catacc.dashboards._packing import RANK, Part
from catacc.dashboards.overview import in_class_order, in_group_order, kind_title
from catacc.exceptions import CataccError
from catacc.planning.land import land_outline
from catacc.warehouse import statistics
from catacc.warehouse.overview import left_out, unranged_notes
from catacc.warehouse.plans import LATEST_PLAN, LATEST_PROVIDERS, LATEST_SITES, read_plan
from catacc.warehouse.statistics import CLASS_KEYS, GROUP_KEYS, KIND, KIND_DATASET_KEYS, ByKind

# Each caveat's label, and where it is shown: everywhere, by curves, or by HEO and GEO.
_LABELS = {
    caveats.NO_REAL_CATALOG: ("Simulated", "all"),
    caveats.FLOOR: ("Floor only", "curves"),
    caveats.UNCHECKED: ("HEO and GEO unchecked", "high_orbits"),
    caveats.SELF_CHECKED: ("Against itself", "all"),
    caveats.UPDATES: ("Density is updates", "curves"),
}
_GROWTH_FIGURES = ["measured_m", "error_m", "low_m", "high_m"]
_GROWTH_COLUMNS = [
    *CLASS_KEYS,
    *("percentile", "vectors", "objects", "manoeuvre_vectors", "trusted_from_m", "trusted_to_m"),
    *_GROWTH_FIGURES,
    *(f"with_manoeuvres_{name}" for name in _GROWTH_FIGURES),
]
_OF_A_SEARCH = ["scenario", "goal", "basis"]
_MISSED_FIRST = ["missed", "no_data", "met"]
_GUARDS = ["tracks_min", "tracks_max", "flat_below_tracks", "flat_above_tracks", "root_median_m"]
_ADVICE_COLUMNS = {
    "advice": ["form", "linear_term", *"abcd", *_GUARDS, "quality", "basis", "tracking_helps"],
    "advice_bands": ["tracks", "low_m", "high_m"],
}
_DATASET_COLUMNS = {
    "points": ["tracks", "error_m", "vectors", "objects"],
    "bands": ["tracks", "low_m", "high_m"],
    "curves": [
        "form",
        "linear_term",
        "method",
        "a",
        "b",
        "c",
        "d",
        "converged",
        "selected",
        "runner_up",
        "score",
        "residual_p50_m",
        "residual_p90_m",
        *_GUARDS,
    ],
}


def page_parts(source: ByKind, warehouse: Path) -> Iterator[Part]:
    """Every table of the page. Their 10,000 kB and Plotly's 4,800 keep it under 15 MB."""
    makers = (_kind_parts, _run_parts, _group_parts, _object_parts, _dataset_parts, _fit_parts)
    for parts in makers:
        yield from parts(source)
    yield from _plan_parts(warehouse)
    yield from _site_parts(warehouse)
    yield from _provider_parts(warehouse)


def _kind_parts(source: ByKind) -> Iterator[Part]:
    kinds, statuses = source.kinds, source.snapshot.read("statuses")
    held = statuses[[*KIND, "density_source", "regime"]].drop_duplicates().merge(kinds)
    accuracy = source.snapshot.read("accuracy").merge(kinds)
    each = [
        _labels(rows, unranged_notes(accuracy[accuracy["kind"] == kind])).assign(kind=kind)
        for kind, rows in held.groupby("kind")
    ]
    labels = pd.concat(each) if each else pd.DataFrame(columns=["kind"], dtype="int64")
    tables = {
        "kinds": kinds.assign(title=[kind_title(row) for _, row in kinds.iterrows()]),
        "labels": labels,
    }
    ranked = {name: rows.assign(**{RANK: rows["kind"]}) for name, rows in tables.items()}
    yield Part(ranked, 60, "kinds of data, the largest")


def _labels(rows: pd.DataFrame, general: Iterable[str] = ()) -> pd.DataFrame:
    """The caveats that apply to these rows, each with a short label and its scope."""
    said = [(*_LABELS[text], text) for text in caveats.caveats(rows)]
    said += [("May understate", "all", text) for text in general]
    return pd.DataFrame(said, columns=["label", "scope", "text"])


def _group_parts(source: ByKind) -> Iterator[Part]:
    """A group is kept or left off with all its horizons, so the page never shows part of one."""
    groups = in_group_order(source.read("group_accuracy"))
    groups[RANK] = groups.groupby(["kind", "grouping"])["group"].transform(
        lambda names: names.factorize()[0]
    )
    members = statistics.worst_members(source, groups)
    members[RANK] = members.groupby(GROUP_KEYS).cumcount()
    growth = source.read("growth")[_GROWTH_COLUMNS]
    yield Part({"groups": groups}, 200, "groups of each grouping, the largest")
    yield Part({"members": members}, 350, "places in each group's worst objects")
    yield Part({"growth": growth.assign(**{RANK: growth["kind"]})}, 350, "kinds' growth with age")


def _run_parts(source: ByKind) -> Iterator[Part]:
    runs = source.snapshot.read("runs")
    run = runs["run"].iloc[-1]
    totals = statistics.catalog_totals(source, source.read("accuracy"))
    classes = in_class_order(statistics.accuracy_changes(source, run))
    classes = classes.sort_values("kind", kind="stable")
    daily, history = source.read("daily_accuracy"), source.read("accuracy_history")
    daily = daily[[*CLASS_KEYS, "day", "vectors", "error_p50_m", "error_p95_m"]]
    history = history[["run", *CLASS_KEYS, "vectors", "error_p50_m", "error_p95_m"]]
    yield Part({"totals": totals}, 150, "percentiles of the catalog")
    yield Part({"accuracy": classes}, 400, "rows of the table accuracy")
    yield Part({"daily": _newest_kept(daily, "day")}, 1380, "days, the newest")
    yield Part({"storms": source.snapshot.read("storms")[::-1]}, 10, "storms, the newest")
    yield Part({"newest": statistics.newest_epochs(source)}, 10, "kinds' newest epochs")
    yield Part({"history": _newest_kept(history, "run")}, 600, "runs' accuracy, the newest")

    now, past = statistics.requirement_checks(source, run)
    now = now.sort_values("status", key=lambda names: names.map(_MISSED_FIRST.index), kind="stable")
    yield Part({"requirements": now}, 150, "checks of requirements, the missed ones first")
    yield Part(
        {"checks": _newest_kept(past, "run")}, 150, "runs' checks of requirements, the newest"
    )

    warnings = pd.DataFrame({"warning": json.loads(runs["warnings"].iloc[-1])}, dtype="str")
    reasons = pd.DataFrame(left_out(source.snapshot), columns=["amount", "what", "why"])
    counts = runs.drop(columns=["inputs", "settings", "warnings", *runs.filter(like="_file")])
    yield Part({"runs": counts[::-1]}, 100, "runs, the newest")
    yield Part({"warnings": warnings}, 50, "warnings of the last run")
    yield Part({"left_out": reasons}, 50, "reasons for leaving data out")
    yield Part({"statuses": statistics.status_counts(source)}, 150, "counts of errors by status")


def _newest_kept(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    ranks = rows[column].rank(method="dense", ascending=False)
    return rows.assign(**{RANK: ranks}).sort_values(column, kind="stable")


def _object_parts(source: ByKind) -> Iterator[Part]:
    objects, shares = statistics.latest_classes(source.snapshot), comparison.EDR_BIN_SHARES
    bins = pd.DataFrame({"edr_group": edr_groups(np.arange(len(shares))), "paper_share": shares})
    worst = statistics.worst_objects(source, objects)
    worst[RANK] = worst.groupby(CLASS_KEYS).cumcount()
    pieces = statistics.reference_summaries(source, objects)
    yield Part({"edr_bins": bins.reset_index(names="edr_bin")}, 2, "EDR bins")
    yield Part({"population": statistics.population(source, objects)}, 60, "counts of objects")
    yield Part({"worst": worst}, 430, "places in each class's worst objects")
    yield Part({"pieces": pieces}, 40, "summaries of reference orbits")
    for name in ("calibration", "realism", "realism_by_age"):
        yield Part({name: source.read(name)}, 120, f"rows of the table {name}")


def _dataset_parts(source: ByKind) -> Iterator[Part]:
    """A dataset is kept or left off together with its points, bands, candidates and advice."""
    columns = _DATASET_COLUMNS | (_ADVICE_COLUMNS if "advice" in source.snapshot.tables() else {})
    tables = {name: source.read(name) for name in columns}
    datasets = statistics.list_datasets(source, tables["curves"], tables["bands"])
    numbers = datasets[[*KIND_DATASET_KEYS, "dataset"]]
    members = {
        name: rows.merge(numbers, on=KIND_DATASET_KEYS)[["dataset", *columns[name]]]
        for name, rows in tables.items()
    }
    members = dict.fromkeys(_ADVICE_COLUMNS, numbers[["dataset"]][:0]) | members
    ranked = {
        name: rows.assign(**{RANK: rows["dataset"]})
        for name, rows in {"datasets": datasets, **members}.items()
    }
    yield Part(ranked, 4000, "datasets, those with a curve and the most vectors")


def _fit_parts(source: ByKind) -> Iterator[Part]:
    keys = ["kind", "density_source"]
    figures = comparison.compare_fits(source.read("curves"), source.read("unfitted"), keys)
    for name, rows in figures.items():
        yield Part({name: rows}, 60, "rows of a figure about the fits")
    residuals = comparison.compare_residuals(source.read("residuals"), keys)
    differences = pd.DataFrame(
        comparison.MEAN_DIFFERENCES_M.items(), columns=["horizon_h", "mean_difference_m"]
    )
    yield Part({"residuals": residuals}, 150, "summaries of residuals")
    yield Part({"catalog_bias": source.read("catalog_bias")}, 50, "rows of the table catalog_bias")
    yield Part({"paper_differences": differences}, 1, "published differences")


def _plan_parts(warehouse: Path) -> Iterator[Part]:
    """A plan is no part of a run, so one that cannot be read must not fail a run."""
    rows, labels, about = pd.DataFrame(), pd.DataFrame(), pd.DataFrame()
    try:
        rows, saved = read_plan(warehouse)
        labels, about = _labels(rows), pd.DataFrame({"saved": [saved]})
    except FileNotFoundError:
        pass
    except (CataccError, OSError, KeyError):
        rows, about = pd.DataFrame(), pd.DataFrame({"damaged": [LATEST_PLAN.as_posix()]})
    yield Part({"plan": rows}, 280, "rows of the plan, the whole catalog's first")
    yield Part({"plan_labels": labels, "plan_file": about}, 5, "notes on the plan")


def _site_parts(warehouse: Path) -> Iterator[Part]:
    """The latest search for sites, and the coasts of its map. Like a plan, it cannot fail a run."""
    rows, land, about = pd.DataFrame(), pd.DataFrame(), pd.DataFrame()
    try:
        found, saved = read_plan(warehouse, LATEST_SITES)
        about = found[_OF_A_SEARCH].head(1).assign(saved=saved)
        rows, land = found.drop(columns=_OF_A_SEARCH), land_outline()
    except FileNotFoundError:
        pass
    except (CataccError, OSError, KeyError):
        about = pd.DataFrame({"damaged": [LATEST_SITES.as_posix()]})
    yield Part({"sites": rows}, 80, "sensors and sites, the best")
    yield Part({"land": land}, 70, "corners of the coasts")
    yield Part({"site_search": about}, 5, "notes on the search for sites")


def _provider_parts(warehouse: Path) -> Iterator[Part]:
    """The latest comparison of providers. Like a plan, it cannot fail a run."""
    rows, labels, about = pd.DataFrame(), pd.DataFrame(), pd.DataFrame()
    try:
        rows, saved = read_plan(warehouse, LATEST_PROVIDERS)
        about = pd.DataFrame({"note": comparison_notes(rows), "saved": saved})
        labels = _labels(rows.assign(density_source=""))
    except FileNotFoundError:
        pass
    except (CataccError, OSError, KeyError):
        rows, about = pd.DataFrame(), pd.DataFrame({"damaged": [LATEST_PROVIDERS.as_posix()]})
    yield Part({"providers": rows}, 55, "rows of the providers' comparison, the catalog's first")
    yield Part({"provider_labels": labels, "provider_notes": about}, 5, "notes on the providers")
