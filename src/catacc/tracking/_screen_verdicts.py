"""From an L1 fit's residuals to outliers, with an allowance for how little a window may know.

An L1 fit passes through as many values as it has terms, so its residuals alone understate the
noise, and hide a wrong value at the end of a pass. Here they name the suspects. Each value is then
held against a fit to the other trusted ones, by Student's t.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from catacc._arrays import BoolArray, FloatArray
from catacc.tracking._screen_fits import Problem, l1_residuals, least_squares

_SUSPECT_MEDIANS = 4
_MOST_ROUNDS = 30
_FEWEST_WINDOWS_TO_POOL = 5
_POOLED_PERCENTILE = 75
_POOLED_FREEDOM = 2


class Verdict(NamedTuple):
    """Each value's residual from the fit to the trusted ones, and the largest that would pass."""

    residual: FloatArray
    limit: FloatArray
    outlier: BoolArray


class _Noise(NamedTuple):
    """A sum of squared residuals and its degrees of freedom."""

    squares: float = 0.0
    freedom: float = 0.0


def judge(problems: Sequence[Problem], threshold: float, floor: float) -> list[Verdict]:
    """The windows of one series: each alone, and then with the noise that the others show."""
    starts = [
        _unsuspected(residuals, problem.design.shape[1], floor)
        for problem, residuals in zip(problems, l1_residuals(problems), strict=True)
    ]

    def settled(usual: _Noise) -> list[tuple[Verdict, _Noise]]:
        pairs = zip(problems, starts, strict=True)
        return [_settle(problem, kept, usual, threshold, floor) for problem, kept in pairs]

    results = settled(_Noise())
    if len(problems) >= _FEWEST_WINDOWS_TO_POOL:
        variances = [noise.squares / noise.freedom for _, noise in results]
        variance = float(np.percentile(variances, _POOLED_PERCENTILE))
        results = settled(_Noise(variance * _POOLED_FREEDOM, _POOLED_FREEDOM))
    return [verdict for verdict, _ in results]


def _unsuspected(residuals: FloatArray, terms: int, floor: float) -> BoolArray:
    sizes = np.abs(residuals)
    free = np.sort(sizes)[terms:]
    return np.asarray(sizes <= max(_SUSPECT_MEDIANS * free[(len(free) - 1) // 2], floor))


def _settle(
    problem: Problem, kept: BoolArray, usual: _Noise, threshold: float, floor: float
) -> tuple[Verdict, _Noise]:
    """Take back the suspects that pass, and put out the worst that fail, until none changes."""
    kept = kept.copy()
    for _ in range(_MOST_ROUNDS):
        residual, limit, noise = _limits(problem, kept, usual, threshold)
        limit = np.maximum(limit, floor)
        ratio = np.abs(residual) / limit
        if (cleared := ~kept & (ratio <= 1)).any():
            kept |= cleared
            continue
        failing = np.flatnonzero(kept & (ratio > 1))
        if not len(failing) or noise.freedom < 1.5:
            break
        kept[failing[np.argsort(-ratio[failing])[: 1 + int(noise.freedom) // 20]]] = False
    return Verdict(residual, limit, ratio > 1), noise


def _limits(
    problem: Problem, kept: BoolArray, usual: _Noise, threshold: float
) -> tuple[FloatArray, FloatArray, _Noise]:
    residual, leverage = least_squares(problem, kept)
    noise = _Noise(float(np.sum(residual[kept] ** 2)), round(np.sum(1 - leverage[kept])))
    spread = np.where(kept, np.maximum(1 - leverage, 1e-12), 1 + leverage)
    # A value is no witness to its own noise.
    squares = np.maximum(noise.squares - kept * residual**2 / spread, 0) + usual.squares
    freedom = noise.freedom + usual.freedom
    factor = np.where(kept, _factor(threshold, freedom - 1), _factor(threshold, freedom))
    if noise.freedom < 1.5:  # Any of the kept values would explain their misfit equally well.
        factor[kept] = np.inf
    return residual, factor * np.sqrt(np.maximum(squares * spread, 1e-30)), noise


@lru_cache(maxsize=4096)
def _factor(threshold: float, freedom: float) -> float:
    """The residual, over the root of the others' squares, that is as rare as so many sigmas."""
    if freedom < 1:
        return np.inf
    return float(-special.stdtrit(freedom, special.ndtr(-threshold)) / np.sqrt(freedom))
