"""The errors to expect of an object, and the test of whether it has got worse."""

import numpy as np
import pytest
from scipy.stats import norm

from catacc.accuracy.object_worsening import RECENT_D, worsened_objects
from catacc.accuracy.outlook import at_age, outlook
from experiments.object_histories import simulated_errors


@pytest.mark.parametrize("days", [0, 1, 5, 25])
def test_the_next_error_is_under_each_percentile_that_often(days):
    random = np.random.default_rng(days)
    errors_m = random.lognormal(6, 1, (4000, 1)) * random.lognormal(0, 0.7, (4000, 31))
    known_m, next_m = errors_m[:, 1:].copy(), errors_m[:2000, 0]
    known_m[:2000, days:] = np.nan
    found = outlook(known_m, np.zeros(4000, dtype=int))
    assert np.mean(next_m < found.expected_p50_m[:2000]) == pytest.approx(0.5, abs=0.04)
    assert 0.93 < np.mean(next_m < found.expected_p95_m[:2000]) < 0.985


def test_measured_figures_are_percentiles_and_classes_stay_apart():
    errors_m = np.tile(100 * np.exp(norm.ppf(np.linspace(0.02, 0.98, 21))), (4, 1))
    errors_m[1] *= 1000
    errors_m[2:] = np.nan
    found = outlook(errors_m, np.array([0, 1, 1, 2]))
    assert list(found.vectors) == [21, 21, 0, 0]
    assert found.error_p95_m[:2] == pytest.approx(np.percentile(errors_m[:2], 95, axis=1))
    assert found.expected_p50_m == pytest.approx([100, 1e5, 1e5, np.nan], nan_ok=True)


def test_growth_as_the_square_of_age_is_interpolated_and_never_extrapolated():
    ages_h, errors_m = np.array([0.0, 24, 72, 168]), np.array([0, 24**2, 72**2, np.nan])
    assert at_age(ages_h, errors_m, 30) == pytest.approx(900)
    assert np.isnan(at_age(ages_h, errors_m, 73))


@pytest.mark.parametrize("case", [{"persistence": 0.9}, {"storm": 10}])
def test_neither_a_storm_nor_correlated_days_make_an_object_worse(case):
    random = np.random.default_rng(5)
    runs = [worsened_objects(*simulated_errors(random, **case)) for _ in range(10)]
    assert sum(run["worse"].any() for run in runs) <= 1
    assert np.mean([(run["change_p_value"] < 0.05).mean() for run in runs]) < 0.07
    assert np.median([run["change_ratio"].median() for run in runs]) == pytest.approx(1, abs=0.1)


def test_only_an_object_whose_own_errors_grew_is_worse():
    errors_m, last_days, classes = simulated_errors(np.random.default_rng(6), sizes=(5, 100, 100))
    errors_m[[0, 10], :RECENT_D] *= 100
    errors_m[11, :RECENT_D] /= 100
    errors_m[12, 1:RECENT_D] = np.nan
    errors_m[106:, :RECENT_D] /= 1000  # All of a class get better, but for one.
    errors_m[105, :RECENT_D] /= 10
    found = worsened_objects(errors_m, last_days, classes)
    assert list(found.index[found["worse"].fillna(False)]) == [10]
    assert 30 < found.loc[10, "change_ratio"] < 300
    assert found.loc[[0, 12], "worse"].isna().all()
