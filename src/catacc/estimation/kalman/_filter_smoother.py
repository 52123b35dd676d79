"""The filter's forward pass, with recovery from divergence, and the smoother's backward pass.

Many objects are filtered together: in each round, every filter takes its next step.
"""

from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.columns import MEASURED
from catacc.estimation.kalman._a_priori import as_guesses, from_short_fits, with_orbits
from catacc.estimation.kalman._adaptive import ModelBank, initial_bank
from catacc.estimation.kalman._arcs import TrackingArcs
from catacc.estimation.kalman._divergence import (
    NO_REMEDY,
    DivergenceMonitor,
    Remedy,
    Trial,
    Verdict,
)
from catacc.estimation.kalman._estimate import (
    COEFFICIENTS,
    LONG,
    STATE,
    FilterEstimate,
    GaussMarkov,
    empty_estimate,
    position_variance_m2,
)
from catacc.estimation.kalman._measurement_update import MeasurementUpdate, measurement_update
from catacc.estimation.kalman._time_update import TimeUpdate, in_portions, time_update
from catacc.orbits import elapsed_s

_LARGEST_RELATIVE_SIGMA = 0.1
"""A step is rejected if the position's sigma is over this share of the radius: anything fits."""


class SmootherInputs(NamedTuple):
    """By step: the smoother gain of its time update, and the result of its measurement update."""

    gains: FloatArray
    corrections: FloatArray
    root_factors: FloatArray


