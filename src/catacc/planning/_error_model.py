"""Errors.

A catalog's 95th percentile lies in its small, thinly tracked classes, which are the last to get
curves. Their own few points say more of them than any other class's curve does.
"""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy import optimize, special

from catacc.arrays import FloatArray
from catacc.columns import CLASS_KEYS, DATASET_KEYS, KIND_KEYS
from catacc.curves import evaluate_curve
from catacc.exceptions import InputError

_NARROWEST = 0.2
"""The least spread in log error. Curves that were fitted apart may touch or cross."""
_WIDER_BELOW = 1.15
"""The spread below the median over that above: a distance's logarithm has a long lower tail."""
_SMALLEST_M = 1e-6

Row: TypeAlias = Mapping[Any, Any]


class ClassCurves(NamedTuple):
    """The curves of one class at one horizon."""

    central: Row
    """That nearest the median."""
    outer: Row | None
    """That farthest from it, if there are two."""


AtHorizon: TypeAlias = dict[Hashable, ClassCurves]
"""By class."""


def by_horizon(curves: pd.DataFrame) -> dict[float, AtHorizon]:
    found: dict[float, AtHorizon] = {}
    from_median = curves.assign(off=abs(curves["percentile"] - 50))
    for row in from_median.sort_values(["horizon_h", "off", "percentile"]).to_dict("records"):
        classes, keys = (
            found.setdefault(row["horizon_h"], {}),
            tuple(row[key] for key in CLASS_KEYS),
        )
        classes[keys] = (
            ClassCurves(classes[keys].central, row) if keys in classes else ClassCurves(row, None)
        )
    return found


def of_one_kind(curves: pd.DataFrame, asked: dict[str, str | None]) -> pd.DataFrame:
    """The selected curves against real track counts, which must all be measured alike."""
    curves = curves[curves["selected"] & (curves["density_source"] == "tracks")]
    if curves.empty:
        raise InputError(
            "A plan needs curves of error against tracks, and there are none. Element sets count "
            "only updates. Assess vectors from `determine` or `simulate`, or run `catacc demo`."
        )
    for name in KIND_KEYS:
        held = " or ".join(f'"{value}"' for value in sorted(curves[name].unique()))
        if asked.get(name) is not None:
            curves = curves[curves[name] == asked[name]]
            if curves.empty:
                raise InputError(f'No curve has the {name} "{asked[name]}". Choose {held}.')
    for name in (name for name in KIND_KEYS if curves[name].nunique() > 1):
        held = " or ".join(f'"{value}"' for value in sorted(curves[name].unique()))
        raise InputError(f"The curves are of more than one {name}. Choose {held}.")
    return curves


def with_errors(cells: pd.DataFrame, curves: AtHorizon) -> pd.DataFrame:
    """Rows by class and density, with the ``centre`` and ``spread`` of log error, or NaN.

    ``fitted`` counts the class's curves that are no mere sketches. A class with neither curve nor
    sketch at a second percentile takes the spread of the others.
    """
    tracks = cells["tracks"].to_numpy(dtype=np.float64)
    level, deviate, spread = np.full((3, len(cells)), np.nan)
    outside, fitted = np.zeros(len(cells), dtype=bool), np.zeros(len(cells), dtype=np.int64)
    for keys, rows in cells.groupby(CLASS_KEYS).indices.items():
        if (own := curves.get(keys)) is None:
            continue
        at = tracks[rows]
        level[rows] = _log_error(own.central, at)
        deviate[rows] = _deviate(own.central["percentile"])
        outside[rows] = (at < own.central["tracks_min"]) | (at > own.central["tracks_max"])
        fitted[rows] = sum(curve["fitted"] for curve in own if curve)
        if own.outer:
            spread[rows] = _spread(own.central, own.outer, at)
    if (borrowed := np.isfinite(level) & np.isnan(spread)).any():
        spread[borrowed] = _usual_spread(curves)
    centre, outside = level - deviate * spread, outside & (fitted > 0)
    return cells.assign(centre=centre, spread=spread, fitted=fitted, extrapolated=outside)


