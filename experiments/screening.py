"""Real ranges with some moved by known amounts, and the ways of screening them."""

import numpy as np

from catacc.tracking import ScreeningSettings

METHODS = {
    "auto": ScreeningSettings(),
    "components": ScreeningSettings(basis="components"),
    "powers": ScreeningSettings(basis="powers"),
    "unsquared": ScreeningSettings(squared=False),
    "baseline": ScreeningSettings(basis="baseline"),
    "baseline-15": ScreeningSettings(basis="baseline", baseline_points=15),
    "baseline-40": ScreeningSettings(basis="baseline", baseline_points=40),
}
SHARE_MOVED, OFFSETS_M = 0.05, (2e3, 1e6)


def with_moved_ranges(observations, random):
    """The offsets are even in the log, so that most are far nearer 2 km than 1000 km."""
    count = len(observations)
    moved = random.permutation(count) < SHARE_MOVED * count
    offsets_m = random.choice([-1, 1], count) * np.exp(random.uniform(*np.log(OFFSETS_M), count))
    return observations.assign(range_m=observations["range_m"] + moved * offsets_m), moved
