"""From an L1 fit's residuals to outliers, with an allowance for how little a window may know.

An L1 fit passes through as many values as it has terms, so its residuals alone understate the
noise, and hide a wrong value at the end of a pass. Here they name the suspects. Each value is then
held against a fit to the other trusted ones, by Student's t.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from catacc._arrays import BoolArray, FloatArray, IntArray
from catacc.tracking._screen_fits import Problem, l1_residuals, least_squares

_SUSPECT_MEDIANS = 4
_MOST_ROUNDS = 30
_FEWEST_WINDOWS_TO_POOL = 5
_POOLED_PERCENTILE = 75
_POOLED_FREEDOM = 2
_MOST_VALUES_FOR_TRIPLES = 21
_MOST_VALUES_FOR_PAIRS = 50


class Verdict(NamedTuple):
    """Each value's residual from the fit to the trusted ones, and the largest that would pass."""

    residual: FloatArray
    limit: FloatArray
    outlier: BoolArray


class _Noise(NamedTuple):
    """A sum of squared residuals and its degrees of freedom."""

    squares: float = 0.0
    freedom: int = 0


class _Rule(NamedTuple):
    threshold: float
    floor: float
    usual: _Noise = _Noise()
    """What other windows add to a window's own knowledge of the noise."""

    def tolerance(self, noise: _Noise) -> float:
        """The limit where the fit itself is certain."""
        factor = _factor(self.threshold, noise.freedom + self.usual.freedom)
        return factor * float(np.sqrt(noise.squares + self.usual.squares))


def judge(problems: Sequence[Problem], threshold: float, floor: float) -> list[Verdict]:
    """The windows of one series: each alone, and then with the noise that the others show."""
    starts = [
        _starts(problem, residuals, floor)
        for problem, residuals in zip(problems, l1_residuals(problems), strict=True)
    ]

    def settled(rule: _Rule) -> list[tuple[Verdict, _Noise]]:
        return [
            min((_settle(problem, kept, rule) for kept in own), key=lambda r: rule.tolerance(r[1]))
            for problem, own in zip(problems, starts, strict=True)
        ]

    results = settled(_Rule(threshold, floor))
    if len(problems) >= _FEWEST_WINDOWS_TO_POOL:
        variances = [noise.squares / noise.freedom for _, noise in results]
        squares = float(np.percentile(variances, _POOLED_PERCENTILE)) * _POOLED_FREEDOM
        results = settled(_Rule(threshold, floor, _Noise(squares, _POOLED_FREEDOM)))
    return [verdict for verdict, _ in results]


def _starts(problem: Problem, residuals: FloatArray, floor: float) -> list[BoolArray]:
    """The values that L1 does not suspect; and, in a small window, another guess at the good ones.

    There even L1 can follow an outlier near an end, and blame its neighbours.
    """
    count, terms = problem.design.shape
    sizes = np.abs(residuals)
    free = np.sort(sizes)[terms:]
    unsuspected = sizes <= max(_SUSPECT_MEDIANS * free[(len(free) - 1) // 2], floor)
    if count <= _MOST_VALUES_FOR_TRIPLES:
        return [unsuspected, _without_worst(problem, np.ones(count, dtype=bool), 3)]
    if count <= _MOST_VALUES_FOR_PAIRS:
        return [unsuspected, _without_worst(problem, unsuspected, 2)]
    return [unsuspected]


def _without_worst(problem: Problem, kept: BoolArray, most: int) -> BoolArray:
    """Less the few values whose removal does most for a least-squares fit, of all such sets."""
    rows, terms = np.flatnonzero(kept), problem.design.shape[1]
    design = np.linalg.qr(problem.design[rows]).Q
    unfitted = np.eye(len(rows)) - design @ design.T
    sets = _combinations(len(rows), min(most, len(rows) - terms - 1))
    blocks = unfitted[sets[:, :, None], sets[:, None]] + 1e-12 * np.eye(sets.shape[1])
    residuals = (unfitted @ problem.values[rows])[sets]
    explained = np.sum(residuals * np.linalg.solve(blocks, residuals[..., None])[..., 0], axis=1)
    others = kept.copy()
    others[rows[sets[explained.argmax()]]] = False
    return others


@cache
def _combinations(count: int, size: int) -> IntArray:
    return np.array(list(combinations(range(count), size)), dtype=np.int64)


def _settle(problem: Problem, kept: BoolArray, rule: _Rule) -> tuple[Verdict, _Noise]:
    """Take back the suspects that pass, and put out the worst that fail, until none changes."""
    kept = kept.copy()
    for _ in range(_MOST_ROUNDS):
        residual, limit, noise = _limits(problem, kept, rule)
        ratio = np.abs(residual) / limit
        cleared = np.flatnonzero(~kept & (ratio <= 1))
        failing = np.flatnonzero(kept & (ratio > 1))
        at_once = 1 + noise.freedom // 10
        if len(cleared):
            kept[cleared[np.argsort(np.abs(residual[cleared]))[: 2 * at_once - 1]]] = True
        elif len(failing):
            kept[failing[np.argsort(-ratio[failing])[:at_once]]] = False
        else:
            break
    return Verdict(residual, limit, ratio > 1), noise


def _limits(
    problem: Problem, kept: BoolArray, rule: _Rule
) -> tuple[FloatArray, FloatArray, _Noise]:
    residual, leverage, truncation = least_squares(problem, kept)
    noise = _Noise(float(np.sum(residual[kept] ** 2)), max(round(np.sum(1 - leverage[kept])), 1))
    spread = np.where(kept, np.maximum(1 - leverage, 1e-12), 1 + leverage)
    # A value is no witness to its own noise.
    squares = np.maximum(noise.squares - kept * residual**2 / spread, 0) + rule.usual.squares
    freedom = noise.freedom + rule.usual.freedom
    inside, outside = (_factor(rule.threshold, max(freedom - own, 1)) for own in (1, 0))
    limit = np.hypot(np.where(kept, inside, outside) * np.sqrt(squares * spread), truncation)
    if noise.freedom == 1:  # Any of the kept values would explain their misfit equally well.
        limit[kept] = np.inf
    return residual, np.maximum(limit, rule.floor), noise


@lru_cache(maxsize=4096)
def _factor(threshold: float, freedom: int) -> float:
    """The residual, over the root of the others' squares, that is as rare as so many sigmas."""
    return float(-special.stdtrit(freedom, special.ndtr(-threshold)) / np.sqrt(freedom))
