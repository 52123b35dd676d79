"""Compressed files and archives, told from their first bytes.

The sheets of an .xlsx workbook are unpacked to text, so that every reader of text reads them too.
"""

import bz2
import gzip
import io
import lzma
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import date
from pathlib import PurePosixPath
from typing import IO, Any

from catacc.exceptions import InputError

LARGEST_UNPACKED_BYTES = 2 * 1024**3
ZIP_START = b"PK\x03\x04"
_MOST_LAYERS = 4
_MOST_ROWS = 1_048_576  # Excel's own limit.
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
            if len(files := _visible_files(archive)) == 1 and not _is_workbook(archive):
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
    if _is_workbook(archive):
        yield from _sheets(content)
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


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def _sheets(content: bytes) -> list[tuple[str, bytes]]:
    """Each visible sheet that is not empty, by name: a line for each row, tabs between cells."""
    import openpyxl

    texts, size = [], 0
    try:
        with warnings.catch_warnings(action="ignore"):  # They are all about styles and drawings.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in (each for each in book.worksheets if each.sheet_state == "visible"):
                sheet.reset_dimensions()
                lines = []
                for row in sheet.iter_rows(values_only=True):
                    lines.append(line := [*map(_cell, row)])
                    _require_within_limit(size := size + 8 * len(line) + sum(map(len, line)))
                    if len(lines) > _MOST_ROWS:
                        raise ValueError(f"a sheet has over {_MOST_ROWS:,} rows")
                texts.append((sheet.title, _text(lines)))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever damage happens to cause.
        cause = " ".join(str(error.__cause__ or error).split())[:100]
        raise InputError(f"the workbook is damaged ({cause}). Save its sheet as CSV.") from None
    return [(name, text.encode(errors="replace")) for name, text in texts if text.strip()]


def _text(rows: list[list[str]]) -> str:
    """A sheet of one column holds lines that were pasted there, and gives them as they are."""
    width = max(map(len, rows), default=0)
    if not any(any(row[1:]) for row in rows):
        return "\n".join(row[0] if row else "" for row in rows)
    return "\n".join(_line(row) + "\t" * (width - len(row)) if row else "" for row in rows)


def _line(cells: Iterable[str]) -> str:
    return "\t".join(
        '"{}"'.format(cell.replace('"', '""')) if '"' in cell else cell for cell in cells
    )


def _cell(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # With three decimals, a true number could be taken for thousands.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return "" if value is None else " ".join(str(value).replace("\t", " ").splitlines())
