"""Each dataset with its points, candidate curves and band, for the explorer and the calculator."""

from collections.abc import Iterator

import pandas as pd

from catacc.columns import DATASET_KEYS
from catacc.dashboards._kinds import KIND, Source
from catacc.dashboards._packing import RANK, Part

_KEYS = ["kind", *(name for name in DATASET_KEYS if name not in KIND)]
_OF_DATASET = ["quality", "log_correlation", "points", "vectors", "objects"]
_COLUMNS = {
    "points": ["tracks", "error_m", "vectors", "objects"],
    "bands": ["tracks", "low_m", "high_m"],
    "curves": [
        *("form", "linear_term", "method", "a", "b", "c", "d"),
        *("converged", "selected", "runner_up", "score", "residual_p50_m", "residual_p90_m"),
        *("tracks_min", "tracks_max", "flat_below_tracks", "flat_above_tracks", "root_median_m"),
    ],
}


def dataset_parts(source: Source) -> Iterator[Part]:
    tables = {name: source.read(name) for name in _COLUMNS}
    datasets = _datasets(source, tables["curves"], tables["bands"])
    numbers = datasets[[*_KEYS, "dataset"]]
    members = {
        name: rows.merge(numbers, on=_KEYS)[["dataset", *_COLUMNS[name]]]
        for name, rows in tables.items()
    }
    ranked = {
        name: rows.assign(**{RANK: rows["dataset"]})
        for name, rows in {"datasets": datasets, **members}.items()
    }
    yield Part(ranked, 4000, "datasets, those with a curve and the most vectors")


def _datasets(source: Source, curves: pd.DataFrame, bands: pd.DataFrame) -> pd.DataFrame:
    """Numbered from the one with a curve and the most vectors."""
    fitted = (
        curves.loc[curves["selected"], [*_KEYS, *_OF_DATASET]]
        .merge(source.read("bias")[[*_KEYS, "biased", "total_bias"]], how="left")
        .merge(bands[[*_KEYS, "resampled"]].drop_duplicates(_KEYS), how="left")
    )
    by_size = (
        rows.sort_values("vectors", ascending=False, kind="stable")
        for rows in (fitted, source.read("unfitted"))
    )
    return pd.concat(by_size, ignore_index=True).reset_index(names="dataset")
