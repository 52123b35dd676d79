"""The formats that hold vectors. A new one is a module and a line in the table below."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from catacc._columns import RECORD_COLUMNS
from catacc._exceptions import InputError
from catacc.formats import _element_sets, _omm, _tle
from catacc.formats._found import Found
from catacc.formats._opening import Paths, Source, describe_unknown
from catacc.formats._reading import Kind, Reading, read_paths
from catacc.orbits import DataSettings


class _Format(NamedTuple):
    name: str
    recognises: Callable[[Source], bool]
    read: Callable[[Source, DataSettings | None], Found]


def _of_element_sets(read: Callable[[Source], Found]) -> Callable[[Source, object], Found]:
    return lambda source, _data: _element_sets.as_vectors(read(source))


# In the order tried: an OMM may quote its set's two lines.
_FORMATS = (
    _Format("OMM", _omm.recognises, _of_element_sets(_omm.read)),
    _Format("TLE", _tle.recognises, _of_element_sets(_tle.read)),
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
    for _name, recognises, read in _FORMATS:
        if recognises(source):
            rows, rejections = read(source, data)
            series = rows["series"].fillna("") if "series" in rows else ""
            return Found(rows.assign(series=series), rejections)
    *names, last = (format.name for format in _FORMATS)
    raise InputError(describe_unknown(source, f"{', '.join(names)} or {last}"))
