"""Compressed files and archives, told from their first bytes.

The sheets of an .xlsx workbook are unpacked to text, so that every reader of text reads them too.
"""

import io
import warnings
import zipfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import date
from pathlib import PurePosixPath
from typing import IO, TypeAlias

from catacc.exceptions import InputError
from catacc.formats.io._allowance import CHUNK_BYTES, UNREAL_RATIO, Allowance, TooLarge
from catacc.formats.io._layers import (
    DAMAGE,
    PARQUET_START,
    ZIP_START,
    declared_files,
    decompressor,
    is_packed,
    is_tar,
    is_workbook,
    size_of,
    true_content,
)

__all__ = [
    "ZIP_START",
    "TooLarge",
    "first_bytes",
    "is_packed",
    "is_tar",
    "members",
    "require_real_packing",
    "unpacked",
    "unpacking",
]

_MemberOpener: TypeAlias = Callable[[zipfile.ZipFile, zipfile.ZipInfo], IO[bytes]]

LARGEST_UNPACKED_BYTES = 2 * 1024**3
_MOST_LAYERS = 4
_MOST_ROWS = 1_048_576  # Excel's own limit.
_CELL_BYTES, _GAP_BYTES = 8, 56  # A gap costs the file nothing, so it must count for more.
_TAR = "this is a tar archive. Unpack it into a folder."
_DOCUMENTS = {
    "word/document.xml": "a Word document. Save its data as plain text or CSV.",
    "ppt/presentation.xml": "a PowerPoint presentation. Save its data as plain text or CSV.",
    "xl/workbook.bin": "a binary workbook (.xlsb). Save its sheet as .xlsx or CSV.",
    "Index/Document.iwa": "a Numbers or Pages document. Export its data as CSV.",
}


def unpacked(content: bytes) -> bytes:
    """What a compressed file holds. A workbook, or a zip of several files, stays as it is."""
    for _ in range(_MOST_LAYERS):
        if is_tar(content):
            raise InputError(_TAR)
        if (inner := _one_layer(content)) is None:
            return content
        content = inner
    raise InputError("the file is compressed many times over. Unpack it first.")


def _one_layer(content: bytes) -> bytes | None:
    """Nothing large is held before all that is inside it is known to be within the limit."""
    with _explaining_damage():
        if decompressor(content):
            with unpacking(io.BytesIO(content)) as stream:
                start = stream.read(512)
            if is_tar(start):
                raise InputError(_TAR)
            if is_packed(start):
                _allowance().measure(io.BytesIO(content))
            elif (small := _allowance().decompress(io.BytesIO(content))) is not None:
                return small
        else:
            _allowance().measure(io.BytesIO(content))
    packed = io.BytesIO(content)
    with unpacking(packed) as stream:
        return None if stream is packed else _whole(stream)


@contextmanager
def unpacking(
    file: IO[bytes], open_member: _MemberOpener = zipfile.ZipFile.open
) -> Iterator[IO[bytes]]:
    """A stream of what is inside one layer of packing, or else the file itself."""
    start = file.read(8)
    file.seek(0)
    with _explaining_damage(), ExitStack() as stack:
        if opened := decompressor(start):
            file = stack.enter_context(opened(file))
        elif start.startswith(ZIP_START):
            archive = _archive(file)
            if len(files := _visible_files(archive)) == 1 and not is_workbook(archive):
                file = stack.enter_context(open_member(archive, files[0]))
            else:
                file.seek(0)
        yield file


def first_bytes(file: IO[bytes], count: int) -> Iterator[bytes]:
    """The start of a file inside one layer of packing, or of each file of a zip."""
    with unpacking(file, true_content) as stream:
        start = stream.read(count)
        several = stream is file and start.startswith(ZIP_START)
        if not several or is_workbook(archive := _archive(file)):
            yield start
            return
        for member in _visible_files(archive):
            with true_content(archive, member) as inner:
                yield inner.read(count)


