import numpy as np
import pytest

from catacc import DataWarning, InputError
from catacc.formats import read_observations
from tests.formats.samples import utc
from tests.formats.tracking_samples import CRD, LIGHT_M_S


def test_a_pass_over_midnight_gives_half_round_trips_at_reception(observations):
    records, rejected = observations(CRD.lower())
    assert rejected.empty
    assert records[["object_id", "sensor"]].to_numpy().tolist() == [["8820", "7090"]] * 2
    assert records["time"].tolist() == [
        utc("2026-04-03T23:59:00.04"),
        utc("2026-04-04T00:01:00.05"),
    ]
    np.testing.assert_allclose(records["time_offset_s"], [2e-7, 0], atol=1e-10)
    np.testing.assert_allclose(records["range_m"], np.array([0.02, 0.025]) * LIGHT_M_S)
    assert records["wavelength_nm"].tolist() == [532, 1064]
    np.testing.assert_allclose(records["pressure_hpa"], [1001, 1003])
    assert records["humidity_percent"].tolist() == [40, 40]
    assert not records[["atmosphere_removed", "centre_of_mass_applied"]].any(axis=None)


def test_epoch_events_and_correction_flags_are_honoured(observations):
    text = CRD.replace("green 2", "green 0").replace("red 2", "red 1")
    records = observations(text.replace("0 0 0 0 1 0 2", "0 1 1 0 1 0 2")).records
    assert records["time"].tolist() == [utc("2026-04-03T23:59"), utc("2026-04-04T00:01:00.025")]
    assert records[["atmosphere_removed", "centre_of_mass_applied"]].all(axis=None)


def test_full_rate_noise_is_left_out_and_weather_stays_in_its_pass(observations):
    full_rate = "".join(line for line in CRD.splitlines(True) if line[0] in "HC" and line != "H8\n")
    full_rate += "10 1.0 0.04 red 2 1 0 0 na na\n10 2.0 0.04 red 2 2 0 0 na na\n"
    records = observations(CRD + full_rate).records
    assert records["time"][2:].tolist() == [utc("2026-04-04T00:00:02.04")]
    assert records["pressure_hpa"].isna().tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("good", "bad", "kept", "line", "cause"),
    [
        ("0.040000000000", "0.04x", 3, 8, "time of flight"),
        ("green 2", "green 4", 3, 8, "two-way"),
        ("1 0 2 0", "1 0 1 0", 2, 4, "one-way"),
        ("4 3 23", "4 33 23", 2, 4, "H4"),
        ("11 60.0", "x1 60.0", 3, 9, "not a CRD record"),
    ],
)
def test_damage_costs_its_range_or_its_pass(observations, good, bad, kept, line, cause):
    records, rejected = observations(CRD.replace(good, bad) + CRD)
    assert (len(records), rejected["line"].tolist()) == (kept, [line])
    assert cause in rejected["reason"][0]


def test_a_pass_with_no_catalog_number_takes_it_from_another(saved):
    unnumbered = saved(CRD.replace("08820", "-1"), "a")
    assert set(read_observations([unnumbered, saved(CRD, "b")]).records["object_id"]) == {"8820"}
    with pytest.warns(DataWarning, match="catalog number"):
        assert set(read_observations(unnumbered).records["object_id"]) == {"lageos1"}


def test_headers_alone_are_refused(observations):
    with pytest.raises(InputError, match="no records"):
        observations(CRD.partition("C0")[0])


DELAYED = """H1 CRD 2 2024 03 01 12
H2 TEST 7002 01 01 4 ILRS
H3 lageos1 7603901 1155 8820 0 1 1
H4 1 2024 03 01 10 00 00 2024 03 01 10 10 00 0 0 0 0 0 0 2 0
40 36000.0 0 std 100 100 -1.000 114600.0 0.0 20.0 na na na 2 2 0 1 na
11 36060.0 0.048 std 2 120.0 100 20.0 na na na na 0 na
H8
"""


def test_a_system_delay_is_taken_off_only_where_the_station_left_it_in(observations):
    with pytest.warns(DataWarning, match="line 11: station 7002.*system delay"):
        records = observations(DELAYED.replace("0 0 2 0\n", "1 0 2 0\n") + DELAYED).records
    np.testing.assert_allclose(records["range_m"], [7195018.992, 7195001.814], rtol=0, atol=1e-3)


def test_a_system_delay_is_interpolated_between_calibrations(observations):
    later = "40 36120.0 0 std 100 100 -1.000 85400.0 0.0 20.0 na na na 2 2 0 2 na\nH8"
    records = observations(DELAYED.replace("H4 1", "H4 0").replace("H8", later)).records
    assert records["range_m"].item() == pytest.approx((0.048 - 1e-7) * LIGHT_M_S / 2, abs=1e-4)


@pytest.mark.filterwarnings("error")
def test_stations_that_misstate_the_flag_are_not_corrected_twice(observations):
    records = observations(DELAYED.replace("7002", "1891")).records
    assert records["range_m"].item() == pytest.approx(7195018.992, abs=1e-3)


def test_a_stations_own_time_scale_is_named(observations):
    with pytest.warns(DataWarning, match="time scale of the station's own"):
        assert len(observations(CRD.replace("13 3 ILRS", "13 10 ILRS")).records) == 2
