"""One reader per file format, over one way of opening text and tables."""

from catacc.formats._error_tables import read_errors
from catacc.formats._reading import Reading
from catacc.formats._vectors import read_vectors

__all__ = ["Reading", "read_errors", "read_vectors"]
