"""Forecasting a group of objects, as rows or as one OEM file for each."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, utc_times
from catacc.columns import COVARIANCE, STATE
from catacc.exceptions import CataccError, DataWarning, InputError
from catacc.forecasting import forecast
from catacc.formats.oem_files import Segment, oem_file_name, write_oem_file
from catacc.settings import Settings
from catacc.tasks.forecast_groups import Group
from catacc.tasks.ingest import recording_warnings

LONGEST_D = 7
_STEP_MIN, _FINE_STEPS, _STEPS_A_COVARIANCE = 5, 5, 12
_DEGREE = 7
_MIDPOINT_FACTOR = (0.5 * 1.5 * 2.5 * 3.5) ** 2 / math.factorial(_DEGREE + 1)
"""Lagrange's error between the middle two of eight points, over their eighth difference."""
_MOST_INTERPOLATION_ERROR_M = 10.0
_MOST_FAILURES = 3
"""Past this many failed objects in one group, assume that the bug is general and stop."""
_MARK = "Forecast by catacc"
_HEADER_BYTES = 200


@dataclass(frozen=True)
class Outcome:
    """What became of a group's wanted objects."""

    rows: pd.DataFrame
    """All their rows; or, where files were written, each forecast's first row and ``file``."""
    cut_short: dict[str, str]
    """For each object with a time that has no state, the status there."""
    failed: list[str]
    warnings: list[str]


def forecast_rows(
    group: Group, offsets_h: Sequence[float], settings: Settings, sgp4: bool, covariance: bool
) -> Outcome:
    with recording_warnings() as notes:
        rows, failed = _forecast_each(group.records(), offsets_h, settings, sgp4, covariance)
    rows = rows[rows["object_id"].isin(group.wanted)]
    return Outcome(rows, _cut_short(rows), sorted(set(failed).intersection(group.wanted)), notes)


def write_forecasts(
    group: Group, folder: Path, span_d: float, settings: Settings, sgp4: bool = False
) -> Outcome:
    """Write each wanted object's states up to the first time that has none."""
    steps = max(math.ceil(round(span_d * 1440 / _STEP_MIN, 6)), _DEGREE)
    records = group.records()
    offsets_h = np.linspace(0, span_d * 24, steps + 1).tolist()
    outcome = forecast_rows(replace(group, source=records), offsets_h, settings, sgp4, True)
    named = records.dropna(subset="object_name").sort_values("epoch", kind="stable")
    names = dict(zip(named["object_id"], named["object_name"], strict=True))
    segments = _segments(outcome.rows, len(offsets_h), names)
    if coarse := {one.object_id for one in segments.values() if _is_coarse(one.states)}:
        # Near the perigee of an eccentric orbit. The covariances stay those of the whole group.
        own = Group(sorted(coarse), sorted(coarse), records[records["object_id"].isin(coarse)])
        fine_h = np.linspace(0, span_d * 24, steps * _FINE_STEPS + 1).tolist()
        finer = forecast_rows(own, fine_h, settings, sgp4, False).rows
        for file, fine in _segments(finer, len(fine_h), names).items():
            segments[file] = _with_states_of(segments[file], fine)
    for file, segment in segments.items():
        write_oem_file(folder / file, segment)
    first = outcome.rows[:: len(offsets_h)].drop(columns=COVARIANCE, errors="ignore")
    files = pd.Series(_file_names(first), index=first.index, dtype="str")
    return replace(outcome, rows=first.assign(file=files.where(files.isin(segments))))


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
                is_ours = f"COMMENT {_MARK}".encode() in file.read(_HEADER_BYTES)
            if is_ours:
                path.unlink()


def _forecast_each(
    records: pd.DataFrame,
    offsets_h: Sequence[float],
    settings: Settings,
    sgp4: bool,
    covariance: bool,
) -> tuple[pd.DataFrame, list[str]]:
    """The rows, and the objects that set off a bug, which are found by bisection."""
    waiting = [records]
    failed: list[str] = []
    parts: list[pd.DataFrame] = []
    while waiting:
        own = waiting.pop()
        try:
            parts.append(forecast(own, offsets_h, settings, sgp4=sgp4, covariance=covariance))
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
                reason = f"Object {objects[0]} could not be forecast ({cause}). Please report it."
                warnings.warn(reason, DataWarning, stacklevel=2)
            else:
                raise
    return pd.concat(parts, ignore_index=True), failed


def _cut_short(rows: pd.DataFrame) -> dict[str, str]:
    lost = rows.loc[rows["status"] != "ok", ["object_id", "status"]].drop_duplicates("object_id")
    return dict(zip(lost["object_id"], lost["status"], strict=True))


def _file_names(rows: pd.DataFrame) -> Iterator[str]:
    keys = rows.reindex(columns=["object_id", "series"]).astype("str").fillna("")
    return (oem_file_name(*filter(None, key)) for key in keys.itertuples(index=False))


def _segments(rows: pd.DataFrame, count: int, names: dict[str, str]) -> dict[str, Segment]:
    """By file name, from ``count`` rows a forecast. Of an object's two theories, the newer wins."""
    first = rows[::count].reset_index(drop=True).sort_values("epoch", kind="stable")
    times = utc_times(rows["time"]).reshape(-1, count)
    states = rows[STATE].to_numpy().reshape(-1, count, len(STATE))
    hourly = np.unique([*range(0, count, _STEPS_A_COVARIANCE), count - 1])
    sampled = rows.iloc[(np.arange(len(first))[:, None] * count + hourly).ravel()]
    matrices = sampled.reindex(columns=COVARIANCE).to_numpy(float)
    matrices = matrices.reshape(len(first), len(hourly), len(COVARIANCE))
    segments = {}
    for (number, row), file in zip(first.iterrows(), _file_names(first), strict=True):
        assert isinstance(number, int)
        end = int(np.isfinite(states[number]).all(axis=1).cumprod().sum())
        if end < 2:
            continue
        comments = [f"{_MARK} from {row['epoch']:%Y-%m-%dT%H:%M:%S.%f}", f"Method: {row['method']}"]
        if end < count:
            comments.append(f"Ends early: {rows['status'].iloc[number * count + end]}")
        known = (hourly < end) & np.isfinite(matrices[number]).all(axis=1)
        segments[file] = Segment(
            row["object_id"],
            names.get(row["object_id"]) or row["object_id"],
            comments,
            times[number, :end],
            states[number, :end],
            times[number, hourly[known]],
            matrices[number, known],
            min(_DEGREE, end - 1),
        )
    return segments


def _is_coarse(states: FloatArray) -> bool:
    differences_m = np.linalg.norm(np.diff(states[:, :3], _DEGREE + 1, axis=0), axis=1)
    return bool(_MIDPOINT_FACTOR * differences_m.max(initial=0) > _MOST_INTERPOLATION_ERROR_M)


def _with_states_of(segment: Segment, fine: Segment) -> Segment:
    """Finer steps can meet a decay that the others stepped over, and so end sooner."""
    within = segment.covariance_times <= fine.times[-1]
    return replace(
        fine,
        covariance_times=segment.covariance_times[within],
        covariances=segment.covariances[within],
    )
