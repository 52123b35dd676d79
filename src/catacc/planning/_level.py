"""The level that measured curves give a covariance analysis, for each regime and EDR group.

The network on which the curves were measured is analysed too. Its errors are scaled until half of
them lie under the median curves, and stretched until the outer curves also have their share.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.columns import CLASS_KEYS
from catacc.curves import evaluate_curve
from catacc.planning._error_model import AtHorizon, Row
from catacc.planning._tracking import GROUP_KEYS
from catacc.planning.distributions import Errors

_FEWEST_CASES = 5
_STRETCHES = (0.7, 2.0)
_SMALLEST_M = 1e-6


class Level(NamedTuple):
    """What one group's curves say of the analysis."""

    factor: float
    stretch: float
    """NaN if there is a curve at one percentile only."""
    tracks: tuple[float, float]
    """The least and most that the curves cover."""


class _Limits(NamedTuple):
    """For some cases, the error that their curves give, and at which percentile."""

    errors: Errors
    limits_m: FloatArray
    percentiles: FloatArray

    def excess(self, factor: float, stretch: float) -> float:
        errors = self.errors._replace(stretch=np.full(len(self.limits_m), stretch))
        chances = errors.chances_within(self.limits_m / factor)
        return float(errors.objects @ (chances - self.percentiles / 100))


def levels(cases: pd.DataFrame, errors: Errors, curves: AtHorizon) -> dict[Hashable, Level]:
    """By group, from the ``cases`` of the network that the curves were measured on."""
    central: dict[Hashable, list[tuple[IntArray, Row]]] = {}
    outer: dict[Hashable, list[tuple[IntArray, Row]]] = {}
    vectors = np.flatnonzero(cases["fresh"] & ~errors.lost)
    for keys, rows in cases.iloc[vectors].groupby(CLASS_KEYS).indices.items():
        for found, curve in zip((central, outer), curves.get(keys) or (None, None), strict=True):
            if curve:
                group = tuple(curve[key] for key in GROUP_KEYS)
                found.setdefault(group, []).append((vectors[rows], curve))
    tracks, result = cases["tracks"].to_numpy(np.float64), {}
    for keys, own in central.items():
        if middle := _limits(own, tracks, errors):
            ends = [curve[end] for _, curve in own for end in ("tracks_min", "tracks_max")]
            matched = _matched(middle, _limits(outer.get(keys, []), tracks, errors))
            result[keys] = Level(*matched, (min(ends), max(ends)))
    return result


def levelled(
    cases: pd.DataFrame, errors: Errors, by_group: dict[Hashable, Level]
) -> tuple[Errors, dict[str, BoolArray]]:
    """The errors at the curves' level, and by case what the curves could not say."""
    factor, stretch, fewest, most = found = np.full((4, len(cases)), np.nan)
    for keys, rows in cases.groupby(GROUP_KEYS).indices.items():
        if level := by_group.get(keys):
            found[:, rows] = np.c_[[level.factor, level.stretch, *level.tracks]]
    tracks, kept = cases["tracks"].to_numpy(), ~errors.lost
    gaps = {
        "untracked_share": errors.lost,
        "no_curve_share": kept & np.isnan(factor),
        "extrapolated_share": kept & ((tracks < fewest) | (tracks > most)),
        "borrowed_share": kept & np.isfinite(factor) & np.isnan(stretch),
    }
    rms_m = errors.rms_m * np.nan_to_num(factor, nan=1)
    return errors._replace(rms_m=rms_m, stretch=np.nan_to_num(stretch, nan=1)), gaps


def _limits(
    curves: list[tuple[IntArray, Row]], tracks: FloatArray, errors: Errors
) -> _Limits | None:
    """Of the cases within the densities of their curves. None if those are too few."""
    limits_m, percentiles = np.full((2, len(tracks)), np.nan)
    for rows, curve in curves:
        inside = rows[(tracks[rows] >= curve["tracks_min"]) & (tracks[rows] <= curve["tracks_max"])]
        limits_m[inside] = evaluate_curve(curve, tracks[inside]).clip(_SMALLEST_M)
        percentiles[inside] = curve["percentile"]
    known = np.isfinite(limits_m)
    if known.sum() < _FEWEST_CASES:
        return None
    return _Limits(errors.take(known), limits_m[known], percentiles[known])


def _matched(central: _Limits, outer: _Limits | None) -> tuple[float, float]:
    """The factor and the stretch."""
    logs = np.log(central.limits_m / central.errors.rms_m)

    def factor(stretch: float) -> float:
        ends = logs.min() - 4, logs.max() + 10
        return float(
            np.exp(
                optimize.brentq(lambda log: central.excess(np.exp(log), stretch), *ends, xtol=1e-4)
            )
        )

    if outer is None:
        return factor(1), np.nan

    def excess(stretch: float) -> float:
        return outer.excess(factor(stretch), stretch)

    at_ends = np.array([excess(end) for end in _STRETCHES])
    stretch = _STRETCHES[int(abs(at_ends).argmin())]
    if at_ends.prod() < 0:
        stretch = optimize.brentq(excess, *_STRETCHES, xtol=1e-2)
    return factor(stretch), stretch
