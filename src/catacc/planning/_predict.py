"""The error to expect of a class of objects at a tracking density."""

from collections.abc import Mapping
from typing import Any, Protocol, cast

import numpy as np
import pandas as pd

from catacc._arrays import FloatArray
from catacc._exceptions import InputError
from catacc._keys import DATASET_KEYS
from catacc.curves import CurveTables, evaluate_curve
from catacc.planning._lookup import find_curve, rows_with


class Tables(Protocol):
    def read(self, table: str, /) -> pd.DataFrame: ...


def predict(
    source: Tables | CurveTables, queries: pd.DataFrame | Mapping[str, Any]
) -> pd.DataFrame:
    """Read the curves of a Warehouse, or of ``fit_curves``' result, at some densities.

    ``queries`` has ``tracks`` and enough dataset keys to tell each curve from the others; as a
    mapping, its values may be single or lists. The answer has a row for each query: its keys,
    ``tracks``, ``error_m``, the band ``low_m`` to ``high_m``, ``quality`` and ``extrapolated``.
    A query with no curve raises InputError, which lists the curves there are.
    """
    curves, bands, unfitted = (
        getattr(source, name) if isinstance(source, CurveTables) else source.read(name)
        for name in ("curves", "bands", "unfitted")
    )
    queries = _as_table(queries)
    tracks, selected = _tracks(queries), curves[curves["selected"]].reset_index(drop=True)
    asked = queries.reindex(columns=DATASET_KEYS)
    given = [name for name in DATASET_KEYS if name in queries] or DATASET_KEYS[:1]
    curve_rows, answers = np.zeros(len(queries), dtype=np.int64), np.zeros((len(queries), 3))
    for rows in asked.groupby(given, dropna=False, observed=True).indices.values():
        curve = find_curve(selected, unfitted, dict(asked.iloc[rows[0]]))
        band = rows_with(bands, dict(curve[DATASET_KEYS]))
        curve_rows[rows] = cast(int, curve.name)
        answers[rows] = _read_curve(curve, band, tracks[rows])
    found = selected[[*DATASET_KEYS, "quality", "tracks_min", "tracks_max"]].iloc[curve_rows]
    found = found.set_axis(queries.index)
    return found[DATASET_KEYS].assign(
        tracks=tracks,
        error_m=answers[:, 0],
        low_m=answers[:, 1],
        high_m=answers[:, 2],
        quality=found["quality"],
        extrapolated=(tracks < found["tracks_min"]) | (tracks > found["tracks_max"]),
    )


def _read_curve(curve: pd.Series, band: pd.DataFrame, tracks: FloatArray) -> FloatArray:
    """The band keeps its ratio to the curve between its own densities, and beyond them."""
    error_m, at = evaluate_curve(curve, tracks), band["tracks"].to_numpy()
    centre_m = evaluate_curve(curve, at)
    drawn_m = np.interp(tracks, at, centre_m)
    scale = np.divide(error_m, drawn_m, out=np.ones_like(error_m), where=drawn_m > 0)
    low_m, high_m = (np.interp(tracks, at, band[name]) * scale for name in ("low_m", "high_m"))
    return np.column_stack([error_m, np.minimum(low_m, error_m), np.maximum(high_m, error_m)])


def _as_table(queries: pd.DataFrame | Mapping[str, Any]) -> pd.DataFrame:
    if isinstance(queries, pd.DataFrame):
        return queries
    if unknown := set(queries) - {*DATASET_KEYS, "tracks"}:
        raise InputError(f"A query has no {min(unknown)}. Use tracks, {', '.join(DATASET_KEYS)}.")
    single = all(np.ndim(value) == 0 for value in queries.values())
    return pd.DataFrame([queries]) if single else pd.DataFrame(dict(queries))


def _tracks(queries: pd.DataFrame) -> FloatArray:
    if "tracks" not in queries:
        raise InputError("A query needs tracks, the density at which to read the curve.")
    tracks = pd.to_numeric(queries["tracks"], errors="coerce").to_numpy(np.float64, na_value=np.nan)
    if (wrong := ~(np.isfinite(tracks) & (tracks >= 0))).any():
        raise InputError(f"tracks must be 0 or more, not {queries['tracks'][wrong].iloc[0]}.")
    return tracks
