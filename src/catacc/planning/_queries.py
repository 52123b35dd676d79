"""Many questions at once, each put to the curve that its keys name."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from os import PathLike
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, IntArray
from catacc.columns import DATASET_KEYS, SAMPLE_KEYS
from catacc.curves import CurveTables, evaluate_curve
from catacc.exceptions import InputError
from catacc.planning._lookup import Keyed, find_curve

_CALIBRATION = ["tracks_from", "tracks_below", "ratio"]


class Tables(Protocol):
    def read_together(self, tables: Sequence[str], /) -> list[pd.DataFrame]: ...


Source: TypeAlias = Tables | CurveTables
Queries: TypeAlias = pd.DataFrame | Mapping[str, Any]


class Curve(NamedTuple):
    """A selected curve, with its own part of ``bands`` and ``calibration``."""

    row: Mapping[Any, Any]
    band: FloatArray
    """Tracks, and the low and the high edge there."""
    calibration: FloatArray
    """The lower and the upper end of each range of densities, and its ratio."""

    @classmethod
    def of(cls, row: Mapping[Any, Any], bands: Keyed, calibration: Keyed) -> "Curve":
        dataset, sample = ({key: row[key] for key in keys} for keys in (DATASET_KEYS, SAMPLE_KEYS))
        band = bands.numbers(dataset, "tracks", "low_m", "high_m")
        return cls(row, band, calibration.numbers(sample, *_CALIBRATION))

    def errors_m(self, tracks: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The curve and its band, which keeps its ratio to the curve between and beyond its own."""
        error_m, (at, *edges_m) = evaluate_curve(self.row, tracks), self.band
        drawn_m = np.interp(tracks, at, evaluate_curve(self.row, at))
        scale = np.divide(error_m, drawn_m, out=np.ones_like(error_m), where=drawn_m > 0)
        low_m, high_m = (np.interp(tracks, at, edge_m) * scale for edge_m in edges_m)
        return error_m, np.minimum(low_m, error_m), np.maximum(high_m, error_m)

    def ratios(self, tracks: FloatArray) -> FloatArray:
        """Measured over true median error at these densities; NaN where that is not known."""
        ratios = np.full(len(tracks), np.nan)
        for least, below, ratio in self.calibration.T:
            ratios[(tracks == least) | ((tracks > least) & (tracks < below))] = ratio
        return ratios


def read_tables(source: Source, *names: str) -> list[pd.DataFrame]:
    """All of one run, so that no band or ratio is put beside another run's curve."""
    if isinstance(source, str | PathLike):
        raise TypeError(f'Give Warehouse("{source}") from catacc.warehouse, not its path.')
    if not isinstance(source, CurveTables):
        return source.read_together(names)
    uncalibrated = pd.DataFrame(columns=[*SAMPLE_KEYS, *_CALIBRATION])
    tables = {**source._asdict(), "calibration": uncalibrated}
    return [tables[name] for name in names]


def answer(
    source: Source,
    queries: Queries,
    given: str,
    columns: list[str],
    read: Callable[[Curve, FloatArray], tuple[FloatArray, ...]],
) -> pd.DataFrame:
    """Each query's keys, its ``given`` value, the ``columns`` that ``read`` makes of that (one of
    the two is ``tracks``), and what must be said of any reading of a curve."""
    curves, *others = read_tables(source, "curves", "bands", "unfitted", "calibration")
    selected, bands, unfitted, calibration = map(Keyed, [curves[curves["selected"]], *others])
    queries, records = _as_table(queries, given), selected.table.to_dict("records")
    values, names = _amounts(queries, given), [given, *columns, "calibration_ratio"]
    curve_rows, answers = np.zeros(len(values), dtype=np.int64), np.zeros((len(names), len(values)))
    for keys, rows in _by_keys(queries, values):
        curve_rows[rows] = number = find_curve(selected, unfitted, keys)
        curve = Curve.of(records[number], bands, calibration)
        own = (values[rows], *read(curve, values[rows]))
        answers[:, rows] = (*own, curve.ratios(own[names.index("tracks")]))
    found = selected.table[[*DATASET_KEYS, "quality", "tracks_min", "tracks_max"]].iloc[curve_rows]
    found = found.set_axis(queries.index).assign(**dict(zip(names, answers, strict=True)))
    outside = (found["tracks"] < found["tracks_min"]) | (found["tracks"] > found["tracks_max"])
    order = [*DATASET_KEYS, *names[:-1], "quality", "extrapolated", names[-1]]
    return found.assign(extrapolated=outside)[order]


def _by_keys(
    queries: pd.DataFrame, values: FloatArray
) -> Iterator[tuple[dict[Any, Any], IntArray]]:
    """Each set of keys with its rows, by rising value: searches in order are much the faster."""
    names = [name for name in DATASET_KEYS if name in queries] or DATASET_KEYS[:1]
    asked = queries.reindex(columns=names)
    grouped = asked.groupby(names, dropna=False, observed=True, sort=False)
    groups = [np.asarray(rows) for rows in grouped.indices.values()]
    firsts = asked.iloc[[rows[0] for rows in groups]].to_dict("records")
    for keys, rows in zip(firsts, groups, strict=True):
        yield keys, rows[np.argsort(values[rows])]


def _as_table(queries: Queries, given: str) -> pd.DataFrame:
    if isinstance(queries, pd.DataFrame):
        return queries
    if unknown := set(queries) - {*DATASET_KEYS, given}:
        raise InputError(f"A query has no {min(unknown)}. Use {given}, {', '.join(DATASET_KEYS)}.")
    single = all(np.ndim(value) == 0 for value in queries.values())
    try:
        return pd.DataFrame([queries]) if single else pd.DataFrame(dict(queries))
    except ValueError:
        raise InputError("The lists of a query must be flat, and of one length.") from None


def _amounts(queries: pd.DataFrame, name: str) -> FloatArray:
    if name not in queries:
        raise InputError(f"A query needs {name}, at which to read the curve.")
    values = pd.to_numeric(queries[name], errors="coerce").to_numpy(np.float64, na_value=np.nan)
    if (wrong := ~(np.isfinite(values) & (values >= 0))).any():
        raise InputError(f"{name} must be 0 or more, not {queries[name][wrong].iloc[0]}.")
    return values
