"""Many small linear programs, solved by HiGHS, and the form of a window that suits them.

Each has a few unknowns and many rows, so it is solved as its dual, whose basis is only as large as
the number of unknowns. Setting the solver up costs more than solving one, so many are solved
together as one block-diagonal program.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from catacc.arrays import BoolArray, FloatArray
from catacc.estimation.batch.linearisation import LinearSystem

_ROWS_AT_ONCE = 12_000
_FIRST_LIMITS_PER_UNKNOWN = 8
_MORE_LIMITS_PER_UNKNOWN = 3
_TOLERANCE = 1e-6
_FAR = 1e8


class Penalties(NamedTuple):
    """Piecewise linear costs of ``rows @ x - values``, with a slope above zero and one below.

    An infinite slope makes a row a constraint.
    """

    rows: FloatArray
    values: FloatArray
    above: FloatArray
    below: FloatArray

    def take(self, chosen: BoolArray) -> "Penalties":
        return Penalties._make(part[chosen] for part in self)


class LinearProgram(NamedTuple):
    """Minimise ``cost @ x`` plus the penalties. Unknowns should be of about unit size."""

    cost: FloatArray
    terms: Penalties


def absolute(rows: FloatArray, values: FloatArray, weight: FloatArray | float = 1.0) -> Penalties:
    """The sum of ``weight * abs(rows @ x - values)``."""
    weights = np.full(len(values), weight)
    return Penalties(rows, values, weights, weights)


def at_most(
    rows: FloatArray, values: FloatArray, penalty: FloatArray | float = np.inf
) -> Penalties:
    """``rows @ x <= values``. A finite penalty makes it a soft constraint."""
    return Penalties(rows, values, np.full(len(values), penalty), np.zeros(len(values)))


def within(
    rows: FloatArray, values: FloatArray, bounds: FloatArray, penalty: FloatArray | float = np.inf
) -> Penalties:
    """``abs(rows @ x - values) <= bounds``."""
    return at_most(np.vstack([rows, -rows]), np.r_[values + bounds, bounds - values], penalty)


def joined(*terms: Penalties) -> Penalties:
    return Penalties._make(np.concatenate(parts) for parts in zip(*terms, strict=True))


def minimise(programs: Sequence[LinearProgram]) -> list[FloatArray]:
    """Each program's solution, or NaN where it has none.

    Few constraints are active. So start with the tightest at zero, and add any that are violated.
    """
    held = [_initial_working_set(program) for program in programs]
    solutions, waiting = [program.cost for program in programs], list(range(len(programs)))
    while waiting:
        reduced = (_reduced(programs[number], held[number]) for number in waiting)
        found = (solution for group in _in_groups(reduced) for solution in _solve(group))
        for number, solution in zip(waiting, found, strict=True):
            solutions[number] = solution
        waiting = [k for k in waiting if _add_violated(programs[k].terms, solutions[k], held[k])]
    return solutions


def _initial_working_set(program: LinearProgram) -> BoolArray:
    terms, count = program.terms, _FIRST_LIMITS_PER_UNKNOWN * len(program.cost)
    held = np.isfinite(terms.above)
    if (~held).sum() <= 2 * count:
        return np.ones_like(held)
    held[np.argpartition(np.where(held, np.inf, terms.values), count)[:count]] = True
    return held


def _reduced(program: LinearProgram, held: BoolArray) -> LinearProgram:
    if held.all():
        return program
    size = len(program.cost)
    fence = within(np.eye(size), np.zeros(size), np.full(size, _FAR))
    return LinearProgram(program.cost, joined(program.terms.take(held), fence))


def _add_violated(terms: Penalties, solution: FloatArray, held: BoolArray) -> bool:
    """Add the most violated constraints to the working set, and tell whether there were any."""
    excess = terms.rows @ solution - terms.values
    violated = np.flatnonzero((excess > _TOLERANCE) & ~held)
    held[violated[np.argsort(-excess[violated])[: _MORE_LIMITS_PER_UNKNOWN * len(solution)]]] = True
    return len(violated) > 0


def _in_groups(programs: Iterator[LinearProgram]) -> Iterator[list[LinearProgram]]:
    group, rows = [], 0
    for program in programs:
        group.append(program)
        if (rows := rows + len(program.terms.values)) >= _ROWS_AT_ONCE:
            yield group
            group, rows = [], 0
    if group:
        yield group


def _solve(group: list[LinearProgram]) -> list[FloatArray]:
    from scipy import optimize, sparse  # Slow to import, and most commands have no need of it.

    costs, terms = zip(*group, strict=True)
    result = optimize.linprog(
        np.concatenate([each.values for each in terms]),
        A_eq=sparse.block_diag([each.rows.T for each in terms], format="csc"),
        b_eq=-np.concatenate(costs),
        bounds=np.vstack([np.column_stack([-each.below, each.above]) for each in terms]),
        method="highs-ds",
        options={"presolve": False},
    )
    if result.success:
        return np.split(result.eqlin.marginals, np.cumsum([len(cost) for cost in costs])[:-1])
    if len(group) == 1:
        return [np.full(len(costs[0]), np.nan)]
    return [solution for program in group for solution in _solve([program])]


class WhitenedSystem(NamedTuple):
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

    def postfit(self, x: FloatArray) -> FloatArray:
        return self.residuals - self.design @ x


def whiten(system: LinearSystem, window: int, used: BoolArray) -> WhitenedSystem:
    """One window's ``used`` values and its a priori, in unknowns made orthogonal by QR."""
    sigmas = system.prior_sigmas[window]
    free, count = sigmas > 0, int(used.sum())
    rows = np.vstack([system.design[window][used][:, free], np.diag(1 / sigmas[free])])
    orthogonal, triangle = np.linalg.qr(rows)
    scale = np.sqrt(len(rows))
    basis = np.zeros((len(sigmas), free.sum()))
    basis[free] = np.linalg.inv(triangle) * scale
    return WhitenedSystem(
        design=orthogonal[:count] * scale,
        residuals=system.residuals[window, used],
        prior=orthogonal[count:] * scale,
        offsets=system.offsets[window, free] / sigmas[free],
        basis=basis,
    )
