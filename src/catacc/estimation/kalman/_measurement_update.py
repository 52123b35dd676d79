"""The measurement update: Potter's square-root form with editing, iterated where it is nonlinear.

``linear_update`` solves the linear problem. Its unknown is the error in units of the predicted
covariance's root, so it starts with unit covariance.

``measurement_update`` relinearises for as long as the uncertainty is large, and underweights each
value by its second-order error. Corrections follow the curve of the orbit, so that the editing gate
bends as the errors do.
"""

from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.columns import MEASURED
from catacc.estimation.kalman._arcs import TrackingArcs
from catacc.estimation.kalman._estimate import (
    STATE,
    FilterEstimate,
    apply_correction,
    dynamic_rows,
    position_variance_m2,
    summed,
)
from catacc.estimation.kalman._time_update import Reference, TimeUpdate, propagate_reference
from catacc.estimation.windows.batches import PADDING

_LEAST_ACCEPTED_SHARE = 1 / 3
"""If no more than this share of a track is accepted, assume chance and reject it all."""

_MOST_ITERATIONS = 8
_NEGLIGIBLE = 0.05
"""A second-order variance under this share of the noise's needs no further iteration."""


class LinearMeasurements(NamedTuple):
    """Linearised observations (m), by owner and time, each padded to v values."""

    owner: IntArray
    track: IntArray
    residuals: FloatArray
    design: FloatArray
    """(m, v, n)."""
    variances: FloatArray
    limits: FloatArray
    """(m, v): the largest prefit residual that is accepted."""
    thresholds: FloatArray
    """(m): the largest ratio of a prefit residual to its sigma that is accepted."""

    def take(self, rows: BoolArray) -> "LinearMeasurements":
        return LinearMeasurements._make(part[rows] for part in self)


class LinearUpdate(NamedTuple):
    """Each owner's correction and covariance root, in units of the predicted root."""

    corrections: FloatArray
    root_factors: FloatArray
    """(w, n, n): the predicted root times this is the updated root."""
    accepted: BoolArray
    prefits: FloatArray
    """(m, v): prefit residuals, each from all the values that were accepted before it."""
    sigmas: FloatArray


def linear_update(linear: LinearMeasurements, usable: BoolArray, count: int) -> LinearUpdate:
    """Update ``count`` estimates, and repeat where the pattern of rejections is suspect."""
    update = _sequential_update(linear, usable, count)

    # An outlier that opens a track after a long gap is accepted, and the good ones then look wrong.
    taken = _count_by_owner(linear.owner, update.accepted, count)
    outvoted = (taken > 0) & (2 * taken < _count_by_owner(linear.owner, usable, count))
    if outvoted.any():
        rows = outvoted[linear.owner]
        other = _sequential_update(linear.take(rows), (usable & ~update.accepted)[rows], count)
        better = _count_by_owner(linear.owner[rows], other.accepted, count) > taken
        _adopt(update, other, linear.owner, rows, better)

    tracks = np.unique(linear.track, return_inverse=True)[1]
    least = _LEAST_ACCEPTED_SHARE * np.bincount(tracks, usable)
    fitting = np.bincount(tracks, update.accepted) > least
    lucky = _count_by_owner(linear.owner, update.accepted & ~fitting[tracks], count) > 0
    if lucky.any():
        rows = lucky[linear.owner]
        other = _sequential_update(
            linear.take(rows), (update.accepted & fitting[tracks])[rows], count
        )
        _adopt(update, other, linear.owner, rows, lucky)
    return update


def _count_by_owner(owner: IntArray, counted: BoolArray, count: int) -> IntArray:
    return np.bincount(owner[counted], minlength=count)


def _adopt(
    update: LinearUpdate, other: LinearUpdate, owner: IntArray, rows: BoolArray, chosen: BoolArray
) -> None:
    """Replace the update of the owners ``chosen`` with that in ``other``, which covers ``rows``."""
    update.corrections[chosen] = other.corrections[chosen]
    update.root_factors[chosen] = other.root_factors[chosen]
    for whole, part in zip(update[2:], other[2:], strict=True):
        whole[chosen[owner]] = part[chosen[owner[rows]]]


