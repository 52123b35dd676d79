"""The limit is lowered here, so that small files pass it."""

import bz2
import gzip
import io
import lzma
import struct
import tracemalloc
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from catacc import InputError
from catacc.formats.io import _allowance, unpacking
from catacc.formats.io.opening import InputFile, open_source
from catacc.formats.readers import error_chunks
from tests.formats.samples import ERROR_TABLE, tle, workbook, zipped

MEGABYTE = 2**20
LIMIT = 16 * MEGABYTE
PIECE = tle().encode() * (MEGABYTE // 8 // len(tle()))
PIECES = 2 * LIMIT // len(PIECE)


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    monkeypatch.setattr(unpacking, "LARGEST_UNPACKED_BYTES", LIMIT)
    monkeypatch.setattr(_allowance, "_COUNTED_BYTES", LIMIT // 4)
    monkeypatch.setattr(_allowance, "_KEPT_BYTES", MEGABYTE // 2)
    for module in (unpacking, _allowance):
        monkeypatch.setattr(module, "CHUNK_BYTES", MEGABYTE // 4)


def in_zip(members, method=zipfile.ZIP_DEFLATED, declared=None):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
            if declared:
                archive.getinfo(name).file_size = min(declared, len(member))
    return content.getvalue()


def parquet(column):
    content = io.BytesIO()
    pq.write_table(pa.table({"object_id": column}), content, compression="zstd", store_schema=False)
    return content.getvalue()


def wide_sheet():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in range(1, 400):
        book.active.cell(row, 16384, 1)
    book.save(content)
    return content.getvalue()


def false_workbook():
    archive = zipfile.ZipFile(io.BytesIO(workbook(a=[[1]])))
    members = {name: archive.read(name) for name in archive.namelist()}
    return in_zip(members | {"xl/workbook.xml": bytes(2 * LIMIT)}, declared=MEGABYTE)


TOO_LARGE = {
    "gzip": lambda: gzip.compress(PIECE) * PIECES,
    "bzip2": lambda: bz2.compress(PIECE) * PIECES,
    "xz": lambda: lzma.compress(PIECE, preset=0) * PIECES,
    "gzip twice": lambda: gzip.compress(gzip.compress(PIECE) * PIECES),
    "zip": lambda: in_zip({"a": bytes(2 * LIMIT)}),
    "zip of gzips": lambda: in_zip(dict.fromkeys(map(str, range(PIECES)), gzip.compress(PIECE))),
    "zips in a zip": lambda: in_zip(
        dict.fromkeys("abcde", in_zip(dict.fromkeys("ab", PIECE * 20)))
    ),
    "false size, bzip2": lambda: in_zip({"a": bytes(2 * LIMIT)}, zipfile.ZIP_BZIP2, declared=99),
    "false size, workbook": false_workbook,
    "wide sheet": wide_sheet,
    "Parquet rows": lambda: parquet(pa.repeat(1, LIMIT // 4)),
    "Parquet texts": lambda: parquet(pa.DictionaryArray.from_arrays([0] * 9999, ["x" * 9999])),
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_what_unpacks_past_the_limit_is_refused_without_being_held(vectors, name):
    content = TOO_LARGE[name]()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="unpacks to over"):
            vectors(content)
        assert tracemalloc.get_traced_memory()[1] < LIMIT / 2
    finally:
        tracemalloc.stop()


def test_zeros_within_the_limit_are_refused_at_their_start(vectors):
    with pytest.raises(InputError, match="zero bytes"):
        vectors(gzip.compress(bytes(MEGABYTE)))


def test_a_member_that_is_larger_than_declared_is_damaged(vectors):
    with pytest.raises(InputError, match="damaged"):
        vectors(in_zip({"a": PIECE, "b": PIECE}, declared=999))


def test_files_are_counted_through_every_layer(vectors, monkeypatch):
    monkeypatch.setattr(_allowance, "MOST_FILES", 20)
    with pytest.raises(InputError, match="over 20 files"):
        vectors(zipped(dict.fromkeys(["a.zip", *"bcde"], zipped(dict.fromkeys("abcde", tle())))))


def test_a_count_of_files_is_refused_before_they_are_listed(vectors):
    end = struct.pack("<4sQHHIIQQQQ", b"PK\6\6", 44, 45, 45, 0, 0, 10**6, 10**6, 0, 0)
    with pytest.raises(InputError, match="over 250,000 files"):
        vectors(b"PK\3\4" + end + b"PK\6\7")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_a_file_just_within_the_limit_is_read_whole(saved, pack):
    count = LIMIT // len(PIECE)
    assert open_source(saved(pack(PIECE) * count)).content == PIECE * count


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_zip_of_another_method_is_read(vectors, method):
    members = {"a": tle(), "b": gzip.compress(tle().encode())}
    assert len(vectors(in_zip(members, method)).records) == 2


def test_an_error_table_of_endless_repeats_is_refused_before_its_first_chunk(saved):
    path = saved(gzip.compress(ERROR_TABLE.encode()) + gzip.compress(b"\n" * MEGABYTE) * 32)
    with pytest.raises(InputError, match="unpacks to over"):
        next(error_chunks(InputFile(path, path)))
