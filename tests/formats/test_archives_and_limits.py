import io
import tarfile
import zipfile
from datetime import date

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from catacc import InputError
from catacc.formats import read_errors
from catacc.formats.io import unpacking
from tests.formats.samples import (
    ERROR_TABLE,
    OPM,
    VECTOR_TABLE,
    as_xml,
    content_of,
    tle,
    workbook,
    zipped,
)

ERROR_HEADER = ERROR_TABLE.split()[0].split(",")


def test_a_zip_of_several_files_reads_like_a_folder(vectors, tmp_path):
    members = {
        "b/opm": OPM,
        "a": tle(),
        "notes": "Hello",
        "more.zip": zipped({"c": tle(), "d": tle()}),
    }
    records, rejected = vectors(zipped(members))
    assert records["source"].tolist() == ["a", "opm", "c", "d"]
    assert rejected["file"].tolist() == [str(tmp_path / "input/notes")]
    with pytest.raises(InputError, match=r"input.a: .*Hello"):
        vectors(zipped({"a": "Hello", "b": "Goodbye"}))


def test_a_workbook_with_true_dates_and_numbers_reads_like_its_csv(vectors):
    table = pd.read_csv(io.StringIO(VECTOR_TABLE), parse_dates=["epoch"])
    rows = [["Orbits, April"], [], list(table), *table.to_numpy().tolist()]
    reading = vectors(workbook(Empty=[], Orbits=rows))
    assert reading.records["line"].tolist() == [4, 5]
    assert_frame_equal(content_of(reading), content_of(vectors(VECTOR_TABLE)))


def test_lines_pasted_into_a_sheet_are_read_as_text(vectors):
    lines = [[line] for line in tle().splitlines()]
    assert_frame_equal(content_of(vectors(workbook(a=lines))), content_of(vectors(tle())))


def test_a_sheets_numbers_are_never_thousands_and_its_dates_no_groups(saved):
    rows = [[1, "LEO", group, 1, "2,5", 18, 1.234] for group in ("2-4", date(2026, 2, 4))]
    records, rejected = read_errors(saved(workbook(a=[ERROR_HEADER, *rows])))
    assert records[["tracks", "error_m"]].to_numpy().tolist() == [[2.5, 1.234]]
    assert "turned it into a date" in rejected["reason"].item()


def test_a_workbooks_entities_are_never_expanded(saved):
    archive = zipfile.ZipFile(io.BytesIO(workbook(a=[ERROR_HEADER])))
    members = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    members[sheet] = b'<!DOCTYPE worksheet [<!ENTITY a "b">]>' + members[sheet]
    with pytest.raises(InputError, match=r"workbook is damaged.*Entit"):
        read_errors(saved(zipped(members)))


def test_the_files_of_a_zip_share_one_limit(vectors, monkeypatch):
    monkeypatch.setattr(unpacking, "LARGEST_UNPACKED_BYTES", 10_000)
    inner = zipped({"a": tle() * 25, "b": tle() * 25})
    with pytest.raises(InputError, match="unpacks to over"):
        vectors(zipped({"a": inner, "b": inner}))


def test_a_tar_archive_is_named(vectors):
    with pytest.raises(InputError, match="tar archive"):
        vectors(tarfile.TarInfo("orbits").tobuf() + tle().encode())


def test_an_endless_line_and_endless_nesting_are_refused(vectors):
    with pytest.raises(InputError, match="line 3: the line is over 1,000,000 characters"):
        vectors(tle() + "1" * 1_000_001)
    with pytest.raises(InputError, match="nested over 100 deep"):
        vectors(as_xml(OPM, "opm").replace("TESTSAT", "<a>" * 101))


def test_a_stray_quote_costs_no_other_row(vectors):
    records = vectors(VECTOR_TABLE.replace("Ørsted", '"A').replace("Türksat", '"B')).records
    assert records["object_id"].tolist() == ["12345", "777"]
