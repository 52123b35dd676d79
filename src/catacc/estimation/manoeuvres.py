"""Cutting batch spans at manoeuvres.

An object is searched only if one of its windows fits badly. The filter then proposes the times at
which it lost the orbit. It can lose one to a storm or a cross-tag too, so each is put to a test: a
span that lies across it has to fit much worse than spans of that length on either side.
"""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import BoolArray, FloatArray, IntArray, utc_times
from catacc.estimation.batch.correction import TOO_FEW
from catacc.estimation.batch.vectors import PARAMETERS, Fitted
from catacc.estimation.engine import fit_schedule, fit_windows
from catacc.estimation.kalman.run import run_filter
from catacc.estimation.settings import DeterminationSettings, EditingSettings
from catacc.estimation.windows.batches import COEFFICIENTS, Windows
from catacc.estimation.windows.guesses import Guesses
from catacc.estimation.windows.schedule import Schedule
from catacc.exceptions import DataWarning
from catacc.formats.dataframes import checked_observations
from catacc.tracking.observations import Observations

JUST_AFTER = "there are too few tracks since a manoeuvre"
NO_CUT = -1

_SUSPECT_RMS = 1.5
_SUSPECT_REJECTED_SHARE = 0.1
_FILTER_EVERY_D = 0.25
_MISFIT_QUANTILE, _NORMAL_AT_QUANTILE = 0.8, 1.28
_WORSE = 2.0
"""A fit is much worse than another if its misfit is this many times as large."""
_TRACKS_TO_TEST = 8
_MOST_SKIPPED_TRACKS = 2
_FEWEST_TRACKS = 4


class Cuts(NamedTuple):
    """Manoeuvres, in the order of the observations."""

    broken: IntArray
    """The first row that the old orbit does not fit."""
    resumed: IntArray
    """The first row of the new orbit. It is later where a series of burns was still going on."""
    orbits: pd.DataFrame
    """Vectors of the filter, to start fits from."""

    def apply(self, observations: Observations, plan: Schedule) -> "CutSchedule":
        """Start each window after the last manoeuvre in it."""
        latest = np.searchsorted(self.broken, plan.last, side="right") - 1
        resumed = np.append(self.resumed, NO_CUT)[latest]
        cut = resumed > plan.first
        first = np.where(cut, np.minimum(resumed, plan.last), plan.first)
        opened = np.searchsorted(_track_starts(observations), [first, plan.last], side="right")
        short = cut & (opened[1] - opened[0] + 1 < _FEWEST_TRACKS)
        broken = np.append(self.broken, NO_CUT)[np.where(cut, latest, NO_CUT)]
        return CutSchedule(Schedule(first, plan.last), broken, short)


class CutSchedule(NamedTuple):
    plan: Schedule
    broken: IntArray
    """For each window, the first row after the manoeuvre at which it was cut, or NO_CUT."""
    short: BoolArray
    """The windows that the cut leaves with too few tracks."""


def suspects(plan: Schedule, windows: pd.DataFrame, settings: DeterminationSettings) -> pd.Series:
    """The objects with a window that failed, has large residuals, or rejected much."""
    rejected = 1 - windows["observations"].astype(float) / (plan.last - plan.first + 1)
    poor = (windows["residual_rms"] > _SUSPECT_RMS) | (rejected > _SUSPECT_REJECTED_SHARE)
    poor = poor.where(windows["failure"] == "", windows["failure"] != TOO_FEW)
    return (
        windows.loc[poor & settings.estimation.cut_at_manoeuvres, "object_id"]
        .dropna()
        .drop_duplicates()
    )


def find_cuts(
    observations: Observations,
    plan: Schedule,
    table: pd.DataFrame,
    object_ids: pd.Series,
    guesses: Guesses,
    settings: DeterminationSettings,
    screen: bool,
) -> Cuts:
    """The manoeuvres of some objects. ``observations`` were prepared from the user's ``table``."""
    none = np.arange(0)
    if object_ids.empty:
        return Cuts(none, none, pd.DataFrame())
    edited = settings.estimation.model_copy(update={"editing": EditingSettings()})
    settings = settings.model_copy(update={"estimation": edited})
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        table = checked_observations(table, settings.data)
        run = run_filter(
            table[table["object_id"].isin(object_ids)],
            observations.sensors,
            guesses.vectors,
            settings,
            span_d=_FILTER_EVERY_D,
            every_d=_FILTER_EVERY_D,
            residuals=False,
            screen=screen,
            history=False,
        )
    events = run.events[run.events["event"] == "manoeuvre"]
    rows = pd.DataFrame({"object_id": observations.object_ids.array, "end": observations.times})
    found = rows.reset_index().merge(events[["object_id"]].assign(end=utc_times(events["end"])))
    if found.empty or run.vectors.empty:
        return Cuts(none, none, run.vectors)
    starts = _track_starts(observations)
    first_missed = found.groupby(["object_id", "end"])["index"].min().to_numpy()
    broken = np.unique(first_missed)

    spans = _test_spans(observations, plan, broken, starts)
    misfits = _misfits(observations, spans, Guesses(run.vectors, settings), settings)
    before, across, after = misfits[0], misfits[1], misfits[2:]
    best = np.fmin.reduce(after)
    real = across > _WORSE * np.fmax(before, best)
    skipped = np.argmax(after <= _WORSE**0.5 * best, axis=0)
    resumed = spans.first[2 + skipped, np.arange(len(broken))]
    return Cuts(broken[real], resumed[real], run.vectors)


