"""Object tables, SATCATs and alias tables."""

import csv
import io
import json

import pandas as pd
import pytest

from catacc import InputError
from catacc.cli._options import parse_aliases
from catacc.formats import read_vectors
from catacc.formats.readers import read_labels

CELESTRAK = """\
OBJECT_NAME,OBJECT_ID,NORAD_CAT_ID,OBJECT_TYPE,OPS_STATUS_CODE,OWNER,LAUNCH_DATE,LAUNCH_SITE,\
DECAY_DATE,PERIOD,INCLINATION,APOGEE,PERIGEE,RCS,DATA_STATUS_CODE,ORBIT_CENTER,ORBIT_TYPE
ALPHA,1990-001A,5,PAY,+,US,1990-01-01,AFETR,,100.1,51.6,800,790,0.5,,EA,ORB
BETA R/B,1990-001B,6,R/B,,CIS,1990-01-01,TYMSC,,100.1,51.6,800,790,,,EA,ORB
"""
SPACE_TRACK = """\
INTLDES,NORAD_CAT_ID,OBJECT_TYPE,SATNAME,COUNTRY,LAUNCH,SITE,DECAY,PERIOD,INCLINATION,APOGEE,\
PERIGEE,COMMENT,COMMENTCODE,RCSVALUE,RCS_SIZE,FILE,LAUNCH_YEAR,LAUNCH_NUM,LAUNCH_PIECE,CURRENT,\
OBJECT_NAME,OBJECT_ID,OBJECT_NUMBER
1990-001A,5,TBA,OBJECT A,TBD,1990-01-01,AFETR,,100,51,800,790,,,0,,1,1990,1,A,N,OBJECT A,1990-001A,5
1990-001A,5,PAYLOAD,ALPHA,US,1990-01-01,AFETR,,100,51,800,790,,,0,MEDIUM,2,1990,1,A,Y,ALPHA,1990-001A,5
1990-001B,6,ROCKET BODY,BETA R/B,CIS,1990-01-01,TYMSC,,100,51,800,790,,,0,,2,1990,1,B,Y,BETA R/B,,6
"""


def labels_in(tmp_path, text):
    (path := tmp_path / "objects.csv").write_text(text)
    return {(id_, label): value for id_, label, value in read_labels(path).dropna().values}


def as_json(text):
    rows = csv.DictReader(io.StringIO(text))
    return json.dumps([{name: cell or None for name, cell in row.items()} for row in rows])


@pytest.mark.parametrize("form", [str, as_json])
@pytest.mark.parametrize("satcat", [CELESTRAK, SPACE_TRACK], ids=["celestrak", "space-track"])
def test_a_satcat_gives_name_type_owner_and_size_and_nothing_else(tmp_path, satcat, form):
    assert labels_in(tmp_path, form(satcat)) == {
        ("5", "object_name"): "ALPHA",
        ("5", "object_type"): "payload",
        ("5", "owner"): "US",
        ("5", "size"): "medium",
        ("6", "object_name"): "BETA R/B",
        ("6", "object_type"): "rocket body",
        ("6", "owner"): "CIS",
    }


def test_any_column_is_a_label_and_ids_are_catalog_numbers(tmp_path):
    text = "Our satellites\n\nObject ID;My Fleet\n00005;a, b\nA0001;c\n5;a, b\n"
    assert labels_in(tmp_path, text) == {("5", "my_fleet"): "a, b", ("100001", "my_fleet"): "c"}


def test_parquet_is_read_without_its_index(tmp_path):
    table = pd.DataFrame({"object_id": [5, 6, 7], "plane": [1, 2, 2]}, index=[3, 9, 4])
    table.to_parquet(path := tmp_path / "objects.parquet")
    assert read_labels(path).values.tolist() == [[n, "plane", p] for n, p in ("51", "62", "72")]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("object_id,fleet\n5,a\n,b\n", "line 3: object_id is empty"),
        ("object_id,fleet\n5,a\n05,b\n", "line 3: an earlier row gives other values"),
        ("object_id,fleet\n5,a\n6,b,c\n", "line 3: the row has 3 cells"),
        ("object_id,regime\n5,LEO\n", "line 1: catacc works out regime itself"),
        ("object_id,fleet,Fleet\n5,a,b\n", "line 1: the column fleet is there twice"),
        ("object_id\n5\n", "only ids"),
        ("object_id,fleet\n", "no records"),
        ("satellite,fleet\n5,a\n", "Expected a SATCAT, or a table with object_id"),
        ("object_id,epoch,x_km\n5,2026-01-01,7000\n", "this is a vector table"),
    ],
)
def test_a_bad_object_table_is_refused_with_its_place_and_cause(tmp_path, text, fault):
    with pytest.raises(InputError, match=f"objects.csv.*{fault}"):
        labels_in(tmp_path, text)


def test_a_satcat_given_as_vectors_is_told_where_to_go(tmp_path):
    (path := tmp_path / "satcat.csv").write_text(CELESTRAK)
    with pytest.raises(InputError, match="with --objects"):
        read_vectors(path)


def test_an_alias_may_be_a_file(tmp_path):
    (path := tmp_path / "a=b.csv").write_text("id,number,system\nG01,037753,GPS\nG02,28474,GPS\n")
    assert parse_aliases([str(path), "G02=7"]) == {"G01": "37753", "G02": "7"}
    path.write_text("id,number\nG01,1\nG01,2\n")
    with pytest.raises(InputError, match="line 3: an earlier row gives another number"):
        parse_aliases([str(path)])
