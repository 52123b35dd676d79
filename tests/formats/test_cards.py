"""B3 and IOD. The IOD lines are the examples of Lewis (1998), or changes of them."""

import erfa
import numpy as np
import pandas as pd
import pytest

from catacc import DataWarning, InputError
from catacc.formats import read_records
from catacc.formats.fields import cards
from tests.formats.field_checks import check_field

RADAR = "U2554421126168043252099098195 0808046 14590672 -612345                    30"
# A card whose values the Space Force's library gives as -18.5202 degrees and 22h 20m 39.8s.
OPTICAL = (
    "U0001151013352142520112J85202 2220398                                     524  10001100011"
)
IOD = "12345 98 123A   2007 G 20081122112233444 56 15 1122334+112233 39 S+070 10  10000"
FRAME_BIAS_DEG, ARCSECOND_DEG = 1e-5, 1 / 3600


def changed(line, column, text):
    return line[: column - 1] + text + line[column - 1 + len(text) :]


@pytest.fixture
def row(observations):
    def only(line):
        records, rejected = observations(line)
        assert rejected.empty, rejected["reason"].tolist()
        return records.iloc[0]

    return only


def test_a_radars_card_gives_its_time_and_values(row):
    read = row(RADAR)
    assert (read.object_id, read.sensor) == ("25544", "211")
    assert read.time == pd.Timestamp("2026-06-17T04:32:52.099Z")
    values = [read.elevation_deg, read.azimuth_deg, read.range_m, read.range_rate_m_s]
    assert values == pytest.approx([9.8195, 80.8046, 1459067, -6123.45], rel=1e-12)


@pytest.mark.parametrize(
    ("kind", "given"), [(0, "0001"), (1, "1100"), (2, "1110"), (4, "1111"), (6, "0010")]
)
def test_the_type_says_which_columns_count(row, kind, given):
    names = ["elevation_deg", "azimuth_deg", "range_m", "range_rate_m_s"]
    assert row(changed(RADAR, 75, str(kind)))[names].notna().tolist() == [n == "1" for n in given]


@pytest.mark.parametrize(
    ("text", "degrees"),
    [("-12345", -1.2345), ("}12345", -1.2345), ("K06076", -20.6076), ("01234N", -1.2345)],
)
def test_an_overpunched_digit_is_negative(row, text, degrees):
    assert row(changed(RADAR, 24, text)).elevation_deg == degrees


def test_years_and_exponents_of_b3(row):
    assert [row(changed(RADAR, 10, yy)).time.year for yy in ("50", "57")] == [2050, 1957]
    assert row(changed(RADAR, 39, "38123453")).range_m == pytest.approx(38_123_450)


def test_a_range_without_its_exponent_is_left_out_and_named(row):
    with pytest.warns(DataWarning, match="line 1: the range has no exponent"):
        read = row("U2554421126168043252099098195 0808046 1459067" + " " * 29 + "40")
    assert np.isnan(read.range_m)
    assert read.azimuth_deg == 80.8046


def test_an_optical_card_in_j2000(row):
    read = row(OPTICAL)
    expected = [15 * (22 + 20 / 60 + 39.8 / 3600), -18.5202]
    assert [read.ra_deg, read.dec_deg] == pytest.approx(expected, abs=FRAME_BIAS_DEG)


def separation_deg(read, direction):
    return np.degrees(erfa.sepp(erfa.s2c(*np.radians([read.ra_deg, read.dec_deg])), direction))


def test_b3s_equinoxes_of_date_agree_with_the_theory_of_1976(row):
    given = erfa.s2c(*np.radians([335.1658333, -18.5202]))
    date = (2456644.5, 0.601)
    teme = erfa.rz(erfa.eqeq94(*date), erfa.pnm80(*date))
    for code, rotation in {" ": teme, "0": teme, "1": erfa.pmat76(2456292.5, 0)}.items():
        read = row(changed(OPTICAL, 76, code))
        assert separation_deg(read, rotation.T @ given) < 0.15 * ARCSECOND_DEG


def test_3c_273_goes_from_its_b1950_place_to_its_j2000_place(row):
    place = erfa.s2c(*np.radians([187.2779154, 2.0523883]))
    for line in (
        changed(IOD, 45, "14 1226332+021943"),
        changed(changed(OPTICAL, 24, "023287 1226332"), 76, "3"),
    ):
        assert separation_deg(row(line), place) < ARCSECOND_DEG


@pytest.mark.parametrize(
    ("code", "year"),
    [(" ", 2008.893), ("0", 2008.893), ("1", 1855), ("2", 1875), ("3", 1900), ("6", 2050)],
)
def test_iods_epochs_are_precessed(row, code, year):
    given = erfa.s2c(*np.radians([170.639167, 11.375833]))
    expected = erfa.pmat76(*erfa.epj2jd(year)).T @ given
    assert separation_deg(row(changed(IOD, 46, code)), expected) < ARCSECOND_DEG


