"""Statistical ranging: trial orbits through a tracklet, ranked by how near they pass to others.

What the tracklet measures is drawn within its noise. What it does not is drawn from the admissible
region: orbits that are closed and clear the ground. See Virtanen, Muinonen and Bowell (2001), and
Milani and others (2004).
"""

from collections.abc import Sequence

import numpy as np

from catacc.arrays import FloatArray, IntArray
from catacc.estimation.initial.arcs import Arc, spread
from catacc.orbits.constants import EARTH_RADIUS_M, J2, MU_EARTH_M3_S2
from catacc.orbits.elements import eccentricity_vector, semi_major_axis_m, unit_vectors
from catacc.tracking.observations import COS_NORTH, DEC, ELEVATION, RANGE, Observations

_RANGE_LIMITS_M = (200e3, 150e6)
_LOWEST_PERIGEE_M = EARTH_RADIUS_M + 50e3
_LARGEST_AXIS_M = 150e6
_CLIMBS = (0.01, 0.1, 0.4)
"""Sigmas of the radial speed, as shares of the circular speed. A third of the trials has each."""
_NOISE_FACTOR = 1.5
_SCORED_ROWS = 8
_TOLERANCE_RAD, _TOLERANCE_RAD_A_TURN = 0.002, 0.01
_TRIALS_AT_ONCE = 100_000
_KEPLER_ITERATIONS = 5


