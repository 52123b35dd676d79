"""Screening of simulated tracking, where the wrong values are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from catacc import DataWarning, InputError
from catacc.tracking import ScreeningSettings, screen
from tests.screening.scenes import NOISE, SCENES, START, SYNCHRONOUS_M, spoiled, tracked

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

RANGE, RATE = NOISE


def screened(observations, **changes):
    return screen(observations, ScreeningSettings(**changes)).observations


def ranges(seconds, range_m):
    times = START + pd.to_timedelta(seconds, "s")
    return pd.DataFrame({"object_id": "22", "sensor": "A", "time": times, RANGE: range_m})


def flyby(seconds):
    """A straight path, whose squared range is exactly a parabola."""
    return ranges(seconds, np.hypot(8e5, 7e3 * np.asarray(seconds)))


@pytest.mark.parametrize("quantity", NOISE)
@pytest.mark.parametrize("scene", SCENES)
def test_moved_values_are_found_in_every_kind_of_orbit(scene, quantity):
    observations, moved = spoiled(SCENES[scene](), quantity)
    result = screened(observations)
    assert result["outlier"][moved].mean() >= 0.85
    assert result["outlier"][~moved].mean() < 0.01
    assert set(result["quantity"][moved & result["outlier"]]) == {quantity}


@pytest.mark.parametrize("scene", ["medium passes", "geostationary"])
def test_range_rates_are_screened_with_no_ranges(scene):
    observations, moved = spoiled(SCENES[scene]().drop(columns=RANGE), RATE)
    assert screened(observations)["outlier"].tolist() == moved.tolist()


@pytest.mark.parametrize("scene", ["medium passes", "geostationary clusters"])
def test_principal_components_fit_down_to_the_noise(scene):
    observations, moved = spoiled(SCENES[scene](), RANGE)
    result = screened(observations, basis="components")
    assert result["outlier"].tolist() == moved.tolist()
    assert 0.7 < result["residual"][~moved].std() / NOISE[RANGE] < 1.1


def test_gaussian_noise_is_flagged_as_often_as_the_threshold_says():
    observations = tracked(np.arange(0, 2 * 86400, 20), SYNCHRONOUS_M, 3e-4, 0.1)
    share = screened(observations.drop(columns=RATE), threshold=3)["outlier"].mean()
    assert share == pytest.approx(0.0027, abs=3 * np.sqrt(0.0027 / len(observations)))


@pytest.mark.parametrize("place", range(8))
def test_an_outlier_anywhere_in_a_short_pass_has_its_offset_as_residual(place):
    observations = flyby(np.linspace(-200, 250, 8))
    observations.loc[place, RANGE] -= 5e4
    result = screened(observations)
    assert np.flatnonzero(result["outlier"]).tolist() == [place]
    assert result["residual"][place] == pytest.approx(-5e4, abs=0.01)


def test_a_low_pass_needs_its_ranges_squared():
    observations = flyby(np.linspace(-200, 250, 12))
    assert screened(observations)["residual"].abs().max() < 1e-3
    assert screened(observations, squared=False)["residual"].abs().max() > 100


def test_a_basis_too_large_for_the_data_is_cut_down():
    observations = flyby(np.linspace(-200, 250, 10))
    observations.loc[4, RANGE] += 3e3
    assert np.flatnonzero(screened(observations, terms=10)["outlier"]).tolist() == [4]


@pytest.mark.parametrize(
    ("constraint", "lowest_m", "steepest_m_s"),
    [({"range_limits_m": (9e5, 3e6)}, 9e5, np.inf), ({"largest_range_rate_m_s": 4000}, 0, 4000)],
)
def test_a_fit_keeps_to_its_constraints_where_the_data_do_not(constraint, lowest_m, steepest_m_s):
    observations = flyby(np.linspace(-100, 100, 15) * 2)
    result = screened(observations, squared=False, **constraint)
    fitted_m = result[RANGE] - result["residual"]
    assert fitted_m.min() > 0.999 * lowest_m
    assert np.abs(np.diff(fitted_m)).max() / (400 / 14) < 1.001 * steepest_m_s
    assert result["residual"].abs().max() > 1e4


def test_the_baseline_is_a_quartic_with_2_5_sigma_rejection():
    seconds = np.arange(20.0)
    range_m = 1e6 + seconds**4 + np.random.default_rng(0).uniform(-5, 5, 20) + 900 * (seconds == 9)
    result = screened(ranges(seconds, range_m), basis="baseline")
    good = seconds != 9
    expected_m = range_m - np.polyval(np.polyfit(seconds[good], range_m[good], 4), seconds)
    assert result["outlier"].tolist() == (~good).tolist()
    np.testing.assert_allclose(result["residual"], expected_m, atol=1e-5)
    np.testing.assert_allclose(result["limit"], 2.5 * np.sqrt(np.sum(expected_m[good] ** 2) / 14))


def test_order_repeats_and_other_sensors_change_nothing():
    observations, _ = spoiled(SCENES["low passes"]()[:60], RANGE)
    other = observations.assign(sensor="B", range_m=observations[RANGE] + 2e3)
    mixed = pd.concat([observations, observations, other]).sample(frac=1, random_state=0)
    result = screened(mixed).query("sensor == 'RADAR'").drop_duplicates().sort_index()
    assert_frame_equal(result, screened(observations), check_exact=True)


def test_too_few_values_and_angles_are_left_untested():
    observations = flyby([0, 10, 20, 30, 40]).assign(azimuth_deg=1.0)
    observations.loc[2, RANGE] = np.nan
    for table in (observations, observations.drop(columns=RANGE), observations[:0]):
        with pytest.warns(DataWarning, match="Nothing was screened"):
            result = screened(table)
        assert result["limit"].isna().all()
        assert result["outlier"].tolist() == [False] * len(table)


def test_a_table_without_sensors_is_refused():
    with pytest.raises(InputError, match="no sensor"):
        screen(flyby([0]).drop(columns="sensor"))


@pytest.mark.filterwarnings("ignore::catacc.DataWarning")
@settings(max_examples=40)
@given(
    steps_s=st.lists(st.sampled_from([0, 1e-6, 1, 30, 600, 7200, 86400]), min_size=5, max_size=40),
    level_m=st.sampled_from([2e5, 1e6, 3.8e7, 1e9]),
    scatter=st.sampled_from([0, 1e-6, 0.5]),
    changes=st.fixed_dictionaries(
        {},
        optional={
            "basis": st.sampled_from(["powers", "harmonics", "components", "baseline"]),
            "terms": st.sampled_from([1, 2, 30]),
            "window_h": st.sampled_from([1e-3, 720]),
            "squared": st.booleans(),
            "range_limits_m": st.just((1e6, 4e7)),
            "largest_range_rate_m_s": st.just(100),
        },
    ),
)
def test_any_values_at_any_times_get_a_flag_that_follows_their_limit(
    steps_s, level_m, scatter, changes
):
    noise = scatter * np.random.default_rng(0).uniform(-1, 1, len(steps_s))
    observations = ranges(np.cumsum(steps_s), level_m * (1 + noise)).assign(**{RATE: noise * 1e3})
    values = screen(observations, ScreeningSettings(**changes)).values
    assert len(values) == 2 * len(observations)
    assert not np.isinf(values[["residual", "limit"]]).any(axis=None)
    assert values["outlier"].equals(values["residual"].abs() > values["limit"])
