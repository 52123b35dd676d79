"""Random subsets of whole tracks, with fewer points and more noise if asked."""

from dataclasses import replace

import numpy as np

from catacc.arrays import IntArray
from catacc.estimation.windows.schedule import Schedule
from catacc.tracking.observations import RANGE, Observations

DENSITIES = tuple(np.r_[1:10, 10:20:2, 20:32:4, 32:64:8, 64:129:16].tolist())
"""The default numbers of tracks, closely spaced where accuracy changes fastest."""

_BOUND_SIGMAS = 4


def count_tracks(observations: Observations, plan: Schedule) -> IntArray:
    window, _, starts = _by_track(observations, plan)
    return np.bincount(window[starts], minlength=len(plan.first))


def choose_windows(
    classes: IntArray, able: IntArray, draws: int, random: np.random.Generator
) -> IntArray:
    """Draw ``draws`` of the ``able`` windows from each class, using all before repeating any."""
    turns = [random.permutation(able[classes[able] == each]) for each in np.unique(classes[able])]
    return np.concatenate([able[:0], *(np.resize(turn, draws) for turn in turns)])


def draw_tracks(
    observations: Observations,
    plan: Schedule,
    tracks: int,
    points_per_track: int | None,
    random: np.random.Generator,
) -> tuple[IntArray, IntArray]:
    """The ``window`` and ``rows`` of so many tracks from each window, in time order."""
    window, rows, starts = _by_track(observations, plan)
    owner, lengths = window[starts], np.diff(np.r_[starts, len(rows)])
    place = np.empty(len(starts), dtype=np.int64)
    place[np.lexsort((random.random(len(starts)), owner))] = np.arange(len(starts))
    drawn = place - np.searchsorted(owner, owner) < tracks
    if points_per_track is None:
        kept = np.flatnonzero(np.repeat(drawn, lengths))
    else:
        points = min(points_per_track, int(lengths.max()))
        shares = np.linspace(0, 1, points) if points > 1 else np.array([0.5])
        steps = np.rint((lengths[drawn, np.newaxis] - 1) * shares).astype(np.int64)
        kept = np.unique(starts[drawn, np.newaxis] + steps)
    kept = kept[np.lexsort((rows[kept], window[kept]))]
    return window[kept], rows[kept]


def with_range_noise(
    observations: Observations, noise_m: float, random: np.random.Generator
) -> Observations:
    """Add Gaussian noise to ranges, and widen their sigmas and error bounds to match.

    A bound grows by four sigmas of the noise. One that is missing becomes four sigmas in all.
    """
    if not noise_m:
        return observations
    observed, sigmas = observations.observed.copy(), observations.sigmas.copy()
    observed[:, RANGE] += random.normal(0, noise_m, len(observed))
    sigmas[:, RANGE] = np.hypot(sigmas[:, RANGE], noise_m)
    bounds = observations.bounds.copy()
    grown_m = bounds[:, RANGE] + _BOUND_SIGMAS * noise_m
    bounds[:, RANGE] = np.where(np.isnan(grown_m), _BOUND_SIGMAS * sigmas[:, RANGE], grown_m)
    return replace(observations, observed=observed, sigmas=sigmas, bounds=bounds)


def _by_track(observations: Observations, plan: Schedule) -> tuple[IntArray, IntArray, IntArray]:
    """The members of the windows, track by track, and where each track starts among them."""
    window, rows = plan.members()
    keys = window * (observations.track.max() + 1) + observations.track[rows]
    order = np.argsort(keys, kind="stable")
    return window[order], rows[order], np.flatnonzero(np.diff(keys[order], prepend=-1))
