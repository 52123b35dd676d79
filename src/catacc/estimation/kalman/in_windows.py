"""The filter as an estimator of single windows, for comparisons on the same observations."""

import numpy as np

from catacc.arrays import BoolArray, FloatArray
from catacc.estimation.kalman._course import lay_out
from catacc.estimation.kalman._estimate import COEFFICIENTS, STATE, Beliefs, summed
from catacc.estimation.kalman._forward import Forward
from catacc.estimation.kalman._gauss_markov import Sequences, at_first, force_count
from catacc.estimation.kalman._start import as_guesses, from_short_fits, with_orbits
from catacc.estimation.kalman._time_update import short_arc_s
from catacc.estimation.windows.batches import PADDING, Batch, Estimates

NO_START = "no short batch fit could start the filter"
ALL_REJECTED = "the filter rejected all of its observations"


def filter_windows(batch: Batch, _iterate: bool) -> Estimates:
    """Each filter starts from a fit to its window's first tracks, so it knows no more than a batch
    estimator does, even where the batch's ``start`` is the truth."""
    owner, place = np.nonzero(batch.observations != PADDING)
    sightings, settings = batch.sightings.take(batch.observations[owner, place]), batch.settings
    arcs_s = short_arc_s(batch.start[:, STATE])
    course = lay_out(sightings, owner, arcs_s, np.zeros(len(owner), dtype=bool), settings)
    coefficients, sigmas = batch.prior[:, 6:8], batch.prior_sigmas[:, 6:8]
    sequences, beliefs = at_first(coefficients, sigmas, course.bias_noise, settings.estimation)

    guesses = as_guesses(batch.epochs, batch.start[:, STATE], batch.start[:, 6:8], settings)
    guesses.coefficients = coefficients
    windows, steps = np.arange(len(arcs_s)), course.steps
    orbits = from_short_fits(course, course.bounds[steps[:-1]], guesses, windows, near=True)
    started = np.isfinite(orbits.means[:, 0])
    cursor = np.where(started, steps[:-1], steps[1:])
    run = Forward(course, sequences, with_orbits(beliefs, orbits), cursor, started)

    measured = np.isfinite(sightings.observed)
    ratios, accepted = np.zeros(batch.rows.shape), np.zeros(batch.rows.shape, dtype=bool)
    ratios[batch.present] = (run.innovations / run.sigmas)[measured]
    accepted[batch.present] = run.accepted[np.nonzero(measured)[0]]
    estimates = as_estimates(batch, run.beliefs, sequences, ratios, accepted)
    estimates.failure[~started] = NO_START
    return estimates


def as_estimates(
    batch: Batch, beliefs: Beliefs, sequences: Sequences, ratios: FloatArray, accepted: BoolArray
) -> Estimates:
    acting, size = force_count(batch.settings.estimation), batch.start.shape[1]
    parameters, covariance = np.zeros_like(batch.start), np.zeros((len(ratios), size, size))
    parameters[:, STATE] = beliefs.means[:, STATE]
    parameters[:, 6 : 6 + acting] = summed(beliefs.means)[:, :acting]
    parameters[:, 6:8] = sequences.for_prediction(beliefs.means)[:, COEFFICIENTS]
    roots = np.concatenate([beliefs.roots[:, STATE], summed(beliefs.roots)[:, :acting]], axis=1)
    covariance[:, : 6 + acting, : 6 + acting] = roots @ roots.swapaxes(1, 2)
    failure = np.where(accepted.any(axis=1), "", ALL_REJECTED).astype(object)
    return Estimates(beliefs.times, parameters, covariance, ratios, accepted, failure)
