"""The formats that hold tracking observations."""

import warnings
from functools import partial

import pandas as pd

from catacc.columns import OBSERVATION_COLUMNS, TEXT
from catacc.exceptions import DataWarning, InputError
from catacc.formats._unusable import describe_unusable
from catacc.formats.ccsds import tdm
from catacc.formats.geodesy import crd
from catacc.formats.io.found import Found
from catacc.formats.io.opening import Paths, Source
from catacc.formats.reading import Kind, Reading, read_paths
from catacc.formats.tables import observations
from catacc.orbits import DataSettings


def read_observations(paths: Paths, data: DataSettings | None = None) -> Reading:
    """Every observation in some tables, TDM and CRD files and folders, in the order written.

    ``time`` plus ``time_offset_s`` is the UTC of reception. Range is half the round trip, and right
    ascension and declination are GCRF. A bad record is listed in ``rejected`` and the rest go on.
    """
    kind = Kind({**OBSERVATION_COLUMNS, "ilrs_id": TEXT}, partial(_find_observations, data=data))
    records, rejected = read_paths(paths, kind)
    return Reading(_with_catalog_numbers(records).drop(columns="ilrs_id"), rejected)


def holds_observations(source: Source) -> bool:
    return any(each.recognises(source) for each in (tdm, crd, observations))


def _find_observations(source: Source, data: DataSettings | None) -> Found:
    if tdm.recognises(source):
        return tdm.read(source, data)
    if crd.recognises(source):
        return crd.read(source)
    if observations.recognises(source):
        return observations.read(source, data)
    raise InputError(describe_unusable(source, "TDM, CRD or an observation table"))


def _with_catalog_numbers(records: pd.DataFrame) -> pd.DataFrame:
    """Some laser stations leave the number out. Other passes of the same target supply it."""
    laser = records.loc[records["ilrs_id"].notna(), ["object_id", "ilrs_id", "file"]]
    numbered = laser["object_id"].str.isdigit()
    if numbered.all():
        return records
    known = laser[numbered].value_counts(["ilrs_id", "object_id"]).reset_index()
    numbers = known.drop_duplicates("ilrs_id").set_index("ilrs_id")["object_id"]
    found = laser.loc[~numbered, "ilrs_id"].map(numbers).dropna().astype("str")
    records.loc[found.index, "object_id"] = found
    nameless = laser[~numbered].drop(index=found.index).drop_duplicates("object_id")
    for name, file in zip(nameless["object_id"], nameless["file"], strict=True):
        note = f'{file}: no pass gives the catalog number of "{name}", so that is its object_id.'
        warnings.warn(note, DataWarning, stacklevel=3)
    return records
