"""The one way in which the warehouse's files are written and read."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from catacc import __version__
from catacc.exceptions import CataccError, InputError
from catacc.files import replacing
from catacc.warehouse.schemas import FORMAT_VERSION

_ROWS_A_BATCH = 250_000
_STAMP = {"catacc_version": __version__, "catacc_format_version": str(FORMAT_VERSION)}


@contextmanager
def writing(path: Path, schema: pa.Schema) -> Iterator[pq.ParquetWriter]:
    """The file appears, whole, when the block ends. Dictionary columns read back as plain ones."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # Never written in place: the file may be a hard link into the committed snapshot.
    with (
        replacing(path) as unfinished,
        pq.ParquetWriter(
            unfinished,
            schema,
            compression="zstd",
            use_dictionary=[field.name for field in schema if not _is_measured(field)],
            write_page_checksum=True,
            write_batch_size=16_384,
            store_schema=not any(map(pa.types.is_dictionary, schema.types)),
        ) as writer,
    ):
        yield writer
        writer.add_key_value_metadata(_STAMP)


def write_file(path: Path, content: pa.Table) -> None:
    with writing(path, content.schema) as writer:
        writer.write_table(content)


def read_file(
    path: Path, columns: Sequence[str] | None = None, encoded: Sequence[str] = ()
) -> pa.Table:
    """The ``encoded`` text columns come as dictionaries, which are far smaller."""
    with opened(path, encoded) as file:
        if missing := set(columns or ()) - set(file.schema_arrow.names):
            raise InputError(f'The table {path.parent.name} has no column "{min(missing)}".')
        return file.read(columns)


def read_batches(
    path: Path, columns: Sequence[str] | None = None, encoded: Sequence[str] = ()
) -> Iterator[pa.RecordBatch]:
    with opened(path, encoded) as file:
        yield from file.iter_batches(_ROWS_A_BATCH, columns=columns)


def read_schema(path: Path) -> pa.Schema:
    with opened(path) as file:
        return file.schema_arrow


def filled_columns(path: Path) -> set[str]:
    """Names of the columns that hold a value, as far as the file's statistics tell."""
    with opened(path) as file:
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        chunks = (group.column(n) for group in groups for n in range(group.num_columns))
        return {
            one.path_in_schema for one in chunks if not one.statistics or one.statistics.num_values
        }


def count_rows(path: Path) -> int:
    with opened(path) as file:
        return int(file.metadata.num_rows)


def damaged(path: Path, cause: Exception | str) -> CataccError:
    first_line = str(cause).partition("\n")[0]
    return CataccError(f"{path} is damaged ({first_line}). Restore it from a copy.")


@contextmanager
def opened(path: Path, encoded: Sequence[str] = ()) -> Iterator[pq.ParquetFile]:
    try:
        with pq.ParquetFile(path, read_dictionary=encoded, page_checksum_verification=True) as file:
            yield file
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise damaged(path, error) from None


def _is_measured(field: pa.Field) -> bool:
    """Such values never repeat, and trying a dictionary for them takes longer than writing them."""
    of_memo = field.type == pa.binary()
    return bool(of_memo or field.name.endswith(("_m", "_m_s")) or field.name.startswith("cov_"))
