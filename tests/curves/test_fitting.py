import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm, pearsonr

from catacc.curves import CurveSettings, evaluate_curve, fit_curves
from experiments import curves as simulated
from experiments.curves import FORMULAS, fit_points, formula_m, selected, table

TRACKS = np.arange(1.0, 61)
OPTIMUM_MARGIN = 1e-7
"""The last digit of the worst ratio in docs/methods/curves.md, 1.0000000."""
RECOVERY_MARGIN = 0.025
"""About one dataset of the 48 tried."""


@pytest.mark.parametrize(
    ("form", "letters"),
    [
        ("power", (50, 2000, -0.8)),
        ("power", (500, -2, 2000, -1.3)),
        ("power", (10, 3, 1.5)),
        ("exponential", (50, 900, -0.2)),
        ("exponential", (300, -1, 900, -0.4)),
    ],
)
def test_an_exact_curve_is_selected_and_every_method_finds_its_coefficients(form, letters):
    linear_term = len(letters) == 4
    curves = fit_points(TRACKS, FORMULAS[form, linear_term](TRACKS, *letters)).curves

    same_form = curves[(curves["form"] == form) & (curves["linear_term"] == linear_term)]
    assert same_form["selected"].sum() == 1
    assert (same_form["quality"] == 4).all()
    expected = np.tile([*letters, np.nan][:4], (3, 1))
    np.testing.assert_allclose(same_form[["a", "b", "c", "d"]], expected, rtol=1e-4)


@given(kind=st.sampled_from(list(simulated.AWKWARD)), seed=st.integers(0, 10**6))
def test_any_dataset_gives_twelve_converged_candidates_and_a_band_around_the_best(kind, seed):
    tracks, error_m = simulated.awkward(kind, np.random.default_rng(seed))

    _, curves, _, _, bands = fit_points(tracks, error_m)

    assert len(curves.drop_duplicates(["form", "linear_term", "method"])) == len(curves) == 12
    assert curves["converged"].all()
    assert curves["selected"].sum() == curves["runner_up"].sum() == 1
    assert not selected(curves)["runner_up"]
    exponent = curves["d"].where(curves["linear_term"], curves["c"])
    assert exponent.between(curves["exponent_min"], curves["exponent_max"]).all()
    for row in curves.to_dict("records"):
        anywhere_m = evaluate_curve(row, [0, *tracks, 1e12])
        assert np.isfinite(anywhere_m).all()
        assert (anywhere_m >= 0).all()
    curve_m = evaluate_curve(selected(curves), bands["tracks"])
    assert ((bands["low_m"] <= curve_m) & (curve_m <= bands["high_m"])).all()


@pytest.mark.parametrize("family", ["power, sloping tail", "exponential", "flat", "rising"])
def test_least_squares_is_as_good_as_scipy_from_many_starts(family):
    rng = np.random.default_rng(1)
    tracks, _, error_m = simulated.contaminated(family, "3 to 42", rng)
    curves = fit_points(tracks, error_m).curves

    for row in curves[curves["method"] == "least_squares"].to_dict("records"):
        ratio = simulated.squares_over_scipy(row, tracks, error_m, starts=8, rng=rng)
        assert ratio < 1 + OPTIMUM_MARGIN


@pytest.mark.parametrize("method", ["bisquare", "relative_bisquare"])
def test_a_bisquare_fit_is_the_weighted_fit_under_its_own_weights(method):
    tracks, _, error_m = simulated.contaminated("power", "1 to 150", np.random.default_rng(2))
    curves = fit_points(tracks, error_m).curves
    row = curves.query("form == 'power' and not linear_term and method == @method").iloc[0]

    fitted_m = formula_m(row, tracks)
    unit_m = fitted_m if method == "relative_bisquare" else 1.0
    residuals = (error_m - fitted_m) / unit_m
    k = 4.685 * np.median(np.sort(np.abs(residuals))[3:]) / norm.ppf(0.75)
    weights = np.where(np.abs(residuals) <= k, (1 - (residuals / k) ** 2) ** 2, 0) / unit_m**2
    term = tracks ** row["c"]
    tangents = np.column_stack([np.ones_like(term), term, term * np.log(tracks)])

    refitted_m = sm.WLS(error_m, tangents, weights).fit().fittedvalues
    np.testing.assert_allclose(refitted_m, fitted_m, rtol=2e-3)


