import pytest

from catacc.accuracy import evaluate
from catacc.formats import read_vectors
from experiments import real_catalogs

NEAREST_LATER_SET_M = {"1": [75, 119, 398], "2-4": [133, 259, 1519], "5-7": [154, 459, 4898]}
"""Medians at 0, 18 and 72 h from an independent comparison of the same sets, repeats included."""


def test_debris_errors_have_the_size_found_independently(data):
    records, rejected = read_vectors(data / "element-sets" / "debris-2026-08.tle.gz")
    result = evaluate(records, real_catalogs.OVERLAP)
    assert (len(result.vectors), len(result.rejected), len(rejected)) == (72_246 - 2_204, 2_204, 0)
    assert len(result.errors) == 3 * len(result.vectors)
    assert (result.errors["error_m"].notna() == (result.errors["status"] == "ok")).all()
    medians = result.errors.groupby(["edr_group", "horizon_h"])["error_m"].median()
    for group, expected in NEAREST_LATER_SET_M.items():
        assert medians[group].tolist() == pytest.approx(expected, rel=0.2)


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


@pytest.mark.parametrize("name", ["starlette", "ajisai", "larets"])
def test_a_refit_measures_the_true_error_of_low_orbits(data, name):
    errors = real_catalogs.laser_errors(data, name).query("reference == 'refit'")
    assert errors["error_m"].median() == pytest.approx(errors["true_error_m"].median(), rel=0.15)


def test_later_sets_give_only_a_floor(data):
    errors = real_catalogs.laser_errors(data, "ajisai", real_catalogs.OVERLAP).query(
        "horizon_h == 0"
    )
    assert errors["error_m"].median() < errors["true_error_m"].median() / 3


def test_a_fit_that_cannot_follow_the_sets_falls_back_and_says_so(data):
    strict = real_catalogs.load_settings(reference={"refit_poor_above": 0.01})
    assert set(real_catalogs.laser_errors(data, "larets", strict)["reference"]) == {"overlap"}
