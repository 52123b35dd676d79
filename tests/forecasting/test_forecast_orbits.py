"""The orbit of a forecast: what it may know, which method it takes, and its true error."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from catacc.accuracy import propagate_vectors
from catacc.accuracy.reference import element_sets
from catacc.accuracy.reference._rts import LinearChain, Runs, filtered, smooth
from catacc.arrays import utc_times
from catacc.columns import POSITION, STATE
from catacc.forecasting import forecast
from catacc.forecasting._methods import estimates, set_filter
from catacc.forecasting.forecasts import as_of, forecasts
from catacc.settings import load_settings
from experiments import catalogs
from experiments.forecasts import ratios, true_forecast_errors

HOURS = [0, 18, 72]
WEATHER_DAYS = np.arange(-40, 25)
SGP4_PERIODIC_ERROR_M = 2000


def decaying(days, object_id="1"):
    return catalogs.element_sets(days, object_id=object_id, motion_rev_day=14.5).assign(bstar=2e-5)


def settings_with_storm(path, from_day):
    storm = from_day <= WEATHER_DAYS
    table = {"DATE": catalogs.times(WEATHER_DAYS).date, "F10.7_OBS": 150 + 40 * storm}
    table |= {"F10.7_OBS_CENTER81": 150 + 10 * storm, "AP_AVG": 8 + 150 * storm}
    return load_settings(data={"space_weather": catalogs.saved(pd.DataFrame(table), path)})


def distances_m(rows, others):
    return np.linalg.norm(rows[POSITION].to_numpy() - others[POSITION].to_numpy(), axis=1)


@pytest.mark.parametrize(
    ("vectors", "method"),
    [
        (decaying(np.array([2.2, 3.2, 4.2])), "cleaned"),
        (catalogs.vectors([4.2], radius_m=6850e3).assign(ballistic_m2_kg=0.02), "propagated"),
    ],
)
def test_weather_from_the_newest_epochs_day_on_changes_nothing(tmp_path, vectors, method):
    calm, later, earlier = (
        forecast(vectors, HOURS, settings_with_storm(tmp_path / f"{day}.csv", day))
        for day in (99, 4, 3)
    )
    assert set(calm["method"]) == {method}
    pd.testing.assert_frame_equal(
        calm[[*STATE, "method"]], later[[*STATE, "method"]], check_exact=True
    )
    assert distances_m(calm, earlier)[-1] > 1


def test_later_sets_and_other_objects_change_no_past_forecast():
    sets = pd.concat([decaying(np.arange(9.0)), decaying(np.arange(12.0), "2")])
    cutoffs = list(catalogs.times([5.5, 11.5]))
    together = forecasts(as_of(sets, cutoffs).sample(frac=1, random_state=0), HOURS).states
    alone = forecasts(decaying(np.arange(6.0)), HOURS).states
    assert alone["method"].ne("sgp4").all()
    assert distances_m(together[:3], alone).max() < 1e-3


def test_one_set_is_enough_and_the_switch_keeps_its_own_prediction():
    sets = decaying(np.array([0.0]))
    plain, kept, better = (
        propagate_vectors(sets, HOURS),
        *(forecast(sets, HOURS, sgp4=sgp4) for sgp4 in (True, False)),
    )
    pd.testing.assert_frame_equal(kept[plain.columns], plain)
    assert (set(kept["method"]), set(better["method"])) == ({"sgp4"}, {"cleaned"})
    assert 10 < distances_m(better, plain).max() < SGP4_PERIODIC_ERROR_M


def test_the_newest_precision_vector_is_propagated():
    vectors, forces = catalogs.vectors([0, 1, 2]), catalogs.two_body()
    rows = forecast(vectors, HOURS, forces)
    assert rows[STATE].to_numpy() == pytest.approx(catalogs.on_circle([2, 2.75, 5]), abs=1)


def test_every_method_starts_again_after_a_manoeuvre():
    """Two sets follow a burn that puts the old orbit hundreds of km off."""
    days, defaults = np.arange(21.0), load_settings()
    old, new = (catalogs.element_sets(days, motion_rev_day=n) for n in (13.0, 12.9985))
    for angle in ("mean_anomaly_deg", "ascending_node_deg"):
        apart_deg = (new[angle] - old[angle] + 180) % 360 - 180
        new[angle] = (new[angle] - apart_deg[18:20].mean()) % 360
    records = forecasts(pd.concat([old[:19], new[19:]]), [0]).records
    sets, last = set_filter(element_sets.histories(records, defaults), defaults), np.array([20])
    after, before = propagate_vectors(new[20:], [72]), propagate_vectors(old[20:], [72])
    for states in np.moveaxis(estimates(sets, last), 2, 0):
        found = sets.orbits(states, last).states(np.array([0]), utc_times(after["time"]))
        error_m = np.linalg.norm(found[0, :3] - after[POSITION].to_numpy())
        assert error_m < 0.05 * distances_m(before, after)


def test_a_set_that_decays_at_once_keeps_sgp4():
    sets = catalogs.element_sets([0.0], motion_rev_day=16.4).assign(bstar=5e-3)
    rows = forecast(sets, [0, 168])
    assert rows[["method", "status"]].to_numpy().tolist() == [["sgp4", "ok"], ["sgp4", "decayed"]]


@settings(max_examples=10)
@given(st.integers(0, 1000), st.integers(1, 5))
def test_the_filter_ends_where_the_smoother_does(seed, count):
    random = np.random.default_rng(seed)
    chain = LinearChain(
        prior_variances=random.uniform(1, 9, (count, 3)),
        design=random.normal(size=(count, 2, 3)),
        measured=random.normal(size=(count, 2)),
        variances=random.uniform(0.1, 2, (count, 2)),
        transition=random.normal(size=(count, 3, 3)),
        offset=random.normal(size=(count, 3)),
        process_noise=np.tile(np.eye(3), (count, 1, 1)),
    )
    states = filtered(chain, np.array([0]), np.array([count - 1]))
    for last in range(count):
        ends = np.array([0]), np.array([last])
        assert states[last] == pytest.approx(smooth(chain, Runs(*ends, *ends))[0][last])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("ajisai", 0.3),
        ("larets", 0.3),
        ("etalon1", 0.6),
        ("gracefo-2025", 1.05),
        ("jason1-2003", 1.05),
    ],
)
def test_forecasts_are_nearer_the_truth_than_sgp4(data, name, most):
    assert ratios(true_forecast_errors(data, name)).max() <= most
