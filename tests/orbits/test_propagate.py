"""The propagator's accuracy: against Orekit, Kepler, a finer step and finite differences."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from catacc.orbits import ForceSettings, propagate
from tests.orbits.orbit_builder import (
    DAY_S,
    EPOCH,
    HOUR_S,
    MU,
    POINT_MASS,
    distance_m,
    orbit,
    propagate_all,
)

ORBITS = {
    "very low": orbit(260, 280, 97),
    "retrograde": orbit(700, 720, 143),
    "oval": orbit(500, 3500, 82),
    "navigation": orbit(20200, 20300, 55),
    "geostationary": orbit(35780, 35790, 0),
    "transfer": orbit(220, 35786, 7),
    "molniya": orbit(600, 39700, 63.4, anomaly_deg=170),
    "far": orbit(7000, 120000, 28),
}
# The figures of docs/methods/propagator.md, with a margin for rounding and for other processors.
OREKIT_GRAVITY_M, OREKIT_SUN_MOON_SRP_M, OREKIT_SHARE_OF_DRAG = 0.2, 1.0, 0.015
MEDIAN_STEP_ERROR_M = 0.2
MARGIN = 1.25
each_orbit = pytest.mark.parametrize("state", ORBITS.values(), ids=ORBITS)


@pytest.fixture(scope="module")
def orekit(data):
    return pd.read_csv(data / "propagation" / "orekit-72h.csv")


def expected_m(cases):
    return cases.filter(like="expected").to_numpy()


def miss_m(cases, sun_moon):
    epochs = cases.epoch.str.rstrip("Z").to_numpy("datetime64[us]")
    found = propagate(
        cases.loc[:, "x_m":"vz_m_s"],
        epochs,
        np.arange(len(cases)),
        epochs + cases.offset_h.to_numpy("timedelta64[h]"),
        ballistic_m2_kg=cases.ballistic_m2_kg,
        srp_m2_kg=cases.srp_m2_kg,
        forces=ForceSettings(sun_moon=sun_moon, solid_tides=False),
    )
    return distance_m(found.states[:, :3], expected_m(cases))


def test_gravity_alone_agrees_with_orekit(orekit):
    cases = orekit[orekit.forces == "gravity"]
    assert miss_m(cases, sun_moon=False).max() < MARGIN * OREKIT_GRAVITY_M


def test_sun_moon_and_radiation_pressure_agree_with_orekit(orekit):
    cases = orekit[orekit.forces == "sun_moon_srp"]
    assert miss_m(cases, sun_moon=True).max() < MARGIN * OREKIT_SUN_MOON_SRP_M


def test_drag_agrees_with_orekit(orekit):
    cases = orekit.set_index(["forces", "object_id", "offset_h"], drop=False)
    with_drag = cases.loc["all"]
    without = cases.loc["sun_moon_srp"].loc[with_drag.index]
    effect_m = distance_m(expected_m(with_drag), expected_m(without))
    assert (miss_m(with_drag, sun_moon=True) / effect_m).max() < MARGIN * OREKIT_SHARE_OF_DRAG


def kepler(state, elapsed_s):
    """By Lagrange's f and g."""
    position, velocity = state[:3], state[3:]
    radius = np.linalg.norm(position)
    axis = 1 / (2 / radius - velocity @ velocity / MU)
    motion = np.sqrt(MU / axis**3)
    e_cos, e_sin, mean = (
        1 - radius / axis,
        position @ velocity / np.sqrt(MU * axis),
        motion * elapsed_s,
    )
    turn = brentq(
        lambda x: x - e_cos * np.sin(x) + e_sin * (1 - np.cos(x)) - mean, mean - 3, mean + 3
    )
    f, g = 1 - axis / radius * (1 - np.cos(turn)), elapsed_s - (turn - np.sin(turn)) / motion
    end = f * position + g * velocity
    f_dot = -np.sqrt(MU * axis) * np.sin(turn) / (radius * np.linalg.norm(end))
    g_dot = 1 - axis / np.linalg.norm(end) * (1 - np.cos(turn))
    return np.r_[end, f_dot * position + g_dot * velocity]


