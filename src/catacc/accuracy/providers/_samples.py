"""Each provider's predictions for the same times, and their errors against one reference."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.accuracy.evaluation import source_of
from catacc.accuracy.predictions import Prediction
from catacc.accuracy.providers._reference import common_reference
from catacc.accuracy.realism import DIAGONAL, squared_distances
from catacc.accuracy.settings import EvaluationSettings
from catacc.accuracy.timeline import Timeline
from catacc.accuracy.truth import true_positions_m
from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray, duration, utc_times
from catacc.orbits.elements import rtn_axes

CONSENSUS, TRUTH = "consensus", "truth"
AXES = ["radial", "intrack", "crosstrack"]
_MOST_TIMES, _STEP_S = 120, 6 * 3600
_GOLDEN = (5**0.5 - 1) / 2


class _Provider:
    """One series, asked about the times of a grid."""

    def __init__(self, records: pd.DataFrame, grid: pd.DataFrame, settings: EvaluationSettings):
        self.source = source_of(records, settings)
        self.times = utc_times(grid["time"])
        vectors, self._rows = self.source.vectors, self.source.distinct_rows
        self._issued = utc_times(vectors["epoch"])
        numbers, ids = pd.factorize(vectors["object_id"])
        self._objects = np.asarray(ids.get_indexer(pd.Index(grid["object_id"])), dtype=np.int64)
        self._epochs = Timeline(numbers[self._rows], self._issued[self._rows])

    def newest(self, horizon_h: float) -> IntArray:
        """The row of the newest vector at that long before each time; else the object's first."""
        after = self._epochs.first_after(self._objects, self.times - duration(horizon_h / 24))
        return np.asarray(self._rows[np.maximum(after - 1, self._epochs.first_of(self._objects))])

    def is_own_reference(self, rows: IntArray) -> BoolArray:
        """An ephemeris is the provider's reference until its next issue."""
        issued = self.source.vectors["theory"].to_numpy()[rows] == "ephemeris"
        return np.asarray(issued & (rows == self.newest(0)))

    def ages_h(self, rows: IntArray) -> FloatArray:
        return np.asarray((self.times - self._issued[rows]) / np.timedelta64(1, "h"))


class _Yardstick(NamedTuple):
    """The one reference at each time of the grid; NaN where there is none."""

    positions_m: FloatArray
    triangles_m2: FloatArray
    noise_m: FloatArray
    swing_m: FloatArray
    """Two providers' consensus, moved by this either way, puts their whole bias on one of them."""


