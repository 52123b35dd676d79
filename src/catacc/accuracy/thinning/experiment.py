"""How accuracy falls as tracks are withheld: the SSNO study in Hejduk (2008), section II."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.accuracy.evaluation import evaluate
from catacc.accuracy.settings import EvaluationSettings
from catacc.accuracy.thinning import subsets
from catacc.accuracy.truth import catalog_numbers, true_positions_m
from catacc.arrays import FloatArray, IntArray, TimeArray, utc_times
from catacc.classes.mix import tracking_mixes
from catacc.columns import ERROR_COLUMNS, conform
from catacc.estimation.batch.vectors import PARAMETERS
from catacc.estimation.engine import LEAST_SQUARES, check_request, fit_schedule, fit_windows
from catacc.estimation.initial.usable import prepare_inputs
from catacc.estimation.settings import DeterminationSettings
from catacc.estimation.windows.batches import COEFFICIENTS, Windows
from catacc.estimation.windows.guesses import NO_GUESS, Guesses
from catacc.estimation.windows.inputs import series_name, window_failures
from catacc.estimation.windows.schedule import Schedule, schedule
from catacc.exceptions import CataccError, DataWarning, InputError
from catacc.formats.dataframes import checked_truth
from catacc.orbits import add_elapsed
from catacc.orbits.elements import rtn_axes
from catacc.tracking.observations import RANGE, Observations

_CLASS = ["regime", "edr_group"]
_LEAST_SUCCESS = 0.5


class ThinningSettings(EvaluationSettings, DeterminationSettings):
    """The sections of the settings that ``thin`` reads.

    They are those of ``EvaluationSettings`` and of ``DeterminationSettings`` together.

    Examples
    --------
    >>> ThinningSettings(errors={"horizons_h": [0, 24]}).errors.horizons_h
    (0.0, 24.0)
    """


def thin(
    observations: pd.DataFrame,
    sensors: pd.DataFrame,
    guesses: pd.DataFrame | None = None,
    settings: ThinningSettings | None = None,
    *,
    spans_d: Sequence[float | None] = (7.0,),
    every_d: float = 1.0,
    estimators: Sequence[str] = (LEAST_SQUARES,),
    tracks: Sequence[int] = subsets.DENSITIES,
    noise_m: float = 0.0,
    points_per_track: int | None = None,
    draws: int = 200,
    seed: int = 0,
    truth: pd.DataFrame | None = None,
    aliases: Mapping[str, str] | None = None,
    progress: Callable[[str, int, int], None] = lambda *_: None,
) -> pd.DataFrame:
    """Measure the errors of orbits that are refitted to random subsets of whole tracks.

    Parameters
    ----------
    observations, sensors, guesses
        As for ``catacc.estimation.determine``.
    settings
        How orbits are fitted and their errors measured. By default, ``ThinningSettings()``.
    spans_d
        The fit spans to try, in days. ``None`` stands for the automatic span.
    every_d
        Days between the ends of the windows that subsets are drawn from.
    estimators
        The names of the estimators to compare. Each is given the same subsets.
    tracks
        The numbers of tracks in a span to try. Those that no window holds are skipped.
    noise_m
        The sigma of Gaussian noise that is added to ranges, in metres.
    points_per_track
        How many evenly spaced observations of each track to keep. By default, all.
    draws
        The number of subsets for each span, class and number of tracks.
    seed
        The seed of the random subsets and noise.
    truth
        Precise orbits, as ``read_truth`` gives them. Without them, errors are measured from fits to
        all the data.
    aliases
        The catalog number for each of the ids in ``truth``, such as ``{"L51": "8820"}``.
    progress
        Called with the stage, the steps done and their total.

    Returns
    -------
    pandas.DataFrame
        An error table, with a row for each subset and horizon, and errors in metres.

    Examples
    --------
    >>> from catacc.simulation import load_scenario, simulate
    >>> simulated = simulate(load_scenario(None, catalog={"objects": 1}, days=1))
    >>> tables = simulated.observations, simulated.sensors, simulated.vectors
    >>> errors = thin(*tables, every_d=30, tracks=[4, 6], draws=2)
    >>> errors["tracks"].unique().tolist()
    [4.0, 6.0]
    """
    settings = settings or ThinningSettings()
    _check(spans_d, every_d, estimators, tracks, noise_m, points_per_track, draws, seed)
    prepared, starts, rejected = prepare_inputs(observations, sensors, guesses, settings)
    for reason, count in rejected["reason"].value_counts().items():
        warnings.warn(f"Observations left out: {count:,}. {reason}", DataWarning, stacklevel=2)
    if noise_m and np.isnan(prepared.observed[:, RANGE]).all():
        raise InputError("Noise is added to ranges, and the observations hold none.")
    precise = (
        None
        if truth is None
        else _own_truth(checked_truth(truth, settings.data), aliases, prepared)
    )

    plans = {span: schedule(prepared, starts, span, every_d, settings) for span in spans_d}
    full = {span: _full_fits(prepared, plan, starts, settings) for span, plan in plans.items()}
    best = max(full.values(), key=lambda fits: fits.vectors["observations"].mean())
    experiment = _Experiment(prepared, settings, noise_m, points_per_track, draws, seed)
    trials = [
        (span, name, int(density))
        for span, fits in full.items()
        for name in dict.fromkeys(estimators)
        for density in sorted(set(tracks))
        if density <= fits.tracks.max()
    ]
    if not trials:
        most = max(fits.tracks.max() for fits in full.values())
        raise InputError(f"No window holds more than {most} tracks. Ask for that many or fewer.")
    refits = []
    for done, (span, name, density) in enumerate(trials):
        progress("Refitting subsets of tracks", done, len(trials))
        vectors = experiment.refit(full[span], density, name)
        refits.append(vectors.assign(series=series_name(name, span)))
    reference = _Reference(best.vectors, precise, settings)
    return _errors(pd.concat(refits, ignore_index=True), reference, settings)


class _FullFits(NamedTuple):
    """The windows that could be fitted to all their data, and their classified vectors."""

    plan: Schedule
    vectors: pd.DataFrame
    tracks: IntArray


def _full_fits(
    observations: Observations, plan: Schedule, guesses: Guesses, settings: ThinningSettings
) -> _FullFits:
    windows = fit_schedule(observations, plan, guesses, settings, LEAST_SQUARES).vectors
    failures = window_failures(windows)
    if not len(solved := np.flatnonzero(failures == "")):
        raise CataccError(f"No window could be fitted to all its data: {failures.mode()[0]}.")
    evaluation, keys = evaluate(windows.iloc[solved], settings), ["object_id", "epoch"]
    cut_short = evaluation.errors[evaluation.errors["status"] == "manoeuvre"]
    manoeuvre_h = cut_short.groupby(keys)["horizon_h"].min().rename("manoeuvre_h")
    vectors = windows.iloc[solved].merge(evaluation.vectors[[*keys, *_CLASS]], "left", keys)
    plan = plan.take(solved)
    return _FullFits(
        plan, vectors.join(manoeuvre_h, on=keys), subsets.count_tracks(observations, plan)
    )


@dataclass(frozen=True)
class _Experiment:
    observations: Observations
    settings: ThinningSettings
    noise_m: float
    points_per_track: int | None
    draws: int
    seed: int

    def refit(self, full: _FullFits, tracks: int, estimator: str) -> pd.DataFrame:
        """Fit subsets of so many ``tracks``. Each keeps the class of the fit it was drawn from."""
        random = np.random.default_rng([self.seed, tracks])
        classes = np.asarray(full.vectors.groupby(_CLASS).ngroup(), dtype=np.int64)
        able = np.flatnonzero(full.tracks >= tracks)
        parents = subsets.choose_windows(classes, able, self.draws, random)
        window, rows = subsets.draw_tracks(
            self.observations, full.plan.take(parents), tracks, self.points_per_track, random
        )
        drawn = subsets.with_range_noise(self.observations.take(rows), self.noise_m, random)
        windows = self._windows(full.vectors, parents, window, drawn)
        vectors = fit_windows(drawn, windows, self.settings, estimator=estimator).vectors

        fitted = vectors["failure"] == ""
        # Where most fits fail, the rest are the lucky ones and would flatter that density.
        fair = fitted.groupby(classes[parents]).transform("mean") >= _LEAST_SUCCESS
        inherited = full.vectors[[*_CLASS, "manoeuvre_h"]].iloc[parents].set_axis(vectors.index)
        return vectors.join(inherited).assign(
            mix=tracking_mixes(vectors), tracks=tracks, usable=fitted & fair
        )

    def _windows(
        self, fits: pd.DataFrame, parents: IntArray, window: IntArray, drawn: Observations
    ) -> Windows:
        epochs, names = drawn.times[np.cumsum(np.bincount(window)) - 1], PARAMETERS[COEFFICIENTS]
        states = Guesses(fits, self.settings).states(parents, epochs)
        # A catalog knows an object's usual coefficients, but not those of the window at hand.
        usual = fits.groupby("object_id")[names].transform("median")
        start, prior = (np.c_[states, each[names].to_numpy()[parents]] for each in (fits, usual))
        return Windows(epochs, start, window, np.arange(len(window)), prior)


class _Reference(NamedTuple):
    """What errors are measured from: the precise orbit if there is one, or the fits to all data."""

    fits: pd.DataFrame
    truth: pd.DataFrame | None
    settings: ThinningSettings

    def positions_m(self, object_ids: pd.Series, times: TimeArray) -> FloatArray:
        """The precise orbit, or the fit whose middle is nearest, if its span holds the time."""
        if self.truth is not None:
            return true_positions_m(self.truth, object_ids, times)
        start, end = utc_times(self.fits["fit_start"]), utc_times(self.fits["fit_end"])
        middles = self.fits.assign(epoch=start + (end - start) // 2)
        rows = Guesses(middles, self.settings).nearest(object_ids, times)
        held = (rows != NO_GUESS) & (start[rows] <= times) & (times <= end[rows])
        positions_m = np.full((len(rows), 3), np.nan)
        positions_m[held] = Guesses(self.fits, self.settings).states(rows[held], times[held])[:, :3]
        return positions_m


def _errors(
    vectors: pd.DataFrame, reference: _Reference, settings: ThinningSettings
) -> pd.DataFrame:
    horizons_h = settings.errors.horizons_h
    rows = np.repeat(np.arange(len(vectors)), len(horizons_h))
    table = vectors.iloc[rows].assign(horizon_h=np.tile(horizons_h, len(vectors)))
    times = add_elapsed(utc_times(table["epoch"]), table["horizon_h"] * 3600)
    predicted = Guesses(vectors, settings).states(rows, times)
    reference_m = reference.positions_m(table["object_id"], times)
    statuses = {
        "fit_failed": ~table["usable"].to_numpy(),
        "decayed": np.isnan(predicted[:, 0]),
        "manoeuvre": (table["horizon_h"] >= table["manoeuvre_h"]).to_numpy(),
        "no_reference": np.isnan(reference_m[:, 0]),
    }
    status = np.select(list(statuses.values()), list(statuses), default="ok")
    predicted[status != "ok"] = np.nan
    parts_m = np.einsum("nij,nj->in", rtn_axes(predicted), predicted[:, :3] - reference_m)
    error_m = np.linalg.norm(parts_m, axis=0)
    table = table.assign(
        density_source="tracks",
        reference="all-data" if reference.truth is None else "precise",
        status=status,
        error_m=error_m,
        **dict(zip(["radial_m", "intrack_m", "crosstrack_m"], parts_m, strict=True)),
        true_error_m=np.nan if reference.truth is None else error_m,
    )
    return conform(table, ERROR_COLUMNS)


def _own_truth(
    truth: pd.DataFrame, aliases: Mapping[str, str] | None, observations: Observations
) -> pd.DataFrame:
    truth = truth.assign(object_id=catalog_numbers(truth["object_id"], aliases))
    if not truth["object_id"].isin(observations.object_ids.unique()).any():
        ids = ", ".join(truth["object_id"].unique()[:5])
        raise InputError(
            f"The precise orbits are of {ids}, and the observations are not. "
            "Match their ids with an alias, like L51=8820."
        )
    return truth


def _check(
    spans_d: Sequence[float | None],
    every_d: float,
    estimators: Sequence[str],
    tracks: Sequence[int],
    noise_m: float,
    points_per_track: int | None,
    draws: int,
    seed: int,
) -> None:
    for estimator in estimators:
        for span_d in spans_d:
            check_request(estimator, span_d, every_d)
    needs = {
        "Give at least one span and one estimator.": len(spans_d) and len(estimators),
        "Give numbers of tracks that are 1 or more.": len(tracks) and min(tracks) >= 1,
        "The noise needs to be a length of 0 or more.": 0 <= noise_m < np.inf,
        "A track needs at least one point.": points_per_track is None or points_per_track >= 1,
        "The number of draws needs to be 1 or more.": draws >= 1,
        "The seed needs to be 0 or more.": seed >= 0,
    }
    for message, met in needs.items():
        if not met:
            raise InputError(message)
