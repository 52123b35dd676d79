"""The time update: propagate the estimate and its covariance across a gap, adding process noise.

Process noise enters at nodes along the gap, and the state transition matrix (STM) maps it to the
end. It comes from the Gauss-Markov parameters, from white accelerations that stand for unmodelled
forces, from any suspected delta-v, and from the second-order error of the STM.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from catacc.arrays import FloatArray, IntArray, TimeArray
from catacc.estimation.batch.gauss_newton import propagate_with_stm
from catacc.estimation.kalman._estimate import (
    LONG,
    SHORT,
    STATE,
    FilterEstimate,
    GaussMarkov,
    force_count,
    position_variance_m2,
    square_root,
)
from catacc.estimation.settings import DeterminationSettings
from catacc.estimation.windows.batches import by_size
from catacc.orbits import elapsed_s
from catacc.orbits.constants import EARTH_RADIUS_M, MU_EARTH_M3_S2
from catacc.orbits.elements import rtn_axes
from catacc.orbits.propagation.steps import osculating_conics

_LEAST_INTERVALS, _MOST_INTERVALS = 3, 20_000
_NODES_AT_ONCE = 20_000
_J2_CURVATURE = 3e-3
"""The second-order effect of J2 on a large error, as a share of that of two-body motion."""

_DEGREES = np.arange(2, 301)
_KAULA = 0.7e-5
"""Kaula's rule: a gravity coefficient of degree n is about this over n squared."""
_TIME_VARYING = 1e-9
"""Ocean tides and moving water change a coefficient of degree n by about this over n."""
_ALONG_TRACK_SHARE = 0.01
"""The in-track variance over the radial. It would be 0 but for resonances."""
_LOG_HEIGHTS_M = np.linspace(np.log(50e3), np.log(2e9), 200)
_SUNLIGHT_N_M2 = 4.56e-6
_SHAPE_MEMORY_S = 3600.0


class Reference(NamedTuple):
    """Reference states at some times, and their partials by an epoch's state and the forces."""

    states: FloatArray
    partials: FloatArray


class TimeUpdate(NamedTuple):
    """The predicted estimate, as a reference trajectory and an offset from it."""

    reference: FilterEstimate
    """Propagated with the force parameters held fixed at ``forces``. NaN after decay."""
    forces: FloatArray
    offsets: FloatArray
    """(w, n): the mean less the reference, as the force parameters are not in fact constant."""
    gains: FloatArray
    """(w, n, n): the smoother gain, between errors in units of the old and the new roots."""
    trajectory: Reference
    """At the step's observations, with partials by the state at the end of the gap."""
    noises: FloatArray
    """(w, 2, n, n), in units of the new roots: the process noise of drag, and that of gravity and
    radiation pressure."""


def propagate_reference(
    states: FloatArray,
    forces: FloatArray,
    epochs: TimeArray,
    index: IntArray,
    times: TimeArray,
    settings: DeterminationSettings,
) -> Reference:
    """Propagate with the STM, holding the force parameters fixed."""
    count = forces.shape[1]
    no_rates = np.zeros((len(forces), 3 if count > 2 else 0))
    parameters = np.hstack([states, forces, no_rates])
    found, stm = propagate_with_stm(
        parameters, epochs, index, times, settings.forces, settings.data
    )
    return Reference(found, stm[:, :, : 6 + count])


def short_arc_s(states: FloatArray) -> FloatArray:
    """The time in which each orbit turns through 45 degrees at its fastest."""
    orbits = osculating_conics(states)
    perigee_m = np.fmax(orbits.perigee_m, EARTH_RADIUS_M)
    speed_m_s = np.sqrt(MU_EARTH_M3_S2 * (1 + np.nan_to_num(orbits.eccentricity)) / perigee_m)
    return np.asarray(np.pi / 4 * perigee_m / speed_m_s)


def in_portions(
    estimate: FilterEstimate, gauss_markov: GaussMarkov, ends: TimeArray
) -> Iterator[IntArray]:
    """Group the gaps that can share one time update."""
    return by_size(_interval_counts(estimate, gauss_markov, ends), _NODES_AT_ONCE)


