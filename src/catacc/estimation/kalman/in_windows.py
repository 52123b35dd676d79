"""The filter's estimates as the vectors of windows.

``filter_windows`` runs a new filter in each window, to compare it with the batch estimators on the
same observations. ``window_table`` samples one filter that runs through all the windows.
"""

import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, FloatArray, IntArray, utc_times
from catacc.columns import MEASURED, NUMBER, conform
from catacc.estimation.batch.vectors import fit_with
from catacc.estimation.kalman._a_priori import as_guesses, from_short_fits, with_orbits
from catacc.estimation.kalman._arcs import cut_into_steps
from catacc.estimation.kalman._estimate import (
    LONG,
    STATE,
    FilterEstimate,
    GaussMarkov,
    dynamic_rows,
    force_count,
    initial_parameters,
    summed,
)
from catacc.estimation.kalman._filter_smoother import ForwardPass
from catacc.estimation.kalman._time_update import short_arc_s
from catacc.estimation.windows.batches import PADDING, SRP, WindowBatch, WindowEstimates, Windows
from catacc.estimation.windows.inputs import NOTHING_NEW, RESIDUAL_COLUMNS
from catacc.estimation.windows.schedule import Schedule

NO_START = "no short batch fit could start the filter"
ALL_REJECTED = "the filter rejected all of its observations"

RATIO_COLUMNS = {**RESIDUAL_COLUMNS, "residual_sigma": NUMBER, "ratio": NUMBER}


def filter_windows(batch: WindowBatch, _iterate: bool) -> WindowEstimates:
    """The filter as an estimator of single windows.

    Each filter starts from a fit to its window's first tracks, so it knows no more than a batch
    estimator does, even where the batch's ``start`` is the truth.
    """
    owner, place = np.nonzero(batch.observation_rows != PADDING)
    observations = batch.observations.take(batch.observation_rows[owner, place])
    settings = batch.settings
    arcs_s = short_arc_s(batch.start[:, STATE])
    arcs = cut_into_steps(observations, owner, arcs_s, np.zeros(len(owner), dtype=bool), settings)
    coefficients, sigmas = batch.prior[:, 6:8], batch.prior_sigmas[:, 6:8]
    gauss_markov, estimate = initial_parameters(
        coefficients, sigmas, arcs.bias_noise, settings.estimation
    )

    guesses = as_guesses(batch.epochs, batch.start[:, STATE], batch.start[:, 6:8], settings)
    guesses.coefficients = coefficients
    windows, steps = np.arange(len(arcs_s)), arcs.steps
    orbits = from_short_fits(arcs, arcs.bounds[steps[:-1]], guesses, windows, near=True)
    started = np.isfinite(orbits.means[:, 0])
    cursor = np.where(started, steps[:-1], steps[1:])
    run = ForwardPass(arcs, gauss_markov, with_orbits(estimate, orbits), cursor, started)

    measured = np.isfinite(observations.observed)
    ratios, accepted = np.zeros(batch.rows.shape), np.zeros(batch.rows.shape, dtype=bool)
    ratios[batch.present] = (run.prefits / run.sigmas)[measured]
    accepted[batch.present] = run.accepted[np.nonzero(measured)[0]]
    estimates = as_estimates(batch, run.bank.combined(run.estimate), gauss_markov, ratios, accepted)
    estimates.failure[~started] = NO_START
    return estimates


def as_estimates(
    batch: WindowBatch,
    estimate: FilterEstimate,
    gauss_markov: GaussMarkov,
    ratios: FloatArray,
    accepted: BoolArray,
) -> WindowEstimates:
    """The filter's estimate in the batch estimators' parameters.

    Drag relaxes to its long-term value, as in the filter. A vector holds radiation pressure
    constant, so it gets the constant that drifts as far as the filter's fading one.
    """
    n_forces, size = force_count(batch.settings.estimation), batch.start.shape[1]
    parameters, covariance = np.zeros_like(batch.start), np.zeros((len(ratios), size, size))
    parameters[:, STATE] = estimate.means[:, STATE]
    parameters[:, 6 : 6 + n_forces] = summed(estimate.means)[:, :n_forces]
    parameters[:, SRP] = gauss_markov.for_prediction(estimate.means)[:, 1]
    relaxes = gauss_markov.sigmas[:, 0] > 0
    more = {
        "ballistic_long_term_m2_kg": np.where(relaxes, estimate.means[:, LONG][:, 0], np.nan),
        "ballistic_half_life_s": np.where(relaxes, np.log(2) / gauss_markov.rates[:, 0], np.nan),
    }
    roots = dynamic_rows(estimate.roots, n_forces)
    covariance[:, : 6 + n_forces, : 6 + n_forces] = roots @ roots.swapaxes(1, 2)
    failure = np.where(accepted.any(axis=1), "", ALL_REJECTED).astype(object)
    return WindowEstimates(estimate.times, parameters, covariance, ratios, accepted, failure, more)


