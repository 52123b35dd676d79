"""The formats that hold precise orbits, against which true errors are measured."""

from functools import partial
from pathlib import Path

from catacc.columns import TRUTH_COLUMNS
from catacc.exceptions import InputError
from catacc.formats._unusable import describe_unusable
from catacc.formats.ccsds import oem
from catacc.formats.geodesy import sp3
from catacc.formats.io.found import Found
from catacc.formats.io.opening import Paths, Source, open_source
from catacc.formats.reading import Kind, Reading, read_paths
from catacc.formats.tables import truth
from catacc.orbits import DataSettings

_FORMATS = {
    "SP3": (sp3.recognises, sp3.read),
    "OEM": (oem.recognises, oem.read),
    "a truth table": (truth.recognises, truth.read),
}


def read_truth(paths: Paths, data: DataSettings | None = None) -> Reading:
    """Every state in some SP3, OEM and table files and folders, in SI units, UTC and GCRF.

    Velocities are NaN where a file has none. Rows that share ``file``, ``object_id`` and
    ``arc_start`` are one continuous stretch, in time order: interpolate only within one.
    """
    return read_paths(paths, truth_kind(data))


def truth_kind(data: DataSettings | None) -> Kind:
    return Kind(TRUTH_COLUMNS, partial(_find_truth, data=data))


def holds_truth(path: Path) -> bool:
    try:
        source = open_source(path)
        return not source.is_archive and any(knows(source) for knows, _ in _FORMATS.values())
    except InputError:
        return False


def _find_truth(source: Source, data: DataSettings | None) -> Found:
    for recognises, read in _FORMATS.values():
        if recognises(source):
            return read(source, data)
    *names, last = _FORMATS
    raise InputError(describe_unusable(source, f"{', '.join(names)} or {last}"))