@given(
    perigee_km=st.floats(150, 40000),
    rise_km=st.floats(0, 100000),
    inclination_deg=st.floats(0, 180),
    anomaly_deg=st.floats(0, 360),
    offsets_s=st.lists(st.integers(-259200, 259200), min_size=1, max_size=5),
)
def test_a_point_mass_gives_kepler_s_orbit(
    perigee_km, rise_km, inclination_deg, anomaly_deg, offsets_s
):
    state = orbit(perigee_km, perigee_km + rise_km, inclination_deg, anomaly_deg)
    error = propagate_all(state, offsets_s, forces=POINT_MASS).states - [
        kepler(state, t) for t in offsets_s
    ]
    assert np.abs(error[:, :3]).max() < 0.5
    assert np.abs(error[:, 3:]).max() < 5e-4


def test_a_leap_second_is_propagated_like_any_other():
    state = orbit(700, 720)
    found = propagate(
        [state], "2016-12-31T23:00", [0], "2017-01-01T01:00", forces=ForceSettings(**POINT_MASS)
    )
    assert distance_m(found.states, kepler(state, 7201)) < 0.01


@each_orbit
@pytest.mark.parametrize(("degree", "error_m"), [(36, MEDIAN_STEP_ERROR_M), (70, 0.3)])
def test_a_finer_step_changes_little(state, degree, error_m):
    usual, fine = (
        propagate_all(
            state, [-3 * DAY_S, 3 * DAY_S], ballistic=0.01, srp=0.02, forces=forces
        ).states
        for forces in ({"gravity_degree": degree}, {"gravity_degree": degree, "step_scale": 0.3})
    )
    assert distance_m(usual, fine).max() < MARGIN * error_m


def differences(state, offset_s, parameters, steps):
    """Central differences by the state, the two coefficients and any empirical terms."""
    values = np.r_[state, parameters] + np.vstack([np.diag(steps), -np.diag(steps)])
    empirical = values[:, 8:] if len(steps) > 8 else None
    ends = propagate_all(
        values[:, :6], offset_s, EPOCH, values[:, 6], values[:, 7], empirical=empirical
    )
    plus, minus = np.split(ends.states, 2)
    return (plus - minus).T / (2 * np.array(steps))


def assert_match(found, expected, blocks, share):
    """Block by block, since a block's entries have one unit."""
    for rows, columns in itertools.product((slice(3), slice(3, 6)), blocks):
        error = np.linalg.norm(found[rows, columns] - expected[rows, columns])
        assert error <= share * np.linalg.norm(expected[rows, columns])


@each_orbit
@pytest.mark.parametrize("offset_s", [-18 * HOUR_S, 48 * HOUR_S])
@pytest.mark.parametrize("coefficient", [0.0, 0.01])
def test_transition_matrix_matches_finite_differences(state, offset_s, coefficient):
    found = propagate_all(
        state, offset_s, EPOCH, coefficient, coefficient, partials=True
    ).transition[0]
    # Enough drag to move the object a kilometre: well above rounding, and still linear.
    ballistic_step = 1e3 / max(np.linalg.norm(found[:3, 6]), 1e3)
    steps = [10, 10, 10, 0.01, 0.01, 0.01, ballistic_step, 0.5]
    expected = differences(state, offset_s, [coefficient] * 2, steps)
    assert_match(found, expected, [slice(3), slice(3, 6), 6, 7], 1e-3)


def test_empirical_columns_match_finite_differences():
    state, terms = orbit(800, 900), [1e-7, -1e-7, 2e-7, 1e-12, 1e-12, 0]
    found = propagate_all(
        state, DAY_S, EPOCH, 0.01, 0.01, empirical=terms, partials=True
    ).transition[0]
    steps = [1] * 8 + [1e-5, 1e-7, 1e-4, 1e-10, 1e-12, 1e-9]
    expected = differences(state, DAY_S, [0.01, 0.01, *terms], steps)
    assert_match(found, expected, range(8, 14), 2e-3)


def test_the_epoch_itself_gives_the_state_back():
    found = propagate_all(ORBITS["oval"], 0, ballistic=0.01, partials=True)
    np.testing.assert_array_equal(found.states, [ORBITS["oval"]])
    np.testing.assert_array_equal(found.transition, [np.eye(6, 8)])
    assert found.drag_work_j_kg[0] == 0
