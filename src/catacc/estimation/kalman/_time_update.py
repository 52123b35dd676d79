"""The time update: beliefs carried across a gap, with the process noise that enters on the way."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray, IntArray, TimeArray
from catacc.estimation.kalman._estimate import (
    LONG,
    SHORT,
    STATE,
    Beliefs,
    position_variance_m2,
    square_root,
)
from catacc.estimation.kalman._gauss_markov import Sequences, force_count
from catacc.estimation.kalman._process_noise import noise_densities
from catacc.estimation.settings import DeterminationSettings
from catacc.orbits import elapsed_s, propagate
from catacc.orbits.constants import EARTH_RADIUS_M, MU_EARTH_M3_S2
from catacc.orbits.elements import rtn_axes
from catacc.orbits.propagation.steps import conics

_LEAST_INTERVALS, _MOST_INTERVALS = 3, 20_000
_NODES_AT_ONCE = 20_000
_OBLATE_BEND = 3e-3
"""The Earth's flattening bends a long error by this share of what two-body motion does."""


class Flight(NamedTuple):
    """States at some observations, with their partials by an anchor's state and by the forces."""

    states: FloatArray
    partials: FloatArray


class Coasted(NamedTuple):
    reference: Beliefs
    """Flown with constant forces, which are ``forces``. NaN where the orbit came down."""
    forces: FloatArray
    offsets: FloatArray
    """(w, n): the mean is so far from the reference, because the forces fade."""
    links: FloatArray
    """(w, n, n): the covariance of the old errors with the new, both in units of their roots."""
    flight: Flight


def fly(
    states: FloatArray,
    forces: FloatArray,
    epochs: TimeArray,
    index: IntArray,
    times: TimeArray,
    settings: DeterminationSettings,
) -> Flight:
    count = forces.shape[1]
    trajectory = propagate(
        *(states, epochs, index, times),
        ballistic_m2_kg=forces[:, 0],
        srp_m2_kg=forces[:, 1],
        empirical=np.pad(forces[:, 2:], [(0, 0), (0, 3)]) if count > 2 else None,
        forces=settings.forces,
        data=settings.data,
        partials=True,
    )
    assert trajectory.transition is not None
    return Flight(trajectory.states, trajectory.transition[:, :, : 6 + count])


def short_arc_s(states: FloatArray) -> FloatArray:
    """The time in which each orbit turns through 45 degrees at its fastest."""
    orbits = conics(states)
    perigee_m = np.fmax(orbits.perigee_m, EARTH_RADIUS_M)
    speed_m_s = np.sqrt(MU_EARTH_M3_S2 * (1 + np.nan_to_num(orbits.eccentricity)) / perigee_m)
    return np.asarray(np.pi / 4 * perigee_m / speed_m_s)


def interval_counts(beliefs: Beliefs, sequences: Sequences, ends: TimeArray) -> IntArray:
    """Noise enters at nodes that are close enough for both the orbit and the half-lives."""
    fastest = np.max(sequences.rates * (sequences.sigmas > 0), axis=1)
    per_s = np.maximum(1 / short_arc_s(beliefs.means[:, STATE]), 2 * fastest / np.log(2))
    counts = np.ceil(abs(ends - beliefs.times) / np.timedelta64(1, "s") * per_s)
    return np.asarray(counts.clip(_LEAST_INTERVALS, _MOST_INTERVALS).astype(np.int64))


def in_portions(intervals: IntArray) -> Iterator[IntArray]:
    """Gaps of about one length, and not too many at once, as all are padded to the longest."""
    waiting = np.argsort(intervals, kind="stable")
    while len(waiting):
        padded = intervals[waiting] * np.arange(1, len(waiting) + 1)
        count = max(1, int(np.searchsorted(padded, _NODES_AT_ONCE)))
        yield waiting[:count]
        waiting = waiting[count:]


