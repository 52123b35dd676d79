"""Advice is the effect of tracking, and not of which objects get the tracks."""

import pickle

import numpy as np
import pandas as pd
import pytest

from catacc.curves import CurveSettings, evaluate_curve, fit_curves
from catacc.planning import predict, require
from experiments.curves import AWKWARD, awkward, table, tasked

QUICK = CurveSettings(resamples=50)
MEDIAN = CurveSettings(percentiles=(50,), resamples=50)
TRACKS = np.array([6.0, 30.0])


@pytest.mark.parametrize("law", ["power", "root", "exponential"])
def test_the_gain_is_recovered_where_hard_objects_get_more_tracks(law):
    errors, true_m = tasked(np.random.default_rng(15), law, objects=400)
    tables = fit_curves(errors, QUICK)
    for percentile in (50, 95):
        query, expected_m = {"percentile": percentile, "tracks": TRACKS}, true_m(TRACKS, percentile)
        advice_m = predict(tables, query)["error_m"].to_numpy()
        few_m, many_m = predict(tables, query, as_observed=True)["error_m"]
        gain = expected_m[0] / expected_m[1]
        assert advice_m[0] / advice_m[1] == pytest.approx(gain, rel=0.15)
        assert advice_m == pytest.approx(expected_m, rel=0.15)
        assert few_m / many_m < gain / 2
    assert set(tables.advice["basis"]) == {"within objects"}


def test_with_no_gain_the_advice_is_flat_and_fewer_tracks_are_never_better():
    errors, true_m = tasked(np.random.default_rng(1), "none")
    tables = fit_curves(errors, MEDIAN)
    answers = predict(tables, {"tracks": [0, 5, 20, 500]})
    assert answers["error_m"].to_numpy() == pytest.approx(true_m(1), rel=0.05)
    assert answers["error_m"].nunique() == 1
    assert not answers["tracking_helps"].any()
    assert require(tables, {"error_m": 200}, as_observed=True)["attainable"].item()
    assert not require(tables, {"error_m": 200})["attainable"].item()


def test_a_tail_that_tracking_narrows_gains_more_than_the_median():
    errors, _ = tasked(np.random.default_rng(2), objects=600, spread_slope=-0.5)
    rows = fit_curves(errors, QUICK).advice.to_dict("records")
    median, tail = (np.divide(*evaluate_curve(row, TRACKS)) for row in rows)
    assert tail > 1.1 * median


def test_objects_whose_density_never_varies_are_compared_with_each_other():
    tracks = np.repeat(np.arange(2.0, 32), 10)
    (row,) = fit_curves(table(tracks, 40 + 900 / tracks, tracks), MEDIAN).advice.to_dict("records")
    assert row["basis"] == "across objects"
    assert evaluate_curve(row, TRACKS) == pytest.approx(40 + 900 / TRACKS, rel=1e-3)


def test_an_exact_law_is_found_under_any_levels():
    tracks, level = np.tile(np.arange(2.0, 32), 11), np.repeat(2.0 ** np.arange(-5, 6), 30)
    tables = fit_curves(table(tracks, level * (40 + 900 / tracks), level), MEDIAN)
    found_m = predict(tables, {"tracks": TRACKS})["error_m"].to_numpy()
    assert found_m == pytest.approx(40 + 900 / TRACKS, rel=5e-3)


@pytest.mark.parametrize("objects", [1, 3, 12])
@pytest.mark.parametrize("kind", AWKWARD)
def test_advice_never_rises_and_lies_in_its_band(kind, objects):
    rng = np.random.default_rng([objects, *kind.encode()])
    tracks, error_m = awkward(kind, rng)
    errors = table(tracks - tracks[0] * rng.integers(2), error_m, np.arange(len(tracks)) % objects)
    tables = fit_curves(errors, CurveSettings(percentiles=(50,), min_vectors=1, resamples=20))
    answers = predict(tables, {"tracks": np.linspace(0, 2 * tracks[-1], 300)})
    curve_m = answers["error_m"].to_numpy()
    assert (np.diff(curve_m) <= 1e-6 * curve_m[0]).all()
    assert ((answers["low_m"] <= curve_m) & (curve_m <= answers["high_m"])).all()


def test_advice_is_the_same_in_any_order_of_rows_and_survives_pickling():
    errors, _ = tasked(np.random.default_rng(3), objects=40)
    first = fit_curves(errors, QUICK)
    second = pickle.loads(pickle.dumps(fit_curves(errors.sample(frac=1, random_state=0), QUICK)))
    for name in ("advice", "advice_bands"):
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)
