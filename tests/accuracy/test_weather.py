"""Predictions without hindsight, and the warning of forecast rows."""

import warnings

import numpy as np
import pandas as pd
import pytest

from catacc import DataWarning
from catacc.accuracy import evaluate
from catacc.accuracy.memo import Memo, remembering
from catacc.accuracy.predictions import numerical_orbits
from catacc.columns import COVARIANCE
from catacc.orbits import propagate
from catacc.settings import load_settings
from experiments import catalogs
from experiments.warehouses import assess_here

DAYS = np.arange(-40, 20)
"""Of the weather files, from ``catalogs.START``: 1 March 2024."""
LOW_M = catalogs.EARTH_RADIUS_M + 450e3
FORECAST = "forecast rows.*no observed day after 2024-03-05.*newer SW-All.csv"


def weather(seed=0):
    flux, mean_flux, ap = (
        np.random.default_rng(seed).uniform([90, 120, 0], [220, 160, 90], (60, 3)).T
    )
    columns = {"F10.7_OBS": flux, "F10.7_OBS_CENTER81": mean_flux, "AP_AVG": ap}
    return pd.DataFrame({"DATE": catalogs.times(DAYS).date, **columns}, index=DAYS)


def settings_with(table, path, **errors):
    return catalogs.two_body(data={"space_weather": catalogs.saved(table, path)}, errors=errors)


def dragged(days, radius_m=LOW_M):
    variances = {name: float(name.split("_")[1] == name.split("_")[2]) for name in COVARIANCE}
    return catalogs.vectors(days, radius_m=radius_m).assign(ballistic_m2_kg=0.02, **variances)


def predicted(vectors, settings, hours=(0.01, 18, 168)):
    """States and covariances, by vector and horizon."""
    orbits = numerical_orbits(vectors, settings).for_prediction()
    index = np.arange(len(vectors)).repeat(len(hours))
    ahead = np.tile(np.array(hours) * 3600, len(vectors)).astype("timedelta64[s]")
    return np.hstack(orbits.predict(index, orbits.epochs[index] + ahead)).reshape(
        -1, len(hours), 12
    )


@pytest.mark.filterwarnings("ignore:.*has a gap from 2024-03-03 to 2024-03-04")
@pytest.mark.parametrize("missing", [[], [2, 3]])
def test_no_row_from_the_day_of_the_epoch_on_changes_a_bit(tmp_path, missing):
    """The third epoch is already in the next day of TAI, by which the propagator counts."""
    vectors = dragged([4, 4.5, 5 - 10 / 86400, 5])
    tables = weather(), pd.concat([weather().loc[:3], weather(1).loc[4:]])
    first, second = (
        predicted(vectors, settings_with(table.drop(missing), tmp_path / f"{number}.csv"))
        for number, table in enumerate(tables)
    )
    assert np.isfinite(first).all()
    assert (first[:3] == second[:3]).all()
    assert np.linalg.norm(first[3, 1, :3] - second[3, 1, :3]) > 10


def test_a_prediction_does_not_depend_on_the_other_vectors(tmp_path):
    settings = settings_with(weather(), tmp_path / "weather.csv")
    vectors = dragged(np.random.default_rng(3).uniform(0, 9, 5))
    alone = [predicted(vectors[row : row + 1], settings)[0] for row in range(len(vectors))]
    assert (predicted(vectors, settings) == alone).all()


def test_the_flux_persists_and_ap_halves_its_way_to_the_median_each_day(tmp_path):
    table = weather().assign(AP_AVG=np.select([DAYS == 3, DAYS % 5 == 0], [72, 40], 8))
    by_hand = table.copy()
    by_hand.loc[4:, ["F10.7_OBS", "F10.7_OBS_CENTER81"]] = table.iloc[43, 1:3].to_numpy(float)
    by_hand.loc[4:8, "AP_AVG"] = [40, 24, 16, 12, 10]
    found = predicted(dragged([4.3]), settings_with(table, tmp_path / "real.csv"), [72])
    settings = settings_with(by_hand, tmp_path / "forecast.csv")
    epoch, end = catalogs.times([4.3, 7.3]).tz_localize(None)
    options = {"ballistic_m2_kg": 0.02, "forces": settings.forces, "data": settings.data}
    expected = propagate(catalogs.on_circle([4.3], radius_m=LOW_M), epoch, [0], [end], **options)
    assert found[0, 0, :3] == pytest.approx(expected.states[0, :3], abs=1e-3)


