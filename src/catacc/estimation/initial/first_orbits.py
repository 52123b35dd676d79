"""Initial orbit determination: an orbit from observations alone, or the reason why there is none.

The best trial orbits of ``ranging`` are each fitted to ever more of an arc, and those that fit far
worse than the best are dropped. The best and its rivals are then fitted with the user's models.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.columns import VECTOR_COLUMNS, conform
from catacc.estimation.batch import least_squares
from catacc.estimation.batch.correction import TOO_FEW, rms, with_sanity_checks
from catacc.estimation.batch.vectors import PARAMETERS
from catacc.estimation.initial.arcs import Arc, Episode, episodes, lines_of_sight
from catacc.estimation.initial.ranging import best_trials
from catacc.estimation.settings import DeterminationSettings, EstimationSettings
from catacc.estimation.windows.batches import (
    COEFFICIENTS,
    STATE,
    Windows,
    default_prior_sigmas,
    in_batches,
)
from catacc.estimation.windows.guesses import USUAL_COEFFICIENT_M2_KG
from catacc.tracking.observations import RANGE, Observations

NO_GEOMETRY = "it has no range and no pair of angles"
ONE_STATION = "ranges from one station leave the direction open"
TOO_SHORT = "its observations are too few, or their arc too short, to fix one"
AMBIGUOUS = "different orbits fit equally well, such as mirror images or other numbers of turns"
NO_FIT = "none that was tried fits; sparse tracking, a manoeuvre or a cross-tag can cause that"

_ATTEMPTS = ((2000, 8), (8000, 24), (16000, 32), (32000, 48))
"""For each attempt, the trial orbits that are drawn and the number that are fitted."""
_SHORTEST_ARC_D = 1.0
_EPISODES_AT_ONCE = 256
_SEARCH_DEGREE, _SEARCH_ITERATIONS = 8, 15
_LEAST_SIGMAS = np.array([50, 0.1, *[0.001] * 4, 2e-5, 2e-5])
"""In the order of ``MEASURED``: about what the search's short gravity field leaves out."""
_SEARCH_COEFFICIENT_SIGMAS_M2_KG = (0.3, 0.05)
_FAR_WORSE, _CLOSE_RMS = 10.0, 5.0
_SAME_ORBIT_M, _SAME_ORBIT_M_S = 1e3, 0.3
_DISTINCT_SIGMAS = 5.0
_RIVAL_CHI_SQUARE, _REJECTED_CHI_SQUARE = 20.0, 16.0
_CONFIRMING_TRACKS = 6
_LEAST_ACCEPTED = 0.8
_SIGNIFICANT_SIGMAS = 3.0


class FirstOrbits(NamedTuple):
    vectors: pd.DataFrame
    """One or more guesses of each object that has any. They carry no covariance, because the
    observations that gave them will be used again."""
    failures: dict[str, str]
    """For each other object, why it has none."""
    sigmas_m: FloatArray
    """The position sigma of each vector."""


class _Fits(NamedTuple):
    """Orbits that compete to explain some arcs, a row for each."""

    arc: IntArray
    parameters: FloatArray
    sigmas: FloatArray
    rms: FloatArray
    values: IntArray
    accepted_share: FloatArray
    failure: NDArray[np.object_]

    def take(self, chosen: IntArray | BoolArray) -> "_Fits":
        return _Fits._make(part[chosen] for part in self)


def first_orbits(observations: Observations, settings: DeterminationSettings) -> FirstOrbits:
    """Find an orbit for each episode of observations, which are sorted by object and time."""
    sights = lines_of_sight(observations)
    pointed = np.isfinite(sights.sum(axis=1))
    every = episodes(observations, pointed)
    reasons = np.array([_hopeless(observations, pointed, own) for own in every], dtype=np.object_)
    parameters, epoch_rows = np.full((len(every), 8), np.nan), np.zeros(len(every), dtype=np.int64)
    waiting, sigmas_m = np.flatnonzero(reasons == ""), np.zeros(len(every))
    for attempt, (trials, kept) in enumerate(_ATTEMPTS):
        for start in range(0, len(waiting), _EPISODES_AT_ONCE):
            part = waiting[start : start + _EPISODES_AT_ONCE]
            arcs = [every[number].next_arc(_SHORTEST_ARC_D * 2**attempt) for number in part]
            starts = best_trials(observations, sights, arcs, trials, kept, seed=attempt)
            parameters[part], sigmas_m[part], latest = _solve(observations, arcs, *starts, settings)
            epoch_rows[part] = [arc.first for arc in arcs]
            # That an attempt fits nothing says less than what an earlier one found.
            reasons[part] = np.where((latest == NO_FIT) & (attempt > 0), reasons[part], latest)
        waiting = waiting[np.isin(reasons[waiting], [NO_FIT, TOO_SHORT])]

    object_ids = observations.object_ids.iloc[[own.rows[0] for own in every]].to_numpy()
    vectors = pd.DataFrame(parameters, columns=PARAMETERS).assign(
        object_id=object_ids, epoch=observations.times[epoch_rows], theory="sp"
    )[reasons == ""]
    solved = set(vectors["object_id"])
    failures = {n: why for n, why in zip(object_ids, reasons, strict=True) if n not in solved}
    return FirstOrbits(conform(vectors, VECTOR_COLUMNS), failures, sigmas_m[reasons == ""])


