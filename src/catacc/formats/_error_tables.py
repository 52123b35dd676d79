"""Tables of errors that were evaluated elsewhere."""

from catacc._classes import parse_edr_group, parse_mix, parse_regime
from catacc._columns import ERROR_COLUMNS, NUMBER
from catacc._exceptions import InputError
from catacc.formats._found import Found
from catacc.formats._opening import Paths, Source
from catacc.formats._reading import Kind, Reading, read_paths
from catacc.formats._tables import Table, column_names
from catacc.formats._unusable import describe_unusable

_REQUIRED = ("object_id", "regime", "edr_group", "mix", "tracks", "horizon_h", "error_m")
_DEFAULTS = {"theory": "sp", "density_source": "tracks", "reference": "given", "status": "ok"}


def read_errors(paths: Paths) -> Reading:
    """The rows of error tables, as CSV, JSON or Parquet, with the columns of ``errors``."""
    return read_paths(paths, ERROR_KIND)


def _find_errors(source: Source) -> Found:
    if not column_names(source, ERROR_COLUMNS):
        raise InputError(describe_unusable(source, f"a table with {', '.join(_REQUIRED)}"))
    table = Table(source, ERROR_COLUMNS)
    table.require_columns(_REQUIRED)
    columns = {
        "object_id": table.identifiers("object_id"),
        "epoch": table.times("epoch"),
        "series": table.texts("series").fillna(""),
        "regime": table.parsed("regime", parse_regime, required=True),
        "edr_group": table.parsed("edr_group", parse_edr_group, required=True),
        "mix": table.parsed("mix", parse_mix, required=True),
    }
    for name, default in _DEFAULTS.items():
        columns[name] = table.texts(name).str.lower().fillna(default)
    for name in (name for name, kind in ERROR_COLUMNS.items() if kind == NUMBER):
        columns[name] = table.numbers(name, required=name == "horizon_h")
    table.reject((columns["status"] == "ok") & columns["error_m"].isna(), "error_m is empty.")
    for name in ("error_m", "tracks"):
        table.reject(columns[name] < 0, f"{name} is negative.")
    return table.found(columns)


ERROR_KIND = Kind(ERROR_COLUMNS, _find_errors)
