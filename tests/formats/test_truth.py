import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from catacc import DataWarning, InputError
from catacc.columns import STATE
from catacc.formats import write_oem
from tests.formats.samples import (
    FRAME_TOLERANCE_M,
    OEM,
    OEM_SEGMENT,
    OPM_AXES,
    SP3,
    SP3_POSITION,
    SP3_VELOCITY,
    STATE_M,
    VALLADO,
    VALLADO_GCRF_M,
    VALLADO_UTC,
    changed,
    content_of,
    sp3,
    sp3_record,
    state_of,
    utc,
)

G01, G02 = (sp3_record("P", name, [26000, 0, 0]) for name in ("G01", "G02"))


def every_ten_minutes(records):
    return {f"2026-04-03T00:{10 * n:02d}": lines for n, lines in enumerate(records) if lines}


def stretches(records, object_id):
    """The minutes past the hour in each stretch of an object."""
    rows = records[records["object_id"] == object_id]
    groups = rows.groupby("arc_start")["time"]
    assert all(start == times.min() for start, times in groups)
    return [times.dt.minute.tolist() for _, times in groups]


def test_an_sp3_state_arrives_in_gcrf_and_si_units(truth):
    row = truth(SP3).records.iloc[0]
    assert (row.object_id, row.time, row.line) == ("L51", utc(VALLADO_UTC), 5)
    np.testing.assert_allclose(
        state_of(row)[:3], VALLADO_GCRF_M[:3], rtol=0, atol=FRAME_TOLERANCE_M
    )
    np.testing.assert_allclose(state_of(row)[3:], VALLADO_GCRF_M[3:], rtol=0, atol=1e-3)


@pytest.mark.parametrize(
    ("version", "scale", "ahead_s"),
    [("a", "ccc", 13), ("b", "ccc", 13), ("c", "GPS", 13), ("d", "TAI", 32), ("d", "BDT", -1)],
)
def test_sp3_positions_without_velocities_in_any_time_system(truth, version, scale, ahead_s):
    reading = pd.Timestamp(VALLADO_UTC) + pd.Timedelta(seconds=ahead_s)
    row = truth(sp3({reading: [SP3_POSITION]}, version, scale=scale)).records.iloc[0]
    assert row.time == utc(VALLADO_UTC)
    np.testing.assert_allclose(
        state_of(row)[:3], VALLADO_GCRF_M[:3], rtol=0, atol=FRAME_TOLERANCE_M
    )
    assert np.isnan(state_of(row)[3:]).all()


def test_velocities_in_the_wrong_unit_are_left_out(truth):
    in_m_s = sp3_record("V", "L51", np.array(VALLADO["ITRF"][3:]) * 1e3)
    records = truth(SP3.replace(SP3_VELOCITY, in_m_s)).records
    assert records[STATE].count().tolist() == [2, 2, 2, 0, 0, 0]


def test_a_satellite_with_no_letter_is_gps(truth):
    text = sp3({VALLADO_UTC: [G01.replace("G01", "  1")]}, "a")
    assert truth(text).records["object_id"].tolist() == ["G01"]


@pytest.mark.parametrize(
    ("third", "expected", "rejections"),
    [
        ([G01, G02], [[0, 10, 20, 30, 40, 50]], 0),
        ([sp3_record("P", "G01", [26000, 0, 0], "M"), G02], [[0, 10], [20, 30, 40, 50]], 0),
        ([sp3_record("P", "G01", [0, 0, 0]), G02], [[0, 10], [30, 40, 50]], 0),
        ([G02], [[0, 10], [30, 40, 50]], 0),
        ([G01[:40], G02], [[0, 10], [30, 40, 50]], 1),
        ([sp3_record("P", "G01", [2600, 0, 0]), G02], [[0, 10], [30, 40, 50]], 1),
    ],
    ids=["unbroken", "manoeuvre", "zero position", "no record", "cut line", "inside the Earth"],
)
def test_what_breaks_one_satellites_stretch(truth, third, expected, rejections):
    both = [G01, G02]
    records, rejected = truth(sp3(every_ten_minutes([both, both, third, both, both, both])))
    assert stretches(records, "G01") == expected
    assert stretches(records, "G02") == [[0, 10, 20, 30, 40, 50]]
    assert len(rejected) == rejections


@pytest.mark.parametrize("replacement", ["*  2026  4  3  0 2O  0.00000000\n", ""])
def test_positions_whose_epoch_line_is_lost_get_no_other_time(truth, replacement):
    text = sp3(every_ten_minutes([[G01]] * 6))
    records, rejected = truth(text.replace("*  2026  4  3  0 20  0.00000000\n", replacement))
    assert stretches(records, "G01") == [[0, 10], [30, 40, 50]]
    assert "epoch line" in rejected["reason"][0]


def test_joined_sp3_files_keep_their_own_time_systems(truth):
    text = "".join(sp3({"2026-04-03T00:01": [G01]}, scale=scale) for scale in ("UTC", "GPS"))
    records = truth(text).records
    assert records["time"].tolist() == [utc("2026-04-03T00:01"), utc("2026-04-03T00:00:42")]
    assert records["line"].tolist() == [5, 11]


