"""The table of estimators, and the fitting of windows by an estimator's name.

``fit_windows`` fits windows that each have a start. ``fit_schedule`` finds the starts too. It works
outwards from the guesses in rounds: a window that is far from any guess, or that fails from its
guess, starts from the nearest fit that succeeded.
"""

import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.estimation.batch import l1, least_squares
from catacc.estimation.batch.correction import TOO_FEW
from catacc.estimation.batch.dynamic_span import BEST_SPAN_D, span_chooser
from catacc.estimation.batch.vectors import Estimator, Fitted, fit_with
from catacc.estimation.bounded import estimators
from catacc.estimation.bounded.estimators import INFEASIBLE
from catacc.estimation.initial.acquisition import acquire
from catacc.estimation.kalman.in_windows import filter_windows
from catacc.estimation.settings import DeterminationSettings
from catacc.estimation.windows.batches import Windows
from catacc.estimation.windows.guesses import NO_GUESS, Guesses
from catacc.estimation.windows.inputs import FILTER, check_spans
from catacc.estimation.windows.schedule import Schedule, span_limits_d
from catacc.exceptions import InputError
from catacc.tracking.observations import Observations

LEAST_SQUARES = "least-squares"
ESTIMATORS: dict[str, Estimator] = {
    LEAST_SQUARES: least_squares.estimate,
    FILTER: filter_windows,
    "l1": l1.estimate,
    "central": estimators.central,
    "projective": estimators.projective,
    "projective-l1": estimators.projective_l1,
    "combined": estimators.combined,
}
"""A new estimator is a function in its own file, and a line here."""

_NEAR_D = 7.0
_MOST_ATTEMPTS = 3
_ACQUIRED_AT_ONCE = 256


def estimator_named(name: str) -> Estimator:
    if name not in ESTIMATORS:
        raise InputError(f'The estimator "{name}" is not known. Use {", ".join(ESTIMATORS)}.')
    return ESTIMATORS[name]


def check_request(estimator: str, span_d: float | None, every_d: float) -> None:
    """Refuse an unknown estimator, or a span or an update interval that is out of range."""
    estimator_named(estimator)
    check_spans(span_d, every_d)


def fit_windows(
    observations: Observations,
    windows: Windows,
    settings: DeterminationSettings,
    *,
    estimator: str = LEAST_SQUARES,
    iterate: bool = True,
    residuals: bool = False,
) -> Fitted:
    """Fit each window with the estimator of that name, which becomes the vectors' ``series``.

    Without ``iterate`` there is one linearisation, which serves a start at or near the truth.
    """
    estimate = estimator_named(estimator)
    fitted = fit_with(
        estimate, observations, windows, settings, iterate=iterate, residuals=residuals
    )
    return fitted._replace(vectors=fitted.vectors.assign(series=estimator))


def fit_schedule(
    observations: Observations,
    plan: Schedule,
    guesses: Guesses,
    settings: DeterminationSettings,
    estimator: str,
    residuals: bool = False,
) -> Fitted:
    """Fit every window of the ``plan``. Residuals, if asked for, are of those that succeeded."""
    fitted = _fit_outwards(
        observations, plan, guesses, settings, estimator_named(estimator), residuals
    )
    return fitted._replace(vectors=fitted.vectors.assign(series=estimator))


def dynamic_schedule(
    observations: Observations, plan: Schedule, guesses: Guesses, settings: DeterminationSettings
) -> Schedule:
    """The ``plan``, each window with the span that should predict best within its EDR bin's limits.

    A window that cannot be fitted over its longest span stays as it is.
    """
    if settings.estimation.auto_span == "tracks":
        return plan
    shortest_d = np.zeros(len(observations.times))
    shortest_d[plan.last], longest_d = span_limits_d(observations, plan.last, guesses, settings)
    longest = plan.spanning(observations, longest_d)
    fits = _fit_outwards(observations, longest, guesses, settings, span_chooser(shortest_d)).vectors
    if not (solved := (fits["failure"] == "").to_numpy()).any():
        return plan
    best = plan.spanning(observations, np.fmin(fits[BEST_SPAN_D].to_numpy(float), longest_d))
    return plan._replace(first=np.where(solved, best.first, plan.first))


