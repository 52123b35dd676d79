"""Growth with age, on generated errors whose law is known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from catacc.curves import CurveSettings
from catacc.curves.growth import WITH_MANOEUVRES, fit_growth, growth_at, measure_age

AGES_H = np.array([0.0, 6, 12, 24, 48, 72, 120, 168])
MEDIAN = CurveSettings(percentiles=[50])
BETWEEN, WITHIN = 0.8, 0.6
"""The spread of log error between objects, and within one."""


def drag_m(age_h):
    return 500 + 20 * age_h + 30 * age_h**2


def growth(errors_by_age, chosen=MEDIAN):
    ages = [
        {"horizon_h": age_h, **row}
        for age_h, errors in errors_by_age.items()
        for row in measure_age(errors, chosen)
    ]
    return pd.DataFrame(fit_growth(ages, chosen))


def exact(ages_h, errors_m, objects=20):
    return {
        float(age_h): pd.DataFrame({"object_id": range(objects), "error_m": float(error_m)})
        for age_h, error_m in zip(ages_h, errors_m, strict=True)
    }


def scattered(rng, objects, ages_h=AGES_H):
    """Each object has its own level, and from 5 to 29 vectors."""
    owner = np.repeat(np.arange(objects), rng.integers(5, 30, objects))
    level = rng.normal(0, BETWEEN, objects)[owner]
    return {
        age_h: pd.DataFrame(
            {"object_id": owner, "error_m": drag_m(age_h) * np.exp(rng.normal(level, WITHIN))}
        )
        for age_h in ages_h
    }


@pytest.mark.parametrize(
    ("law", "ages_h"),
    [
        (drag_m, AGES_H),
        (drag_m, [0, 18, 72]),
        (lambda age_h: 100 + 5 * age_h**1.5, AGES_H),
        (lambda age_h: 7 * age_h, AGES_H),
        (lambda age_h: 200 + 900 * np.exp(-age_h / 20), AGES_H),
        (lambda age_h: 50 + 3 * age_h, [18, 72]),
        (lambda age_h: 50 + 0 * age_h, [18]),
        (lambda age_h: 0 * age_h, AGES_H),
    ],
)
def test_the_law_is_found_between_the_ages_too(law, ages_h):
    ages_h = np.array(ages_h, dtype=float)
    at_h = np.linspace(ages_h[0], ages_h[-1], 57)
    found = growth_at(growth(exact(ages_h, law(ages_h))), at_h)
    assert found.error_m == pytest.approx(law(at_h), rel=0.02, abs=1e-3)


def test_the_stored_coefficients_are_the_laws():
    row = growth(exact(AGES_H, drag_m(AGES_H))).iloc[0]
    assert (row["form"], row["linear_term"]) == ("power", True)
    assert row[["a", "b", "c", "d"]].tolist() == pytest.approx([500, 20, 30, 2])


def test_a_miss_at_seven_days_does_not_swamp_the_epoch():
    errors_m = drag_m(AGES_H) * np.array([1, 1, 1, 1, 1, 1, 0.9, 1.1])
    assert growth(exact(AGES_H, errors_m))["error_m"][0] == pytest.approx(500, rel=0.05)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.dictionaries(st.sampled_from(AGES_H), st.just(0) | st.floats(1e-3, 1e7), min_size=1))
def test_any_errors_give_a_fit_that_is_never_negative_and_lies_in_its_band(errors_m):
    ages_h = sorted(errors_m)
    rows = growth(exact(ages_h, [errors_m[age_h] for age_h in ages_h]))
    error_m, low_m, high_m = growth_at(rows, np.linspace(0, 1000, 501))
    assert np.isfinite(error_m).all()
    assert (error_m >= 0).all()
    assert not ((low_m > error_m * (1 + 1e-12)) | (high_m < error_m * (1 - 1e-12))).any()
    assert rows["measured_m"].between(rows["low_m"], rows["high_m"]).all()


@pytest.mark.parametrize(("objects", "percentile"), [(10, 50), (100, 50), (150, 95)])
def test_the_band_covers_the_law_about_as_often_as_it_says(objects, percentile):
    rng, chosen = np.random.default_rng(objects), CurveSettings(percentiles=[percentile])
    true_m = drag_m(24) * np.exp(np.hypot(BETWEEN, WITHIN) * stats.norm.ppf(percentile / 100))
    trials = [measure_age(scattered(rng, objects, [24])[24], chosen)[0] for _ in range(300)]
    covered = [row["low_m"] <= true_m <= row["high_m"] for row in trials]
    assert 0.9 <= np.mean(covered) <= 0.99


def test_the_band_covers_the_law_between_the_ages():
    rng, at_h = np.random.default_rng(0), np.array([3.0, 18, 36, 96])
    bands = (growth_at(growth(scattered(rng, 40)), at_h) for _ in range(30))
    covered = [(low_m <= drag_m(at_h)) & (drag_m(at_h) <= high_m) for _, low_m, high_m in bands]
    assert np.mean(covered) >= 0.9


@pytest.mark.parametrize(("objects", "percentile"), [(1, 50), (5, 50), (60, 95)])
def test_too_few_objects_give_an_answer_with_no_band(objects, percentile):
    chosen = CurveSettings(percentiles=[percentile])
    rows = growth(scattered(np.random.default_rng(0), objects), chosen)
    assert (rows["error_m"] > 0).all()
    assert rows[["low_m", "high_m"]].isna().all(axis=None)


def test_one_object_that_gives_nearly_all_vectors_is_not_taken_for_many():
    errors = pd.DataFrame({"object_id": [0] * 500 + list(range(1, 20)), "error_m": range(519)})
    assert np.isnan(measure_age(errors.astype({"error_m": float}), MEDIAN)[0]["low_m"])


def test_the_order_of_the_rows_changes_nothing():
    errors = scattered(np.random.default_rng(0), 300, [24])[24].astype({"object_id": "str"})
    shuffled = errors.sample(frac=1, random_state=0)
    shuffled["object_id"] = pd.Categorical(shuffled["object_id"], shuffled["object_id"].unique())
    assert measure_age(shuffled, MEDIAN) == measure_age(errors, MEDIAN)


def test_errors_across_manoeuvres_are_fitted_apart_even_where_no_other_is_left():
    errors = exact([0, 24, 48], [100, 200, 300])
    for age_h, count, across_m in ((24, 15, 5000), (48, 20, 9900)):
        errors[age_h].loc[: count - 1, ["error_m", "manoeuvre_error_m"]] = np.nan, across_m
    rows, at_h = growth(errors), np.array([0.0, 12])
    assert rows[["vectors", "manoeuvre_vectors"]].T.to_numpy().tolist() == [[20, 5, 0], [0, 15, 20]]
    assert growth_at(rows, at_h).error_m == pytest.approx([100, 150])
    assert growth_at(rows, at_h, WITH_MANOEUVRES).error_m == pytest.approx([100, 2550])


def test_past_the_oldest_age_the_band_opens_from_no_growth_to_that_of_drag():
    rows = growth(exact(AGES_H, 7 * AGES_H))
    found = np.ravel(growth_at(rows, np.array([336.0])))
    assert found == pytest.approx(7 * 168 * np.array([2, 1, 4]))