class ForwardPass:
    """Runs the filters from ``estimate``, each from its step ``cursor`` on.

    ``taken`` tells which steps were accepted, and ``after`` holds the estimate after each.
    ``adapted`` holds that of the ``bank`` of models, and ``noise_shares`` the noise they favour.
    ``since`` is each filter's first step after its last accepted one. Where recovery repeats a
    step, the last attempt is kept.
    """

    def __init__(
        self,
        arcs: TrackingArcs,
        gauss_markov: GaussMarkov,
        estimate: FilterEstimate,
        cursor: IntArray,
        established: BoolArray,
        smoothing: bool = False,
        bank: ModelBank | None = None,
    ) -> None:
        self.arcs, self.gauss_markov = arcs, gauss_markov
        self.estimate = estimate.take(np.arange(len(cursor)))
        steps, rows, size = len(arcs.bounds) - 1, len(arcs.owner), estimate.means.shape[1]
        self.taken, self.after = np.zeros(steps, dtype=bool), empty_estimate(steps, size)
        self.bank = bank or initial_bank(estimate, arcs.settings.estimation.filter.adaptive)
        self.adapted, self.noise_shares = empty_estimate(steps, size), np.ones((steps, 2))
        shapes = [(size, size), (size,), (size, size)]
        self.smoother_inputs = SmootherInputs(
            *(np.zeros((steps * smoothing, *shape)) for shape in shapes)
        )
        self.visible, self.accepted = np.zeros((2, rows), dtype=bool)
        self.prefits, self.sigmas = np.full((2, rows, len(MEASURED)), np.nan)
        self.trials: dict[int, Trial] = {}
        """The trials that are still open, by owner."""
        self._closed: list[Trial] = []

        self._monitor = DivergenceMonitor(arcs, self.visible, self.accepted)
        self._cursor, self._ends, self.since = cursor.copy(), arcs.steps[1:], cursor.copy()
        self.established, self._restarted = established.copy(), np.zeros(len(cursor), dtype=bool)
        self._delta_v_m_s = np.zeros(len(cursor))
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
        ends = self.arcs.observations.times[self.arcs.bounds[self._cursor[active] + 1] - 1]
        portions = in_portions(self.estimate.take(active), self.gauss_markov.take(active), ends)
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            for portion in portions:
                self._step(active[portion])
        troubled = self.since < self._cursor
        troubled[list(self.trials)] = True
        restarts = [owner for owner in active[troubled[active]].tolist() if self._review(owner)]
        if restarts:
            self._restart(np.array(restarts))

    def _step(self, owners: IntArray) -> None:
        """One time update and one measurement update. A rejected step changes no estimate."""
        arcs, steps = self.arcs, self._cursor[owners]
        rows, place = arcs.rows_of(steps)
        predicted = time_update(
            self.estimate.take(owners),
            self.gauss_markov.take(owners),
            ends=arcs.observations.times[arcs.bounds[steps + 1] - 1],
            settings=arcs.settings,
            delta_v_m_s=self._delta_v_m_s[owners],
            observed_at=(place, arcs.observations.times[rows]),
        )
        updated = measurement_update(arcs, steps, predicted, self._thresholds(owners))
        after = updated.estimate
        radius_m = np.linalg.norm(after.means[:, :3], axis=1)
        taken = position_variance_m2(after.roots) < (_LARGEST_RELATIVE_SIGMA * radius_m) ** 2
        taken &= np.bincount(place, updated.accepted) > 0

        self.visible[rows], self.accepted[rows] = updated.visible, updated.accepted & taken[place]
        self.prefits[rows], self.sigmas[rows] = updated.prefits, updated.sigmas
        self.taken[steps] = taken
        self.after.put(steps, after)
        if len((kept := self.smoother_inputs).gains):
            kept.gains[steps] = predicted.gains * ~self._restarted[owners, None, None]
            kept.corrections[steps] = updated.corrections
            kept.root_factors[steps] = updated.root_factors
        self._adapt(owners, predicted, updated, taken)
        self._cursor[owners] += 1
        moved = owners[taken]
        self.estimate.put(moved, after.take(taken))
        self.since[moved], self._delta_v_m_s[moved] = self._cursor[moved], 0.0
        self._restarted[moved] = False

    def _adapt(
        self, owners: IntArray, predicted: TimeUpdate, updated: MeasurementUpdate, taken: BoolArray
    ) -> None:
        """Take the bank of models through the steps that were accepted."""
        place = self.arcs.rows_of(self._cursor[owners])[1]
        squares = (updated.prefits / updated.sigmas) ** 2
        counted = np.isfinite(squares) & updated.accepted[:, np.newaxis]
        ratio_sums = np.column_stack(
            [np.bincount(place, np.sum(one, axis=1, where=counted)) for one in (squares, counted)]
        ).astype(np.float64)
        owners, after = owners[taken], updated.estimate.take(taken)
        gains = predicted.gains[taken] * ~self._restarted[owners, None, None]
        gaps_s = elapsed_s(self.estimate.times[owners], after.times)
        bank = self.bank.take(owners).time_update(gains, predicted.noises[taken], gaps_s)
        bank = bank.measurement_update(
            updated.corrections[taken], updated.root_factors[taken], ratio_sums[taken]
        )
        self.bank.put(owners, bank)
        self.adapted.put(self._cursor[owners], bank.combined(after))
        self.noise_shares[self._cursor[owners]] = bank.noise_shares

    def _thresholds(self, owners: IntArray) -> FloatArray:
        editing = self.arcs.settings.estimation.editing
        thresholds = np.full(
            len(self._ends), np.inf if editing.method == "none" else editing.threshold
        )
        for owner, trial in self.trials.items():
            if trial.remedy.name == "relax" and self._cursor[owner] < trial.end:
                thresholds[owner] *= trial.remedy.strength
        return thresholds[owners]

    def _review(self, owner: int) -> bool:
        """Check for divergence, and judge any trial. True if the caller has to restart."""
        since, cursor = int(self.since[owner]), int(self._cursor[owner])
        if owner not in self.trials:
            if not self._monitor.diverged(since, cursor):
                return False
            self._open_trial(owner, since)
        trial = self.trials[owner]
        trial.last = cursor
        if self._monitor.lost_again(trial, since):
            if not trial.remedy.more_burns or self._delta_v_m_s[owner]:
                return self._try_next(owner)
            trial.remedy = trial.remedy._replace(more_burns=trial.remedy.more_burns - 1)
            self._cursor[owner], self._delta_v_m_s[owner] = since, trial.remedy.strength
            return False
        verdict = self._monitor.verdict(trial, since == cursor, cursor == self._ends[owner])
        if verdict is Verdict.FAILED:
            trial.end = cursor if trial.remedy.name == NO_REMEDY else trial.end
            return self._try_next(owner)
        if verdict is Verdict.PASSED:
            self._closed.append(self.trials.pop(owner))
            self.established[owner] = True
        return False

    def _open_trial(self, owner: int, first: int) -> None:
        established, before = bool(self.established[owner]), self.estimate.take(np.array([owner]))
        remedies = self._monitor.remedies(established, before)
        self.trials[owner] = Trial(
            before, self.bank.take(np.array([owner])), first, first, established, remedies
        )

    def _try_next(self, owner: int) -> bool:
        """Rewind and apply the next remedy, or skip the rejected steps. True for a restart."""
        trial = self.trials[owner]
        steps = np.arange(trial.first, self._cursor[owner])
        self.taken[steps], self.accepted[self.arcs.rows_of(steps)[0]] = False, False
        self.estimate.put(np.array([owner]), trial.before)
        self.bank.put(np.array([owner]), trial.bank)
        self._restarted[owner] = False
        given_up = not trial.untried
        trial.remedy = Remedy() if given_up else trial.untried.pop(0)
        self.since[owner] = self._cursor[owner] = trial.end if given_up else trial.first
        self._delta_v_m_s[owner] = trial.remedy.strength * (trial.remedy.name == "inflate")
        if given_up:
            del self.trials[owner]
            if not trial.established:
                self._open_trial(owner, trial.end)
        return trial.remedy.name == "restart"

    def _restart(self, owners: IntArray) -> None:
        before, arcs = self.estimate.take(owners), self.arcs
        coefficients = before.means[:, LONG][:, COEFFICIENTS]
        guesses = as_guesses(before.times, before.means[:, STATE], coefficients, arcs.settings)
        firsts = arcs.bounds[self._cursor[owners]]
        with np.errstate(invalid="ignore", divide="ignore"):
            orbits = from_short_fits(arcs, firsts, guesses, np.arange(len(owners)))
        found = np.isfinite(orbits.means[:, 0])
        self.estimate.put(owners[found], with_orbits(before, orbits).take(found))
        self._restarted[owners[found]] = True
        for owner in owners[~found].tolist():
            self._try_next(owner)


class Smoothed(NamedTuple):
    """The smoother's correction and covariance by step, in units of the filter's updated root."""

    corrections: FloatArray
    covariances: FloatArray


def smooth(inputs: SmootherInputs, owner: IntArray) -> Smoothed:
    """The Rauch-Tung-Striebel smoother, over accepted steps sorted by owner and then by time.

    In units of the filter's roots every update is a contraction, and nothing has to be inverted.
    """
    count, size = inputs.corrections.shape
    corrections, covariances = np.zeros((count, size)), np.tile(np.eye(size), (count, 1, 1))
    follows = np.diff(owner, prepend=-1) == 0
    later = np.flatnonzero(~np.r_[follows[1:], False][:count])
    while len(later := later[follows[later]]):
        gain, root_factor = inputs.gains[later], inputs.root_factors[later]
        correction = inputs.corrections[later] + np.einsum(
            "wij,wj->wi", root_factor, corrections[later]
        )
        reduction = np.eye(size) - root_factor @ covariances[later] @ root_factor.swapaxes(1, 2)
        later = later - 1
        corrections[later] = np.einsum("wij,wj->wi", gain, correction)
        covariances[later] -= gain @ reduction @ gain.swapaxes(1, 2)
    return Smoothed(corrections, covariances)
