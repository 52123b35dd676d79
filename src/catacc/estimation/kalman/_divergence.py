"""Telling when one object's filter has diverged, and choosing what to try next.

A rejected step leaves the filter as it was, so a remedy can go back and take the same steps again.
It is on trial until enough tracks have been accepted, and if it fails, the next one goes back too.
"""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, IntArray, duration
from catacc.estimation.kalman._course import Course
from catacc.estimation.kalman._estimate import STATE, Beliefs
from catacc.orbits.elements import semi_major_axis_m

NO_REMEDY = "none"
DOUBTFUL_SHARE = 0.05
"""Of observations rejected."""
_FAILING_SHARE = 1 / 3
"""Of tracks rejected whole."""
_STRENGTHS = {"relax": (3.0, 30.0, 1000.0), "inflate": (0.01, 0.1, 1.0, 10.0), "restart": (0.0,)}
"""Factors on the threshold, and sigmas of a manoeuvre in m/s."""
_GEOSYNCHRONOUS_M = (39e6, 46e6)
_GEOSYNCHRONOUS_WAIT_H = 36.0
_DECIDING_FROM = 2 / 3
"""Of the wait. The tracks after that tell whether the object is back."""


class Remedy(NamedTuple):
    name: str = NO_REMEDY
    strength: float = 0.0


class Verdict(Enum):
    OPEN = auto()
    PASSED = auto()
    FAILED = auto()


@dataclass
class Trial:
    """A start, or a divergence that rejected steps ``first`` up to ``end`` and its remedies."""

    before: Beliefs
    first: int
    end: int
    established: bool
    """Whether the filter had ever held the orbit."""
    untried: list[Remedy]
    remedy: Remedy = field(default_factory=Remedy)
    last: int = 0
    """The step after the latest that was taken or rejected."""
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

    def diverged(self, first: int, end: int) -> bool:
        """Whether enough tracks of these steps were rejected whole, of enough sensors."""
        rows = self._rows(first, end)
        missed, needed = self._missed(rows), self._settings.divergence_tracks
        if len(set(self._course.sensor[missed])) < self._settings.divergence_sensors:
            needed *= 2
        return self._tracks(missed) >= max(needed, _FAILING_SHARE * self._tracks(rows))

    def verdict(self, trial: Trial, accepting: bool, ended: bool) -> Verdict:
        """``accepting`` and ``ended`` say that the last step was taken, and that none follows."""
        rows, untreated = self._rows(trial.first, trial.last), trial.remedy.name == NO_REMEDY
        if untreated and trial.established:
            return self._after_waiting(trial, rows)
        accepted = rows[self._accepted[rows]]
        if ended and len(rows) and not len(accepted):
            return Verdict.FAILED
        if self.diverged(trial.first, trial.last):
            patient = untreated and len(accepted) > 0 and not ended
            return self._after_waiting(trial, rows) if patient else Verdict.FAILED
        enough = self._tracks(accepted) >= 2 * self._settings.divergence_tracks + 2
        passed = accepting and enough and trial.last >= trial.end
        if (passed or ended) and (self._wants_second_opinion(trial) or self._no_better(trial)):
            return Verdict.FAILED
        return Verdict.PASSED if passed else Verdict.OPEN

    def _after_waiting(self, trial: Trial, rows: IntArray) -> Verdict:
        """A cross-tag ends, and a manoeuvre does not. One track that fits proves nothing, as the
        range to a wrong orbit passes through the right one twice a turn."""
        if not (wait_d := self._wait_h(trial.before) / 24):
            return Verdict.FAILED
        times = self._course.sightings.times
        began = times[rows[np.argmin(self._accepted[rows])]]
        late = rows[times[rows] > began + duration(_DECIDING_FROM * wait_d)]
        if (
            times[rows[-1]] < began + duration(wait_d)
            or self._tracks(late) < self._settings.divergence_tracks
        ):
            return Verdict.OPEN
        back = self._tracks(self._missed(late)) <= _FAILING_SHARE * self._tracks(late)
        return Verdict.PASSED if back else Verdict.FAILED

    def _wait_h(self, before: Beliefs) -> float:
        if (wait_h := self._settings.divergence_wait_h) is not None:
            return wait_h
        low_m, high_m = _GEOSYNCHRONOUS_M
        return (
            _GEOSYNCHRONOUS_WAIT_H
            if low_m < semi_major_axis_m(before.means[:, STATE])[0] < high_m
            else 0.0
        )

    def _wants_second_opinion(self, trial: Trial) -> bool:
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

    def _no_better(self, trial: Trial) -> bool:
        if not trial.rejected or trial.remedy.name == NO_REMEDY:
            return False
        return bool(
            2 * (~self._accepted[self._rows(trial.first, trial.end)]).sum() > trial.rejected
        )

    def _rows(self, first: int, end: int) -> IntArray:
        rows = np.arange(*self._course.bounds[[first, end]])
        return np.asarray(rows[self._visible[rows]])

    def _missed(self, rows: IntArray) -> IntArray:
        """The rows of the tracks that have none accepted."""
        tracks = self._course.track[rows]
        return np.asarray(rows[~np.isin(tracks, tracks[self._accepted[rows]])])

    def _tracks(self, rows: IntArray) -> int:
        return len(np.unique(self._course.track[rows]))
