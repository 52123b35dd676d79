import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from catacc.accuracy import evaluate
from catacc.settings import load_settings
from experiments import catalogs

OVERLAP = load_settings(reference={"method": "overlap"})
RADIUS_M = np.cbrt(catalogs.MU_M3_S2 / (13 * 2 * np.pi / 86400) ** 2)
DEGREES_A_METRE = np.degrees(1 / RADIUS_M)


def errors_of(sets):
    errors = evaluate(sets, OVERLAP).errors
    return errors.assign(day=(errors["epoch"] - catalogs.START) / pd.Timedelta("1D"))


def scattered(days, seed=0, **orbit):
    ahead_m = np.random.default_rng(seed).normal(0, 50, len(days))
    return catalogs.element_sets(days, ahead_m * DEGREES_A_METRE, **orbit)


def test_a_set_that_runs_ahead_has_that_in_track_error():
    days = np.arange(12)
    errors = errors_of(catalogs.element_sets(days, (days == 4) * 300 * DEGREES_A_METRE))
    own = errors[errors["day"] == 4]
    assert own["horizon_h"].tolist() == [0, 18, 72]
    assert own["intrack_m"].tolist() == pytest.approx([300] * 3, abs=2)
    assert own[["radial_m", "crosstrack_m"]].abs().max(axis=None) < 2
    assert errors.loc[errors["day"].between(5, 7), "error_m"].max() < 1


def test_a_set_is_never_its_own_reference():
    days = np.arange(20)
    errors = errors_of(catalogs.element_sets(days, 5 * days * DEGREES_A_METRE))
    assert errors["error_m"].min() > 4
    assert errors.loc[errors["day"] == 19, "status"].tolist() == ["no_reference"] * 3


def test_a_gap_gives_a_status_and_no_number():
    errors = errors_of(scattered([*range(6), *range(20, 26)]))
    before_gap = errors[errors["day"] == 5]
    assert set(before_gap["status"]) == {"no_reference"}
    assert before_gap["error_m"].isna().all()


def test_no_error_is_measured_across_a_manoeuvre():
    raised = scattered(np.arange(15, 30), motion_rev_day=12.999)
    sets = pd.concat([scattered(np.arange(15)), raised])
    errors = errors_of(sets)
    across = (errors["day"] < 15) & (errors["day"] + errors["horizon_h"] / 24 > 14)
    assert set(errors.loc[across, "status"]) == {"manoeuvre"}
    assert errors["error_m"].max() < 400
    assert evaluate(sets, OVERLAP).reference_pieces["manoeuvre_follows"].sum() == 1


def test_one_stray_set_is_scored_but_judges_no_other():
    days = np.arange(30)
    sets = scattered(days)
    sets.loc[15, "mean_anomaly_deg"] += 1
    errors = errors_of(sets)
    assert "manoeuvre" not in set(errors["status"])
    assert set(errors.loc[errors["error_m"] > 1000, "day"]) == {15}


def test_an_orbit_that_comes_down_first_is_decayed():
    sets = catalogs.element_sets(np.arange(5), motion_rev_day=16.3).assign(bstar=0.02)
    errors = errors_of(sets)
    assert set(errors.loc[errors["horizon_h"] == 72, "status"]) == {"decayed"}


def test_of_two_issues_of_an_epoch_the_later_created_is_kept():
    sets = scattered(np.arange(3)).assign(created=catalogs.START, file="a", line=[1, 2, 3])
    newer = sets[1:2].assign(bstar=1e-9, created=catalogs.times([9]), file="b")
    evaluation = evaluate(pd.concat([newer, sets]), OVERLAP)
    assert evaluation.vectors["bstar"].tolist() == [0, 1e-9, 0]
    assert evaluation.rejected[["file", "line"]].values.tolist() == [["a", 2]]


def test_a_solution_published_again_moments_later_counts_once():
    errors = errors_of(scattered([0, 1, 1 + 1e-8, 2, 3, 4, 5, 6]))
    assert (errors["status"] == "repeated").sum() == 3


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_neither_order_nor_other_objects_nor_other_series_change_a_result(seed):
    random = np.random.default_rng(seed)
    own = scattered(np.cumsum(random.uniform(0.1, 2, 15)), seed)
    others = [scattered(np.arange(9), object_id="2"), scattered(np.arange(9)).assign(series="b")]
    mixed = errors_of(pd.concat([own, *others]).sample(frac=1, random_state=seed))
    pd.testing.assert_frame_equal(mixed.query("object_id == '1' and series == ''"), errors_of(own))


def test_distant_history_changes_no_error():
    sets = scattered(np.arange(200))
    whole, recent = (errors_of(part).query("day >= 150") for part in (sets, sets[100:]))
    pd.testing.assert_frame_equal(whole.reset_index(drop=True), recent.reset_index(drop=True))
