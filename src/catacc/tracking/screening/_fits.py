"""Linear fits in least absolute deviations, and the outliers that their residuals show.

An L1 fit passes through as many values as it has terms, so its residuals alone understate the
noise, and hide a wrong value at the end of a pass. Here they name the suspects. Each value is then
held against a fit to the other trusted ones, by Student's t.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, sparse, special

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.exceptions import CataccError

_PROBLEMS_AT_ONCE = 40
"""One small problem costs HiGHS less than the call does."""
_MOST_ROWS_IN_L1 = 400
_RANK_TOLERANCE = 1e-9


class Regression(NamedTuple):
    """``design @ x`` is to match ``values``, while ``constraints @ x <= bounds``."""

    design: FloatArray
    values: FloatArray
    constraints: FloatArray
    bounds: FloatArray
    omitted: FloatArray
    """A column for each term that the design leaves out, as large as that term can be."""


def conditioned(problem: Regression) -> Regression:
    """With the same residuals, but orthonormal columns and small values.

    Terms that the times cannot tell apart are merged.
    """
    left, sizes, right = np.linalg.svd(problem.design, full_matrices=False)
    distinct = sizes > _RANK_TOLERANCE * sizes[0]
    design = left[:, distinct]
    constraints = problem.constraints @ right[distinct].T / sizes[distinct]
    start = design.T @ problem.values
    lengths = np.linalg.norm(constraints, axis=1)
    binding = lengths > 0
    return Regression(
        design,
        problem.values - design @ start,
        constraints[binding] / lengths[binding, None],
        (problem.bounds - constraints @ start)[binding] / lengths[binding],
        problem.omitted,
    )


def l1_residuals(problems: Sequence[Regression]) -> list[FloatArray]:
    """Of each problem's least-absolute-deviations fit, which for dense data uses an even sample."""
    return [
        residuals
        for first in range(0, len(problems), _PROBLEMS_AT_ONCE)
        for residuals in _solved_together(problems[first : first + _PROBLEMS_AT_ONCE])
    ]


def _solved_together(problems: Sequence[Regression]) -> list[FloatArray]:
    """By the dual programme, which has a row for each term and not for each value."""
    blocks, costs, limits = [], [], []
    for design, values, constraints, bounds, _ in problems:
        sample = slice(None, None, 1 + len(values) // _MOST_ROWS_IN_L1)
        blocks.append(sparse.coo_array(np.hstack([design[sample].T, -constraints.T])))
        costs += [-values[sample], bounds]
        limits += [(-1, 1)] * len(values[sample]) + [(0, np.inf)] * len(bounds)
    matrix = sparse.block_diag(blocks, format="csc")
    result = optimize.linprog(
        np.concatenate(costs),
        A_eq=matrix,
        b_eq=np.zeros(matrix.shape[0]),
        bounds=np.array(limits),
        options={"presolve": False},
    )
    if not result.success:
        raise CataccError(f"A screening fit failed: {result.message}")
    ends = np.cumsum([problem.design.shape[1] for problem in problems])
    solutions = np.split(-result.eqlin.marginals, ends[:-1])
    return [one.values - one.design @ x for one, x in zip(problems, solutions, strict=True)]


class Fit(NamedTuple):
    """A least-squares fit to some rows, at every row."""

    residual: FloatArray
    leverage: FloatArray
    """The variance of the fitted value, over that of the noise."""
    truncation: FloatArray
    """What the omitted terms can add to the residual."""


def least_squares(problem: Regression, kept: BoolArray) -> Fit:
    left, sizes, right = np.linalg.svd(problem.design[kept], full_matrices=False)
    whiten = right.T / np.maximum(sizes, _RANK_TOLERANCE)
    design, x = problem.design @ whiten, left.T @ problem.values[kept]
    free = design
    if len(problem.bounds):
        constraints = problem.constraints @ whiten
        if (excess := constraints @ x - problem.bounds).max() > 0:
            step, active = _shortest_step(constraints, excess)
            x, free = x + step, design @ linalg.null_space(constraints[active])
    unfitted = problem.omitted - design @ (left.T @ problem.omitted[kept])
    return Fit(problem.values - design @ x, np.sum(free**2, axis=1), np.abs(unfitted).sum(axis=1))


def _shortest_step(constraints: FloatArray, excess: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Lawson and Hanson's least-distance programming: the step, and the constraints it meets."""
    lengths = np.linalg.norm(constraints, axis=1)
    unit = np.max(excess / lengths)
    matrix = np.vstack([-constraints.T, excess / unit]) / lengths
    target = np.eye(len(matrix))[-1]
    weights, _ = optimize.nnls(matrix, target, maxiter=100 * len(excess))
    miss = matrix @ weights - target
    return -unit * miss[:-1] / miss[-1], weights > 0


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


def judge(problems: Sequence[Regression], threshold: float, floor: float) -> list[Verdict]:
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


def _starts(problem: Regression, residuals: FloatArray, floor: float) -> list[BoolArray]:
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


def _without_worst(problem: Regression, kept: BoolArray, most: int) -> BoolArray:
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


def _settle(problem: Regression, kept: BoolArray, rule: _Rule) -> tuple[Verdict, _Noise]:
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
    problem: Regression, kept: BoolArray, rule: _Rule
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
