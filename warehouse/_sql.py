"""A user's own SQL.

DuckDB can write wherever it may read, even from within a SELECT. So here it may open no file at
all, and is handed the tables through Arrow.
"""

import re

import pandas as pd

from catacc.exceptions import InputError
from catacc.warehouse.snapshot import Snapshot, connection, words

# PIVOT is several statements to DuckDB: it makes a type in memory, and then selects.
_LAST_STATEMENTS = ("SELECT", "MULTI")
_EARLIER_STATEMENTS = (*_LAST_STATEMENTS, "CREATE")
_REACHES_ANY_TABLE = re.compile(
    r"\b(query|query_table|information_schema|(duckdb|pg|sqlite|pragma)_\w+|all\s+tables)\b"
    r"|\b(describe|show)\W*$",
    re.IGNORECASE,
)


def users_query(snapshot: Snapshot, query: str) -> pd.DataFrame:
    import duckdb

    with connection() as database:
        database.execute("SET enable_external_access = false; SET lock_configuration = true")
        try:
            *earlier, last = [one.type.name for one in database.extract_statements(query)] or [""]
            if last not in _LAST_STATEMENTS or set(earlier).difference(_EARLIER_STATEMENTS):
                raise InputError("Only queries are allowed: sql cannot change a warehouse.")
            # Only the tables in use are verified, so a damaged one keeps no one from the others.
            used = set(snapshot.tables()) if _REACHES_ANY_TABLE.search(query) else words(query)
            for table in snapshot.tables():
                if table in used:
                    database.register(table, snapshot.dataset(table))
                else:
                    refusal = f"error('Write the name of the table {table} in the query.')"
                    database.sql(f"SELECT 1 AS unread WHERE {refusal}").create_view(table)
            return database.execute(query).df()
        except duckdb.Error as error:
            tables = f"\nThe tables are {', '.join(snapshot.tables())}."
            hint = tables if "Table with name" in str(error) else ""
            raise InputError(f"{error}{hint}") from None
