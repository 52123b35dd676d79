import erfa
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from catacc import InputError
from catacc.accuracy.truth import catalog_numbers, true_positions_m
from catacc.arrays import utc_times
from catacc.columns import POSITION, SENSOR_COLUMNS, conform
from catacc.formats import read_observations, read_sensors, read_truth
from catacc.orbits import from_gcrf, propagate, to_gcrf
from catacc.tracking import MeasurementSettings, measure, number_tracks
from catacc.tracking._sites import locate
from catacc.tracking._troposphere import Weather, troposphere_above
from catacc.tracking.observations import prepare

NOW = np.datetime64("2024-03-01T06:00", "us")
LIGHT_M_S = 299792458.0
LONGITUDE, LATITUDE = 0.3, 0.7
PLACE_M = erfa.gd2gc(erfa.WGS84, LONGITUDE, LATITUDE, 0.0)
SENSORS = pd.DataFrame([PLACE_M], columns=POSITION).assign(sensor="A")
MARGIN_ARCSEC = 0.2
VACUUM = MeasurementSettings(atmosphere=False, station_tides=False)


def observed_at(times=(NOW,), **columns):
    return pd.DataFrame({"object_id": "1", "sensor": "A", "time": list(times), **columns})


def state_at(azimuth_deg, elevation_deg, distance_m):
    hour_angle, declination = erfa.ae2hd(*np.radians([azimuth_deg, elevation_deg]), LATITUDE)
    fixed_m = PLACE_M + distance_m * erfa.s2c(LONGITUDE - hour_angle, declination)
    return to_gcrf([[*fixed_m, 2000, -3000, 2500]], NOW, "ITRF")


def propagated(state, offsets_us):
    times = NOW + np.array(offsets_us, dtype="timedelta64[us]")
    return times, propagate(state, [NOW], np.zeros(len(times), dtype=int), times).states


def test_directions_are_those_of_spherical_astronomy():
    values = measure(observed_at(), SENSORS, state_at(250, 35, 2e6), settings=VACUUM).iloc[0]
    light_time_deg = np.degrees(4400 / LIGHT_M_S) / np.cos(np.radians(35))
    assert values[["azimuth_deg", "elevation_deg"]].tolist() == pytest.approx(
        [250, 35], abs=light_time_deg
    )
    north, east, _ = erfa.s2c(*np.radians([values["azimuth_deg"], values["elevation_deg"]]))
    assert values[["cos_east", "cos_north"]].tolist() == pytest.approx([east, north], abs=1e-12)


@pytest.mark.parametrize("distance_m", [1e6, 38e6])
def test_range_is_half_the_round_trip_of_light(distance_m):
    state = state_at(100, 30, distance_m)

    def position_m(state_at_time, seconds):
        whole_us = round(seconds * 1e6)
        there = state_at_time(whole_us)
        return there[:3] + there[3:] * (seconds - whole_us / 1e6)

    def target(us):
        return propagated(state, [us])[1][0]

    def site(us):
        return to_gcrf([[*PLACE_M, 0, 0, 0]], NOW + np.timedelta64(us, "us"), "ITRF")[0]

    def sent_s(source, receiver_m, received_s):
        def lag(seconds):
            way_m = np.linalg.norm(position_m(source, seconds) - receiver_m)
            return received_s - seconds - way_m / LIGHT_M_S

        return brentq(lag, received_s - 1, received_s, xtol=1e-14)

    bounce_s = sent_s(target, site(0)[:3], 0.0)
    trip_s = -sent_s(site, position_m(target, bounce_s), bounce_s)
    found_m = measure(observed_at(), SENSORS, state, settings=VACUUM)["range_m"].item()
    assert found_m == pytest.approx(trip_s * LIGHT_M_S / 2, abs=0.003)


@pytest.mark.parametrize("distance_m", [2e6, 38e6])
def test_range_rate_is_the_slope_of_range_even_in_thick_air(distance_m):
    times, states = propagated(state_at(20, 6, distance_m), [-50_000, 0, 50_000])
    values = measure(observed_at(times), SENSORS, states)
    slope_m_s = (values["range_m"][2] - values["range_m"][0]) / 0.1
    assert values["range_rate_m_s"][1] == pytest.approx(slope_m_s, abs=1e-3)


@given(st.floats(5, 355), st.floats(5, 45), st.floats(5e5, 4e7))
def test_partials_agree_with_differences(azimuth_deg, elevation_deg, distance_m):
    steps = np.diag([10, 10, 10, 0.1, 0.1, 0.1])
    states = state_at(azimuth_deg, elevation_deg, distance_m) + np.r_[steps, -steps]
    prepared, rows = prepare(observed_at(), SENSORS, VACUUM), np.zeros(12, dtype=int)
    computed = prepared.compute(rows, states, np.ones((12, 8), dtype=bool))
    ahead, behind = computed.values.reshape(2, 6, 8)
    differences = ((ahead - behind + 180) % 360 - 180).T / 2
    misses = computed.partials[:8] @ steps - differences
    assert (abs(misses).max(axis=1) < 5e-3 * abs(differences).max(axis=1)).all()


def test_the_optical_delay_is_that_of_the_iers_test_cases():
    def troposphere(height_m):
        weather = Weather(*np.array([[798.4188], [300.15], [100.0]]))
        weather = weather._replace(humidity_percent=100 * 14.322 / weather.vapour_hpa)
        return troposphere_above(
            np.radians([30.67166667]), np.array([height_m]), weather, np.array([532])
        )

    assert troposphere(2075).mapping(np.sin(np.radians([15]))) == pytest.approx(
        3.800243667, abs=1e-8
    )
    assert troposphere(2010.344).zenith_delay_m == pytest.approx(1.935226, abs=1e-5)