def _interval_counts(
    estimate: FilterEstimate, gauss_markov: GaussMarkov, ends: TimeArray
) -> IntArray:
    """How many intervals each gap needs, to resolve both the orbit and the half-lives."""
    fastest = np.max(gauss_markov.rates * (gauss_markov.sigmas > 0), axis=1)
    per_s = np.maximum(1 / short_arc_s(estimate.means[:, STATE]), 2 * fastest / np.log(2))
    counts = np.ceil(abs(ends - estimate.times) / np.timedelta64(1, "s") * per_s)
    return np.asarray(counts.clip(_LEAST_INTERVALS, _MOST_INTERVALS).astype(np.int64))


def time_update(
    estimate: FilterEstimate,
    gauss_markov: GaussMarkov,
    ends: TimeArray,
    settings: DeterminationSettings,
    delta_v_m_s: FloatArray,
    observed_at: tuple[IntArray, TimeArray],
    noise_shares: FloatArray | None = None,
) -> TimeUpdate:
    """Predict each estimate at its time in ``ends``.

    ``delta_v_m_s`` is the sigma, on each axis, of a manoeuvre at an unknown time in the gap.
    ``observed_at`` holds the owners and times of the observations shortly before the ends.
    ``noise_shares`` (w, 2) are factors on the sigmas of the two kinds of ``noises``.
    """
    count, n_forces = len(ends), force_count(settings.estimation)
    intervals = _interval_counts(estimate, gauss_markov, ends)[:, np.newaxis]
    shares = (np.arange(intervals.max() + 1) / intervals).clip(max=1)
    spans_s = elapsed_s(estimate.times, ends)[:, np.newaxis]
    damping = np.exp(-gauss_markov.rates[:, np.newaxis] * (spans_s * shares)[:, :, np.newaxis])
    shorts = estimate.means[:, np.newaxis, SHORT][..., :n_forces] * damping[..., :n_forces]
    weights = _at_nodes(np.diff(shares))
    mean_short = np.einsum("wk,wkp->wp", weights, shorts)
    forces = estimate.means[:, LONG][:, :n_forces] + mean_short

    nodes = estimate.times[:, np.newaxis] + (ends - estimate.times)[:, np.newaxis] * shares
    index = np.r_[np.repeat(np.arange(count), shares.shape[1]), observed_at[0]]
    times = np.r_[np.where(shares == 1, ends[:, np.newaxis], nodes).ravel(), observed_at[1]]
    propagated = propagate_reference(
        estimate.means[:, STATE], forces, estimate.times, index, times, settings
    )
    path = _Nodes(
        *(part[: shares.size].reshape(*shares.shape, *part.shape[1:]) for part in propagated)
    )

    means = estimate.means.copy()
    means[:, STATE], means[:, SHORT] = path.end, means[:, SHORT] * damping[:, -1]
    offsets = np.zeros_like(means)
    offsets[:, STATE] = np.einsum(
        "wkip,wkp->wi", path.force_partials, shorts - mean_short[:, np.newaxis]
    )

    mapped = _propagated_roots(estimate.roots, path, damping)
    densities = _noise_densities(path.radius_m, forces[:, 1:2], settings) * spans_s[..., np.newaxis]
    white, burn = (
        _delta_v_noise(path, variances * weights[..., np.newaxis])
        for variances in (densities, delta_v_m_s[:, np.newaxis, np.newaxis] ** 2)
    )
    steady = gauss_markov.steady_sigmas(estimate)
    fixed = [_second_order_noise(path.radius_m[:, -1], position_variance_m2(mapped))]
    fixed += [burn] * bool(delta_v_m_s.any())
    noise = _process_noise(path, white, fixed, steady, damping, shares)
    size, width = means.shape[1], 6 + n_forces
    if noise_shares is not None:
        noise[:, :, : 2 * width] *= np.repeat(noise_shares, width, axis=1)[:, np.newaxis]
    orthogonal, roots = np.linalg.qr(np.concatenate([mapped, noise], axis=2).swapaxes(1, 2))
    scalable = orthogonal[:, size : size + 2 * width].reshape(count, 2, width, size)
    trajectory = path.from_end(
        observed_at[0], Reference(*(part[shares.size :] for part in propagated))
    )
    reference = FilterEstimate(ends, means, roots.swapaxes(1, 2))
    noises = scalable.swapaxes(2, 3) @ scalable
    return TimeUpdate(reference, forces, offsets, orthogonal[:, :size], trajectory, noises)


