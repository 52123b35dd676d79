"""One window's linear system, in the unknowns that suit a linear program."""

from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray
from catacc.estimation.batch.linearisation import System


class Problem(NamedTuple):
    """``residuals = design @ x + errors``, and ``offsets = prior @ x + errors``, all in sigmas.

    An orbit's parameters differ vastly in size and are almost perfectly correlated, which the
    simplex method cannot bear. In x the columns are orthogonal and of one size.
    """

    design: FloatArray
    residuals: FloatArray
    prior: FloatArray
    offsets: FloatArray
    basis: FloatArray
    """``basis @ x`` is the correction to the parameters."""

    @property
    def size(self) -> int:
        return int(self.design.shape[1])

    def left_by(self, x: FloatArray) -> FloatArray:
        return self.residuals - self.design @ x


def problem_of(system: System, window: int, used: BoolArray) -> Problem:
    sigmas = system.prior_sigmas[window]
    free, count = sigmas > 0, int(used.sum())
    rows = np.vstack([system.design[window][used][:, free], np.diag(1 / sigmas[free])])
    orthogonal, triangle = np.linalg.qr(rows)
    scale = np.sqrt(len(rows))
    basis = np.zeros((len(sigmas), free.sum()))
    basis[free] = np.linalg.inv(triangle) * scale
    return Problem(
        design=orthogonal[:count] * scale,
        residuals=system.residuals[window, used],
        prior=orthogonal[count:] * scale,
        offsets=system.offsets[window, free] / sigmas[free],
        basis=basis,
    )
