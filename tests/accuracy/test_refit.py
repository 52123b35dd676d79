"""The refit of element sets, on histories whose errors are known by construction."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

from catacc.accuracy import evaluate
from catacc.accuracy.memo import Memo, remembering
from catacc.accuracy.reference._mean_elements import elements_of, states_of
from catacc.accuracy.reference._rts import LinearChain, Runs, smooth
from experiments import catalogs

MOTION_REV_DAY = 13.0
RADIUS_M = np.cbrt(catalogs.MU_M3_S2 / (MOTION_REV_DAY * 2 * np.pi / 86400) ** 2)


def errors_of(sets):
    errors = evaluate(sets).errors
    return errors.assign(day=(errors["epoch"] - catalogs.START) / pd.Timedelta("1D"))


def with_burns(days, burns, object_id="1"):
    """Exact sets of an orbit whose height changes by so many metres on so many days."""
    sets = catalogs.element_sets(days, object_id=object_id)
    for day, rise_m in burns.items():
        change_rev_day = -1.5 * MOTION_REV_DAY * rise_m / RADIUS_M
        sets["mean_motion_rev_day"] += change_rev_day * (days > day)
        sets["mean_anomaly_deg"] += 360 * change_rev_day * np.maximum(days - day, 0)
    return sets.assign(mean_anomaly_deg=sets["mean_anomaly_deg"] % 360)


@settings(max_examples=20)
@given(st.integers(0, 1000), st.integers(1, 6))
def test_the_smoother_gives_the_batch_least_squares_solution(seed, count):
    random, size = np.random.default_rng(seed), 3
    noise = random.uniform(0.1, 2, (count, size))
    chain = LinearChain(
        prior_variances=random.uniform(1, 9, (count, size)),
        design=random.normal(size=(count, 2, size)),
        measured=random.normal(size=(count, 2)),
        variances=random.uniform(0.1, 2, (count, 2)),
        transition=random.normal(size=(count, size, size)),
        offset=random.normal(size=(count, size)),
        process_noise=noise[:, np.newaxis] * np.eye(size),
    )
    steps = np.eye(count * size) - np.roll(
        block_diag(*chain.transition[:-1], np.zeros((3, 3))), size, 0
    )
    design = np.vstack([block_diag(*chain.design), steps])
    values = np.r_[chain.measured.ravel(), np.zeros(size), chain.offset[:-1].ravel()]
    weights = 1 / np.r_[chain.variances.ravel(), chain.prior_variances[0], noise[:-1].ravel()]
    covariance = np.linalg.inv(design.T * weights @ design)

    states, variances = smooth(chain, Runs(*np.array([[0], [count - 1]] * 2)))
    assert states.ravel() == pytest.approx(covariance @ design.T @ (weights * values), abs=1e-8)
    assert variances.ravel() == pytest.approx(covariance.diagonal(), rel=1e-8)


def test_elements_give_their_states_back():
    shapes = [(400, 400, 0), (700, 900, 98), (250, 36000, 27), (35786, 35786, 0.1), (500, 600, 145)]
    states = np.vstack([catalogs.random_states(*shape, 10) for shape in shapes])
    assert states_of(elements_of(states)) == pytest.approx(states, abs=0.01)


def test_an_error_across_a_manoeuvre_is_the_drift_that_the_burn_causes():
    rise_m, burn_day = 500, 14.3
    errors = errors_of(with_burns(np.arange(30.0), {burn_day: rise_m}))
    across = errors[errors["status"] == "manoeuvre"]
    since_d = (across["day"] + across["horizon_h"] / 24 - burn_day).to_numpy()
    assert since_d == pytest.approx([0.7, 1.7, 0.45, 2.7])
    drift_m = 1.5 * rise_m * 2 * np.pi * MOTION_REV_DAY * since_d
    assert across["manoeuvre_error_m"].to_numpy() == pytest.approx(drift_m, rel=0.03, abs=1500)
    assert across["error_m"].isna().all()
    assert errors["manoeuvre_error_m"].count() == len(across)
    assert set(errors["behaviour"]) == {"manoeuvring"}


def test_behaviour_follows_the_burns():
    days = np.arange(30.0)
    keeping = {day + 0.5: 40 * (-1) ** day for day in range(30)}
    raising = {day + 0.5: 3000 for day in range(30)}
    sets = [with_burns(days, burns, name) for name, burns in enumerate([{}, keeping, raising])]
    found = evaluate(pd.concat(sets)).vectors.groupby("object_id")["behaviour"].agg(set)
    assert found.tolist() == [{"passive"}, {"thrusting"}, {"thrusting"}]


def test_no_set_is_measured_without_a_later_one_or_far_into_a_gap():
    errors = errors_of(catalogs.element_sets([0, 1, 2, 3, 20, 21, 40]))
    measured = errors[errors["status"] == "ok"]
    assert set(measured["day"]) == {0, 1, 2, 20}
    assert not (measured["day"] + measured["horizon_h"] / 24).between(4, 19).any()


@settings(max_examples=3)
@given(st.integers(0, 1000))
def test_neither_other_objects_nor_distant_history_nor_an_earlier_run_changes_a_bit(seed):
    random = np.random.default_rng(seed)
    days = np.cumsum(random.uniform(0.5, 2.5, 70))
    own = catalogs.element_sets(days, random.normal(0, 1e-3, len(days)))
    other = catalogs.element_sets(days[:9], object_id="2", motion_rev_day=2.1)
    with remembering(first := Memo({})):
        evaluate(own[:-5])
    with remembering(Memo(first.used())):
        mixed = errors_of(pd.concat([own, other]).sample(frac=1, random_state=seed))
    late = f"object_id == '1' and day > {days[-12]}"
    expected = errors_of(own[10:]).query(late).reset_index(drop=True)
    pd.testing.assert_frame_equal(
        mixed.query(late).reset_index(drop=True), expected, check_exact=True
    )
