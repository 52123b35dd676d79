"""The estimators for errors of which only a bound is known.

As in the paper, each is linearised about the least-squares orbit.
"""

from collections.abc import Callable

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.estimation.along_orbit import corrected
from catacc.estimation.batch import least_squares
from catacc.estimation.batch.correction import UNSETTLED, correct, judged
from catacc.estimation.batch.gauss_newton import STATE
from catacc.estimation.batch.linearisation import linearise
from catacc.estimation.batch.problems import problem_of
from catacc.estimation.bounded import _feasible, infeasibility
from catacc.estimation.bounded._feasible import Central, Feasible
from catacc.estimation.bounded._intervals import Targets, interval_columns, targets_of
from catacc.estimation.settings import EditingSettings
from catacc.estimation.windows.batches import Batch, Estimates

_FACTOR = "bound_factor"
_WINDOWS_AT_ONCE = 64


def central(batch: Batch, iterate: bool) -> Estimates:
    """Guaranteed intervals, and the orbit nearest to their centres."""
    return _estimate(_central, _held_to_bounds(batch), iterate)


def projective(batch: Batch, iterate: bool) -> Estimates:
    """The orbit that needs the smallest bounds. Only their ratios matter."""
    return _estimate(_projective, batch, iterate)


def projective_l1(batch: Batch, iterate: bool) -> Estimates:
    """Of the orbits that fit the bounds, that with the least absolute deviations."""
    return _estimate(_projective_l1, _held_to_bounds(batch), iterate)


def combined(batch: Batch, iterate: bool) -> Estimates:
    """The central orbit for the bounds that a projective fit shows."""
    return _estimate(_combined, batch, iterate)


def _central(fits: "_Fits") -> None:
    windows = fits.hold_to_bounds()
    targets, sets = fits.targets(windows), fits.sets(windows)
    solutions, centrals = _centres(sets, targets)
    fits.move(windows, sets, solutions)
    fits.write_intervals(windows, targets, centrals)


def _projective(fits: "_Fits") -> None:
    windows = np.arange(len(fits.used))
    sets = fits.sets(windows)
    groups = [np.zeros(len(each.bounds), dtype=np.int64) for each in sets]
    fits.move(windows, sets, _feasible.likeliest(sets, groups, fits.try_bounds(sets)[0]))


def _projective_l1(fits: "_Fits") -> None:
    windows = fits.hold_to_bounds()
    sets = fits.sets(windows)
    fits.move(windows, sets, _feasible.least_deviations(sets))


def _combined(fits: "_Fits") -> None:
    windows = np.arange(len(fits.used))
    sets, shown = fits.sets(windows), []
    groups = [
        _feasible.groups_of(kinds[used], each.problem.size)
        for kinds, used, each in zip(fits.batch.kinds, fits.used, sets, strict=True)
    ]
    likeliest = _feasible.likeliest(sets, groups, fits.try_bounds(sets)[0])
    for each, group, x in zip(sets, groups, likeliest, strict=True):
        away = abs(each.problem.prior @ x - each.problem.offsets).max()
        bounds = _feasible.shown_bounds(each, group, x)
        shown.append(Feasible(each.problem, bounds, max(each.reach, 2 * away)))
    fits.move(windows, sets, _centres(shown, fits.targets(windows))[0])


def _centres(
    sets: list[Feasible], targets: list[Targets]
) -> tuple[list[FloatArray], list[Central]]:
    reached = [np.isfinite(each.partials.sum(axis=1)) for each in targets]
    functions = [
        target.partials[rows] @ each.problem.basis
        for each, target, rows in zip(sets, targets, reached, strict=True)
    ]
    centrals, whole = _feasible.extents(sets, functions), []
    for found, rows in zip(centrals, reached, strict=True):
        ends = np.full((2, len(rows)), np.nan)
        ends[:, rows] = found
        whole.append(Central(*ends))
    return _feasible.most_central(sets, functions, centrals), whole


def _estimate(method: Callable[["_Fits"], None], batch: Batch, iterate: bool) -> Estimates:
    names = [_FACTOR, *(interval_columns(batch.settings) if method is _central else [])]
    estimates = judged(batch, correct(least_squares.solve, batch, iterate))
    estimates = estimates._replace(more={name: np.full(len(batch.start), np.nan) for name in names})
    sound = np.flatnonzero(estimates.failure == "")
    for start in range(0, len(sound), _WINDOWS_AT_ONCE):
        windows = sound[start : start + _WINDOWS_AT_ONCE]
        fits = _Fits(batch.take(windows), estimates.take(windows))
        method(fits)
        estimates.put(windows, fits.estimates)
    infeasibility.warn_if_exceeded(estimates.more[_FACTOR][estimates.failure == ""])
    return estimates


