"""Which new sensors to buy, and where to put them."""

import math
from collections.abc import Hashable, Iterator, Sequence
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from catacc.caveats import caveats
from catacc.columns import CLASS_KEYS, NUMBER, OPTIONAL_WHOLE, TEXT, conform
from catacc.exceptions import InputError
from catacc.planning._analysed_plan import Planner
from catacc.planning._candidates import MODELS, Candidate, from_list, on_grid
from catacc.planning._error_model import AtHorizon
from catacc.planning._level import Level, levelled, levels
from catacc.planning._plan import chosen_curves, likely_baseline
from catacc.planning._queries import Source
from catacc.planning._selection import Choice, choose, merits
from catacc.planning._tracking import SAMPLE, Tracking, expected_tracking
from catacc.planning._trials import Outcome, Season, Trials
from catacc.planning.warehouse_catalog import with_warehouse_catalog
from catacc.settings import Requirement, Settings, warehouse_settings
from catacc.simulation.scenario import OnGround, Sensor
from catacc.simulation.scenario_file import ScenarioArgument, as_scenario

PLACE_COLUMNS = {
    **dict.fromkeys(["scenario", "level"], TEXT),
    "rank": OPTIONAL_WHOLE,
    **dict.fromkeys(["sensor", "sensor_kind"], TEXT),
    **dict.fromkeys(["lat_deg", "lon_deg", "cost", "gain", "total_gain", "gain_sigma"], NUMBER),
    **dict.fromkeys(["horizon_h", "error_m", "share_meeting", "untracked_share"], NUMBER),
    **dict.fromkeys(["properties", "goal", "basis"], TEXT),
}
_FINE_CASES = 4 * SAMPLE
_LONGEST_FINE_LIST = 20
_USUAL_HORIZON_H = 18.0
_OTHER_SEASONS_D = (91, 183, 274)


def place(
    source: Source | None,
    scenario: ScenarioArgument,
    kind: str,
    settings: Settings | None = None,
    *,
    count: int | None = None,
    sites: str | PathLike[str] | None = None,
    budget: float | None = None,
    requirement: int | None = None,
    horizon_h: float | None = None,
    series: str | None = None,
    theory: str | None = None,
    reference: str | None = None,
    baseline: ScenarioArgument | None = None,
) -> pd.DataFrame:
    r"""Rank the sites of a new sensor by what it gains, and choose a set of them.

    Parameters
    ----------
    source
        As for ``plan``: its curves set the level of the errors. If None, the analysis alone does.
    scenario
        The present network: a ``Scenario``, the path of its file, or "default".
    kind
        "radar", "telescope", or "any" for both.
    settings
        Gives the requirements and the bounds of the classes. If None, the warehouse's
        ``catacc.toml``, or else the defaults.
    count
        The most to choose. If None, one, or all that the budget buys.
    sites
        A table of ``lat_deg`` and ``lon_deg``, and perhaps ``name``, ``kind``, ``cost`` and any of
        a sensor's settings. If None, a grid over land. Settings that are not given are typical of
        the scenario's sensors of that kind.
    budget
        The most to spend, in the unit of ``cost``.
    requirement
        The number, from 1, of the settings' requirement to go by. If None, the catalog's median.
    horizon_h
        The horizon of that median, in hours. 18 if None.
    series, theory, reference
        Choose among the curves, if the source holds several kinds.
    baseline
        The network on which the curves were measured, as for ``plan``.

    Returns
    -------
    pandas.DataFrame
        By ``level``: the ``present`` figures, the sensors ``chosen`` in order, the present
        ``network``, and each ``candidate`` alone, the best first. ``gain`` is the share by which
        the median falls, or the rise in the share of objects within the requirement's limit. A
        lost object counts as a miss.

    Examples
    --------
    >>> from pathlib import Path
    >>> from catacc.simulation import load_scenario
    >>> _ = Path("sites.csv").write_text("name,lat_deg,lon_deg\nPole,90,0\nKenya,0,37\n")
    >>> high = {"objects": 8, "leo_shares": [0] * 5, "heo_shares": [0] * 5, "meo_share": 0}
    >>> rows = place(None, load_scenario(catalog=high), "telescope", sites="sites.csv")
    >>> rows.query("level == 'chosen'")["sensor"].tolist()
    ['Kenya']
    """
    settings = settings or warehouse_settings(getattr(source, "path", None))
    network = as_scenario(scenario)
    _check_request(kind, count, budget, sites)
    goal, horizon_h = _goal(settings.requirements, requirement, horizon_h)
    kinds = list(MODELS) if kind == "any" else [str(kind)]
    if sites is None:
        candidates = on_grid(network, kinds)
    else:
        candidates = from_list(sites, network, kinds, need_cost=budget is not None)

    asked = {"series": series, "theory": theory, "reference": reference}
    curves, held = chosen_curves(source, asked, baseline is not None)
    if goal and curves and goal.series not in (None, held["series"]):
        raise InputError(f'"{goal.label}" is not of the curves\' series, "{held["series"]}".')
    networks = with_warehouse_catalog(source, [network], settings)
    if curves:
        measured = as_scenario(baseline) if baseline else likely_baseline(held["series"], networks)
        networks += with_warehouse_catalog(source, [measured], settings)
    trackings = expected_tracking(networks, settings)
    level, basis = _level(trackings[-1], settings, curves, held, horizon_h)
    seasons = trackings[:1]
    if "telescope" in kinds:
        seasons += [trackings[0].days_earlier(days) for days in _OTHER_SEASONS_D]
        basis += " The figures are means over four seasons."

    def trials(cases: int) -> Trials:
        sensors, each = [one.sensor for one in candidates], cases // len(seasons)
        return Trials(
            [Season(it, settings, sensors, goal, horizon_h, level, each) for it in seasons]
        )

    fine = trials(_FINE_CASES)
    rough = trials(SAMPLE) if len(candidates) > _LONGEST_FINE_LIST else fine
    count = count or (1 if budget is None else len(candidates))
    chosen = choose(fine.gain, [one.cost or 0.0 for one in candidates], count, budget, rough.gain)

    rows = [
        {"level": "present", **fine.outcome(())._asdict()},
        *_chosen_rows(candidates, chosen, fine),
        *({"level": "network", **_site(one)} for one in network.sensors),
        *_candidate_rows(candidates, fine, rough),
    ]
    common = {"scenario": network.name, "goal": fine.goal, "basis": basis}
    return conform(pd.DataFrame(rows).assign(**common, horizon_h=horizon_h), PLACE_COLUMNS)


