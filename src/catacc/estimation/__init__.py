"""Orbits from observations."""

from catacc.estimation._determine import Determination, determine
from catacc.estimation.filter_settings import FilterSettings
from catacc.estimation.kalman.run import FilterRun, run_filter
from catacc.estimation.kalman.state import FilterState
from catacc.estimation.settings import (
    BoundSettings,
    DeterminationSettings,
    EditingSettings,
    EstimationSettings,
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
