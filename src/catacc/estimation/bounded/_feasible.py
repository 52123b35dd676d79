"""The set of orbits that fit bounded errors: its centre, its extent, and why it may be empty.

Equation numbers are those of Khutorovsky, Samotokhin, Suchanov and Alfrend, "Guaranteed Approach
for Orbit Determination with Limited Error Measurements". Each function takes many sets at once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray
from catacc.estimation.batch.l1 import deviations
from catacc.estimation.batch.linear_programs import (
    Program,
    Terms,
    absolute,
    at_most,
    joined,
    minimise,
    within,
)
from catacc.estimation.batch.problems import Problem

ROUNDING = 1e-5
"""The share by which a bound may seem broken, or is widened, for the solver's sake."""

_LEAST = 1e-9
_VALUES_PER_UNKNOWN = 3
_REWEIGHINGS = 2
_BLAMING_PASSES = 3
_SMALL_EXCESS = 0.1


class Feasible(NamedTuple):
    """The x that leave each residual within its bound, and each prior within ``reach`` sigmas."""

    problem: Problem
    bounds: FloatArray
    reach: float

    def limits(self, charge: FloatArray | float = np.inf) -> Terms:
        """Each in units of its own bound. The priors' always hold."""
        design, residuals = self.problem.design, self.problem.residuals
        rows, ones = design / self.bounds[:, np.newaxis], np.full(len(design), 1 + ROUNDING)
        return joined(within(rows, residuals / self.bounds, ones, charge), self.prior_limits())

    def prior_limits(self) -> Terms:
        prior, offsets = self.problem.prior, self.problem.offsets
        return within(prior / self.reach, offsets / self.reach, np.ones(len(offsets)))

    def shares(self, x: FloatArray) -> FloatArray:
        """How much of its bound each residual takes up."""
        return abs(self.problem.left_by(x)) / self.bounds


class Central(NamedTuple):
    """The least and the greatest of some linear functions over a set (Eqs. 19 to 21)."""

    low: FloatArray
    high: FloatArray

    @property
    def centre(self) -> FloatArray:
        return (self.high + self.low) / 2

    @property
    def radius(self) -> FloatArray:
        return (self.high - self.low) / 2


def tightest(sets: Sequence[Feasible]) -> list[FloatArray]:
    """The x whose largest share of a bound is least (Eq. 23). Above 1, the set is empty."""
    programs = [
        _scaled(each, np.zeros(len(each.bounds), dtype=np.int64), np.ones(1), each.prior_limits())
        for each in sets
    ]
    return [solution[:-1] for solution in minimise(programs)]


def likeliest(
    sets: Sequence[Feasible], groups: Sequence[IntArray], hold: BoolArray
) -> list[FloatArray]:
    """The most likely x if errors are uniform, with bounds known but for a factor in each group.

    With one group and no prior, that is Eq. 23. A prior is a charge here: as a limit, it would put
    every parameter that the values hardly show at one end of its range. Where the bounds are
    known to ``hold``, no factor exceeds 1.
    """
    solutions = [np.zeros(each.problem.size) for each in sets]
    for _ in range(_REWEIGHINGS):
        programs = []
        for each, group, held, x in zip(sets, groups, hold, solutions, strict=True):
            # The log-likelihood is -sum(count * log(factor)), taken as linear about the last x.
            costs = np.bincount(group) / _largest(each.shares(x), group).clip(ROUNDING)
            prior = absolute(each.problem.prior, each.problem.offsets)
            cost, terms = _scaled(each, group, costs, prior)
            caps = at_most(np.eye(len(cost))[len(x) :], np.full(len(costs), 1 + ROUNDING))
            programs.append(Program(cost, joined(terms, caps) if held else terms))
        found = minimise(programs)
        solutions = [
            new[: len(x)] if np.isfinite(new).all() else x
            for new, x in zip(found, solutions, strict=True)
        ]
    return solutions


def least_deviations(sets: Sequence[Feasible]) -> list[FloatArray]:
    """The x in each set whose residuals have the least sum (Eq. 25)."""
    terms = [joined(deviations(each.problem), each.limits()) for each in sets]
    return minimise([Program(np.zeros(each.rows.shape[1]), each) for each in terms])


