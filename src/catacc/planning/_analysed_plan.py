"""The rows of a plan from covariance analysis. Every figure counts a lost object as a miss."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.classes.mix import tracking_mixes
from catacc.columns import CLASS_KEYS, TRACKS_BY_SENSOR
from catacc.planning._error_model import AtHorizon
from catacc.planning._level import Level, levelled, levels
from catacc.planning._tracking import GROUP_KEYS, Tracking
from catacc.planning.analysis import Analysis, Information, total
from catacc.planning.distributions import Errors
from catacc.settings import Requirement, Settings
from catacc.simulation.sizes import size_bands

_Row = dict[str, Any]
_LEVELS = {"size": ["size"], "group": GROUP_KEYS, "class": CLASS_KEYS}


class Outcome(NamedTuple):
    """The cases of a network, and their errors at one horizon."""

    cases: pd.DataFrame
    errors: Errors
    fresh: BoolArray
    """Whether the case has a new track, and so gives a vector."""
    means: dict[str, FloatArray]
    """By case, the columns of the plan that are means over objects."""

    def summary(self, rows: IntArray | None = None) -> _Row:
        rows = np.arange(len(self.cases)) if rows is None else rows
        errors = self.errors.take(rows)
        vectors, count = errors.take(self.fresh[rows] & ~errors.lost), errors.objects.sum()
        return {
            "objects": round(count, 2),
            **{f"error_p{level}_m": errors.percentile_m(level) for level in (50, 95)},
            **{f"vectors_p{level}_m": vectors.percentile_m(level) for level in (50, 95)},
            **{
                name: errors.objects @ values[rows] / (count or np.nan)
                for name, values in self.means.items()
            },
        }


class Planner:
    """Plans of networks at some horizons. Networks over the same catalog share an analysis."""

    def __init__(self, settings: Settings, horizons_h: Sequence[float]) -> None:
        self._settings, self._horizons_h = settings, horizons_h
        self._levels: dict[float, dict[Hashable, Level]] = {hours: {} for hours in horizons_h}
        self._analyses: dict[Hashable, Analysis] = {}
        self._latest: dict[Hashable, Information] = {}

    def set_level(self, baseline: Tracking, curves: dict[float, AtHorizon]) -> None:
        """Take the level from curves that were measured on the network ``baseline``."""
        self._levels = {
            hours: levels(outcome.cases, outcome.errors, curves[hours])
            for hours, outcome in self.outcomes(baseline).items()
        }

    def outcomes(self, tracking: Tracking) -> dict[float, Outcome]:
        """By horizon."""
        scenario = tracking.scenario
        world = (id(tracking.orbits), scenario.truth, scenario.fits)
        if world not in self._analyses:
            self._analyses[world] = Analysis(tracking, self._settings)
        analysis = self._analyses[world]
        information = self._information(analysis, tracking)
        cases = analysis.cases[GROUP_KEYS].assign(
            size=size_bands(analysis.cases["size_m"]),
            mix=tracking_mixes(pd.DataFrame(information.tracks, columns=TRACKS_BY_SENSOR)),
            tracks=information.tracks.sum(axis=1),
            fresh=information.newest_d < scenario.fits.every_h / 24,
        )
        found = {}
        for hours, analysed in zip(
            self._horizons_h, analysis.errors(information, self._horizons_h), strict=True
        ):
            errors, gaps = levelled(cases, analysed, self._levels[hours])
            means = {"tracks": cases["tracks"].to_numpy(), **gaps}
            found[hours] = Outcome(cases, errors, cases["fresh"].to_numpy(), means)
        return found

    def _information(self, analysis: Analysis, tracking: Tracking) -> Information:
        """The network's. Sensors that do as they did in the last network are not drawn again."""
        sensors, tracks_day = tracking.scenario.sensors, tracking.tracks_day[analysis.rows]
        keys = [(analysis, one, tracks_day[:, n].tobytes()) for n, one in enumerate(sensors)]
        self._latest = {key: self._latest[key] for key in keys if key in self._latest}
        if new := [n for n, key in enumerate(keys) if key not in self._latest]:
            parts = analysis.information([sensors[n] for n in new], tracks_day[:, new])
            self._latest |= {keys[n]: part for n, part in zip(new, parts, strict=True)}
        return total(self._latest[key] for key in keys)

    def rows(
        self, tracking: Tracking, requirements: Sequence[Requirement], rank: bool
    ) -> list[_Row]:
        whole = self.outcomes(tracking)
        rows = [
            {"horizon_h": hours, **row}
            for hours, outcome in whole.items()
            for row in _rows(outcome, [one for one in requirements if one.horizon_h == hours])
        ]
        return rows + (self._sensor_losses(tracking, whole) if rank else [])

    def _sensor_losses(self, tracking: Tracking, whole: dict[float, Outcome]) -> list[_Row]:
        """Rows for the catalog without each sensor in turn, the costliest loss first."""
        medians_m = {hours: _group_medians_m(outcome) for hours, outcome in whole.items()}

        def within(outcomes: dict[float, Outcome]) -> float:
            shares = [own.errors.share_within(medians_m[hours]) for hours, own in outcomes.items()]
            return float(np.mean(shares))

        each = []
        for number, sensor in enumerate(tracking.scenario.sensors):
            left = self.outcomes(tracking.without(number))
            loss = {"level": "sensor", "sensor": sensor.name, "cost": within(whole) - within(left)}
            each.append([{**loss, "horizon_h": h, **own.summary()} for h, own in left.items()])
        each.sort(key=lambda rows: -rows[0]["cost"])
        return [{**row, "rank": place} for place, rows in enumerate(each, start=1) for row in rows]


def _rows(outcome: Outcome, requirements: Sequence[Requirement]) -> Iterator[_Row]:
    yield {"level": "catalog", **outcome.summary()}
    for one in requirements:
        yield {"level": "requirement", **_checked(outcome, one)}
    for level, keys in _LEVELS.items():
        for values, own in outcome.cases.groupby(keys):
            named = dict(zip(keys, values, strict=True))
            yield {"level": level, **named, **outcome.summary(own.index.to_numpy())}


def _checked(outcome: Outcome, requirement: Requirement) -> _Row:
    """A requirement's row. One on a mix also covers the lost objects, whose mix is unknown."""
    cases = outcome.cases.assign(series=requirement.series)
    if requirement.mix is not None:
        cases.loc[outcome.errors.lost, "mix"] = requirement.mix
    rows = np.flatnonzero(requirement.covers(cases))
    errors = outcome.errors.take(rows)
    share = errors.share_within(requirement.limit_m or np.inf)
    return {
        **requirement.model_dump(exclude={"series", "horizon_h"}),
        **outcome.summary(rows),
        "requirement": requirement.label,
        "error_m": errors.percentile_m(requirement.percentile),
        "share_meeting": share,
        "met": None if np.isnan(share) else 100 * share >= requirement.percentile,
    }


def _group_medians_m(outcome: Outcome) -> FloatArray:
    """For each case, the median error of its regime and EDR group."""
    medians_m = np.zeros(len(outcome.cases))
    for rows in map(np.asarray, outcome.cases.groupby(GROUP_KEYS).indices.values()):
        medians_m[rows] = outcome.errors.take(rows).percentile_m(50)
    return medians_m
