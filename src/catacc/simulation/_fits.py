"""Orbit determination on simulated observations, as a catalog's operator would run it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, IntArray, TimeArray
from catacc.estimation.batch.dynamic_span import BEST_SPAN_D, span_chooser
from catacc.estimation.batch.vectors import Estimator, fit_with
from catacc.estimation.engine import LEAST_SQUARES, estimator_named
from catacc.estimation.settings import DeterminationSettings
from catacc.estimation.windows.batches import BALLISTIC, Windows, default_prior_sigmas
from catacc.estimation.windows.schedule import Schedule
from catacc.simulation._observations import Observed, sensor_table
from catacc.simulation._truth import Truth
from catacc.simulation.scenario import Scenario
from catacc.tracking.observations import Observations, prepare


def fit_vectors(
    scenario: Scenario,
    observed: Observed,
    objects: pd.DataFrame,
    truth: Truth,
    settings: DeterminationSettings,
    estimator: str,
) -> pd.DataFrame:
    """A row for each window that was fitted, with the number of its object as ``owner``.

    The fits are linearised about the truth, but are told only each object's usual coefficients.
    """
    sensors = sensor_table(scenario)
    observations = prepare(observed.table, sensors, settings.measurements, settings.data)
    span_d = objects["span_d"].to_numpy()
    plan = _windows(scenario, observations, observed.owner, span_d, truth.starts[0])
    fitter = _Fitter(observations, observed, truth, settings, scenario.fits.iterate)
    if not (scenario.fits.dynamic_span and len(plan.last)):
        return fitter.fit(plan, estimator_named(estimator))

    shortest_d = objects["shortest_span_d"].to_numpy()[observed.owner]
    longest = fitter.fit(plan, span_chooser(shortest_d, scenario.fits.min_tracks))
    best_d = np.fmin(longest.pop(BEST_SPAN_D).to_numpy(), span_d[longest["owner"]])
    first = np.maximum(plan.first, plan.spanning(observations, best_d).first)
    again = np.flatnonzero((first != plan.first) | (estimator != LEAST_SQUARES))
    if not len(again):
        return longest
    chosen = fitter.fit(Schedule(first, plan.last).take(again), estimator_named(estimator))
    return pd.concat([chosen.set_axis(again), longest.drop(again)]).sort_index()


class _Fitter(NamedTuple):
    observations: Observations
    observed: Observed
    truth: Truth
    settings: DeterminationSettings
    iterate: bool

    def fit(self, plan: Schedule, estimator: Estimator) -> pd.DataFrame:
        truth, times, owner = self.truth, self.observations.times, self.observed.owner[plan.last]
        begins, epochs, states = (
            times[plan.first],
            times[plan.last],
            self.observed.states[plan.last],
        )
        mean_m2_kg = _mean_over(truth.coefficients_m2_kg, truth, owner, begins, epochs)
        prior = np.hstack([states, truth.usual_m2_kg[owner]])
        sigmas = default_prior_sigmas(prior, self.settings.estimation)
        sigmas[prior[:, BALLISTIC] == 0, BALLISTIC] = 0
        windows = Windows(epochs, np.hstack([states, mean_m2_kg]), *plan.members(), prior, sigmas)
        vectors = fit_with(
            estimator, self.observations, windows, self.settings, iterate=self.iterate
        ).vectors
        edr = _mean_over(truth.edr_per_ballistic[..., np.newaxis], truth, owner, begins, epochs)
        return vectors.assign(owner=owner, edr_w_kg=edr[:, 0] * vectors["ballistic_m2_kg"])


def _windows(
    scenario: Scenario,
    observations: Observations,
    owner: IntArray,
    span_d: FloatArray,
    start: np.datetime64,
) -> Schedule:
    """The spans that have enough tracks and a new one."""
    fits, every_d = scenario.fits, scenario.fits.every_h / 24
    # Objects are laid end to end on one axis of days, so that a single search serves them all.
    apart_d = 2 * (scenario.tracked_d + every_d) + span_d.max(initial=0)
    days = owner * apart_d + (observations.times - start) / np.timedelta64(1, "D")
    ends_d = np.arange(len(span_d))[:, np.newaxis] * apart_d + scenario.update_days
    first, fresh, end = (
        np.searchsorted(days, (ends_d - back_d).ravel(), side="right")
        for back_d in (span_d[:, np.newaxis], every_d, 0)
    )
    opens_track = np.r_[0, np.cumsum(~pd.Series(observations.track).duplicated().to_numpy())]
    wanted = (fresh < end) & (opens_track[end] - opens_track[first] >= fits.min_tracks)
    return Schedule(first[wanted], end[wanted] - 1)


def _mean_over(
    values: FloatArray, truth: Truth, owner: IntArray, begins: TimeArray, ends: TimeArray
) -> FloatArray:
    """Of values by object, leg and column, over the legs that each span touches."""
    totals = np.pad(np.nancumsum(values, axis=1), [(0, 0), (1, 0), (0, 0)])
    first, end = truth.legs_at(begins), truth.legs_at(ends) + 1
    return np.asarray((totals[owner, end] - totals[owner, first]) / (end - first)[:, np.newaxis])
