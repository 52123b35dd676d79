import gzip
import subprocess
import sys

import pytest

from catacc import InputError
from catacc.formats import read_errors, read_observations, read_truth, read_vectors
from catacc.formats.io.opening import find_files
from catacc.formats.previews import refuse_wrong_files
from catacc.settings import Settings
from tests.formats.samples import ERROR_TABLE, VECTOR_TABLE, tle, workbook, zipped

HORIZONS = "JPL/HORIZONS\n$$SOE\n2461041.5 1.0 2.0 3.0\n"
BINARY = bytes(range(256)) * 4
FILES = {
    "Horizons": HORIZONS,
    "STK file": "stk.v.12.0\n\nBEGIN Attitude\n",
    "RINEX": f"{'     3.05           OBSERVATION DATA    M':60}RINEX VERSION / TYPE\n",
    "SEM almanac": "31  CURRENT.ALM\n 238 405504\n\n1\n63\n0\n 1.2E-02 1.4E-02 -2.5E-09\n",
    "YUMA almanac": "******** Week 238 almanac for PRN-01 ********\nID:   01\n",
    "SPICE kernel": b"DAF/SPK " + BINARY,
    "SPICE": "KPL/LSK\n\\begindata\n",
    "MPC": "     K26A01B  C2026 01 02.12345 11 22 33.44 +11 22 33.4          18.1 V      568\n",
    "UK": "8406503987697070622352907  01   12200054  +28239  01  4             +60+70     R\n",
    "RDE": "2420 0211 0.211 1204\n15\n9607201 195412.34 123456+123456 5.1 5.1 0 S\n999\n",
    "AEM .attitude": "CCSDS_AEM_VERS = 1.0\n",
    "APM .attitude": '<apm id="CCSDS_APM_VERS" version="1.0"></apm>',
    "RDM .re-entry": "CCSDS_RDM_VERS = 1.0\nEPOCH = 2026-01-01T00:00:00\nX_DOT = 1\n",
    "PDF": f"%PDF-1.4\n{tle()}",
    "PNG": b"\x89PNG\r\n\x1a\n" + b"\xe0" * 1_100_000,
    "JPEG": b"\xff\xd8\xff\xe0" + BINARY,
    "Word": zipped({"word/document.xml": "<w/>", "[Content_Types].xml": "<t/>"}),
    "7z": b"7z\xbc\xaf\x27\x1c" + BINARY,
    "RAR": b"Rar!\x1a\x07\x01\0" + BINARY,
    "HDF5": b"\x89HDF\r\n\x1a\n" + BINARY,
    "SQLite": b"SQLite format 3\0" + BINARY,
    "space_weather under": "DATE,BSRN,ND,KP1,KP2\n1957-10-01,1700,19,43,40\n",
    "space weather": "DATATYPE CssiSpaceWeather\nVERSION 1.2\n",
    "earth_orientation under": "DATE,MJD,X,Y,UT1-UTC,LOD\n2026-01-01,61041,0.1,0.3,0.07,0\n",
    "Earth orientation": "24 225 60365.00 I  0.018838 0.000018  0.259565 0.000024  I-0.0018432\n",
    "SATCAT.*--objects": "OBJECT_NAME,OBJECT_ID,NORAD_CAT_ID,OPS_STATUS_CODE\nA,1957-001A,1,D\n",
    "fixed columns": "1957-001A    00001   D SL-1 R/B                  CIS    1957-10-04\n",
    "settings file.*--config": "# Ours\n[forces]\ngravity_degree = 20\n",
}


@pytest.mark.parametrize("name", FILES)
def test_a_known_format_is_named_by_every_reader(saved, name):
    for read in (read_vectors, read_truth, read_observations, read_errors):
        with pytest.raises(InputError, match=f"input: this is .*{name}"):
            read(saved(FILES[name]))


def test_every_section_shows_a_settings_file(vectors):
    for section in Settings.model_fields:
        with pytest.raises(InputError, match="settings file"):
            vectors(f"[{section}]\n")


def test_real_files_are_named(data):
    with pytest.raises(InputError, match=r"2 of its 2 files .* space weather"):
        refuse_wrong_files(find_files(data / "space-weather"), "truth")


def test_a_folder_or_zip_is_described_by_most_of_its_files(saved, tmp_path):
    files = {
        "README": "Orbits",
        "A.pdf": FILES["PDF"],
        "a.txt": "Hello",
        "x": HORIZONS,
        "y": HORIZONS,
    }
    for name, content in files.items():
        saved(content, f"folder/{name}")
    with pytest.raises(InputError, match=r"2 of its 5 files are like .*x: this is .*Horizons"):
        read_vectors(tmp_path / "folder")
    with pytest.raises(InputError, match=r"input.x: this is .*Horizons.*2 of its 5 files"):
        read_vectors(saved(zipped(files)))
    with pytest.raises(InputError, match="Horizons"):
        read_vectors(saved(zipped({"README.md": "Orbits", "x": HORIZONS})))


@pytest.mark.parametrize(
    ("content", "holds", "reason"),
    [
        (gzip.compress(tle().encode() * 1000), "truth", "element sets"),
        (VECTOR_TABLE, "errors", "vector table"),
        (ERROR_TABLE, "vectors", "error table"),
        ("object_id,epoch,x_km\n" + "1,2026-01-01,7000\n" * 9999, "vectors", "has no y_km"),
        (tle().splitlines()[0], "vectors", "line 1"),
        (zipped({"a": HORIZONS, "b": HORIZONS}), "vectors", "Horizons"),
        (workbook(a=[["Budget", 1], ["Rent", 2]]), "vectors", "not known"),
    ],
    ids=range(7),
)
def test_a_preview_refuses_with_the_readers_reason(saved, content, holds, reason):
    with pytest.raises(InputError, match=reason):
        refuse_wrong_files(find_files(saved(content)), holds)


def test_a_preview_never_costs_a_file_that_can_be_read(saved):
    late = "Notes on this file\n" * 2500 + tle()
    for content in (late, zipped({"README": "Hello", "sets": late}), tle().encode("utf-16")):
        refuse_wrong_files(find_files(saved(content)), "vectors")
        assert len(read_vectors(saved(content)).records) == 1


@pytest.mark.slow
def test_a_wrong_file_is_refused_before_prefect_starts(saved, tmp_path):
    saved(HORIZONS, "wrong"), saved(tle(), "sets")
    program = """
import sys
from catacc.cli import main
from catacc.flows.runtime import server
for words in ("assess wrong", "assess sets --truth wrong", "fit wrong",
              "thin wrong --sensors sets --guess sets", "serve --watch . -w ../w --objects wrong"):
    try:
        main(words.split())
    except SystemExit as end:
        print(end.code, "prefect" in sys.modules, server._private_server.cache_info().currsize)
"""
    command = [sys.executable, "-P", "-c", program]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["2 False 0"] * 5
    assert done.stderr.count("Horizons") == 5
