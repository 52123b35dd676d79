"""Precise orbits as a table of positions, such as ``catacc simulate`` writes."""

import pandas as pd

from catacc.columns import POSITION, STATE
from catacc.formats.conversion.truth import plausible_truth
from catacc.formats.io.cells import column_names
from catacc.formats.io.found import Found
from catacc.formats.io.opening import Source
from catacc.formats.tables.table import CLOCK_COLUMNS, FRAME_COLUMNS, Table, in_utc
from catacc.formats.tables.vectors import STATE_IN_KM, parse_state, state_columns
from catacc.orbits import DataSettings

_NEEDED = ["object_id", "time", *POSITION, "arc_start"]
KNOWN = {*_NEEDED, *STATE, *STATE_IN_KM.values(), *FRAME_COLUMNS, *CLOCK_COLUMNS}


def recognises(source: Source) -> bool:
    return {"time", "arc_start"} <= set(column_names(source, _NEEDED))


def read(source: Source, data: DataSettings | None) -> Found:
    table = Table.of(source, KNOWN)
    rows, rejections = table.found(parse(table, data))
    rows = in_utc(rows, ["time", "arc_start"], data)
    rows, rejections = plausible_truth(Found(rows, rejections), data)
    return Found(rows.sort_values(["object_id", "arc_start", "time"]), rejections)


def parse(table: Table, data: DataSettings | None, arc: str = "arc_start") -> dict[str, pd.Series]:
    """The columns in SI units. ``arc`` is the column of times that tells an object's arcs apart."""
    position = [state_columns(table)[name] for name in POSITION]
    table.require_columns(["object_id", "time", *position, arc])
    if arc == "arc_start":
        table.warn_of_lookalikes(KNOWN, ["frame", "time_system"], {})
    return {
        "object_id": table.identifiers("object_id"),
        "frame": table.frames(),
        "time_system": table.time_systems(data),
        **{name: table.times(name, required=True) for name in ("time", arc)},
        **parse_state(table, required=POSITION),
    }
