"""What Hejduk's "Space Catalogue Accuracy Modeling Simplifications" found, as its text gives it."""

from typing import NamedTuple


class Published(NamedTuple):
    """A value, and the word with which the paper hedges it."""

    paper: float
    hedge: str = ""


EDR_BIN_SHARES = [0.155, 0.727, 0.026, 0.015, 0.008, 0.012, 0.020, 0.010, 0.008, 0.008, 0.011]
"""Table 1: the catalog of May 2007."""

FITTED_SHARE = Published(278 / 294)
CORRELATIONS = {50: Published(-0.8), 95: Published(-0.4)}
"""Figure 2, by percentile over datasets."""

QUALITY_2_OR_3 = Published(0.9, "about")
POWER_SELECTED = Published(2 / 3, "about")
CONVERGED = {"least_squares": Published(1, "nearly"), "bisquare": Published(2 / 3, "about")}
"""Figure 5."""

SELECTED = {
    ("power", "least_squares"): 0.27,
    ("exponential", "least_squares"): 0.13,
    ("power", "bisquare"): 0.39,
    ("exponential", "bisquare"): 0.19,
}
"""Figure 6. The text does not say which pair is the robust one; only this way fits figure 5."""

RESIDUALS_M = {
    ("plain", 50, 50): Published(300),
    ("plain", 50, 95): Published(10_000, "over"),
    ("plain", 90, 50): Published(1000, "over"),
    ("plain", 90, 95): Published(80_000, "about"),
    ("population", 50, 68): Published(200, "under"),
    ("population", 50, 95): Published(500),
    ("population", 90, 68): Published(600, "under"),
}
"""Figures 7 and 8, by weighting, percentile within a dataset, and percentile over datasets."""

MEAN_DIFFERENCES_M = {0.0: 8.3, 18.0: 5.5}
"""Between errors against its reference orbits and against laser orbits, by horizon in hours."""
