"""Differential correction by least absolute deviations, then least squares on the inliers."""

import numpy as np

from catacc.estimation.batch import least_squares
from catacc.estimation.batch.correction import Step, correct
from catacc.estimation.batch.linear_programs import Program, Terms, absolute, joined, minimise
from catacc.estimation.batch.linearisation import System
from catacc.estimation.batch.problems import Problem, problem_of
from catacc.estimation.windows.batches import Batch, Estimates


def estimate(batch: Batch, iterate: bool) -> Estimates:
    """With editing off, the orbit stays that of L1, and the inliers serve only the covariance."""
    estimates = correct(_solve, batch, iterate)
    if batch.settings.estimation.editing.method == "none":
        return estimates
    if (found := estimates.failure == "").any():
        near = batch._replace(start=estimates.parameters).take(found)
        estimates.put(found, correct(_fit_inliers, near, iterate))
    return estimates


def deviations(problem: Problem) -> Terms:
    """A prior counts as one more value."""
    return joined(
        absolute(problem.design, problem.residuals), absolute(problem.prior, problem.offsets)
    )


def _solve(system: System, batch: Batch) -> Step:
    problems = [problem_of(system, window, used) for window, used in enumerate(batch.present)]
    solutions = minimise([Program(np.zeros(each.size), deviations(each)) for each in problems])
    correction = np.array([each.basis @ x for each, x in zip(problems, solutions, strict=True)])
    threshold = batch.settings.estimation.editing.threshold
    inliers = least_squares.edit_from(system, system.left_by(correction), threshold)
    return least_squares.moved(least_squares.with_honest_covariance(system, inliers), correction)


def _fit_inliers(system: System, batch: Batch) -> Step:
    threshold = batch.settings.estimation.editing.threshold
    step = least_squares.edit_from(system, system.residuals, threshold)
    return least_squares.with_honest_covariance(system, step)
