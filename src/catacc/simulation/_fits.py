"""Orbit determination on simulated observations, as a catalog's operator would run it."""

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, IntArray, TimeArray
from catacc.estimation.engine import fit_windows
from catacc.estimation.settings import DeterminationSettings
from catacc.estimation.windows.batches import BALLISTIC, Windows, default_prior_sigmas, runs
from catacc.simulation._observations import Observed, sensor_table
from catacc.simulation._truth import Truth
from catacc.simulation.scenario import Scenario
from catacc.tracking.observations import Observations, prepare


def fit_vectors(
    scenario: Scenario,
    observed: Observed,
    span_d: FloatArray,
    truth: Truth,
    settings: DeterminationSettings,
    estimator: str,
) -> pd.DataFrame:
    """A row for each window that was fitted, with the number of its object as ``owner``.

    The fits are linearised about the truth, but are told only each object's usual coefficients.
    """
    sensors = sensor_table(scenario)
    observations = prepare(observed.table, sensors, settings.measurements, settings.data)
    first, end = _windows(scenario, observations, observed.owner, span_d, truth.starts[0])
    owner, begins, epochs = (
        observed.owner[first],
        observations.times[first],
        observations.times[end - 1],
    )
    states = observed.states[end - 1]
    mean_m2_kg = _mean_over(truth.coefficients_m2_kg, truth, owner, begins, epochs)
    prior = np.hstack([states, truth.usual_m2_kg[owner]])
    sigmas = default_prior_sigmas(prior, settings.estimation)
    sigmas[prior[:, BALLISTIC] == 0, BALLISTIC] = 0
    window = np.repeat(np.arange(len(first)), end - first)
    windows = Windows(
        epochs, np.hstack([states, mean_m2_kg]), window, runs(first, end - first), prior, sigmas
    )
    iterate = scenario.fits.iterate
    vectors = fit_windows(
        observations, windows, settings, estimator=estimator, iterate=iterate
    ).vectors
    edr = _mean_over(truth.edr_per_ballistic[..., np.newaxis], truth, owner, begins, epochs)[:, 0]
    return vectors.assign(owner=owner, edr_w_kg=edr * vectors["ballistic_m2_kg"])


def _windows(
    scenario: Scenario,
    observations: Observations,
    owner: IntArray,
    span_d: FloatArray,
    start: np.datetime64,
) -> tuple[IntArray, IntArray]:
    """The first row, and one past the last, of each span that has enough tracks and a new one."""
    fits, every_d = scenario.fits, scenario.fits.every_h / 24
    marks_d = scenario.tracked_d - every_d * np.arange(np.ceil(scenario.days / every_d))[::-1]
    # Objects are laid end to end on one axis of days, so that a single search serves them all.
    apart_d = 2 * (scenario.tracked_d + every_d)
    days = owner * apart_d + (observations.times - start) / np.timedelta64(1, "D")
    ends_d = np.arange(len(span_d))[:, np.newaxis] * apart_d + marks_d
    first, fresh, end = (
        np.searchsorted(days, (ends_d - back_d).ravel(), side="right")
        for back_d in (span_d[:, np.newaxis], every_d, 0)
    )
    opens_track = np.r_[0, np.cumsum(~pd.Series(observations.track).duplicated().to_numpy())]
    wanted = (fresh < end) & (opens_track[end] - opens_track[first] >= fits.min_tracks)
    return first[wanted], end[wanted]


def _mean_over(
    values: FloatArray, truth: Truth, owner: IntArray, begins: TimeArray, ends: TimeArray
) -> FloatArray:
    """Of values by object, leg and column, over the legs that each span touches."""
    totals = np.pad(np.nancumsum(values, axis=1), [(0, 0), (1, 0), (0, 0)])
    first, end = truth.legs_at(begins), truth.legs_at(ends) + 1
    return np.asarray((totals[owner, end] - totals[owner, first]) / (end - first)[:, np.newaxis])
