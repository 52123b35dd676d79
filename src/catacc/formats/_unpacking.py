"""Compressed files, told from their first bytes."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO, TypeAlias

from catacc._exceptions import InputError

LARGEST_UNPACKED_BYTES = 2 * 1024**3
_MOST_LAYERS = 4
_CHUNK_BYTES = 1 << 22

_Stream: TypeAlias = IO[bytes] | io.BufferedIOBase


def unpacked(content: bytes) -> bytes:
    """What a compressed file holds, or the content as it is."""
    for _ in range(_MOST_LAYERS):
        packing = next(
            (each for magic, each in _PACKINGS.items() if content.startswith(magic)), None
        )
        if packing is None:
            return content
        name, opened = packing
        try:
            with opened(io.BytesIO(content)) as stream:
                content = _within_limit(stream)
        except InputError:
            raise
        except _DAMAGE as error:
            reason = f"the {name} data is damaged or cut short ({error}). Fetch the file again."
            raise InputError(reason) from None
    raise InputError("the file is compressed many times over. Unpack it first.")


def _within_limit(stream: _Stream) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        content.write(chunk)
        if content.tell() > LARGEST_UNPACKED_BYTES:
            limit = f"{LARGEST_UNPACKED_BYTES / 1024**3:g} GiB"
            raise InputError(f"it unpacks to over {limit}. Split it, or save a table as Parquet.")
    return content.getvalue()


def _only_member(packed: IO[bytes]) -> _Stream:
    archive = zipfile.ZipFile(packed)
    if "xl/workbook.xml" in archive.namelist():
        raise InputError("this is a workbook. Save its sheet as CSV.")
    members = [member for member in archive.infolist() if _is_visible_file(member)]
    if len(members) != 1:
        raise InputError(f"the zip archive holds {len(members)} files. Unpack it into a folder.")
    if members[0].flag_bits & 1:
        raise InputError("the zip archive is encrypted. Unpack it first.")
    return archive.open(members[0])


def _is_visible_file(member: zipfile.ZipInfo) -> bool:
    parts = PurePosixPath(member.filename).parts
    return not member.is_dir() and not any(part.startswith((".", "__MACOSX")) for part in parts)


_PACKINGS: dict[bytes, tuple[str, Callable[[IO[bytes]], _Stream]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    **{b"BZh%d1AY" % level: ("bzip2", bz2.open) for level in range(1, 10)},
    b"\xfd7zXZ\x00": ("xz", lzma.open),
    b"PK\x03\x04": ("zip", _only_member),
}
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    NotImplementedError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)
