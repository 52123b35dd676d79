"""Acquisition: a better start for a window that would not converge from its guess.

A stale orbit is wrong mostly in-track, so first search for the time offset at which it meets the
observations nearest its epoch. Then fit those alone, and ever more of the window, each fit starting
the next.
"""

import numpy as np
from numpy.typing import NDArray

from catacc.arrays import FloatArray, IntArray, TimeArray, duration
from catacc.estimation.batch import least_squares
from catacc.estimation.batch.linearisation import propagate_parameters
from catacc.estimation.batch.vectors import PARAMETERS, fit_with
from catacc.estimation.settings import DeterminationSettings
from catacc.estimation.windows.batches import STATE, Windows, default_prior_sigmas
from catacc.estimation.windows.guesses import Guesses
from catacc.estimation.windows.schedule import Schedule
from catacc.tracking.observations import Observations

_FIRST_REACH_D = 1 / 48
_GROWTH = 2.5
_SLIDE_SAMPLES = 9
_SLIDE_TRIALS = 120
_SLIDE_PASSES = 3
_PRIOR_SIGMAS = np.repeat([10e3, 10.0], 3)


def acquire(
    observations: Observations,
    plan: Schedule,
    guesses: Guesses,
    guess: IntArray,
    settings: DeterminationSettings,
) -> FloatArray:
    """Parameters (w, 8) at each window's last observation; NaN where none were found."""
    (window, rows), times = plan.members(), observations.times
    order = np.lexsort((abs(times[rows] - guesses.epochs[guess][window]), window))
    epochs = times[rows[order[np.searchsorted(window, np.arange(len(guess)))]]]
    away_d = abs(times[rows] - epochs[window]) / np.timedelta64(1, "D")
    stage = np.ceil(np.log(np.maximum(away_d / _FIRST_REACH_D, 1)) / np.log(_GROWTH))

    slide = _slide(observations, window[stage == 0], rows[stage == 0], guesses, guess)
    prior = np.hstack([guesses.states(guess, epochs + slide), guesses.coefficients[guess]])
    sigmas, parameters = default_prior_sigmas(prior, settings.estimation), prior.copy()
    sigmas[:, STATE] = _PRIOR_SIGMAS
    for number in np.unique(stage):
        held, grown = stage <= number, np.unique(window[stage == number])
        windows = Windows(epochs, parameters, window[held], rows[held], prior, sigmas).take(grown)
        vectors = fit_with(least_squares.estimate, observations, windows, settings).vectors
        good = (vectors["failure"] == "").to_numpy()
        found = vectors.loc[good, PARAMETERS].to_numpy()
        at = vectors["epoch"].to_numpy(dtype="datetime64[us]")[good]
        parameters[grown[good]] = _propagated_to(found, at, epochs[grown[good]], settings)
    return _propagated_to(parameters, epochs, times[plan.last], settings)


def _slide(
    observations: Observations, window: IntArray, rows: IntArray, guesses: Guesses, guess: IntArray
) -> NDArray[np.timedelta64]:
    """The time by which each object is ahead of its guess, within half a period either way."""
    count, lengths = len(guess), np.bincount(window)
    places = np.linspace(0, lengths - 1, _SLIDE_SAMPLES, axis=1).round().astype(np.int64)
    samples = rows[(np.cumsum(lengths) - lengths)[:, np.newaxis] + places]
    trials = np.repeat(samples[:, np.newaxis], _SLIDE_TRIALS + 1, axis=1)
    owner = np.repeat(guess, trials[0].size)
    best_d, half_d = np.zeros(count), np.nan_to_num(guesses.shape.period_min[guess]) / 2880
    for _ in range(_SLIDE_PASSES):
        slides_d = np.linspace(best_d - half_d, best_d + half_d, _SLIDE_TRIALS + 1, axis=1)
        times = observations.times[trials] + duration(slides_d)[:, :, np.newaxis]
        values = observations.residuals(trials.ravel(), guesses.states(owner, times.ravel()))
        sizes = abs(values.values) / observations.sigmas[trials.ravel()[values.sample], values.kind]
        costs = np.bincount(values.sample // _SLIDE_SAMPLES, np.nan_to_num(sizes, nan=np.inf))
        best_d = slides_d[np.arange(count), costs.reshape(count, -1).argmin(axis=1)]
        half_d *= 4 / _SLIDE_TRIALS
    return duration(best_d)


def _propagated_to(
    parameters: FloatArray, epochs: TimeArray, times: TimeArray, settings: DeterminationSettings
) -> FloatArray:
    states, _ = propagate_parameters(parameters, epochs, np.arange(len(epochs)), times, settings)
    return np.hstack([states, parameters[:, STATE.stop :]])
