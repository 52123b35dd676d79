import subprocess
import sys

import numpy as np
import pytest

from catacc import InputError
from catacc.curves import evaluate_curve
from experiments.curves import fit_points, formula_m, selected

TRACKS = np.arange(4.0, 44)


@pytest.fixture(scope="module")
def sloping():
    return selected(fit_points(TRACKS, 500 - 8 * TRACKS + 2000 / TRACKS).curves)


def test_a_curve_is_flat_beyond_the_last_density(sloping):
    np.testing.assert_allclose(evaluate_curve(sloping, [43, 100, np.inf]), 156 + 2000 / 43)


def test_a_curve_is_followed_down_to_half_the_first_density(sloping):
    expected_m = [476 + 2000 / 3, 1484, 1484, 1484]
    np.testing.assert_allclose(evaluate_curve(sloping, [3, 2, 1, 0]), expected_m, rtol=1e-5)


def test_extrapolation_neither_explodes_nor_promises_less_error_from_less_tracking():
    steep = selected(fit_points(TRACKS + 96, 10 + 990 * np.exp(4 - TRACKS)).curves)
    rising = selected(fit_points(TRACKS, 10 * TRACKS).curves)
    assert 1000 < evaluate_curve(steep, 0) <= 4000
    assert evaluate_curve(rising, 0) == pytest.approx(40)


def test_a_fit_that_goes_negative_holds_the_median_of_the_ten_points_before_its_root():
    error_m = np.maximum(1000 - 30 * TRACKS, 1)
    curves = fit_points(TRACKS, error_m).curves
    row = curves.query("form == 'power' and not linear_term and method == 'least_squares'").iloc[0]
    raw_m = formula_m(row, TRACKS)
    assert raw_m[-1] < 0
    median_m = np.median(error_m[raw_m > 0][-10:])

    fine = np.linspace(4, 60, 500)
    assert row["root_median_m"] == median_m
    np.testing.assert_allclose(
        evaluate_curve(row, fine), np.maximum(formula_m(row, fine), median_m)
    )


def test_a_fit_that_starts_negative_holds_the_median_of_the_ten_points_after_its_root():
    error_m = np.maximum(30 * TRACKS - 400, 1)
    curves = fit_points(TRACKS, error_m).curves
    row = curves.query("form == 'power' and not linear_term and method == 'least_squares'").iloc[0]
    raw_m = formula_m(row, TRACKS)
    assert raw_m[0] < 0
    median_m = np.median(error_m[raw_m > 0][:10])

    np.testing.assert_allclose(evaluate_curve(row, TRACKS), np.maximum(raw_m, median_m))


def test_any_shape_of_densities_and_a_row_with_nulls_can_be_read(sloping):
    row = {**sloping.to_dict(), "root_median_m": None}
    assert evaluate_curve(row, 10).shape == ()
    np.testing.assert_allclose(evaluate_curve(row, [[10], [np.nan]]), [[620], [np.nan]])


@pytest.mark.parametrize(
    ("change", "tracks", "message"),
    [({}, -1, "0 or more, not -1"), ({"form": "cubic"}, 5, "'cubic' is not one of power")],
)
def test_an_impossible_density_or_form_is_refused(sloping, change, tracks, message):
    with pytest.raises(InputError, match=message):
        evaluate_curve(sloping.to_dict() | change, tracks)


def test_part_of_a_row_is_refused(sloping):
    with pytest.raises(InputError, match="no flat_above_tracks"):
        evaluate_curve(sloping.drop("flat_above_tracks"), 5)


def test_reading_a_curve_imports_no_heavy_library(sloping):
    script = (
        "import json, sys; from catacc.curves import evaluate_curve;"
        "print(round(float(evaluate_curve(json.loads(sys.argv[1]), 10))),"
        "*{'scipy', 'statsmodels', 'numba'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, sloping.to_json()], text=True)
    assert printed.strip() == "620"
