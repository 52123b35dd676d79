"""The kind of record that ingestion reads as vectors."""

from catacc.formats.readers import vector_kind

__all__ = ["vector_kind"]
