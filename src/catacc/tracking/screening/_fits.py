"""Linear fits in least absolute deviations, and the outliers that their residuals show.

An L1 fit passes through as many values as it has terms, so its residuals alone understate the
noise, and hide a wrong value at the end of a pass. Here they only pick the suspects. Each value is
then tested against a least-squares fit to the other inliers, by Student's t.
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
"""Linear programs are solved in groups: a call to HiGHS costs more than one small program."""
_MOST_ROWS_IN_L1 = 400
_RANK_TOLERANCE = 1e-9
_SUSPECT_MEDIANS = 4
_MOST_ROUNDS = 30
_FEWEST_WINDOWS_TO_POOL = 5
_POOLED_PERCENTILE = 75
_POOLED_FREEDOM = 2
_MOST_VALUES_FOR_TRIPLES = 21
_MOST_VALUES_FOR_PAIRS = 50
_BASELINE_SIGMAS = 2.5


class Regression(NamedTuple):
    """``design @ x`` is to match ``values``, while ``constraints @ x <= bounds``."""

    design: FloatArray
    values: FloatArray
    constraints: FloatArray
    bounds: FloatArray
    omitted: FloatArray
    """A column for each term that the design leaves out, as large as that term can be."""


class OutlierTest(NamedTuple):
    """Each value's residual from the fit to the inliers, and the largest that would pass."""

    residual: FloatArray
    limit: FloatArray
    outlier: BoolArray


class _Fit(NamedTuple):
    """A least-squares fit to some rows, at every row."""

    residual: FloatArray
    leverage: FloatArray
    """The variance of the fitted value, over that of the noise."""
    truncation: FloatArray
    """What the omitted terms can add to the residual."""


class _Noise(NamedTuple):
    """A sum of squared residuals and its degrees of freedom."""

    squares: float = 0.0
    freedom: int = 0


class _Rule(NamedTuple):
    threshold: float
    floor: float
    pooled: _Noise = _Noise()
    """The noise of the series' other windows, which is pooled with a window's own."""

    def tolerance(self, noise: _Noise) -> float:
        """The limit where the fit itself is certain."""
        factor = _student_factor(self.threshold, noise.freedom + self.pooled.freedom)
        return factor * float(np.sqrt(noise.squares + self.pooled.squares))


def find_outliers(
    problems: Sequence[Regression], threshold: float, floor: float
) -> list[OutlierTest]:
    """Test the windows of one series: each alone, and then with the noise pooled among them."""
    starts = [
        _initial_inliers(problem, residuals, floor)
        for problem, residuals in zip(problems, _l1_residuals(problems), strict=True)
    ]

    def refitted(rule: _Rule) -> list[tuple[OutlierTest, _Noise]]:
        return [
            min(
                (_refit_until_stable(problem, kept, rule) for kept in own),
                key=lambda r: rule.tolerance(r[1]),
            )
            for problem, own in zip(problems, starts, strict=True)
        ]

    results = refitted(_Rule(threshold, floor))
    if len(problems) >= _FEWEST_WINDOWS_TO_POOL:
        variances = [noise.squares / noise.freedom for _, noise in results]
        squares = float(np.percentile(variances, _POOLED_PERCENTILE)) * _POOLED_FREEDOM
        results = refitted(_Rule(threshold, floor, _Noise(squares, _POOLED_FREEDOM)))
    return [test for test, _ in results]


def polynomial_editing(design: FloatArray, values: FloatArray, floor: float) -> OutlierTest:
    """The baseline: least squares, repeated without the 2.5-sigma outliers until none is left."""
    kept = np.ones(len(values), dtype=bool)
    while True:
        residual = values - design @ np.linalg.lstsq(design[kept], values[kept])[0]
        sigma = np.sqrt(np.sum(residual[kept] ** 2) / max(kept.sum() - design.shape[1], 1))
        limit = max(_BASELINE_SIGMAS * sigma, floor)
        if not (rejected := kept & (np.abs(residual) > limit)).any():
            return OutlierTest(residual, np.full(len(values), limit), ~kept)
        kept &= ~rejected


def conditioned(problem: Regression) -> Regression:
    """An equivalent problem with the same residuals, but orthonormal columns and small values.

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


def _l1_residuals(problems: Sequence[Regression]) -> list[FloatArray]:
    """The residuals of each problem's L1 fit. Dense data are sampled evenly for the fit."""
    return [
        residuals
        for first in range(0, len(problems), _PROBLEMS_AT_ONCE)
        for residuals in _solved_together(problems[first : first + _PROBLEMS_AT_ONCE])
    ]


def _solved_together(problems: Sequence[Regression]) -> list[FloatArray]:
    """L1 residuals by the dual linear program, which has a row for each term, not each value."""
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


def _initial_inliers(problem: Regression, residuals: FloatArray, floor: float) -> list[BoolArray]:
    """Sets of inliers to start from: those with small L1 residuals and, in a small window, another.

    There even L1 can follow an outlier near an end, and leave large residuals at its neighbours.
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
    """``kept`` without the ``most`` values whose removal lowers the squared residuals most."""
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


def _refit_until_stable(
    problem: Regression, kept: BoolArray, rule: _Rule
) -> tuple[OutlierTest, _Noise]:
    """Restore the rejected values that pass, and reject the worst that fail, until none changes."""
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
    return OutlierTest(residual, limit, ratio > 1), noise


def _limits(
    problem: Regression, kept: BoolArray, rule: _Rule
) -> tuple[FloatArray, FloatArray, _Noise]:
    """Each value's residual from the fit to ``kept``, the largest that passes, and the noise."""
    residual, leverage, truncation = _least_squares(problem, kept)
    noise = _Noise(float(np.sum(residual[kept] ** 2)), max(round(np.sum(1 - leverage[kept])), 1))
    spread = np.where(kept, np.maximum(1 - leverage, 1e-12), 1 + leverage)
    # Externally studentized: each value is left out of the noise that it is tested against.
    squares = np.maximum(noise.squares - kept * residual**2 / spread, 0) + rule.pooled.squares
    freedom = noise.freedom + rule.pooled.freedom
    inside, outside = (_student_factor(rule.threshold, max(freedom - own, 1)) for own in (1, 0))
    limit = np.hypot(np.where(kept, inside, outside) * np.sqrt(squares * spread), truncation)
    if noise.freedom == 1:  # Any of the kept values would explain their misfit equally well.
        limit[kept] = np.inf
    return residual, np.maximum(limit, rule.floor), noise


@lru_cache(maxsize=4096)
def _student_factor(threshold: float, freedom: int) -> float:
    """Student's t as improbable as ``threshold`` Gaussian sigmas, over the root of ``freedom``."""
    return float(-special.stdtrit(freedom, special.ndtr(-threshold)) / np.sqrt(freedom))


def _least_squares(problem: Regression, kept: BoolArray) -> _Fit:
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
    return _Fit(problem.values - design @ x, np.sum(free**2, axis=1), np.abs(unfitted).sum(axis=1))


def _shortest_step(constraints: FloatArray, excess: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Lawson and Hanson's least-distance programming: the step, and the constraints it meets."""
    lengths = np.linalg.norm(constraints, axis=1)
    unit = np.max(excess / lengths)
    matrix = np.vstack([-constraints.T, excess / unit]) / lengths
    target = np.eye(len(matrix))[-1]
    weights, _ = optimize.nnls(matrix, target, maxiter=100 * len(excess))
    miss = matrix @ weights - target
    return -unit * miss[:-1] / miss[-1], weights > 0
