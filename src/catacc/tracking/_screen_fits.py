"""Linear fits under optional constraints: least absolute deviations, and least squares."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, sparse

from catacc._arrays import BoolArray, FloatArray
from catacc._exceptions import CataccError

_PROBLEMS_AT_ONCE = 40
"""One small problem costs HiGHS less than the call does."""
_MOST_ROWS_IN_L1 = 400
_RANK_TOLERANCE = 1e-9


class Problem(NamedTuple):
    """``design @ x`` is to match ``values``, while ``constraints @ x <= bounds``."""

    design: FloatArray
    values: FloatArray
    constraints: FloatArray
    bounds: FloatArray
    omitted: FloatArray
    """A column for each term that the design leaves out, as large as that term can be."""


def conditioned(problem: Problem) -> Problem:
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
    return Problem(
        design,
        problem.values - design @ start,
        constraints[binding] / lengths[binding, None],
        (problem.bounds - constraints @ start)[binding] / lengths[binding],
        problem.omitted,
    )


def l1_residuals(problems: Sequence[Problem]) -> list[FloatArray]:
    """Of each problem's least-absolute-deviations fit, which for dense data uses an even sample."""
    return [
        residuals
        for first in range(0, len(problems), _PROBLEMS_AT_ONCE)
        for residuals in _solved_together(problems[first : first + _PROBLEMS_AT_ONCE])
    ]


def _solved_together(problems: Sequence[Problem]) -> list[FloatArray]:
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


def least_squares(problem: Problem, kept: BoolArray) -> Fit:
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
