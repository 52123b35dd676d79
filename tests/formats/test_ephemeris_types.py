"""Ephemeris types, and the other parts of an element set that change what it means."""

import numpy as np
import pandas as pd
import pytest

from catacc import DataWarning, InputError
from catacc.accuracy import evaluate, propagate_vectors
from catacc.columns import POSITION
from catacc.formats import read_vectors
from catacc.settings import load_settings
from tests.formats.samples import OMM, tle, with_checksum

# One orbit: as type 0 with Kozai's mean motion, and as types 2 and 3 with Brouwer's.
THREE_TYPES = """\
1 90001U 24001A   24061.00000000  .00000100  00000-0  10000-3 0  9995
2 90001  98.2000 100.0000 0010000  90.0000 270.0000 14.57000000    19
1 90002U 24001A   24061.00000000  .00000100  00000-0  10000-3 2  9998
2 90002  98.2000 100.0000 0010000  90.0000 270.0000 14.57901434    11
1 90003U 24001A   24061.00000000  .00000100  00000-0  10000-3 3  9990
2 90003  98.2000 100.0000 0010000  90.0000 270.0000 14.57901434    12
"""
HIGH_ORBIT = """\
1 90001U 22001A   22011.50000000  .00000000  00000-0  00000-0 2  9998
2 90001  62.0000 344.0000 6000000  80.0000 325.0000  0.04000000    10
"""
LAST_DIGIT_IN_A_DAY_M = 0.5


def meaning(type_2, type_3="sgp4"):
    return load_settings(data={"ephemeris_type_2": type_2, "ephemeris_type_3": type_3})


def with_columns(start, text):
    first, second = tle().splitlines()
    return f"{with_checksum(first[:start] + text + first[start + len(text) : 68])}\n{second}\n"


def apart_m(records, settings):
    """(2, 2): the second and third set from the first, at epoch and after a day."""
    positions_m = propagate_vectors(records, [0, 24], settings)[POSITION].to_numpy()
    return np.linalg.norm(positions_m.reshape(3, 2, 3)[1:] - positions_m[:2], axis=2)


def test_types_2_and_3_are_named_and_run_as_type_0_until_a_setting_says(vectors):
    with pytest.warns(DataWarning) as caught:
        records = vectors(THREE_TYPES).records
    for note, line, kind in zip(caught, (3, 5), (2, 3), strict=True):
        assert f"line {line}: ephemeris type {kind}" in str(note.message)
        assert f"ephemeris_type_{kind}" in str(note.message)
    np.testing.assert_allclose(apart_m(records, None), [[2.9e3, 400e3]] * 2, rtol=0.03)


def test_each_type_follows_its_own_setting_from_a_file(saved):
    text = '[data]\nephemeris_type_2 = "brouwer"\nephemeris_type_3 = "sgp4"\n'
    settings = load_settings(saved(text, "site.toml"))
    records = read_vectors(saved(THREE_TYPES), settings.data).records
    brouwer_m, plain_m = apart_m(records, settings)
    assert brouwer_m.max() < LAST_DIGIT_IN_A_DAY_M
    assert plain_m[1] > 390e3
    np.testing.assert_allclose(*records[POSITION].to_numpy()[:2], rtol=0, atol=0.01)


def test_stored_records_follow_a_later_setting(saved, tmp_path):
    read_vectors(saved(THREE_TYPES), meaning("sgp4").data).records.to_csv(tmp_path / "stored.csv")
    records = read_vectors(tmp_path / "stored.csv", meaning("sgp4").data).records
    later = meaning("brouwer", "brouwer")
    assert apart_m(records, later).max() < LAST_DIGIT_IN_A_DAY_M
    assert np.ptp(evaluate(records, later).vectors[POSITION].to_numpy(), axis=0).max() < 0.01


def test_a_high_orbit_by_the_near_earth_model(saved):
    settings = meaning("near_earth")
    records = read_vectors(saved(HIGH_ORBIT), settings.data).records
    expected_m = [222654477, -122722752, -104494972]
    np.testing.assert_allclose(records[POSITION].to_numpy()[0], expected_m, rtol=0, atol=1)
    rows = propagate_vectors(records, [23.99, 24, 24.01], settings)
    chord_m_s = (rows["x_m"][2] - rows["x_m"][0]) / 72
    assert rows["vx_m_s"][1] == pytest.approx(chord_m_s, rel=1e-4)


@pytest.mark.parametrize("kind", ["1", "2", "3"])
def test_an_omm_gives_its_type_as_two_lines_do(vector, kind):
    for text in (f"{OMM}EPHEMERIS_TYPE = {kind}.0\n", with_columns(62, kind)):
        with pytest.warns(DataWarning, match=f"ephemeris type {kind}"):
            assert vector(text).ephemeris_type == int(kind)


def test_sgp4_xp_is_refused_by_name_in_every_form(vectors):
    table = vectors(tle()).records.assign(ephemeris_type=4)
    for text in (f"{OMM}EPHEMERIS_TYPE = 4\n", with_columns(62, "4"), table.to_csv()):
        with pytest.raises(InputError, match="SGP4-XP"):
            vectors(text)
    with pytest.raises(InputError, match="SGP4-XP"):
        propagate_vectors(table, [0])


def test_type_0_is_the_same_as_none(vector):
    assert pd.isna(vector(f"{OMM}EPHEMERIS_TYPE = 0\n").ephemeris_type)


@pytest.mark.parametrize(
    ("text", "bstar"), [("87000-10", 8.7e-11), ("-8700-11", -8.7e-12), (" 8700-10", 8.7e-11)]
)
def test_bstar_may_have_two_digits_of_exponent(vector, text, bstar):
    assert vector(with_columns(53, text)).bstar == bstar


@pytest.mark.parametrize(
    ("elements", "reason"),
    [
        ("  4.6200  89.0700 9885000 192.3200  17.4000  0.01958000", "eccentricity is out.*error 3"),
        (" 60.0000  89.0700 9990000  90.0000  17.4000 15.00000000", "semi-latus rectum.*error 4"),
        (" 60.0000  89.0700 0010000  90.0000  17.4000 19.00000000", "below the ground.*error 6"),
    ],
)
def test_a_set_with_no_orbit_is_given_sgp4s_own_reason(vectors, elements, reason):
    first = "1 90003U 21001A   21362.00000000  .00000000  00000-0  00000-0 0  9990"
    with pytest.raises(InputError, match=reason):
        vectors(f"{first}\n2 90003 {elements}    2\n")


def test_an_omm_in_radians_is_refused(vectors):
    with pytest.raises(InputError, match="INCLINATION is in rad"):
        vectors(OMM.replace("51.6 [deg]", "0.9 [rad]"))