def refit(
    observations: Observations,
    cut: CutSchedule,
    fitted: Fitted,
    guesses: Guesses,
    settings: DeterminationSettings,
    estimator: str,
    residuals: bool,
) -> Fitted:
    """Fit again the windows that were cut."""
    windows, values = fitted
    changed = np.flatnonzero(cut.broken != NO_CUT)
    if len(chosen := changed[~cut.short[changed]]):
        plan = cut.plan.take(chosen)
        again, more = fit_schedule(observations, plan, guesses, settings, estimator, residuals)
        windows = pd.concat([windows.drop(chosen), again.set_axis(chosen)]).sort_index()
        if residuals:
            more = more.assign(window=chosen[more["window"]])
            values = pd.concat([values[~values["window"].isin(changed)], more])
    return Fitted(windows.assign(failure=windows["failure"].mask(cut.short, JUST_AFTER)), values)


def restarts(cuts: Cuts, guesses: Guesses, settings: DeterminationSettings) -> Guesses:
    """The filter's orbits with the coefficients of the guesses, so that the a priori is kept."""
    rows = guesses.nearest(cuts.orbits["object_id"], utc_times(cuts.orbits["epoch"]))
    given = dict(zip(PARAMETERS[COEFFICIENTS], guesses.coefficients[rows].T, strict=True))
    return Guesses(cuts.orbits.assign(**given), settings)


def _track_starts(observations: Observations) -> IntArray:
    return np.sort(np.unique(observations.track, return_index=True)[1])


def _test_spans(
    observations: Observations, plan: Schedule, broken: IntArray, starts: IntArray
) -> Schedule:
    """Rows (5, c): spans before, across and after each event, and after it less 1 and 2 tracks.

    They hold as many observations as the object's longest windows, but reach no other event.
    """
    owner = pd.factorize(observations.object_ids)[0]
    low = np.maximum(np.searchsorted(owner, owner[broken]), np.r_[0, broken[:-1]])
    ends = np.searchsorted(owner, owner[broken], side="right")
    high = np.minimum(ends, np.r_[broken[1:], len(owner)]) - 1
    usual = pd.Series(plan.last - plan.first + 1).groupby(owner[plan.last]).quantile(0.75)
    length = usual.reindex(owner[broken]).fillna(0).to_numpy(dtype=np.int64)
    track, edges = np.searchsorted(starts, broken, side="right") - 1, np.append(starts, len(owner))

    def start_of(tracks: int) -> IntArray:
        return np.asarray(edges[(track + tracks).clip(0, len(starts))])

    def reach(share: float) -> tuple[IntArray, IntArray]:
        rows, tracks = (share * length).astype(np.int64), int(share * _TRACKS_TO_TEST)
        first = np.minimum(broken - rows, start_of(-tracks))
        return first.clip(low), np.minimum(np.maximum(broken + rows, start_of(tracks)) - 1, high)

    (early, late), (half_early, half_late) = reach(1), reach(0.5)
    later = [np.minimum(start_of(1 + skip), late) for skip in range(_MOST_SKIPPED_TRACKS)]
    return Schedule(
        np.array([early, half_early, broken, *later]),
        np.array([np.maximum(broken - 1, early), half_late, *[late] * (1 + len(later))]),
    )


def _misfits(
    observations: Observations, spans: Schedule, orbits: Guesses, settings: DeterminationSettings
) -> FloatArray:
    """A robust RMS of each span's worst quantity, rejected values included, and at least 1.

    It is infinite where no orbit fits, and NaN where there are too few observations to tell.
    """
    plan, times = Schedule(spans.first.ravel(), spans.last.ravel()), observations.times
    middle = (plan.first + plan.last) // 2
    rows = orbits.nearest(observations.object_ids.iloc[middle], times[middle])
    start = np.hstack([orbits.states(rows, times[plan.last]), orbits.coefficients[rows]])
    windows = Windows(times[plan.last], start, *plan.members())
    fits, values = fit_windows(observations, windows, settings, residuals=True)
    sizes = (values["residual"] / values["sigma"]).abs()
    sizes = sizes.groupby([values["window"], values["quantity"]]).quantile(_MISFIT_QUANTILE)
    misfits = (sizes.groupby("window").max().reindex(fits.index) / _NORMAL_AT_QUANTILE).clip(
        lower=1
    )
    misfits = misfits.where(fits["failure"] == "", np.inf).mask(fits["failure"] == TOO_FEW)
    return misfits.to_numpy().reshape(spans.first.shape)
