"""Many filters, each taking its next step at the same time as the others."""

from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.columns import MEASURED
from catacc.estimation.kalman._course import Course
from catacc.estimation.kalman._divergence import NO_REMEDY, Remedy, Trial, Verdict, Watch
from catacc.estimation.kalman._estimate import (
    COEFFICIENTS,
    LONG,
    STATE,
    Beliefs,
    blank,
    position_variance_m2,
)
from catacc.estimation.kalman._gauss_markov import Sequences
from catacc.estimation.kalman._measurement_update import update
from catacc.estimation.kalman._start import as_guesses, from_short_fits, with_orbits
from catacc.estimation.kalman._time_update import coast, in_portions, interval_counts

_VAGUEST = 0.1
"""A position's sigma, over its radius, beyond which anything would pass for the object."""


class Links(NamedTuple):
    """For each step, what the smoother needs: see ``Coasted`` and ``Updated``."""

    links: FloatArray
    shifts: FloatArray
    shrinks: FloatArray


class Forward:
    """Runs the filters from ``beliefs``, each from its step ``cursor`` on.

    What is kept for each step and each row is that of the last time that it was taken.
    """

    def __init__(
        self,
        course: Course,
        sequences: Sequences,
        beliefs: Beliefs,
        cursor: IntArray,
        established: BoolArray,
        smoothing: bool = False,
    ) -> None:
        self.course, self.sequences = course, sequences
        self.beliefs = beliefs.take(np.arange(len(cursor)))
        steps, rows, size = len(course.bounds) - 1, len(course.owner), beliefs.means.shape[1]
        self.taken, self.after = np.zeros(steps, dtype=bool), blank(steps, size)
        shapes = [(size, size), (size,), (size, size)]
        self.links = Links(*(np.zeros((steps * smoothing, *shape)) for shape in shapes))
        self.visible, self.accepted = np.zeros((2, rows), dtype=bool)
        self.innovations, self.sigmas = np.full((2, rows, len(MEASURED)), np.nan)
        self.trials: dict[int, Trial] = {}
        """By owner, those that are still open."""
        self._closed: list[Trial] = []

        self._watch = Watch(course, self.visible, self.accepted)
        self._cursor, self._ends, self.since = cursor.copy(), course.steps[1:], cursor.copy()
        self.established, self._unlinked = established.copy(), np.zeros(len(cursor), dtype=bool)
        self._kicks_m_s = np.zeros(len(cursor))
        for owner in np.flatnonzero(~established).tolist():
            self._open_trial(owner, int(cursor[owner]))
        while len(active := np.flatnonzero(self._cursor < self._ends)):
            self._round(active)

    def recoveries(self) -> list[Trial]:
        """The remedies that worked, or that were working when the data ended."""
        return [
            trial
            for trial in [*self._closed, *self.trials.values()]
            if trial.remedy.name != NO_REMEDY and self.taken[trial.first : trial.last].any()
        ]

    def _round(self, active: IntArray) -> None:
        ends = self.course.sightings.times[self.course.bounds[self._cursor[active] + 1] - 1]
        gaps = interval_counts(self.beliefs.take(active), self.sequences.take(active), ends)
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            for portion in in_portions(gaps):
                self._step(active[portion])
        troubled = (self.since < self._cursor) | np.isin(
            np.arange(len(self._ends)), list(self.trials)
        )
        restarts = [owner for owner in active[troubled[active]].tolist() if self._review(owner)]
        if restarts:
            self._restart(np.array(restarts))

    def _step(self, owners: IntArray) -> None:
        course, steps = self.course, self._cursor[owners]
        rows, place = course.rows_of(steps)
        coasted = coast(
            *(self.beliefs.take(owners), self.sequences.take(owners)),
            *(course.sightings.times[course.bounds[steps + 1] - 1], course.settings),
            *(self._kicks_m_s[owners], (place, course.sightings.times[rows])),
        )
        updated = update(course, steps, coasted, self._thresholds(owners))
        after = updated.beliefs
        radius_m = np.linalg.norm(after.means[:, :3], axis=1)
        taken = position_variance_m2(after.roots) < (_VAGUEST * radius_m) ** 2
        taken &= np.bincount(place, updated.accepted) > 0

        self.visible[rows], self.accepted[rows] = updated.visible, updated.accepted & taken[place]
        self.innovations[rows], self.sigmas[rows] = updated.innovations, updated.sigmas
        self.taken[steps] = taken
        self.after.put(steps, after)
        if len(self.links.links):
            self.links.links[steps] = coasted.links * ~self._unlinked[owners, None, None]
            self.links.shifts[steps], self.links.shrinks[steps] = updated.shifts, updated.shrinks
        self._cursor[owners] += 1
        moved = owners[taken]
        self.beliefs.put(moved, after.take(taken))
        self.since[moved], self._kicks_m_s[moved] = self._cursor[moved], 0.0
        self._unlinked[moved] = False

    def _thresholds(self, owners: IntArray) -> FloatArray:
        editing = self.course.settings.estimation.editing
        thresholds = np.full(
            len(self._ends), np.inf if editing.method == "none" else editing.threshold
        )
        for owner, trial in self.trials.items():
            if trial.remedy.name == "relax" and self._cursor[owner] < trial.end:
                thresholds[owner] *= trial.remedy.strength
        return thresholds[owners]

    def _review(self, owner: int) -> bool:
        """Close a trial, or go back for a remedy. True for a restart, which is left to do."""
        since, cursor = int(self.since[owner]), int(self._cursor[owner])
        if owner not in self.trials:
            if not self._watch.diverged(since, cursor):
                return False
            self._open_trial(owner, since)
        trial = self.trials[owner]
        trial.last = cursor
        verdict = self._watch.verdict(trial, since == cursor, cursor == self._ends[owner])
        if verdict is Verdict.FAILED:
            trial.end = cursor if trial.remedy.name == NO_REMEDY else trial.end
            return self._try_next(owner)
        if verdict is Verdict.PASSED:
            self._closed.append(self.trials.pop(owner))
            self.established[owner] = True
        return False

    def _open_trial(self, owner: int, first: int) -> None:
        established, before = bool(self.established[owner]), self.beliefs.take(np.array([owner]))
        remedies = self._watch.remedies(established)
        self.trials[owner] = Trial(before, first, first, established, remedies)

    def _try_next(self, owner: int) -> bool:
        """With no remedy left, the filter gives up the rejected steps and goes on."""
        trial = self.trials[owner]
        steps = np.arange(trial.first, self._cursor[owner])
        self.taken[steps], self.accepted[self.course.rows_of(steps)[0]] = False, False
        self.beliefs.put(np.array([owner]), trial.before)
        self._unlinked[owner] = False
        given_up = not trial.untried
        trial.remedy = Remedy() if given_up else trial.untried.pop(0)
        self.since[owner] = self._cursor[owner] = trial.end if given_up else trial.first
        self._kicks_m_s[owner] = trial.remedy.strength * (trial.remedy.name == "inflate")
        if given_up:
            del self.trials[owner]
            if not trial.established:
                self._open_trial(owner, trial.end)
        return trial.remedy.name == "restart"

    def _restart(self, owners: IntArray) -> None:
        before, course = self.beliefs.take(owners), self.course
        coefficients = before.means[:, LONG][:, COEFFICIENTS]
        guesses = as_guesses(before.times, before.means[:, STATE], coefficients, course.settings)
        firsts = course.bounds[self._cursor[owners]]
        with np.errstate(invalid="ignore", divide="ignore"):
            orbits = from_short_fits(course, firsts, guesses, np.arange(len(owners)))
        found = np.isfinite(orbits.means[:, 0])
        self.beliefs.put(owners[found], with_orbits(before, orbits).take(found))
        self._unlinked[owners[found]] = True
        for owner in owners[~found].tolist():
            self._try_next(owner)
