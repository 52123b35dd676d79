"""The measurement update of a linear problem in Potter's square-root form, with editing.

The unknown is the error in units of the prior's root, so it starts with unit covariance.
"""

from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray

_LEAST_SHARE = 1 / 3
"""Of a track's observations. Where no more fit, those that do are taken to fit by chance."""


class Problem(NamedTuple):
    """Observations (m), by owner and time, with their values (v); what pads these is harmless."""

    owner: IntArray
    track: IntArray
    residuals: FloatArray
    design: FloatArray
    """(m, v, n)."""
    variances: FloatArray
    limits: FloatArray
    """(m, v): of a residual."""
    thresholds: FloatArray
    """(m): of a ratio."""

    def take(self, rows: BoolArray) -> "Problem":
        return Problem._make(part[rows] for part in self)


class Answer(NamedTuple):
    shifts: FloatArray
    shrinks: FloatArray
    """(w, n, n): the root of the covariance that is left."""
    accepted: BoolArray
    innovations: FloatArray
    """(m, v): each value less its prediction from all that were accepted before it."""
    sigmas: FloatArray


def solve(problem: Problem, usable: BoolArray, count: int) -> Answer:
    answer = _sweep(problem, usable, count)

    # A blunder that opens a track after a long gap is taken, and the good ones then look wrong.
    taken = _per(problem.owner, answer.accepted, count)
    outvoted = (taken > 0) & (2 * taken < _per(problem.owner, usable, count))
    if outvoted.any():
        rows = outvoted[problem.owner]
        other = _sweep(problem.take(rows), (usable & ~answer.accepted)[rows], count)
        better = _per(problem.owner[rows], other.accepted, count) > taken
        _adopt(answer, other, problem.owner, rows, better)

    tracks = np.unique(problem.track, return_inverse=True)[1]
    fitting = np.bincount(tracks, answer.accepted) > _LEAST_SHARE * np.bincount(tracks, usable)
    lucky = _per(problem.owner, answer.accepted & ~fitting[tracks], count) > 0
    if lucky.any():
        rows = lucky[problem.owner]
        other = _sweep(problem.take(rows), (answer.accepted & fitting[tracks])[rows], count)
        _adopt(answer, other, problem.owner, rows, lucky)
    return answer


def _per(owner: IntArray, counted: BoolArray, count: int) -> IntArray:
    return np.bincount(owner[counted], minlength=count)


def _adopt(
    answer: Answer, other: Answer, owner: IntArray, rows: BoolArray, chosen: BoolArray
) -> None:
    answer.shifts[chosen], answer.shrinks[chosen] = other.shifts[chosen], other.shrinks[chosen]
    for whole, part in zip(answer[2:], other[2:], strict=True):
        whole[chosen[owner]] = part[chosen[owner[rows]]]


def _sweep(problem: Problem, usable: BoolArray, count: int) -> Answer:
    """All owners' first observations, then their second, and so on. One bad value rejects all of
    its observation, since the others of a foreign object can fit by chance."""
    size, shape = problem.design.shape[2], problem.residuals.shape
    shifts, shrinks = np.zeros((count, size)), np.tile(np.eye(size), (count, 1, 1))
    answer = Answer(shifts, shrinks, usable.copy(), np.empty(shape), np.empty(shape))
    lengths = np.bincount(problem.owner, minlength=count)
    firsts = np.cumsum(lengths) - lengths
    for place in range(lengths.max()):
        owners = np.flatnonzero(lengths > place)
        rows = firsts[owners] + place
        shift, shrink, innovations, sigmas = _observe(
            *(shifts[owners], shrinks[owners]),
            *(problem.residuals[rows], problem.design[rows], problem.variances[rows]),
        )
        limits = np.minimum(problem.limits[rows], problem.thresholds[rows, np.newaxis] * sigmas)
        good = usable[rows] & (abs(innovations) <= limits).all(axis=1)
        answer.accepted[rows], answer.innovations[rows] = good, innovations
        answer.sigmas[rows] = sigmas
        shifts[owners[good]], shrinks[owners[good]] = shift[good], shrink[good]
    return answer


def _observe(
    shift: FloatArray,
    shrink: FloatArray,
    residuals: FloatArray,
    design: FloatArray,
    variances: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    innovations, totals = np.empty_like(residuals), np.empty_like(residuals)
    for value in range(residuals.shape[1]):
        row, noise = design[:, value, np.newaxis], variances[:, value]
        seen = row @ shrink
        totals[:, value] = total = np.square(seen[:, 0]).sum(axis=1) + noise
        innovations[:, value] = residuals[:, value] - (row[:, 0] * shift).sum(axis=1)
        gain = shrink @ seen.swapaxes(1, 2)
        shift = shift + gain[:, :, 0] * (innovations[:, value] / total)[:, np.newaxis]
        shrink = shrink - gain * seen / (total + np.sqrt(total * noise))[:, np.newaxis, np.newaxis]
    return shift, shrink, innovations, np.sqrt(totals)
