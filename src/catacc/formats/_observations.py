"""The formats that hold tracking observations."""

from functools import partial

from catacc._columns import OBSERVATION_COLUMNS
from catacc._exceptions import InputError
from catacc.formats import _crd, _observation_tables
from catacc.formats._found import Found
from catacc.formats._opening import Paths, Source
from catacc.formats._reading import Kind, Reading, read_paths
from catacc.formats._unusable import describe_unusable
from catacc.orbits import DataSettings


def read_observations(paths: Paths, data: DataSettings | None = None) -> Reading:
    """Every observation in some tables, TDM and CRD files and folders, in the order written.

    ``time`` plus ``time_offset_s`` is the UTC of reception. Range is half the round trip, and right
    ascension and declination are GCRF. A bad record is listed in ``rejected`` and the rest go on.
    """
    return read_paths(paths, observation_kind(data))


def observation_kind(data: DataSettings | None) -> Kind:
    return Kind(OBSERVATION_COLUMNS, partial(_find_observations, data=data))


def _find_observations(source: Source, data: DataSettings | None) -> Found:
    if _crd.recognises(source):
        return _crd.read(source)
    if _observation_tables.recognises(source):
        return _observation_tables.read(source)
    raise InputError(describe_unusable(source, "TDM, CRD or an observation table"))
