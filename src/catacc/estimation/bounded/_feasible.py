"""The feasible set of orbits under bounded errors: its centre, and its guaranteed intervals.

Equation numbers are those of Khutorovsky, Samotokhin, Suchanov and Alfrend, "Guaranteed Approach
for Orbit Determination with Limited Error Measurements". Each function takes many sets at once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray, IntArray, TimeArray
from catacc.columns import POSITION, STATE
from catacc.estimation.batch.l1 import deviations
from catacc.estimation.batch.linear_programs import (
    LinearProgram,
    Penalties,
    WhitenedSystem,
    absolute,
    at_most,
    joined,
    minimise,
    within,
)
from catacc.estimation.batch.linearisation import propagate_parameters
from catacc.estimation.settings import DeterminationSettings
from catacc.orbits import add_elapsed
from catacc.orbits.elements import rtn_axes

ROUNDING = 1e-5
"""The share by which a bound is widened, to allow for the solver's tolerance."""

_LEAST = 1e-9
_VALUES_PER_UNKNOWN = 3
_LIKELIHOOD_PASSES = 2
_REWEIGHTING_PASSES = 3
_SMALL_EXCESS = 0.1

_AXES = ["radial", "intrack", "crosstrack"]


class Feasible(NamedTuple):
    """The x with each residual within its bound, and each a priori within ``reach`` sigmas."""

    whitened: WhitenedSystem
    bounds: FloatArray
    reach: float

    def limits(self, penalty: FloatArray | float = np.inf) -> Penalties:
        """The constraints, each in units of its bound. ``penalty`` softens the measurements'."""
        design, residuals = self.whitened.design, self.whitened.residuals
        rows, ones = design / self.bounds[:, np.newaxis], np.full(len(design), 1 + ROUNDING)
        return joined(within(rows, residuals / self.bounds, ones, penalty), self.prior_limits())

    def prior_limits(self) -> Penalties:
        prior, offsets = self.whitened.prior, self.whitened.offsets
        return within(prior / self.reach, offsets / self.reach, np.ones(len(offsets)))

    def shares(self, x: FloatArray) -> FloatArray:
        """How much of its bound each residual takes up."""
        return abs(self.whitened.postfit(x)) / self.bounds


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

    With one group and no a priori, that is Eq. 23. The a priori is a penalty here: as a constraint,
    it would put every weakly observable parameter at one end of its range. Where the bounds are
    known to ``hold``, no factor exceeds 1.
    """
    solutions = [np.zeros(each.whitened.size) for each in sets]
    for _ in range(_LIKELIHOOD_PASSES):
        programs = []
        for each, group, held, x in zip(sets, groups, hold, solutions, strict=True):
            # The log-likelihood is -sum(count * log(factor)), taken as linear about the last x.
            costs = np.bincount(group) / _largest(each.shares(x), group).clip(ROUNDING)
            prior = absolute(each.whitened.prior, each.whitened.offsets)
            cost, terms = _scaled(each, group, costs, prior)
            caps = at_most(np.eye(len(cost))[len(x) :], np.full(len(costs), 1 + ROUNDING))
            programs.append(LinearProgram(cost, joined(terms, caps) if held else terms))
        found = minimise(programs)
        solutions = [
            new[: len(x)] if np.isfinite(new).all() else x
            for new, x in zip(found, solutions, strict=True)
        ]
    return solutions


def least_deviations(sets: Sequence[Feasible]) -> list[FloatArray]:
    """The x in each set with the least sum of absolute residuals (Eq. 25)."""
    terms = [joined(deviations(each.whitened), each.limits()) for each in sets]
    return minimise([LinearProgram(np.zeros(each.rows.shape[1]), each) for each in terms])


def extents(sets: Sequence[Feasible], functions: Sequence[FloatArray]) -> list[Central]:
    """The range over each set of its linear ``functions`` of x, which are one to a row."""
    programs = []
    for each, rows in zip(sets, functions, strict=True):
        limits, units = each.limits(), rows / np.linalg.norm(rows, axis=1, keepdims=True)
        programs += [LinearProgram(cost, limits) for cost in np.vstack([units, -units])]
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
        programs.append(
            LinearProgram(np.zeros(each.whitened.size), joined(nearness, each.limits()))
        )
    return minimise(programs)


def least_violating(sets: Sequence[Feasible]) -> list[FloatArray]:
    """An x that violates few bounds. The very fewest would take a combinatorial search.

    It minimises the sum of violations, reweighted so that large ones count less: otherwise each
    outlier would push a good value over its bound too.
    """
    penalties = [np.ones(len(each.bounds)) for each in sets]
    for _ in range(_REWEIGHTING_PASSES):
        solutions = minimise(
            [
                LinearProgram(np.zeros(each.whitened.size), each.limits(np.tile(penalty, 2)))
                for each, penalty in zip(sets, penalties, strict=True)
            ]
        )
        excesses = [(each.shares(x) - 1).clip(0) for each, x in zip(sets, solutions, strict=True)]
        penalties = [1 / (1 + np.nan_to_num(excess) / _SMALL_EXCESS) for excess in excesses]
    return solutions


def violated(feasible: Feasible, x: FloatArray) -> BoolArray:
    return feasible.shares(x) > 1 + 2 * ROUNDING


def groups_of(kinds: IntArray, size: int) -> IntArray:
    """One group for each kind of value, if each has enough to show its own bound."""
    _, groups, counts = np.unique(kinds, return_inverse=True, return_counts=True)
    return groups if counts.min() >= _VALUES_PER_UNKNOWN * size else np.zeros_like(groups)


def shown_bounds(feasible: Feasible, groups: IntArray, x: FloatArray) -> FloatArray:
    """Estimate each group's bound from the residuals of x, capped at the given one if that holds.

    The largest of n uniform errors, after fitting p unknowns, averages (n - p) / (n + 1) of it.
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