def _hopeless(observations: Observations, pointed: BoolArray, episode: Episode) -> str:
    """Why no search is worth making, or an empty string."""
    rows = episode.rows
    if pointed[rows].any():
        return "" if np.isfinite(observations.observed[rows]).sum() > STATE.stop else TOO_SHORT
    if np.isnan(observations.observed[rows, RANGE]).all():
        return NO_GEOMETRY
    stations = observations.sensors["sensor"].iloc[observations.sensor_row[rows]].nunique()
    return ONE_STATION if stations == 1 else ""


def _solve(
    observations: Observations,
    arcs: Sequence[Arc],
    owner: IntArray,
    states: FloatArray,
    settings: DeterminationSettings,
) -> tuple[FloatArray, FloatArray, NDArray[np.object_]]:
    """Each arc's parameters, its position sigma, and why it is not to be used, if so."""
    parameters, reasons = np.full((len(arcs), 8), np.nan), np.full(len(arcs), NO_FIT, dtype=object)
    fits = _grow(observations, arcs, owner, states, settings)
    leader = np.searchsorted(fits.arc, fits.arc)
    contending = (leader == np.arange(len(leader))) | _rivals(fits, fits.take(leader))
    # On all the observations, a rival may prove to be the same orbit, or a worse one.
    fits = _confirm(observations, arcs, fits.take(contending), settings)
    fits = fits.take(np.lexsort((fits.rms, -fits.accepted_share, fits.arc)))
    leader = np.searchsorted(fits.arc, fits.arc)
    final = fits.take(np.unique(leader))

    # Residuals of many sigmas may be the sensors' fault, but only many tracks can show that.
    tracks = np.array([len(np.unique(observations.track[arc.whole])) for arc in arcs])[final.arc]
    close = (final.rms <= _CLOSE_RMS) | (tracks >= _CONFIRMING_TRACKS)
    close &= final.accepted_share >= _LEAST_ACCEPTED
    rivalled = np.isin(final.arc, fits.arc[_rivals(fits, fits.take(leader))])
    sigma_m = np.linalg.norm(final.sigmas[:, :3], axis=1)
    vague = (final.failure == TOO_FEW) | (sigma_m > settings.estimation.largest_position_sigma_m)
    parameters[final.arc] = final.parameters
    reasons[final.arc] = np.select(
        [
            (final.rms <= _CLOSE_RMS) & vague,
            (final.failure != "") | ~close,
            rivalled & (final.rms <= _CLOSE_RMS),
            rivalled,
        ],
        [TOO_SHORT, NO_FIT, AMBIGUOUS, NO_FIT],
        "",
    )
    return parameters, np.bincount(final.arc, sigma_m, len(arcs)).astype(np.float64), reasons


def _grow(
    observations: Observations,
    arcs: Sequence[Arc],
    owner: IntArray,
    states: FloatArray,
    settings: DeterminationSettings,
) -> _Fits:
    """The orbits that survive every stage, by arc and then from the best fit to the worst.

    Nothing is edited, or a wrong orbit could reject the track that refutes it.
    """
    rough = replace(observations, sigmas=np.maximum(observations.sigmas, _LEAST_SIGMAS))
    degree = min(_SEARCH_DEGREE, settings.forces.gravity_degree)
    forces = settings.forces.model_copy(update={"gravity_degree": degree, "solid_tides": False})
    estimation = EstimationSettings.model_validate(
        {"editing": {"method": "none"}, "iterations": _SEARCH_ITERATIONS}
    )
    search = settings.model_copy(update={"forces": forces, "estimation": estimation})
    parameters = np.pad(states, [(0, 0), (0, 2)], constant_values=USUAL_COEFFICIENT_M2_KG)
    stages, finished = np.array([arc.stage[-1] for arc in arcs]), []
    for stage in range(stages.max() + 1):
        prior = parameters.copy()
        prior[:, COEFFICIENTS] = USUAL_COEFFICIENT_M2_KG
        sigmas = np.tile([*[np.inf] * 6, *_SEARCH_COEFFICIENT_SIGMAS_M2_KG], (len(owner), 1))
        rows = [arc.rows[arc.stage <= stage] for arc in arcs]
        fits = _prune(_fit(rough, arcs, rows, owner, parameters, prior, sigmas, search))
        ended = stages[fits.arc] == stage
        finished.append(fits.take(ended))
        owner, parameters = fits.arc[~ended], fits.parameters[~ended]
    fits = _Fits._make(map(np.concatenate, zip(*finished, strict=True)))
    return fits.take(np.argsort(fits.arc, kind="stable"))


