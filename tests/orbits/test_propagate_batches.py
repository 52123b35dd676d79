"""The propagator with many vectors, with objects that decay or escape, and with bad input."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from catacc import InputError
from catacc.orbits import add_elapsed, propagate
from tests.orbits.orbit_builder import (
    DAY_S,
    EPOCH,
    HOUR_S,
    MU,
    POINT_MASS,
    RADIUS_M,
    orbit,
    propagate_all,
)

GOOD = orbit(500, 520)


def test_a_result_does_not_depend_on_the_other_vectors():
    random = np.random.default_rng(1)
    perigees_km = random.choice([150, 220, 400, 800, 2950, 20000, 35786], 40)
    rises_km = random.choice([0, 500, 36000], 40)
    states = np.array(
        [
            orbit(p, p + r, *random.uniform(0, 180, 3))
            for p, r in zip(perigees_km, rises_km, strict=True)
        ]
    )
    epochs = add_elapsed(EPOCH, random.uniform(-3000, 2000, 40) * DAY_S)
    ballistic = random.choice([0, 0.01, 0.1], 40)
    index = random.integers(40, size=200)
    times = add_elapsed(epochs[index], random.uniform(-1, 2, 200) * DAY_S)

    def run(vectors, index, times, threads):
        options = {"srp_m2_kg": 0.02, "partials": True, "threads": threads}
        return propagate(
            states[vectors],
            epochs[vectors],
            index,
            times,
            ballistic_m2_kg=ballistic[vectors],
            **options,
        )

    alone = [run([index[row]], [0], times[row], 1) for row in range(60)]
    together = run(slice(None), index, times, 2)
    assert set(together.status[:60]) == {"ok", "decayed"}
    for name in ("states", "status", "drag_work_j_kg", "transition"):
        expected = np.concatenate([getattr(one, name) for one in alone])
        np.testing.assert_array_equal(getattr(together, name)[:60], expected)


def test_asking_for_partials_leaves_the_states_as_they_were():
    plain, with_partials = (
        propagate_all([GOOD, GOOD], DAY_S, ballistic=[0, 0.02], partials=flag)
        for flag in (False, True)
    )
    assert plain.transition is None
    np.testing.assert_array_equal(plain.states, with_partials.states)


def test_a_decaying_object_is_followed_down_to_re_entry():
    offsets_s = np.arange(0, 3 * DAY_S, 60)
    found = propagate_all(orbit(210, 215, 0), offsets_s, ballistic=0.02, partials=True)
    in_orbit = np.count_nonzero(found.status == "ok")
    assert 6 * HOUR_S < offsets_s[in_orbit] < 2.5 * DAY_S
    assert (found.status[in_orbit:] == "decayed").all()
    assert 90e3 < np.linalg.norm(found.states[in_orbit - 1, :3]) - RADIUS_M < 110e3
    for values in (found.states, found.drag_work_j_kg, found.transition):
        assert np.isfinite(values[:in_orbit]).all()
        assert np.isnan(values[in_orbit:]).all()


def test_a_dropped_stone_falls_as_long_as_it_should():
    top_m, bottom_m = RADIUS_M + 2000e3, RADIUS_M + 100e3
    x = bottom_m / top_m
    fall_s = np.sqrt(top_m**3 / (2 * MU)) * (np.sqrt(x * (1 - x)) + np.arccos(np.sqrt(x)))
    found = propagate_all([top_m, 0, 0, 0, 0, 0], [fall_s - 1, fall_s + 60], forces=POINT_MASS)
    assert list(found.status) == ["ok", "decayed"]


def test_a_hyperbola_is_followed_until_it_escapes():
    found = propagate_all([7e6, 0, 0, 0, 12e3, 0], [DAY_S, 10 * DAY_S], forces=POINT_MASS)
    assert list(found.status) == ["ok", "escaped"]
    assert np.cross(*found.states[0].reshape(2, 3))[2] == pytest.approx(7e6 * 12e3, rel=1e-8)


@pytest.mark.parametrize(
    "state",
    [GOOD * np.nan, GOOD * 0, GOOD / 1e3, GOOD * 1e3, GOOD * 1e300, [np.inf, 0, 0, 0, 0, 0]],
    ids=["nan", "zero", "kilometres", "millimetres", "huge", "infinite"],
)
def test_an_absurd_state_is_invalid_at_all_times(state):
    found = propagate_all(state, [-HOUR_S, 0, HOUR_S])
    assert (found.status == "invalid").all()
    assert np.isnan(found.states).all()


def test_missing_and_absurd_times_are_invalid():
    times = ["NaT", "9999-01-01", "1990-01-01", "2019-07-05", "2019-07-05"]
    found = propagate([GOOD, GOOD], [EPOCH, np.datetime64("NaT")], [0, 0, 0, 0, 1], times)
    assert list(found.status) == ["invalid", "invalid", "invalid", "ok", "invalid"]


@pytest.mark.filterwarnings("error")
@given(
    position_m=st.lists(st.floats(-2e7, 2e7), min_size=3, max_size=3),
    velocity_m_s=st.lists(st.floats(-12e3, 12e3), min_size=3, max_size=3),
    ballistic=st.floats() | st.floats(-100, 100),
    srp=st.floats() | st.floats(-1e7, 1e7),
)
def test_any_neighbour_ends_and_does_no_harm(position_m, velocity_m_s, ballistic, srp):
    offsets_s = [-6 * HOUR_S, 10, 6 * HOUR_S]
    states = [[*position_m, *velocity_m_s], GOOD]
    found = propagate_all(states, offsets_s, ballistic=[ballistic, 0.02], srp=[srp, 0.02])
    np.testing.assert_array_equal(
        found.states[3:], propagate_all(GOOD, offsets_s, EPOCH, 0.02, 0.02).states
    )
    np.testing.assert_array_equal(np.isfinite(found.states).all(axis=1), found.status == "ok")


def test_nothing_asked_gives_nothing():
    found = propagate(np.empty((0, 6)), [], [], [], partials=True)
    assert found.states.shape == (0, 6)
    assert found.transition.shape == (0, 6, 8)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"states": GOOD}, r"states needs the shape \(n, 6\)"),
        ({"epochs": [EPOCH] * 2}, r"epochs needs the shape \(1,\)"),
        ({"index": [1]}, "index holds 1"),
        ({"index": [-1]}, "index holds -1"),
        ({"index": [0.5]}, "whole numbers"),
        ({"times": ["noon"]}, "times cannot be read"),
        ({"srp_m2_kg": [1, 2]}, "srp_m2_kg needs the shape"),
        ({"threads": 0}, "threads needs to be 1 or more"),
    ],
)
def test_a_malformed_request_is_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        propagate(**{"states": [GOOD], "epochs": EPOCH, "index": [0], "times": EPOCH, **change})