def _check_request(kind: str, count: int | None, budget: float | None, sites: object) -> None:
    if kind not in (*MODELS, "any"):
        raise InputError(f'"{kind}" cannot be placed. Choose radar, telescope or any.')
    if count is not None and count < 1:
        raise InputError(f"The count is {count}, and must be at least 1.")
    if budget is not None and not 0 < budget < math.inf:
        raise InputError(f"The budget is {budget:g}, and must be a number above 0.")
    if budget is not None and sites is None:
        raise InputError("A budget needs a list of sites, with a cost for each.")


def _goal(
    requirements: Sequence[Requirement], number: int | None, horizon_h: float | None
) -> tuple[Requirement | None, float]:
    """The requirement to go by, if any, and the horizon."""
    if number is None:
        if horizon_h is not None and not 0 <= horizon_h < math.inf:
            raise InputError(f"The horizon is {horizon_h:g} h, and must be 0 or more.")
        return None, _USUAL_HORIZON_H if horizon_h is None else horizon_h
    if horizon_h is not None:
        raise InputError("A requirement has its own horizon. Give one of the two.")
    if not 1 <= number <= len(requirements):
        held = "; ".join(f"{n}. {one.label}" for n, one in enumerate(requirements, start=1))
        raise InputError(f"There is no requirement {number}. The settings have {held or 'none'}.")
    one = requirements[number - 1]
    if unknown := [name for name in one.selection if name not in ("series", *CLASS_KEYS)]:
        raise InputError(f'"{one.label}" cannot be the goal: it selects by {unknown[0]}.')
    if one.scale_within:
        raise InputError(f'"{one.label}" cannot be the goal: it sets no limit on the error.')
    return one, one.horizon_h


def _level(
    baseline: Tracking,
    settings: Settings,
    curves: dict[float, AtHorizon],
    kind: dict[str, str],
    horizon_h: float,
) -> tuple[dict[Hashable, Level], str]:
    """The level that the curves of the nearest horizon give, and what the errors then rest on."""
    if not curves:
        return {}, "Errors rest on covariance analysis alone. Trust ratios more than metres."
    hours = min(curves, key=lambda hours: abs(hours - horizon_h))
    outcome = Planner(settings, [hours]).outcomes(baseline)[hours]
    found = levels(outcome.cases, outcome.errors, curves[hours])
    _, gaps = levelled(outcome.cases, outcome.errors, found)
    share = np.average(gaps["no_curve_share"], weights=outcome.errors.objects)
    basis = (
        f"Errors rest on covariance analysis, at the level of {hours:g} h curves measured on "
        f'"{baseline.scenario.name}". {100 * share:.0f} % of objects have no curve to set it.'
    )
    return found, " ".join([basis, *caveats(pd.DataFrame([{**kind, "regime": ""}]))])


def _chosen_rows(
    candidates: Sequence[Candidate], chosen: Choice, trials: Trials
) -> Iterator[dict[str, Any]]:
    for rank, number in enumerate(chosen, start=1):
        together = trials.outcome(chosen[:rank])
        gains = {"gain": together.gain - trials.gain(chosen[: rank - 1])}
        yield _row("chosen", rank, candidates[number], together) | gains


def _candidate_rows(
    candidates: Sequence[Candidate], fine: Trials, rough: Trials
) -> Iterator[dict[str, Any]]:
    numbers = range(len(candidates))
    merits(fine.gain, rough.gain, (), dict.fromkeys(numbers, 1.0))
    alone = [
        fine.outcomes.get((n,)) or rough.outcome((n,)).rebased(rough.outcome(()), fine.outcome(()))
        for n in numbers
    ]
    for rank, number in enumerate(sorted(numbers, key=lambda n: -alone[n].gain), start=1):
        yield _row("candidate", rank, candidates[number], alone[number])


def _row(level: str, rank: int, candidate: Candidate, outcome: Outcome) -> dict[str, Any]:
    own = {"cost": candidate.cost, "properties": candidate.properties, "total_gain": outcome.gain}
    return {"level": level, "rank": rank, **_site(candidate.sensor), **own, **outcome._asdict()}


def _site(sensor: Sensor) -> dict[str, Any]:
    site = sensor.model_dump(include={"lat_deg", "lon_deg"}) if isinstance(sensor, OnGround) else {}
    return {"sensor": sensor.name, "sensor_kind": sensor.kind, **site}
