"""From the errors by age to the table ``growth``."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from catacc.columns import GROWTH_COLUMNS, GROWTH_KEYS, conform
from catacc.curves import CurveSettings
from catacc.curves.growth import fit_growth, measure_age
from catacc.warehouse.ages import aged_classes, errors_by_age
from catacc.warehouse.commit import Draft
from catacc.warehouse.errors import errors_by_class
from catacc.warehouse.schemas import ACCURACY_KEYS

_CLASS = GROWTH_KEYS[:-1]

Rows = list[dict[str, Any]]


def groups_without_ages(draft: Draft, groups: Sequence[pd.DataFrame]) -> list[pd.DataFrame]:
    """Of groups of classes and horizons, those that have only ``errors``, as imported ones do."""
    aged = aged_classes(draft.snapshot)
    ahead = (group[group["horizon_h"] >= 0] for group in groups)
    left = (group[~pd.MultiIndex.from_frame(group[_CLASS]).isin(aged)] for group in ahead)
    return [group for group in left if len(group)]


def measure_horizons(classes: pd.DataFrame, draft: Draft, settings: CurveSettings) -> Rows:
    """The percentiles of some classes at the horizons of their ``errors``."""
    return [
        dict(errors[list(ACCURACY_KEYS)].iloc[0]) | row
        for errors in errors_by_class(draft.snapshot, classes)
        for row in measure_age(errors, settings)
    ]


def store_growth(draft: Draft, at_horizons: Sequence[Rows], settings: CurveSettings) -> None:
    """Fit each class's growth of error with age, and write it."""
    measured = [row for rows in at_horizons for row in rows]
    for keys, errors in errors_by_age(draft.snapshot):
        measured += [keys | row for row in measure_age(errors, settings)]
    datasets: dict[tuple[Any, ...], Rows] = defaultdict(list)
    for row in sorted(measured, key=lambda row: row["horizon_h"]):
        datasets[tuple(row[key] for key in GROWTH_KEYS)].append(row)
    rows = [row for keys in sorted(datasets) for row in fit_growth(datasets[keys], settings)]
    growth = conform(pd.DataFrame(rows), GROWTH_COLUMNS)
    draft.snapshot.write("growth", _with_trust(growth, draft.snapshot.read("accuracy")))


def _with_trust(growth: pd.DataFrame, accuracy: pd.DataFrame) -> pd.DataFrame:
    """Adds the range of the true median, in proportion to that at the nearest horizon.

    An age before the first horizon gets none, as a measured error is least sure near the epoch.
    """
    edges = ["trusted_from_m", "trusted_to_m"]
    shares = accuracy.reindex(columns=edges).div(accuracy["error_p50_m"].replace(0, np.nan), axis=0)
    known = accuracy[_CLASS].assign(known_h=accuracy["horizon_h"], **shares)
    pairs = (
        growth.loc[growth["percentile"] == 50, [*_CLASS, "horizon_h"]].reset_index().merge(known)
    )
    pairs = pairs[pairs["horizon_h"] >= pairs.groupby("index")["known_h"].transform("min")]
    pairs = pairs.assign(apart_h=abs(pairs["horizon_h"] - pairs["known_h"]))
    nearest = pairs.sort_values(["apart_h", "known_h"]).drop_duplicates("index").set_index("index")
    return growth.assign(**{edge: nearest[edge] * growth["error_m"] for edge in edges})
