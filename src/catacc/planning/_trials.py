"""The catalog's errors with some candidates added to a network, judged by one goal."""

from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray
from catacc.classes.mix import tracking_mixes
from catacc.columns import TRACKS_BY_SENSOR
from catacc.exceptions import InputError
from catacc.planning._level import Level, levelled
from catacc.planning._selection import Choice
from catacc.planning._tracking import GROUP_KEYS, Tracking
from catacc.planning.analysis import Analysis, Information, total
from catacc.planning.distributions import Errors
from catacc.settings import Requirement, Settings
from catacc.simulation.scenario import SENSOR_TABLES, Sensor
from catacc.simulation.tasking import tracks_per_day


class Outcome(NamedTuple):
    """The figures of a network, and its gain over the present one."""

    gain: float
    gain_sigma: float
    error_m: float
    share_meeting: float
    untracked_share: float

    def rebased(self, old: "Outcome", new: "Outcome") -> "Outcome":
        """The same change from another sample's present figures, so that rows can be compared."""
        meeting = self.share_meeting - old.share_meeting + new.share_meeting
        untracked = self.untracked_share - old.untracked_share + new.untracked_share
        ratio = new.error_m / old.error_m
        return self._replace(
            error_m=self.error_m * (ratio if 0 < ratio < np.inf else 1),
            share_meeting=float(np.clip(meeting, 0, 1)),
            untracked_share=max(untracked, 0),
        )


class Trials:
    """Averages the outcomes of some seasons, each of which is an equal share of the year."""

    def __init__(self, seasons: Sequence["Season"]) -> None:
        self._seasons = seasons
        self.goal = ", or in another season ".join(dict.fromkeys(one.goal for one in seasons))
        self.outcomes: dict[Choice, Outcome] = {}

    def gain(self, chosen: Choice) -> float:
        return self.outcome(chosen).gain

    def outcome(self, chosen: Choice) -> Outcome:
        if chosen not in self.outcomes:
            mean = Outcome(*np.mean([one.outcome(chosen) for one in self._seasons], 0).tolist())
            sigma = mean.gain_sigma / len(self._seasons) ** 0.5
            self.outcomes[chosen] = mean._replace(gain_sigma=sigma)
            if chosen and all(one.by_median for one in self._seasons):
                gain = 1 - mean.error_m / self.outcome(()).error_m
                self.outcomes[chosen] = mean._replace(gain=gain, gain_sigma=sigma)
        return self.outcomes[chosen]


class Season:
    """Tries sets of ``candidates`` on a sample of ``cases``, in the days that ``tracking`` has.

    The goal is the requirement, or else the catalog's median at ``horizon_h``. A requirement covers
    the objects that are of its class under the present network, whatever a new sensor does to them.
    """

    def __init__(
        self,
        tracking: Tracking,
        settings: Settings,
        candidates: Sequence[Sensor],
        requirement: Requirement | None,
        horizon_h: float,
        levels: dict[Hashable, Level],
        cases: int,
    ) -> None:
        self._tracking, self._candidates = tracking, candidates
        self._requirement, self._horizon_h, self._levels = requirement, horizon_h, levels
        self._analysis = analysis = Analysis(tracking, settings, cases)
        each = zip(tracking.scenario.sensors, tracking.tracks_day[analysis.rows].T, strict=True)
        self._present = total(
            analysis.information([sensor], own[:, np.newaxis])[0] for sensor, own in each
        )
        self._covered = np.ones(len(analysis.cases), bool)
        if requirement:
            mixes = tracking_mixes(pd.DataFrame(self._present.tracks, columns=TRACKS_BY_SENSOR))
            classes = analysis.cases.assign(mix=mixes, series=requirement.series)
            self._covered = requirement.covers(classes).to_numpy()
            if not self._covered.any():
                raise InputError(f'The scenario has no object for "{requirement.label}".')
        # A set's information takes megabytes, so only that of the newest few is kept.
        self._information = lru_cache(maxsize=4)(self._summed)
        self._before = self._errors(())
        self._median_m = self._before.percentile_m(50)
        self.by_median = not requirement and np.isfinite(self._median_m)

    @property
    def goal(self) -> str:
        """What the gain is, in words."""
        if self._requirement:
            return f'the rise in the share within the limit of "{self._requirement.label}"'
        if np.isinf(self._median_m):
            return "the rise in the share of objects kept, as too many are lost for a median"
        return f"the fall in the catalog's median error at {self._horizon_h:g} h"

    def outcome(self, chosen: Choice) -> Outcome:
        requirement, before, errors = self._requirement, self._before, self._errors(chosen)
        weights = errors.objects / errors.objects.sum()
        error_m = errors.percentile_m(requirement.percentile if requirement else 50)
        limit_m = (requirement and requirement.limit_m) or self._median_m
        if np.isinf(limit_m):
            rises = before.lost.astype(float) - errors.lost
        else:
            rises = errors.chances_within(limit_m) - before.chances_within(limit_m)
        rise = float(weights @ rises)
        gain = 1 - error_m / limit_m if self.by_median else rise
        # The median moves in proportion to the share that crosses it, and so does its noise.
        sigma = float(np.linalg.norm(weights * (rises - rise))) * abs(gain / rise if rise else 1)
        meeting = errors.share_within(limit_m) if requirement else np.nan
        return Outcome(gain, sigma, error_m, meeting, float(weights @ errors.lost))

    def _errors(self, chosen: Choice) -> Errors:
        information = self._information(chosen)
        (errors,) = self._analysis.errors(information, [self._horizon_h])
        cases = self._analysis.cases[GROUP_KEYS].assign(tracks=information.tracks.sum(axis=1))
        return levelled(cases, errors, self._levels)[0].take(self._covered)

    def _summed(self, chosen: Choice) -> Information:
        if not chosen:
            return self._present
        sensor = self._candidates[chosen[-1]]
        (own,) = self._analysis.information([sensor], self._tracks_day(sensor))
        return self._information(chosen[:-1]).plus(own)

    def _tracks_day(self, sensor: Sensor) -> FloatArray:
        """A new sensor's mean tracks of each object of the sample, as one column.

        Its passes are known for the sample alone, whose load is scaled up to that of the catalog.
        """
        analysis, objects = self._analysis, self._tracking.objects
        passes = np.zeros((len(objects), 1))
        passes[analysis.rows] = analysis.passes_per_day([sensor])
        unlimited = sensor.model_copy(update={"capacity_tracks_day": np.inf})
        alone = {**dict.fromkeys([*SENSOR_TABLES, "lost"], ()), sensor.kind: (unlimited,)}
        scenario = self._tracking.scenario.model_copy(update=alone)
        tracks_day = tracks_per_day(scenario, objects, passes)[analysis.rows]
        stands_for = analysis.cases["objects"].to_numpy().reshape(len(analysis.rows), -1).sum(1)
        load = float(stands_for @ tracks_day[:, 0])
        return tracks_day * min(1.0, sensor.capacity_tracks_day / load if load else 1.0)