def _scaled(
    feasible: Feasible, groups: IntArray, costs: FloatArray, prior: Penalties
) -> LinearProgram:
    """The unknowns are x, and then a factor on the bounds of each group."""
    whitened, factors = feasible.whitened, -np.eye(len(costs))[groups]
    rows, values = whitened.design / feasible.bounds[:, None], whitened.residuals / feasible.bounds
    limits = at_most(np.block([[rows, factors], [-rows, factors]]), np.r_[values, -values])
    prior = prior._replace(rows=np.pad(prior.rows, [(0, 0), (0, len(costs))]))
    return LinearProgram(np.r_[np.zeros(whitened.size), costs], joined(limits, prior))


class Targets(NamedTuple):
    """What gets intervals: the state at the epoch, and the RTN position at each horizon."""

    states: FloatArray
    """(1 + horizons, 6), of the orbit that was linearised about."""
    partials: FloatArray
    """(6 + 3 horizons, p), by the parameters; NaN at a horizon that the orbit does not reach."""

    def row(self, central: Central) -> FloatArray:
        """The values of ``interval_columns``."""
        state, ahead = self.states[0], self.states[1:]
        centres, radii = (part[6:].reshape(-1, 3) for part in (central.centre, central.radius))
        positions_m = ahead[:, :3] + np.einsum("hi,hij->hj", centres, rtn_axes(ahead))
        ends = np.column_stack([state + central.low[:6], state + central.high[:6]])
        return np.concatenate([ends.ravel(), np.hstack([positions_m, radii]).ravel()])


def interval_columns(settings: DeterminationSettings) -> list[str]:
    ends = [name.replace("_", f"_{end}_", 1) for name in STATE for end in ("low", "high")]
    parts = [*POSITION, *(f"{axis}_bound_m" for axis in _AXES)]
    horizons_h = settings.estimation.bounds.horizons_h
    return ends + [f"at_{hours:g}h_{part}" for hours in horizons_h for part in parts]


def targets_of(
    parameters: FloatArray, epochs: TimeArray, ends: TimeArray, settings: DeterminationSettings
) -> list[Targets]:
    """The ``parameters`` are at ``epochs``, and horizons count from ``ends``."""
    offsets_s = np.r_[0, settings.estimation.bounds.horizons_h] * 3600.0
    shape, times = (len(ends), len(offsets_s)), add_elapsed(ends[:, np.newaxis], offsets_s)
    index = np.repeat(np.arange(len(ends)), len(offsets_s))
    states, stm = propagate_parameters(parameters, epochs, index, times.ravel(), settings)
    size = parameters.shape[1]
    stm = np.pad(stm, [(0, 0), (0, 0), (0, size - stm.shape[2])])
    along_axes = (rtn_axes(states) @ stm[:, :3]).reshape(*shape, 3, size)
    return [
        Targets(own, np.vstack([at_epoch, *ahead[1:]]))
        for own, at_epoch, ahead in zip(
            states.reshape(*shape, 6), stm[:: len(offsets_s)], along_axes, strict=True
        )
    ]
