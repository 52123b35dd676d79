"""Reading a warehouse."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import pandas as pd

from catacc.exceptions import InputError
from catacc.warehouse._sql import users_query
from catacc.warehouse.manifest import MANIFEST, read_manifest
from catacc.warehouse.schemas import FORMAT_VERSION
from catacc.warehouse.snapshot import Snapshot

DEFAULT_PATH = Path("catacc-warehouse")


class Warehouse:
    """The tables in a folder. Each call reads the last run that was committed, whole.

    Parameters
    ----------
    path
        The warehouse's folder. InputError is raised if there is none there.
    """

    def __init__(self, path: str | PathLike[str] = DEFAULT_PATH) -> None:
        self.path = Path(path)
        current_snapshot(self.path)

    def __repr__(self) -> str:
        return f"Warehouse({str(self.path)!r})"

    def tables(self) -> list[str]:
        """List the tables.

        Returns
        -------
        list of str
            Their names, in alphabetical order.
        """
        return current_snapshot(self.path).tables()

    def read(self, table: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """Read one table into memory.

        Parameters
        ----------
        table
            Its name, such as ``accuracy``.
        columns
            Those to read. None reads all.

        Returns
        -------
        DataFrame
            All its rows. A column's name ends in its unit, and times are UTC.
        """
        return replace(current_snapshot(self.path), padded=False).read(table, columns)

    def read_together(self, tables: Sequence[str]) -> list[pd.DataFrame]:
        """Read several tables, all of one run even if another is committed meanwhile.

        Parameters
        ----------
        tables
            Their names.

        Returns
        -------
        list of DataFrame
            In the order asked for.
        """
        snapshot = replace(current_snapshot(self.path), padded=False)
        return [snapshot.read(table) for table in tables]

    def sql(self, query: str) -> pd.DataFrame:
        """Query the tables, without reading them into memory.

        Parameters
        ----------
        query
            A DuckDB SELECT, in which each table is a view. It can neither write nor open files.

        Returns
        -------
        DataFrame
            The query's rows.
        """
        return users_query(current_snapshot(self.path), query)


def current_snapshot(warehouse: Path) -> Snapshot:
    """The last run's tables, with today's columns even if they are stored in an older format."""
    if (manifest := read_manifest(warehouse)) is None:
        reason = "there is no warehouse here. Name one with -w, or make one with `catacc assess`."
        raise InputError(reason, warehouse)
    if not (folder := manifest.snapshot(warehouse)).is_dir():
        raise InputError(f"the snapshot that {MANIFEST} names as current is missing.", folder)
    return Snapshot(folder, padded=manifest.format_version < FORMAT_VERSION, committed=manifest)