@pytest.mark.parametrize("wavelength_nm", [550, np.nan])
@pytest.mark.parametrize("elevation_deg", [10, 30, 70])
def test_refraction_agrees_with_erfa(wavelength_nm, elevation_deg):
    weather = {"pressure_hpa": 1000, "temperature_k": 283.15, "humidity_percent": 60}
    rows = observed_at(
        [NOW, NOW], wavelength_nm=wavelength_nm, atmosphere_removed=[False, True], **weather
    )
    bent, straight = measure(rows, SENSORS, state_at(0, elevation_deg, 4e7)[[0, 0]])[
        "elevation_deg"
    ]
    a, b = erfa.refco(1000, 10, 0.6, np.nan_to_num(wavelength_nm / 1000, nan=1e5))
    tangent = np.tan(np.radians(90 - bent))
    assert np.radians(bent - straight) == pytest.approx(a * tangent + b * tangent**3, rel=0.015)


def test_offsets_and_biases_move_the_range():
    rows = observed_at([NOW] * 4, centre_of_mass_applied=[None, None, True, None])
    rows["object_id"] = ["1", "8820", "8820", "2"]
    settings, states = MeasurementSettings(transponder_m={"2": 5969}), state_at(0, 50, 7e6)[[0] * 4]
    plain_m = measure(rows[:1], SENSORS, states[:1])["range_m"].item()
    moved_m = measure(rows, SENSORS.assign(range_bias_m=3), states, settings=settings)["range_m"]
    assert (moved_m - plain_m).tolist() == pytest.approx([3, 3 - 0.251, 3, 5972], abs=1e-6)


def test_a_station_drifts_and_has_the_position_of_its_period():
    decade_ago = NOW - np.timedelta64(10**8, "s")
    drifting = SENSORS.assign(z_m=PLACE_M[2] - 5, vz_m_s=5e-8, position_epoch=decade_ago)
    closed = SENSORS.assign(x_m=PLACE_M[0] + 99, valid_to=decade_ago)
    state = state_at(0, 50, 7e6)
    # The horizon and the air stay those of the catalogued position, so compare what has neither.
    found, expected = (
        measure(observed_at(), sensors, state, settings=VACUUM)[["range_m", "ra_deg", "dec_deg"]]
        for sensors in (pd.concat([drifting, closed]), SENSORS)
    )
    pd.testing.assert_frame_equal(found, expected, rtol=1e-11)
    with pytest.raises(InputError, match="no position for the time"):
        measure(observed_at(), closed, state)


def test_the_mean_tide_is_the_permanent_one():
    """Equation 7.14a of the IERS Conventions gives it."""
    place_m, time = [4075578.385, 931852.890, 4801570.154], np.datetime64("2009-04-13", "us")
    sensors = conform(pd.DataFrame([place_m], columns=POSITION), SENSOR_COLUMNS)
    times = time + np.arange(0, 30 * 24) * np.timedelta64(1, "h")
    moved_m = locate(sensors, np.zeros(len(times), dtype=int), times, True, None).position_m
    tide_m = from_gcrf(np.c_[moved_m, moved_m * 0], times, "ITRF")[:, :3] - place_m
    up_m = tide_m @ place_m / np.linalg.norm(place_m)
    permanent_m = -0.1206 * (1.5 * (place_m[2] / np.linalg.norm(place_m)) ** 2 - 0.5)
    assert up_m.mean() == pytest.approx(permanent_m, abs=0.004)
    assert 0.25 < np.ptp(up_m) < 0.5


def test_qzss_angles_agree_with_the_precise_orbits(data):
    folder = data / "observations" / "qzss"
    observations = read_observations(folder / "observations.csv").records
    sensors, truth = (
        read_sensors(folder / "sensors.csv").records,
        read_truth(folder / "sp3").records,
    )
    aliases = {"J01": "37158", "J02": "42738", "J07": "42917", "J03": "42965"}
    truth["object_id"] = catalog_numbers(truth["object_id"], aliases)
    times = utc_times(observations["time"])
    before, at, after = (
        true_positions_m(truth, observations["object_id"], times + np.timedelta64(seconds, "s"))
        for seconds in (-1, 0, 1)
    )

    def miss_arcsec(ra_dec):
        settings, angles = MeasurementSettings(ra_dec=ra_dec), ["ra_deg", "dec_deg"]
        found = measure(observations, sensors, np.c_[at, (after - before) / 2], settings=settings)
        pairs = np.radians(np.c_[found[angles], observations[angles]])
        return np.median(np.degrees(erfa.seps(*pairs.T)) * 3600)

    # The figures of docs/methods/measurements.md.
    assert miss_arcsec(MeasurementSettings().ra_dec) < 6.9 + MARGIN_ARCSEC
    assert miss_arcsec("corrected") > 17.1 - MARGIN_ARCSEC


@given(st.lists(st.tuples(st.sampled_from("AB"), st.sampled_from("12"), st.integers(0, 90))))
def test_a_gap_of_twenty_minutes_starts_a_track(rows):
    table = pd.DataFrame(rows, columns=["sensor", "object_id", "minute"])
    table["time"] = pd.to_datetime(table["minute"], unit="m", utc=True)
    table["track"] = number_tracks(table)
    for _, own in table.sort_values("minute").groupby(["sensor", "object_id"]):
        assert (own["track"].diff()[1:] == (own["minute"].diff()[1:] >= 20)).all()
    assert table.groupby("track")[["sensor", "object_id"]].nunique().eq(1).all(axis=None)