class _Nodes:
    """Reference trajectories at their nodes (w, k), and the partials of their final states.

    ``delta_v_partials`` are by an RTN delta-v at each node, and ``force_partials`` by each force
    parameter while it acts around that node.
    """

    def __init__(self, states: FloatArray, partials: FloatArray) -> None:
        whole = np.isfinite(partials.sum(axis=(1, 2, 3)))
        self.end = np.where(whole[:, np.newaxis], states[:, -1], np.nan)
        # A decayed orbit gets placeholders that keep the matrices invertible.
        states[~whole], partials[~whole] = EARTH_RADIUS_M * np.eye(2, 3).ravel(), 0.0
        partials[~whole, :, :, STATE] = np.eye(6)
        self.radius_m = np.linalg.norm(states[..., :3], axis=2)
        self.partials, inverse_stm = partials[:, -1], np.linalg.inv(partials[..., STATE])
        self._inverse_stm = inverse_stm[:, -1]
        stm_to_end = self.partials[:, np.newaxis, :, STATE] @ inverse_stm
        axes = rtn_axes(states.reshape(-1, 6)).reshape(*states.shape[:2], 3, 3)
        self.delta_v_partials = stm_to_end[..., 3:] @ axes.swapaxes(2, 3)
        self.force_partials = _at_nodes(np.diff(stm_to_end @ partials[..., 6:], axis=1))

    def from_end(self, owner: IntArray, trajectory: Reference) -> Reference:
        """The same states, with partials by the final state in place of the initial one."""
        by_state = trajectory.partials[:, :, STATE] @ self._inverse_stm[owner]
        by_forces = trajectory.partials[:, :, 6:] - by_state @ self.partials[owner, :, 6:]
        return Reference(trajectory.states, np.concatenate([by_state, by_forces], axis=2))


def _at_nodes(of_intervals: FloatArray) -> FloatArray:
    """Each interval's amount, shared between its two ends."""
    shape = (len(of_intervals), of_intervals.shape[1] + 1, *of_intervals.shape[2:])
    amounts = np.zeros(shape)
    amounts[:, 1:] = of_intervals / 2
    amounts[:, :-1] += of_intervals / 2
    return amounts


def _propagated_roots(roots: FloatArray, path: _Nodes, damping: FloatArray) -> FloatArray:
    """The covariance roots mapped by the STM, before process noise is added."""
    n_forces, mapped = path.force_partials.shape[3], roots.copy()
    by_shorts = np.einsum("wkip,wkp->wip", path.force_partials, damping[..., :n_forces])
    mapped[:, STATE] = (
        path.partials[:, :, STATE] @ roots[:, STATE]
        + path.partials[:, :, 6:] @ roots[:, LONG][:, :n_forces]
        + by_shorts @ roots[:, SHORT][:, :n_forces]
    )
    mapped[:, SHORT] *= damping[:, -1, :, np.newaxis]
    return mapped


def _process_noise(
    path: _Nodes,
    white: FloatArray,
    fixed: list[FloatArray],
    steady_sigmas: FloatArray,
    damping: FloatArray,
    shares: FloatArray,
) -> FloatArray:
    """A root of the process noise covariance Q of each gap.

    It has a block of columns for drag, one for gravity and radiation pressure, and then the rest.
    """
    (count, _, _, n_forces), total = path.force_partials.shape, damping.shape[2]
    drag, radiation, *empirical = _gauss_markov_noise(
        path.force_partials, steady_sigmas[:, :n_forces], damping[..., :n_forces], shares
    )
    width = 6 + n_forces
    noise = np.zeros((count, 6 + 2 * total, 3 * width + total - n_forces))
    roots = [_joined(one, width) for one in ([drag], [radiation, white], [*empirical, *fixed])]
    noise[:, np.r_[:6, 6 : 6 + 2 * n_forces : 2], : 3 * width] = np.concatenate(roots, axis=2)
    biases = np.arange(n_forces, total)
    added_sigmas = steady_sigmas * np.sqrt(1 - damping[:, -1] ** 2)
    noise[:, 6 + 2 * biases, 3 * width + biases - n_forces] = added_sigmas[:, biases]
    return noise