@pytest.mark.parametrize(
    ("angles", "around", "above"),
    [
        ("15 1122334+112233", 170.639167, 11.375833),
        ("25 1122334-002233", 170.5835, -0.372167),
        ("25 1122   +1122  ", 170.5, 11.366667),
        ("35 11223  +112   ", 170.575, 11.2),
        ("75 1122334+112222", 170.639167, 11.2222),
        ("4  1122334+112233", 112.392778, 11.375833),
        ("5  1122334+112233", 112.389, 11.372167),
        ("6  1122334+112233", 112.2334, 11.2233),
    ],
)
def test_each_angle_format_of_iod(row, angles, around, above):
    names = ["azimuth_deg", "elevation_deg"] if angles[0] in "456" else ["ra_deg", "dec_deg"]
    read = row(changed(IOD, 45, angles))
    assert read[names].tolist() == pytest.approx([around, above], abs=FRAME_BIAS_DEG)
    assert (read.object_id, read.sensor) == ("12345", "2007")


def test_iods_time_may_lack_its_last_digits(row):
    assert row(changed(IOD, 32, "1122334  ")).time == pd.Timestamp("2008-11-22T11:22:33.4Z")


def test_unidentified_objects_are_kept_apart(observations):
    lines = [changed(IOD, 1, f"99999 08 {number}A") for number in (827, 828)]
    assert observations("\n".join(lines)).records["object_id"].nunique() == 2


def test_a_stations_status_is_no_observation_and_no_fault(observations):
    records, rejected = observations(f"{IOD}\n{'':16}2007 O 20081122\n{'':16}2007 C 200811231130")
    assert (len(records), len(rejected)) == (1, 0)
    with pytest.raises(InputError, match="no position"):
        observations(IOD[:44])


@pytest.mark.parametrize(
    ("sound", "column", "text", "reason"),
    [
        (RADAR, 75, "8", "sensor in orbit"),
        (OPTICAL, 75, "9", "sensor in orbit"),
        (RADAR, 75, "7", "type of observation in column 75"),
        (RADAR, 12, "366", "a day of 2026"),
        (RADAR, 15, "2430", "the time"),
        (RADAR, 24, "9X", "the elevation"),
        (RADAR, 24, "95", "elevation_deg is 95"),
        (OPTICAL, 76, "4", "the equinox"),
        (IOD, 45, "8", "angle format"),
        (IOD, 46, "7", "epoch code"),
        (IOD, 50, "75", "first angle"),
        (IOD, 55, " ", "the sign"),
        (IOD, 56, "95", "dec_deg is 95"),
        (IOD, 28, "13", "the date"),
        (IOD, 15, " 2007 G 2", "each in its columns"),
    ],
)
def test_a_bad_line_is_refused_alone(observations, sound, column, text, reason):
    records, rejected = observations(f"{sound}\n{changed(sound, column, text)}\n{sound}\n")
    assert (records["line"].tolist(), rejected["line"].tolist()) == ([1, 3], [2])
    assert reason in rejected["reason"].item()


B3_CHANGES = {
    RADAR: """classification 1 S, satellite 2 1, sensor 7 3, year 10 1, day 12 2, time 15 1,
        elevation 24 1, azimuth 31 1, range 39 2, range_exponent 46 3, range_rate 48 0,
        type 75 2""",
    changed(RADAR, 75, "4"): """elevation_rate 56 01234, azimuth_rate 62 01234,
        range_acceleration 68 01234, sensor_position 47 -01207880+03706326+05814970_8""",
    OPTICAL: """declination 24 1, right_ascension 31 1, equinox 76 0, track_position 77 5,
        association_status 80 2, site_tag 81 9, catalog_tag 86 9""",
}
IOD_CHANGES = {
    IOD: """object 1 2, designator 10 2, station 17 3, sky 22 P, date 27 9, time 32 0,
        time_uncertainty 42 1, angle_format 45 2, epoch 46 4, first_angle 48 0, sign 55 -,
        second_angle 56 2, position_uncertainty 63 1, behaviour 66 R, magnitude 68 1,
        magnitude_uncertainty 72 2, flash_period 76 2"""
}


@pytest.mark.parametrize(("fields", "changes"), [(cards.B3, B3_CHANGES), (cards.IOD, IOD_CHANGES)])
def test_the_reader_does_with_each_field_what_the_register_says(observations, fields, changes):
    cases = [(line, *each.split()) for line, text in changes.items() for each in text.split(",")]
    assert {case[1] for case in cases} == set(fields.uses)
    for line, name, column, text in cases:
        after = changed(line, int(column), text.replace("_", " "))
        check_field(fields, name, observations, line, after, named_as="sensor in orbit")


def test_convert_finds_that_a_file_holds_observations(saved):
    assert read_records(saved(IOD)).records["sensor"].tolist() == ["2007"]
