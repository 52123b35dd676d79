"""A user's own SQL.

DuckDB can write wherever it may read, even from within a SELECT. So here it may open no file at
all, and is handed the tables through Arrow.
"""

from typing import Any

import pandas as pd
import pyarrow as pa

from catacc.exceptions import InputError
from catacc.warehouse.snapshot import Snapshot, connection

# PIVOT is several statements to DuckDB: it makes a type in memory, and then selects.
_LAST_STATEMENTS = ("SELECT", "MULTI")
_EARLIER_STATEMENTS = (*_LAST_STATEMENTS, "CREATE")


def users_query(snapshot: Snapshot, query: str) -> pd.DataFrame:
    import duckdb

    with connection() as database:
        database.execute("SET enable_external_access = false; SET lock_configuration = true")
        try:
            *earlier, last = [one.type.name for one in database.extract_statements(query)] or [""]
            if last not in _LAST_STATEMENTS or set(earlier).difference(_EARLIER_STATEMENTS):
                raise InputError("Only queries are allowed: sql cannot change a warehouse.")
            for table in snapshot.tables():
                database.register(table, _dataset(snapshot, table, query))
            return database.execute(query).df()
        except duckdb.Error as error:
            if not isinstance(error, duckdb.BinderException | duckdb.ParserException):
                snapshot.verify(snapshot.named_in(query))
            tables = f"\nThe tables are {', '.join(snapshot.tables())}."
            hint = tables if "Table with name" in str(error) else ""
            raise InputError(f"{error}{hint}") from None


def _dataset(snapshot: Snapshot, table: str, query: str) -> Any:
    from pyarrow import dataset

    checked = dataset.ParquetFileFormat(page_checksum_verification=True)
    try:
        return dataset.dataset([str(path) for path in snapshot.files(table)], format=checked)
    except (pa.ArrowException, OSError):
        # A damaged table keeps no one from the others.
        snapshot.verify(snapshot.named_in(query))
        return pa.table({"damaged": pa.nulls(0, pa.bool_())})
