"""Precise orbits, against which true errors are measured."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, TimeArray, utc_times
from catacc.columns import POSITION
from catacc.orbits import elapsed_s

CALIBRATION_SATELLITES = {
    "L39": "41240",  # Jason-3
    "L50": "16908",  # Ajisai
    "L51": "8820",  # LAGEOS-1
    "L52": "22195",  # LAGEOS-2
    "L53": "19751",  # Etalon-1
    "L54": "20026",  # Etalon-2
    "L55": "7646",  # Starlette
    "L56": "22824",  # Stella
    "L59": "27944",  # Larets
    "L74": "41335",  # Sentinel-3A
    "L75": "43437",  # Sentinel-3B
    "L76": "46984",  # Sentinel-6A
}
"""Catalog numbers by SP3 id. A GNSS id such as G01 passes from one satellite to another, so none
is listed."""

_NODES = 10
_INTERPOLATION_TOLERANCE_M = 10.0


def catalog_numbers(truth_ids: pd.Series, aliases: Mapping[str, str] | None = None) -> pd.Series:
    return (
        truth_ids.map({**CALIBRATION_SATELLITES, **(aliases or {})}).astype("str").fillna(truth_ids)
    )


def numbered_ephemerides(records: pd.DataFrame, aliases: Mapping[str, str] | None) -> pd.DataFrame:
    """The records, in which an ephemeris whose id has an alias takes that catalog number."""
    if not aliases or "theory" not in records:
        return records
    ids = records["object_id"]
    numbers = ids.map(dict(aliases)).astype(ids.dtype).where(records["theory"] == "ephemeris")
    return records.assign(object_id=numbers.fillna(ids))


def true_positions_m(truth: pd.DataFrame, object_ids: pd.Series, times: TimeArray) -> FloatArray:
    """Where each object was, or NaN. Where arcs overlap, a time takes the one it is deepest in."""
    positions_m, depth = np.full((len(times), 3), np.nan), np.full(len(times), -np.inf)
    rows_of = object_ids.groupby(object_ids.to_numpy()).indices
    wanted = truth[truth["object_id"].isin(rows_of)]
    for (object_id, *_), arc in wanted.groupby(["object_id", "arc_start", "file"]):
        arc, rows = arc.drop_duplicates("time").sort_values("time"), rows_of[object_id]
        arc_times = utc_times(arc["time"])
        nodes_s, at_s = elapsed_s(arc_times[0], arc_times), elapsed_s(arc_times[0], times[rows])
        inside_s = np.minimum(at_s, nodes_s[-1] - at_s)
        better = (inside_s >= 0) & (inside_s > depth[rows])
        found_m = _interpolate(nodes_s, arc[POSITION].to_numpy(), at_s[better])
        known = np.isfinite(found_m[:, 0])
        rows = rows[better][known]
        positions_m[rows], depth[rows] = found_m[known], inside_s[better][known]
    return positions_m


def _interpolate(nodes_s: FloatArray, values_m: FloatArray, at_s: FloatArray) -> FloatArray:
    """Lagrange interpolation; NaN where one node fewer would change it, as in too wide a gap."""
    count = min(_NODES, len(nodes_s))
    first = (np.searchsorted(nodes_s, at_s) - count // 2).clip(0, len(nodes_s) - count)
    stencil = first[:, np.newaxis] + np.arange(count)
    offsets_s = nodes_s[stencil] - at_s[:, np.newaxis]
    nearest_first = np.argsort(abs(offsets_s), axis=1)
    stencil, offsets_s = (np.take_along_axis(a, nearest_first, 1) for a in (stencil, offsets_s))
    fine_m = _at_zero(offsets_s, values_m[stencil])
    fewer = max(count - 1, 1)
    coarse_m = _at_zero(offsets_s[:, :fewer], values_m[stencil[:, :fewer]])
    fine_m[np.linalg.norm(fine_m - coarse_m, axis=1) > _INTERPOLATION_TOLERANCE_M] = np.nan
    return fine_m


def _at_zero(offsets_s: FloatArray, values_m: FloatArray) -> FloatArray:
    others = ~np.eye(offsets_s.shape[1], dtype=bool)
    gaps_s = offsets_s[:, np.newaxis] - offsets_s[:, :, np.newaxis]
    ratios = np.divide(offsets_s[:, np.newaxis], gaps_s, out=np.ones_like(gaps_s), where=others)
    return np.asarray(np.einsum("nk,nki->ni", ratios.prod(axis=2), values_m))
