import numpy as np
import pandas as pd
import pytest
from scipy import stats

from catacc.curves import catalog_bias, evaluate_curve, summarise_residuals
from experiments.curves import fit_points, selected

TRACKS = np.arange(1.0, 101)
TRUE_M = 100 + 3000 / TRACKS
KIND = {"series": "", "theory": "sp", "density_source": "tracks", "reference": "given"}


def test_the_tests_agree_with_scipy():
    error_m = TRUE_M * np.random.default_rng(0).lognormal(0, 0.3, 100)
    tables = fit_points(TRACKS, error_m)
    fitted_m = evaluate_curve(selected(tables.curves), TRACKS)
    relative = error_m / fitted_m - 1

    bias = tables.bias.iloc[0]

    assert bias["mean_residual_m"] == pytest.approx(np.mean(error_m - fitted_m))
    assert bias["mean_p_value"] == pytest.approx(stats.ttest_1samp(relative, 0).pvalue)
    assert bias["sign_p_value"] == pytest.approx(stats.binomtest(sum(relative > 0), 100).pvalue)
    assert bias["trend_p_value"] == pytest.approx(stats.kendalltau(TRACKS, relative).pvalue)
    assert bias["total_bias"] == pytest.approx(fitted_m.sum() / error_m.sum() - 1)


def test_points_that_a_robust_curve_ignores_show_as_bias():
    error_m = TRUE_M * np.where(TRACKS % 5 == 0, 4, 1)
    bias = fit_points(TRACKS, error_m).bias.iloc[0]
    assert bias["biased"]
    assert bias["total_bias"] == pytest.approx(TRUE_M.sum() / error_m.sum() - 1, abs=1e-4)


@pytest.mark.parametrize("error_m", [TRUE_M, 0 * TRUE_M, 7 + 0 * TRUE_M])
def test_an_exact_fit_has_no_bias(error_m):
    bias = fit_points(TRACKS, error_m).bias.iloc[0]
    assert not bias["biased"]
    assert bias[["mean_p_value", "sign_p_value", "trend_p_value"]].tolist() == [1, 1, 1]
    assert bias["total_bias"] == pytest.approx(0, abs=1e-6)


def test_the_catalog_total_weighs_classes_by_objects_and_keeps_unlike_things_apart():
    columns = {
        "theory": ["sp", "sp", "sgp4"],
        "horizon_h": 18.0,
        "percentile": 50.0,
        "objects": [90, 10, 5],
        "vectors": 1000,
        "observed_mean_m": [100.0, 1000.0, 50.0],
        "fitted_mean_m": [110.0, 720.0, 100.0],
        "biased": [False, True, True],
    }

    totals = catalog_bias(pd.DataFrame(KIND | columns)).set_index("theory")

    assert totals["total_bias"].to_dict() == pytest.approx({"sp": -0.1, "sgp4": 1.0})
    assert totals.loc["sp", ["datasets", "biased_datasets"]].tolist() == [2, 1]
    assert totals.loc["sp", "observed_mean_m"] == 190


def test_residual_summaries_count_a_dataset_once_or_once_for_each_object():
    columns = {
        "form": ["power", "power", "power", "exponential"],
        "linear_term": [False, False, False, True],
        "method": "bisquare",
        "selected": [True, True, True, False],
        "objects": [98, 1, 1, 98],
        "residual_p50_m": [100.0, 200.0, 1200.0, 7.0],
        "residual_p90_m": [500.0, 600.0, 700.0, 9.0],
    }

    summary = summarise_residuals(pd.DataFrame(KIND | columns))

    rows = summary.set_index(["fit", "weighting", "statistic"])[["p50_m", "p68_m", "p95_m"]].T
    assert rows["selected", "plain", "residual_p50_m"].tolist() == pytest.approx([200, 560, 1100])
    assert rows["selected", "population", "residual_p90_m"].tolist() == [500, 500, 500]
    assert rows["exponential+linear bisquare", "plain", "residual_p50_m"].tolist() == [7, 7, 7]
