"""Checking a reply, and storing it whole or not at all."""

import csv
import filecmp
import gzip
import io
import os
import re
import shutil
from collections.abc import Callable, Sized
from itertools import islice
from pathlib import Path

from catacc.exceptions import InputError
from catacc.files import replacing
from catacc.formats.io.opening import Source, open_source
from catacc.formats.readers import vector_kind
from catacc.sources.connection import ReplyError

_TELLING_ROWS = 500


def element_sets(path: Path) -> Sized:
    """Those of the first rows, which show what the table is. Later faults are left to `assess`."""
    start = b"".join(islice(io.BytesIO(open_source(path).content), _TELLING_ROWS))
    return vector_kind(None).find(Source(path, start)).rows


def store(text: str, path: Path, read: Callable[[Path], Sized]) -> int:
    """Write a CSV reply if it is whole and ``read`` finds records in it. Gives its rows."""
    rows = _count_rows(text)
    with replacing(path) as unfinished:
        content = text.encode()
        packed = path.suffix == ".gz"
        unfinished.write_bytes(gzip.compress(content, 6, mtime=0) if packed else content)
        try:
            found = len(read(unfinished))
        except InputError as error:
            place = f"line {error.line}: " if error.line else ""
            reason = error.reason.replace(unfinished.name, "it").rstrip(".")
            raise ReplyError(f"sent a table that cannot be used ({place}{reason})") from None
        if not found:
            raise ReplyError("sent a table with no usable row", text)
    return rows


def writable_folder(folder: Path) -> None:
    """Make the folder before any request, so that none is wasted."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be made a folder ({error.strerror}).", folder) from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError("the folder cannot be written to.", folder)


def deliver(kept: Path, folder: Path) -> Path:
    """Copy a kept reply. An equal file is left alone, lest a watched folder take it for new."""
    target = folder / kept.name
    if not (target.is_file() and filecmp.cmp(kept, target)):
        with replacing(target) as unfinished:
            shutil.copy2(kept, unfinished)
    return target


def _count_rows(text: str) -> int:
    start = text[:1000].lstrip("\ufeff \t\r\n")
    if not start:
        raise ReplyError("sent an empty reply")
    if start.startswith("<"):
        raise ReplyError("sent a web page in place of data", text)
    if re.match(r"[\[{]", start) or "," not in start.partition("\n")[0]:
        raise ReplyError("sent a message in place of data", text)
    try:
        widths = [len(row) for row in csv.reader(io.StringIO(text), strict=True) if row]
    except csv.Error:
        raise ReplyError("sent a table that was cut off or garbled") from None
    if len(widths) == 1:
        raise ReplyError("sent one line in place of data", text)
    if len(set(widths)) > 1 or not text.endswith("\n"):
        raise ReplyError("sent a table that was cut off or garbled")
    return len(widths) - 1