def best_trials(
    observations: Observations,
    sights: FloatArray,
    arcs: Sequence[Arc],
    trials: int,
    kept: int,
    seed: int,
) -> tuple[IntArray, FloatArray]:
    """Up to ``kept`` trial orbits of each arc: the arc's number, and the state at its epoch.

    Every arc gets the same random numbers, so its result does not depend on the others.
    """
    random = np.random.default_rng(seed)
    uniform, normal = random.random((trials, 4)), random.standard_normal((trials, 9))
    ends = np.array([(arc.first, arc.last) for arc in arcs])
    scored = np.array([_scored_rows(arc) for arc in arcs])
    owners, found = [], []
    for part in np.array_split(np.arange(len(arcs)), -(-len(arcs) * trials // _TRIALS_AT_ONCE)):
        owner, draw = np.repeat(part, trials), np.tile(np.arange(trials), len(part))
        with np.errstate(all="ignore"):
            states = _draw(observations, sights, ends[owner].T, uniform[draw], normal[draw])
            allowed = _admissible(states)
            owner, states = owner[allowed], states[allowed]
            costs = _costs(observations, sights, states, ends[owner, 0], scored[owner])
        order = np.lexsort((costs, owner))
        best = order[np.arange(len(order)) - np.searchsorted(owner, owner) < kept]
        owners.append(owner[best])
        found.append(states[best])
    return np.concatenate(owners), np.concatenate(found)


def _scored_rows(arc: Arc) -> IntArray:
    """Rows of the first two stages, apart from the seed's ends, which every trial meets."""
    others = (arc.rows != arc.first) & (arc.rows != arc.last)
    near = spread(arc.rows[others & (arc.stage == 0)], _SCORED_ROWS - 2)
    rows = np.r_[near, spread(arc.rows[arc.stage == 1], 2)]
    return np.resize(rows if len(rows) else arc.rows, _SCORED_ROWS)


def _draw(
    observations: Observations,
    sights: FloatArray,
    ends: IntArray,
    uniform: FloatArray,
    normal: FloatArray,
) -> FloatArray:
    """A state at the first of each pair of rows ``ends`` (2, n)."""
    sites_m = observations.sites.position_m[ends]
    step_s = np.diff(observations.times[ends], axis=0)[0] / np.timedelta64(1, "s")
    angles = [ELEVATION, DEC, COS_NORTH]
    sigmas = np.where(np.isfinite(observations.observed), observations.sigmas, 0.0) * _NOISE_FACTOR
    sigmas_rad = (sigmas[:, angles] * [np.pi / 180, np.pi / 180, 1]).max(axis=1)[ends]
    seen = sights[ends] + sigmas_rad[..., np.newaxis] * [normal[:, :3], normal[:, 3:6]]
    ranges_m = _ranges_m(observations)[ends] + sigmas[ends, RANGE] * normal[:, 6:8].T

    blind = np.isnan(seen[0, :, 0])
    horizon = observations.sites.horizon[ends[0, blind]]
    seen[0, blind] = np.einsum("ni,nij->nj", _above_horizon(uniform[blind, :2]), horizon)
    seen /= np.linalg.norm(seen, axis=2, keepdims=True)
    nearest_m, farthest_m = _RANGE_LIMITS_M
    drawn_m = nearest_m * (farthest_m / nearest_m) ** uniform[:, 0]
    start_m = sites_m[0] + seen[0] * np.where(np.isnan(ranges_m[0]), drawn_m, ranges_m[0])[:, None]

    radius_m = np.linalg.norm(start_m, axis=1)
    climb = np.take(_CLIMBS, (uniform[:, 2] * len(_CLIMBS)).astype(np.int64)) * normal[:, 8]
    next_radius_m = radius_m + climb * np.sqrt(MU_EARTH_M3_S2 / radius_m) * step_s
    along_m = _dot(sites_m[1], seen[1])
    reach_m = np.sqrt(along_m**2 + next_radius_m**2 - _dot(sites_m[1], sites_m[1])) - along_m
    end_m = sites_m[1] + seen[1] * np.where(np.isnan(ranges_m[1]), reach_m, ranges_m[1])[:, None]
    velocity_m_s = _chord_velocity_m_s(start_m, end_m, step_s)

    free = blind | (step_s == 0)
    velocity_m_s[free] = _circular_velocity_m_s(
        start_m[free], sites_m[1, free], ranges_m[1, free], step_s[free], uniform[free, 3]
    )
    return np.hstack([start_m, velocity_m_s])


def _above_horizon(uniform: FloatArray) -> FloatArray:
    """East, north and up of directions that cover the sky evenly."""
    up, azimuth = uniform[:, 0], 2 * np.pi * uniform[:, 1]
    level = np.sqrt(1 - up**2)
    return np.column_stack([level * np.sin(azimuth), level * np.cos(azimuth), up])


def _chord_velocity_m_s(start_m: FloatArray, end_m: FloatArray, step_s: FloatArray) -> FloatArray:
    """From two positions a short time apart, by the f and g functions of their mean radius."""
    radius_m = (np.linalg.norm(start_m, axis=1) + np.linalg.norm(end_m, axis=1)) / 2
    motion_rad_s = np.sqrt(MU_EARTH_M3_S2 / radius_m**3)
    f, g_s = np.cos(motion_rad_s * step_s), np.sin(motion_rad_s * step_s) / motion_rad_s
    return np.asarray((end_m - f[:, np.newaxis] * start_m) / g_s[:, np.newaxis])


def _circular_velocity_m_s(
    start_m: FloatArray,
    site_m: FloatArray,
    range_m: FloatArray,
    step_s: FloatArray,
    uniform: FloatArray,
) -> FloatArray:
    """On one of the two headings that give a later range from a site, or else on any heading."""
    radius_m = np.linalg.norm(start_m, axis=1)
    speed_m_s = np.sqrt(MU_EARTH_M3_S2 / radius_m)
    east = unit_vectors(np.cross([0.0, 0.0, 1.0], start_m))
    north, turn = np.cross(unit_vectors(start_m), east), speed_m_s / radius_m * step_s
    product_m2 = (radius_m**2 + _dot(site_m, site_m) - range_m**2) / 2
    ahead_m = (product_m2 - np.cos(turn) * _dot(start_m, site_m)) / (np.sin(turn) * radius_m)
    east_m, north_m = _dot(site_m, east), _dot(site_m, north)
    aside = np.arccos(ahead_m / np.hypot(east_m, north_m)) * np.sign(uniform - 0.5)
    heading = np.where(step_s > 0, np.arctan2(north_m, east_m) + aside, 2 * np.pi * uniform)
    direction = np.cos(heading)[:, np.newaxis] * east + np.sin(heading)[:, np.newaxis] * north
    return np.asarray(speed_m_s[:, np.newaxis] * direction)


def _admissible(states: FloatArray) -> IntArray:
    axis_m = semi_major_axis_m(states)
    closed = np.flatnonzero((axis_m > 0) & (axis_m < _LARGEST_AXIS_M))
    eccentricity = np.linalg.norm(eccentricity_vector(states[closed]), axis=1)
    return np.asarray(closed[axis_m[closed] * (1 - eccentricity) > _LOWEST_PERIGEE_M])


def _costs(
    observations: Observations,
    sights: FloatArray,
    states: FloatArray,
    first: IntArray,
    rows: IntArray,
) -> FloatArray:
    """A robust sum of each trial's misses at ``rows`` (n, k), as angles at the Earth's centre."""
    seconds = (observations.times[rows] - observations.times[first, None]) / np.timedelta64(1, "s")
    positions_m, turns = secular_positions_m(states, seconds)
    lines_m = positions_m - observations.sites.position_m[rows]
    distance_m = np.sqrt(_dot(lines_m, lines_m))
    across_m = lines_m - sights[rows] * distance_m[..., np.newaxis]
    along_m = distance_m - _ranges_m(observations)[rows]
    squares_m2 = np.nan_to_num(_dot(across_m, across_m)) + np.nan_to_num(along_m**2)
    tolerance_rad = _TOLERANCE_RAD + _TOLERANCE_RAD_A_TURN * abs(turns)
    misses = squares_m2 / _dot(positions_m, positions_m) / tolerance_rad**2
    return np.asarray(np.log1p(misses).sum(axis=1))


def secular_positions_m(states: FloatArray, seconds: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Positions (n, k, 3) after ``seconds`` (n, k) with J2's secular rates, and the turns made."""
    position_m, velocity_m_s = states[:, :3], states[:, 3:]
    radius_m, axis_m = np.linalg.norm(position_m, axis=1), semi_major_axis_m(states)
    pole, towards = unit_vectors(np.cross(position_m, velocity_m_s)), eccentricity_vector(states)
    e, perigee = np.linalg.norm(towards, axis=1), position_m / radius_m[:, np.newaxis]
    perigee = np.where(e[:, np.newaxis] > 1e-9, towards / e.clip(1e-9)[:, np.newaxis], perigee)
    ahead, root, cosine = np.cross(pole, perigee), np.sqrt(1 - e**2), pole[:, 2]
    anomaly = np.arctan2(_dot(position_m, ahead) / root, _dot(position_m, perigee) + axis_m * e)

    # The mean anomaly's rate follows from the total energy, with J2's part of the potential.
    oblate = J2 * EARTH_RADIUS_M**2 * (1 - 3 * (position_m[:, 2] / radius_m) ** 2) / radius_m**3
    motion_rad_s = np.sqrt(MU_EARTH_M3_S2 * (1 / axis_m + oblate) ** 3)
    swept = motion_rad_s[:, np.newaxis] * seconds
    drift = (0.75 * J2 * (EARTH_RADIUS_M / (axis_m * root**2)) ** 2)[:, np.newaxis] * swept
    axis_m, e, root, cosine = (part[:, np.newaxis] for part in (axis_m, e, root, cosine))
    mean = (anomaly[:, np.newaxis] - e * np.sin(anomaly[:, np.newaxis]) + swept) % (2 * np.pi)
    eccentric = mean + 0.85 * e * np.sign(np.pi - mean)
    for _ in range(_KEPLER_ITERATIONS):
        eccentric -= (eccentric - e * np.sin(eccentric) - mean) / (1 - e * np.cos(eccentric))
    in_plane_m = axis_m * (np.cos(eccentric) - e + 1j * root * np.sin(eccentric))
    in_plane_m *= np.exp(1j * drift * (5 * cosine**2 - 1))
    x_m, y_m, z_m = (
        in_plane_m.real * perigee[:, [k]] + in_plane_m.imag * ahead[:, [k]] for k in range(3)
    )
    level_m = (x_m + 1j * y_m) * np.exp(-2j * drift * cosine)
    return np.stack([level_m.real, level_m.imag, z_m], axis=2), swept / (2 * np.pi)


def _ranges_m(observations: Observations) -> FloatArray:
    biases_m = observations.biases[observations.sensor_row, RANGE] + observations.range_offset_m
    return np.asarray(observations.observed[:, RANGE] - biases_m)


def _dot(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("...i,...i->...", first, second))
