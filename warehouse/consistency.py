"""Finding damage where no checksum of the file was kept, as in format 1.

Page checksums cover the values. All else, in page headers and the footer, is either stored twice
or follows from the values, and so a damaged file contradicts itself.
"""

import base64
import json
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from catacc.columns import ERROR_COLUMNS, TIME
from catacc.warehouse.checksums import remembered, require_part
from catacc.warehouse.parquet import damaged, opened, read_file

_OF_SHARDS = ("records", "vectors", "errors", "_tallies", "reference_pieces", "rejected")
_OF_IMPORTS = ("errors", "_tallies")
FORMAT_1_TABLES = (
    *_OF_SHARDS,
    *("accuracy", "accuracy_history", "aliases", "bands", "bias", "calibration", "catalog_bias"),
    *("curves", "daily_accuracy", "inputs", "points", "realism", "requirements", "residuals"),
    *("runs", "statuses", "truth", "unfitted", "worst_objects"),
)
_WITHOUT_ARROW_SCHEMA = {
    "str": pa.string(),
    "float64": pa.float64(),
    "int64": pa.int64(),
    "boolean": pa.bool_(),
    TIME: pa.timestamp("us", "UTC"),
}


def verify_format_1(snapshot: Path, table: str) -> None:
    """Raise CataccError for a missing or damaged part of the table."""
    for part in sorted(_expected_parts(snapshot, table)):
        require_part(snapshot / table / f"{part}.parquet")
    for path in sorted((snapshot / table).glob("[!.]*.parquet")):
        remembered(require_consistent, path)


def require_consistent(path: Path) -> None:
    """Decode the whole file, a row group at a time, and hold it against its own footer."""
    with opened(path) as file:
        try:
            agrees = _schemas_agree(file) and _counts_agree(file)
        except (ValueError, TypeError, LookupError, OverflowError) as error:
            raise damaged(path, error) from None
    if not agrees:
        raise damaged(path, "its footer contradicts its content")


def _expected_parts(snapshot: Path, table: str) -> set[str]:
    """Format 1 kept no list of parts, but one table's follow from another's."""
    parts = {"all"} if table in FORMAT_1_TABLES else set()
    for tables, pattern in ((_OF_SHARDS, "shard-*.parquet"), (_OF_IMPORTS, "imported-*.parquet")):
        if table in tables:
            parts |= {path.stem for name in tables for path in (snapshot / name).glob(pattern)}
    if table == "truth":
        verify_format_1(snapshot, "inputs")
        inputs = read_file(snapshot / "inputs" / "all.parquet")
        stored = inputs.filter((pc.field("role") == "truth") & (pc.field("records") > 0))
        parts |= {sha256[:16] for sha256 in stored["sha256"].to_pylist()}
    return parts


def _schemas_agree(file: pq.ParquetFile) -> bool:
    notes, read = file.metadata.metadata or {}, file.schema_arrow
    if b"ARROW:schema" not in notes:  # As of imported errors, whose columns are always the same.
        kinds = [ERROR_COLUMNS.get(name, "") for name in read.names]
        types = [_WITHOUT_ARROW_SCHEMA.get(kind.replace("Int", "int")) for kind in kinds]
        return read.types == types and all(field.nullable for field in read)
    encoded = base64.b64decode(notes[b"ARROW:schema"], validate=True)
    stored = pa.ipc.read_schema(pa.py_buffer(encoded))
    pandas = (stored.metadata or {}).get(b"pandas")
    if pandas != notes.get(b"pandas") or not stored.equals(read):
        return False
    zones = {kind.tz for kind in read.types if pa.types.is_timestamp(kind)}
    names = [one["field_name"] for one in json.loads(pandas)["columns"]] if pandas else read.names
    return zones <= {"UTC"} and names == read.names


def _counts_agree(file: pq.ParquetFile) -> bool:
    rows = 0
    for number in range(file.num_row_groups):
        group = file.metadata.row_group(number)
        if group.num_columns != len(file.schema):
            return False
        content = file.read_row_group(number)
        content.validate(full=True)
        rows += len(content)
        chunks = zip(map(group.column, range(group.num_columns)), file.schema, strict=True)
        for (chunk, column), values in zip(chunks, content.columns, strict=True):
            if (chunk.path_in_schema, chunk.physical_type) != (column.path, column.physical_type):
                return False
            if not len(values) == chunk.num_values == group.num_rows:
                return False
            if chunk.statistics and not _statistics_agree(chunk.statistics, values):
                return False
    return bool(rows == file.metadata.num_rows)


def _statistics_agree(statistics: pq.Statistics, values: pa.ChunkedArray) -> bool:
    if statistics.has_null_count and statistics.null_count != values.null_count:
        return False
    if not statistics.has_min_max:
        return True
    if pa.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    if pa.types.is_timestamp(values.type):
        values, stated = values.cast(pa.int64()), (statistics.min_raw, statistics.max_raw)
    else:
        stated = (statistics.min, statistics.max)
    return stated == tuple(pc.min_max(values).as_py().values())
