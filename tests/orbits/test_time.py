from datetime import datetime

import erfa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from catacc import InputError
from catacc.orbits import add_elapsed, elapsed_s, from_utc, to_utc

MICROSECOND = np.timedelta64(1, "us")
times = st.datetimes(datetime.fromisoformat("1974-01-01"), datetime.fromisoformat("2025-01-01"))


def at(text):
    return np.datetime64(text, "us")


@pytest.mark.parametrize(
    ("scale", "reading"),
    [
        ("UTC", "16:43:00"),
        ("TAI", "16:43:32"),
        ("TT", "16:44:04.184"),
        ("GPS", "16:43:13"),
        (" gal ", "16:43:13"),
        ("QZS", "16:43:13"),
        ("IRN", "16:43:13"),
        ("BDT", "16:42:59"),
        ("GLO", "16:43:00"),
        ("GLONASS", "19:43:00"),
    ],
)
def test_scales_differ_from_utc_by_their_defined_offsets(scale, reading):
    utc, expected = at("2004-05-14T16:43:00"), at(f"2004-05-14T{reading}")
    assert from_utc(utc, scale) == expected
    assert to_utc(expected, scale) == utc


def test_ut1_matches_vallados_example():
    ahead = from_utc(at("2004-04-06"), "UT1") - at("2004-04-06")
    assert ahead / np.timedelta64(1, "s") == pytest.approx(-0.4399619, abs=1e-4)


def test_tdb_matches_the_almanacs_two_term_formula():
    utc = at("2020-01-01") + np.arange(0, 360, 30) * np.timedelta64(1, "D")
    anomaly = np.radians(357.53 + 0.98560028 * (7304.5 + np.arange(0, 360, 30)))
    expected_s = 0.001657 * np.sin(anomaly) + 0.000014 * np.sin(2 * anomaly)
    ahead_s = (from_utc(utc, "TDB") - from_utc(utc, "TT")) / np.timedelta64(1, "s")
    assert ahead_s == pytest.approx(expected_s, abs=5e-5)


def test_ut1_runs_smoothly_through_a_leap_second():
    ut1 = from_utc([at("2016-12-31T23:59:59"), at("2017-01-01")], "UT1")
    assert abs(ut1[1] - ut1[0] - np.timedelta64(2, "s")) <= MICROSECOND


def test_utc_of_the_1960s_drifts_as_erfa_says():
    ahead = from_utc(at("1968-06-01T12:00"), "TAI") - at("1968-06-01T12:00")
    assert ahead / np.timedelta64(1, "s") == pytest.approx(erfa.dat(1968, 6, 1, 0.5), abs=1e-6)


def test_elapsed_time_counts_the_leap_second():
    before, after = at("2016-12-31T12:00"), at("2017-01-01T12:00")
    assert elapsed_s(before, after) == 86401
    assert add_elapsed(before, 86400) == at("2017-01-01T11:59:59")
    assert add_elapsed(after, -86401) == before


def test_missing_times_stay_missing():
    assert np.isnat(to_utc([at("NaT")], "UT1")).all()
    assert np.isnat(add_elapsed(at("2020-01-01"), np.nan))
    assert np.isnan(elapsed_s(at("NaT"), at("2020-01-01")))


def test_an_unknown_scale_is_refused_by_name():
    with pytest.raises(InputError, match='"MRT"'):
        to_utc(at("2020-01-01"), "MRT")


@given(times, st.sampled_from(["TAI", "TT", "TDB", "UT1", "GPS", "BDT", "GLO"]))
def test_a_scale_round_trips(time, scale):
    assert abs(to_utc(from_utc(time, scale), scale) - at(time)) <= 2 * MICROSECOND


@given(times, times)
def test_adding_the_elapsed_time_reaches_the_end(start, end):
    assert abs(add_elapsed(start, elapsed_s(start, end)) - at(end)) <= MICROSECOND
