"""Telling when one object's filter has diverged, and choosing what to try next.

A rejected step leaves the filter as it was, so a remedy can go back and take the same steps again.
It is on trial until enough tracks have been accepted, and if it fails, the next one goes back too.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from catacc._arrays import BoolArray, IntArray
from catacc.estimation._filter._beliefs import Beliefs
from catacc.estimation._filter._course import Course

NO_REMEDY = "none"
DOUBTFUL_SHARE = 0.05
"""Of observations rejected."""
_STRENGTHS = {"relax": (3.0, 30.0, 1000.0), "inflate": (0.01, 0.1, 1.0, 10.0), "restart": (0.0,)}
"""Factors on the threshold, and sigmas of a manoeuvre in m/s."""


class Remedy(NamedTuple):
    name: str = NO_REMEDY
    strength: float = 0.0


@dataclass
class Trial:
    """A start, or a recovery from the divergence that rejected steps ``first`` up to ``end``."""

    before: Beliefs
    first: int
    end: int
    established: bool
    """Whether the filter had ever held the orbit."""
    untried: list[Remedy]
    remedy: Remedy = field(default_factory=Remedy)
    last: int = 0
    """The step after the latest that the remedy was tried on."""
    rejected: int = 0
    """How many observations a start rejected, if it was in doubt for that."""


class Watch:
    def __init__(self, course: Course, visible: BoolArray, accepted: BoolArray) -> None:
        self._course, self._visible, self._accepted = course, visible, accepted
        self._settings = course.settings.estimation.filter

    def remedies(self, established: bool) -> list[Remedy]:
        """A filter that never held the orbit has a wrong start, so a restart comes first."""
        names = list(dict.fromkeys(self._settings.recovery))
        if not established:
            names.sort(key=lambda name: name != "restart")
        return [Remedy(name, strength) for name in names for strength in _STRENGTHS[name]]

    def diverged(self, first: int, end: int, wait_s: float = 0.0) -> bool:
        """Whether enough tracks of these steps were rejected whole, over a long enough time."""
        course, rows = self._course, self._rows(first, end)
        rows = rows[~np.isin(course.track[rows], course.track[rows[self._accepted[rows]]])]
        needed = self._settings.divergence_tracks
        if len(set(course.sensor[rows])) < self._settings.divergence_sensors:
            needed *= 2
        if len(set(course.track[rows])) < needed:
            return False
        return bool(np.ptp(course.sightings.times[rows]) / np.timedelta64(1, "s") >= wait_s)

    def passed(self, trial: Trial) -> bool:
        rows = self._rows(trial.first, trial.last)
        tracks = set(self._course.track[rows[self._accepted[rows]]])
        return trial.last >= trial.end and len(tracks) >= 2 * self._settings.divergence_tracks + 2

    def wants_second_opinion(self, trial: Trial) -> bool:
        """A wrong start can limp on, accepting angles and rejecting ranges. Where many were
        rejected, this arranges for a restart, and for a return to the start if it is no better."""
        if (
            trial.remedy.name != NO_REMEDY
            or trial.rejected
            or "restart" not in self._settings.recovery
        ):
            return False
        accepted = self._accepted[self._rows(trial.first, trial.last)]
        if (~accepted).sum() <= max(DOUBTFUL_SHARE * len(accepted), 2):
            return False
        trial.rejected, trial.untried = int((~accepted).sum()), [Remedy("restart"), Remedy()]
        return True

    def no_better(self, trial: Trial) -> bool:
        if not trial.rejected or trial.remedy.name == NO_REMEDY:
            return False
        return bool(
            2 * (~self._accepted[self._rows(trial.first, trial.end)]).sum() > trial.rejected
        )

    def _rows(self, first: int, end: int) -> IntArray:
        rows = np.arange(*self._course.bounds[[first, end]])
        return np.asarray(rows[self._visible[rows]])