def coast(
    beliefs: Beliefs,
    sequences: Sequences,
    ends: TimeArray,
    settings: DeterminationSettings,
    kicks_m_s: FloatArray,
    sighted: tuple[IntArray, TimeArray],
) -> Coasted:
    """``kicks_m_s`` are the sigmas, on each axis, of manoeuvres at unknown times in the gaps.

    ``sighted`` holds the owners and times of observations shortly before the ends.
    """
    count, acting = len(ends), force_count(settings.estimation)
    intervals = interval_counts(beliefs, sequences, ends)[:, np.newaxis]
    shares = (np.arange(intervals.max() + 1) / intervals).clip(max=1)
    spans_s = elapsed_s(beliefs.times, ends)[:, np.newaxis]
    faded = np.exp(-sequences.rates[:, np.newaxis] * (spans_s * shares)[:, :, np.newaxis])
    shorts = beliefs.means[:, np.newaxis, SHORT][..., :acting] * faded[..., :acting]
    weights = _at_nodes(np.diff(shares))
    usual = np.einsum("wk,wkp->wp", weights, shorts)
    forces = beliefs.means[:, LONG][:, :acting] + usual

    nodes = beliefs.times[:, np.newaxis] + (ends - beliefs.times)[:, np.newaxis] * shares
    index = np.r_[np.repeat(np.arange(count), shares.shape[1]), sighted[0]]
    times = np.r_[np.where(shares == 1, ends[:, np.newaxis], nodes).ravel(), sighted[1]]
    flown = fly(beliefs.means[:, STATE], forces, beliefs.times, index, times, settings)
    path = _Path(*(part[: shares.size].reshape(*shares.shape, *part.shape[1:]) for part in flown))

    means = beliefs.means.copy()
    means[:, STATE], means[:, SHORT] = path.end, means[:, SHORT] * faded[:, -1]
    offsets = np.zeros_like(means)
    offsets[:, STATE] = np.einsum("wkip,wkp->wi", path.pushes, shorts - usual[:, np.newaxis])

    carried = _carried(beliefs.roots, path, faded)
    densities = noise_densities(path.radius_m, forces[:, 1:2], settings) * spans_s[..., np.newaxis]
    variances = (densities + kicks_m_s[:, np.newaxis, np.newaxis] ** 2) * weights[..., np.newaxis]
    steady = sequences.steady_sigmas(beliefs)
    noise = _process_noise(path, variances, steady, faded, shares, position_variance_m2(carried))
    turn, roots = np.linalg.qr(np.concatenate([carried, noise], axis=2).swapaxes(1, 2))
    flight = path.from_end(sighted[0], Flight(*(part[shares.size :] for part in flown)))
    reference = Beliefs(ends, means, roots.swapaxes(1, 2))
    return Coasted(reference, forces, offsets, turn[:, : means.shape[1]], flight)


class _Path:
    """Trajectories at their nodes (w, k), and what a change at each node does to their ends."""

    def __init__(self, states: FloatArray, partials: FloatArray) -> None:
        whole = np.isfinite(partials.sum(axis=(1, 2, 3)))
        self.end = np.where(whole[:, np.newaxis], states[:, -1], np.nan)
        # What has come down gets numbers that are harmless to compute with.
        states[~whole], partials[~whole] = EARTH_RADIUS_M * np.eye(2, 3).ravel(), 0.0
        partials[~whole, :, :, STATE] = np.eye(6)
        self.radius_m = np.linalg.norm(states[..., :3], axis=2)
        self.partials, back = partials[:, -1], np.linalg.inv(partials[..., STATE])
        self._back = back[:, -1]
        onward = self.partials[:, np.newaxis, :, STATE] @ back
        axes = rtn_axes(states.reshape(-1, 6)).reshape(*states.shape[:2], 3, 3)
        self.kicks = onward[..., 3:] @ axes.swapaxes(2, 3)
        self.pushes = _at_nodes(np.diff(onward @ partials[..., 6:], axis=1))

    def from_end(self, owner: IntArray, flight: Flight) -> Flight:
        by_state = flight.partials[:, :, STATE] @ self._back[owner]
        by_forces = flight.partials[:, :, 6:] - by_state @ self.partials[owner, :, 6:]
        return Flight(flight.states, np.concatenate([by_state, by_forces], axis=2))


