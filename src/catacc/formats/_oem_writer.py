"""Writing states as a CCSDS orbit ephemeris message (502.0-B-2), in KVN."""

from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from catacc.arrays import utc_times
from catacc.columns import STATE
from catacc.formats.dataframes import checked_ephemeris


def write_oem(rows: pd.DataFrame) -> str:
    """Write states as the text of a CCSDS OEM, with one segment for each object and epoch.

    Parameters
    ----------
    rows
        ``object_id``, ``epoch``, ``time`` (UTC) and a GCRF state in m and m/s, as
        ``propagate_vectors`` gives them. Rows with no state are left out.

    Returns
    -------
    str
        The message in KVN, with each segment in time order, in km and km/s.
    """
    rows = checked_ephemeris(rows)
    lines = [
        "CCSDS_OEM_VERS = 2.0",
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = CATACC",
    ]
    known = rows.dropna(subset=["time", *STATE]).drop_duplicates(["object_id", "epoch", "time"])
    for _, segment in known.sort_values("time").groupby(["object_id", "epoch"]):
        lines += _segment(segment)
    return "\n".join([*lines, ""])


def _segment(rows: pd.DataFrame) -> Iterator[str]:
    name = " ".join(str(rows["object_id"].iloc[0]).split())
    times = np.datetime_as_string(utc_times(rows["time"]))
    yield from (
        "",
        "META_START",
        f"COMMENT Propagated from the vector of {utc_times(rows['epoch'])[0]}",
        f"OBJECT_NAME = {name}",
        f"OBJECT_ID = {name}",
        "CENTER_NAME = EARTH",
        "REF_FRAME = GCRF",
        "TIME_SYSTEM = UTC",
        f"START_TIME = {times[0]}",
        f"STOP_TIME = {times[-1]}",
        "META_STOP",
        "",
    )
    for time, (x, y, z, vx, vy, vz) in zip(times, rows[STATE].to_numpy() / 1e3, strict=True):
        yield f"{time} {x:.9f} {y:.9f} {z:.9f} {vx:.12f} {vy:.12f} {vz:.12f}"
