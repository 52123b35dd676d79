"""From observations to vectors, with one filter for each object that runs through them all."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, IntArray, utc_times
from catacc.columns import OBSERVATION_COLUMNS, conform
from catacc.estimation.initial.usable import complete_guesses, split_usable
from catacc.estimation.kalman import in_windows
from catacc.estimation.kalman._a_priori import from_guesses, from_short_fits, with_orbits
from catacc.estimation.kalman._adaptive import initial_bank
from catacc.estimation.kalman._arcs import cut_into_steps
from catacc.estimation.kalman._diagnostics import check_table, event_table, history_table
from catacc.estimation.kalman._divergence import SUSPECT_SHARE
from catacc.estimation.kalman._estimate import STATE, has_biases, initial_parameters
from catacc.estimation.kalman._filter_smoother import ForwardPass
from catacc.estimation.kalman._time_update import short_arc_s
from catacc.estimation.kalman.state import (
    RATIOS,
    FilterState,
    after_saved,
    nothing_saved,
    restore,
    saved_tables,
    with_saved,
)
from catacc.estimation.settings import DeterminationSettings
from catacc.estimation.windows.batches import default_prior_sigmas
from catacc.estimation.windows.guesses import Guesses
from catacc.estimation.windows.inputs import FILTER, check_spans, failed_table, series_name
from catacc.estimation.windows.schedule import Schedule, schedule
from catacc.exceptions import DataWarning, InputError
from catacc.formats.dataframes import checked_observations, checked_sensors
from catacc.tracking.observations import Observations, prepare

_ROWS_AT_ONCE, _ROWS_WITH_BIASES = 300_000, 20_000
_SHORTEST_PREDICTION_D, _LONGEST_PREDICTION_D = 1 / 1440, 90


@dataclass(frozen=True, eq=False)
class FilterRun:
    """The results of ``run_filter``.

    Attributes
    ----------
    vectors, failed, rejected
        As in a ``Determination``.
    residuals
        Each measured value's prefit residual, once, in the unit of its ``quantity``, with its
        predicted ``residual_sigma`` and their ``ratio``.
    events
        Suspected manoeuvres, with their in-track delta-v in m/s, cross-tags and divergences.
    history
        GCRF states, sigmas and coefficients, by ``stage``: filtered, smoothed or predicted.
    checks
        By object, the tests of whiteness and of filter-smoother consistency.
    state
        The filters at their last accepted observations, to save or to resume.
    """

    vectors: pd.DataFrame
    residuals: pd.DataFrame
    failed: pd.DataFrame
    rejected: pd.DataFrame
    events: pd.DataFrame
    history: pd.DataFrame
    checks: pd.DataFrame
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
    """Run a Kalman filter and smoother on each object, with a vector every ``every_d`` days.

    Parameters
    ----------
    observations, sensors, guesses, settings
        As for ``determine``. Objects that are in ``resume`` start from their saved state.
    span_d
        How many days back a vector's ``fit_start`` and tracks count. It does not affect the state.
    every_d
        Days between vectors.
    resume
        The ``state`` of an earlier run, to go on from.
    residuals
        If false, that table stays empty, which saves memory.
    screen
        Whether to leave out the outliers that ``catacc.tracking.screen`` finds.
    history
        If false, there is no smoother, and that table and ``checks`` stay empty.
    predict_every_d
        Days between the predictions that the history holds. By default it holds none.
    predict_d
        For how many days after the last observation those predictions go on.

    Returns
    -------
    FilterRun
        Vectors, residuals, events, history and checks, and the state to resume from.

    Examples
    --------
    >>> from catacc.simulation import load_scenario, simulate
    >>> simulated = simulate(load_scenario(None, catalog={"objects": 1}, days=1))
    >>> run = run_filter(simulated.observations, simulated.sensors, simulated.vectors)
    >>> sorted(set(run.history["stage"]))
    ['filtered', 'smoothed']
    """
    settings, saved = settings or DeterminationSettings(), resume or nothing_saved()
    check_spans(span_d, every_d)
    _check_predictions(predict_every_d, predict_d)
    given = complete_guesses(guesses, settings.data)
    observations = checked_observations(observations, settings.data)
    sensors = checked_sensors(sensors)
    known, late = after_saved(conform(observations, OBSERVATION_COLUMNS), saved)
    usable, starts, rejected = split_usable(
        known, sensors, with_saved(given, saved), settings, screen, for_filter=True
    )
    request = _Request(
        sensors=sensors,
        guesses=starts,
        saved=saved._filters,
        settings=settings,
        span_d=span_d,
        every_d=every_d,
        residuals=residuals,
        history=history,
        predict_every_d=predict_every_d,
        predict_d=predict_d,
    )
    parts = [_filter_some(part, request) for part in _by_objects(known.loc[usable.index], settings)]
    tables = {
        name: pd.concat([part[name] for part in parts], ignore_index=True) for name in parts[0]
    }
    _warn_of_misfit(tables.pop("rejections"), settings)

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


def _warn_of_misfit(rejections: pd.DataFrame, settings: DeterminationSettings) -> None:
    messages = []
    if len(poor := rejections[rejections["share"] > SUSPECT_SHARE]):
        object_id, share = poor.iloc[poor["share"].argmax()]
        messages.append(
            f"The filter rejected many observations of {len(poor):,} of {len(rejections):,} "
            f"objects, and {share:.0%} of those of {object_id}. Look at the events and residuals."
        )
    if settings.estimation.empirical != "none":
        messages.append("Empirical accelerations serve the filter: vectors leave them out.")
    for message in messages:
        warnings.warn(message, DataWarning, stacklevel=3)


def _by_objects(table: pd.DataFrame, settings: DeterminationSettings) -> Iterator[pd.DataFrame]:
    """Split the observations into parts of bounded size, keeping each object whole."""
    most = _ROWS_WITH_BIASES if has_biases(settings.estimation) else _ROWS_AT_ONCE
    owner = pd.factorize(table["object_id"])[0]
    for _, part in table.groupby(np.searchsorted(owner, owner) // most):
        yield part.reset_index(drop=True)


def _filter_some(observations: pd.DataFrame, request: _Request) -> dict[str, pd.DataFrame]:
    settings = request.settings
    prepared = prepare(observations, request.sensors, settings.measurements, settings.data)
    object_ids = observations["object_id"].drop_duplicates(ignore_index=True)
    guesses = Guesses(request.guesses[request.guesses["object_id"].isin(object_ids)], settings)
    saved = object_ids.to_frame().merge(request.saved, how="left")
    plan = schedule(prepared, guesses, request.span_d, request.every_d, settings)
    fresh = (
        (~observations["settled"]).groupby(observations["object_id"]).cummax().to_numpy(dtype=bool)
    )
    run = _forward(prepared, guesses, saved, plan, fresh, request)

    ratios = np.where(fresh[:, np.newaxis], run.prefits / run.sigmas, observations[RATIOS])
    accepted = np.where(fresh, run.accepted, observations["accepted"])
    plan, owner = in_windows.since_recoveries(run, plan), run.arcs.owner
    unissued = ~(prepared.times[plan.last] <= utc_times(saved["issued"])[owner[plan.last]])
    due = np.flatnonzero(unissued & fresh[plan.last])
    windows = in_windows.window_table(
        run, plan.take(due), np.r_[0, plan.last + 1][due], ratios, accepted
    )
    windows = windows.assign(series=series_name(FILTER, request.span_d))
    vectors = windows[windows["failure"] == ""].drop(columns="failure")

    issued = vectors.groupby("object_id")["epoch"].max().reindex(object_ids)
    filters, recent = saved_tables(
        run,
        observations.assign(accepted=accepted, **dict(zip(RATIOS, ratios.T, strict=True))),
        plan.first[np.diff(owner[plan.last], append=-1) != 0],
        issued.fillna(saved["issued"].set_axis(issued.index)),
    )
    return {
        "vectors": vectors,
        "failed": failed_table(prepared, plan.take(due), windows),
        "events": event_table(run, fresh),
        **_diagnostics(run, object_ids, fresh, vectors, request),
        "rejections": _rejections(run, object_ids),
        "filters": filters,
        "recent": recent,
    }


def _rejections(run: ForwardPass, object_ids: pd.Series) -> pd.DataFrame:
    seen, accepted = (np.bincount(run.arcs.owner, rows) for rows in (run.visible, run.accepted))
    return object_ids.to_frame().assign(share=(seen - accepted) / seen.clip(1))


def _diagnostics(
    run: ForwardPass,
    object_ids: pd.Series,
    fresh: BoolArray,
    vectors: pd.DataFrame,
    request: _Request,
) -> dict[str, pd.DataFrame]:
    residuals = in_windows.residual_table(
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
    observations: Observations,
    guesses: Guesses,
    saved: pd.DataFrame,
    plan: Schedule,
    fresh: BoolArray,
    request: _Request,
) -> ForwardPass:
    """Set up the a priori and run the filters. A new object's row of ``saved`` is null."""
    settings, owner = request.settings, pd.factorize(observations.object_ids)[0]
    firsts: IntArray = np.searchsorted(owner, np.arange(len(saved)))
    guess = guesses.nearest(saved["object_id"], observations.times[firsts])
    with np.errstate(invalid="ignore", divide="ignore"):
        orbits = from_guesses(guesses, guess, observations.times[firsts], settings)
    breaks = np.diff(fresh, prepend=False)
    breaks[plan.last[:-1] + 1] = True
    arcs = cut_into_steps(
        observations, owner, short_arc_s(orbits.means[:, STATE]), breaks, settings
    )

    new = saved["time"].isna().to_numpy()
    if settings.estimation.filter.start == "batch" and new.any():
        fitted = from_short_fits(arcs, firsts[new], guesses, guess[new])
        found = np.isfinite(fitted.means[:, 0])
        orbits.put(np.flatnonzero(new)[found], fitted.take(found))
    coefficients = guesses.coefficients[guess]
    sigmas = default_prior_sigmas(np.hstack([orbits.means, coefficients]), settings.estimation)[
        :, 6:
    ]
    gauss_markov, estimate = initial_parameters(
        coefficients, sigmas, arcs.bias_noise, settings.estimation
    )
    estimate = with_orbits(estimate, orbits)
    bank = initial_bank(estimate, settings.estimation.filter.adaptive)
    restore(estimate, bank, arcs, saved[~new])

    cursor = np.searchsorted(arcs.bounds, firsts + np.bincount(owner, ~fresh).astype(np.int64))
    established = saved["established"].eq(True).to_numpy()
    return ForwardPass(arcs, gauss_markov, estimate, cursor, established, request.history, bank)