def since_recoveries(run: ForwardPass, plan: Schedule) -> Schedule:
    """Cut each window back to the latest manoeuvre or restart in it."""
    firsts = np.sort([0, *(run.arcs.bounds[trial.first] for trial in run.recoveries())])
    latest = firsts[np.searchsorted(firsts, plan.last, side="right") - 1]
    return Schedule(np.maximum(plan.first, latest), plan.last)


def window_table(
    run: ForwardPass, plan: Schedule, opens: IntArray, ratios: FloatArray, accepted: BoolArray
) -> pd.DataFrame:
    """A row for each window, as in ``Fitted``. ``opens`` is the first row that is new in each."""
    arcs, count = run.arcs, len(plan.last)
    taken = np.maximum.accumulate(np.where(run.taken, np.arange(len(run.taken)), PADDING))
    steps = taken[np.searchsorted(arcs.bounds, plan.last, side="right") - 1]
    stale = arcs.bounds[steps + 1] <= opens

    def estimator(batch: WindowBatch, _iterate: bool) -> WindowEstimates:
        window = np.searchsorted(plan.last, batch.observation_rows.max(axis=1))
        gauss_markov = run.gauss_markov.take(arcs.owner[plan.last[window]])
        used = batch.present & accepted[batch.rows]
        estimates = as_estimates(
            batch,
            run.adapted.take(steps[window]),
            gauss_markov,
            ratios[batch.rows, batch.kinds],
            used,
        )
        estimates.failure[stale[window]] = NOTHING_NEW
        return estimates

    # The filter has memory beyond the window, which counts as a prior.
    unused = np.ones((count, 8))
    windows = Windows(arcs.observations.times[plan.last], unused, *plan.members(), unused, unused)
    return fit_with(estimator, arcs.observations, windows, arcs.settings).vectors


def residual_table(run: ForwardPass, fresh: BoolArray, vectors: pd.DataFrame) -> pd.DataFrame:
    """Each value's prefit residual, with the epoch of the first vector that follows it."""
    arcs, observations = run.arcs, run.arcs.observations
    rows, kinds = np.nonzero(np.isfinite(observations.observed) & fresh[:, np.newaxis])
    biases = observations.biases[observations.sensor_row[rows], kinds]
    if arcs.bias_noise.size:
        steps = np.searchsorted(arcs.bounds, rows, side="right") - 1
        biases += summed(run.after.means)[steps, arcs.bias[rows, kinds]]
    columns = {
        "object_id": observations.object_ids.array.take(rows),
        "time": observations.times[rows],
        "sensor": observations.sensors["sensor"].array.take(observations.sensor_row[rows]),
        "quantity": pd.Series(MEASURED, dtype="str").array.take(kinds),
        "observed": observations.observed[rows, kinds],
        "residual": run.prefits[rows, kinds],
        "sigma": arcs.sigmas[rows, kinds],
        "bias": biases,
        "outlier": ~run.accepted[rows],
        "residual_sigma": run.sigmas[rows, kinds],
        "ratio": (run.prefits / run.sigmas)[rows, kinds],
    }
    table = pd.DataFrame(columns)
    epochs = vectors[["object_id", "epoch"]].assign(time=utc_times(vectors["epoch"]))
    in_order = table.sort_values("time", kind="stable")
    joined = pd.merge_asof(
        in_order, epochs.sort_values("time"), on="time", by="object_id", direction="forward"
    )
    return conform(joined.set_axis(in_order.index).sort_index(), RATIO_COLUMNS)
