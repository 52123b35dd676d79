"""Classes, reference orbits and errors."""

from catacc.accuracy._ephemeris import propagate_vectors
from catacc.accuracy._evaluation import Evaluation, evaluate
from catacc.accuracy._realism import covariance_realism
from catacc.accuracy._settings import (
    ErrorSettings,
    EvaluationSettings,
    ReferenceSettings,
)
from catacc.accuracy._thinning import ThinningSettings, thin
from catacc.orbits._classes import ClassSettings

__all__ = [
    "ClassSettings",
    "ErrorSettings",
    "Evaluation",
    "EvaluationSettings",
    "ReferenceSettings",
    "ThinningSettings",
    "covariance_realism",
    "evaluate",
    "propagate_vectors",
    "thin",
]
