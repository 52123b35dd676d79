"""Many small linear programs, solved by HiGHS.

Each has a few unknowns and many rows, so it is solved as its dual, which has a basis of only that
few. Setting the solver up costs more than solving one, so they go in side by side.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from catacc.arrays import BoolArray, FloatArray

_ROWS_AT_ONCE = 12_000
_FIRST_LIMITS_PER_UNKNOWN = 8
_MORE_LIMITS_PER_UNKNOWN = 3
_TOLERANCE = 1e-6
_FAR = 1e8


class Terms(NamedTuple):
    """Charges on each of ``rows @ x - values``: so much a unit above zero, and so much below."""

    rows: FloatArray
    values: FloatArray
    above: FloatArray
    below: FloatArray

    def take(self, chosen: BoolArray) -> "Terms":
        return Terms._make(part[chosen] for part in self)


class Program(NamedTuple):
    """The x that minimises ``cost @ x`` and the charges. Unknowns should be of about unit size."""

    cost: FloatArray
    terms: Terms


def absolute(rows: FloatArray, values: FloatArray, weight: FloatArray | float = 1.0) -> Terms:
    """The sum of ``weight * abs(rows @ x - values)``."""
    weights = np.full(len(values), weight)
    return Terms(rows, values, weights, weights)


def at_most(rows: FloatArray, values: FloatArray, charge: FloatArray | float = np.inf) -> Terms:
    """``rows @ x <= values``; with a finite charge, that may be broken at a price."""
    return Terms(rows, values, np.full(len(values), charge), np.zeros(len(values)))


def within(
    rows: FloatArray, values: FloatArray, bounds: FloatArray, charge: FloatArray | float = np.inf
) -> Terms:
    """``abs(rows @ x - values) <= bounds``."""
    return at_most(np.vstack([rows, -rows]), np.r_[values + bounds, bounds - values], charge)


def joined(*terms: Terms) -> Terms:
    return Terms._make(np.concatenate(parts) for parts in zip(*terms, strict=True))


def minimise(programs: Sequence[Program]) -> list[FloatArray]:
    """Each program's solution, or NaN where it has none.

    Few limits bind. So start with those that are tightest at zero, and add any that get broken.
    """
    held = [_first_held(program) for program in programs]
    solutions, waiting = [program.cost for program in programs], list(range(len(programs)))
    while waiting:
        reduced = (_reduced(programs[number], held[number]) for number in waiting)
        found = (solution for group in _in_groups(reduced) for solution in _solve(group))
        for number, solution in zip(waiting, found, strict=True):
            solutions[number] = solution
        waiting = [k for k in waiting if _hold_broken(programs[k].terms, solutions[k], held[k])]
    return solutions


def _first_held(program: Program) -> BoolArray:
    terms, count = program.terms, _FIRST_LIMITS_PER_UNKNOWN * len(program.cost)
    held = np.isfinite(terms.above)
    if (~held).sum() <= 2 * count:
        return np.ones_like(held)
    held[np.argpartition(np.where(held, np.inf, terms.values), count)[:count]] = True
    return held


def _reduced(program: Program, held: BoolArray) -> Program:
    if held.all():
        return program
    size = len(program.cost)
    fence = within(np.eye(size), np.zeros(size), np.full(size, _FAR))
    return Program(program.cost, joined(program.terms.take(held), fence))


def _hold_broken(terms: Terms, solution: FloatArray, held: BoolArray) -> bool:
    """Add the worst broken limits to those held, and tell whether there were any."""
    excess = terms.rows @ solution - terms.values
    broken = np.flatnonzero((excess > _TOLERANCE) & ~held)
    held[broken[np.argsort(-excess[broken])[: _MORE_LIMITS_PER_UNKNOWN * len(solution)]]] = True
    return len(broken) > 0


def _in_groups(programs: Iterator[Program]) -> Iterator[list[Program]]:
    group, rows = [], 0
    for program in programs:
        group.append(program)
        if (rows := rows + len(program.terms.values)) >= _ROWS_AT_ONCE:
            yield group
            group, rows = [], 0
    if group:
        yield group


def _solve(group: list[Program]) -> list[FloatArray]:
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
