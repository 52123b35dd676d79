"""Finding out that a file unpacks past the limit, without holding what it unpacks to."""

import gzip
import io
import zipfile
from contextlib import suppress
from typing import IO, cast

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from catacc.exceptions import InputError
from catacc.formats.io._layers import (
    DAMAGE,
    PARQUET_START,
    ZIP_START,
    declared_files,
    decompressor,
    is_packed,
    is_workbook,
    size_of,
    true_content,
)

CHUNK_BYTES = 1 << 22
MOST_FILES = 250_000
UNREAL_RATIO = 100
"""Tables of real numbers pack to between a half and a twentieth of their size."""
_KEPT_BYTES = 1 << 26
_COUNTED_BYTES = 1 << 29
"""Counting to the limit takes up to a minute. Past this, the rate so far tells the total."""
_SMALL_ZIP_BYTES = 4096
_MOST_LAYERS = 12


class TooLarge(InputError):
    """Stops the reading of a whole archive, where other faults skip one of its files."""


class Allowance:
    """The bytes and files that one input may still unpack to. Overdrawing raises TooLarge."""

    def __init__(self, limit_bytes: int) -> None:
        self._limit_bytes = self._bytes = limit_bytes
        self._files = MOST_FILES

    def require(self, size_bytes: float, files: int = 0) -> None:
        if size_bytes > self._bytes:
            limit = f"{self._limit_bytes / 1024**3:g} GiB"
            raise TooLarge(f"it unpacks to over {limit}, which is the limit. Split it.")
        if files > self._files:
            raise TooLarge(f"it unpacks to over {MOST_FILES:,} files, the limit. Split it.")

    def spend(self, size_bytes: int, files: int = 0) -> None:
        self.require(size_bytes, files)
        self._bytes -= size_bytes
        self._files -= files

    def decompress(self, file: IO[bytes]) -> bytes | None:
        """Spend what a gzip, bzip2 or xz file holds, and return that if it is small."""
        opened = decompressor(file.read(8))
        assert opened
        packed = _Sips(file)
        chunks: list[bytes] | None = []
        size = 0
        counted = _COUNTED_BYTES if opened is gzip.open else _KEPT_BYTES  # The others are slower.
        with opened(cast(IO[bytes], packed)) as stream:
            while chunk := stream.read(CHUNK_BYTES):
                self.spend(len(chunk))
                if (size := size + len(chunk)) > _KEPT_BYTES:
                    chunks = None
                if chunks is not None:
                    chunks.append(chunk)
                elif size > counted:
                    self.require(_least_total(size, file.tell(), packed.size) - size)
        return None if chunks is None else b"".join(chunks)

    def measure(self, file: IO[bytes], layers: int = _MOST_LAYERS) -> None:
        """Spend what a packed file holds, through every layer. Damage is left for its reader."""
        try:
            start = file.read(8)
            file.seek(0)
            if start.startswith(ZIP_START):
                self._measure_zip(file, layers)
            elif start.startswith(PARQUET_START):
                self._measure_parquet(file)
            elif opened := decompressor(start):
                before = self._bytes
                content = self.decompress(file)
                file.seek(0)
                with opened(file) if content is None else io.BytesIO(content) as inner:
                    self._descend(inner, before - self._bytes, layers)
        except TooLarge:
            raise
        except (*DAMAGE, RuntimeError, pa.ArrowException):
            return

    def _descend(self, file: IO[bytes], spent_bytes: int, layers: int) -> None:
        """A file that is itself packed counts for what it holds."""
        if layers and is_packed(file.read(8)):
            file.seek(0)
            self._bytes += spent_bytes
            self.measure(file, layers - 1)

    def _measure_zip(self, file: IO[bytes], layers: int) -> None:
        self.require(0, declared_files(file))
        archive = zipfile.ZipFile(file)
        members = sorted(archive.infolist(), key=lambda member: member.header_offset)
        declared = sum(member.file_size for member in members)
        self.spend(declared, len(members))
        self.require(0, _files_inside(archive, self._files))
        workbook, before, done = is_workbook(archive), self._bytes, 0
        for member in members:
            # These are unpacked in one piece, which a false size would not stop.
            if workbook or member.compress_type > zipfile.ZIP_DEFLATED:
                _require_true_size(archive, member)
            if member.file_size and not workbook:
                self._measure_member(archive, member, layers)
            done += member.file_size
            if (grown := before - self._bytes) > max(_COUNTED_BYTES, UNREAL_RATIO * done):
                self.require(_least_total(grown, done, declared) - grown)

    def _measure_member(
        self, archive: zipfile.ZipFile, member: zipfile.ZipInfo, layers: int
    ) -> None:
        try:
            with true_content(archive, member) as stream:
                if not is_packed(start := stream.read(8)):
                    return
                small = member.file_size <= _KEPT_BYTES
                content = start + stream.read(member.file_size) if small else b""
            with io.BytesIO(content) if small else archive.open(member) as inner:
                self._descend(inner, member.file_size, layers)
        except TooLarge:
            raise
        except (*DAMAGE, RuntimeError):
            return

    def _measure_parquet(self, file: IO[bytes]) -> None:
        """Tables are read a part at a time, so only one that packs as no real one does is held."""
        stored_bytes = size_of(file)
        table = pq.ParquetFile(file)
        groups = map(table.metadata.row_group, range(table.num_row_groups))
        columns = [group.column(n) for group in groups for n in range(group.num_columns)]
        size = sum(max(8 * each.num_values, each.total_uncompressed_size) for each in columns)
        texts = [each for each in columns if each.physical_type == "BYTE_ARRAY"]
        at_most = sum(each.num_values * each.total_uncompressed_size for each in texts)
        if size <= self._bytes < at_most and stored_bytes * UNREAL_RATIO < self._limit_bytes:
            size += _text_bytes(file, sorted({each.path_in_schema for each in texts}))
        self.spend(size if size > UNREAL_RATIO * stored_bytes else 0)


