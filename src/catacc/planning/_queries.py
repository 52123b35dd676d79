"""Many questions at once, each put to the curve that its keys name."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias, cast

import numpy as np
import pandas as pd

from catacc._arrays import FloatArray
from catacc._exceptions import InputError
from catacc._keys import DATASET_KEYS, SAMPLE_KEYS
from catacc.curves import CurveTables, evaluate_curve
from catacc.planning._lookup import find_curve, rows_with


class Tables(Protocol):
    def read_together(self, tables: Sequence[str], /) -> list[pd.DataFrame]: ...


Source: TypeAlias = Tables | CurveTables
Queries: TypeAlias = pd.DataFrame | Mapping[str, Any]


class Curve(NamedTuple):
    """A selected curve, with its own rows of ``bands`` and ``calibration``."""

    row: pd.Series
    band: pd.DataFrame
    calibration: pd.DataFrame

    def errors_m(self, tracks: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The curve and its band, which keeps its ratio to the curve between and beyond its own."""
        error_m, at = evaluate_curve(self.row, tracks), self.band["tracks"].to_numpy()
        drawn_m = np.interp(tracks, at, evaluate_curve(self.row, at))
        scale = np.divide(error_m, drawn_m, out=np.ones_like(error_m), where=drawn_m > 0)
        low_m, high_m = (
            np.interp(tracks, at, self.band[end]) * scale for end in ("low_m", "high_m")
        )
        return error_m, np.minimum(low_m, error_m), np.maximum(high_m, error_m)

    def ratios(self, tracks: FloatArray) -> FloatArray:
        """Measured over true median error at these densities; NaN where that is not known."""
        ratios = np.full(len(tracks), np.nan)
        for least, below, ratio in self.calibration[
            ["tracks_from", "tracks_below", "ratio"]
        ].values:
            ratios[(tracks == least) | ((tracks > least) & (tracks < below))] = ratio
        return ratios


def read_tables(source: Source, *names: str) -> list[pd.DataFrame]:
    """All of one run, so that no band or ratio is put beside another run's curve."""
    if not isinstance(source, CurveTables):
        return source.read_together(names)
    uncalibrated = pd.DataFrame(columns=[*SAMPLE_KEYS, "tracks_from", "tracks_below", "ratio"])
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
    curves, bands, unfitted, calibration = read_tables(
        source, "curves", "bands", "unfitted", "calibration"
    )
    queries = _as_table(queries, given)
    values, selected = _amounts(queries, given), curves[curves["selected"]].reset_index(drop=True)
    keys = [name for name in DATASET_KEYS if name in queries] or DATASET_KEYS[:1]
    asked, names = queries.reindex(columns=keys), [given, *columns, "calibration_ratio"]
    curve_rows, answers = (
        np.zeros(len(queries), dtype=np.int64),
        np.zeros((len(names), len(values))),
    )
    for rows in asked.groupby(keys, dropna=False, observed=True, sort=False).indices.values():
        row = find_curve(selected, unfitted, dict(asked.iloc[rows[0]]))
        band = rows_with(bands, dict(row[DATASET_KEYS]))
        curve = Curve(row, band, rows_with(calibration, dict(row[SAMPLE_KEYS])))
        own = (values[rows], *read(curve, values[rows]))
        curve_rows[rows] = cast(int, row.name)
        answers[:, rows] = (*own, curve.ratios(own[names.index("tracks")]))
    found = selected[[*DATASET_KEYS, "quality", "tracks_min", "tracks_max"]].iloc[curve_rows]
    found = found.set_axis(queries.index).assign(**dict(zip(names, answers, strict=True)))
    outside = (found["tracks"] < found["tracks_min"]) | (found["tracks"] > found["tracks_max"])
    order = [*DATASET_KEYS, *names[:-1], "quality", "extrapolated", names[-1]]
    return found.assign(extrapolated=outside)[order]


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
