"""Opening one layer of packing so that no read gives more bytes than it asks for."""

import bz2
import copy
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any

ZIP_START = b"PK\x03\x04"
PARQUET_START = b"PAR1"
DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    NotImplementedError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ\x00": lzma.open,
}
_ZIP64_END = b"PK\x06\x06"
_UNKNOWN_SIZE = b"\xff" * 8


def decompressor(start: bytes) -> Callable[[IO[bytes]], Any] | None:
    return next((each for magic, each in _COMPRESSIONS.items() if start.startswith(magic)), None)


def is_packed(start: bytes) -> bool:
    return start.startswith((*_COMPRESSIONS, ZIP_START, PARQUET_START))


def is_tar(content: bytes) -> bool:
    return content[257:263] in (b"ustar\0", b"ustar ") and b"\0" in content[:100]


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def size_of(file: IO[bytes]) -> int:
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    return size


def declared_files(file: IO[bytes]) -> int:
    """A zip's count of its files where that is over 65,535, without listing them; or else 0."""
    file.seek(max(0, size_of(file) - 2**17))
    _, found, record = file.read().rpartition(_ZIP64_END)
    file.seek(0)
    return int.from_bytes(record[28:36], "little") if found and record[52:54] == b"PK" else 0


def true_content(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    """All that a member holds, whatever size it declares.

    `zipfile` unpacks bzip2 and LZMA without a bound, and only then cuts them to the declared size.
    """
    whole = copy.copy(member)
    whole.file_size = 2**63
    if member.compress_type not in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        return archive.open(whole)
    whole.compress_type = zipfile.ZIP_STORED
    del whole.CRC
    with archive.open(whole) as stored:
        packed = stored.read()
    if member.compress_type == zipfile.ZIP_BZIP2:
        return bz2.open(io.BytesIO(packed))
    has_end_mark = member.flag_bits & 2
    size = _UNKNOWN_SIZE if has_end_mark else member.file_size.to_bytes(8, "little")
    return lzma.open(io.BytesIO(packed[4:9] + size + packed[9:]), format=lzma.FORMAT_ALONE)
