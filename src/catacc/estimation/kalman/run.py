"""From observations to vectors, with one filter for each object that runs through them all."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, IntArray, utc_times
from catacc.columns import OBSERVATION_COLUMNS, conform
from catacc.estimation.engine import FILTER, series_name
from catacc.estimation.kalman import _resuming, _vectors
from catacc.estimation.kalman._checks import check_table
from catacc.estimation.kalman._course import lay_out
from catacc.estimation.kalman._divergence import DOUBTFUL_SHARE
from catacc.estimation.kalman._estimate import STATE
from catacc.estimation.kalman._events import event_table
from catacc.estimation.kalman._forward import Forward
from catacc.estimation.kalman._gauss_markov import at_first, has_biases
from catacc.estimation.kalman._history import history_table
from catacc.estimation.kalman._start import from_guesses, from_short_fits, with_orbits
from catacc.estimation.kalman._time_update import short_arc_s
from catacc.estimation.kalman.state import RATIOS, FilterState, nothing_saved
from catacc.estimation.settings import DeterminationSettings
from catacc.estimation.windows.batches import usual_sigmas
from catacc.estimation.windows.guesses import Guesses
from catacc.estimation.windows.inputs import check_request, failed_table, sort_out, whole_guesses
from catacc.estimation.windows.schedule import Schedule, schedule
from catacc.exceptions import DataWarning, InputError
from catacc.tracking.observations import Observations, prepare

_ROWS_AT_ONCE, _ROWS_WITH_BIASES = 300_000, 20_000
_SHORTEST_PREDICTION_D, _LONGEST_PREDICTION_D = 1 / 1440, 90


@dataclass(frozen=True, eq=False)
class FilterRun:
    """What ``run_filter`` found. The first four are as in a ``Determination``."""

    vectors: pd.DataFrame
    residuals: pd.DataFrame
    """Each value once, less its prediction, with ``residual_sigma`` and ``ratio``."""
    failed: pd.DataFrame
    rejected: pd.DataFrame
    events: pd.DataFrame
    """Suspected manoeuvres and cross-tags, and divergences."""
    history: pd.DataFrame
    """States, sigmas and coefficients, by ``stage``: filtered, smoothed or predicted."""
    checks: pd.DataFrame
    """By object, the tests of whiteness and of filter-smoother consistency."""
    state: FilterState


@dataclass(frozen=True)
class _Request:
    sensors: pd.DataFrame
    guesses: pd.DataFrame
    saved: pd.DataFrame
    settings: DeterminationSettings
    span_d: float | None
    every_d: float
    residuals: bool
    history: bool
    predict_every_d: float | None
    predict_d: float


def run_filter(
    observations: pd.DataFrame,
    sensors: pd.DataFrame,
    guesses: pd.DataFrame | None = None,
    settings: DeterminationSettings | None = None,
    *,
    span_d: float | None = None,
    every_d: float = 1.0,
    resume: FilterState | None = None,
    residuals: bool = True,
    screen: bool = False,
    history: bool = True,
    predict_every_d: float | None = None,
    predict_d: float = 0.0,
) -> FilterRun:
    """Filter each object's observations, and give a vector every ``every_d`` days.

    The arguments are those of ``determine``, but ``span_d`` only says how far back a vector's
    ``fit_start`` and tracks count. Objects that are in ``resume`` need no guess.

    Without ``history`` there is no smoother, and that table and ``checks`` stay empty. With
    ``predict_every_d``, it also holds predictions between the observations and for ``predict_d``
    days after them.
    """
    settings, saved = settings or DeterminationSettings(), resume or nothing_saved()
    check_request(FILTER, span_d, every_d)
    _check_predictions(predict_every_d, predict_d)
    given = whole_guesses(pd.DataFrame() if guesses is None else guesses)
    known, late = _resuming.after_saved(conform(observations, OBSERVATION_COLUMNS), saved)
    request = _Request(
        *(sensors, _resuming.with_saved(given, saved), saved._filters, settings, span_d, every_d),
        *(residuals, history, predict_every_d, predict_d),
    )
    usable, rejected = sort_out(
        known, sensors, request.guesses, settings.screening if screen else None
    )
    parts = [_filter_some(part, request) for part in _by_objects(known.loc[usable.index], settings)]
    tables = {
        name: pd.concat([part[name] for part in parts], ignore_index=True) for name in parts[0]
    }
    _warn_of_doubts(tables.pop("rejections"), settings)

    filters, recent = tables.pop("filters"), tables.pop("recent")
    idle = saved._filters[~saved._filters["object_id"].isin(filters["object_id"])]
    state = FilterState(pd.concat([filters, idle], ignore_index=True), recent)
    return FilterRun(**tables, rejected=pd.concat([late, rejected], ignore_index=True), state=state)


def _check_predictions(every_d: float | None, ahead_d: float) -> None:
    if every_d is not None and not _SHORTEST_PREDICTION_D <= every_d <= _LONGEST_PREDICTION_D:
        raise InputError(f"Predictions need to be 1min to 90d apart, but are {every_d:g}d apart.")
    if not 0 <= ahead_d <= _LONGEST_PREDICTION_D:
        raise InputError(f"Predictions can reach 0d to 90d ahead, but not {ahead_d:g}d.")
    if ahead_d and every_d is None:
        raise InputError("Predictions need a time between them: give predict_every_d.")


def _warn_of_doubts(rejections: pd.DataFrame, settings: DeterminationSettings) -> None:
    doubts = []
    if len(strained := rejections[rejections["share"] > DOUBTFUL_SHARE]):
        object_id, share = strained.iloc[strained["share"].argmax()]
        doubts.append(
            f"The filter rejected many observations of {len(strained):,} of {len(rejections):,} "
            f"objects, and {share:.0%} of those of {object_id}. Look at the events and residuals."
        )
    if settings.estimation.empirical != "none":
        doubts.append("Empirical accelerations serve the filter: vectors leave them out.")
    for doubt in doubts:
        warnings.warn(doubt, DataWarning, stacklevel=3)


def _by_objects(table: pd.DataFrame, settings: DeterminationSettings) -> Iterator[pd.DataFrame]:
    most = _ROWS_WITH_BIASES if has_biases(settings.estimation) else _ROWS_AT_ONCE
    owner = pd.factorize(table["object_id"])[0]
    for _, part in table.groupby(np.searchsorted(owner, owner) // most):
        yield part.reset_index(drop=True)


def _filter_some(observations: pd.DataFrame, request: _Request) -> dict[str, pd.DataFrame]:
    settings = request.settings
    sightings = prepare(observations, request.sensors, settings.measurements, settings.data)
    object_ids = observations["object_id"].drop_duplicates(ignore_index=True)
    guesses = Guesses(request.guesses[request.guesses["object_id"].isin(object_ids)], settings)
    saved = object_ids.to_frame().merge(request.saved, how="left")
    plan = schedule(sightings, guesses, request.span_d, request.every_d, settings)
    fresh = (
        (~observations["settled"]).groupby(observations["object_id"]).cummax().to_numpy(dtype=bool)
    )
    run = _forward(sightings, guesses, saved, plan, fresh, request)

    ratios = np.where(fresh[:, np.newaxis], run.innovations / run.sigmas, observations[RATIOS])
    accepted = np.where(fresh, run.accepted, observations["accepted"])
    plan, owner = _vectors.since_recoveries(run, plan), run.course.owner
    unissued = ~(sightings.times[plan.last] <= utc_times(saved["issued"])[owner[plan.last]])
    due = np.flatnonzero(unissued & fresh[plan.last])
    windows = _vectors.window_table(
        run, plan.take(due), np.r_[0, plan.last + 1][due], ratios, accepted
    )
    windows = windows.assign(series=series_name(FILTER, request.span_d))
    vectors = windows[windows["failure"] == ""].drop(columns="failure")

    issued = vectors.groupby("object_id")["epoch"].max().reindex(object_ids)
    filters, recent = _resuming.saved_tables(
        run,
        observations.assign(accepted=accepted, **dict(zip(RATIOS, ratios.T, strict=True))),
        plan.first[np.diff(owner[plan.last], append=-1) != 0],
        issued.fillna(saved["issued"].set_axis(issued.index)),
    )
    return {
        "vectors": vectors,
        "failed": failed_table(sightings, plan.take(due), windows),
        "events": event_table(run, fresh),
        **_diagnoses(run, object_ids, fresh, vectors, request),
        "rejections": _rejections(run, object_ids),
        "filters": filters,
        "recent": recent,
    }


def _rejections(run: Forward, object_ids: pd.Series) -> pd.DataFrame:
    seen, accepted = (np.bincount(run.course.owner, rows) for rows in (run.visible, run.accepted))
    return object_ids.to_frame().assign(share=(seen - accepted) / seen.clip(1))


def _diagnoses(
    run: Forward, object_ids: pd.Series, fresh: BoolArray, vectors: pd.DataFrame, request: _Request
) -> dict[str, pd.DataFrame]:
    residuals = _vectors.residual_table(
        run, fresh & (request.residuals or request.history), vectors
    )
    steps = np.flatnonzero(run.taken & request.history)
    history = history_table(run, steps, object_ids, request.predict_every_d, request.predict_d)
    return {
        "residuals": residuals if request.residuals else residuals[:0],
        "history": history,
        "checks": check_table(residuals if request.history else residuals[:0], history),
    }


def _forward(
    sightings: Observations,
    guesses: Guesses,
    saved: pd.DataFrame,
    plan: Schedule,
    fresh: BoolArray,
    request: _Request,
) -> Forward:
    """``saved`` has a row for each object, which is null where it has no saved filter."""
    settings, owner = request.settings, pd.factorize(sightings.object_ids)[0]
    firsts: IntArray = np.searchsorted(owner, np.arange(len(saved)))
    guess = guesses.nearest(saved["object_id"], sightings.times[firsts])
    with np.errstate(invalid="ignore", divide="ignore"):
        orbits = from_guesses(guesses, guess, sightings.times[firsts], settings)
    breaks = np.diff(fresh, prepend=False)
    breaks[plan.last[:-1] + 1] = True
    course = lay_out(sightings, owner, short_arc_s(orbits.means[:, STATE]), breaks, settings)

    new = saved["time"].isna().to_numpy()
    if settings.estimation.filter.start == "batch" and new.any():
        fitted = from_short_fits(course, firsts[new], guesses, guess[new])
        found = np.isfinite(fitted.means[:, 0])
        orbits.put(np.flatnonzero(new)[found], fitted.take(found))
    coefficients = guesses.coefficients[guess]
    sigmas = usual_sigmas(np.hstack([orbits.means, coefficients]), settings.estimation)[:, 6:]
    sequences, beliefs = at_first(coefficients, sigmas, course.bias_noise, settings.estimation)
    beliefs = with_orbits(beliefs, orbits)
    _resuming.restore(beliefs, course, saved[~new])

    cursor = np.searchsorted(course.bounds, firsts + np.bincount(owner, ~fresh).astype(np.int64))
    established = saved["established"].eq(True).to_numpy()
    return Forward(course, sequences, beliefs, cursor, established, smoothing=request.history)
