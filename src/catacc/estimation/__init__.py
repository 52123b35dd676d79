"""Orbits from observations."""

from catacc.estimation._determine import Determination, determine
from catacc.estimation._settings import DeterminationSettings, EditingSettings, EstimationSettings

__all__ = [
    "Determination",
    "DeterminationSettings",
    "EditingSettings",
    "EstimationSettings",
    "determine",
]
