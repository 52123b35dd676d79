"""Each object's last weeks, thinned to a vector a day, for one shard of the objects at a time."""

import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from catacc.columns import HISTORY_KEYS
from catacc.orbits.constants import EARTH_RADIUS_M
from catacc.warehouse.objects import AXIS_M
from catacc.warehouse.shards import Shard
from catacc.warehouse.snapshot import Snapshot, arrow_schema, connection

RECENT_DAYS = 60
"""Days of UTC, counted back from that of an object's own newest vector."""

_KEYS = ", ".join(HISTORY_KEYS)
_DAYS = f"""
    CREATE TABLE days AS
    SELECT history, {_KEYS}, max(epoch) AS epoch, count(*) AS updates,
        arg_max({AXIS_M}, epoch) - {EARTH_RADIUS_M} AS height_m
    FROM vectors JOIN members USING ({_KEYS}) JOIN (
        SELECT {_KEYS}, max(epoch::TIMESTAMP)::DATE AS last_day FROM vectors GROUP BY ALL
    ) USING ({_KEYS})
    WHERE epoch::TIMESTAMP::DATE > last_day - {RECENT_DAYS}
    GROUP BY history, {_KEYS}, epoch::TIMESTAMP::DATE
"""
_ERRORS = f"""
    SELECT history, epoch, horizon_h, status = 'manoeuvre' AS across_manoeuvre,
        if(status = 'ok', error_m, manoeuvre_error_m) AS error_m, radial_m, intrack_m, crosstrack_m
    FROM errors JOIN days USING ({_KEYS}, epoch)
    WHERE status = 'ok' OR status = 'manoeuvre' AND manoeuvre_error_m IS NOT NULL
    ORDER BY history, epoch, horizon_h
"""
_MANOEUVRES = f"""
    SELECT history, earliest, latest, axis_change_m
    FROM manoeuvres JOIN (SELECT history, {_KEYS}, min(epoch) AS first FROM days GROUP BY ALL)
        USING ({_KEYS})
    WHERE latest >= first ORDER BY history, latest
"""
_AGES = f"""
    SELECT * EXCLUDE ({_KEYS}) FROM object_growth JOIN members USING ({_KEYS})
    ORDER BY history, horizon_h
"""


class Recent(NamedTuple):
    """Tables in order of ``history``, which is the index of the objects that were asked for."""

    days: pd.DataFrame
    """A day's count of vectors, and the last one's epoch and semi-major axis above the equator."""
    errors: pd.DataFrame
    """The measured errors of those last vectors."""
    manoeuvres: pd.DataFrame
    ages: pd.DataFrame


def read_recent(snapshot: Snapshot, shard: Shard, objects: pd.DataFrame) -> Recent:
    """The recent history of ``objects``, which all belong to ``shard``."""
    from pyarrow import dataset

    with connection() as database:
        database.register("members", objects[HISTORY_KEYS].reset_index(names="history"))
        for table in ("vectors", "errors", "manoeuvres", "object_growth"):
            files = [str(path) for path in snapshot.files(table) if _may_hold(path, shard)]
            database.register(table, dataset.dataset(files, arrow_schema(table), "parquet"))
        database.execute(_DAYS)
        days = "SELECT history, epoch, height_m, updates FROM days ORDER BY history, epoch"
        queries = (days, _ERRORS, _MANOEUVRES, _AGES)
        return Recent(*(database.execute(query).df() for query in queries))


def _may_hold(part: Path, shard: Shard) -> bool:
    """Parts of ``errors`` that are no shard's were imported, and belong to no vector."""
    if not (numbers := re.fullmatch(r"shard-(\d+)-of-(\d+)", part.stem)):
        return part.parent.name != "errors"
    held = Shard(*map(int, numbers.groups()))
    fewer = min(held.of, shard.of)
    return held.among(fewer) == shard.among(fewer)
