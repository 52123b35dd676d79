"""Against the textbook forms, closed forms, and batch least squares."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

from catacc.columns import COVARIANCE, STATE
from catacc.estimation import DeterminationSettings, determine
from catacc.estimation.kalman._estimate import FilterEstimate, initial_parameters
from catacc.estimation.kalman._filter_smoother import SmootherInputs, smooth
from catacc.estimation.kalman._measurement_update import LinearMeasurements, linear_update
from catacc.estimation.kalman._time_update import time_update
from catacc.orbits import propagate
from tests.filter.low_orbits import scene, settings
from tests.orbits.orbit_builder import EPOCH, MU

HELD = {"model": "gauss-markov", "sigma": 0}
NO_NOISE = {"gravity_noise": 0, "shape_noise": 0}
RADIUS_M = 7000e3
MOTION_RAD_S = np.sqrt(MU / RADIUS_M**3)
CIRCLE = np.array([[RADIUS_M, 0, 0, 0, RADIUS_M * MOTION_RAD_S, 0]])


def solved(residuals, design, variances):
    count = len(residuals)
    zeros, endless = np.zeros(count, dtype=int), np.full(residuals.shape, np.inf)
    linear = LinearMeasurements(zeros, zeros, residuals, design, variances, endless, endless[:, 0])
    return linear_update(linear, np.ones(count, dtype=bool), 1)


def predicted(chosen, seconds, delta_v_m_s=0.0):
    """From a state that is known exactly, round a point mass."""
    forces = {"gravity_degree": 0, "sun_moon": False, "solid_tides": False}
    chosen = DeterminationSettings(estimation=chosen.estimation, forces=forces)
    gauss_markov, estimate = initial_parameters(
        np.array([[0.05, 0.0]]), np.zeros((1, 2)), np.empty((1, 0)), chosen.estimation
    )
    estimate.means[:, :6], estimate.means[:, 6] = CIRCLE, 0.01
    estimate = FilterEstimate(np.array([EPOCH]), estimate.means, np.zeros_like(estimate.roots))
    ends = estimate.times + np.timedelta64(round(seconds), "s")
    result = time_update(
        estimate, gauss_markov, ends, chosen, np.array([delta_v_m_s]), (np.arange(0), ends[:0])
    )
    root = result.reference.roots[0]
    return result.reference.means[0] + result.offsets[0], root @ root.T, chosen


@given(st.integers(0, 2**32 - 1), st.integers(1, 6), st.integers(1, 3))
def test_the_update_is_the_kalman_update(seed, count, values):
    rng = np.random.default_rng(seed)
    design, residuals = rng.normal(size=(count, values, 5)), rng.normal(size=(count, values))
    variances = rng.uniform(0.1, 3, (count, values))
    update, h = solved(residuals, design, variances), design.reshape(-1, 5)
    total = h @ h.T + np.diag(variances.ravel())
    gain = h.T @ np.linalg.inv(total)
    np.testing.assert_allclose(update.corrections[0], gain @ residuals.ravel(), atol=1e-10)
    np.testing.assert_allclose(
        update.root_factors[0] @ update.root_factors[0].T, np.eye(5) - gain @ h, atol=1e-10
    )
    white = np.linalg.solve(np.linalg.cholesky(total), residuals.ravel())
    np.testing.assert_allclose((update.prefits / update.sigmas).ravel(), white, atol=1e-10)


def test_the_update_survives_biermans_ill_conditioned_example():
    """One plus the noise's variance rounds to one, which ruins the conventional form."""
    tiny = 1e-9
    update = solved(np.zeros((2, 1)), np.array([[[1, tiny]], [[1, 1]]]) / tiny, np.ones((2, 1)))
    covariance = update.root_factors[0] @ update.root_factors[0].T / tiny**2
    np.testing.assert_allclose(covariance, [[1, -1], [-1, 2]], rtol=1e-5)


