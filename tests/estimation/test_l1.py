import numpy as np
from scipy import stats

from catacc.estimation import determine
from catacc.settings import load_settings
from experiments.gross_errors import study
from experiments.tracking import simulate

MARGIN = 1.15
"""On a ratio of errors that was measured with this seed."""


def test_a_fifth_grossly_wrong_loses_least_squares_but_not_l1():
    errors_m = study(12, np.random.default_rng(0), ["a fifth"])
    clean_m, spoilt_m = errors_m.loc["none", "least-squares, unedited"], errors_m.loc["a fifth"]
    assert spoilt_m["l1"] < MARGIN * 1.19 * clean_m
    assert spoilt_m["l1, unedited"] < MARGIN * 1.52 * clean_m
    assert spoilt_m["least-squares, unedited"] > 770 / MARGIN * clean_m


def test_the_inliers_give_a_realistic_covariance_and_the_rest_are_marked():
    scene, random = simulate(objects=100, days=1), np.random.default_rng(1)
    observations = scene.observations.copy()
    wrong = random.random(len(observations)) < 0.1
    observations.loc[wrong, "range_m"] += random.uniform(500, 50e3, wrong.sum())
    settings = load_settings(estimation={"ballistic_sigma_m2_kg": 0, "srp_sigma_m2_kg": 0})
    tables = (observations, scene.sensors, scene.truth, settings)
    result = determine(*tables, span_d=2, every_d=300, estimator="l1")
    distances = scene.squared_distances(result.vectors)
    assert len(distances) == 100
    assert stats.cramervonmises(distances, stats.chi2(6).cdf).pvalue > 0.02
    residuals = result.residuals
    assert residuals.loc[residuals["residual"].abs() > 400, "outlier"].sum() == wrong.sum()
    assert residuals["outlier"].sum() < 1.02 * wrong.sum()
