"""Fit all windows in rounds, working outwards from the guesses.

A window that is far from any guess, or that its guess fails, starts from the nearest fit.
"""

import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.estimation.batch.correction import TOO_FEW
from catacc.estimation.bounded.infeasibility import INFEASIBLE
from catacc.estimation.engine import Fitted, fit_windows
from catacc.estimation.initial.acquisition import acquire
from catacc.estimation.settings import DeterminationSettings
from catacc.estimation.windows.batches import Windows
from catacc.estimation.windows.guesses import NO_GUESS, Guesses
from catacc.estimation.windows.schedule import Schedule
from catacc.tracking.observations import Observations

_NEAR_D = 7.0
_MOST_ATTEMPTS = 3
_ACQUIRED_AT_ONCE = 256


def fit_schedule(
    sightings: Observations,
    plan: Schedule,
    guesses: Guesses,
    settings: DeterminationSettings,
    estimator: str,
    residuals: bool = False,
) -> Fitted:
    """As ``fit_windows`` gives it, with the residuals of the windows that succeeded."""
    object_ids, ends = sightings.object_ids.iloc[plan.last], sightings.times[plan.last]
    given, count = guesses.nearest(object_ids, ends), len(ends)
    fits = _Fits(sightings, plan, guesses.coefficients[given], settings, estimator, residuals)
    attempts, guess_tried = np.zeros(count, dtype=np.int64), np.zeros(count, dtype=bool)
    neighbour_tried = np.full(count, np.datetime64("NaT", "us"))
    from_guess_d = _gaps_d(sightings, plan, guesses, given)
    while True:
        solved = Guesses(fits.vectors[fits.solved], settings)
        neighbour = solved.nearest(object_ids, ends)
        found = np.append(solved.epochs, np.datetime64("NaT"))[neighbour]
        from_fit_d = _gaps_d(sightings, plan, solved, neighbour)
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
    sightings: Observations, plan: Schedule, guesses: Guesses, rows: IntArray
) -> FloatArray:
    """From each guess's epoch to the nearer end of its window; 0 within it."""
    epochs = np.append(guesses.epochs, np.datetime64("NaT"))[rows]
    gaps = np.maximum(sightings.times[plan.first] - epochs, epochs - sightings.times[plan.last])
    return np.where(rows == NO_GUESS, np.inf, (gaps / np.timedelta64(1, "D")).clip(0))


class _Fits:
    """The latest outcome of each window."""

    def __init__(
        self,
        sightings: Observations,
        plan: Schedule,
        coefficients: FloatArray,
        settings: DeterminationSettings,
        estimator: str,
        residuals: bool,
    ) -> None:
        self._sightings, self._plan, self._settings = sightings, plan, settings
        self._coefficients, self._estimator, self._keep = coefficients, estimator, residuals
        self._residuals: list[pd.DataFrame] = []
        self.vectors = self._fitted(np.arange(0), np.empty((0, 8))).vectors.reindex(
            range(len(coefficients))
        )

    @property
    def solved(self) -> BoolArray:
        return (self.vectors["failure"] == "").to_numpy()

    def attempt(self, chosen: IntArray, guesses: Guesses, rows: IntArray) -> None:
        if not len(chosen):
            return
        states = guesses.states(rows[chosen], self._sightings.times[self._plan.last[chosen]])
        self._fit(chosen, np.hstack([states, guesses.coefficients[rows[chosen]]]))
        failures = self.vectors["failure"].iloc[chosen]
        failed = chosen[~(failures.isin(["", TOO_FEW]) | failures.str.startswith(INFEASIBLE))]
        for start in range(0, len(failed), _ACQUIRED_AT_ONCE):
            part = failed[start : start + _ACQUIRED_AT_ONCE]
            plan = self._plan.take(part)
            self._fit(part, acquire(self._sightings, plan, guesses, rows[part], self._settings))

    def fitted(self) -> Fitted:
        return Fitted(self.vectors, pd.concat(self._residuals or [pd.DataFrame()]))

    def _fit(self, chosen: IntArray, start: FloatArray) -> None:
        vectors, residuals = self._fitted(chosen, start)
        self.vectors = pd.concat([self.vectors.drop(chosen), vectors.set_axis(chosen)]).sort_index()
        if self._keep:
            windows = chosen[residuals["window"]]
            self._residuals.append(residuals.assign(window=windows)[self.solved[windows]])

    def _fitted(self, chosen: IntArray, start: FloatArray) -> Fitted:
        # The prior is always the user's guess, so that a fit does not depend on where it started.
        plan, prior = self._plan.take(chosen), np.hstack([start[:, :6], self._coefficients[chosen]])
        windows = Windows(self._sightings.times[plan.last], start, *plan.members(), prior)
        return fit_windows(
            *(self._sightings, windows, self._settings),
            estimator=self._estimator,
            residuals=self._keep,
        )
