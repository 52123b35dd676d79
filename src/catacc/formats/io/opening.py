"""The one way in which input is found, unpacked and decoded."""

import codecs
import hashlib
import os
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypeAlias

from catacc.exceptions import DataWarning, InputError
from catacc.formats.io.code_pages import VARIABLE, WESTERN, chosen_encoding, guess_code_page
from catacc.formats.io.companions import without_companions
from catacc.formats.io.unpacking import ZIP_START, unpacked

PathArgument: TypeAlias = str | PathLike[str]
Paths: TypeAlias = PathArgument | Iterable[PathArgument]

LONGEST_LINE = 1_000_000

_MARK_OF_WAREHOUSE = "warehouse.json"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = {
    "\r\n": "\n",
    "\r": "\n",
    "\N{NO-BREAK SPACE}": " ",
    "\N{NARROW NO-BREAK SPACE}": " ",
    "\N{FIGURE SPACE}": " ",
    "\N{MINUS SIGN}": "-",
    "\N{ZERO WIDTH SPACE}": "",
    "\N{BYTE ORDER MARK}": "",
    "\x1a": "",
    "\0": " ",
}
_HEAD_CHARACTERS = 65536
_ONE_LINE_FORMAT = re.compile(r"\s*[<\[{]")
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", re.IGNORECASE)
_STRAY_BYTE = re.compile("[\udc80-\udcff]+")
_FOREIGN_WORD = re.compile("[\udc80-\udcff]{3}")
_STRAY_BYTES = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}


class InputFile(NamedTuple):
    """A file to read, and the path that the user gave for it: itself, or a folder above it."""

    path: Path
    given: Path

    @property
    def named(self) -> bool:
        return self.path == self.given


@dataclass(frozen=True)
class Source:
    """A file's content, unpacked."""

    path: Path
    content: bytes

    @cached_property
    def text(self) -> str:
        """The content with plain spaces and line ends, and accents joined to their letters."""
        text = plain_text(_decode(self.content, self.path))
        if not _ONE_LINE_FORMAT.match(text):
            require_short_lines(text, self.path)
        return text

    @cached_property
    def head(self) -> str:
        """Enough of the text to tell its format; nothing of a Parquet file."""
        return (
            ""
            if self.is_parquet
            else self.text[: 16 * _HEAD_CHARACTERS].lstrip()[:_HEAD_CHARACTERS]
        )

    @property
    def is_parquet(self) -> bool:
        return self.content.startswith(b"PAR1")

    @property
    def is_archive(self) -> bool:
        """Whether this is a workbook or a zip of several files, to be read member by member."""
        return self.content.startswith(ZIP_START)

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


def find_files(paths: Paths) -> list[InputFile]:
    """The files named, and those that are visible in the folders named; each once."""
    given = [Path(paths)] if isinstance(paths, str | PathLike) else [Path(path) for path in paths]
    if not given:
        raise InputError("Name at least one file or folder to read.")
    found: dict[Path, InputFile] = {}
    for path in given:
        for file in _files_under(path):
            found.setdefault(file.resolve(), InputFile(file, path))
    return list(found.values())


def open_source(path: PathArgument) -> Source:
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}).", path) from None
    try:
        return Source(Path(path), unpacked(content))
    except InputError as error:
        raise InputError(error.reason, path) from None


def plain_text(text: str) -> str:
    """Normalise spaces, line ends and accents, and take stray bytes as Windows-1252.

    Numbers and keywords are ASCII in every code page, so only a name could suffer.
    """
    if not text.isascii():
        text = _STRAY_BYTE.sub(lambda stray: stray[0].translate(_STRAY_BYTES), text)
    for odd, plain in _PLAIN.items():
        if odd[0] in text:
            text = text.replace(odd, plain)
    return unicodedata.normalize("NFC", text)


def require_short_lines(text: str, path: Path | None = None) -> None:
    start = 0
    while len(text) - start > LONGEST_LINE:
        end = text.rfind("\n", start, start + LONGEST_LINE + 1)
        if end < 0:
            reason = f"the line is over {LONGEST_LINE:,} characters long. Is this a text file?"
            raise InputError(reason, path, text.count("\n", 0, start) + 1)
        start = end + 1


def wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, where the first bytes show it."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:64]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.75 * len(zeros) and start.count(0) < 0.75 * len(start):
            return encoding
    return None


def visible_files(folder: Path) -> Iterator[Path]:
    """All under a folder, but for what is hidden or lies in a warehouse."""
    for place, folders, names in os.walk(folder):
        folders[:] = [
            name
            for name in folders
            if not name.startswith(".") and not Path(place, name, _MARK_OF_WAREHOUSE).is_file()
        ]
        files = (Path(place, name) for name in names if not name.startswith("."))
        yield from filter(Path.is_file, files)


def _files_under(path: Path) -> list[Path]:
    if not path.exists():
        raise InputError("there is no such file or folder.", path)
    if not path.is_dir():
        return [path]
    if not (files := sorted(visible_files(path))):
        raise InputError("the folder holds no files.", path)
    return without_companions(files)


def in_code_page(text: str, path: Path) -> str:
    """Text that was read as UTF-8 with its other bytes escaped, in the code page that it shows."""
    if text.isascii() or not _STRAY_BYTE.search(text):
        return text
    content = text.encode(errors="surrogateescape")
    if encoding := chosen_encoding():
        return content.decode(encoding, errors="replace")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    stray = len(content) - len(text.encode(errors="ignore"))
    if "\0" in text or 3 * stray < beyond_ascii:  # Not text, or UTF-8 with a few stray bytes.
        return text
    encoding, sure = guess_code_page(content)
    if not sure and (encoding != WESTERN or _FOREIGN_WORD.search(text)):
        warnings.warn(
            f"{path}: names may be garbled, as its code page is unclear; {encoding} was used. "
            f"Save it as UTF-8, or name the code page with `catacc --encoding` or {VARIABLE}.",
            DataWarning,
            stacklevel=2,
        )
    return text if encoding == WESTERN else content.decode(encoding, errors="replace")


def _decode(content: bytes, path: Path) -> str:
    if encoding := wide_encoding(content):
        return content.decode(encoding, errors="replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        if declared := _XML_ENCODING.match(content):
            with suppress(LookupError, UnicodeError):
                return content.decode(declared[1].decode())
        return in_code_page(content.decode("utf-8", errors="surrogateescape"), path)