def test_only_hindsight_foresees_a_storm_even_when_both_share_a_memo():
    """The vectors lie on one true orbit through the storm of 10 and 11 May 2024."""
    days = np.arange(66, 76) + 0.5
    epochs = catalogs.times(days).tz_localize(None)
    start = catalogs.on_circle([0], radius_m=LOW_M)
    true = propagate(start, epochs[0], [0] * len(days), epochs, ballistic_m2_kg=0.02).states
    vectors = catalogs.vectors(days).assign(ballistic_m2_kg=0.02)
    vectors[catalogs.STATE] = true
    found, memo = {}, Memo({})
    for name, settings in {"known": {}, "observed": {"weather": "observed"}}.items():
        with remembering(memo):
            found[name] = evaluate(vectors, load_settings(errors=settings))
        memo = Memo(memo.used())
    before_storm = pd.Timestamp("2024-05-09T12:00Z"), 72
    known, observed = (
        each.errors.set_index(["epoch", "horizon_h"]).loc[before_storm] for each in found.values()
    )
    assert observed["error_m"] < 100
    assert known["intrack_m"] < -10e3
    for table in ("vectors", "reference_pieces"):
        pd.testing.assert_frame_equal(*(getattr(each, table) for each in found.values()))


def typed_weather():
    kinds = np.select([DAYS < 4, DAYS == 4, DAYS < 12], ["OBS", "INT", "PRD"], "PRM")
    return weather().assign(**{"F10.7_DATA_TYPE": kinds})


def low_sets(days, object_id="1"):
    return catalogs.element_sets(days, object_id=object_id, motion_rev_day=15.0)


@pytest.mark.parametrize(
    ("vectors", "mode"),
    [(dragged([4, 5.1]), "known"), (dragged([2.1]), "observed"), (low_sets([3, 4, 4.9]), "known")],
)
def test_forecast_rows_draw_one_warning(tmp_path, vectors, mode):
    settings = settings_with(typed_weather(), tmp_path / "weather.csv", weather=mode)
    with pytest.warns(DataWarning, match=FORECAST) as said:
        evaluate(vectors, settings)
    assert len(said) == 1


@pytest.mark.parametrize(
    ("vectors", "table"),
    [
        (dragged([3, 4.9]), typed_weather()),
        (dragged([6, 7], radius_m=26.6e6), typed_weather()),
        (catalogs.vectors([6, 7], radius_m=LOW_M), typed_weather()),
        (catalogs.element_sets([6, 7, 8], motion_rev_day=6.0), typed_weather()),
        (dragged([6, 7]), weather()),
    ],
    ids=["observed days", "high vectors", "no drag", "high sets", "no such column"],
)
def test_no_warning_where_no_forecast_row_acts(tmp_path, vectors, table):
    with warnings.catch_warnings(action="error", category=DataWarning):
        evaluate(vectors, settings_with(table, tmp_path / "weather.csv"))


def test_each_run_says_once_that_its_figures_rest_on_forecast_rows(tmp_path):
    settings = settings_with(typed_weather(), tmp_path / "weather.csv")
    sets = pd.concat([low_sets(np.arange(2, 8), name) for name in "12"])
    path = catalogs.saved(catalogs.as_omm(sets), tmp_path / "sets.csv")
    for _ in ("computed", "unchanged"):
        notes = assess_here(path, tmp_path / "warehouse", settings).warnings
        assert pd.Series(notes).str.contains(FORECAST).sum() == 1
