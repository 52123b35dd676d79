import numpy as np
import pandas as pd
import pytest

from catacc import DataWarning
from catacc.accuracy import evaluate, isolation, propagate_vectors
from catacc.accuracy.evaluation import evaluate_records
from experiments import catalogs

SETTINGS = catalogs.two_body()


def truth_for(days, object_id="1"):
    steps = np.arange(0, days, 1 / 720)
    states = pd.DataFrame(catalogs.on_circle(steps), columns=catalogs.STATE)
    return states.assign(
        object_id=object_id, time=catalogs.times(steps), arc_start=catalogs.START, file="orbit"
    )


def test_a_vector_that_runs_ahead_has_that_in_track_error():
    days = np.arange(20)
    errors = evaluate(catalogs.vectors(days, (days == 8) * 250.0), SETTINGS).errors
    own = errors[errors["epoch"] == catalogs.times([8])[0]]
    assert own["intrack_m"].tolist() == pytest.approx([250] * 3, abs=0.5)
    assert own[["radial_m", "crosstrack_m"]].abs().max(axis=None) < 0.5


def test_abutment_errors_give_the_size_of_independent_errors():
    days = np.arange(0, 300, 2)
    ahead_m = np.random.default_rng(1).normal(0, 100, len(days))
    pieces = evaluate(catalogs.vectors(days, ahead_m), SETTINGS).reference_pieces
    assert pieces["overlap"].median() == pytest.approx(0.5)
    assert np.sqrt(np.mean(pieces["abutment_m"] ** 2)) == pytest.approx(100 * 2**0.5, rel=0.15)


def test_no_vector_is_scored_against_itself_or_its_own_solution():
    days = np.arange(0, 30, 2.0)
    table = catalogs.vectors(days, 100 * (-1.0) ** np.arange(len(days)) + days)
    again = catalogs.vectors([10.3], 100 * -1.0 + 10).assign(
        **table.loc[5, ["fit_start", "fit_end"]]
    )
    errors = evaluate(pd.concat([table, again]), SETTINGS).errors
    assert errors["error_m"].min() > 1
    assert (errors["status"] == "repeated").sum() == 3


def test_a_burn_is_never_stitched_across():
    noise_m = np.random.default_rng(2).normal(0, 30, 15)
    after = catalogs.vectors(np.arange(15, 30), noise_m, radius_m=catalogs.RADIUS_M + 2000)
    errors = evaluate(pd.concat([catalogs.vectors(np.arange(15), noise_m), after]), SETTINGS).errors
    assert (errors["status"] == "manoeuvre").any()
    assert errors["error_m"].max() < 200


def test_what_is_missing_is_assumed_and_said():
    bare = catalogs.vectors(range(3))[["object_id", "epoch", *catalogs.STATE]]
    with pytest.warns(DataWarning) as said:
        vectors = evaluate(bare, SETTINGS).vectors
    assert len(said) == 3
    assert set(vectors["fit_end"] - vectors["fit_start"]) == {pd.Timedelta("14D")}


def test_true_error_is_the_distance_from_the_precise_orbit():
    ahead_m = np.arange(10) * 10.0
    truth = truth_for(8, object_id="X1")
    errors = evaluate(catalogs.vectors(np.arange(10) + 0.3, ahead_m), SETTINGS, truth, {"X1": "1"})
    at_epoch = errors.errors.query("horizon_h == 0")["true_error_m"]
    assert at_epoch[:8].tolist() == pytest.approx(ahead_m[:8], abs=0.01)
    assert at_epoch[8:].isna().all()


def test_truth_is_not_interpolated_across_a_gap():
    truth = truth_for(3)
    truth = truth[~truth["time"].between(*catalogs.times([0.9, 1.1]))]
    errors = evaluate(catalogs.vectors([0.5, 1.0]), SETTINGS, truth).errors
    assert errors.query("horizon_h == 0")["true_error_m"].isna().tolist() == [False, True]


def test_vectors_of_both_theories_propagate_in_one_table():
    table = pd.concat([catalogs.element_sets([0], object_id="2"), catalogs.vectors([0])])
    rows = propagate_vectors(table, [-24, 6], SETTINGS)
    assert rows["object_id"].tolist() == ["2", "2", "1", "1"]
    assert rows[catalogs.STATE][2:].to_numpy() == pytest.approx(
        catalogs.on_circle([-1, 0.25]), abs=0.1
    )


def test_an_object_that_raises_is_reported_and_the_rest_go_on(monkeypatch):
    def failing(records, *arguments):
        if "103" in set(records["object_id"]):
            raise FloatingPointError("overflow")
        return evaluate_records(records, *arguments)

    monkeypatch.setattr(isolation, "evaluate_records", failing)
    table = catalogs.catalog(objects=6, days=8).assign(file="in.csv", line=2)
    with pytest.warns(DataWarning, match="Object 103 .*overflow"):
        (result, *_), failed = isolation.evaluate_each(table, SETTINGS, None)
    expected = evaluate(table[table["object_id"] != "103"], SETTINGS).errors
    pd.testing.assert_frame_equal(result.errors.reset_index(drop=True), expected)
    assert (len(result.rejected), failed) == (8, ["103"])
