"""The bounded-error paper's small cases: a constant and a straight line, under simulated errors.

Run from the repository: python -m studies.bounded_lines [DRAWS] [--seed N]
"""

import argparse

import numpy as np
import pandas as pd

from catacc.estimation._feasible import Feasible, extents, tightest
from catacc.estimation._problems import Problem
from catacc.simulation._noise import DISTRIBUTIONS

CASES = [
    *(("constant", name) for name in ("uniform", "triangular", "truncated")),
    *(("line", name) for name in ("uniform", "truncated")),
]


def ratios(model, distribution, points, draws, random):
    """Each estimator's mean error in the intercept over that of least squares, and its sigma."""
    design = np.vander(np.linspace(-1, 1, points), 1 + (model == "line"), increasing=True)
    (draw, bound), unit = DISTRIBUTIONS[distribution], np.eye(design.shape[1])
    errors = draw(random, draws * points).reshape(draws, points)
    problems = [Problem(design, each, unit[:0], np.empty(0), unit) for each in errors]
    sets = [Feasible(each, np.full(points, bound), reach=1) for each in problems]
    estimates = {
        "central": [each.centre[0] for each in extents(sets, [unit[:1]] * draws)],
        "projective": [each[0] for each in tightest(sets)],
    }
    plain, found = abs(errors.mean(axis=1)), {}
    for name, values in estimates.items():
        found[name] = ratio = np.abs(values).mean() / plain.mean()
        found[f"{name} sigma"] = np.std(np.abs(values) - ratio * plain) / plain.mean() / draws**0.5
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("draws", type=int, nargs="?", default=4000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    random = np.random.default_rng(options.seed)
    rows = {
        (*case, points): ratios(*case, points, options.draws, random)
        for case in CASES
        for points in (10, 100)
    }
    print(pd.DataFrame(rows).T.rename_axis(["model", "errors", "n"]).round(3).to_string())


if __name__ == "__main__":
    main()
