"""One reader per file format, over one way of opening text and tables."""

from catacc.formats._observations import read_observations
from catacc.formats._oem_writer import write_oem
from catacc.formats._records import read_records
from catacc.formats._sensors import read_sensors
from catacc.formats.errors import read_errors
from catacc.formats.reading import Reading
from catacc.formats.truth import read_truth
from catacc.formats.vectors import read_vectors

__all__ = [
    "Reading",
    "read_errors",
    "read_observations",
    "read_records",
    "read_sensors",
    "read_truth",
    "read_vectors",
    "write_oem",
]
