"""A snapshot: a folder for each table, holding one or more Parquet files, its parts."""

import difflib
import glob
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from catacc import __version__
from catacc._columns import conform
from catacc._exceptions import CataccError, InputError
from catacc.warehouse._manifest import flush_to_disk
from catacc.warehouse._schemas import COLUMNS, FORMAT_VERSION

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

WHOLE_TABLE = "all"
_STAMP = {b"catacc_version": __version__, b"catacc_format_version": str(FORMAT_VERSION)}


@dataclass(frozen=True)
class Snapshot:
    folder: Path

    def tables(self) -> list[str]:
        return sorted(path.name for path in self.folder.iterdir() if path.is_dir())

    def files(self, table: str) -> list[Path]:
        return sorted((self.folder / table).glob("[!.]*.parquet"))

    def has(self, table: str, part: str = WHOLE_TABLE) -> bool:
        return self._path(table, part).exists()

    def read(self, table: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        if table not in (tables := self.tables()):
            nearest = difflib.get_close_matches(table, tables, n=1, cutoff=0)
            raise InputError(f'There is no table "{table}". The nearest is {"".join(nearest)}.')
        parts = [_read_file(path, columns) for path in self.files(table)]
        return pd.concat(parts, ignore_index=True)

    def read_part(self, table: str, part: str = WHOLE_TABLE) -> pd.DataFrame:
        """One part; no rows if it was never written."""
        if self.has(table, part):
            return _read_file(self._path(table, part), None)
        return conform(pd.DataFrame(), COLUMNS[table])

    def write(self, table: str, rows: pd.DataFrame, part: str = WHOLE_TABLE) -> None:
        """Replace a part of a snapshot that is not yet committed."""
        rows = conform(rows, COLUMNS[table]) if table in COLUMNS else rows
        content = pa.Table.from_pandas(rows, preserve_index=False)
        content = content.replace_schema_metadata({**content.schema.metadata, **_STAMP})
        path = self._path(table, part)
        path.parent.mkdir(exist_ok=True)
        # Never written in place: the file may be a hard link into the committed snapshot.
        unfinished = path.with_name(f".{path.name}")
        pq.write_table(content, unfinished, compression="zstd", write_page_checksum=True)
        flush_to_disk(unfinished)
        unfinished.replace(path)

    @contextmanager
    def connect(self) -> Iterator["DuckDBPyConnection"]:
        """DuckDB with a view of each table, and no way to any other file or the network."""
        import duckdb

        offline: dict[str, str | bool | int | float | list[str]] = {
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
        }
        with duckdb.connect(config=offline) as connection:
            connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
            for table in self.tables():
                files = [glob.escape(str(path.absolute())) for path in self.files(table)]
                try:
                    connection.read_parquet(files, hive_partitioning=False).create_view(table)
                except duckdb.Error as error:
                    raise _damaged(self.folder / table, error) from None
            folder = str(self.folder.absolute())
            connection.execute("SET allowed_directories = ?", [[folder, glob.escape(folder)]])
            connection.execute("SET enable_external_access = false; SET lock_configuration = true")
            yield connection

    def query(self, query: str, **tables: pd.DataFrame) -> pd.DataFrame:
        """The result of one of catacc's own queries, which may join the DataFrames given."""
        with self.connect() as connection:
            for name, rows in tables.items():
                connection.register(name, rows)
            return connection.execute(query).df()

    def _path(self, table: str, part: str) -> Path:
        return self.folder / table / f"{part}.parquet"


def _read_file(path: Path, columns: Sequence[str] | None) -> pd.DataFrame:
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            rows: pd.DataFrame = file.read(columns).to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise _damaged(path, error) from None
    return rows


def _damaged(path: Path, error: Exception) -> CataccError:
    return CataccError(f"{path} is damaged ({str(error).splitlines()[0]}). Restore it from a copy.")