def require_real_packing(file: IO[bytes]) -> None:
    """Hold a table that is read in chunks to the limit only if it packs as no real one does."""
    suspect = size_of(file) < CHUNK_BYTES
    with suppress(InputError), unpacking(file, true_content) as stream:
        start = stream.read(CHUNK_BYTES)
        suspect |= start.startswith(PARQUET_START) or len(start) > UNREAL_RATIO * file.tell()
    file.seek(0)
    if suspect:
        _allowance().measure(file)
        file.seek(0)


def members(content: bytes) -> Iterator[tuple[str, bytes | InputError]]:
    """Each file or sheet, by name, of a zip that `unpacked` gave: unpacked, or why it cannot be."""
    with _explaining_damage():
        archive = _archive(io.BytesIO(content))
    if is_workbook(archive):
        yield from _sheets(content)
        return
    for file in _visible_files(archive):
        try:
            with _explaining_damage(), archive.open(file) as stream:
                member = unpacked(_whole(stream))
        except TooLarge:
            raise
        except InputError as error:
            yield file.filename, error
            continue
        yield file.filename, member


@contextmanager
def _explaining_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except DAMAGE as error:
        reason = f"the packed data is damaged or cut short ({error}). Fetch the file again."
        raise InputError(reason) from None


def _allowance() -> Allowance:
    return Allowance(LARGEST_UNPACKED_BYTES)


def _archive(file: IO[bytes]) -> zipfile.ZipFile:
    _allowance().require(0, declared_files(file))
    return zipfile.ZipFile(file)


def _whole(stream: IO[bytes]) -> bytes:
    content, allowance = io.BytesIO(), _allowance()
    while chunk := stream.read(CHUNK_BYTES):
        if not content.tell() and chunk.count(0) == CHUNK_BYTES:
            raise InputError("it unpacks to megabytes of zero bytes, not to data.")
        allowance.spend(content.write(chunk))
    return content.getvalue()


def _visible_files(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    files = [file for file in archive.infolist() if _is_visible_file(file)]
    if any(file.flag_bits & 1 for file in files):
        raise InputError("the zip archive is encrypted. Unpack it first.")
    if "content.xml" in archive.namelist() and "mimetype" in archive.namelist():
        raise InputError("this is an OpenDocument file. Save its sheet as .xlsx or CSV.")
    for part in _DOCUMENTS.keys() & archive.namelist():
        raise InputError(f"this is {_DOCUMENTS[part]}")
    return sorted(files, key=lambda file: file.filename)


def _is_visible_file(member: zipfile.ZipInfo) -> bool:
    parts = PurePosixPath(member.filename).parts
    hidden = any(part.startswith((".", "__MACOSX")) and part != ".." for part in parts)
    return bool(parts) and not member.is_dir() and not hidden


def _sheets(content: bytes) -> list[tuple[str, bytes]]:
    """Each visible sheet that is not empty, by name: a line for each row, tabs between cells."""
    import openpyxl

    texts, allowance = [], _allowance()
    try:
        with warnings.catch_warnings(action="ignore"):  # They are all about styles and drawings.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in (each for each in book.worksheets if each.sheet_state == "visible"):
                sheet.reset_dimensions()
                rows = _rows_within(allowance, sheet.iter_rows(values_only=True))
                texts.append((sheet.title, _text([[*map(_cell, row)] for row in rows])))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever damage happens to cause.
        cause = " ".join(str(error.__cause__ or error).split())[:100]
        raise InputError(f"the workbook is damaged ({cause}). Save its sheet as CSV.") from None
    return [(name, text.encode(errors="replace")) for name, text in texts if text.strip()]


def _rows_within(
    allowance: Allowance, rows: Iterable[Sequence[object]]
) -> Iterator[Sequence[object]]:
    """Count rows before they become text, as one cell may stand for a wide row or a long text."""
    kept: deque[Sequence[object]] = deque()
    width = 0
    for row in rows:
        kept.append(row)
        width = max(width, len(row))
        texts = (value for value in filter(None, row) if isinstance(value, str))
        allowance.spend(_CELL_BYTES * len(row) + _GAP_BYTES * row.count(None))
        allowance.spend(sum(map(len, texts)))
        allowance.require(width * len(kept))
        if len(kept) > _MOST_ROWS:
            raise ValueError(f"a sheet has over {_MOST_ROWS:,} rows")
    while kept:
        yield kept.popleft()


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
