"""Residuals and their partials by the parameters: what every batch estimator starts from."""

from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray
from catacc.estimation.batch.gauss_newton import BALLISTIC, EMPIRICAL, SRP, STATE
from catacc.estimation.settings import DeterminationSettings
from catacc.estimation.windows.batches import PADDING, Batch
from catacc.orbits import propagate

_WIDEST_STATE_SIGMAS = np.repeat([1e6, 1e3], 3)


class System(NamedTuple):
    """For each window, residuals = design @ correction + noise of unit variance.

    Rows that are not ``usable`` are padding, or values that have been edited out for good.
    """

    residuals: FloatArray
    """(w, m): observed less computed, in sigmas; 0 in padding."""
    design: FloatArray
    """(w, m, p)."""
    usable: BoolArray
    kinds: IntArray
    offsets: FloatArray
    """(w, p): the prior less the present parameters."""
    prior_sigmas: FloatArray
    """(w, p): 0 for a parameter that is held. A free state has 1,000 km and 1 km/s about where it
    is now, which pulls it nowhere but keeps a fit to too few values from flying off."""

    def take(self, chosen: IntArray | BoolArray) -> "System":
        return System._make(part[chosen] for part in self)

    def left_by(self, correction: FloatArray) -> FloatArray:
        """The residuals after a correction."""
        return self.residuals - (self.design @ correction[:, :, np.newaxis])[:, :, 0]


class Linearisation(NamedTuple):
    system: System
    lost: BoolArray
    """The windows whose orbit comes down or escapes among their observations. They hold zeros."""
    fit: IntArray
    transition: FloatArray
    """For each observation, its window, and its state's partials (6, 8 or 14)."""

    def farthest_move_m(self, correction: FloatArray) -> FloatArray:
        """How far a correction shifts each orbit, at the worst of its observations."""
        dynamic = correction[self.fit, : self.transition.shape[2]]
        moves_m = np.einsum("nij,nj->ni", self.transition[:, :3], dynamic)
        squares = np.zeros(len(correction))
        np.fmax.at(squares, self.fit, np.einsum("ni,ni->n", moves_m, moves_m))
        return np.sqrt(squares)


def linearise(batch: Batch, parameters: FloatArray) -> Linearisation:
    fit, place = np.nonzero(batch.observations != PADDING)
    rows, present = batch.observations[fit, place], batch.present
    times = batch.sightings.times[rows]
    states, transition = fly(parameters, batch.epochs, fit, times, batch.settings)
    values = batch.sightings.residuals(rows, states)
    weights = 1 / batch.sightings.sigmas[rows[values.sample], values.kind]

    residuals, design = np.zeros(present.shape), np.zeros((*present.shape, parameters.shape[1]))
    residuals[present] = values.values * weights
    by_state = (values.partials * weights[:, np.newaxis])[:, np.newaxis]
    design[present, : transition.shape[2]] = (by_state @ transition[values.sample])[:, 0]
    if batch.settings.estimation.biases:
        (window, value), columns = np.nonzero(present), batch.bias_columns[present]
        design[window, value, columns] = weights
        residuals[present] -= parameters[window, columns] * weights

    lost = ~np.isfinite(residuals.sum(axis=1) + design.sum(axis=(1, 2)))
    residuals[lost], design[lost] = 0.0, 0.0
    sigmas = batch.prior_sigmas.copy()
    offsets = np.nan_to_num(np.where(np.isinf(sigmas), 0.0, batch.prior - parameters))
    sigmas[:, STATE] = np.minimum(sigmas[:, STATE], _WIDEST_STATE_SIGMAS)
    system = System(residuals, design, present, batch.kinds, offsets, sigmas)
    return Linearisation(system, lost, fit, transition)


def fly(
    parameters: FloatArray,
    epochs: TimeArray,
    index: IntArray,
    times: TimeArray,
    settings: DeterminationSettings,
) -> tuple[FloatArray, FloatArray]:
    """States, and their partials by the parameters that are not biases."""
    empirical = settings.estimation.empirical != "none" and parameters.shape[1] >= EMPIRICAL.stop
    trajectory = propagate(
        *(parameters[:, STATE], epochs, index, times),
        ballistic_m2_kg=parameters[:, BALLISTIC],
        srp_m2_kg=parameters[:, SRP],
        empirical=parameters[:, EMPIRICAL] if empirical else None,
        forces=settings.forces,
        data=settings.data,
        partials=True,
    )
    assert trajectory.transition is not None
    return trajectory.states, trajectory.transition
