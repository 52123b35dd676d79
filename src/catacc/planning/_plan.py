"""A catalog's accuracy under each of several sensor networks, without simulating any of them."""

import warnings
from collections.abc import Iterator, Sequence
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from catacc.columns import CLASS_KEYS, KIND_KEYS, NUMBER, OPTIONAL_WHOLE, TEXT, conform
from catacc.exceptions import DataWarning, InputError
from catacc.planning._error_model import (
    AtHorizon,
    Mixture,
    by_horizon,
    of_one_kind,
    with_errors,
    with_fallback_curves,
)
from catacc.planning._queries import Source, read_tables
from catacc.planning._tracking import (
    GROUP_KEYS,
    Tracking,
    expected_tracking,
    track_count_distribution,
)
from catacc.planning.warehouse_catalog import with_warehouse_catalog
from catacc.settings import Requirement, Settings
from catacc.simulation.scenario import Scenario
from catacc.simulation.scenario_file import DEFAULT, ScenarioArgument, as_scenario

PLAN_COLUMNS = {
    **dict.fromkeys(["scenario", "level", "regime", "edr_group"], TEXT),
    "mix": OPTIONAL_WHOLE,
    **dict.fromkeys(["horizon_h", "objects", "tracks", "error_p50_m", "error_p95_m"], NUMBER),
    **dict.fromkeys(["untracked_share", "no_curve_share"], NUMBER),
    **dict.fromkeys(["extrapolated_share", "borrowed_share"], NUMBER),
    "requirement": TEXT,
    **dict.fromkeys(["percentile", "limit_m", "error_m", "share_meeting"], NUMBER),
    "met": "boolean",
    "sensor": TEXT,
    "cost": NUMBER,
    "rank": OPTIONAL_WHOLE,
    **dict.fromkeys(KIND_KEYS, TEXT),
}
_LEVELS = ["catalog", "requirement", "sensor", "group", "class"]
_FEWEST_OBJECTS = 0.01

_Row = dict[str, Any]


def plan(
    source: Source,
    scenarios: ScenarioArgument | Sequence[ScenarioArgument],
    settings: Settings | None = None,
    *,
    rank: bool = False,
    series: str | None = None,
    theory: str | None = None,
    reference: str | None = None,
) -> pd.DataFrame:
    """Predict a catalog's accuracy under each of several sensor networks, from fitted curves.

    Parameters
    ----------
    source
        A ``Warehouse``, or the result of ``fit_curves``, with curves against track counts.
    scenarios
        One or several, each a ``Scenario``, the path of its file, or "default".
    settings
        Gives the requirements to check and the bounds of the classes. The defaults if None.
    rank
        Also plan each network without each of its sensors, and rank them by the loss.
    series, theory, reference
        Choose among the curves, if the source holds several kinds.

    Returns
    -------
    pandas.DataFrame
        ``error_p50_m``, ``error_p95_m`` and more, for each scenario and horizon at each ``level``:
        the ``catalog``, each ``requirement``, ``group`` and ``class``, and each ``sensor`` lost.
    """
    settings, chosen = settings or Settings(), _uniquely_named(scenarios)
    asked = {"series": series, "theory": theory, "reference": reference}
    table, points = read_tables(source, "curves", "points")
    table = with_fallback_curves(of_one_kind(table, asked), points)
    curves, kind = by_horizon(table), {name: table[name].iloc[0] for name in KIND_KEYS}
    requirements = _answerable(settings.requirements, list(curves), kind["series"])
    parts = []
    for tracking in expected_tracking(with_warehouse_catalog(source, chosen, settings), settings):
        cells = track_count_distribution(tracking)
        cells_by_horizon = {horizon_h: with_errors(cells, own) for horizon_h, own in curves.items()}
        rows = [row for item in cells_by_horizon.items() for row in _rows(*item, requirements)]
        losses = _sensor_losses(tracking, curves, cells_by_horizon) if rank else []
        parts.append(pd.DataFrame([*rows, *losses]).assign(scenario=tracking.scenario.name))
    result = conform(pd.concat(parts).assign(**kind), PLAN_COLUMNS)
    _warn_of_gaps(result[result["level"] == "catalog"])
    return result.sort_values("level", key=_by_level, kind="stable", ignore_index=True)


