"""The errors of a catalog, as a mixture of log-normal distributions fixed by the curves.

A catalog's 95th percentile lies in its small, thinly tracked classes, which are the last to get
curves. Those get a fallback curve, a power law through their few points, which says more of them
than any other class's curve does.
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

_MIN_SPREAD = 0.2
"""The least spread in log error. Curves that were fitted apart may touch or cross."""
_SMALLEST_M = 1e-6
_MAX_FALLBACK_EXPONENT = 4.0

Row: TypeAlias = Mapping[Any, Any]


class ClassCurves(NamedTuple):
    """The curves of one class at one horizon."""

    central: Row
    """The curve whose percentile is nearest the median."""
    outer: Row | None
    """The curve whose percentile is farthest from it, if there are two."""


AtHorizon: TypeAlias = dict[Hashable, ClassCurves]
"""By class."""


def by_horizon(curves: pd.DataFrame) -> dict[float, AtHorizon]:
    """The rows of a curves table, by horizon and class."""
    found: dict[float, AtHorizon] = {}
    from_median = curves.assign(off=abs(curves["percentile"] - 50))
    for row in from_median.sort_values(["horizon_h", "off", "percentile"]).to_dict("records"):
        classes = found.setdefault(row["horizon_h"], {})
        keys = tuple(row[key] for key in CLASS_KEYS)
        if keys in classes:
            classes[keys] = ClassCurves(classes[keys].central, row)
        else:
            classes[keys] = ClassCurves(row, None)
    return found


def against_tracks(curves: pd.DataFrame) -> pd.DataFrame:
    return curves[curves["selected"] & (curves["density_source"] == "tracks")]


def of_one_kind(curves: pd.DataFrame, asked: dict[str, str | None]) -> pd.DataFrame:
    """The selected curves against track counts, of the one series, theory and reference asked."""
    curves = against_tracks(curves)
    if curves.empty:
        raise InputError(
            "There are no curves of error against tracks. Element sets count only updates. Assess "
            "vectors from `determine` or `simulate`, or plan without asking for curves."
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

    ``fitted`` counts the class's curves other than fallback curves. A class with no curve of
    either sort at a second percentile takes the median spread of the others.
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
        spread[borrowed] = _median_spread(curves)
    centre, outside = level - deviate * spread, outside & (fitted > 0)
    return cells.assign(centre=centre, spread=spread, fitted=fitted, extrapolated=outside)


class Mixture(NamedTuple):
    """Log-normal components: each one's weight, and the median and spread of its log error."""

    weights: FloatArray
    centre: FloatArray
    spread: FloatArray

    @classmethod
    def of(cls, cells: pd.DataFrame, weight: str = "vectors") -> "Mixture":
        """The mixture of the rows whose errors are known; empty if all rest on fallback curves.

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
        shares = special.ndtr(deviates)
        return float(self.weights @ shares / self.weights.sum()) if len(shares) else np.nan

    def percentile_m(self, percentile: float) -> float:
        if not len(self.weights):
            return np.nan
        own = self.centre + _deviate(percentile) * self.spread

        def excess(log_error: float) -> float:
            return self.share_within(np.exp(log_error)) - percentile / 100

        return float(np.exp(optimize.brentq(excess, own.min() - 1, own.max() + 1, xtol=1e-9)))


def _median_spread(curves: AtHorizon) -> float:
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
    """The spread of log error between two curves, held constant beyond the outer one's points.

    Those cover fewer densities, since each point far from the median takes more vectors.
    """
    tracks = tracks.clip(outer["tracks_min"], outer["tracks_max"])
    rise = _log_error(outer, tracks) - _log_error(central, tracks)
    apart = _deviate(outer["percentile"]) - _deviate(central["percentile"])
    return (rise / apart).clip(_MIN_SPREAD)


def _log_error(curve: Row, tracks: FloatArray) -> FloatArray:
    return np.asarray(np.log(evaluate_curve(curve, tracks).clip(_SMALLEST_M)))


def _deviate(percentile: float) -> float:
    """How many spreads a percentile lies above the median."""
    return float(special.ndtri(percentile / 100))


def with_fallback_curves(curves: pd.DataFrame, points: pd.DataFrame) -> pd.DataFrame:
    """The curves, and a fallback curve (not ``fitted``) for each dataset that has only points."""
    points = points.merge(curves[[*KIND_KEYS, "horizon_h"]].drop_duplicates())
    points = points.merge(curves[DATASET_KEYS], how="left", indicator=True)
    usable = (points["_merge"] == "left_only") & (points[["tracks", "error_m"]] > 0).all(axis=1)
    points = points[usable]
    values = points[["tracks", "error_m", "vectors"]].to_numpy(dtype=np.float64)
    groups = list(points.groupby(DATASET_KEYS).indices.values())
    keys = points[DATASET_KEYS].iloc[[rows[0] for rows in groups]].to_dict("records")
    fallbacks = [own | _power_law(*values[rows].T) for own, rows in zip(keys, groups, strict=True)]
    return pd.DataFrame([*curves.assign(fitted=True).to_dict("records"), *fallbacks])


def _power_law(tracks: FloatArray, error_m: FloatArray, vectors: FloatArray) -> dict[Any, Any]:
    """A row of ``curves`` for the weighted log-log line through the points, flat beyond them."""
    logs = np.log([tracks, error_m])
    centre = np.average(logs, axis=1, weights=vectors)
    across, up = logs - centre[:, np.newaxis]
    slope = vectors @ (across * up) / (vectors @ across**2) if len(tracks) > 1 else 0.0
    exponent = np.clip(slope, -_MAX_FALLBACK_EXPONENT, _MAX_FALLBACK_EXPONENT)
    return {
        "fitted": False,
        "form": "power",
        "linear_term": False,
        "a": 0.0,
        "b": np.exp(centre[1] - exponent * centre[0]),
        "c": exponent,
        **dict.fromkeys(["tracks_min", "flat_below_tracks"], tracks.min()),
        **dict.fromkeys(["tracks_max", "flat_above_tracks"], tracks.max()),
    }
