"""Compressed files and archives, told from their first bytes."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import PurePosixPath
from typing import IO, Any

from catacc.exceptions import InputError
from catacc.formats.io._workbooks import is_workbook, sheets

LARGEST_UNPACKED_BYTES = 2 * 1024**3
ZIP_START = b"PK\x03\x04"
_MOST_LAYERS = 4
_CHUNK_BYTES = 1 << 22
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ\x00": lzma.open,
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


def unpacked(content: bytes) -> bytes:
    """What a compressed file holds. A workbook, or a zip of several files, stays as it is."""
    for _ in range(_MOST_LAYERS):
        packed = io.BytesIO(content)
        with unpacking(packed) as stream:
            if stream is packed:
                if is_tar(content):
                    raise InputError("this is a tar archive. Unpack it into a folder.")
                return content
            content = _within_limit(stream)
    raise InputError("the file is compressed many times over. Unpack it first.")


@contextmanager
def unpacking(file: IO[bytes]) -> Iterator[IO[bytes]]:
    """A stream of what is inside one layer of packing, or else the file itself."""
    start = file.read(8)
    file.seek(0)
    opened = next((each for magic, each in _COMPRESSIONS.items() if start.startswith(magic)), None)
    with _explaining_damage(), ExitStack() as stack:
        if opened:
            file = stack.enter_context(opened(file))
        elif start.startswith(ZIP_START):
            archive = zipfile.ZipFile(file)
            if len(files := _visible_files(archive)) == 1 and not is_workbook(archive):
                file = stack.enter_context(archive.open(files[0]))
            else:
                file.seek(0)
        yield file


def is_tar(content: bytes) -> bool:
    return content[257:263] in (b"ustar\0", b"ustar ") and b"\0" in content[:100]


def members(content: bytes) -> Iterator[tuple[str, bytes | InputError]]:
    """Each file of a zip or sheet of a workbook, by name: unpacked, or why it cannot be."""
    with _explaining_damage():
        archive = zipfile.ZipFile(io.BytesIO(content))
    _require_within_limit(_declared_size(content))
    if is_workbook(archive):
        yield from sheets(content, _require_within_limit)
        return
    total = 0
    for file in _visible_files(archive):
        try:
            with _explaining_damage():
                member = unpacked(archive.read(file))
        except TooLarge:
            raise
        except InputError as error:
            yield file.filename, error
            continue
        _require_within_limit(total := total + _declared_size(member))
        yield file.filename, member


class TooLarge(InputError):
    """Stops the reading of a whole archive, where other faults skip one of its files."""


@contextmanager
def _explaining_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        reason = f"the packed data is damaged or cut short ({error}). Fetch the file again."
        raise InputError(reason) from None


def _declared_size(content: bytes) -> int:
    """A workbook or archive inside another counts for all that it holds."""
    with suppress(*_DAMAGE):
        if content.startswith(ZIP_START):
            return sum(file.file_size for file in zipfile.ZipFile(io.BytesIO(content)).infolist())
    return len(content)


def _within_limit(stream: IO[bytes]) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        content.write(chunk)
        _require_within_limit(content.tell())
    return content.getvalue()


def _require_within_limit(size_bytes: int) -> None:
    if size_bytes > LARGEST_UNPACKED_BYTES:
        limit = f"{LARGEST_UNPACKED_BYTES / 1024**3:g} GiB"
        raise TooLarge(f"it unpacks to over {limit}. Split it, or save a table as Parquet.")


def _visible_files(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    files = [file for file in archive.infolist() if _is_visible_file(file)]
    if any(file.flag_bits & 1 for file in files):
        raise InputError("the zip archive is encrypted. Unpack it first.")
    if "content.xml" in archive.namelist() and "mimetype" in archive.namelist():
        raise InputError("this is an OpenDocument file. Save its sheet as .xlsx or CSV.")
    return sorted(files, key=lambda file: file.filename)


def _is_visible_file(member: zipfile.ZipInfo) -> bool:
    parts = PurePosixPath(member.filename).parts
    hidden = any(part.startswith((".", "__MACOSX")) and part != ".." for part in parts)
    return bool(parts) and not member.is_dir() and not hidden
