"""The public readers: one for each kind of record, from any format that holds it."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Literal

import pandas as pd

from catacc.columns import (
    ERROR_COLUMNS,
    OBSERVATION_COLUMNS,
    OPTIONAL_WHOLE,
    RECORD_COLUMNS,
    SENSOR_COLUMNS,
    TEXT,
    TRUTH_COLUMNS,
    conform,
)
from catacc.exceptions import DataWarning, InputError
from catacc.formats._registry import Holds, find_records, formats_in
from catacc.formats.geodesy.crd import with_catalog_numbers
from catacc.formats.geodesy.sinex import PERIOD_KEYS, SITE_KEYS, with_eccentricities
from catacc.formats.io.found import Found, joined
from catacc.formats.io.opening import InputFile, Paths, Source, find_files, open_source
from catacc.formats.io.streams import streamed_cells
from catacc.formats.reading import SKIPPED, Kind, Reading, findings, read_paths, skipped, sources_in
from catacc.formats.tables.aliases import ALIAS_COLUMNS
from catacc.formats.tables.errors import ERROR_DEFAULTS, TELLING, errors_in
from catacc.formats.tables.objects import LABEL_COLUMNS, sizes
from catacc.formats.tables.table import Table
from catacc.orbits import DataSettings

_SITE_COLUMNS = {
    **SENSOR_COLUMNS,
    "point": TEXT,
    "axes": TEXT,
    "file": TEXT,
    "line": OPTIONAL_WHOLE,
}


def read_vectors(paths: Paths, data: DataSettings | None = None) -> Reading:
    r"""Read element sets, state vectors and ephemerides.

    The formats are TLE, OMM, OPM, OCM, CDM, VCM, OEM, Modified ITC, STK's .e, CPF and tables. An
    ephemeris is one row: its first state, with the rest packed in ``trajectory``.
    A file or folder with nothing usable raises InputError, here as in the other readers.

    Parameters
    ----------
    paths
        One or several files or folders. Formats are told from the content.
    data
        Where the Earth orientation and leap second files are, if not those installed.

    Returns
    -------
    Reading
        A row for each vector, in SI units, UTC and GCRF, and in the order written.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("vectors.csv").write_text(
    ...     "object_id,epoch,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s\n"
    ...     "5,2026-04-03T12:00:00,7000,0,0,0,7.5,0\n"
    ... )
    >>> read_vectors("vectors.csv").records["x_m"].tolist()
    [7000000.0]
    """
    return read_paths(paths, vector_kind(data))


def read_truth(paths: Paths, data: DataSettings | None = None) -> Reading:
    r"""Read precise orbits from SP3, OEM, OCM, Modified ITC, STK, CPF and table files.

    Parameters
    ----------
    paths
        One or several files or folders. Formats are told from the content.
    data
        Where the Earth orientation and leap second files are, if not those installed.

    Returns
    -------
    Reading
        States in SI units, UTC and GCRF; velocities are NaN where a file has none. Rows that share
        ``file``, ``object_id`` and ``arc_start`` are one continuous arc, in time order.
        Interpolate only within one.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("truth.csv").write_text(
    ...     "object_id,time,arc_start,x_m,y_m,z_m,time_system\n"
    ...     "5,2026-04-03T12:00:18,2026-04-03,7e6,0,0,GPS\n"
    ... )
    >>> print(read_truth("truth.csv").records["time"][0])
    2026-04-03 12:00:00+00:00
    """
    return read_paths(paths, truth_kind(data))


def read_observations(paths: Paths, data: DataSettings | None = None) -> Reading:
    r"""Read tracking observations from TDM, CRD, B3, IOD and table files.

    Parameters
    ----------
    paths
        One or several files or folders. Formats are told from the content.
    data
        Where the Earth orientation and leap second files are, if not those installed.

    Returns
    -------
    Reading
        Observations in the order written. ``time`` plus ``time_offset_s`` is the UTC of reception.
        Range is half the round trip, in m. Angles are in degrees, right ascension in the GCRF.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("radar.csv").write_text(
    ...     "object_id,time,sensor,range_km\n"
    ...     "5,2026-04-03T12:00:00,Radar,900\n"
    ... )
    >>> read_observations("radar.csv").records["range_m"].tolist()
    [900000.0]
    """
    find = partial(find_records, holds="observations", data=data)
    records, rejected = read_paths(paths, Kind({**OBSERVATION_COLUMNS, "ilrs_id": TEXT}, find))
    return Reading(with_catalog_numbers(records).drop(columns="ilrs_id"), rejected)


def read_sensors(paths: Paths) -> Reading:
    r"""Read the positions and errors of sensors from SINEX and table files.

    A SINEX station is moved by its eccentricities, from whichever of the files holds them.

    Parameters
    ----------
    paths
        One or several files or folders. Formats are told from the content.

    Returns
    -------
    Reading
        A row for each sensor and period, in the ITRF, in m and m/s. A null ``valid_from`` or
        ``valid_to`` leaves the period open at that end.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("sensors.csv").write_text(
    ...     "sensor,lat_deg,lon_deg,height_m\n"
    ...     "Radar,0,0,10\n"
    ... )
    >>> read_sensors("sensors.csv").records["x_m"].tolist()
    [6378147.0]
    """
    records, rejected = read_paths(
        paths, Kind(_SITE_COLUMNS, partial(find_records, holds="sensors"))
    )
    sites, eccentricities = records[records["axes"].isna()], records[records["axes"].notna()]
    if sites.empty and len(rejected):
        file, line, reason = rejected.iloc[0]
        raise InputError(f"{reason} No position is usable.", file, None if pd.isna(line) else line)
    if sites.empty:
        reason = "it holds eccentricities and no positions. Give the stations' SINEX file too."
        raise InputError(reason, records["file"].iloc[0])
    if eccentricities.empty and sites["point"].notna().any():
        file = sites.loc[sites["point"].notna(), "file"].iloc[0]
        warnings.warn(
            f"{file}: no eccentricities were given, so each sensor is taken to be at its marker, "
            "which may be metres away. Give the SINEX file of eccentricities too.",
            DataWarning,
            stacklevel=2,
        )
    sites, repeated = _once_each(sites)
    sensors = conform(with_eccentricities(sites, eccentricities), SENSOR_COLUMNS)
    return Reading(sensors, pd.concat([rejected, repeated], ignore_index=True))


def read_errors(paths: Paths) -> Reading:
    r"""Read tables of errors that were evaluated elsewhere.

    Parameters
    ----------
    paths
        One or several files or folders. Formats are told from the content.

    Returns
    -------
    Reading
        Rows with the columns of the ``errors`` table, ready for ``catacc.curves.fit_curves``.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("errors.csv").write_text(
    ...     "object_id,regime,edr_group,mix,tracks,horizon_h,error_m\n"
    ...     "5,leo,2-4,1,12,18,250\n"
    ... )
    >>> read_errors("errors.csv").records["regime"].tolist()
    ['LEO']
    """
    return read_paths(paths, Kind(ERROR_COLUMNS, _find_errors))


def read_records(
    paths: Paths,
    data: DataSettings | None = None,
    *,
    kind: Literal["vectors", "observations", "sensors"] | None = None,
) -> Reading:
    """Read vectors, observations or sensors, whichever the files hold.

    Parameters
    ----------
    paths
        One or several files or folders. Formats are told from the content.
    data
        Where the Earth orientation and leap second files are, if not those installed.
    kind
        The kind to read. By default it is the first of the three that the files hold.

    Returns
    -------
    Reading
        What `read_vectors`, `read_observations` or `read_sensors` gives.
    """
    given = list(dict.fromkeys(file.given for file in find_files(paths)))
    readers: dict[str, Callable[[], Reading]] = {
        "vectors": lambda: read_vectors(given, data),
        "observations": lambda: read_observations(given, data),
        "sensors": lambda: read_sensors(given),
    }
    if kind is not None:
        if kind not in readers:
            raise InputError(f'"{kind}" is not a kind of record. Use {", ".join(readers)}.')
        return readers[kind]()
    try:
        return readers["vectors"]()
    except InputError:
        if (other := _first_held(given, ("observations", "sensors"))) is None:
            raise
    return readers[other]()


def read_labels(path: Path) -> pd.DataFrame:
    """An object table's cells, as ``object_id``, ``label`` and ``value``."""
    return _read_whole(path, LABEL_COLUMNS, "objects")


