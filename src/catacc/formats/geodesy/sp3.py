"""Precise orbits in the IGS formats SP3-a to SP3-d."""

import math
import re
import warnings
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from catacc.arrays import IntArray, TimeArray
from catacc.columns import POSITION, STATE
from catacc.exceptions import DataWarning, InputError
from catacc.formats.conversion.truth import as_truth
from catacc.formats.io.found import Found, Rejection, joined
from catacc.formats.io.opening import Source
from catacc.formats.io.values import YEARS
from catacc.orbits import DataSettings, frame_name, to_utc

_FIRST_LINE = re.compile(r"^#[a-d ][PV ]\d{4} [ \d]\d [ \d]\d ", re.MULTILINE | re.IGNORECASE)
# Realisations that agree with ITRF to centimetres. The format is Earth-fixed unless it says not.
_EARTH_FIXED = re.compile(
    r"(IG|ITR|IER|SLR|WGS|PZ|GTRF|BDCS|CGC?S|DPOD|CTS|UNDEF).*|", re.IGNORECASE
)
_SATELLITE = re.compile(r"([A-Z ])([ \d]\d)", re.ASCII)
_FRAME_COLUMNS, _SCALE_COLUMNS, _MANOEUVRE_COLUMN = slice(46, 51), slice(9, 12), slice(78, 79)
_ORBIT_TYPE_COLUMNS, _PREDICTION_COLUMN = slice(52, 55), slice(79, 80)
_END_OF_Z = 46
_BAD_FROM = 999999.0
_GNSS_RADIUS_FROM_M = 20e6
_PRECISE_PREDICTION = pd.Timedelta(days=1)
"""The predicted half of an ultra-rapid GNSS orbit, which still serves as truth."""
_GAP_OVER_USUAL_STEP = 1.5
_LONGEST_CHORD_S = 1800
_KM, _DM = 1e3, 0.1


def recognises(source: Source) -> bool:
    return bool(_FIRST_LINE.search(source.head))


def read(source: Source, data: DataSettings | None) -> Found:
    products = _products(source.text)
    return joined(_read_product(lines, first, data, source.path) for first, lines in products)


def _products(text: str) -> Iterator[tuple[int, list[str]]]:
    """The first line number and the lines of each product, since files may be joined end to end."""
    starts = [found.start() for found in _FIRST_LINE.finditer(text)]
    if not starts:
        raise InputError("the first line of an SP3 file must start in column 1.")
    first = 1 + text.count("\n", 0, starts[0])
    for start, stop in zip(starts, [*starts[1:], len(text)], strict=True):
        lines = text[start:stop].split("\n")
        yield first, lines
        first += len(lines) - 1


def _read_product(lines: list[str], first: int, data: DataSettings | None, path: Path) -> Found:
    try:
        frame, scale = _frame(lines[0], first), _time_scale(lines, first)
    except InputError as error:
        return Found(pd.DataFrame(), [Rejection(error.line, error.reason)])
    body = _Body()
    for number, line in enumerate(lines, start=first):
        body.add(number, line)
    rows = body.rows(scale, data).assign(frame=frame) if body.positions else pd.DataFrame()
    if body.velocities and not _velocities_fit_positions(rows):
        rows[STATE[3:]] = np.nan
    if body.positions:
        extrapolated = lines[0][_ORBIT_TYPE_COLUMNS].upper() == "EXT"
        _warn_of_predictions(rows if extrapolated else rows.iloc[body.predicted], path)
    return as_truth(Found(rows, body.rejections), data)


def _warn_of_predictions(predicted: pd.DataFrame, path: Path) -> None:
    if predicted.empty:
        return
    gnss = np.linalg.norm(predicted[POSITION], axis=1).min() > _GNSS_RADIUS_FROM_M
    if gnss and predicted["time"].max() - predicted["time"].min() <= _PRECISE_PREDICTION:
        return
    note = (
        f"{path}, line {predicted['line'].iloc[0]}: positions that are marked as predicted "
        f"({len(predicted):,}) are taken as truth, so their own error counts against the catalog."
    )
    warnings.warn(note, DataWarning, stacklevel=2)


def _frame(header: str, number: int) -> str:
    label = header[_FRAME_COLUMNS].strip()
    try:
        return "ITRF" if _EARTH_FIXED.fullmatch(label) else frame_name(label)
    except InputError as error:
        raise InputError(error.reason, line=number) from None


def _time_scale(lines: list[str], first: int) -> str:
    """GPS time, unless the first %c line says otherwise, as it may from version c on."""
    described = ((n, line) for n, line in enumerate(lines, first) if line.startswith("%c"))
    number, line = next(described, (first, ""))
    scale = line[_SCALE_COLUMNS].strip().strip("c") or "GPS"
    try:
        to_utc([], scale)
    except InputError as error:
        raise InputError(error.reason, line=number) from None
    return scale


