"""Forecasting a group of objects, as rows or as one OEM file for each."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from catacc.columns import TEXT, TIME, conform
from catacc.exceptions import CataccError, DataWarning, InputError
from catacc.forecasting import forecast
from catacc.forecasting.segments import MARK, ephemerides
from catacc.formats.oem_files import oem_file_name, write_oem_file
from catacc.settings import Settings
from catacc.tasks.forecast_groups import Group
from catacc.tasks.ingest import recording_warnings

LONGEST_D = 7
_FILE_COLUMNS = {"object_id": TEXT, "epoch": TIME, "status": TEXT, "file": TEXT}
_MOST_FAILURES = 3
"""Past this many failed objects in one group, assume that the bug is general and stop."""
_HEADER_BYTES = 200


@dataclass(frozen=True)
class Outcome:
    """What became of a group's wanted objects."""

    rows: pd.DataFrame
    """All their rows; or, where files were written, each forecast's last status and ``file``."""
    failed: list[str]
    warnings: list[str]


def forecast_rows(
    group: Group, offsets_h: Sequence[float], settings: Settings, sgp4: bool, covariance: bool
) -> Outcome:
    def rows_of(records: pd.DataFrame) -> pd.DataFrame:
        rows = forecast(records, offsets_h, settings, sgp4=sgp4, covariance=covariance)
        return rows[rows["object_id"].isin(group.wanted)]

    return _isolating_failures(rows_of, group)


def write_forecasts(
    group: Group, folder: Path, span_d: float, settings: Settings, sgp4: bool = False
) -> Outcome:
    """Write each wanted object's states up to the first time that has none."""

    def write(records: pd.DataFrame) -> pd.DataFrame:
        rows = []
        for series, epoch, status, segment in ephemerides(records, span_d, settings, sgp4):
            if segment.object_id in group.wanted:
                file = oem_file_name(*filter(None, [segment.object_id, series]))
                if is_arc := len(segment.times) > 1:
                    write_oem_file(folder / file, segment)
                rows.append((segment.object_id, epoch, status, file if is_arc else None))
        return conform(pd.DataFrame(rows, columns=list(_FILE_COLUMNS)), _FILE_COLUMNS)

    return _isolating_failures(write, group)


def check_folder(folder: Path, inputs: Sequence[Path | None]) -> None:
    """Refuse a folder whose forecasts would be read as input, or would replace any."""
    if folder.exists() and not folder.is_dir():
        raise InputError("forecasts are written into a folder, but this is a file.", folder)
    for path in filter(None, inputs):
        is_oem = path.suffix == ".oem" and path.resolve().parent == folder.resolve()
        if is_oem or folder.resolve().is_relative_to(path.resolve()):
            raise InputError(f"forecasts would be mixed with {path}. Name another folder.", folder)


def withdraw_others(folder: Path, outcomes: Sequence[Outcome]) -> None:
    """Remove the earlier forecasts that these do not renew. No other file is touched."""
    written = {file for outcome in outcomes for file in outcome.rows["file"]}
    for path in folder.glob("*.oem"):
        if path.name not in written and path.is_file():
            with path.open("rb") as file:
                is_ours = f"COMMENT {MARK}".encode() in file.read(_HEADER_BYTES)
            if is_ours:
                path.unlink()


def _isolating_failures(step: Callable[[pd.DataFrame], pd.DataFrame], group: Group) -> Outcome:
    """The step's rows, without the objects that set off a bug, which are found by bisection."""
    failed: list[str] = []
    parts: list[pd.DataFrame] = []
    waiting = [group.records()]
    with recording_warnings() as notes:
        while waiting:
            own = waiting.pop()
            try:
                parts.append(step(own))
            except (CataccError, OSError, MemoryError):
                raise
            except Exception as error:
                objects = own["object_id"].unique()
                if len(objects) > 1:
                    first_half = own["object_id"].isin(objects[: len(objects) // 2])
                    waiting += [own[first_half], own[~first_half]]
                elif len(failed) < _MOST_FAILURES and (parts or waiting):
                    failed.append(objects[0])
                    cause = f"{type(error).__name__}: {error}"
                    note = f"Object {objects[0]} could not be forecast ({cause}). Please report it."
                    warnings.warn(note, DataWarning, stacklevel=2)
                else:
                    raise
    return Outcome(pd.concat(parts), [one for one in failed if one in group.wanted], notes)