def read_sizes(path: Path) -> pd.DataFrame:
    """``size_m`` and ``rcs_m2`` by object, from a table that `read_labels` has accepted."""
    parts = []
    for _, source in sources_in(open_source(path)):
        if isinstance(source, Source) and formats_in(source, "objects"):
            rows, rejections = sizes(source)
            if rejections:
                raise InputError(rejections[0].reason, path, rejections[0].line)
            parts.append(rows)
    return pd.concat(parts).groupby("object_id")[["size_m", "rcs_m2"]].last()


def read_aliases(path: Path) -> dict[str, str]:
    """An alias table's catalog number for each id."""
    return dict(_read_whole(path, ALIAS_COLUMNS, "aliases").values)


def _read_whole(path: Path, columns: Mapping[str, str], holds: Holds) -> pd.DataFrame:
    """Refuse a file with any bad row: leaving that out would change results unseen."""
    records, rejected = read_paths(path, Kind(columns, partial(find_records, holds=holds)))
    bad = rejected[~rejected["reason"].str.startswith(SKIPPED)]
    if len(bad):
        file, line, reason = bad.iloc[0]
        raise InputError(reason, file, None if pd.isna(line) else int(line))
    return records


def vector_kind(data: DataSettings | None) -> Kind:
    return Kind(RECORD_COLUMNS, partial(_find_vectors, data=data))


