import erfa
import numpy as np
import pytest

from catacc import DataWarning, InputError
from tests.formats.samples import changed, utc
from tests.formats.tracking_samples import LIGHT_M_S, TDM


def with_metadata(text=TDM, **values):
    lines = "".join(f"{key} = {value}\n" for key, value in values.items())
    return text.replace("META_STOP", lines + "META_STOP")


@pytest.fixture
def row(observations):
    def only(text):
        records, rejected = observations(text)
        assert (len(records), rejected["reason"].tolist()) == (1, [])
        return records.iloc[0]

    return only


def test_lines_of_one_time_become_one_row_in_si(row):
    found = row(TDM)
    assert (found.object_id, found.sensor, found.time) == ("22", "RADAR", utc("2026-04-03T12:00"))
    assert (found.range_m, found.range_rate_m_s, found.azimuth_deg) == (1.5e6, -2500, 30)
    assert (found.pressure_hpa, found.line) == (990, 14)


def test_the_sensor_ends_the_path_and_the_time_system_is_honoured(row):
    found = row(changed(TDM, PATH="2,1,2", TIME_SYSTEM="GPS"))
    assert (found.object_id, found.sensor) == ("RADAR", "00022")
    assert found.time == utc("2026-04-03T11:59:42")


def test_seconds_are_a_round_trip_that_moves_a_tag_at_transmission(row):
    found = row(changed(TDM.replace("1500.0", "0.01"), RANGE_UNITS="s", TIMETAG_REF="TRANSMIT"))
    assert found.range_m == pytest.approx(0.005 * LIGHT_M_S)
    assert (found.time, found.azimuth_deg) == (utc("2026-04-03T12:00:00.01"), 30)


@pytest.mark.parametrize(("applied", "range_m"), [("YES", 1.5e6), ("NO", 1.502e6)])
def test_corrections_are_added_once_and_delays_taken_off(row, applied, range_m):
    found = row(
        with_metadata(CORRECTION_RANGE=2, CORRECTIONS_APPLIED=applied, RECEIVE_DELAY_1=2e-6)
    )
    assert found.range_m == pytest.approx(range_m - 1e-6 * LIGHT_M_S, abs=1e-6)
    assert found.time == utc("2026-04-03T11:59:59.999998")


@pytest.mark.parametrize(("mount", "azimuth_deg"), [("XEYN", 90), ("XSYE", 180)])
def test_an_x_y_mount_tilts_from_the_zenith_as_it_is_named(row, mount, azimuth_deg):
    found = row(changed(TDM, ANGLE_TYPE=mount))
    assert (found.azimuth_deg, found.elevation_deg) == pytest.approx((azimuth_deg, 60))


def test_right_ascension_of_date_is_precessed_to_the_gcrf(row):
    found = row(with_metadata(changed(TDM, ANGLE_TYPE="RADEC"), REFERENCE_FRAME="MOD"))
    direction = erfa.pmat06(*erfa.dtf2d("TT", 2026, 4, 3, 12, 1, 9)).T @ erfa.s2c(np.radians(30), 0)
    assert (found.ra_deg, found.dec_deg) == pytest.approx(np.degrees(erfa.c2s(direction)), abs=1e-8)


def test_integrated_doppler_is_placed_at_the_middle_of_its_count(observations):
    text = TDM.replace("INSTANTANEOUS", "INTEGRATED")
    records = observations(
        with_metadata(text, INTEGRATION_INTERVAL=1, INTEGRATION_REF="END")
    ).records
    assert records.dropna(subset="range_rate_m_s")["time"].item() == utc("2026-04-03T11:59:59.5")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (changed(TDM, RANGE_UNITS="RU"), "RANGE_UNITS is RU"),
        (with_metadata(RANGE_MODULUS=300), "ambiguous by 300 km"),
        (with_metadata(CORRECTION_RANGE=2), "CORRECTIONS_APPLIED is missing"),
        (changed(TDM, PATH="2,2,1,2,1"), "PATH is 2,2,1,2,1"),
        (changed(TDM, ANGLE_2=None), "other angle"),
        (TDM.replace("PRESSURE", "RECEIVE_FREQ_1"), "RECEIVE_FREQ cannot be used"),
        (TDM.replace("1500.0", "15oo"), "not a number"),
        (TDM.partition("0\nDATA_STOP")[0], "cut short"),
    ],
    ids=range(8),
)
def test_what_cannot_be_used_is_named_and_the_rest_is_read(observations, text, cause):
    records, rejected = observations(text)
    assert len(records) == 1
    assert cause in rejected["reason"][0]


def test_differenced_data_are_refused(observations):
    with pytest.raises(InputError, match="SINGLE_DIFF"):
        observations(changed(TDM, MODE="SINGLE_DIFF"))


def test_range_of_the_whole_round_trip_is_noticed(observations):
    lines = (
        f"RANGE = 2026-04-03T12:01:0{s} {3000 + 4 * s}\n"
        f"DOPPLER_INSTANTANEOUS = 2026-04-03T12:01:0{s} 2\n"
        for s in range(9)
    )
    with pytest.warns(DataWarning, match="range seems to be of the whole round trip"):
        observations(TDM.replace("DATA_STOP", "".join(lines) + "DATA_STOP"))
