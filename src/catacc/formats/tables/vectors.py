"""Vector tables as CSV, JSON or Parquet: a user's own, and those that catacc writes."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from catacc.columns import BYTES, ELEMENTS, NUMBER, STATE, TIME, TRACKS_BY_SENSOR, VECTOR_COLUMNS
from catacc.formats.conversion import states
from catacc.formats.element_sets import mean_elements
from catacc.formats.io.cells import column_names
from catacc.formats.io.found import Found, joined
from catacc.formats.io.opening import Source
from catacc.formats.tables.table import CLOCK_COLUMNS, FRAME_COLUMNS, Table, in_utc
from catacc.orbits import DataSettings
from catacc.orbits.tabulated import is_packed

STATE_IN_KM = {name: name.replace("_m", "_km") for name in STATE}
KNOWN = {*VECTOR_COLUMNS, *STATE_IN_KM.values(), *FRAME_COLUMNS, *CLOCK_COLUMNS, "density_source"}
KNOWN.remove("trajectory")  # It is no cell of text or a number, and is read apart.
COUNTS = ["tracks", *TRACKS_BY_SENSOR, "observations"]
TIMES_IN_TIME_SYSTEM = ["epoch", "fit_start", "fit_end"]
_OPTIONAL = [
    "frame",
    "time_system",
    "ballistic_m2_kg",
    "srp_m2_kg",
    "thrust_m_s2",
    "ballistic_rate_m2_kg_s",
    "fit_start",
    "fit_end",
    "edr_w_kg",
    "series",
    *COUNTS,
]
_TELLING_WORDS = {
    "frame": "frame|coord",
    "thrust_m_s2": "thrust",
    "ballistic_rate_m2_kg_s": "^b_?dot|(ballistic|drag)_rate",
    "ballistic_m2_kg": "ballistic|drag|^(bc|cd)(_|$)",
    "srp_m2_kg": "srp|radiation|agom|^cr(_|$)",
    "edr_w_kg": "^s?edr$|dissipation",
    "tracks": "(^|_)tracks(_|$)|track_count",
}
_THEORIES = ("sp", "sgp4", "ephemeris")
NO_TRAJECTORY = (
    "this is only the start of an ephemeris, without its trajectory. Give the ephemeris itself, "
    "or convert it to Parquet."
)
_SGP4_NEEDS = ELEMENTS[:-1]
_MARKS_OF_OTHER_TABLES = (
    {"horizon_h", "error_m"},
    *({"time", other} for other in ("offset_h", "sensor", "arc_start")),
)


def recognises(source: Source) -> bool:
    """True even if required columns are missing, so that `read` can name them."""
    names = set(column_names(source, KNOWN))
    telling = {"object_id", "epoch", *STATE, *STATE_IN_KM.values()}
    return len(names & telling) >= 2 and not any(names >= marks for marks in _MARKS_OF_OTHER_TABLES)


def read(source: Source, data: DataSettings | None) -> Found:
    table = Table.of(source, KNOWN)
    table.require_columns(["object_id", "epoch", *state_columns(table).values()])
    columns = parse(table, data)
    if (is_ephemeris := columns["theory"] == "ephemeris").any():
        columns["trajectory"] = _trajectories(source, is_ephemeris.index).where(is_ephemeris)
        table.reject(is_ephemeris & ~columns["trajectory"].map(is_packed), NO_TRAJECTORY)
    rows, rejections = table.found(columns)
    rows = in_utc(rows, TIMES_IN_TIME_SYSTEM, data)
    return joined([Found(pd.DataFrame(), rejections), *_by_theory(rows, data, source.path)])


def parse(table: Table, data: DataSettings | None) -> dict[str, pd.Series]:
    """The columns in SI units, but still in each row's ``frame`` and ``time_system``."""
    table.warn_of_lookalikes(KNOWN, _OPTIONAL, _TELLING_WORDS)
    columns = {
        "object_id": table.identifiers("object_id").astype("str"),
        "epoch": table.times("epoch", required=True),
        "theory": table.choices("theory", _theory, default="sp"),
        "frame": table.frames(),
        "time_system": table.time_systems(data),
        **parse_state(table, required=STATE),
    }
    with table.forgiving():
        columns |= _optional_columns(table, set(columns))
    is_set = columns["theory"] == "sgp4"
    for name in _SGP4_NEEDS:
        absent = columns[name].isna() if name in columns else True
        table.reject(is_set & absent, f"theory is sgp4, but {name} is not given.")
    return columns


def parse_state(table: Table, required: list[str]) -> dict[str, pd.Series]:
    """The six columns of the state in m and m/s, whether the table has those or km and km/s."""
    return {
        name: table.numbers(given, required=name in required) * (1 if given == name else 1e3)
        for name, given in state_columns(table).items()
    }


def state_columns(table: Table) -> dict[str, str]:
    """The table's column for each part of the state. A missing one is named in the rest's unit."""
    mostly_km = sum(name in table for name in STATE_IN_KM.values()) > sum(n in table for n in STATE)
    return {
        metres: km if metres not in table and (km in table or mostly_km) else metres
        for metres, km in STATE_IN_KM.items()
    }


def _trajectories(source: Source, index: pd.Index) -> pd.Series:
    """Only Parquet holds them."""
    if source.is_parquet:
        file = pq.ParquetFile(pa.BufferReader(source.content))
        if "trajectory" in file.schema_arrow.names:
            return pd.Series(file.read(["trajectory"])[0].to_pylist(), dtype=object).reindex(index)
    return pd.Series(None, index=index, dtype=object)


def _theory(text: str) -> str:
    if (name := text.lower()) not in _THEORIES:
        raise ValueError(f'"{text}" is not a theory. Use sp or sgp4.')
    return name


def _optional_columns(table: Table, taken: set[str]) -> dict[str, pd.Series]:
    readers = {NUMBER: table.numbers, TIME: table.times}
    columns = {
        name: readers.get(kind, table.texts)(name)
        for name, kind in VECTOR_COLUMNS.items()
        if name in table and name not in taken and kind != BYTES
    }
    for name in (name for name in COUNTS if name in columns):
        table.reject(columns[name] < 0, f"{name} is negative.")
        columns[name] = columns[name].mask(columns[name] < 0)
    if "tracks" in columns:
        # The warehouse keeps whatever stood in for tracks in the same column.
        counted = table.texts("density_source").str.lower().fillna("tracks")
        columns["tracks"] = columns["tracks"].where(counted == "tracks")
    return columns


def _by_theory(rows: pd.DataFrame, data: DataSettings | None, path: Path) -> list[Found]:
    of_elements = rows["theory"] == "sgp4"
    precise = rows[~of_elements].assign(covariance_frame=rows["frame"][~of_elements])
    found = states.as_vectors(Found(precise, []), data)
    return [
        found._replace(
            rows=found.rows.assign(theory=precise["theory"].astype("str")[found.rows.index])
        ),
        mean_elements.as_vectors(Found(rows[of_elements], []), data, path),
    ]
