"""Differential correction by least absolute deviations, then least squares on the inliers."""

import numpy as np

from catacc.estimation.batch import least_squares
from catacc.estimation.batch.correction import LinearSolution, correct, with_segmented_drag
from catacc.estimation.batch.linear_programs import (
    LinearProgram,
    Penalties,
    WhitenedSystem,
    absolute,
    joined,
    minimise,
    whiten,
)
from catacc.estimation.batch.linearisation import LinearSystem
from catacc.estimation.windows.batches import WindowBatch, WindowEstimates


def estimate(batch: WindowBatch, iterate: bool) -> WindowEstimates:
    """The L1 estimator. With editing off, the inliers serve only the covariance, not the orbit."""
    return with_segmented_drag(_estimate, batch, iterate)


def _estimate(batch: WindowBatch, iterate: bool) -> WindowEstimates:
    estimates = correct(_solve, batch, iterate)
    if batch.settings.estimation.editing.method == "none":
        return estimates
    if (found := estimates.failure == "").any():
        near = batch._replace(start=estimates.parameters).take(found)
        estimates.put(found, correct(_fit_inliers, near, iterate))
    return estimates


def deviations(whitened: WhitenedSystem) -> Penalties:
    """The sum of absolute residuals. Each a priori parameter counts as one more value."""
    return joined(
        absolute(whitened.design, whitened.residuals), absolute(whitened.prior, whitened.offsets)
    )


def _solve(system: LinearSystem, batch: WindowBatch) -> LinearSolution:
    systems = [whiten(system, window, used) for window, used in enumerate(batch.present)]
    solutions = minimise([LinearProgram(np.zeros(each.size), deviations(each)) for each in systems])
    correction = np.array([each.basis @ x for each, x in zip(systems, solutions, strict=True)])
    threshold = batch.settings.estimation.editing.threshold
    inliers = least_squares.edit_from(system, system.postfit(correction), threshold)
    return least_squares.with_correction(
        least_squares.with_scaled_covariance(system, inliers), correction
    )


def _fit_inliers(system: LinearSystem, batch: WindowBatch) -> LinearSolution:
    threshold = batch.settings.estimation.editing.threshold
    step = least_squares.edit_from(system, system.residuals, threshold)
    return least_squares.with_scaled_covariance(system, step)
