import numpy as np
import pandas as pd
import pytest

from catacc.curves import CurveSettings, fit_curves
from experiments.curves import fit_points, population

MEDIAN = CurveSettings(percentiles=(50,))
COVERAGE_MARGIN = 0.06
"""Bands of 150 objects fall 3 points short (docs/methods/curves.md); 40 samples scatter by 3."""


def width(errors, settings=MEDIAN):
    bands = fit_curves(errors, settings).bands
    return np.log(bands["high_m"] / bands["low_m"]).median()


def test_bands_hold_the_true_curve_about_as_often_as_they_claim():
    rng = np.random.default_rng(0)
    cases = [population(rng) for _ in range(40)]
    errors = pd.concat(errors.assign(mix=mix) for mix, (errors, _) in enumerate(cases))

    bands = fit_curves(errors, CurveSettings(percentiles=(50,), confidence=0.8)).bands

    true_m = cases[0][1](bands["tracks"])
    coverage = true_m.between(bands["low_m"], bands["high_m"]).mean()
    assert coverage == pytest.approx(0.8, abs=COVERAGE_MARGIN)


def test_correlated_vectors_give_a_wider_band_than_independent_ones():
    errors, _ = population(np.random.default_rng(1), 60, 100, object_sigma=0.4, vector_sigma=0.2)
    assert width(errors) > 2 * width(errors.assign(object_id=np.arange(len(errors))))


def test_sixteen_times_the_objects_give_about_a_quarter_of_the_width():
    rng = np.random.default_rng(2)
    few, many = (width(population(rng, objects, 10)[0]) for objects in (250, 4000))
    assert 2.5 < few / many < 6


@pytest.mark.parametrize(
    ("objects", "resampled"), [(1, "points"), (3, "objects and points"), (10, "objects")]
)
def test_few_objects_still_give_a_band_and_say_what_was_drawn(objects, resampled):
    errors, _ = population(np.random.default_rng(3), 1000, 1)

    bands = fit_curves(errors.assign(object_id=np.arange(1000) % objects), MEDIAN).bands

    assert set(bands["resampled"]) == {resampled}
    assert (bands["high_m"] / bands["low_m"]).between(1.02, 2.5).all()
    assert bands["tracks"].iloc[[0, -1]].tolist() == [3, 46]


def test_an_exact_curve_has_a_band_of_no_width():
    tracks = np.arange(1.0, 31)
    bands = fit_points(tracks, 50 + 900 / tracks).bands
    for edge in ("low_m", "high_m"):
        np.testing.assert_allclose(bands[edge], 50 + 900 / bands["tracks"], rtol=1e-4)


def test_the_seed_changes_the_band_and_not_the_curves():
    errors, _ = population(np.random.default_rng(4))
    first, second = (fit_curves(errors, CurveSettings(seed=seed)) for seed in (1, 2))
    pd.testing.assert_frame_equal(first.curves, second.curves)
    assert not first.bands.equals(second.bands)
