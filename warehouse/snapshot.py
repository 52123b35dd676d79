"""A snapshot: a folder for each table, holding one or more Parquet files, its parts.

A table whose name starts with an underscore is the warehouse's own, and is shown to no user.
"""

import difflib
import glob
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa

from catacc.columns import conform
from catacc.exceptions import InputError
from catacc.warehouse.checksums import verify_checksums
from catacc.warehouse.consistency import FORMAT_1_TABLES, verify_format_1
from catacc.warehouse.manifest import Manifest
from catacc.warehouse.parquet import count_rows, read_file, write_file
from catacc.warehouse.schemas import COLUMNS

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

WHOLE_TABLE = "all"


@dataclass(frozen=True)
class Snapshot:
    folder: Path
    padded: bool = False
    """Whether ``read`` and ``query`` give nulls for the columns that an older format lacks."""
    committed: Manifest | None = None
    """With this, no table's files are given out before they are verified."""
    _verified: set[str] = field(default_factory=set, init=False, compare=False)

    def tables(self) -> list[str]:
        return [name for name in self.all_tables() if not name.startswith("_")]

    def all_tables(self) -> list[str]:
        """With the warehouse's own, and with any that was committed and has been lost."""
        names = {path.name for path in self.folder.glob("[!.]*") if path.is_dir()}
        if self.committed:
            names |= {name.partition("/")[0] for name in self.committed.checksums}
            names |= set(FORMAT_1_TABLES if self.committed.format_version == 1 else ())
        return sorted(names)

    def files(self, table: str) -> list[Path]:
        self.verify([table])
        return sorted((self.folder / table).glob("[!.]*.parquet"))

    def path(self, table: str, part: str = WHOLE_TABLE) -> Path:
        self.verify([table])
        return self.folder / table / f"{part}.parquet"

    def count(self, table: str) -> int:
        return sum(map(count_rows, self.files(table)))

    def read(self, table: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        if table not in [*(tables := self.tables()), *COLUMNS]:
            nearest = difflib.get_close_matches(table, tables, n=1, cutoff=0)
            raise InputError(f'There is no table "{table}". The nearest is {"".join(nearest)}.')
        if self.padded and table in COLUMNS:
            rows = self._stored(table)
            absent = {name: kind for name, kind in COLUMNS[table].items() if name not in rows}
            rows = pd.concat([rows, conform(rows, absent)], axis=1) if absent else rows
            return rows if columns is None else rows[list(columns)]
        return self._stored(table, columns)

    def _stored(self, table: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        parts = [_as_frame(table, read_file(path, columns)) for path in self.files(table)]
        return pd.concat(parts or [self.read_part(table)], ignore_index=True)

    def read_part(self, table: str, part: str = WHOLE_TABLE) -> pd.DataFrame:
        """One part; no rows if it was never written."""
        if not self.path(table, part).exists():
            return conform(pd.DataFrame(), COLUMNS[table])
        return _as_frame(table, read_file(self.path(table, part)))

    def write(self, table: str, rows: pd.DataFrame, part: str = WHOLE_TABLE) -> None:
        """Replace a part of a snapshot that is not yet committed."""
        if table in COLUMNS:
            more = (
                {str(n): str(kind) for n, kind in rows.dtypes.items()} if table == "objects" else {}
            )
            rows = conform(rows, {**COLUMNS[table], **more, **COLUMNS[table]})
        write_file(self.path(table, part), pa.Table.from_pandas(rows, preserve_index=False))

    def adopt(self, other: "Snapshot") -> None:
        """Take in all of another's parts, in place of any of the same names."""
        for source in other.folder.glob("*/[!.]*.parquet"):
            target = self.path(source.parent.name, source.stem)
            target.parent.mkdir(exist_ok=True)
            target.unlink(missing_ok=True)
            link_or_copy(source, target)

    def remove(self, parts: str) -> None:
        """Remove from every table the parts whose names match a pattern."""
        for path in self.folder.glob(f"*/{parts}.parquet"):
            path.unlink()

    def query(self, query: str, *parameters: object, **tables: pd.DataFrame) -> pd.DataFrame:
        """The result of one of catacc's own queries, which may join the DataFrames given."""
        with connection() as database:
            known = [*self.tables(), *(COLUMNS if self.padded else ())]
            for table in sorted(words(query).intersection(known).difference(tables)):
                self._add_view(database, table)
            for name, rows in tables.items():
                database.register(name, rows)
            return database.execute(query, parameters).df()

    def dataset(self, table: str) -> Any:
        """The table for DuckDB to scan through Arrow's reader."""
        from pyarrow import dataset

        return dataset.dataset([str(path) for path in self.files(table)], format="parquet")

    def _add_view(self, database: "DuckDBPyConnection", table: str) -> None:
        if not self.padded:
            files = [glob.escape(str(path.absolute())) for path in self.files(table)]
            database.read_parquet(files, hive_partitioning=False).create_view(table)
            return
        # An older format is verified as Arrow reads it, and DuckDB's reader may see other damage.
        sources = {f"{table}_today": arrow_schema(table).empty_table()} if table in COLUMNS else {}
        sources |= {f"{table}_stored": self.dataset(table)} if self.files(table) else {}
        for name, source in sources.items():
            database.register(name, source)
        database.execute(f"CREATE VIEW {table} AS FROM {' UNION ALL BY NAME FROM '.join(sources)}")

    def verify(self, tables: Iterable[str]) -> None:
        """Raise CataccError for the first damaged or missing file of these committed tables."""
        for table in tables:
            if not self.committed or table in self._verified:
                continue
            if self.committed.format_version == 1:
                verify_format_1(self.folder, table)
            else:
                verify_checksums(self.folder, table, self.committed.checksums)
            self._verified.add(table)


def arrow_schema(table: str) -> pa.Schema:
    """That of every part which is written today."""
    return pa.Schema.from_pandas(conform(pd.DataFrame(), COLUMNS[table]), preserve_index=False)


def words(query: str) -> set[str]:
    return set(re.findall(r"\w+", query.lower()))


def _as_frame(table: str, content: pa.Table) -> pd.DataFrame:
    """Imported parts carry no pandas types, and their flags with nulls would come as objects."""
    has_flags = "boolean" in COLUMNS.get(table, {}).values()
    types = {pa.bool_(): pd.BooleanDtype()} if has_flags else {}
    rows: pd.DataFrame = content.to_pandas(types_mapper=types.get)
    return rows


def link_or_copy(source: str | Path, target: str | Path) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


@contextmanager
def connection() -> Iterator["DuckDBPyConnection"]:
    """An empty DuckDB that downloads nothing, and leaves no files of its own."""
    import duckdb

    offline: dict[str, str | bool | int | float | list[str]] = {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "python_enable_replacements": False,
        "temp_directory": "",
    }
    with duckdb.connect(config=offline) as database:
        database.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
        yield database