@pytest.mark.parametrize(("densities", "documented"), [("1 to 150", 0.975), ("log-spaced", 0.99)])
@pytest.mark.slow
def test_nearly_all_curves_are_recovered_from_noise_and_outliers(densities, documented):
    rng = np.random.default_rng(3)
    families = [name for name in simulated.FAMILIES if name != "shifted power"]
    recovered = []
    for family in families * 8:
        tracks, true_m, error_m = simulated.contaminated(family, densities, rng)
        row = selected(fit_points(tracks, error_m).curves)
        recovered.append(simulated.recovered(evaluate_curve(row, tracks), true_m))
    assert np.mean(recovered) >= documented - RECOVERY_MARGIN


@pytest.mark.parametrize("true_m", [100 + 0 * TRACKS, 100 + 300 / TRACKS**0.5])
def test_a_peak_that_rests_on_one_point_is_not_believed(true_m):
    rng = np.random.default_rng(4)
    peaks_m = []
    for _ in range(9):
        error_m = true_m * rng.normal(1, 0.05, len(TRACKS))
        error_m[0] *= 5
        peaks_m.append(evaluate_curve(selected(fit_points(TRACKS, error_m).curves), 1))
    assert np.sum(np.abs(np.array(peaks_m) / true_m[0] - 1) < 0.25) >= 8


def test_a_steep_peak_that_the_next_points_lead_up_to_is_believed():
    true_m = 100 + 3000 / TRACKS**2.5
    error_m = true_m * np.random.default_rng(5).normal(1, 0.05, len(TRACKS))
    row = selected(fit_points(TRACKS, error_m).curves)
    assert evaluate_curve(row, 1) == pytest.approx(3100, rel=0.15)


def test_a_long_smooth_tail_does_not_outvote_a_peak_of_another_shape():
    tracks = np.arange(1.0, 151)
    error_m = 100 + 2000 * np.exp(-((tracks / 8) ** 2))
    row = selected(fit_points(tracks, error_m).curves)
    assert evaluate_curve(row, 1) == pytest.approx(error_m[0], rel=0.25)
    assert row["quality"] < 4


@pytest.mark.parametrize(
    ("peak_miss", "tail_miss", "quality"),
    [(1.05, 1.05, 4), (1.35, 1.05, 3), (1.05, 1.35, 3), (1.5, 1.5, 2), (4, 4, 1)],
)
def test_quality_follows_the_scatter_in_the_peak_and_in_the_tail(peak_miss, tail_miss, quality):
    evenly_normal = norm.ppf(TRACKS * (np.sqrt(5) - 1) / 2 % 1)
    scatter = np.where(TRACKS <= 12, peak_miss, tail_miss) ** evenly_normal
    curves = fit_points(TRACKS, (100 + 3000 / TRACKS) * scatter).curves
    assert selected(curves)["quality"] == quality


def test_residuals_and_correlation_are_those_of_the_points():
    tracks, _, error_m = simulated.contaminated("power", "random", np.random.default_rng(6))
    for row in fit_points(tracks, error_m).curves.to_dict("records"):
        sizes_m = np.abs(error_m - evaluate_curve(row, tracks))
        assert row["residual_p50_m"] == pytest.approx(np.percentile(sizes_m, 50))
        assert row["residual_p90_m"] == pytest.approx(np.percentile(sizes_m, 90))
        assert row["log_correlation"] == pytest.approx(pearsonr(*np.log([tracks, error_m]))[0])


def test_a_density_of_zero_leaves_the_power_form_intact():
    error_m = np.append(9000, 50 + 2000 / TRACKS)
    row = selected(fit_points(np.append(0, TRACKS), error_m).curves)
    assert (row["form"], row["tracks_min"]) == ("power", 0)
    np.testing.assert_allclose(evaluate_curve(row, [0, 1, 60]), [4050, 2050, 83.33], rtol=1e-3)


def test_the_exponent_stops_at_the_bound_in_the_settings():
    settings = CurveSettings(percentiles=(50,), min_vectors=1, power_exponent_bounds=(-1, 0))
    curves = fit_curves(table(TRACKS, 50 + 2000 / TRACKS**2), settings).curves
    plain = curves.query("form == 'power' and not linear_term and method == 'least_squares'")
    assert plain["c"].item() == pytest.approx(-1)
