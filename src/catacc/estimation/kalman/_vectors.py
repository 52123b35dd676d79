"""A running filter's states as vectors, and its residuals."""

import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, FloatArray, IntArray, utc_times
from catacc.columns import MEASURED, NUMBER, conform
from catacc.estimation.engine import FILTER, fit_windows
from catacc.estimation.kalman._estimate import summed
from catacc.estimation.kalman._forward import Forward
from catacc.estimation.kalman.in_windows import as_estimates
from catacc.estimation.windows.batches import PADDING, Batch, Estimates, Windows
from catacc.estimation.windows.inputs import NOTHING_NEW, RESIDUAL_COLUMNS
from catacc.estimation.windows.schedule import Schedule

RATIO_COLUMNS = {**RESIDUAL_COLUMNS, "residual_sigma": NUMBER, "ratio": NUMBER}


def since_recoveries(run: Forward, plan: Schedule) -> Schedule:
    """What came before a manoeuvre or a restart is no part of a later vector's fit."""
    firsts = np.sort([0, *(run.course.bounds[trial.first] for trial in run.recoveries())])
    latest = firsts[np.searchsorted(firsts, plan.last, side="right") - 1]
    return Schedule(np.maximum(plan.first, latest), plan.last)


def window_table(
    run: Forward, plan: Schedule, opens: IntArray, ratios: FloatArray, accepted: BoolArray
) -> pd.DataFrame:
    """As ``fit_windows`` gives it. ``opens`` are the first rows that are new in each window."""
    course, count = run.course, len(plan.last)
    taken = np.maximum.accumulate(np.where(run.taken, np.arange(len(run.taken)), PADDING))
    steps = taken[np.searchsorted(course.bounds, plan.last, side="right") - 1]
    stale = course.bounds[steps + 1] <= opens

    def estimate(batch: Batch, _iterate: bool) -> Estimates:
        window = np.searchsorted(plan.last, batch.observations.max(axis=1))
        sequences = run.sequences.take(course.owner[plan.last[window]])
        used = batch.present & accepted[batch.rows]
        estimates = as_estimates(
            batch, run.after.take(steps[window]), sequences, ratios[batch.rows, batch.kinds], used
        )
        estimates.failure[stale[window]] = NOTHING_NEW
        return estimates

    # The filter has memory beyond the window, which counts as a prior.
    unused = np.ones((count, 8))
    windows = Windows(course.sightings.times[plan.last], unused, *plan.members(), unused, unused)
    return fit_windows(
        course.sightings, windows, course.settings, estimator=FILTER, estimate=estimate
    ).vectors


def residual_table(run: Forward, fresh: BoolArray, vectors: pd.DataFrame) -> pd.DataFrame:
    """Each value once, with the epoch of the first vector that follows it."""
    course, sightings = run.course, run.course.sightings
    rows, kinds = np.nonzero(np.isfinite(sightings.observed) & fresh[:, np.newaxis])
    biases = sightings.biases[sightings.sensor_row[rows], kinds]
    if course.bias_noise.size:
        steps = np.searchsorted(course.bounds, rows, side="right") - 1
        biases += summed(run.after.means)[steps, course.bias[rows, kinds]]
    columns = {
        "object_id": sightings.object_ids.array.take(rows),
        "time": sightings.times[rows],
        "sensor": sightings.sensors["sensor"].array.take(sightings.sensor_row[rows]),
        "quantity": pd.Series(MEASURED, dtype="str").array.take(kinds),
        "observed": sightings.observed[rows, kinds],
        "residual": run.innovations[rows, kinds],
        "sigma": course.sigmas[rows, kinds],
        "bias": biases,
        "outlier": ~run.accepted[rows],
        "residual_sigma": run.sigmas[rows, kinds],
        "ratio": (run.innovations / run.sigmas)[rows, kinds],
    }
    table = pd.DataFrame(columns)
    epochs = vectors[["object_id", "epoch"]].assign(time=utc_times(vectors["epoch"]))
    in_order = table.sort_values("time", kind="stable")
    joined = pd.merge_asof(
        in_order, epochs.sort_values("time"), on="time", by="object_id", direction="forward"
    )
    return conform(joined.set_axis(in_order.index).sort_index(), RATIO_COLUMNS)