def _at_nodes(of_intervals: FloatArray) -> FloatArray:
    """Each interval's amount, shared between its two ends."""
    shape = (len(of_intervals), of_intervals.shape[1] + 1, *of_intervals.shape[2:])
    amounts = np.zeros(shape)
    amounts[:, 1:] = of_intervals / 2
    amounts[:, :-1] += of_intervals / 2
    return amounts


def _carried(roots: FloatArray, path: _Path, faded: FloatArray) -> FloatArray:
    acting, carried = path.pushes.shape[3], roots.copy()
    by_shorts = np.einsum("wkip,wkp->wip", path.pushes, faded[..., :acting])
    carried[:, STATE] = (
        path.partials[:, :, STATE] @ roots[:, STATE]
        + path.partials[:, :, 6:] @ roots[:, LONG][:, :acting]
        + by_shorts @ roots[:, SHORT][:, :acting]
    )
    carried[:, SHORT] *= faded[:, -1, :, np.newaxis]
    return carried


def _process_noise(
    path: _Path,
    kick_variances: FloatArray,
    steady_sigmas: FloatArray,
    faded: FloatArray,
    shares: FloatArray,
    variance_m2: FloatArray,
) -> FloatArray:
    """Columns whose product by their own transpose is the covariance that the gaps add."""
    (count, _, _, acting), total = path.pushes.shape, faded.shape[2]
    kicks = path.kicks * np.sqrt(kick_variances)[:, :, np.newaxis]
    blocks = [
        _wandering(path.pushes, steady_sigmas[:, :acting], faded[..., :acting], shares),
        kicks.swapaxes(1, 2).reshape(count, 6, -1),
        _bending(path.radius_m[:, -1], variance_m2),
    ]
    ends = np.cumsum([block.shape[2] for block in blocks])
    columns = np.zeros((count, 6 + acting, ends[-1]))
    for block, end in zip(blocks, ends, strict=True):
        columns[:, : block.shape[1], end - block.shape[2] : end] = block

    noise = np.zeros((count, 6 + 2 * total, 6 + total))
    noise[:, np.r_[:6, 6 : 6 + 2 * acting : 2], : 6 + acting] = square_root(columns)
    biases = np.arange(acting, total)
    noise[:, 6 + 2 * biases, 6 + biases] = (steady_sigmas * np.sqrt(1 - faded[:, -1] ** 2))[
        :, biases
    ]
    return noise


def _wandering(
    pushes: FloatArray, sigmas: FloatArray, faded: FloatArray, shares: FloatArray
) -> FloatArray:
    """What each node's fresh draw of each force does to the end's state and short-term parts."""
    count, nodes, _, acting = pushes.shape
    last = (shares == 1).argmax(axis=1)
    effects = np.concatenate([pushes, np.zeros((count, nodes, acting, acting))], axis=2)
    effects[np.arange(count), last, 6:] = np.eye(acting)
    kept, reach = faded[:, 1, np.newaxis, np.newaxis], 1
    while reach < nodes:  # A draw lives on at later nodes: sum those, by doubling.
        effects[:, :-reach] += kept**reach * effects[:, reach:]
        reach *= 2
    draws = effects[:, 1:] * sigmas[:, np.newaxis, np.newaxis] * np.sqrt(1 - kept**2)
    return np.asarray(draws.swapaxes(1, 2).reshape(count, 6 + acting, -1))


def _bending(radius_m: FloatArray, variance_m2: FloatArray) -> FloatArray:
    """What a linear transition misses of a long error, even in coordinates that follow it."""
    sigma_m = _OBLATE_BEND * (EARTH_RADIUS_M / radius_m) ** 2 * variance_m2 / radius_m
    sigmas = np.column_stack([sigma_m, sigma_m * np.sqrt(MU_EARTH_M3_S2 / radius_m**3)])
    return np.asarray(np.repeat(sigmas, 3, axis=1)[:, np.newaxis] * np.eye(6))