def expected_tracks(
    scenario: ScenarioArgument = DEFAULT, settings: Settings | None = None
) -> pd.DataFrame:
    """Compute the tracking that each object of a scenario can expect.

    Parameters
    ----------
    scenario
        A ``Scenario``, the path of its file, or "default".
    settings
        Gives the bounds of the classes. The defaults if None.

    Returns
    -------
    pandas.DataFrame
        For each object: its regime, EDR group, fit span ``span_d`` in days, the mean ``tracks``
        in a span, in all and by kind of sensor, and its likeliest ``mix``.

    Examples
    --------
    >>> from catacc.simulation import load_scenario
    >>> expected_tracks(load_scenario(catalog={"objects": 3}))["regime"].tolist()
    ['LEO', 'HEO', 'GEO']
    """
    (tracking,) = expected_tracking([as_scenario(scenario)], settings or Settings())
    return tracking.table()


def _uniquely_named(given: ScenarioArgument | Sequence[ScenarioArgument]) -> list[Scenario]:
    """The scenarios, with a number added to each name that repeats an earlier one."""
    several = [given] if isinstance(given, Scenario | str | PathLike) else given
    scenarios = [as_scenario(one) for one in several]
    if not scenarios:
        raise InputError("Name at least one scenario.")
    names = [one.name for one in scenarios]
    return [
        one.model_copy(update={"name": f"{one.name} ({names[: n + 1].count(one.name)})"})
        if one.name in names[:n]
        else one
        for n, one in enumerate(scenarios)
    ]


def _answerable(
    requirements: Sequence[Requirement], horizons_h: Sequence[float], series: str
) -> list[Requirement]:
    """The requirements that the curves and a scenario can answer. The others are warned of."""
    kept = []
    for one in requirements:
        if unknown := [name for name in one.selection if name not in ("series", *CLASS_KEYS)]:
            why = f"a scenario's objects have no {unknown[0]}"
        elif one.horizon_h not in horizons_h or one.series not in (None, series):
            held = ", ".join(f"{hours:g}" for hours in horizons_h)
            why = f'the curves are of series "{series}" at {held} h'
        else:
            kept.append(one)
            continue
        message = f'The requirement "{one.label}" is left out: {why}.'
        warnings.warn(message, DataWarning, stacklevel=3)
    return kept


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
        "error_p50_m": mixture.percentile_m(50),
        "error_p95_m": mixture.percentile_m(95),
        **{name: objects[rows].sum() / total for name, rows in shares.items()},
    }


def _check_requirement(cells: pd.DataFrame, requirement: Requirement) -> _Row:
    """A requirement's row. Objects tracked too thinly for any orbit count as missing the limit."""
    own = cells[requirement.covers(cells.assign(series=requirement.series))]
    summary, mixture = _summary(own), Mixture.of(own)
    kept = 1 - summary["untracked_share"]
    share = 0.0 if kept == 0 else kept * mixture.share_within(requirement.limit_m)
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


def _by_level(levels: pd.Series) -> pd.Series:
    return levels.map(_LEVELS.index)


def _warn_of_gaps(catalogs: pd.DataFrame) -> None:
    gaps = {
        "no_curve_share": "are in classes with no curve. The totals go by such a class's few "
        "points, or else by the rest of its regime and EDR group, or else leave it out",
        "borrowed_share": "are in classes with a curve at one percentile only. Their spread is "
        "that of their few points at the other, or else that of the other classes",
    }
    for column, gap in gaps.items():
        if (share := catalogs[column].max()) >= 0.005:
            warnings.warn(f"Up to {100 * share:.0f} % of objects {gap}.", DataWarning, stacklevel=3)
