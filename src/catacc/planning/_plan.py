"""A catalog's accuracy under each of several sensor networks, without simulating any of them."""

import warnings
from collections.abc import Sequence
from os import PathLike

import pandas as pd

from catacc.caveats import SIMULATED
from catacc.columns import CLASS_KEYS, KIND_KEYS, NUMBER, OPTIONAL_WHOLE, TEXT, conform
from catacc.exceptions import DataWarning, InputError
from catacc.planning._analysed_plan import Planner
from catacc.planning._error_model import (
    AtHorizon,
    against_tracks,
    by_horizon,
    of_one_kind,
    with_fallback_curves,
)
from catacc.planning._observed_plan import observed_rows, warn_of_gaps
from catacc.planning._queries import Source, read_tables
from catacc.planning._tracking import expected_tracking
from catacc.planning.warehouse_catalog import with_warehouse_catalog
from catacc.settings import Requirement, Settings, warehouse_settings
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
    **dict.fromkeys([*KIND_KEYS, "size", "basis"], TEXT),
    **dict.fromkeys(["vectors_p50_m", "vectors_p95_m"], NUMBER),
}
_LEVELS = ["catalog", "requirement", "sensor", "size", "group", "class"]


def plan(
    source: Source | None,
    scenarios: ScenarioArgument | Sequence[ScenarioArgument],
    settings: Settings | None = None,
    *,
    rank: bool = False,
    series: str | None = None,
    theory: str | None = None,
    reference: str | None = None,
    baseline: ScenarioArgument | None = None,
    as_observed: bool = False,
) -> pd.DataFrame:
    """Predict a catalog's accuracy under each of several sensor networks.

    Linear covariance analysis compares the networks, and measured curves set the level.

    Parameters
    ----------
    source
        A ``Warehouse``, or the result of ``fit_curves``. If it is None, or has no curves against
        track counts, the analysis answers alone.
    scenarios
        One or several, each a ``Scenario``, the path of its file, or "default".
    settings
        Gives the requirements to check and the bounds of the classes. If None, the warehouse's
        ``catacc.toml``, or else the defaults.
    rank
        Also plan each network without each of its sensors, and rank them by the loss.
    series, theory, reference
        Choose among the curves, if the source holds several kinds.
    baseline
        The network on which the curves were measured. If None, the one that a simulated series is
        named for, or else the first of ``scenarios``.
    as_observed
        Answer from the curves alone, which see only how many tracks of each kind there are.

    Returns
    -------
    pandas.DataFrame
        ``error_p50_m``, ``error_p95_m`` and more, for each scenario and horizon at each ``level``:
        the ``catalog``, each ``requirement``, ``size``, ``group`` and ``class``, and each
        ``sensor`` lost. Errors are in metres, and infinite where too many objects are lost.

    Examples
    --------
    >>> from catacc.simulation import load_scenario
    >>> blind = load_scenario(catalog={"objects": 3}, tasking={"scale": 0})
    >>> plan(None, blind).loc[0, ["level", "error_p50_m", "untracked_share"]].tolist()
    ['catalog', np.float64(inf), np.float64(1.0)]
    """
    settings = settings or warehouse_settings(getattr(source, "path", None))
    chosen = _uniquely_named(scenarios)
    asked = {"series": series, "theory": theory, "reference": reference}
    curves, kind = chosen_curves(source, asked, as_observed or baseline is not None)
    chosen = with_warehouse_catalog(source, chosen, settings)
    limited_h = (one.horizon_h for one in settings.requirements if one.limit_m)
    wanted_h = {*settings.errors.horizons_h, *limited_h}
    horizons_h = sorted(curves or wanted_h)
    requirements = _answerable(settings.requirements, horizons_h, kind.get("series"))
    if as_observed:
        trackings, basis = expected_tracking(chosen, settings), "curves as observed"
        parts = [observed_rows(one, curves, requirements, rank) for one in trackings]
    else:
        planner, basis = Planner(settings, horizons_h), "covariance analysis alone"
        if curves:
            measured = (
                as_scenario(baseline) if baseline else likely_baseline(kind["series"], chosen)
            )
            (measured,) = with_warehouse_catalog(source, [measured], settings)
            *trackings, on_baseline = expected_tracking([*chosen, measured], settings)
            planner.set_level(on_baseline, curves)
            basis = f'covariance analysis, at the level of curves measured on "{measured.name}"'
        else:
            trackings = expected_tracking(chosen, settings)
        parts = [planner.rows(one, requirements, rank) for one in trackings]
    rows = [
        {**row, "scenario": one.name} for one, own in zip(chosen, parts, strict=True) for row in own
    ]
    result = conform(pd.DataFrame(rows).assign(**kind, basis=basis), PLAN_COLUMNS)
    (warn_of_gaps if as_observed else _warn_of_analysis_alone)(result[result["level"] == "catalog"])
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


def chosen_curves(
    source: Source | None, asked: dict[str, str | None], needed: bool
) -> tuple[dict[float, AtHorizon], dict[str, str]]:
    """The curves against track counts and their kind. Both are empty if none is held or asked."""
    needed |= any(value is not None for value in asked.values())
    if source is None:
        if needed:
            raise InputError("Curves were asked for, but there is no warehouse to read them from.")
        return {}, {}
    table, points = read_tables(source, "curves", "points")
    if not needed and against_tracks(table).empty:
        return {}, {}
    table = with_fallback_curves(of_one_kind(table, asked), points)
    return by_horizon(table), {name: table[name].iloc[0] for name in KIND_KEYS}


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
    requirements: Sequence[Requirement], horizons_h: Sequence[float], series: str | None
) -> list[Requirement]:
    """The requirements that the curves and a scenario can answer. The others are warned of."""
    kept = []
    for one in requirements:
        if unknown := [name for name in one.selection if name not in ("series", *CLASS_KEYS)]:
            why = f"a scenario's objects have no {unknown[0]}"
        elif one.scale_within:
            why = "a plan says nothing of covariance realism"
        elif one.horizon_h not in horizons_h or (
            series is not None and one.series not in (None, series)
        ):
            held = ", ".join(f"{hours:g}" for hours in horizons_h)
            why = f'the curves are of series "{series}" at {held} h'
        else:
            kept.append(one)
            continue
        message = f'The requirement "{one.label}" is left out: {why}.'
        warnings.warn(message, DataWarning, stacklevel=3)
    return kept


def _by_level(levels: pd.Series) -> pd.Series:
    return levels.map(_LEVELS.index)


def likely_baseline(series: str, scenarios: Sequence[Scenario]) -> Scenario:
    """The network on which curves of this series were measured, as far as its name tells."""
    words, first = series.split(), scenarios[0]
    if words[:1] != [SIMULATED]:
        return first
    if name := " ".join(words[1:-1]):
        return next((one for one in scenarios if one.name == name), first)
    catalog = {key: getattr(first, key) for key in ("catalog", "start", "seed")}
    return as_scenario(DEFAULT).model_copy(update=catalog)


def _warn_of_analysis_alone(catalogs: pd.DataFrame) -> None:
    if (share := catalogs["no_curve_share"].max()) >= 0.005:
        message = (
            f"For up to {100 * share:.0f} % of objects, no curve against tracks sets the level. "
            "Their errors rest on covariance analysis alone: on the scenario's noise and force "
            "errors, with no manoeuvre or outlier. Trust ratios between networks more than metres."
        )
        warnings.warn(message, DataWarning, stacklevel=3)