def _joined(blocks: list[FloatArray], size: int) -> FloatArray:
    """One square root for the sum of some noises, whose roots may lack the last rows."""
    ends = np.cumsum([block.shape[2] for block in blocks])
    columns = np.zeros((len(blocks[0]), size, max(size, ends[-1])))
    for block, end in zip(blocks, ends, strict=True):
        columns[:, : block.shape[1], end - block.shape[2] : end] = block
    return square_root(columns)


def _delta_v_noise(path: _Nodes, variances: FloatArray) -> FloatArray:
    """The effect on the final state of an RTN delta-v with these variances at each node."""
    effects = path.delta_v_partials * np.sqrt(variances)[:, :, np.newaxis]
    return np.asarray(effects.swapaxes(1, 2).reshape(len(effects), 6, -1))


def _gauss_markov_noise(
    force_partials: FloatArray, sigmas: FloatArray, damping: FloatArray, shares: FloatArray
) -> FloatArray:
    """By force, the effect of each node's driving noise on the final state and short-term parts."""
    count, nodes, _, n_forces = force_partials.shape
    last = (shares == 1).argmax(axis=1)
    effects = np.concatenate([force_partials, np.zeros((count, nodes, n_forces, n_forces))], axis=2)
    effects[np.arange(count), last, 6:] = np.eye(n_forces)
    kept, reach = damping[:, 1, np.newaxis, np.newaxis], 1
    while reach < nodes:  # The noise persists at later nodes: sum those, by doubling.
        effects[:, :-reach] += kept**reach * effects[:, reach:]
        reach *= 2
    draws = effects[:, 1:] * sigmas[:, np.newaxis, np.newaxis] * np.sqrt(1 - kept**2)
    return np.asarray(draws.transpose(3, 0, 2, 1))


def _second_order_noise(radius_m: FloatArray, variance_m2: FloatArray) -> FloatArray:
    """Noise for what the STM misses of a large error, even in curvilinear coordinates."""
    sigma_m = _J2_CURVATURE * (EARTH_RADIUS_M / radius_m) ** 2 * variance_m2 / radius_m
    sigmas = np.column_stack([sigma_m, sigma_m * np.sqrt(MU_EARTH_M3_S2 / radius_m**3)])
    return np.asarray(np.repeat(sigmas, 3, axis=1)[:, np.newaxis] * np.eye(6))


def _noise_densities(
    radius_m: FloatArray, srp_m2_kg: FloatArray, settings: DeterminationSettings
) -> FloatArray:
    """Spectral densities (..., 3) of white RTN accelerations, in m^2/s^3.

    For gravity this follows Wright (1981): along a circular path, the error of each degree has an
    autocorrelation whose integral is the same radially and across the track, and nil along it.
    """
    own, heights = settings.estimation.filter, np.log((radius_m - EARTH_RADIUS_M).clip(1))
    table = _log_gravity_densities(settings.forces.gravity_degree)
    gravity = np.exp(np.interp(heights, _LOG_HEIGHTS_M, table))
    shape = 2 * _SHAPE_MEMORY_S * (own.shape_noise * _SUNLIGHT_N_M2 * srp_m2_kg) ** 2
    shares = own.gravity_noise**2 * np.array([1, _ALONG_TRACK_SHARE, 1])
    return np.asarray(gravity[..., np.newaxis] * shares + shape[..., np.newaxis])


@cache
def _log_gravity_densities(degree: int) -> FloatArray:
    """The log of the radial density at each tabulated height, for a field cut at ``degree``."""
    n, radius_m = _DEGREES, EARTH_RADIUS_M + np.exp(_LOG_HEIGHTS_M)[:, np.newaxis]
    variances = (2 * n + 1) * ((_TIME_VARYING / n) ** 2 + (n > degree) * (_KAULA / n**2) ** 2)
    radial_m_s2 = MU_EARTH_M3_S2 / radius_m**2 * (n + 1) * (EARTH_RADIUS_M / radius_m) ** n
    memory_s = 2 / (n + 0.5) * np.sqrt(radius_m**3 / MU_EARTH_M3_S2)
    return np.asarray(np.log(np.sum(variances * radial_m_s2**2 * memory_s, axis=1)))
