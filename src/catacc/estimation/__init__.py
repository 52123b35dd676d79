"""Orbit determination: batch, bounded-error and Kalman filter estimators."""

from catacc.estimation._determine import Determination, determine
from catacc.estimation.kalman.run import FilterRun, run_filter
from catacc.estimation.kalman.state import FilterState
from catacc.estimation.settings import (
    BoundSettings,
    DeterminationSettings,
    EditingSettings,
    EstimationSettings,
    FilterSettings,
)

__all__ = [
    "BoundSettings",
    "Determination",
    "DeterminationSettings",
    "EditingSettings",
    "EstimationSettings",
    "FilterRun",
    "FilterSettings",
    "FilterState",
    "determine",
    "run_filter",
]