class Blend(NamedTuple):
    weights: FloatArray
    centre: FloatArray
    spread: FloatArray

    @classmethod
    def of(cls, cells: pd.DataFrame, weight: str = "vectors") -> "Blend":
        """Of the rows whose errors are known, and of none if all rest on sketches.

        Each regime and EDR group among them keeps its whole weight, or the groups with the most
        mixes left unknown would count for too little.
        """
        weights, centre, spread, group = cells[[weight, "centre", "spread", "group"]].to_numpy().T
        weights, group = weights * (cells["vectors"].to_numpy() > 0), group.astype(np.int64)
        known = np.isfinite(centre) & (weights > 0)
        known &= cells["fitted"].to_numpy()[known].any()
        whole, covered = (
            np.bincount(group, part)[group[known]] for part in (weights, weights * known)
        )
        return cls(weights[known] * whole / covered, centre[known], spread[known])

    def share_within(self, error_m: float) -> float:
        deviates = (np.log(error_m) - self.centre) / self.spread
        shares = special.ndtr(np.where(deviates < 0, deviates / _WIDER_BELOW, deviates))
        return float(self.weights @ shares / self.weights.sum()) if len(shares) else np.nan

    def percentile_m(self, percentile: float) -> float:
        if not len(self.weights):
            return np.nan
        own = self.centre + _deviate(percentile) * self.spread

        def excess(log_error: float) -> float:
            return self.share_within(np.exp(log_error)) - percentile / 100

        return float(np.exp(optimize.brentq(excess, own.min() - 1, own.max() + 1, xtol=1e-9)))


def _usual_spread(curves: AtHorizon) -> float:
    spreads = [
        np.median(_spread(central, outer, np.linspace(outer["tracks_min"], outer["tracks_max"], 9)))
        for central, outer in curves.values()
        if outer
    ]
    if not spreads:
        raise InputError(
            "A plan needs the spread of errors, but no class has points at two percentiles. "
            "Assess more vectors, or lower min_vectors_extreme under [curves]."
        )
    return float(np.median(spreads))


def _spread(central: Row, outer: Row, tracks: FloatArray) -> FloatArray:
    """It is held beyond the outer curve's points, which end sooner, as each takes more vectors."""
    tracks = tracks.clip(outer["tracks_min"], outer["tracks_max"])
    rise = _log_error(outer, tracks) - _log_error(central, tracks)
    apart = _deviate(outer["percentile"]) - _deviate(central["percentile"])
    return (rise / apart).clip(_NARROWEST)


def _log_error(curve: Row, tracks: FloatArray) -> FloatArray:
    return np.asarray(np.log(evaluate_curve(curve, tracks).clip(_SMALLEST_M)))


def _deviate(percentile: float) -> float:
    return float(special.ndtri(percentile / 100)) * (_WIDER_BELOW if percentile < 50 else 1)


_STEEPEST = 4.0


def with_fallback_curves(curves: pd.DataFrame, points: pd.DataFrame) -> pd.DataFrame:
    """Curves of one kind, and rows like theirs, but not ``fitted``, for the rest of its points."""
    points = points.merge(curves[[*KIND_KEYS, "horizon_h"]].drop_duplicates())
    points = points.merge(curves[DATASET_KEYS], how="left", indicator=True)
    usable = (points["_merge"] == "left_only") & (points[["tracks", "error_m"]] > 0).all(axis=1)
    points = points[usable]
    values = points[["tracks", "error_m", "vectors"]].to_numpy(dtype=np.float64)
    groups = list(points.groupby(DATASET_KEYS).indices.values())
    keys = points[DATASET_KEYS].iloc[[rows[0] for rows in groups]].to_dict("records")
    sketches = [own | _power_law(*values[rows].T) for own, rows in zip(keys, groups, strict=True)]
    return pd.DataFrame([*curves.assign(fitted=True).to_dict("records"), *sketches])


def _power_law(tracks: FloatArray, error_m: FloatArray, vectors: FloatArray) -> dict[Any, Any]:
    """Level beyond the points, and throughout if there is only one."""
    logs = np.log([tracks, error_m])
    centre = np.average(logs, axis=1, weights=vectors)
    across, up = logs - centre[:, np.newaxis]
    slope = vectors @ (across * up) / (vectors @ across**2) if len(tracks) > 1 else 0.0
    exponent = np.clip(slope, -_STEEPEST, _STEEPEST)
    return {
        **{"fitted": False, "form": "power", "linear_term": False},
        **{"a": 0.0, "b": np.exp(centre[1] - exponent * centre[0]), "c": exponent},
        **dict.fromkeys(["tracks_min", "flat_below_tracks"], tracks.min()),
        **dict.fromkeys(["tracks_max", "flat_above_tracks"], tracks.max()),
    }