def _sequential_update(linear: LinearMeasurements, usable: BoolArray, count: int) -> LinearUpdate:
    """Process all owners' first observations, then their second, and so on.

    One bad value rejects its whole observation, as the others of a cross-tag can fit by chance.
    """
    size, shape = linear.design.shape[2], linear.residuals.shape
    corrections, root_factors = np.zeros((count, size)), np.tile(np.eye(size), (count, 1, 1))
    update = LinearUpdate(
        corrections, root_factors, usable.copy(), np.empty(shape), np.empty(shape)
    )
    lengths = np.bincount(linear.owner, minlength=count)
    firsts = np.cumsum(lengths) - lengths
    for place in range(lengths.max()):
        owners = np.flatnonzero(lengths > place)
        rows = firsts[owners] + place
        correction, root_factor, prefits, sigmas = _potter_update(
            corrections[owners],
            root_factors[owners],
            linear.residuals[rows],
            linear.design[rows],
            linear.variances[rows],
        )
        limits = np.minimum(linear.limits[rows], linear.thresholds[rows, np.newaxis] * sigmas)
        good = usable[rows] & (abs(prefits) <= limits).all(axis=1)
        update.accepted[rows], update.prefits[rows] = good, prefits
        update.sigmas[rows] = sigmas
        corrections[owners[good]], root_factors[owners[good]] = correction[good], root_factor[good]
    return update


