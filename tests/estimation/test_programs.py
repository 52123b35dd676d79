"""The linear programs, against closed forms and against HiGHS on the programs as written."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from catacc.estimation.batch.linear_programs import (
    LinearProgram,
    WhitenedSystem,
    absolute,
    minimise,
    within,
)
from catacc.estimation.bounded import _feasible
from experiments.bounded_lines import ratios

# Mean error over that of least squares, from an independent simulation: central, projective.
SMALL_TABLES = {
    ("constant", "uniform", 10): (0.62, 0.62),
    ("constant", "triangular", 10): (1.08, 1.08),
    ("constant", "truncated", 100): (2.28, 2.28),
    ("line", "uniform", 100): (0.30, 0.34),
    ("line", "truncated", 10): (1.21, 1.36),
}


def feasible(design, values, bound):
    unit = np.eye(design.shape[1])
    whitened = WhitenedSystem(design, values, unit[:0], np.empty(0), unit)
    return _feasible.Feasible(whitened, np.full(len(values), bound), reach=1)


@given(st.lists(st.floats(-1, 1), min_size=1, max_size=41).filter(lambda each: len(each) % 2))
@settings(max_examples=20)
def test_a_constant_is_the_median_or_the_midrange(values):
    values, ones = np.array(values), np.ones((len(values), 1))
    (median,) = minimise([LinearProgram(np.zeros(1), absolute(ones, values))])
    assert median == pytest.approx(np.median(values), abs=1e-6)
    sets = [feasible(ones, values, 1.5)]
    assert _feasible.tightest(sets)[0] == pytest.approx((max(values) + min(values)) / 2, abs=1e-6)
    (found,) = _feasible.extents(sets, [np.eye(1)])
    assert np.ravel(found) == pytest.approx([max(values) - 1.5, min(values) + 1.5], abs=1e-4)


@given(st.integers(0, 999), st.integers(2, 7), st.integers(20, 600))
@settings(max_examples=15)
def test_extents_are_those_of_the_whole_primal_program(seed, size, count):
    random = np.random.default_rng(seed)
    design, values = random.normal(size=(count, size)), random.uniform(-1, 1, count)
    sets, functions = [feasible(design, values, 1)], random.normal(size=(2, size))
    limits = {"A_ub": np.r_[design, -design], "b_ub": np.r_[1 + values, 1 - values]}
    (found,) = _feasible.extents(sets, [functions])
    for sign, ends in zip((1, -1), found, strict=True):
        least = [linprog(sign * row, **limits, bounds=(None, None)).fun for row in functions]
        assert sign * ends == pytest.approx(least, abs=1e-3)
    assert (found.low <= 0).all()
    assert (found.high >= 0).all()
    for (x,) in (
        _feasible.most_central(sets, [functions], [found]),
        _feasible.least_deviations(sets),
    ):
        assert abs(values - design @ x).max() < 1.0001


def test_the_bounds_hold_least_deviations_back():
    sets = [feasible(np.ones((5, 1)), np.array([0, 0, 0, 0, 1.5]), bound) for bound in (1, 2)]
    assert np.ravel(_feasible.least_deviations(sets)) == pytest.approx([0.5, 0], abs=1e-4)


def test_a_program_with_no_solution_spares_the_others():
    rows = np.ones((2, 1))
    programs = [
        LinearProgram(np.ones(1), within(rows, np.r_[0, gap], np.ones(2))) for gap in (1, 3, 0)
    ]
    assert np.ravel(minimise(programs)) == pytest.approx([0, np.nan, -1], nan_ok=True)


@pytest.mark.parametrize("case", SMALL_TABLES)
def test_the_small_tables_are_reproduced(case):
    found = ratios(*case, 400, np.random.default_rng(0))
    for name, expected in zip(("central", "projective"), SMALL_TABLES[case], strict=True):
        both_sigma = 2**0.5 * found[f"{name} sigma"]
        assert found[name] == pytest.approx(expected, abs=3 * both_sigma)
