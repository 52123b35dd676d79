"""Forecasts as OEM segments: states close enough to interpolate, and a covariance each hour."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.accuracy.settings import EvaluationSettings
from catacc.arrays import FloatArray, utc_times
from catacc.columns import COVARIANCE, POSITION, STATE
from catacc.forecasting.covariance import with_covariance
from catacc.forecasting.forecasts import forecasts
from catacc.formats.oem_files import Segment

MARK = "Forecast by catacc"
"""The start of each segment's first comment."""
_STEP_MIN, _FINE_STEPS, _STEPS_A_COVARIANCE = 5, 5, 12
_DEGREE = 7
_MIDPOINT_FACTOR = (0.5 * 1.5 * 2.5 * 3.5) ** 2 / math.factorial(_DEGREE + 1)
"""Lagrange's error between the middle two of eight points, over their eighth difference."""
_MOST_INTERPOLATION_ERROR_M = 10.0


class Ephemeris(NamedTuple):
    series: str
    epoch: pd.Timestamp
    status: str
    """Why the segment ends early, or ``ok``."""
    segment: Segment


def ephemerides(
    records: pd.DataFrame, span_d: float, settings: EvaluationSettings, sgp4: bool = False
) -> Iterator[Ephemeris]:
    """Each history's forecast, from its newest epoch up to the first time that has no state."""
    steps = max(math.ceil(round(span_d * 1440 / _STEP_MIN, 6)), _DEGREE)
    found = forecasts(records, _offsets_h(span_d, steps), settings, sgp4=sgp4)
    step = np.arange(len(found.states)) % (steps + 1)
    hourly = found.states[(step % _STEPS_A_COVARIANCE == 0) | (step == steps)]
    hourly = with_covariance(hourly, found.objects, found.backtests, found.records, settings)
    covariances, arcs = _by_object(hourly), _by_object(found.states)

    if coarse := [one for (_, one), rows in arcs.items() if _is_coarse(rows[POSITION].to_numpy())]:
        own = records[records["object_id"].isin(coarse)]
        finer = forecasts(own, _offsets_h(span_d, steps * _FINE_STEPS), settings, sgp4=sgp4)
        arcs |= _by_object(finer.states)

    named = found.records.dropna(subset="object_name").sort_values("epoch", kind="stable")
    names = dict(zip(named["object_id"], named["object_name"], strict=True))
    for key, rows in arcs.items():
        yield _ephemeris(rows, covariances[key], names.get(key[1]) or key[1])


def _offsets_h(span_d: float, steps: int) -> list[float]:
    return [span_d * 24 * step / steps for step in range(steps + 1)]


def _by_object(rows: pd.DataFrame) -> dict[tuple[str, str], pd.DataFrame]:
    histories = (own for _, own in rows.groupby("history"))
    return {(own["series"].iloc[0], own["object_id"].iloc[0]): own for own in histories}


def _is_coarse(positions_m: FloatArray) -> bool:
    """True near the perigee of an eccentric orbit."""
    differences_m = np.linalg.norm(np.diff(positions_m, _DEGREE + 1, axis=0), axis=1)
    return bool((_MIDPOINT_FACTOR * differences_m > _MOST_INTERPOLATION_ERROR_M).any())


def _ephemeris(rows: pd.DataFrame, hourly: pd.DataFrame, name: str) -> Ephemeris:
    first, states, times = rows.iloc[0], rows[STATE].to_numpy(), utc_times(rows["time"])
    end = int(np.isfinite(states).all(axis=1).cumprod().sum())
    comments = [f"{MARK} from {first['epoch']:%Y-%m-%dT%H:%M:%S.%f}", f"Method: {first['method']}"]
    status = "ok" if end == len(rows) else rows["status"].iloc[end]
    if status != "ok":
        comments.append(f"Ends early: {status}")
    hours, matrices = utc_times(hourly["time"]), hourly[COVARIANCE].to_numpy()
    known = (hours <= times[max(end - 1, 0)]) & np.isfinite(matrices).all(axis=1)
    arc, degree = (times[:end], states[:end]), min(_DEGREE, end - 1)
    segment = Segment(
        first["object_id"], name, comments, *arc, hours[known], matrices[known], degree
    )
    return Ephemeris(first["series"], first["epoch"], status, segment)