def truth_kind(data: DataSettings | None) -> Kind:
    return Kind(TRUTH_COLUMNS, partial(find_records, holds="truth", data=data))


def holds_truth(path: Path) -> bool:
    try:
        source = open_source(path)
        formats = [] if source.is_archive else formats_in(source, "truth")
        return any(each.name != "OCM" for each in formats)  # An OCM is first of all a vector.
    except InputError:
        return False


def without_truth(files: list[InputFile], truth: Sequence[InputFile]) -> list[InputFile]:
    """Less the truth that only lies in a folder, and would be measured against itself."""
    precise = {file.path.resolve() for file in truth}
    own = [
        f for f in files if f.named or f.path.resolve() not in precise or not holds_truth(f.path)
    ]
    return own or files


def error_chunks(file: InputFile) -> Iterator[tuple[Path, Found]]:
    """A file's errors, about a million rows at a time, each with the file or member it is from.

    Labels are categorical, and optional columns that the file lacks are left out: see
    ERROR_DEFAULTS. Damage late in a file raises InputError after some chunks.
    """
    started = False
    try:
        for cells in streamed_cells(file.path, ERROR_COLUMNS, TELLING):
            found, started = errors_in(Table(cells, file.path)), True
            yield file.path, found
    except InputError as error:
        if file.named or started:
            raise InputError(error.reason, file.path, error.line) from None
        yield file.path, skipped(error)
        return
    if not started:
        yield from findings(file, partial(find_records, holds="errors"))


def _find_errors(source: Source) -> Found:
    rows, rejections = find_records(source, "errors")
    absent = {name: value for name, value in ERROR_DEFAULTS.items() if name not in rows}
    return Found(rows.assign(**absent), rejections)


def _find_vectors(source: Source, data: DataSettings | None) -> Found:
    rows, rejections = joined([find_records(source, "vectors", data)])
    series = rows["series"].fillna("") if "series" in rows else ""
    return Found(rows.assign(series=series), rejections)


def _once_each(sites: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Drop exact repeats, and reject each row that contradicts an earlier one."""
    sites = sites.drop_duplicates([*SENSOR_COLUMNS, "point"])
    again = sites.duplicated([*SITE_KEYS, *PERIOD_KEYS])
    reason = "sensor " + sites["sensor"] + " is given twice for one period. The first is used."
    return sites[~again], sites.assign(reason=reason).loc[again, ["file", "line", "reason"]]


def _first_held(paths: Paths, kinds: Sequence[Holds]) -> Holds | None:
    """The first of these kinds that any of the files holds."""
    held: set[Holds] = set()
    for file in find_files(paths):
        with suppress(InputError):
            for _, source in sources_in(open_source(file.path)):
                if isinstance(source, Source):
                    held.update(kind for kind in kinds if formats_in(source, kind))
        if kinds[0] in held:
            break
    return next((kind for kind in kinds if kind in held), None)