def _held_to_bounds(batch: Batch) -> Batch:
    """Editing serves only the orbit that is linearised about, which no blunder may drag."""
    infeasibility.require_bounds(batch, _bounds(batch))
    estimation = batch.settings.estimation.model_copy(update={"editing": EditingSettings()})
    return batch._replace(settings=batch.settings.model_copy(update={"estimation": estimation}))


def _bounds(batch: Batch) -> FloatArray:
    """(w, m), in sigmas; NaN where none is given."""
    given = batch.sightings.bounds[batch.rows, batch.kinds] / batch.sigmas
    return np.where(np.isnan(given), batch.settings.estimation.bounds.sigmas or np.nan, given)


class _Fits:
    """Least-squares fits, on their way to being replaced."""

    def __init__(self, batch: Batch, estimates: Estimates) -> None:
        self.batch, self.estimates, self.used = batch, estimates, estimates.accepted
        self._settings, bounds = batch.settings.estimation.bounds, _bounds(batch)
        self._system = linearise(batch, estimates.parameters).system
        self._given = np.asarray(~(np.isnan(bounds) & batch.present).any(axis=1))
        # A bound cannot be weighed against a sigma, so where one is missing, sigmas serve for all.
        self._bounds = np.where(self._given[:, np.newaxis], bounds, 1.0)

    def sets(self, windows: IntArray) -> list[Feasible]:
        return [
            Feasible(
                problem_of(self._system, window, self.used[window]),
                self._bounds[window, self.used[window]],
                self._settings.prior_sigmas,
            )
            for window in windows
        ]

    def try_bounds(self, sets: list[Feasible]) -> tuple[BoolArray, list[FloatArray]]:
        """Whether the given bounds hold in each window, and the x that needs the least of them."""
        tightest, factors = _feasible.tightest(sets), self.estimates.more[_FACTOR]
        factors[:] = [each.shares(x).max() for each, x in zip(sets, tightest, strict=True)]
        factors[~self._given] = np.nan
        return factors <= 1 + _feasible.ROUNDING, tightest

    def hold_to_bounds(self) -> IntArray:
        """Take back what editing rejected, and return the windows in which some orbit fits."""
        self.used[:] = self.batch.present
        sets = self.sets(np.arange(len(self.used)))
        hold, tightest = self.try_bounds(sets)
        empty: list[int] = np.flatnonzero(~hold).tolist()
        lenient = _feasible.least_broken([sets[window] for window in empty])
        for window, x in zip(empty, lenient, strict=True):
            if np.isnan(x.sum() + tightest[window].sum()):
                self.estimates.failure[window] = UNSETTLED
            elif self._settings.drop_blamed:
                self.used[window, self.batch.present[window]] = ~_feasible.broken(sets[window], x)
            else:
                reason = infeasibility.explain(
                    self.batch, window, sets[window], tightest[window], x
                )
                self.estimates.failure[window] = reason
        return np.flatnonzero(self.estimates.failure == "")

    def targets(self, windows: IntArray) -> list[Targets]:
        if not len(windows):
            return []
        parameters, epochs = self.estimates.parameters[windows], self.estimates.epochs[windows]
        ends = self.batch.span(self.used)[1][windows]
        return targets_of(parameters, epochs, ends, self.batch.settings)

    def move(self, windows: IntArray, sets: list[Feasible], solutions: list[FloatArray]) -> None:
        if not len(windows):
            return
        change = np.array([each.problem.basis @ x for each, x in zip(sets, solutions, strict=True)])
        estimates, before = self.estimates, self.estimates.parameters[windows]
        estimates.parameters[windows] += change
        estimates.parameters[windows, STATE] = corrected(before[:, STATE], change[:, STATE])
        estimates.covariance[windows] += least_squares.outer(change)
        estimates.residuals[windows] = self._system.take(windows).left_by(change)
        lost: BoolArray = np.isnan(estimates.parameters[windows].sum(axis=1))
        estimates.failure[windows[lost]] = UNSETTLED

    def write_intervals(
        self, windows: IntArray, targets: list[Targets], centrals: list[Central]
    ) -> None:
        rows = np.array([each.row(found) for each, found in zip(targets, centrals, strict=True)])
        for name, values in zip(interval_columns(self.batch.settings), rows.T, strict=False):
            self.estimates.more[name][windows] = values
