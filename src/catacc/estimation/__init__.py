"""Orbits from observations."""

from catacc.estimation._determine import Determination, determine
from catacc.estimation._filter._run import FilterRun, run_filter
from catacc.estimation._filter._settings import FilterSettings
from catacc.estimation._filter._state import FilterState
from catacc.estimation._settings import (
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