def _potter_update(
    correction: FloatArray,
    root_factor: FloatArray,
    residuals: FloatArray,
    design: FloatArray,
    variances: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Potter's scalar update, for each value of one observation in turn."""
    prefits, totals = np.empty_like(residuals), np.empty_like(residuals)
    for value in range(residuals.shape[1]):
        row, noise = design[:, value, np.newaxis], variances[:, value]
        projected = row @ root_factor
        totals[:, value] = total = np.square(projected[:, 0]).sum(axis=1) + noise
        prefits[:, value] = residuals[:, value] - (row[:, 0] * correction).sum(axis=1)
        gain = root_factor @ projected.swapaxes(1, 2)
        correction = correction + gain[:, :, 0] * (prefits[:, value] / total)[:, np.newaxis]
        root_factor = (
            root_factor
            - gain * projected / (total + np.sqrt(total * noise))[:, np.newaxis, np.newaxis]
        )
    return correction, root_factor, prefits, np.sqrt(totals)


class MeasurementUpdate(NamedTuple):
    """The updated estimate, what the smoother needs of it, and the prefit residuals."""

    estimate: FilterEstimate
    corrections: FloatArray
    root_factors: FloatArray
    """The correction and the new root, in units of the root before the update."""
    visible: BoolArray
    """For each observation, whether it is above the elevation limit."""
    accepted: BoolArray
    prefits: FloatArray
    """(m, 8), in the order of ``MEASURED``."""
    sigmas: FloatArray


def measurement_update(
    arcs: TrackingArcs, steps: IntArray, predicted: TimeUpdate, thresholds: FloatArray
) -> MeasurementUpdate:
    """Update the ``predicted`` estimates with the observations of their ``steps``."""
    (rows, owner), prior = arcs.rows_of(steps), predicted.reference
    count, n_forces = predicted.forces.shape
    result = MeasurementUpdate(
        estimate=FilterEstimate(prior.times, prior.means.copy(), prior.roots.copy()),
        corrections=np.zeros_like(prior.means),
        root_factors=np.empty_like(prior.roots),
        visible=np.zeros(len(rows), dtype=bool),
        accepted=np.zeros(len(rows), dtype=bool),
        prefits=np.full((len(rows), len(MEASURED)), np.nan),
        sigmas=np.full((len(rows), len(MEASURED)), np.nan),
    )
    # The predicted mean less the point of linearisation, by the state and by the forces.
    offsets = np.hstack(
        [predicted.offsets[:, STATE], summed(prior.means)[:, :n_forces] - predicted.forces]
    )
    reach_m2 = position_variance_m2(prior.roots) + np.square(offsets[:, :3]).sum(axis=1)
    active, trajectory, roots = np.arange(count), predicted.trajectory, prior.roots
    for _ in range(_MOST_ITERATIONS):
        mine = np.isin(owner, active)
        own = np.searchsorted(active, owner[mine])
        values = _Values(arcs, rows[mine], own, trajectory)
        linear = values.linearised(
            prior.means[active], roots, offsets, reach_m2, thresholds[active]
        )
        update = linear_update(linear, values.visible, len(active))
        values.record(update, result, mine)

        change = np.einsum("wij,wj->wi", roots[:, :3], update.corrections) + offsets[:, :3]
        correction = (
            np.einsum("wij,wj->wi", prior.roots[active], update.corrections)
            + predicted.offsets[active]
        )
        means, roots = apply_correction(prior.means[active], prior.roots[active], correction)
        result.estimate.means[active] = means
        result.estimate.roots[active] = roots @ update.root_factors
        result.corrections[active] = update.corrections
        result.root_factors[active] = update.root_factors

        left_m2 = position_variance_m2(roots @ update.root_factors)
        move_m2 = (change**2).sum(axis=1)
        again = values.is_nonlinear(np.maximum(reach_m2, move_m2)) & np.isfinite(means[:, 0])
        again &= (2 * left_m2 < reach_m2) | (move_m2 > reach_m2)
        if not len(active := active[again]):
            break
        means, roots, reach_m2 = means[again], roots[again], left_m2[again]
        offsets = -np.einsum("wij,wj->wi", dynamic_rows(roots, n_forces), update.corrections[again])
        mine = np.isin(owner, active)
        trajectory = propagate_reference(
            states=means[:, STATE],
            forces=summed(means)[:, :n_forces],
            epochs=prior.times[active],
            index=np.searchsorted(active, owner[mine]),
            times=arcs.observations.times[rows[mine]],
            settings=arcs.settings,
        )
    return result


class _Values:
    """The residuals and partials of some observations about a reference trajectory."""

    def __init__(
        self, arcs: TrackingArcs, rows: IntArray, owner: IntArray, trajectory: Reference
    ) -> None:
        self._arcs, self._rows, self._owner = arcs, rows, owner
        observations, own = arcs.observations, arcs.settings.estimation.filter
        self._sample, self._kind, self._residuals, by_state = observations.residuals(
            rows, trajectory.states
        )
        self._place = np.arange(len(self._kind)) - np.searchsorted(self._sample, self._sample)
        self._partials = np.einsum("mi,mij->mj", by_state, trajectory.partials[self._sample])
        self._noise = arcs.sigmas[rows[self._sample], self._kind] ** 2

        line_m = trajectory.states[:, :3] - observations.sites.position_m[rows]
        range_m, radius_m = (
            np.linalg.norm(part, axis=1) for part in (line_m, trajectory.states[:, :3])
        )
        sine = (line_m * observations.sites.horizon[rows, 2]).sum(axis=1) / range_m
        self.visible = ~(sine < np.sin(np.radians(own.min_elevation_deg)))
        # The error is common to a step's observations, so it must not average out among them.
        curvatures = (1 / range_m + 1 / radius_m) * np.sqrt(np.bincount(owner)[owner])
        self._curvatures = np.linalg.norm(by_state[:, :3], axis=1) * curvatures[self._sample]

    def is_nonlinear(self, reach_m2: FloatArray) -> BoolArray:
        """Whether second-order terms matter, at this squared distance from the reference."""
        owner = self._owner[self._sample]
        matters = (self._curvatures * reach_m2[owner]) ** 2 > _NEGLIGIBLE * self._noise
        return np.asarray(np.bincount(owner[matters], minlength=len(reach_m2)) > 0)

    def linearised(
        self,
        means: FloatArray,
        roots: FloatArray,
        offsets: FloatArray,
        reach_m2: FloatArray,
        thresholds: FloatArray,
    ) -> LinearMeasurements:
        arcs, owner = self._arcs, self._owner[self._sample]
        own, n_forces = arcs.settings.estimation.filter, offsets.shape[1] - 6
        residuals = self._residuals - (self._partials * offsets[owner]).sum(axis=1)
        design = np.einsum("mi,mij->mj", self._partials, dynamic_rows(roots, n_forces)[owner])
        if (bias := arcs.bias[self._rows[self._sample], self._kind])[0] != PADDING:
            residuals -= summed(means)[owner, bias]
            design += summed(roots)[owner, bias]
        variances = self._noise + (own.underweighting * self._curvatures * reach_m2[owner]) ** 2
        limits = np.array([own.residual_limits.get(name, np.inf) for name in MEASURED])
        return LinearMeasurements(
            owner=self._owner,
            track=arcs.track[self._rows],
            residuals=self._padded(residuals, 0.0),
            design=self._padded(design, 0.0),
            variances=self._padded(variances, 1.0),
            limits=self._padded(limits[self._kind], np.inf),
            thresholds=thresholds[self._owner],
        )

    def record(self, update: LinearUpdate, result: MeasurementUpdate, mine: BoolArray) -> None:
        result.visible[mine], result.accepted[mine] = self.visible, update.accepted
        places = (np.flatnonzero(mine)[self._sample], self._kind)
        padded = (self._sample, self._place)
        result.prefits[places] = update.prefits[padded]
        result.sigmas[places] = update.sigmas[padded]

    def _padded(self, values: FloatArray, filling: float) -> FloatArray:
        padded = np.full((len(self._rows), self._place.max() + 1, *values.shape[1:]), filling)
        padded[self._sample, self._place] = values
        return padded
