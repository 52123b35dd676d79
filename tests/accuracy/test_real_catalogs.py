import pytest

from catacc.accuracy import evaluate
from catacc.formats import read_vectors
from experiments import real_catalogs, true_errors

NEAREST_LATER_SET_M = {"1": [75, 119, 398], "2-4": [133, 259, 1519], "5-7": [154, 459, 4898]}
"""Medians at 0, 18 and 72 h from an independent comparison of the same sets, repeats included."""


@pytest.mark.slow
def test_debris_errors_have_the_size_found_independently(data):
    records, rejected = read_vectors(data / "element-sets" / "debris-2026-08.tle.gz")
    result = evaluate(records, real_catalogs.OVERLAP)
    assert (len(result.vectors), len(result.rejected), len(rejected)) == (72_246 - 2_204, 2_204, 0)
    assert len(result.errors) == 3 * len(result.vectors)
    assert (result.errors["error_m"].notna() == (result.errors["status"] == "ok")).all()
    medians = result.errors.groupby(["edr_group", "horizon_h"])["error_m"].median()
    for group, expected in NEAREST_LATER_SET_M.items():
        assert medians[group].tolist() == pytest.approx(expected, rel=0.2)


@pytest.mark.slow
def test_nothing_in_medium_or_geostationary_orbit_has_drag(data):
    sets = data / "element-sets"
    records = read_vectors([sets / "active-2026-08.tle.gz", sets / "space-track-history"]).records
    vectors = evaluate(records[records["mean_motion_rev_day"] < 6.4], real_catalogs.OVERLAP).vectors
    high = vectors[vectors["regime"].isin(["MEO", "GEO"])]
    assert len(high) > 30_000
    assert set(high["edr_group"]) == {"0"}


def test_logged_manoeuvres_are_found_and_quiet_spans_left_alone(data):
    counts = sum(real_catalogs.manoeuvre_counts(data, name) for name in real_catalogs.MANOEUVRING)
    assert counts["found"] / counts["logged"] >= 0.85
    assert counts["flagged"] / counts["quiet"] < 0.006


def test_a_storm_is_no_manoeuvre(data):
    errors = evaluate(true_errors.load(data, "gracefo-2025").sets).errors
    around = errors[errors["epoch"].between("2025-05-25", "2025-06-08")]
    assert set(around["status"]) == {"ok", "repeated"}


SLOW = {"gnss-2023", "gps-2025", "two-providers"}
SHORT_OF_TARGET = {"jason1-2003": 0.7, "starlink-2023": 0.7}
"""The two cases that miss the target, held to their figures in docs/methods/errors.md."""


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW))
        for name in (*true_errors.CHOSEN_ON, *true_errors.HELD_OUT)
    ],
)
def test_the_measured_error_is_the_true_one_and_its_range_holds_it(data, name):
    found = true_errors.ratios(true_errors.errors_with_truth(data, name))
    low, high = (0.8, 1.25) if name in true_errors.PREDICTED_TRUTH else (0.85, 1.15)
    assert found["ratio"].between(SHORT_OF_TARGET.get(name, low), high).all()
    assert found["true_m"].between(found["trusted_from_m"], found["trusted_to_m"]).all()


def test_later_sets_give_only_a_floor(data):
    errors = true_errors.errors_with_truth(data, "ajisai", real_catalogs.OVERLAP)
    at_epoch = errors.query("horizon_h == 0")
    assert at_epoch["error_m"].median() < at_epoch["true_error_m"].median() / 3


def test_a_fit_that_cannot_follow_the_sets_falls_back_and_says_so(data):
    strict = real_catalogs.load_settings(reference={"refit_poor_above": 0.01})
    errors = true_errors.errors_with_truth(data, "larets", strict)
    assert set(errors["reference"]) == {"overlap"}
    assert errors["fallback"].all()


def behaviours(data, name):
    records = read_vectors(data / "element-sets" / f"{name}.tle.gz").records
    some = records[records["object_id"].isin(records["object_id"].unique()[::4])]
    return evaluate(some, real_catalogs.OVERLAP).vectors


def test_starlink_is_not_passive_and_debris_is(data):
    active = behaviours(data, "active-2026-05")
    starlink = active[active["object_name"].str.startswith("STARLINK")]
    assert (starlink["behaviour"] == "thrusting").mean() > 0.9
    assert (behaviours(data, "debris-2026-08")["behaviour"] == "passive").mean() > 0.98


@pytest.mark.slow
def test_the_refit_serves_every_class_of_the_active_catalog(data):
    records = read_vectors(data / "element-sets" / "active-2026-05.tle.gz").records
    errors = evaluate(records).errors
    measured = errors[errors["status"] == "ok"]
    assert len(measured) > 0.9 * len(errors)
    assert measured.groupby(["regime", "edr_group"])["fallback"].mean().max() < 0.02
