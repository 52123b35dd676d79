"""Precise orbits as a table of positions, such as ``catacc simulate`` writes."""

import numpy as np

from catacc.arrays import utc_times
from catacc.columns import POSITION, STATE
from catacc.formats.conversion.states import states_in_gcrf
from catacc.formats.io.cells import column_names
from catacc.formats.io.found import Found
from catacc.formats.io.opening import Source
from catacc.formats.tables._columns import (
    CLOCK_COLUMNS,
    FRAME_COLUMNS,
    frames,
    in_utc,
    time_systems,
)
from catacc.formats.tables.table import Table
from catacc.orbits import DataSettings
from catacc.orbits.constants import EARTH_RADIUS_M

_NEEDED = ["object_id", "time", *POSITION, "arc_start"]


def recognises(source: Source) -> bool:
    return {"time", "arc_start"} <= set(column_names(source, _NEEDED))


def read(source: Source, data: DataSettings | None) -> Found:
    table = Table.of(source, {*_NEEDED, *STATE, *FRAME_COLUMNS, *CLOCK_COLUMNS})
    table.require_columns(_NEEDED)
    columns = {
        "object_id": table.identifiers("object_id"),
        "frame": frames(table),
        "time_system": time_systems(table, data),
        **{name: table.times(name, required=True) for name in ("time", "arc_start")},
        **{name: table.numbers(name, required=name in POSITION) for name in STATE},
    }
    radius_m = np.hypot.reduce([columns[name].to_numpy(dtype=np.float64) for name in POSITION])
    table.reject(radius_m < EARTH_RADIUS_M, "the position is inside the Earth. Give it in metres.")
    rows, rejections = table.found(columns)
    rows = in_utc(rows, ["time", "arc_start"], data)
    if (rows["frame"] != "GCRF").any():
        rows[STATE] = states_in_gcrf(rows, utc_times(rows["time"]), data)
    return Found(rows.sort_values(["object_id", "arc_start", "time"]), rejections)