def shared_times(records: pd.DataFrame) -> pd.DataFrame:
    """Times from when every series has an object until one of them stops, blind to their epochs.

    Each lies at another place in its step, so that they keep no beat with an orbit or a schedule.
    """
    spans = records.groupby(["object_id", "series"])["epoch"].agg(["min", "max"])
    spans = spans.groupby("object_id").agg(start=("min", "max"), end=("max", "min"))
    spans = spans[spans["start"] < spans["end"]]
    span_s = (spans["end"] - spans["start"]).dt.total_seconds()
    counts = (span_s // _STEP_S + 1).clip(upper=_MOST_TIMES).astype(int)
    grid = spans.assign(count=counts).loc[spans.index.repeat(counts)].reset_index()
    step = grid.groupby("object_id").cumcount()
    share = (step + ((step + 1) ** 2 * _GOLDEN) % 1) / grid["count"]
    return grid.assign(time=(grid["start"] + (grid["end"] - grid["start"]) * share).dt.round("s"))


def sample_errors(
    records: pd.DataFrame,
    series: Sequence[str],
    reference: str,
    settings: EvaluationSettings,
    truth: pd.DataFrame | None,
) -> list[pd.DataFrame]:
    """A table for each series and horizon, with a row for each shared time.

    ``scored`` marks the times at which there is a reference, and a prediction from every series.
    """
    if (grid := shared_times(records)).empty:
        return []
    providers = {
        str(name): _Provider(own, grid, settings) for name, own in records.groupby("series")
    }
    yardstick = _yardstick(providers, grid, reference, truth)
    judge = providers[min(series)]
    classes = judge.source.vectors[["regime", "edr_group"]].take(judge.newest(0))
    keys = classes.reset_index(drop=True).assign(object_id=grid["object_id"])
    tables = []
    for horizon_h in settings.errors.horizons_h:
        rows = {name: providers[name].newest(horizon_h) for name in series}
        ahead = {name: providers[name].source.predict(rows[name], judge.times) for name in series}
        held = grid["time"] - pd.Timedelta(hours=horizon_h) >= grid["start"]
        totals = sum(one.states[:, 0] for one in ahead.values()) + yardstick.positions_m[:, 0]
        for name in series:
            votes = reference in (CONSENSUS, name)
            table = keys.assign(
                series=name,
                horizon_h=horizon_h,
                scored=np.isfinite(totals),
                age_h=providers[name].ages_h(rows[name]),
                flattered=votes & providers[name].is_own_reference(rows[name]),
                **_errors(ahead[name], ahead[series[0]], yardstick),
            )
            tables.append(table[held])
    return tables


def _errors(own: Prediction, first: Prediction, yardstick: _Yardstick) -> dict[str, FloatArray]:
    errors_m = own.states[:, :3] - yardstick.positions_m
    apart_m = _along(rtn_axes(first.states + own.states), (own.states - first.states)[:, :3])
    return {
        "available": np.isfinite(own.states[:, 0]).astype(float),
        "error_m": np.linalg.norm(errors_m, axis=1),
        "one_way_m": np.linalg.norm(errors_m - yardstick.swing_m, axis=1),
        "other_way_m": np.linalg.norm(errors_m + yardstick.swing_m, axis=1),
        "noise_m": yardstick.noise_m,
        "mahalanobis_squared": squared_distances(
            own, yardstick.positions_m, yardstick.triangles_m2, np.zeros(len(errors_m))
        ),
        **dict(zip(AXES, apart_m.T, strict=True)),
    }


def _yardstick(
    providers: dict[str, _Provider], grid: pd.DataFrame, reference: str, truth: pd.DataFrame | None
) -> _Yardstick:
    count, times = len(grid), utc_times(grid["time"])
    found = _Yardstick(
        np.full((count, 3), np.nan), np.zeros((count, 6)), np.zeros(count), np.zeros((count, 3))
    )
    if truth is not None:
        return found._replace(positions_m=true_positions_m(truth, grid["object_id"], times))
    states, sigma_m = _own_references(list(providers.values()), times)
    named = None if reference == CONSENSUS else list(providers).index(reference)
    if named is not None:
        found.positions_m[:] = states[named, :, :3]
    origin = states.mean(axis=0)
    known = np.flatnonzero(np.isfinite(origin[:, 0]))
    for places in grid.iloc[known].groupby("object_id").indices.values():
        rows = known[places]
        axes = rtn_axes(origin[rows])
        offsets_m = _along(axes, states[:, rows, :3] - origin[rows, :3])
        common = common_reference(offsets_m, np.median(sigma_m[:, rows], axis=1), named)
        found.positions_m[rows] = origin[rows, :3] + _along(axes.swapaxes(1, 2), common.offsets_m)
        found.noise_m[rows] = common.noise_m
        found.triangles_m2[rows[:, np.newaxis], DIAGONAL] = common.sigmas_m**2
        if named is None and len(providers) == 2:
            found.swing_m[rows] = common.biases_m[0] @ axes
    return found


def _own_references(providers: list[_Provider], times: TimeArray) -> tuple[FloatArray, FloatArray]:
    """Each provider's reference, as it would judge that provider's newest vector."""
    states, sigma_m = zip(
        *(one.source.reference(one.newest(0), times) for one in providers), strict=True
    )
    return np.stack(states), np.nan_to_num(np.stack(sigma_m))


def _along(axes: FloatArray, vectors_m: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("nij,...nj->...ni", axes, vectors_m))
