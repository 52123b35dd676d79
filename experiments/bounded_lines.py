"""The bounded-error estimators on a constant and on a line."""

import numpy as np

from catacc.estimation.batch.linear_programs import WhitenedSystem
from catacc.estimation.bounded._feasible import Feasible, extents, tightest
from catacc.simulation._noise import DISTRIBUTIONS


def ratios(model, distribution, points, draws, random):
    """Each estimator's mean error in the intercept over that of least squares, and its sigma."""
    design = np.vander(np.linspace(-1, 1, points), 1 + (model == "line"), increasing=True)
    (draw, bound), unit = DISTRIBUTIONS[distribution], np.eye(design.shape[1])
    errors = draw(random, draws * points).reshape(draws, points)
    problems = [WhitenedSystem(design, each, unit[:0], np.empty(0), unit) for each in errors]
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
