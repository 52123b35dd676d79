"""The figures of each provider in one class, with intervals from resampling whole objects."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from catacc.accuracy.providers._samples import AXES
from catacc.accuracy.realism import realism_table
from catacc.arrays import FloatArray

FEWEST_OBJECTS = 3
_DRAWS = 200
_MOST_NOISE = 0.6
"""The share of a squared error that may be put down to the reference. The best provider has half,
where a reference is no better than one of its vectors."""
_LEAST_ERROR_M = 1e-3


class _Resampler:
    """Medians of the sample itself, and then of draws of its objects, the same for all values."""

    def __init__(self, object_ids: pd.Series) -> None:
        self._objects, names = pd.factorize(object_ids)
        self.count = count = len(names)
        draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _DRAWS)
        self._weights = np.vstack([np.ones(count), draws]).astype(np.int32)

    def medians(self, column: pd.Series) -> FloatArray:
        order = np.argsort(values := column.to_numpy())
        totals = self._weights[:, self._objects[order]].cumsum(axis=1, dtype=np.int32)
        halves = totals[:, -1:] / 2
        middles = [(totals >= halves).argmax(axis=1), (totals > halves).argmax(axis=1)]
        return np.asarray(values[order][middles].mean(axis=0))

    def interval(self, values: FloatArray) -> FloatArray:
        """The estimate and its 95 % interval. Student's t widens it where objects are few."""
        from scipy.special import stdtrit

        reach, degrees = np.nan, self.count - 1
        if self.count >= FEWEST_OBJECTS:
            reach = stdtrit(degrees, 0.975) * np.sqrt(self.count / degrees) * values[1:].std()
        return np.array([values[0], values[0] - reach, values[0] + reach])


def class_figures(samples: pd.DataFrame, series: Sequence[str]) -> Iterator[dict[str, Any]]:
    """A row for each series, from the samples of one class and horizon."""
    every = [samples[samples["series"] == name] for name in series]
    scored = [own[own["scored"]] for own in every]
    for number, (name, own) in enumerate(zip(series, scored, strict=True)):
        row = {"series": name, "objects": own["object_id"].nunique(), "times": len(own)}
        row["available"] = every[number]["available"].mean()
        if len(own):
            resampler = _Resampler(own["object_id"])
            row |= _accuracy(own) | (_against(own, scored[0], resampler) if number else {})
        yield row


def _accuracy(own: pd.DataFrame) -> dict[str, Any]:
    median_m, noise_m = own["error_m"].median(), own["noise_m"].median()
    row = {"age_p50_h": own["age_h"].median(), "error_p50_m": median_m}
    row |= {"error_p95_m": own["error_m"].quantile(0.95), "reference_p50_m": noise_m}
    row["net_p50_m"] = float(_net_m(median_m, noise_m))
    if own["mahalanobis_squared"].notna().any():
        realism = realism_table(own[["object_id", "mahalanobis_squared"]].assign(mix=0))
        row |= {name: realism[name].item() for name in ("scale", "inside_95")}
    return row


def _net_m(error_m: FloatArray | float, noise_m: FloatArray | float) -> FloatArray:
    """Without the reference's own error, which adds to every provider's and so evens them out."""
    squares_m2 = np.maximum(error_m**2 - noise_m**2, (1 - _MOST_NOISE) * error_m**2)
    return np.asarray(np.maximum(np.sqrt(squares_m2), _LEAST_ERROR_M))


def _against(own: pd.DataFrame, first: pd.DataFrame, resampler: _Resampler) -> dict[str, Any]:
    noise_m = resampler.medians(own["noise_m"])
    own_m, first_m = (_net_m(resampler.medians(one["error_m"]), noise_m) for one in (own, first))
    ratios = np.exp(resampler.interval(np.log(own_m / first_m)))
    row: dict[str, Any] = dict(zip(["ratio", "ratio_low", "ratio_high"], ratios, strict=True))
    intervals = {"difference": own_m - first_m}
    intervals |= {f"{axis}_bias": resampler.medians(own[axis]) for axis in AXES}
    for name, values_m in intervals.items():
        names = [f"{name}_m", f"{name}_low_m", f"{name}_high_m"]
        row |= dict(zip(names, resampler.interval(values_m), strict=True))
    swings = [
        float(_net_m(own[way].median(), noise_m[0]) / _net_m(first[way].median(), noise_m[0]))
        for way in ("one_way_m", "other_way_m")
    ]
    if (own["one_way_m"] != own["error_m"]).any():
        row |= {"ratio_least": min(swings), "ratio_most": max(swings)}
    verdict = _verdict(ratios, swings)
    winner = {"better": own, "worse": first}.get(verdict)
    if winner is not None and winner["flattered"].mean() > 0.5:
        verdict = "cannot tell"
    return row | {"verdict": verdict}


def _verdict(ratios: FloatArray, swings: list[float]) -> str:
    _, low, high = ratios
    if np.isnan(low):
        return "too few objects"
    if min(swings) < 1 < max(swings):
        return "cannot tell"
    return "worse" if low > 1 else "better" if high < 1 else "cannot tell"
