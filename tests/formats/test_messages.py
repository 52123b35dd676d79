"""OPM, CDM, OCM and VCM."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from catacc import InputError
from catacc.columns import COVARIANCE
from tests.formats.samples import (
    CDM,
    FRAME_TOLERANCE_M,
    OCM,
    OMM,
    OPM,
    STATE_M,
    VALLADO,
    VALLADO_GCRF_M,
    VALLADO_UTC,
    VCM,
    as_xml,
    changed,
    content_of,
    state_of,
    utc,
    with_state,
)

FRAME_BIAS_M = 1.5


@pytest.mark.parametrize(
    "text",
    [
        OPM,
        as_xml(OPM, "opm"),
        changed(OPM, CCSDS_OPM_VERS=None),
        changed(OPM, EPOCH="2026-093T12:00:00Z"),
        changed(OPM, TIME_SYSTEM="TAI", EPOCH="2026-04-03T12:00:37"),
        changed(OPM, TIME_SYSTEM="gps", EPOCH="2026-04-03T12:00:18"),
        with_state(OPM, ["0 [m]", "7e6 [m]", "0 [m]", "0 [m/s]", "0 [m/s]", "7500 [m/s]"]),
        OPM + "MEAN_MOTION = 15.0\n",
    ],
    ids=["KVN", "XML", "no version", "day of year", "TAI", "GPS", "metres", "MEAN_MOTION"],
)
def test_an_opm_gives_its_state_and_coefficients(vector, text):
    row = vector(text)
    assert (row.object_id, row.object_name, row.theory) == ("2020-001A", "TESTSAT", "sp")
    assert (row.epoch, row.created) == (utc("2026-04-03T12:00"), utc("2026-04-03T15:00"))
    assert state_of(row).tolist() == STATE_M
    assert (row.ballistic_m2_kg, row.srp_m2_kg) == pytest.approx((0.044, 0.013))


@pytest.mark.parametrize("frame", ["ITRF", "TEME"])
def test_states_arrive_in_gcrf(vector, frame):
    row = vector(changed(with_state(OPM, VALLADO[frame]), REF_FRAME=frame, EPOCH=VALLADO_UTC))
    np.testing.assert_allclose(state_of(row), VALLADO_GCRF_M, rtol=0, atol=FRAME_TOLERANCE_M)


def test_a_frame_epoch_holds_a_frame_of_date_still(vector):
    text = changed(with_state(OPM, VALLADO["TEME"]), REF_FRAME="TEME")
    row = vector(f"{text}REF_FRAME_EPOCH = {VALLADO_UTC}\n")
    np.testing.assert_allclose(state_of(row), VALLADO_GCRF_M, rtol=0, atol=FRAME_TOLERANCE_M)


@pytest.mark.parametrize("y", ["7000.0 [km", "7000.0 km]", "7000.0[]", "7000.0 [m]", "7000.0km"])
def test_a_damaged_unit_keeps_the_state(vector, y):
    assert state_of(vector(changed(OPM, Y=y))).tolist() == STATE_M


@pytest.mark.parametrize("mass", ["heavy", "0", "", None])
def test_a_damaged_optional_field_keeps_the_state(vector, mass):
    row = vector(changed(OPM, MASS=mass, CREATION_DATE="today"))
    assert state_of(row).tolist() == STATE_M
    assert row[["ballistic_m2_kg", "created"]].isna().all()


@pytest.mark.parametrize(
    ("values", "line", "cause"),
    [
        ({"CENTER_NAME": "MOON"}, 5, '"MOON"'),
        ({"REF_FRAME": "B1950"}, 6, '"B1950"'),
        ({"REF_FRAME": None}, 1, "REF_FRAME is missing"),
        ({"TIME_SYSTEM": "MET"}, 7, '"MET"'),
        ({"EPOCH": "2026-02-30T00:00:00"}, 8, "not a day"),
        ({"Y": "70 00.0"}, 10, "not a number"),
        ({"Z": None}, 1, "Z is missing"),
        ({"Y": 0, "Z_DOT": 0}, 1, "all zero"),
        ({"Y": 6000}, 1, "inside the Earth"),
        ({"Z_DOT": 10.7}, 1, "escapes"),
        ({"Y": 7e6, "Z_DOT": 7500}, 1, "metres given as km"),
    ],
)
def test_an_unusable_message_is_rejected_with_line_and_cause(vectors, values, line, cause):
    records, rejected = vectors(changed(OPM, **values) + OPM)
    assert len(records) == 1
    assert rejected["line"].tolist() == [line]
    assert cause in rejected["reason"][0]


def test_a_file_may_combine_kinds_of_message(vectors):
    xml = "".join(as_xml(*each).partition("\n")[2] for each in ((OPM, "opm"), (OMM, "omm")))
    for text in (OPM + OMM, f"<ndm>\n{xml}</ndm>"):
        records, rejected = vectors(text)
        assert records["theory"].tolist() == ["sp", "sgp4"]
        assert rejected.empty


def flat_cdm():
    fields, prefix = {}, ""
    for key, value in re.findall(r"^(\w+) = (\S+)", CDM, flags=re.MULTILINE):
        prefix = f"SAT{value[-1]}_" if key == "OBJECT" else prefix
        fields[prefix + key] = value
    return fields


def test_a_cdm_gives_both_objects_at_tca_and_the_fit_before_it(vectors):
    records = vectors(CDM).records
    assert records["object_id"].tolist() == ["12345", "777"]
    assert records["line"].tolist() == [4, 47]
    for _, row in records.iterrows():
        assert (row.epoch, row.created) == (utc("2026-04-06T01:02:03.456"), utc("2026-04-03T15:00"))
        assert (row.fit_start, row.fit_end) == (utc("2026-03-31T02:00"), utc("2026-04-03T14:00"))
        assert (row.tracks, row.observations, row.edr_w_kg) == (30, 120, 1.2e-4)
        assert (row.ballistic_m2_kg, row.srp_m2_kg) == (0.044, 0.013)
        assert state_of(row).tolist() == STATE_M


@pytest.mark.parametrize(
    "text",
    [
        as_xml(CDM, "cdm"),
        json.dumps([flat_cdm()]),
        pd.DataFrame([flat_cdm()]).to_csv(index=False),
        changed(CDM, CCSDS_CDM_VERS=None),
        CDM.replace("OBJECT = OBJECT2\n", ""),
    ],
    ids=["XML", "JSON", "CSV", "no version", "no second OBJECT line"],
)
def test_the_encodings_of_a_cdm_agree(vectors, text):
    assert_frame_equal(content_of(vectors(text)), content_of(vectors(CDM)))


@pytest.mark.parametrize(
    ("values", "fit_end"),
    [
        ({"CREATION_DATE": "2026-04-04T09:00:00"}, "2026-04-03T14:00"),
        ({"TIME_LASTOB_END": "2026-04-07T00:00:00"}, "2026-04-02T14:00"),
        ({"TIME_LASTOB_END": None, "TIME_LASTOB_START": None}, "2026-04-03T15:00"),
    ],
    ids=["a later repeat", "a window that ends in the future", "no last observation"],
)
def test_when_a_cdms_fit_ended(vector, values, fit_end):
    row = vector(changed(CDM, **values))
    assert (row.fit_end, row.fit_end - row.fit_start) == (utc(fit_end), pd.Timedelta(days=3.5))


def test_placeholders_in_a_cdm_are_unknown(vector):
    row = vector(
        changed(CDM, OBS_USED=0, TRACKS_USED=0, ACTUAL_OD_SPAN=0, COVARIANCE_METHOD="DEFAULT")
    )
    assert row[["observations", "tracks", "fit_start", *COVARIANCE]].isna().all()


def test_one_bad_object_spares_the_other(vectors):
    records, rejected = vectors(changed(CDM, X="?"))
    assert records["object_id"].tolist() == ["777"]
    assert rejected["reason"].item().startswith("object 12345: X:")


def test_a_cdm_cut_after_its_first_object_says_so(vectors):
    records, rejected = vectors(CDM.partition("OBJECT = OBJECT2")[0])
    assert len(records) == 1
    assert "before its second object" in rejected["reason"].item()


def test_joined_cdms_keep_their_own_times(vectors):
    later = changed(CDM, CCSDS_CDM_VERS=None, TCA="2026-05-01T00:00:00")
    assert vectors(CDM + later).records["epoch"].dt.month.tolist() == [4, 4, 5, 5]


def ocm_as_xml():
    text = re.sub(r"^(\w+) = (\S+).*", r"<\1>\2</\1>", OCM.partition("\n")[2], flags=re.MULTILINE)
    text = re.sub(r"^\d.*", r"<trajLine>\g<0></trajLine>", text, flags=re.MULTILINE)
    text = re.sub(r"^(\w+)_START", lambda m: f"<{m[1].lower()}>", text, flags=re.MULTILINE)
    text = re.sub(r"^(\w+)_STOP", lambda m: f"</{m[1].lower()}>", text, flags=re.MULTILINE)
    return f"<ocm>{text}</ocm>"


@pytest.mark.parametrize(
    "text",
    [OCM, ocm_as_xml(), OCM.replace("0.488 7.484", "0.488"), OCM + "MEAN_MOTION = 15.0\n"],
    ids=["KVN", "XML", "other lines damaged", "MEAN_MOTION"],
)
def test_an_ocm_gives_the_state_at_its_od_epoch(vector, text):
    row = vector(text)
    assert (row.object_id, row.epoch) == ("12345", utc("2026-04-03T12:00"))
    assert state_of(row).tolist() == STATE_M
    assert (row.fit_start, row.fit_end) == (utc("2026-03-30T12:00"), utc("2026-04-03T00:00"))
    assert (row.tracks, row.observations, row.edr_w_kg) == (30, 120, 1.2e-4)
    assert (row.ballistic_m2_kg, row.srp_m2_kg) == pytest.approx((0.044, 0.013))


def test_an_ocm_with_no_od_epoch_gives_its_first_useable_state(vector):
    text = changed(OCM, OD_EPOCH=None)
    assert vector(text).epoch == utc("2026-04-03T11:59")
    padded = text.replace("TRAJ_TYPE", "USEABLE_START_TIME = 2026-04-03T12:00:30\nTRAJ_TYPE")
    assert vector(padded).epoch == utc("2026-04-03T12:01")


def test_an_ocm_that_names_no_object_is_named_for_its_file(vector):
    assert vector(changed(OCM, OBJECT_NAME=None, OBJECT_DESIGNATOR="UNKNOWN")).object_id == "input"


@pytest.mark.parametrize(("kind", "anomaly"), [("KEPLERIAN", 92.335), ("KEPLERIANMEAN", 7.60474)])
def test_keplerian_elements_give_the_state_of_vallados_example_2_6(vector, kind, anomaly):
    axis_km = 11067.790 / (1 - 0.83285**2)
    elements = f"60.0 {axis_km} 0.83285 87.87 227.89 53.38 {anomaly}"
    text = changed(OCM, TRAJ_TYPE=kind).replace("60.0 0.0 7000.0 0.0 0.0 0.0 7.5", elements)
    expected_km = [6525.368, 6861.532, 6449.119, 4.902279, 5.533140, -1.975710]
    np.testing.assert_allclose(state_of(vector(text)) / 1e3, expected_km, rtol=1e-4)


@pytest.mark.parametrize(("inclination_deg", "sense"), [(0, 1), (180, -1)])
def test_a_circular_equatorial_orbit_is_read_in_either_sense(vector, inclination_deg, sense):
    elements = f"60.0 7000 0 {inclination_deg} 0 0 90"
    text = changed(OCM, TRAJ_TYPE="KEPLERIAN").replace("60.0 0.0 7000.0 0.0 0.0 0.0 7.5", elements)
    expected = [0, sense * 7e6, 0, -np.sqrt(3.986004415e14 / 7e6), 0, 0]
    np.testing.assert_allclose(state_of(vector(text)), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (changed(OCM, TRAJ_TYPE="KEPLERIAN"), "a = 0 km and e = .* are no Earth orbit"),
        (changed(OCM, TRAJ_TYPE="GEODETIC"), '"GEODETIC"'),
        (changed(OCM, CENTER_NAME="MARS"), '"MARS"'),
        (changed(OCM, TRAJ_TYPE="KEPLERIAN\nORB_AVERAGING = KOZAI"), '"KOZAI"'),
        (re.sub(r"(?s)TRAJ_START.*TRAJ_STOP", "", OCM), "no trajectory state"),
    ],
    ids=["no ellipse", "type", "centre", "mean elements", "no states"],
)
def test_an_unusable_ocm_is_refused_by_name(vectors, text, cause):
    with pytest.raises(InputError, match=cause):
        vectors(text)


@pytest.mark.parametrize(
    "text",
    [VCM, VCM.replace("<> ", ""), VCM.replace("5102.5", "51O2.5")],
    ids=["plain", "no line marks", "J2K state damaged"],
)
def test_a_vcm_gives_its_state_and_coefficients(vector, text):
    row = vector(text)
    assert (row.object_id, row.object_name) == ("777", "TESTSAT")
    assert (row.epoch, row.created) == (utc(VALLADO_UTC), utc("2004-04-06T09:00"))
    assert (row.ballistic_m2_kg, row.srp_m2_kg, row.edr_w_kg) == (0.044, 0.013, 1.2e-4)
    np.testing.assert_allclose(state_of(row), VALLADO_GCRF_M, rtol=0, atol=FRAME_BIAS_M)


def test_a_force_that_a_vcm_switches_off_has_no_coefficient(vector):
    row = vector(VCM.replace("PRESS:  ON", "PRESS: OFF"))
    assert (row.ballistic_m2_kg, row.srp_m2_kg) == (0.044, 0)


def test_a_bad_vcm_among_several_is_rejected(vectors):
    records, rejected = vectors(VCM + VCM.replace(" 7:51", " 7:61") + VCM.replace("00777", "00778"))
    assert records["object_id"].tolist() == ["777", "778"]
    assert rejected["line"].tolist() == [VCM.count("\n") + 5]