def extents(sets: Sequence[Feasible], functions: Sequence[FloatArray]) -> list[Central]:
    """Each row of a set's ``functions`` is one function of x."""
    programs = []
    for each, rows in zip(sets, functions, strict=True):
        limits, units = each.limits(), rows / np.linalg.norm(rows, axis=1, keepdims=True)
        programs += [Program(cost, limits) for cost in np.vstack([units, -units])]
    corners = iter(minimise(programs))
    return [
        Central(*(np.array([row @ next(corners) for row in rows]) for _ in Central._fields))
        for rows in functions
    ]


def most_central(
    sets: Sequence[Feasible], functions: Sequence[FloatArray], centrals: Sequence[Central]
) -> list[FloatArray]:
    """The x in each set that comes nearest to the centres of all its functions at once.

    The centres need not be those of any one orbit, let alone of one that fits the observations.
    """
    programs = []
    for each, rows, central in zip(sets, functions, centrals, strict=True):
        lengths = np.linalg.norm(rows, axis=1)
        weights = lengths / np.nan_to_num(central.radius, nan=np.inf).clip(_LEAST * lengths)
        centres = np.nan_to_num(central.centre) / lengths
        nearness = absolute(
            rows / lengths[:, np.newaxis], centres, weights / max(weights.max(), _LEAST)
        )
        programs.append(Program(np.zeros(each.problem.size), joined(nearness, each.limits())))
    return minimise(programs)


def least_broken(sets: Sequence[Feasible]) -> list[FloatArray]:
    """An x that breaks few bounds. The very fewest would take a combinatorial search.

    It exceeds them least in sum, with ever less charge on those that it exceeds by far: otherwise
    each blunder would push a sound value over its bound too.
    """
    charges = [np.ones(len(each.bounds)) for each in sets]
    for _ in range(_BLAMING_PASSES):
        solutions = minimise(
            [
                Program(np.zeros(each.problem.size), each.limits(np.tile(charge, 2)))
                for each, charge in zip(sets, charges, strict=True)
            ]
        )
        excesses = [(each.shares(x) - 1).clip(0) for each, x in zip(sets, solutions, strict=True)]
        charges = [1 / (1 + np.nan_to_num(excess) / _SMALL_EXCESS) for excess in excesses]
    return solutions


def broken(feasible: Feasible, x: FloatArray) -> BoolArray:
    return feasible.shares(x) > 1 + 2 * ROUNDING


def groups_of(kinds: IntArray, size: int) -> IntArray:
    """One group for each kind of value, if each has enough to show its own bound."""
    _, groups, counts = np.unique(kinds, return_inverse=True, return_counts=True)
    return groups if counts.min() >= _VALUES_PER_UNKNOWN * size else np.zeros_like(groups)


def shown_bounds(feasible: Feasible, groups: IntArray, x: FloatArray) -> FloatArray:
    """The bounds that the residuals of the likeliest x suggest, or the given ones if those do.

    The largest of n uniform errors, after fitting p unknowns, averages (n - p) / (n + 1) of theirs.
    """
    counts = np.bincount(groups)
    largest = _largest(feasible.shares(x), groups)
    factors = largest * (counts + 1) / (counts - len(x)).clip(1)
    factors = np.where(largest <= 1 + 2 * ROUNDING, factors.clip(max=1 + ROUNDING), factors)
    return np.asarray(feasible.bounds * factors.clip(ROUNDING)[groups])


def _largest(shares: FloatArray, groups: IntArray) -> FloatArray:
    largest = np.zeros(groups.max() + 1)
    np.maximum.at(largest, groups, shares)
    return largest


def _scaled(feasible: Feasible, groups: IntArray, costs: FloatArray, prior: Terms) -> Program:
    """The unknowns are x, and then a factor on the bounds of each group."""
    problem, factors = feasible.problem, -np.eye(len(costs))[groups]
    rows, values = problem.design / feasible.bounds[:, None], problem.residuals / feasible.bounds
    limits = at_most(np.block([[rows, factors], [-rows, factors]]), np.r_[values, -values])
    prior = prior._replace(rows=np.pad(prior.rows, [(0, 0), (0, len(costs))]))
    return Program(np.r_[np.zeros(problem.size), costs], joined(limits, prior))