@given(st.integers(0, 2**32 - 1))
def test_the_smoother_gives_each_state_given_all_the_data(seed):
    rng, size, steps = np.random.default_rng(seed), 3, 4
    root, mean, gains, filtered = np.eye(size), np.zeros(size), [], []
    by_draws, maps, designs = np.eye(size, size * (steps + 1)), [], []
    observed = rng.normal(size=steps)
    for step in range(steps):
        transition, noise, h = (
            rng.normal(size=(size, size)),
            rng.normal(size=(size, size)),
            rng.normal(size=size),
        )
        turn, upper = np.linalg.qr(np.hstack([transition @ root, noise]).T)
        mean = transition @ mean
        update = solved(
            np.array([[observed[step] - h @ mean]]), (h @ upper.T)[None, None], np.ones((1, 1))
        )
        mean, root = mean + upper.T @ update.corrections[0], upper.T @ update.root_factors[0]
        gains.append((turn[:size], update.corrections[0], update.root_factors[0]))
        filtered.append((mean, root))
        by_draws = transition @ by_draws + noise @ np.eye(
            size, size * (steps + 1), size * (step + 1)
        )
        maps.append(by_draws)
        designs.append(h)
    design = block_diag(*designs) @ np.vstack(maps)
    posterior = np.linalg.inv(np.eye(design.shape[1]) + design.T @ design)
    smoothed = smooth(
        SmootherInputs(*map(np.array, zip(*gains, strict=True))), np.zeros(steps, dtype=int)
    )
    for (mean, root), own, correction, covariance in zip(filtered, maps, *smoothed, strict=True):
        np.testing.assert_allclose(
            mean + root @ correction, own @ posterior @ design.T @ observed, atol=1e-7
        )
        np.testing.assert_allclose(root @ covariance @ root.T, own @ posterior @ own.T, atol=1e-7)


@pytest.mark.parametrize("hours", [1 / 3600, 1.5, 30])
def test_a_vasicek_parameter_decays_and_spreads_as_seagos_equation_22_says(hours):
    mean, covariance, _ = predicted(settings(drag={"half_life_h": 1.5, "sigma": 0.2}), 3600 * hours)
    kept = 0.5 ** (hours / 1.5)
    assert mean[6] + mean[7] == pytest.approx(kept * 0.06 + (1 - kept) * 0.05)
    assert covariance[6, 6] == pytest.approx(0.01**2 * (1 - kept**2))


def test_decaying_drag_moves_the_orbit_as_propagating_it_in_short_legs_does():
    mean, _, chosen = predicted(settings(drag={"half_life_h": 6}), 86400)
    state, leg = CIRCLE, np.timedelta64(30, "m")
    for number in range(48):
        ballistic_m2_kg, epoch = 0.05 + 0.01 * 0.5 ** ((number + 0.5) / 12), EPOCH + number * leg
        options = {"ballistic_m2_kg": ballistic_m2_kg, "forces": chosen.forces}
        state = propagate(state, epoch, [0], epoch + leg, **options).states
    steady = propagate(CIRCLE, EPOCH, [0], epoch + leg, ballistic_m2_kg=0.05, forces=chosen.forces)
    effect_m = np.linalg.norm((steady.states - state)[0, :3])
    assert np.linalg.norm(mean[:3] - state[0, :3]) < 0.01 * effect_m


def test_white_noise_spreads_as_hills_equations_say():
    seconds, delta_v_m_s = 10 * 2 * np.pi / MOTION_RAD_S, 1e-3
    _, covariance, _ = predicted(settings(drag=HELD, **NO_NOISE), seconds, delta_v_m_s)
    # The mean squares, over whole turns, of the responses to a delta-v along the three axes.
    expected = np.array([0.5 + 6, 6 + 8 + 24 + 3 * (MOTION_RAD_S * seconds) ** 2, 0.5])
    np.testing.assert_allclose(
        np.diag(covariance)[:3], expected * (delta_v_m_s / MOTION_RAD_S) ** 2, rtol=0.02
    )


def test_without_process_noise_the_filter_ends_where_least_squares_does():
    low, still = scene(), {"sigma": 0}
    one_segment = {"drag_segments": {"enabled": False}}
    chosen = settings(one_segment, drag=still, radiation=still, start="batch", **NO_NOISE)
    ends = [
        determine(low.of("0"), low.sensors, low.guesses, chosen, span_d=5, estimator=name).vectors[
            -1:
        ]
        for name in ("filter", "least-squares")
    ]
    assert ends[0]["epoch"].item() == ends[1]["epoch"].item()
    variances = [end[COVARIANCE].filter(regex=r"cov_(\w+)_\1$").to_numpy() for end in ends]
    np.testing.assert_allclose(*variances, rtol=0.05)
    assert (
        abs(ends[0][STATE].to_numpy() - ends[1][STATE].to_numpy()) < 0.2 * np.sqrt(variances[1])
    ).all()


def test_vasicek_without_a_long_term_term_is_gauss_markov():
    low = scene()
    one, other = (
        low.run(low.of("0")[:24], drag=drag)
        for drag in ({"long_term_sigma": 0}, {"model": "gauss-markov"})
    )
    pd.testing.assert_frame_equal(one.history, other.history, check_exact=True)
    assert one.history["ballistic_long_term_m2_kg"].eq(0.02).all()
    assert one.history["ballistic_m2_kg"].nunique() > 8
