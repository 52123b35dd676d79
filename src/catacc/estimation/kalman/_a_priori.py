"""The filter's a priori orbit: a guess with a covariance, or a short batch fit."""

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, IntArray, TimeArray
from catacc.classes.regime import regimes
from catacc.columns import COVARIANCE
from catacc.columns import STATE as STATE_COLUMNS
from catacc.estimation.batch import least_squares
from catacc.estimation.batch.vectors import PARAMETERS, fit_with
from catacc.estimation.initial.acquisition import acquire
from catacc.estimation.kalman._arcs import TrackingArcs
from catacc.estimation.kalman._estimate import STATE, FilterEstimate, square_root
from catacc.estimation.kalman._time_update import propagate_reference
from catacc.estimation.settings import DeterminationSettings
from catacc.estimation.windows.batches import Windows
from catacc.estimation.windows.guesses import Guesses
from catacc.estimation.windows.schedule import Schedule
from catacc.orbits.constants import MU_EARTH_M3_S2
from catacc.orbits.covariance import from_triangles, square_roots
from catacc.orbits.elements import rtn_axes, semi_major_axis_m

_SIGMAS_M = {"LEO": (500.0, 3e3, 500.0), "MEO": (1e3, 5e3, 1e3), "GEO": (2e3, 10e3, 3e3)}
_OTHER_SIGMAS_M = (3e3, 20e3, 3e3)
"""Radial, in-track and cross-track sigmas of an element set, by regime and for the rest."""
_INFLATION = 10.0
"""A factor on a short fit's sigmas. Its observations are filtered again, so must count little."""
_MORE_TRACKS = (1, 2, 4)


def with_orbits(estimate: FilterEstimate, orbits: FilterEstimate) -> FilterEstimate:
    """Replace the orbits in an estimate, with no correlation to the Gauss-Markov parameters."""
    means, size = estimate.means.copy(), estimate.means.shape[1]
    columns = np.zeros((len(means), size, 6 + size))
    means[:, STATE], columns[:, STATE, STATE] = orbits.means, np.nan_to_num(orbits.roots)
    columns[:, 6:, 6:] = estimate.roots[:, 6:]
    return FilterEstimate(orbits.times, means, square_root(columns))


def from_guesses(
    guesses: Guesses, rows: IntArray, times: TimeArray, settings: DeterminationSettings
) -> FilterEstimate:
    """The guesses at ``times``, with their regimes' sigmas, which grow in-track with age.

    A guess that has its own covariance and precedes the time stays at its epoch.
    """
    epochs, vectors = guesses.epochs[rows], guesses.vectors.iloc[rows]
    own = square_roots(from_triangles(vectors[COVARIANCE].to_numpy()))
    given = settings.estimation.filter.start_sigmas_m
    stays = (np.linalg.norm(own, axis=2) > 0).all(axis=1) & (epochs <= times) & (given is None)
    times = np.where(stays, epochs, times)

    regime = regimes(guesses.shape, settings.classes)[rows]
    sigmas_m = np.array([given or _SIGMAS_M.get(name, _OTHER_SIGMAS_M) for name in regime])
    sigmas_m[:, 1] *= 1 + abs(times - epochs) / np.timedelta64(1, "D")
    states = guesses.states(rows, times)
    return FilterEstimate(
        times, states, np.where(stays[:, None, None], own, _roots(states, sigmas_m))
    )


def _roots(states: FloatArray, sigmas_m: FloatArray) -> FloatArray:
    """Covariance roots from RTN sigmas. The in-track error is of timing, so keeps the energy."""
    radius_m, speed_m_s = np.linalg.norm(states.reshape(-1, 2, 3), axis=2).T[:, :, np.newaxis]
    motion_rad_s = np.sqrt(MU_EARTH_M3_S2 / abs(semi_major_axis_m(states)) ** 3)[:, np.newaxis]
    axes, roots = rtn_axes(states).swapaxes(1, 2), np.zeros((len(states), 6, 6))
    roots[:, :3, :3] = axes * sigmas_m[:, np.newaxis]
    roots[:, 3:, 3:] = axes * (sigmas_m[:, [0, 0, 2]] * motion_rad_s)[:, np.newaxis]
    rates = np.hstack([states[:, 3:], -MU_EARTH_M3_S2 * states[:, :3] / radius_m**3])
    roots[:, :, 1] = rates * sigmas_m[:, 1:2] / speed_m_s
    return roots


def from_short_fits(
    arcs: TrackingArcs, firsts: IntArray, guesses: Guesses, rows: IntArray, near: bool = False
) -> FilterEstimate:
    """Orbits at the rows ``firsts``, fitted to the tracks that follow; NaN where no fit was found.

    Guesses that are ``near`` the truth need no acquisition.
    """
    times, waiting = arcs.observations.times[firsts], np.arange(len(firsts))
    found = FilterEstimate(times, np.full((len(firsts), 6), np.nan), np.zeros((len(firsts), 6, 6)))
    tried = np.full(len(firsts), -1)
    for factor in _MORE_TRACKS:
        lasts = _last_rows(
            arcs, firsts[waiting], factor * arcs.settings.estimation.filter.batch_tracks
        )
        waiting, lasts = waiting[lasts > tried[waiting]], lasts[lasts > tried[waiting]]
        if len(waiting):
            plan = Schedule(firsts[waiting], lasts)
            found.put(waiting, _fitted(arcs, plan, guesses, rows[waiting], near))
            tried[waiting] = lasts
            waiting = waiting[np.isnan(found.means[waiting, 0])]
    return found


def _last_rows(arcs: TrackingArcs, firsts: IntArray, tracks: int) -> IntArray:
    openings = np.append(np.sort(np.unique(arcs.track, return_index=True)[1]), len(arcs.track))
    beyond = openings[(np.searchsorted(openings, firsts) + tracks).clip(max=len(openings) - 1)]
    ends = np.searchsorted(arcs.owner, arcs.owner[firsts], side="right")
    return np.asarray(np.minimum(beyond, ends) - 1)


def _fitted(
    arcs: TrackingArcs, plan: Schedule, guesses: Guesses, rows: IntArray, near: bool
) -> FilterEstimate:
    observations, settings = arcs.observations, arcs.settings
    ends, times = observations.times[plan.last], observations.times[plan.first]
    prior = np.hstack([guesses.states(rows, ends), guesses.coefficients[rows]])
    start = prior if near else acquire(observations, plan, guesses, rows, settings)
    windows = Windows(ends, start, *plan.members(), prior)
    fits = fit_with(least_squares.estimate, observations, windows, settings).vectors
    parameters = fits[PARAMETERS].where(fits["failure"] == "").to_numpy()
    epochs = fits["epoch"].to_numpy(dtype="datetime64[us]")
    back = propagate_reference(
        parameters[:, STATE], parameters[:, 6:], epochs, np.arange(len(ends)), times, settings
    )
    roots = back.partials[:, :, STATE] @ square_roots(from_triangles(fits[COVARIANCE].to_numpy()))
    sound = np.isfinite(roots.sum(axis=(1, 2)))[:, np.newaxis]
    return FilterEstimate(times, np.where(sound, back.states, np.nan), _INFLATION * roots)


def as_guesses(
    times: TimeArray, states: FloatArray, coefficients: FloatArray, settings: DeterminationSettings
) -> Guesses:
    columns = [*STATE_COLUMNS, "ballistic_m2_kg", "srp_m2_kg"]
    table = pd.DataFrame(np.hstack([states, coefficients]), columns=columns)
    return Guesses(table.assign(epoch=times, theory="sp", bstar=np.nan), settings)
