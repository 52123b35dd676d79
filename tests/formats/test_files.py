"""Finding, unpacking and decoding files, and saying why one is of no use."""

import bz2
import gzip
import lzma

import pytest
from pandas.testing import assert_frame_equal

from catacc import InputError
from catacc.formats import read_errors, read_truth, read_vectors
from catacc.formats.io import unpacking
from tests.formats.samples import (
    CDM,
    ERROR_TABLE,
    OPM,
    SP3,
    VECTOR_TABLE,
    as_xml,
    content_of,
    tle,
    zipped,
)

WEB_PAGE = "<!DOCTYPE html><html><body>Please log in</body></html>"


SAVINGS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zip": lambda text: zipped({"a/orbits": text, "__MACOSX/a/._orbits": "x"}),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("text", [VECTOR_TABLE, as_xml(CDM, "cdm")], ids=["table", "XML"])
def test_packing_and_encoding_change_nothing(vectors, saving, text):
    assert_frame_equal(content_of(vectors(SAVINGS[saving](text))), content_of(vectors(text)))


@pytest.mark.parametrize(
    ("read", "content", "cause"),
    [
        (read_vectors, SP3, "SP3.*--truth"),
        (read_vectors, "CCSDS_TDM_VERS = 2.0\n", "TDM.*observations"),
        (read_vectors, "<apm></apm>", "APM"),
        (read_vectors, "H1 CRD 2 2026 4 3 12\n", "laser ranges"),
        (read_vectors, ERROR_TABLE.replace("regime", "epoch"), "error table.*`fit`"),
        (read_vectors, VECTOR_TABLE.replace("tracks,object_name", "offset_h,time"), "propagated"),
        (read_vectors, '[{"CDM_ID": "1", "SAT_1_ID": "22"}]', "no states"),
        (read_vectors, WEB_PAGE, "web page"),
        (read_vectors, " \n", "empty"),
        (read_vectors, "No GP data found", 'begins "No GP data found"'),
        (read_vectors, gzip.compress(OPM.encode(), mtime=0)[:-20], "cut short"),
        (read_vectors, b"PAR1 and no more", "Parquet"),
        (read_vectors, b"\x1f\x9d\x90abc", "gzip -d"),
        (read_vectors, '{"x_m": 1, "y_m": ' + "[" * 100_000, "table has no"),
        (read_truth, OPM, "OPM, which holds vectors"),
        (read_truth, tle(), "element sets"),
        (read_errors, CDM, "CDM, which holds vectors"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_file_of_no_use_is_refused_with_what_it_is(saved, read, content, cause):
    path = saved(content)
    with pytest.raises(InputError, match=cause) as refusal:
        read(path)
    assert refusal.value.file in (path, str(path))


def test_xml_is_read_in_the_code_page_that_it_declares(vector):
    xml = as_xml(OPM, "opm").replace("UTF-8", "windows-1251").replace("TESTSAT", "Луч")
    assert vector(xml.encode("cp1251")).object_name == "Луч"


def test_unpacking_stops_at_the_limit(vectors, monkeypatch):
    monkeypatch.setattr(unpacking, "LARGEST_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to over"):
        vectors(gzip.compress(tle().encode() * 10))


def test_xml_entities_are_never_expanded(vectors):
    xml = as_xml(OPM, "opm").replace("TESTSAT", "&name;")
    with pytest.raises(InputError, match="undefined entity"):
        vectors(xml.replace("<opm", '<!DOCTYPE opm [<!ENTITY name "TESTSAT">]><opm'))


def test_a_folder_skips_and_names_what_it_cannot_use(saved):
    files = {"a.txt": tle(), "b.txt": WEB_PAGE, "c/d.txt": OPM, ".hidden": tle()}
    first, page, *_ = (saved(content, name) for name, content in files.items())
    records, rejected = read_vectors([first.parent, first])
    assert records["source"].tolist() == ["a.txt", "d.txt"]
    assert rejected["file"].tolist() == [str(page)]


def test_a_folder_with_nothing_usable_is_refused(saved):
    with pytest.raises(InputError, match=r"nothing usable.*web page"):
        read_vectors(saved(WEB_PAGE).parent)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match="absent: there is no such file"):
        read_vectors(tmp_path / "absent")
