"""What the import of error tables needs."""

from catacc.formats.readers import error_chunks
from catacc.formats.tables.errors import ERROR_DEFAULTS

__all__ = ["ERROR_DEFAULTS", "error_chunks"]
