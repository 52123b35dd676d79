"""The rows of a plan from the curves as they were observed, which know only counts of tracks."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from catacc.columns import CLASS_KEYS
from catacc.exceptions import DataWarning
from catacc.planning._error_model import AtHorizon, Mixture, with_errors
from catacc.planning._tracking import GROUP_KEYS, Tracking, track_count_distribution
from catacc.settings import Requirement

_FEWEST_OBJECTS = 0.01

_Row = dict[str, Any]


def observed_rows(
    tracking: Tracking,
    curves: dict[float, AtHorizon],
    requirements: Sequence[Requirement],
    rank: bool,
) -> list[_Row]:
    cells = track_count_distribution(tracking)
    cells_by_horizon = {horizon_h: with_errors(cells, own) for horizon_h, own in curves.items()}
    rows = [row for item in cells_by_horizon.items() for row in _rows(*item, requirements)]
    return rows + (_sensor_losses(tracking, curves, cells_by_horizon) if rank else [])


def _rows(
    horizon_h: float, cells: pd.DataFrame, requirements: Sequence[Requirement]
) -> Iterator[_Row]:
    yield {"level": "catalog", "horizon_h": horizon_h, **_summary(cells)}
    for one in (one for one in requirements if one.horizon_h == horizon_h):
        yield {"level": "requirement", "horizon_h": horizon_h, **_check_requirement(cells, one)}
    for level, keys in (("group", GROUP_KEYS), ("class", CLASS_KEYS)):
        for values, own in cells.groupby(keys):
            if own["objects"].sum() >= _FEWEST_OBJECTS:
                named = dict(zip(keys, values, strict=True))
                yield {"level": level, "horizon_h": horizon_h, **named, **_summary(own)}


def _summary(cells: pd.DataFrame) -> _Row:
    objects, mixture = cells["objects"].to_numpy(), Mixture.of(cells)
    total, kept = objects.sum() or np.nan, cells["vectors"].to_numpy() > 0
    shares = {
        "untracked_share": ~kept,
        "no_curve_share": kept & (cells["fitted"].to_numpy() == 0),
        "extrapolated_share": kept & cells["extrapolated"].to_numpy(),
        "borrowed_share": kept & (cells["fitted"].to_numpy() == 1),
    }
    return {
        "objects": round(objects.sum(), 2),
        "tracks": objects @ cells["tracks"].to_numpy() / total,
        **dict.fromkeys(["error_p50_m", "vectors_p50_m"], mixture.percentile_m(50)),
        **dict.fromkeys(["error_p95_m", "vectors_p95_m"], mixture.percentile_m(95)),
        **{name: objects[rows].sum() / total for name, rows in shares.items()},
    }


def _check_requirement(cells: pd.DataFrame, requirement: Requirement) -> _Row:
    """A requirement's row. Objects tracked too thinly for any orbit count as missing the limit."""
    own = cells[requirement.covers(cells.assign(series=requirement.series))]
    summary, mixture = _summary(own), Mixture.of(own)
    kept = 1 - summary["untracked_share"]
    share = 0.0 if kept == 0 else kept * mixture.share_within(requirement.limit_m or np.inf)
    return {
        **requirement.model_dump(exclude={"series", "horizon_h"}),
        **summary,
        "requirement": requirement.label,
        "error_m": mixture.percentile_m(requirement.percentile),
        "share_meeting": share,
        "met": None if np.isnan(share) else 100 * share >= requirement.percentile,
    }


def _sensor_losses(
    tracking: Tracking, curves: dict[float, AtHorizon], whole: dict[float, pd.DataFrame]
) -> list[_Row]:
    """Rows for the catalog without each sensor in turn, the costliest loss first."""
    medians_m = {
        horizon_h: {
            keys: Mixture.of(own).percentile_m(50) for keys, own in cells.groupby(GROUP_KEYS)
        }
        for horizon_h, cells in whole.items()
    }
    before = {hours: _within(cells, medians_m[hours]) for hours, cells in whole.items()}
    each = []
    for number, sensor in enumerate(tracking.scenario.sensors):
        cells = track_count_distribution(tracking, lost=number)
        left = {horizon_h: with_errors(cells, own) for horizon_h, own in curves.items()}
        falls = [before[hours] - _within(left[hours], medians_m[hours]) for hours in left]
        cost = np.mean([np.nansum(fall) for fall in falls]) / len(tracking.objects)
        loss = {"level": "sensor", "sensor": sensor.name, "cost": cost}
        each.append([{**loss, "horizon_h": hours, **_summary(own)} for hours, own in left.items()])
    each.sort(key=lambda rows: -rows[0]["cost"])
    return [{**row, "rank": place} for place, rows in enumerate(each, start=1) for row in rows]


def _within(cells: pd.DataFrame, medians_m: dict[Any, float]) -> pd.Series:
    """By group, how many objects have an orbit whose error is below the median given for it."""
    within = {}
    for keys, own in cells.groupby(GROUP_KEYS):
        kept = own.loc[own["vectors"] > 0, "objects"].sum()
        within[keys] = kept and kept * Mixture.of(own, "objects").share_within(medians_m[keys])
    return pd.Series(within)


def warn_of_gaps(catalogs: pd.DataFrame) -> None:
    gaps = {
        "no_curve_share": "are in classes with no curve. The totals go by such a class's few "
        "points, or else by the rest of its regime and EDR group, or else leave it out",
        "borrowed_share": "are in classes with a curve at one percentile only. Their spread is "
        "that of their few points at the other, or else that of the other classes",
    }
    for column, gap in gaps.items():
        if (share := catalogs[column].max()) >= 0.005:
            warnings.warn(f"Up to {100 * share:.0f} % of objects {gap}.", DataWarning, stacklevel=3)
