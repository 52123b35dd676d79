import gzip
import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from sgp4.api import Satrec

from catacc import InputError
from catacc.columns import ELEMENTS, STATE
from catacc.formats import read_vectors
from catacc.formats.element_sets.tle import read_elements
from catacc.formats.io.opening import open_source
from catacc.orbits import from_gcrf
from tests.formats.samples import (
    OMM,
    as_xml,
    changed,
    content_of,
    state_of,
    tle,
    utc,
    with_checksum,
)

OMM_FIELDS = dict(re.findall(r"^(\w+) = (\S+)", OMM, flags=re.MULTILINE))


def test_a_tle_gives_its_fields(vector):
    row = vector("0 TESTSAT\n" + tle())
    assert (row.object_id, row.object_name, row.theory) == ("12345", "TESTSAT", "sgp4")
    assert row.epoch == utc("2026-04-03T12:00")
    assert row[ELEMENTS].tolist() == [15.1, 0.0012, 51.6, 120, 80, 280, 0.12345e-3, 1e-5]


@pytest.mark.parametrize(
    ("written", "number"),
    [
        ("00022", "22"),
        ("   22", "22"),
        ("A0001", "100001"),
        ("J0000", "180000"),
        ("Z9999", "339999"),
        ("799500001", "799500001"),
    ],
)
def test_catalog_numbers_become_plain_decimal(vector, written, number):
    row = vector(tle(written))
    assert (row.object_id, row.mean_motion_rev_day) == (number, 15.1)


@pytest.mark.parametrize(
    "text",
    [
        "".join(line[:68] + "\n" for line in tle().splitlines()),
        tle(designator=""),
        "\n\n" + tle().replace("\n", "\n \n"),
        tle().replace(" ", "\N{NO-BREAK SPACE}"),
        tle().replace("\n", "  \r\n"),
    ],
    ids=[
        "no checksum",
        "blank designator",
        "blank lines",
        "non-breaking spaces",
        "trailing spaces",
    ],
)
def test_untidy_sets_read_as_tidy_ones(vectors, text):
    assert_frame_equal(content_of(vectors(text)), content_of(vectors(tle())))


@pytest.mark.parametrize(
    ("written", "time"),
    [
        ("24366.50000000", "2024-12-31T12:00"),
        ("25366.25000000", "2026-01-01T06:00"),
        ("57300.00000001", "1957-10-27T00:00:00.000864"),
    ],
)
def test_epochs(vector, written, time):
    assert vector(tle(epoch=written)).epoch == utc(time)


@pytest.mark.parametrize(
    ("bad", "line", "cause"),
    [
        (tle().replace("51.6", "51.7"), 4, "checksum"),
        (tle().splitlines()[0] + "\n", 3, "not followed by its line 2"),
        (tle().splitlines()[1] + "\n", 3, "does not follow a line 1"),
        (tle()[:70] + tle("54321")[70:], 4, "line 2 of 54321"),
        (tle()[:-12] + "\n", 4, "58 characters"),
        (tle(epoch="26400.00000000"), 3, "the epoch"),
        (tle(motion="15.1OOOOOOO"), 4, "the mean motion"),
        (tle(motion="19.00000000"), 3, "below the ground"),
    ],
)
def test_a_bad_set_is_rejected_and_its_neighbours_are_kept(vectors, bad, line, cause):
    records, rejected = vectors(tle("00001") + bad + tle("00002"))
    assert records["object_id"].tolist() == ["1", "2"]
    assert rejected["line"].tolist() == [line]
    assert cause in rejected["reason"][0]


def test_states_are_those_of_the_sgp4_packages_own_parser(data, vectors):
    with gzip.open(data / "element-sets/full-catalog-2025-09-01.tle.gz", "rt") as file:
        lines = [line for line in file if line.startswith(("1 ", "2 "))]
    sets = list(zip(lines[::2], lines[1::2], strict=True))[::40]
    records = vectors("".join(first + second for first, second in sets)).records
    satellites = [Satrec.twoline2rv(*lines) for lines in sets]
    expected_m = [np.ravel(satellite.sgp4_tsince(0)[1:]) * 1e3 for satellite in satellites]
    teme = from_gcrf(records[STATE], records["epoch"].dt.tz_localize(None), "TEME")
    assert records["object_id"].tolist() == [str(satellite.satnum) for satellite in satellites]
    np.testing.assert_allclose(teme, expected_m, rtol=0, atol=0.01)


@pytest.mark.parametrize(
    "text",
    [
        OMM,
        changed(OMM, CCSDS_OMM_VERS=None),
        as_xml(OMM, "omm"),
        json.dumps([OMM_FIELDS]),
        ",".join(OMM_FIELDS) + "\n" + ",".join(OMM_FIELDS.values()),
    ],
    ids=["KVN", "no version", "XML", "JSON", "CSV"],
)
def test_an_omm_reads_as_the_same_set_in_two_lines(vector, text):
    row, expected = vector(text), vector(tle())
    columns = ["object_id", "epoch", "theory", *ELEMENTS, *STATE]
    assert row[columns].tolist() == expected[columns].tolist()
    assert row.created == utc("2026-04-03T15:00")


@pytest.mark.parametrize("number", ["24876", "25544", "28884"])
def test_celestraks_four_encodings_agree(data, number):
    records = read_vectors(sorted((data / "formats/celestrak").glob(f"{number}.*"))).records
    assert records["object_id"].tolist() == [number] * 4
    assert records["epoch"].nunique() == 1
    # Two lines hold one digit of eccentricity less: 1e-7 of a geostationary radius.
    for _, row in records.iterrows():
        np.testing.assert_allclose(state_of(row), state_of(records.iloc[0]), rtol=0, atol=10)


def test_another_theory_is_refused_by_name(vectors):
    with pytest.raises(InputError, match=r'line 8: .*"SGP4-XP"'):
        vectors(changed(OMM, MEAN_ELEMENT_THEORY="SGP4-XP"))


def test_a_json_download_that_was_cut_short_keeps_its_whole_sets(vectors):
    records, rejected = vectors(json.dumps([OMM_FIELDS] * 3)[:-40])
    assert len(records) == 2
    assert "cut short" in rejected["reason"].item()


def test_damage_to_one_xml_message_spares_the_others(vectors):
    whole = as_xml(OMM, "omm").partition("\n")[2]
    records, rejected = vectors(f"<ndm>{whole}{whole.replace('</BSTAR>', '')}{whole}</ndm>")
    assert len(records) == 2
    assert "XML is damaged" in rejected["reason"].item()


@settings(max_examples=15)
@given(
    year=st.integers(0, 99),
    day=st.integers(1, 366),
    bstar=st.from_regex(r"[ +-][0-9]{5}-[3-9]", fullmatch=True),
)
def test_sets_read_all_at_once_equal_those_read_singly(saved, year, day, bstar):
    first, second = tle(epoch=f"{year:02d}{day:03d}.12345678").splitlines()
    first = with_checksum(first[:53] + bstar + first[61:68]).strip()
    # A remark after the checksum keeps a set from being read with the others.
    rows = read_elements(open_source(saved(f"A\n{first}\n{second}\nA\n{first} x\n{second}\n"))).rows
    quick, single = rows.drop(columns="line").to_dict("records")
    assert quick == single
