"""The formats that hold vectors. A new one is a module and a line in the table below."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from catacc.columns import RECORD_COLUMNS
from catacc.exceptions import InputError
from catacc.formats._unusable import describe_unusable
from catacc.formats.ccsds import cdm, messages, ocm, omm, opm
from catacc.formats.element_sets import mean_elements, tle
from catacc.formats.io.found import Found, joined
from catacc.formats.io.opening import Paths, Source
from catacc.formats.reading import Kind, Reading, read_paths
from catacc.formats.tables import vectors
from catacc.formats.vcm import reader
from catacc.orbits import DataSettings


class _Format(NamedTuple):
    name: str
    recognises: Callable[[Source], bool]
    read: Callable[[Source, DataSettings | None], Found]


def _of_element_sets(read: Callable[[Source], Found]) -> Callable[[Source, object], Found]:
    return lambda source, _data: mean_elements.as_vectors(read(source))


# In the order tried where a file does not declare its format: an OMM may quote its set's two lines.
_FORMATS = (
    _Format("CDM", cdm.recognises, cdm.read),
    _Format("OCM", ocm.recognises, ocm.read),
    _Format("OPM", opm.recognises, opm.read),
    _Format("OMM", omm.recognises, _of_element_sets(omm.read)),
    _Format("VCM", reader.recognises, reader.read),
    _Format("TLE", tle.recognises, _of_element_sets(tle.read)),
    _Format("a vector table", vectors.recognises, vectors.read),
)


def read_vectors(paths: Paths, data: DataSettings | None = None) -> Reading:
    """Every vector in some files and folders, in SI units, UTC and GCRF, and in the order written.

    The format is told from the content. A bad record is listed in ``rejected`` and the rest go on;
    a file or folder with nothing usable raises InputError.
    """
    return read_paths(paths, vector_kind(data))


def vector_kind(data: DataSettings | None) -> Kind:
    return Kind(RECORD_COLUMNS, partial(_find_vectors, data=data))


def _find_vectors(source: Source, data: DataSettings | None) -> Found:
    formats = _formats_in(source)
    if not formats:
        *names, last = (format.name for format in _FORMATS)
        raise InputError(describe_unusable(source, f"{', '.join(names)} or {last}"))
    rows, rejections = joined(format.read(source, data) for format in formats)
    series = rows["series"].fillna("") if "series" in rows else ""
    return Found(rows.assign(series=series), rejections)


def _formats_in(source: Source) -> list[_Format]:
    """Each that a CCSDS file declares, for it may combine several; else the first that fits."""
    if declared := messages.declared_kinds(source):
        return [format for format in _FORMATS if format.name in declared]
    return next(([format] for format in _FORMATS if format.recognises(source)), [])
