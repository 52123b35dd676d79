"""The linearised observation equations, which every batch estimator starts from."""

from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray
from catacc.estimation.batch import segments
from catacc.estimation.batch.gauss_newton import propagate_with_stm
from catacc.estimation.settings import DeterminationSettings
from catacc.estimation.windows.batches import EMPIRICAL, PADDING, STATE, WindowBatch

_WIDEST_STATE_SIGMAS = np.repeat([1e6, 1e3], 3)


class LinearSystem(NamedTuple):
    """For each window, residuals = design @ correction + noise of unit variance.

    Rows that are not ``usable`` are padding, or values that have been edited out for good.
    """

    residuals: FloatArray
    """(w, m): prefit residuals, observed less computed, in sigmas; 0 in padding."""
    design: FloatArray
    """(w, m, p)."""
    usable: BoolArray
    kinds: IntArray
    offsets: FloatArray
    """(w, p): the a priori less the present parameters."""
    prior_sigmas: FloatArray
    """(w, p): 0 for a parameter that is held.

    A free state has 1,000 km and 1 km/s about its present value. That biases nothing, but keeps a
    fit to too few values from diverging.
    """

    def take(self, chosen: IntArray | BoolArray) -> "LinearSystem":
        return LinearSystem._make(part[chosen] for part in self)

    def postfit(self, correction: FloatArray) -> FloatArray:
        """The residuals that remain after a correction."""
        return self.residuals - (self.design @ correction[:, :, np.newaxis])[:, :, 0]


class Linearisation(NamedTuple):
    """A linear system, and the STMs that it was built from."""

    system: LinearSystem
    lost: BoolArray
    """The windows whose orbit decays or escapes among their observations. They hold zeros."""
    fit: IntArray
    stm: FloatArray
    """For each observation, its window, and the STM from that window's epoch."""

    def farthest_move_m(self, correction: FloatArray) -> FloatArray:
        """The largest change of position, at any observation, that a correction makes."""
        dynamic = correction[self.fit, : self.stm.shape[2]]
        moves_m = np.einsum("nij,nj->ni", self.stm[:, :3], dynamic)
        squares = np.zeros(len(correction))
        np.fmax.at(squares, self.fit, np.einsum("ni,ni->n", moves_m, moves_m))
        return np.sqrt(squares)


def linearise(batch: WindowBatch, parameters: FloatArray) -> Linearisation:
    """Propagate the reference orbits ``parameters``, and form the observation equations."""
    fit, place = np.nonzero(batch.observation_rows != PADDING)
    rows, present = batch.observation_rows[fit, place], batch.present
    times = batch.observations.times[rows]
    states, stm = propagate_windows(batch, parameters, fit, times)
    values = batch.observations.residuals(rows, states)
    weights = 1 / batch.observations.sigmas[rows[values.sample], values.kind]

    residuals, design = np.zeros(present.shape), np.zeros((*present.shape, parameters.shape[1]))
    residuals[present] = values.values * weights
    by_state = (values.partials * weights[:, np.newaxis])[:, np.newaxis]
    design[present, : stm.shape[2]] = (by_state @ stm[values.sample])[:, 0]
    if batch.settings.estimation.biases:
        (window, value), columns = np.nonzero(present), batch.bias_columns[present]
        design[window, value, columns] = weights
        residuals[present] -= parameters[window, columns] * weights

    lost = ~np.isfinite(residuals.sum(axis=1) + design.sum(axis=(1, 2)))
    residuals[lost], design[lost] = 0.0, 0.0
    sigmas = segments.prior_sigmas(batch, parameters)
    offsets = np.nan_to_num(np.where(np.isinf(sigmas), 0.0, batch.prior - parameters))
    sigmas[:, STATE] = np.minimum(sigmas[:, STATE], _WIDEST_STATE_SIGMAS)
    system = LinearSystem(residuals, design, present, batch.kinds, offsets, sigmas)
    return Linearisation(system, lost, fit, stm)


def propagate_windows(
    batch: WindowBatch, parameters: FloatArray, index: IntArray, times: TimeArray
) -> tuple[FloatArray, FloatArray]:
    """States and STMs from the batch's epochs, with its drag segments if it has any."""
    if batch.segmented:
        return segments.propagate_segments(batch, parameters, index, times)
    return propagate_parameters(parameters, batch.epochs, index, times, batch.settings)


def propagate_parameters(
    parameters: FloatArray,
    epochs: TimeArray,
    index: IntArray,
    times: TimeArray,
    settings: DeterminationSettings,
) -> tuple[FloatArray, FloatArray]:
    """States and STMs, as ``propagate_with_stm`` gives them, from rows that may end in biases."""
    empirical = settings.estimation.empirical != "none" and parameters.shape[1] >= EMPIRICAL.stop
    dynamic = parameters[:, : EMPIRICAL.stop if empirical else EMPIRICAL.start]
    return propagate_with_stm(dynamic, epochs, index, times, settings.forces, settings.data)