class _Body:
    """The epoch, position and velocity records, gathered line by line."""

    def __init__(self) -> None:
        self.epochs: list[datetime | None] = []
        self.positions: list[tuple[int, str, int, bool, float, float, float]] = []
        self.velocities: dict[int, tuple[float, float, float]] = {}
        self.predicted: list[int] = []
        self.rejections: list[Rejection] = []
        self._seen: set[str] = set()
        self._awaits_velocity = ""

    def add(self, number: int, line: str) -> None:
        try:
            if line.startswith("*"):
                self._add_epoch(line)
            elif line.startswith("P"):
                self._add_position(number, line)
            elif line.startswith("V"):
                self._add_velocity(line)
        except ValueError as error:
            self.rejections.append(Rejection(number, str(error)))

    def rows(self, scale: str, data: DataSettings | None) -> pd.DataFrame:
        columns = ["line", "object_id", "epoch", "after_break", *POSITION]
        rows = pd.DataFrame(self.positions, columns=columns)
        velocities = np.full((len(rows), 3), np.nan)
        velocities[list(self.velocities)] = np.reshape(list(self.velocities.values()), (-1, 3))
        rows[STATE] = np.hstack([rows[POSITION].to_numpy() * _KM, velocities * _DM])
        readings = pd.to_datetime(pd.Series(self.epochs)).to_numpy(dtype="datetime64[us]")
        epoch = rows.pop("epoch").to_numpy()
        return rows.assign(time=to_utc(readings[epoch], scale, data), step=_steps(readings)[epoch])

    def _add_epoch(self, line: str) -> None:
        self.epochs.append(None)
        self._seen.clear()
        self._awaits_velocity = ""
        self.epochs[-1] = _epoch(line)

    def _add_position(self, number: int, line: str) -> None:
        self._awaits_velocity = ""
        if not self.epochs or self.epochs[-1] is None:
            raise ValueError("the position follows no sound epoch line.")
        satellite, position = _satellite(line[1:4]), _coordinates(line)
        if satellite in self._seen:
            raise ValueError(f"{satellite} comes twice at one epoch: an epoch line may be lost.")
        self._seen.add(satellite)
        if position:
            if line[_PREDICTION_COLUMN] == "P":
                self.predicted.append(len(self.positions))
            manoeuvred = line[_MANOEUVRE_COLUMN] == "M"
            self.positions.append((number, satellite, len(self.epochs) - 1, manoeuvred, *position))
            self._awaits_velocity = line[1:4]

    def _add_velocity(self, line: str) -> None:
        awaited, self._awaits_velocity = self._awaits_velocity, ""
        if line[1:4] == awaited and (velocity := _coordinates(line)):
            self.velocities[len(self.positions) - 1] = velocity


def _epoch(line: str) -> datetime:
    try:
        *whole, seconds = line[1:].split()
        year, month, day, hours, minutes = map(int, whole)
        if year in YEARS and 0 <= hours <= 24 and 0 <= minutes <= 60 and 0 <= float(seconds) < 61:
            midnight = datetime(year, month, day or 1)  # noqa: DTZ001 - the file's own time scale
            if day == 0:  # Some producers write the last day of a year as 0 January.
                midnight -= timedelta(days=1)
            return midnight + timedelta(0, hours * 3600 + minutes * 60 + float(seconds))
    except (ValueError, OverflowError):
        pass
    raise ValueError(f'"{line.strip()[:40]}" is not an epoch line.')


@lru_cache(maxsize=1024)
def _satellite(text: str) -> str:
    """SP3-a numbers GPS satellites with no letter."""
    if not (found := _SATELLITE.fullmatch(text)):
        raise ValueError(f'"{text}" is not a satellite id such as G01 or L51.')
    return f"{found[1].strip() or 'G'}{int(found[2]):02d}"


def _coordinates(line: str) -> tuple[float, float, float] | None:
    """None where the producer marks them as absent."""
    try:
        x, y, z = float(line[4:18]), float(line[18:32]), float(line[32:_END_OF_Z])
        if len(line) >= _END_OF_Z and math.isfinite(x + y + z):
            return (x, y, z) if 0 < max(abs(x), abs(y), abs(z)) < _BAD_FROM else None
    except ValueError:
        pass
    raise ValueError(f'expected three numbers in columns 5 to 46, found "{line[4:_END_OF_Z]}".')


def _velocities_fit_positions(rows: pd.DataFrame) -> bool:
    """False where they are off by a power of ten, as from a producer who writes m/s for dm/s."""
    changes = rows.groupby("object_id")[["time", *POSITION]].diff(-1)
    apart_s = -changes["time"].dt.total_seconds()
    chord_m_s = np.linalg.norm(changes[POSITION], axis=1) / apart_s
    ratios = np.linalg.norm(rows[STATE[3:]], axis=1) / chord_m_s
    telling = ratios[apart_s.between(0, _LONGEST_CHORD_S) & (chord_m_s > 0)].dropna()
    return bool(telling.empty or 1 / 3 < telling.median() < 3)


def _steps(readings: TimeArray) -> IntArray:
    """A count of the epochs that skips one wherever the file leaves epochs out."""
    intervals_s = np.diff(readings) / np.timedelta64(1, "s")
    usual_s = np.median(intervals_s[intervals_s > 0]) if (intervals_s > 0).any() else np.inf
    return np.cumsum([0, *(1 + (intervals_s > _GAP_OVER_USUAL_STEP * usual_s))])
