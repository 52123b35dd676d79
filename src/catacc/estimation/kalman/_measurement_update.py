"""The measurement update of one step, relinearised for as long as the uncertainty is large.

Each value is underweighted by its second-order error. As the uncertainty shrinks, so does that.
Estimates move along the curve of the orbit, so that the gate bends as the errors do.
"""

from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.columns import MEASURED
from catacc.estimation.kalman._course import Course
from catacc.estimation.kalman._editing import Answer, Problem, solve
from catacc.estimation.kalman._estimate import STATE, Beliefs, moved, position_variance_m2, summed
from catacc.estimation.kalman._time_update import Coasted, Flight, fly
from catacc.estimation.windows.batches import PADDING

_MOST_ITERATIONS = 8
_NEGLIGIBLE = 0.05
"""A second-order variance, as a share of the noise's."""


class Updated(NamedTuple):
    beliefs: Beliefs
    shifts: FloatArray
    shrinks: FloatArray
    """The new mean and root, in units of the root before the update."""
    visible: BoolArray
    """For each observation, whether it is above the elevation limit."""
    accepted: BoolArray
    innovations: FloatArray
    """(m, 8), in the order of ``MEASURED``."""
    sigmas: FloatArray


def update(course: Course, steps: IntArray, coasted: Coasted, thresholds: FloatArray) -> Updated:
    (rows, owner), prior = course.rows_of(steps), coasted.reference
    count, acting = coasted.forces.shape
    result = Updated(
        Beliefs(prior.times, prior.means.copy(), prior.roots.copy()),
        *(np.zeros_like(prior.means), np.empty_like(prior.roots)),
        *np.zeros((2, len(rows)), dtype=bool),
        *np.full((2, len(rows), len(MEASURED)), np.nan),
    )
    # The prior's mean less the point of linearisation, by the state and by the forces.
    leads = np.hstack([coasted.offsets[:, STATE], summed(prior.means)[:, :acting] - coasted.forces])
    reach_m2 = position_variance_m2(prior.roots) + np.square(leads[:, :3]).sum(axis=1)
    active, flight, roots = np.arange(count), coasted.flight, prior.roots
    for _ in range(_MOST_ITERATIONS):
        mine = np.isin(owner, active)
        own = np.searchsorted(active, owner[mine])
        values = _Values(course, rows[mine], own, flight)
        problem = values.problem(prior.means[active], roots, leads, reach_m2, thresholds[active])
        answer = solve(problem, values.visible, len(active))
        values.record(answer, result, mine)

        change = np.einsum("wij,wj->wi", roots[:, :3], answer.shifts) + leads[:, :3]
        by = np.einsum("wij,wj->wi", prior.roots[active], answer.shifts) + coasted.offsets[active]
        means, roots = moved(prior.means[active], prior.roots[active], by)
        result.beliefs.means[active], result.beliefs.roots[active] = means, roots @ answer.shrinks
        result.shifts[active], result.shrinks[active] = answer.shifts, answer.shrinks

        left_m2, move_m2 = position_variance_m2(roots @ answer.shrinks), (change**2).sum(axis=1)
        again = values.bent(np.maximum(reach_m2, move_m2)) & np.isfinite(means[:, 0])
        again &= (2 * left_m2 < reach_m2) | (move_m2 > reach_m2)
        if not len(active := active[again]):
            break
        means, roots, reach_m2 = means[again], roots[again], left_m2[again]
        leads = -np.einsum("wij,wj->wi", _dynamic(roots, acting), answer.shifts[again])
        mine = np.isin(owner, active)
        flight = fly(
            *(means[:, STATE], summed(means)[:, :acting], prior.times[active]),
            *(np.searchsorted(active, owner[mine]), course.sightings.times[rows[mine]]),
            course.settings,
        )
    return result


def _dynamic(roots: FloatArray, acting: int) -> FloatArray:
    """The rows of the state and of the forces."""
    return np.concatenate([roots[:, STATE], summed(roots)[:, :acting]], axis=1)


class _Values:
    """Some observations' values, computed from a flight."""

    def __init__(self, course: Course, rows: IntArray, owner: IntArray, flight: Flight) -> None:
        self._course, self._rows, self._owner = course, rows, owner
        sightings, own = course.sightings, course.settings.estimation.filter
        self._sample, self._kind, self._residuals, by_state = sightings.residuals(
            rows, flight.states
        )
        self._place = np.arange(len(self._kind)) - np.searchsorted(self._sample, self._sample)
        self._partials = np.einsum("mi,mij->mj", by_state, flight.partials[self._sample])
        self._noise = course.sigmas[rows[self._sample], self._kind] ** 2

        line_m = flight.states[:, :3] - sightings.sites.position_m[rows]
        range_m, radius_m = (
            np.linalg.norm(part, axis=1) for part in (line_m, flight.states[:, :3])
        )
        sine = (line_m * sightings.sites.horizon[rows, 2]).sum(axis=1) / range_m
        self.visible = ~(sine < np.sin(np.radians(own.min_elevation_deg)))
        # The error is common to a step's observations, so it must not average out among them.
        bends = (1 / range_m + 1 / radius_m) * np.sqrt(np.bincount(owner)[owner])
        self._bends = np.linalg.norm(by_state[:, :3], axis=1) * bends[self._sample]

    def bent(self, reach_m2: FloatArray) -> BoolArray:
        """Whether the second order matters, so far from the point of linearisation."""
        owner = self._owner[self._sample]
        matters = (self._bends * reach_m2[owner]) ** 2 > _NEGLIGIBLE * self._noise
        return np.asarray(np.bincount(owner[matters], minlength=len(reach_m2)) > 0)

    def problem(
        self,
        means: FloatArray,
        roots: FloatArray,
        leads: FloatArray,
        reach_m2: FloatArray,
        thresholds: FloatArray,
    ) -> Problem:
        course, owner = self._course, self._owner[self._sample]
        own, acting = course.settings.estimation.filter, leads.shape[1] - 6
        residuals = self._residuals - (self._partials * leads[owner]).sum(axis=1)
        design = np.einsum("mi,mij->mj", self._partials, _dynamic(roots, acting)[owner])
        if (bias := course.bias[self._rows[self._sample], self._kind])[0] != PADDING:
            residuals -= summed(means)[owner, bias]
            design += summed(roots)[owner, bias]
        variances = self._noise + (own.underweighting * self._bends * reach_m2[owner]) ** 2
        limits = np.array([own.residual_limits.get(name, np.inf) for name in MEASURED])
        return Problem(
            *(self._owner, course.track[self._rows]),
            *(self._padded(residuals, 0.0), self._padded(design, 0.0)),
            *(self._padded(variances, 1.0), self._padded(limits[self._kind], np.inf)),
            thresholds[self._owner],
        )

    def record(self, answer: Answer, result: Updated, mine: BoolArray) -> None:
        result.visible[mine], result.accepted[mine] = self.visible, answer.accepted
        places, padded = (
            (np.flatnonzero(mine)[self._sample], self._kind),
            (self._sample, self._place),
        )
        result.innovations[places] = answer.innovations[padded]
        result.sigmas[places] = answer.sigmas[padded]

    def _padded(self, values: FloatArray, filling: float) -> FloatArray:
        padded = np.full((len(self._rows), self._place.max() + 1, *values.shape[1:]), filling)
        padded[self._sample, self._place] = values
        return padded
