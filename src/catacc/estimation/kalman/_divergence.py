"""Telling when one object's filter has diverged, and choosing what to try next.

A rejected step leaves the filter as it was, so a remedy can go back and take the same steps again.
It is on trial until enough tracks have been accepted, and if it fails, the next one goes back too.
"""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, IntArray, duration
from catacc.estimation.kalman._adaptive import ModelBank
from catacc.estimation.kalman._arcs import TrackingArcs
from catacc.estimation.kalman._estimate import STATE, FilterEstimate
from catacc.orbits.elements import semi_major_axis_m

NO_REMEDY = "none"
SUSPECT_SHARE = 0.05
"""A filter that rejects more than this share of its observations may have a wrong orbit."""
_FAILING_SHARE = 1 / 3
"""A filter is diverging only if it rejects at least this share of its tracks whole."""
_GEOSYNCHRONOUS_M = (39e6, 46e6)
_GEOSYNCHRONOUS_WAIT_H = 36.0
_DECIDING_FROM = 2 / 3
"""The tracks after this share of the wait decide whether a cross-tag has ended."""


class Remedy(NamedTuple):
    name: str = NO_REMEDY
    strength: float = 0.0
    """A factor on the editing threshold, or the sigma of a delta-v in m/s."""
    more_burns: int = 0
    """How many later burns it may still allow for. Station keeping takes several, hours apart."""


_REMEDIES = {
    "relax": [(3.0, 0), (30.0, 0), (1000.0, 0)],
    "inflate": [(0.01, 0), (0.1, 0), (0.1, 3), (1.0, 0), (1.0, 3), (10.0, 0)],
    "restart": [(0.0, 0)],
}
"""The strengths and numbers of later burns that are tried in turn."""


class Verdict(Enum):
    OPEN = auto()
    PASSED = auto()
    FAILED = auto()


@dataclass
class Trial:
    """A filter on probation: after its start, or after rejecting steps ``first`` up to ``end``."""

    before: FilterEstimate
    bank: ModelBank
    first: int
    end: int
    established: bool
    """Whether the filter had converged on the orbit before."""
    untried: list[Remedy]
    remedy: Remedy = field(default_factory=Remedy)
    last: int = 0
    """The step after the latest that was taken or rejected."""
    rejected: int = 0
    """How many observations a start rejected, if they were enough to try a restart."""


class DivergenceMonitor:
    """Judges a filter by which of its observations it accepted."""

    def __init__(self, arcs: TrackingArcs, visible: BoolArray, accepted: BoolArray) -> None:
        self._arcs, self._visible, self._accepted = arcs, visible, accepted
        self._settings = arcs.settings.estimation.filter

    def remedies(self, established: bool, before: FilterEstimate) -> list[Remedy]:
        """The remedies in order. A filter that never converged had a wrong start, so restarts."""
        names = list(dict.fromkeys(self._settings.recovery))
        if not established:
            names.sort(key=lambda name: name != "restart")
        remedies = [Remedy(name, *one) for name in names for one in _REMEDIES[name]]
        # Without a wait, each burn gets a trial of its own.
        return [one for one in remedies if not one.more_burns or self._wait_h(before)]

    def lost_again(self, trial: Trial, since: int) -> bool:
        """Whether a filter that took up a burn lost the orbit at step ``since``, in its wait."""
        return (
            trial.remedy.name == "inflate"
            and trial.first < since < trial.end
            and self._wait_h(trial.before) > 0
            and self.diverged(since, trial.last)
        )

    def diverged(self, first: int, end: int) -> bool:
        """Whether enough tracks of these steps were rejected whole, of enough sensors."""
        rows = self._rows(first, end)
        missed, needed = self._missed(rows), self._settings.divergence_tracks
        if len(set(self._arcs.sensor[missed])) < self._settings.divergence_sensors:
            needed *= 2
        return self._tracks(missed) >= max(needed, _FAILING_SHARE * self._tracks(rows))

    def verdict(self, trial: Trial, accepting: bool, ended: bool) -> Verdict:
        """Judge a trial, given whether its last step was accepted and whether the data end."""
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
        if (passed or ended) and (self._schedule_restart_trial(trial) or self._no_better(trial)):
            return Verdict.FAILED
        return Verdict.PASSED if passed else Verdict.OPEN

    def _after_waiting(self, trial: Trial, rows: IntArray) -> Verdict:
        """Wait for the rejections to end, as those of a cross-tag do and a manoeuvre's do not.

        One track that fits proves nothing, as the range to a wrong orbit is right twice a turn.
        """
        if not (wait_d := self._wait_h(trial.before) / 24):
            return Verdict.FAILED
        times = self._arcs.observations.times
        began = times[rows[np.argmin(self._accepted[rows])]]
        late = rows[times[rows] > began + duration(_DECIDING_FROM * wait_d)]
        if (
            times[rows[-1]] < began + duration(wait_d)
            or self._tracks(late) < self._settings.divergence_tracks
        ):
            return Verdict.OPEN
        back = self._tracks(self._missed(late)) <= _FAILING_SHARE * self._tracks(late)
        return Verdict.PASSED if back else Verdict.FAILED

    def _wait_h(self, before: FilterEstimate) -> float:
        if (wait_h := self._settings.divergence_wait_h) is not None:
            return wait_h
        low_m, high_m = _GEOSYNCHRONOUS_M
        return (
            _GEOSYNCHRONOUS_WAIT_H
            if low_m < semi_major_axis_m(before.means[:, STATE])[0] < high_m
            else 0.0
        )

    def _schedule_restart_trial(self, trial: Trial) -> bool:
        """If a start rejected much, queue a restart, and a return to the start if no better.

        A wrong start can go on without diverging, by accepting angles and rejecting ranges.
        """
        if (
            trial.remedy.name != NO_REMEDY
            or trial.rejected
            or "restart" not in self._settings.recovery
        ):
            return False
        accepted = self._accepted[self._rows(trial.first, trial.last)]
        if (~accepted).sum() <= max(SUSPECT_SHARE * len(accepted), 2):
            return False
        trial.rejected, trial.untried = int((~accepted).sum()), [Remedy("restart"), Remedy()]
        return True

    def _no_better(self, trial: Trial) -> bool:
        """Whether such a restart failed to halve the rejections."""
        if not trial.rejected or trial.remedy.name == NO_REMEDY:
            return False
        return bool(
            2 * (~self._accepted[self._rows(trial.first, trial.end)]).sum() > trial.rejected
        )

    def _rows(self, first: int, end: int) -> IntArray:
        rows = np.arange(*self._arcs.bounds[[first, end]])
        return np.asarray(rows[self._visible[rows]])

    def _missed(self, rows: IntArray) -> IntArray:
        """The rows of the tracks that have none accepted."""
        tracks = self._arcs.track[rows]
        return np.asarray(rows[~np.isin(tracks, tracks[self._accepted[rows]])])

    def _tracks(self, rows: IntArray) -> int:
        return len(np.unique(self._arcs.track[rows]))