class _Sips:
    """A packed file that is read in small pieces, so that its position shows the progress made."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.size = file, size_of(file)

    def read(self, size: int) -> bytes:
        return self._file.read(min(size, max(16, self.size // 4096)))


def _least_total(unpacked_bytes: int, done_bytes: int, packed_bytes: int) -> float:
    """What the whole unpacks to at the rate so far, less a margin where the rate may vary."""
    ratio = unpacked_bytes / done_bytes
    return packed_bytes * ratio / (1 if ratio > UNREAL_RATIO else 1.5)


def _files_inside(archive: zipfile.ZipFile, enough: int) -> int:
    """The files in the larger zips among the members: far quicker to count than to open."""
    count = 0
    for member in archive.infolist():
        if count <= enough and _SMALL_ZIP_BYTES < member.file_size < _KEPT_BYTES:
            with suppress(*DAMAGE, RuntimeError), true_content(archive, member) as stream:
                if stream.read(4) == ZIP_START:
                    inner = io.BytesIO(ZIP_START + stream.read(member.file_size))
                    count += declared_files(inner) or len(zipfile.ZipFile(inner).filelist)
    return count


def _require_true_size(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    size = 0
    with suppress(*DAMAGE, RuntimeError), true_content(archive, member) as stream:
        while size <= member.file_size and (chunk := stream.read(CHUNK_BYTES)):
            size += len(chunk)
    if size > member.file_size:
        reason = f"{member.filename} unpacks to over the size that the archive declares for it."
        raise TooLarge(f"{reason} Fetch the file again.")


def _text_bytes(file: IO[bytes], names: list[str]) -> int:
    """The size of Parquet's text columns once each row has its own copy of a repeated text."""
    batches = pq.ParquetFile(file, read_dictionary=names).iter_batches(columns=names)
    return sum(
        pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0
        for batch in batches
        for column in batch.columns
        if pa.types.is_dictionary(column.type)
    )