def _prune(fits: _Fits) -> _Fits:
    """Sort, and drop the orbits that are lost, far worse than their arc's best, or repeats."""
    fits = fits.take(np.isfinite(fits.rms + fits.parameters.sum(axis=1)))
    fits = fits.take(np.lexsort((fits.rms, fits.arc)))
    least = fits.rms[np.searchsorted(fits.arc, fits.arc)]
    fits = fits.take(fits.rms <= _FAR_WORSE * np.maximum(least, 1))
    cells = np.round(fits.parameters[:, STATE] / np.repeat([_SAME_ORBIT_M, _SAME_ORBIT_M_S], 3))
    return fits.take(np.sort(np.unique(np.c_[fits.arc, cells], axis=0, return_index=True)[1]))


def _rivals(fits: _Fits, best: _Fits) -> BoolArray:
    """Which orbits are outside the uncertainty of their arc's best, and yet fit about as well."""
    apart, sigmas = (
        np.linalg.norm(part[:, STATE].reshape(-1, 2, 3), axis=2)
        for part in (fits.parameters - best.parameters, best.sigmas)
    )
    distinct = (apart > _DISTINCT_SIGMAS * sigmas + [_SAME_ORBIT_M, _SAME_ORBIT_M_S]).any(axis=1)
    excess = fits.values * (fits.rms**2 - best.rms**2) / np.maximum(best.rms, 1) ** 2
    # A value that only the rival rejects counts against it as one at the editing threshold.
    excess += _REJECTED_CHI_SQUARE * fits.values * (best.accepted_share - fits.accepted_share)
    return np.asarray(distinct & (excess < _RIVAL_CHI_SQUARE))


def _confirm(
    observations: Observations, arcs: Sequence[Arc], best: _Fits, settings: DeterminationSettings
) -> _Fits:
    """Fit all of each arc's observations with the user's models.

    The coefficients will be the a priori of later fits, so stay usual unless the arc shows them.
    """
    found = best.parameters[:, COEFFICIENTS]
    shown = found > _SIGNIFICANT_SIGMAS * best.sigmas[:, COEFFICIENTS]
    prior = best.parameters.copy()
    prior[:, COEFFICIENTS] = np.where(shown, found, USUAL_COEFFICIENT_M2_KG)
    sigmas, rows = default_prior_sigmas(prior, settings.estimation), [arc.whole for arc in arcs]
    final = _fit(observations, arcs, rows, best.arc, best.parameters, prior, sigmas, settings)
    fitted = final.parameters[:, COEFFICIENTS]
    final.parameters[:, COEFFICIENTS] = np.where(
        shown & (fitted > 0), fitted, prior[:, COEFFICIENTS]
    )
    return final


def _fit(
    observations: Observations,
    arcs: Sequence[Arc],
    rows: Sequence[IntArray],
    owner: IntArray,
    start: FloatArray,
    prior: FloatArray,
    sigmas: FloatArray,
    settings: DeterminationSettings,
) -> _Fits:
    """Fit each ``start`` to the ``rows`` of the arc that is its ``owner``."""
    count = len(owner)
    fits = _Fits(
        arc=owner,
        parameters=np.empty_like(start),
        sigmas=np.empty_like(start),
        rms=np.empty(count),
        values=np.empty(count, dtype=np.int64),
        accepted_share=np.empty(count),
        failure=np.empty(count, dtype=object),
    )
    if not count:
        return fits
    epochs = observations.times[[arcs[number].first for number in owner]]
    window = np.repeat(np.arange(count), [len(rows[number]) for number in owner])
    members = np.concatenate([rows[number] for number in owner])
    windows = Windows(epochs, start, window, members, prior, sigmas)
    for numbers, batch in in_batches(observations, windows, settings):
        # Drag segments would move the epoch, and they count back from it.
        found = with_sanity_checks(batch, least_squares.estimate_as_given(batch, iterate=True))
        fits.parameters[numbers], fits.failure[numbers] = found.parameters[:, :8], found.failure
        fits.sigmas[numbers] = np.sqrt(abs(np.einsum("wii->wi", found.covariance)[:, :8]))
        # An orbit that was lost has residuals of zero, which are no fit.
        misfit = rms(found.residuals, found.accepted)
        fits.rms[numbers] = np.where(misfit > 0, misfit, np.inf)
        fits.values[numbers] = batch.present.sum(axis=1)
        fits.accepted_share[numbers] = found.accepted.sum(axis=1) / fits.values[numbers]
    return fits
