"""Classes for operators' ephemerides, and a reference stitched from the start of later issues."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from catacc.accuracy.predictions import IssuedOrbits
from catacc.accuracy.reference._plans import NEVER, Plans, read_plans
from catacc.accuracy.reference.behaviour import behaviours
from catacc.accuracy.reference.histories import history_numbers
from catacc.accuracy.reference.stitching import NO_PIECE
from catacc.accuracy.settings import EvaluationSettings
from catacc.accuracy.timeline import Timeline, following
from catacc.arrays import BoolArray, IntArray, TimeArray, duration, utc_times
from catacc.classes.edr import edr_bins, edr_groups
from catacc.classes.regime import osculating_shape, regimes
from catacc.columns import HISTORY_KEYS

STITCHED, PRECISE = "stitched", "precise"
"""The names of the two references."""
_MOST_SHARE_OF_AGE = 0.5
"""A reference that is nearly as old as the prediction is no better than it."""


@dataclass(frozen=True)
class Issues:
    """Each array has a value for each row of ``vectors``, in order of history and start."""

    vectors: pd.DataFrame
    orbits: IssuedOrbits
    starts: Timeline
    next_starts: TimeArray
    serves_until: TimeArray
    plans: Plans
    burnt: BoolArray
    """Whether a burn, planned or not, came before the next issue's start."""

    def serving(self, rows: IntArray, times: TimeArray) -> IntArray:
        """The later issue that each of ``rows`` is scored against at its time, or NO_PIECE."""
        newest = np.maximum(self.starts.first_after(self.starts.groups[rows], times) - 1, rows)
        age, own_age = times - self.starts.times[newest], times - self.starts.times[rows]
        fresh = (age <= own_age * _MOST_SHARE_OF_AGE) & (times <= self.serves_until[newest])
        return np.where((newest > rows) & fresh, newest, NO_PIECE)

    def off_plan_from(self, against_truth: bool) -> TimeArray:
        """From when each issue's plan is not that of some later one, or NaT.

        The truth shows an unannounced burn at once, and not only from the next issue's start.
        """
        unannounced = self.plans.surprised & against_truth
        changed = np.where(unannounced, self.starts.times + duration(1e-6), self.plans.changed)
        for row in self.starts.followed()[::-1]:
            changed[row] = np.fmin(changed[row], changed[row + 1])
        return changed

    def pieces(self) -> pd.DataFrame:
        """PIECE_COLUMNS. An abutment error is an issue's distance from the start of the next."""
        rows, abutment_m = self.starts.followed(), np.full(len(self.vectors), np.nan)
        before, after = (self.orbits.states(it, self.next_starts[rows]) for it in (rows, rows + 1))
        abutment_m[rows] = np.linalg.norm((after - before)[:, :3], axis=1)
        return self.vectors[HISTORY_KEYS].assign(
            reference=STITCHED,
            piece_start=self.starts.times,
            piece_end=self.serves_until,
            abutment_m=abutment_m,
            manoeuvre_follows=self.burnt,
        )

    def manoeuvres(self) -> pd.DataFrame:
        """MANOEUVRE_COLUMNS, for the burns that a later issue has behind it."""
        between = {"earliest": self.starts.times, "latest": self.next_starts}
        return self.vectors[HISTORY_KEYS].assign(**between)[self.burnt]


def classify(vectors: pd.DataFrame, settings: EvaluationSettings) -> Issues:
    """Classify issues that are sorted by series, object and epoch, and compare their plans."""
    orbits, shape = IssuedOrbits(vectors), osculating_shape(vectors)
    starts = Timeline(history_numbers(vectors), utc_times(vectors["epoch"]))
    next_starts = np.full(len(vectors), NEVER)
    next_starts[starts.followed()] = following(starts.times)[starts.followed()]
    reach = starts.times + duration(settings.reference.ephemeris_reach_h / 24)
    ends = orbits.ends()
    plans = read_plans(orbits, starts, ends, shape.period_min * 60)
    with_burn, stated, _ = orbits.burns()
    np.fmin.at(plans.first_burn, with_burn, stated)

    burnt = plans.surprised | (plans.first_burn <= next_starts)
    behaviour = behaviours(starts, burnt, np.zeros_like(burnt))
    has_plan = pd.Series(~np.isnat(np.fmin(plans.first_burn, plans.changed)))
    has_plan = has_plan.groupby(starts.groups).transform("any")
    regime = regimes(shape, settings.classes)
    bins = edr_bins(plans.edr_w_kg, regime, settings.classes)
    classified = vectors.assign(
        regime=regime,
        edr_w_kg=plans.edr_w_kg,
        edr_bin=bins,
        edr_group=edr_groups(bins),
        mix=0,
        tracks=np.nan,
        density_source="none",
        behaviour=np.where(has_plan & (behaviour == "passive"), "manoeuvring", behaviour),
    )
    serves_until = np.fmin(np.minimum(reach, ends), next_starts)
    return Issues(classified, orbits, starts, next_starts, serves_until, plans, burnt)


def late_issue_notes(vectors: pd.DataFrame) -> list[str]:
    """A warning for each series that has ephemerides which were made after their start."""
    issues = vectors[vectors["theory"] == "ephemeris"]
    delays_h = (issues["created"] - issues["epoch"]).dt.total_seconds() / 3600
    notes = []
    for series, own_h in delays_h.groupby(issues["series"]):
        if len(late_h := own_h[own_h > 1 / 60]):
            named = f' of "{series}"' if series else ""
            notes.append(
                f"Ephemerides{named} that were made after their start: {len(late_h):,} of "
                f"{len(own_h):,}, by {late_h.median():,.1f} h (median). Ages count from the start, "
                "and not from the making."
            )
    return notes
