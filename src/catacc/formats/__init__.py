"""Reading orbits, observations, sensors and errors from files, and writing ephemerides."""

from catacc.formats._oem_writer import write_oem
from catacc.formats.readers import (
    read_errors,
    read_observations,
    read_records,
    read_sensors,
    read_truth,
    read_vectors,
)
from catacc.formats.reading import Reading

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