def _fit_outwards(
    observations: Observations,
    plan: Schedule,
    guesses: Guesses,
    settings: DeterminationSettings,
    estimator: Estimator,
    residuals: bool = False,
) -> Fitted:
    object_ids, ends = observations.object_ids.iloc[plan.last], observations.times[plan.last]
    given, count = guesses.nearest(object_ids, ends), len(ends)
    fits = _Fits(observations, plan, guesses.coefficients[given], settings, estimator, residuals)
    attempts, guess_tried = np.zeros(count, dtype=np.int64), np.zeros(count, dtype=bool)
    neighbour_tried = np.full(count, np.datetime64("NaT", "us"))
    from_guess_d = _gaps_d(observations, plan, guesses, given)
    while True:
        solved = Guesses(fits.vectors[fits.solved], settings)
        neighbour = solved.nearest(object_ids, ends)
        found = np.append(solved.epochs, np.datetime64("NaT"))[neighbour]
        from_fit_d = _gaps_d(observations, plan, solved, neighbour)
        from_fit_d[found == neighbour_tried] = np.inf
        gaps_d = np.minimum(from_fit_d, np.where(guess_tried, np.inf, from_guess_d))
        gaps_d[fits.solved | (attempts >= _MOST_ATTEMPTS)] = np.inf
        least_d = pd.Series(gaps_d).groupby(object_ids.to_numpy()).transform("min").to_numpy()
        due = np.isfinite(gaps_d) & (gaps_d <= np.maximum(_NEAR_D, 2 * least_d))
        if not due.any():
            return fits.fitted()
        by_fit = due & (gaps_d == from_fit_d)
        fits.attempt(np.flatnonzero(by_fit), solved, neighbour)
        fits.attempt(np.flatnonzero(due & ~by_fit), guesses, given)
        attempts += due
        guess_tried |= due & ~by_fit
        neighbour_tried[by_fit] = found[by_fit]


def _gaps_d(
    observations: Observations, plan: Schedule, guesses: Guesses, rows: IntArray
) -> FloatArray:
    """From each guess's epoch to the nearer end of its window; 0 within it."""
    epochs = np.append(guesses.epochs, np.datetime64("NaT"))[rows]
    gaps = np.maximum(
        observations.times[plan.first] - epochs, epochs - observations.times[plan.last]
    )
    return np.where(rows == NO_GUESS, np.inf, (gaps / np.timedelta64(1, "D")).clip(0))


class _Fits:
    """The latest outcome of each window."""

    def __init__(
        self,
        observations: Observations,
        plan: Schedule,
        coefficients: FloatArray,
        settings: DeterminationSettings,
        estimator: Estimator,
        residuals: bool,
    ) -> None:
        self._observations, self._plan, self._settings = observations, plan, settings
        self._coefficients, self._estimator, self._keep = coefficients, estimator, residuals
        self._residuals: list[pd.DataFrame] = []
        self.vectors = self._fitted(np.arange(0), np.empty((0, 8))).vectors.reindex(
            range(len(coefficients))
        )

    @property
    def solved(self) -> BoolArray:
        return (self.vectors["failure"] == "").to_numpy()

    def attempt(self, chosen: IntArray, guesses: Guesses, rows: IntArray) -> None:
        """Fit the windows ``chosen`` from their guesses, with acquisition where that fails."""
        if not len(chosen):
            return
        states = guesses.states(rows[chosen], self._observations.times[self._plan.last[chosen]])
        self._fit(chosen, np.hstack([states, guesses.coefficients[rows[chosen]]]))
        failures = self.vectors["failure"].iloc[chosen]
        failed = chosen[~(failures.isin(["", TOO_FEW]) | failures.str.startswith(INFEASIBLE))]
        for start in range(0, len(failed), _ACQUIRED_AT_ONCE):
            part = failed[start : start + _ACQUIRED_AT_ONCE]
            plan = self._plan.take(part)
            self._fit(part, acquire(self._observations, plan, guesses, rows[part], self._settings))

    def fitted(self) -> Fitted:
        return Fitted(self.vectors, pd.concat(self._residuals or [pd.DataFrame()]))

    def _fit(self, chosen: IntArray, start: FloatArray) -> None:
        vectors, residuals = self._fitted(chosen, start)
        self.vectors = pd.concat([self.vectors.drop(chosen), vectors.set_axis(chosen)]).sort_index()
        if self._keep:
            windows = chosen[residuals["window"]]
            self._residuals.append(residuals.assign(window=windows)[self.solved[windows]])

    def _fitted(self, chosen: IntArray, start: FloatArray) -> Fitted:
        # The a priori is always the user's guess, so a fit does not depend on where it started.
        plan, prior = self._plan.take(chosen), np.hstack([start[:, :6], self._coefficients[chosen]])
        windows = Windows(self._observations.times[plan.last], start, *plan.members(), prior)
        return fit_with(
            self._estimator, self._observations, windows, self._settings, residuals=self._keep
        )