@pytest.mark.parametrize(
    ("header", "name"), [({"frame": "MOON"}, "MOON"), ({"scale": "XYZ"}, "XYZ")]
)
def test_an_unknown_sp3_frame_or_time_system_is_refused_by_name(truth, header, name):
    with pytest.raises(InputError, match=f'"{name}"'):
        truth(sp3({VALLADO_UTC: [G01]}, **header))


def test_an_oem_gives_its_states(truth):
    records, rejected = truth(OEM + "COVARIANCE_START\nEPOCH = 2026-04-03\n1.0\nCOVARIANCE_STOP\n")
    assert rejected.empty
    assert stretches(records, "777") == [[59, 0, 1]]
    assert records.loc[1, ["object_name", "time"]].tolist() == ["TESTSAT", utc("2026-04-03T12:00")]
    assert state_of(records.iloc[1]).tolist() == STATE_M


def test_an_xml_oem_reads_as_the_kvn(truth):
    body = ""
    for line in OEM_SEGMENT.splitlines():
        if " = " in line:
            body += "<{0}>{1}</{0}>".format(*line.split(" = "))
        elif line[0].isdigit():
            pairs = zip(["EPOCH", *OPM_AXES], line.split(), strict=False)
            body += f"<stateVector>{''.join(f'<{k}>{v}</{k}>' for k, v in pairs)}</stateVector>"
    body += "<covarianceMatrix><EPOCH>2026-04-04</EPOCH><CX_X>1</CX_X></covarianceMatrix>"
    xml = f"<oem><segment>{body}</segment></oem>"
    assert_frame_equal(content_of(truth(xml)), content_of(truth(OEM)))


def test_each_segment_has_its_own_frame_time_system_and_stretch(truth):
    metadata = changed(OEM_SEGMENT, REF_FRAME="ITRF2014", TIME_SYSTEM="TAI").partition("2026-04")[0]
    line = f"2004-04-06T07:52:00.386009 {' '.join(map(str, VALLADO['ITRF']))}\n"
    records = truth(OEM + metadata + line + OEM_SEGMENT.replace("2026", "2025")).records
    assert records["arc_start"].dt.year.tolist() == [2026] * 3 + [2004] + [2025] * 3
    assert records["time"][3] == utc(VALLADO_UTC)
    state = state_of(records.iloc[3])
    np.testing.assert_allclose(state, VALLADO_GCRF_M, rtol=0, atol=FRAME_TOLERANCE_M)


@pytest.mark.parametrize(("key", "minutes"), [("START", [0, 1]), ("STOP", [59, 0])])
def test_states_outside_the_useable_times_are_left_out(truth, key, minutes):
    text = OEM.replace("META_STOP", f"USEABLE_{key}_TIME = 2026-04-03T12:00:00\nMETA_STOP")
    assert stretches(truth(text).records, "777") == [minutes]


def test_a_bad_oem_line_is_rejected_and_breaks_the_stretch(truth):
    records, rejected = truth(OEM.replace("7000.0 0.0 0.0", "7000.0 0.0"))
    assert stretches(records, "777") == [[59], [1]]
    assert rejected["line"].tolist() == [11]


def test_a_segment_about_another_body_is_refused_and_the_rest_go_on(truth):
    records, rejected = truth(changed(OEM, CENTER_NAME="MOON") + OEM_SEGMENT)
    assert len(records) == 3
    assert '"MOON"' in rejected["reason"].item()


def test_a_written_oem_has_a_segment_in_time_order_for_each_vector():
    rows = pd.DataFrame([STATE_M] * 4, columns=STATE).assign(
        object_id="22",
        epoch=[utc("2026-04-03")] * 3 + [utc("2026-04-04")],
        time=[utc(f"2026-04-{day:02d}") for day in (6, 1, 9, 7)],
    )
    rows.loc[2, STATE] = np.nan
    header, *segments = write_oem(rows).split("META_START\n")
    assert header.startswith("CCSDS_OEM_VERS = 2.0\nCREATION_DATE = ")
    data = [segment.partition("META_STOP")[2].strip().splitlines() for segment in segments]
    assert [[line[:10] for line in lines] for lines in data] == [
        ["2026-04-01", "2026-04-06"],
        ["2026-04-07"],
    ]
    assert [float(text) for text in data[1][0].split()[1:]] == [0, 7000, 0, 0, 0, 7.5]
    assert "STOP_TIME = 2026-04-06T00:00:00" in segments[0]


def test_day_0_of_a_month_is_the_last_of_the_month_before(truth):
    text = sp3({"2021-12-30T23:58": [G01], "2021-12-31T00:00": [G01], "2021-12-31T00:02": [G01]})
    records, rejected = truth(text.replace("2021 12 31", "2022  1  0"))
    assert rejected.empty
    assert records["time"].tolist()[1:] == [utc("2021-12-31T00:00"), utc("2021-12-31T00:02")]
    assert records["arc_start"].nunique() == 1


@pytest.mark.filterwarnings("error")
def test_a_gnss_prediction_serves_as_truth_for_a_day(truth):
    predicted = [sp3_record("P", "G01", [26000, 0, 0], flags=" P")]
    assert len(truth(sp3(dict.fromkeys(["2026-04-03", "2026-04-04"], predicted))).records) == 2
    with pytest.warns(DataWarning, match="predicted"):
        truth(sp3(dict.fromkeys(["2026-04-03", "2026-04-05"], predicted)))
